//! Step 4: a fluid queue whose drift and noise depend on a Markov chain's state and on the level. It
//! knows nothing of PONs.
//!
//! The level moves between the nodes of a grid ([`moves`]). Near empty and near full, each node is
//! solved on its own ([`ladder`]). Between those lies the bulk, in which nothing depends on the
//! level. It is doubled again and again ([`stretch`]), so its cost is the logarithm of its length.
//! No step subtracts, so rare states and slow chains lose no digits.
//!
//! In each matrix, a row is the state that is left and a column the state that is reached.

mod ladder;
mod law;
mod matrix;
mod moves;
mod stretch;
#[cfg(test)]
mod tests;

pub(super) use law::{Cell, Place, not_converged};
pub(super) use matrix::{Matrix, Vector, recent_mean, stationary};
pub(super) use moves::{Motion, Node};

use crate::Result;
use ladder::{Above, Ladder};
use law::Law;
use moves::Moves;
use stretch::{Ends, Length, Stretch};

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
    let mut law = Law::default();
    let Some(bulk) = bulk else {
        Ladder::from_ground(rates, low, None).climb_from_ground(&mut law);
        return Ok(law.normalised());
    };
    let last_low = low[low.len() - 1].level;
    // A bulk with an end has 2^n steps, and one more on each side that joins it to the nodes.
    let (length, step) = bulk.high.first().map_or((Length::Endless, bulk.step), |high| {
        let doublings = ((high.level - last_low) / bulk.step - 2.0).log2().ceil().max(1.0);
        (Length::Doubled(doublings as usize), (high.level - last_low) / (doublings.exp2() + 2.0))
    });
    let moves = Moves::new(&bulk.motions, Some(step), Some(step));
    let stretch = Stretch::new(rates, &moves, length)?;

    // Downwards: each part is folded into the rates at which the level below it comes back to itself.
    let high = Ladder::above_bulk(rates, &bulk.high, step);
    let sojourns = stretch.sojourns_at_ends(rates, high.round_trips(&moves.up), &moves.down);
    let above = Above { distance: step, sojourns: &sojourns.bottom, down: &moves.down };
    let ladder = Ladder::from_ground(rates, low, Some(above));

    // Upwards: the flow out of each part gives the masses of the next.
    let into_bulk = ladder.climb_from_ground(&mut law);
    let bottom = law.kept_in_range(into_bulk.dot(&sojourns.bottom));
    let top = stretch.flow_to_top(&bottom).dot(&sojourns.top);
    let scale = top.sum().max(1.0);
    law.divide(scale);
    let masses = Ends { bottom: bottom / scale, top: top / scale };
    let into_high = &masses.top * &moves.up;
    stretch.fill(masses, last_low + step, step, &mut law);
    high.climb(into_high, low.len(), &mut law);
    Ok(law.normalised())
}
