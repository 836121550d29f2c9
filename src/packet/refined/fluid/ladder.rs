//! A run of nodes, solved from the top down and then from the bottom up: equation 32.

use super::law::{Cell, Law, Place};
use super::matrix::{Matrix, Vector, first_state, scaled, sojourns};
use super::moves::{Moves, Node};

pub(super) struct Ladder<'a> {
    nodes: &'a [Node],
    moves: Vec<Moves>,
    /// N for each node: the mean time spent there in each state, before the level falls below it.
    sojourns: Vec<Matrix>,
}

/// The level next above a node.
#[derive(Clone, Copy)]
pub(super) struct Above<'a> {
    pub distance: f64,
    pub sojourns: &'a Matrix,
    /// Its rates of falling back.
    pub down: &'a Vector,
}

impl<'a> Ladder<'a> {
    /// Nodes that start at the lowest level of all.
    pub fn from_ground(rates: &Matrix, nodes: &'a [Node], above: Option<Above<'_>>) -> Self {
        Self::new(rates, nodes, None, above)
    }

    /// Nodes that start one `step` above the bulk, and end at the highest level of all.
    pub fn above_bulk(rates: &Matrix, nodes: &'a [Node], step: f64) -> Self {
        Self::new(rates, nodes, Some(step), None)
    }

    fn new(rates: &Matrix, nodes: &'a [Node], below: Option<f64>, top: Option<Above<'_>>) -> Self {
        let gap = |lower: usize| Some(nodes.get(lower + 1)?.level - nodes[lower].level);
        let moves_at = |at: usize| {
            let above = gap(at).or(top.map(|top| top.distance));
            Moves::new(&nodes[at].motions, at.checked_sub(1).map_or(below, gap), above)
        };
        let moves: Vec<Moves> = (0..nodes.len()).map(moves_at).collect();
        let mut from_the_top: Vec<Matrix> = Vec::with_capacity(nodes.len());
        for (at, Moves { up, down }) in moves.iter().enumerate().rev() {
            let next = from_the_top.last().map(|sojourns| (sojourns, &moves[at + 1].down));
            let within = match next.or(top.map(|top| (top.sojourns, top.down))) {
                Some((sojourns, back)) => scaled(up, sojourns, back) + rates,
                None => rates.clone(),
            };
            // The ground cannot be left, so its time is counted between restarts at one state.
            let is_ground = at == 0 && below.is_none();
            let exits = if is_ground { first_state(rates.nrows()) } else { down.clone() };
            from_the_top.push(sojourns(within, exits));
        }
        from_the_top.reverse();
        Self { nodes, moves, sojourns: from_the_top }
    }

    /// The rates of entering from below at `up`, and coming back in each state.
    pub fn round_trips(&self, up: &Vector) -> Option<Matrix> {
        Some(scaled(up, self.sojourns.first()?, &self.moves[0].down))
    }

    pub fn climb_from_ground(&self, law: &mut Law) -> Vector {
        self.climb(first_state(self.sojourns[0].nrows()), 0, law)
    }

    /// Adds the nodes' cells, given the flow into the first. It returns the flow up out of the last.
    pub fn climb(&self, mut flow: Vector, first_index: usize, law: &mut Law) -> Vector {
        for (at, node) in self.nodes.iter().enumerate() {
            let masses = law.kept_in_range(flow.dot(&self.sojourns[at]));
            flow = &masses * &self.moves[at].up;
            let place = Place::Node(first_index + at);
            law.cells.push(Cell { place, level: node.level, width: 0.0, masses });
        }
        flow
    }
}
