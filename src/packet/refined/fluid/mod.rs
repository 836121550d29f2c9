//! Step 4: a fluid queue whose drift and noise depend on a Markov chain's state and on the level. It
//! knows nothing of PONs.
//!
//! The level moves between the nodes of a grid ([`moves`]). Near empty and near full, each node is
//! solved on its own ([`ladder`], or [`relaxation`] where that is quicker). Between those lies the bulk, in which nothing depends on the
//! level. A [`slab`] of it is doubled again and again, so its cost is the logarithm of its length.
//! Halving it again gives its masses ([`stretch`]).
//! No step subtracts, so rare states and slow chains lose no digits.
//!
//! In each matrix, a row is the state that is left and a column the state that is reached.

mod ladder;
mod law;
mod moves;
mod relaxation;
mod slab;
mod stretch;
#[cfg(test)]
mod tests;

pub(super) use law::{Cell, Place, not_converged};
pub(super) use moves::{Motion, Node};

use crate::Result;
use crate::numerics::markov::{Matrix, Vector};
use ladder::{Ladder, Rung};
use law::Law;
use moves::Moves;
use stretch::{Length, Stretch};

/// The levels above the low nodes, in which the motions stay the same.
#[derive(Debug, Clone)]
pub(super) struct Bulk {
    pub motions: Vec<Motion>,
    /// The most that neighbouring levels lie apart.
    pub step: f64,
    /// The nodes above it, from at least four steps past the low ones. Without any it has no end.
    pub high: Vec<Node>,
}

/// The stationary law, from the lowest level up. `rates` is an irreducible chain.
///
/// # Errors
///
/// The bulk has no end, and the level does not drift down in it.
pub(super) fn solve(rates: &Matrix, low: &[Node], bulk: Option<&Bulk>) -> Result<Vec<Cell>> {
    let Some(bulk) = bulk else {
        let mut law = Law::default();
        ladder::from_ground(rates, Rung::all(low, 0, None, None), None, 0, &mut law);
        return Ok(law.normalised());
    };
    solve_from(rates, low, bulk, 0)
}

/// One level of a chain that moves a level at a time, and keeps its state as it does.
#[derive(Debug, Clone)]
pub(super) struct Layer {
    pub rates: Matrix,
    pub up: Vector,
    pub down: Vector,
}

/// The stationary law of such a chain, layer by layer. There must be one.
pub(super) fn layered(layers: Vec<Layer>) -> Vec<Vector> {
    let (mut law, size) = (Law::default(), layers[0].rates.raw_dim());
    let rung = |(at, Layer { rates, up, down })| Rung {
        place: Place::Node(at),
        level: 0.0,
        width: 0.0,
        moves: Moves { up, down },
        rates: Some(rates),
    };
    let rungs = layers.into_iter().enumerate().map(rung).collect();
    ladder::from_ground(&Matrix::zeros(size), rungs, None, 0, &mut law);
    law.normalised().into_iter().map(|cell| cell.masses).collect()
}

/// As [`solve`], for a queue that is often at its lowest level in the state `usual`.
pub(super) fn solve_from(
    rates: &Matrix,
    low: &[Node],
    bulk: &Bulk,
    usual: usize,
) -> Result<Vec<Cell>> {
    let mut law = Law::default();
    let last_low = low[low.len() - 1].level;
    // A bulk with an end has 2^n levels, and one more on each side that joins it to the nodes.
    let (length, step) = bulk.high.first().map_or((Length::Endless, bulk.step), |high| {
        let doublings = ((high.level - last_low) / bulk.step - 3.0).max(1.0).log2().ceil();
        (Length::Doubled(doublings as usize), (high.level - last_low) / (doublings.exp2() + 3.0))
    });
    let moves = Moves::in_bulk(&bulk.motions, step);
    let joining = |level: f64| Rung {
        place: Place::Bulk,
        level,
        width: step,
        moves: moves.clone(),
        rates: None,
    };
    let stretch = Stretch::new(rates, &moves, length)?;

    // Downwards: each part gives the one below it the chances of coming back in each state.
    let high = bulk.high.first().map(|first| {
        let mut rungs = Rung::all(&bulk.high, low.len(), Some(step), None);
        rungs.insert(0, joining(first.level - step));
        Ladder::new(rates, rungs, None)
    });
    let passage = stretch.passage(high.as_ref().map(Ladder::returns));
    let mut rungs = Rung::all(low, 0, None, Some(step));
    rungs.push(joining(last_low + step));

    // Upwards: the flow out of each part gives the masses of the next.
    let into_bulk =
        ladder::from_ground(rates, rungs, Some(stretch.returns(&passage)), usual, &mut law);
    let into_high = stretch.fill(&passage, &into_bulk, last_low + 2.0 * step, step, &mut law);
    if let Some(high) = high {
        high.climb(into_high, &mut law);
    }
    Ok(law.normalised())
}
