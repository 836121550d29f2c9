//! A run of levels, solved from the top down and then from the bottom up: equation 32.

use super::law::{Cell, Law, Place};
use super::moves::{Moves, Node};
use super::relaxation;
use crate::numerics::markov::{Matrix, Vector, flow, sojourns};

/// One level of a ladder.
pub(super) struct Rung {
    pub place: Place,
    pub level: f64,
    /// The range of levels that it stands for.
    pub width: f64,
    pub moves: Moves,
    /// The chain's rates here, if they are not the usual ones.
    pub rates: Option<Matrix>,
}

impl Rung {
    /// The rungs of `nodes`, whose indices start at `first`. `below` and `above` are the distances to the
    /// levels beyond them, where there are any.
    pub fn all(nodes: &[Node], first: usize, below: Option<f64>, above: Option<f64>) -> Vec<Self> {
        let gap = |lower: usize| Some(nodes.get(lower + 1)?.level - nodes[lower].level);
        let rung = |(at, Node { level, motions, rates }): (usize, &Node)| {
            let moves =
                Moves::new(motions, at.checked_sub(1).map_or(below, gap), gap(at).or(above));
            Self {
                place: Place::Node(first + at),
                level: *level,
                width: 0.0,
                moves,
                rates: rates.clone(),
            }
        };
        nodes.iter().enumerate().map(rung).collect()
    }

    fn cell(&self, masses: Vector) -> Cell {
        Cell { place: self.place, level: self.level, width: self.width, masses }
    }
}

pub(super) struct Ladder {
    rungs: Vec<Rung>,
    /// N for each rung: the mean time spent there in each state, before the level falls below it.
    sojourns: Vec<Matrix>,
}

/// Adds the cells of `rungs` that start at the lowest level of all, and returns the flow up out of the
/// last. `returns` has the chances of coming back in each state after that, if it can be. The lowest
/// level is often visited in the state `usual`.
pub(super) fn from_ground(
    rates: &Matrix,
    mut rungs: Vec<Rung>,
    returns: Option<Matrix>,
    usual: usize,
    law: &mut Law,
) -> Vector {
    let are_alike = rungs.iter().all(|rung| rung.rates.is_none());
    if let Some(masses) =
        are_alike.then(|| relaxation::masses(rates, &rungs, returns.as_ref())).flatten()
    {
        law.cells.extend(
            rungs.iter().zip(masses.columns()).map(|(rung, own)| rung.cell(own.to_owned())),
        );
        return &masses.column(rungs.len() - 1) * &rungs[rungs.len() - 1].moves.up;
    }
    // The ground cannot be left, so its time is counted between restarts at one state.
    let restart = Vector::from_shape_fn(rates.nrows(), |state| f64::from(state == usual));
    rungs[0].moves.down = restart.clone();
    Ladder::new(rates, rungs, returns).climb(restart, law)
}

impl Ladder {
    pub fn new(rates: &Matrix, rungs: Vec<Rung>, mut returns: Option<Matrix>) -> Self {
        let mut from_the_top: Vec<Matrix> = Vec::with_capacity(rungs.len());
        for (at, Rung { moves, rates: own, .. }) in rungs.iter().enumerate().rev() {
            let mut within = own.as_ref().unwrap_or(rates).clone();
            if let Some(above) = from_the_top.last() {
                add_round_trips(&mut within, &moves.up, above, &rungs[at + 1].moves.down);
            } else if let Some(returns) = returns.take() {
                add_round_trips(&mut within, &moves.up, &returns, &Vector::ones(rates.nrows()));
            }
            from_the_top.push(sojourns(within, moves.down.clone()));
        }
        from_the_top.reverse();
        Self { rungs, sojourns: from_the_top }
    }

    /// The chances of falling back out in each state, after entering from below.
    pub fn returns(&self) -> Matrix {
        &self.sojourns[0] * &self.rungs[0].moves.down
    }

    /// Adds the rungs' cells, given the flow into the first. It returns the flow up out of the last.
    pub fn climb(&self, mut rising: Vector, law: &mut Law) -> Vector {
        for (rung, times) in self.rungs.iter().zip(&self.sojourns) {
            let masses = law.kept_in_range(flow(&rising, times));
            rising = &masses * &rung.moves.up;
            law.cells.push(rung.cell(masses));
        }
        rising
    }
}

/// Adds diag(`up`) × `times` × diag(`down`).
fn add_round_trips(rates: &mut Matrix, up: &Vector, times: &Matrix, down: &Vector) {
    for ((row, times), &up) in rates.rows_mut().into_iter().zip(times.rows()).zip(up) {
        ndarray::azip!((rate in row, &time in times, &down in down) *rate += up * time * down);
    }
}
