//! A fluid queue whose drift and noise depend on a Markov chain's state and on the level.
//!
//! The level moves between the nodes of a grid, at rates that keep its drift exactly. A stretch in
//! which nothing depends on the level is doubled again and again, so its cost is the logarithm of
//! its length. No step subtracts, so rare states and slow chains lose no digits.

mod matrix;
mod stretch;
#[cfg(test)]
mod tests;

use nalgebra::{DMatrix, DVector};

use crate::{Error, Result};
use matrix::{sojourns, with_scaled_columns, with_scaled_rows};
use stretch::{Length, Stretch};

/// Keeps every level able to drain. It is far below any rate that could show in a result.
const LEAK: f64 = 1e-60;

/// How the level changes in one state, in a unit of time.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Motion {
    pub drift: f64,
    pub variance: f64,
}

/// A level, with each state's motion there.
#[derive(Debug, Clone)]
pub(super) struct Node {
    pub level: f64,
    pub motions: Vec<Motion>,
}

/// The levels above the low nodes, in which the motions stay the same.
#[derive(Debug, Clone)]
pub(super) struct Bulk {
    pub motions: Vec<Motion>,
    /// The most that neighbouring levels lie apart.
    pub step: f64,
    /// The nodes above it, from at least four steps past the low ones. Without any it has no end.
    pub high: Vec<Node>,
}

/// Where a cell lies.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Place {
    /// At this index among the low nodes and then the high ones.
    Node(usize),
    Bulk,
}

/// A part of the stationary law.
#[derive(Debug, Clone)]
pub(super) struct Cell {
    pub place: Place,
    /// The mean level, and the range that the cell stands for; a node has none.
    pub level: f64,
    pub width: f64,
    /// The probability of being here in each state.
    pub masses: DVector<f64>,
}

/// Each state's rates of going to the next level, either way.
struct Moves {
    up: DVector<f64>,
    down: DVector<f64>,
}

impl Moves {
    /// `below` and `above` are the distances to the neighbours, where there are any.
    fn new(motions: &[Motion], below: Option<f64>, above: Option<f64>) -> Self {
        let rates = |&Motion { drift, variance }: &Motion| match (below, above) {
            (Some(below), Some(above)) => {
                // Scharfetter and Gummel's rates: with the drift, they keep the exponent of the
                // level's law in a state that lasts.
                let pull = drift.abs() * if drift > 0.0 { above } else { below };
                let ratio = 2.0 * pull / variance;
                let spare = if ratio > 1e-9 { 2.0 * pull / ratio.exp_m1() } else { variance };
                let spare = spare / (below + above);
                [(spare + drift.max(0.0)) / above, (spare + (-drift).max(0.0)) / below]
            }
            (None, Some(above)) => [drift.max(0.0) / above, 0.0],
            (Some(below), None) => [0.0, (-drift).max(0.0) / below],
            (None, None) => [0.0; 2],
        };
        let (up, down): (Vec<f64>, Vec<f64>) = motions.iter().map(|m| rates(m).into()).unzip();
        Self { up: up.into(), down: down.into() }
    }
}

pub(super) fn not_converged() -> Error {
    Error::limit("packets.load", "the backlog's law did not converge; lower the load, or simulate")
}

/// The chain's own stationary law.
pub(super) fn stationary(rates: &DMatrix<f64>) -> DVector<f64> {
    let times = sojourns(rates.clone(), first_state(rates.nrows())).column(0).into_owned();
    &times / times.sum()
}

/// A process that leaves and restarts only at one state shows the stationary law.
fn first_state(states: usize) -> DVector<f64> {
    DVector::from_fn(states, |state, _| f64::from(state == 0))
}

/// The stationary law, from the lowest level up. `rates[(to, from)]` is an irreducible chain.
///
/// # Errors
///
/// The bulk has no end, and the level does not drift down in it.
pub(super) fn solve(rates: &DMatrix<f64>, low: &[Node], bulk: Option<&Bulk>) -> Result<Vec<Cell>> {
    let Some(bulk) = bulk else {
        let ladder = Ladder::new(rates, low, 0, [None, None], None);
        return Ok(normalised(ladder.ground()));
    };
    let last_low = low[low.len() - 1].level;
    let length = bulk.high.first().map_or(Length::Endless, |high| {
        let steps = (high.level - last_low) / bulk.step - 2.0;
        Length::Doubled(steps.log2().ceil().max(1.0) as usize)
    });
    let step = match length {
        Length::Doubled(times) => (bulk.high[0].level - last_low) / ((times as f64).exp2() + 2.0),
        Length::Endless => bulk.step,
    };
    let moves = Moves::new(&bulk.motions, Some(step), Some(step));
    let stretch = Stretch::new(rates, &moves.up, &moves.down, length)?;

    // Each part is folded into the rates at which the level below it comes back to itself.
    let high = Ladder::new(rates, &bulk.high, low.len(), [Some(step), None], None);
    let ends = stretch.ends(rates, high.returns(&moves.up), &moves.down);
    let above = Some((&ends.bottom, &moves.down));
    let ladder = Ladder::new(rates, low, 0, [None, Some(step)], above);

    let mut cells = ladder.ground();
    let entering = cells[cells.len() - 1].masses.component_mul(&ladder.moves[low.len() - 1].up);
    let bottom = rescaled(&mut cells, &ends.bottom * entering);
    let top = &ends.top * stretch.crossing(&bottom);
    let scale = top.sum().max(1.0);
    cells.iter_mut().for_each(|cell| cell.masses /= scale);
    let (bottom, top) = (bottom / scale, top / scale);
    let entering = top.component_mul(&moves.up);
    stretch.fill(bottom, top, last_low + step, step, &mut cells);
    high.climb(entering, &mut cells);
    Ok(normalised(cells))
}

/// A run of nodes, each with the mean time spent there before the level falls below it.
struct Ladder<'a> {
    nodes: &'a [Node],
    first_index: usize,
    moves: Vec<Moves>,
    sojourns: Vec<DMatrix<f64>>,
}

impl<'a> Ladder<'a> {
    /// `gaps` lead to the levels below and above. `above` has that level's sojourns and way down.
    fn new(
        rates: &DMatrix<f64>,
        nodes: &'a [Node],
        first_index: usize,
        gaps: [Option<f64>; 2],
        above: Option<(&DMatrix<f64>, &DVector<f64>)>,
    ) -> Self {
        let gap = |lower: usize| Some(nodes.get(lower + 1)?.level - nodes[lower].level);
        let moves: Vec<Moves> = (0..nodes.len())
            .map(|at| {
                let below = at.checked_sub(1).map_or(gaps[0], gap);
                Moves::new(&nodes[at].motions, below, gap(at).or(gaps[1]))
            })
            .collect();
        let mut all: Vec<DMatrix<f64>> = Vec::with_capacity(nodes.len());
        for at in (0..nodes.len()).rev() {
            let next = all.last().map(|times| (times, &moves[at + 1].down)).or(above);
            let within = match next {
                Some((times, down)) => round_trips(&moves[at].up, times, down) + rates,
                None => rates.clone(),
            };
            let is_ground = at == 0 && gaps[0].is_none();
            all.push(sojourns(
                within,
                if is_ground { first_state(rates.nrows()) } else { moves[at].down.clone() },
            ));
        }
        all.reverse();
        Self { nodes, first_index, moves, sojourns: all }
    }

    /// The rates of entering from below at `up`, and coming back.
    fn returns(&self, up: &DVector<f64>) -> Option<DMatrix<f64>> {
        Some(round_trips(up, self.sojourns.first()?, &self.moves[0].down))
    }

    fn ground(&self) -> Vec<Cell> {
        let mut cells = Vec::new();
        self.climb(first_state(self.sojourns[0].nrows()), &mut cells);
        cells
    }

    /// Adds the nodes' cells, given the flow into the first.
    fn climb(&self, mut entering: DVector<f64>, cells: &mut Vec<Cell>) {
        for (at, node) in self.nodes.iter().enumerate() {
            let masses = rescaled(cells, &self.sojourns[at] * entering);
            entering = masses.component_mul(&self.moves[at].up);
            let place = Place::Node(self.first_index + at);
            cells.push(Cell { place, level: node.level, width: 0.0, masses });
        }
    }
}

fn round_trips(up: &DVector<f64>, times: &DMatrix<f64>, down: &DVector<f64>) -> DMatrix<f64> {
    with_scaled_rows(with_scaled_columns(times.clone(), up), down)
}

/// Keeps masses within range where they grow from level to level.
fn rescaled(cells: &mut [Cell], next: DVector<f64>) -> DVector<f64> {
    let total = next.sum();
    if total < 1e30 {
        return next;
    }
    cells.iter_mut().for_each(|cell| cell.masses /= total);
    next / total
}

fn normalised(mut cells: Vec<Cell>) -> Vec<Cell> {
    let total: f64 = cells.iter().map(|cell| cell.masses.sum()).sum();
    cells.iter_mut().for_each(|cell| cell.masses /= total);
    cells
}
