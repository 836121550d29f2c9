//! A Markov-modulated fluid queue with Brownian noise. It knows nothing of PONs.
//!
//! The level moves between equally spaced nodes. Those between empty and full are the bulk, in which
//! nothing depends on the level. A [`slab`] of it is doubled again and again, so its cost is the
//! logarithm of its length. Halving it again gives its masses ([`stretch`]). No step subtracts, so
//! rare states and slow chains lose no digits.
//!
//! In each matrix, a row is the state that is left and a column the state that is reached.

mod slab;
mod stretch;
#[cfg(test)]
mod tests;

use crate::numerics::markov::{Matrix, Vector, flow, sojourns};
use crate::{Error, Result};
use stretch::{Filled, Length, Stretch};

/// The bulk's masses are read from its flows, so a state that stands still needs some.
const SLOWEST_MOVE: f64 = 1e-30;
/// The move against the drift fades out between these exponents. The steps then scatter the level
/// more than the noise does, and states that move one way make the matrices small.
const FADING_EXPONENTS: [f64; 2] = [1.5, 2.5];

/// How the level changes in one state, in a unit of time.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Motion {
    pub drift: f64,
    pub variance: f64,
}

impl Motion {
    /// Equation 41: the rates of a `step` up and down. They keep the drift, and the exponent of the
    /// level's distribution in a state that lasts.
    pub fn rates(self, step: f64) -> [f64; 2] {
        let (exponent, [whole, gone]) =
            (2.0 * self.drift.abs() * step / self.variance, FADING_EXPONENTS);
        let against = match exponent {
            ..1e-9 => self.variance / (2.0 * step),
            _ if exponent < gone => {
                ((gone - exponent) / (gone - whole)).min(1.0) * self.drift.abs() / exponent.exp_m1()
            }
            _ => 0.0,
        };
        [self.drift, -self.drift].map(|drift| (against + drift.max(0.0)) / step)
    }
}

/// Each state's rates of going to the next node, either way.
struct Moves {
    up: Vector,
    down: Vector,
}

pub struct FluidQueue {
    /// Those of an irreducible chain: in the bulk, while the queue is empty, and while it is full.
    pub rates: Matrix,
    pub rates_if_empty: Matrix,
    pub rates_if_full: Matrix,
    pub motions: Vec<Motion>,
    pub motions_if_empty: Vec<Motion>,
    pub grid: Grid,
    /// A state in which it is often empty, if it ever is.
    pub usual: usize,
}

#[derive(Debug, Clone, Copy)]
pub struct Grid {
    pub step: f64,
    /// The level of the full queue. It may be infinite.
    pub room: f64,
    length: Length,
}

impl Grid {
    /// With a step of at most `longest`. A bulk with an end has 2^n nodes.
    pub fn new(room: f64, longest: f64) -> Self {
        if room.is_infinite() {
            return Self { step: longest, room, length: Length::Endless };
        }
        let doublings = (room / longest).max(1.0).log2().ceil();
        Self {
            step: room / (doublings.exp2() + 1.0),
            room,
            length: Length::Doubled(doublings as usize),
        }
    }
}

/// A range of levels over which the density is nearly flat.
#[derive(Debug, Clone)]
pub struct Cell {
    /// The mean level.
    pub level: f64,
    pub width: f64,
    /// The probability of being here in each state.
    pub masses: Vector,
}

/// The stationary distribution. Each vector has an entry for each state.
pub struct Stationary {
    pub empty: Vector,
    /// From the lowest level up.
    pub cells: Vec<Cell>,
    pub full: Vector,
    /// How often the queue empties, in a unit of time.
    pub emptying: Vector,
    /// What would have raised the level above full, in a unit of time.
    pub overflowing: Vector,
}

impl Stationary {
    /// With no probability yet in any of so many `states`.
    pub fn nowhere(states: usize) -> Self {
        let [empty, full, emptying, overflowing] = [(); 4].map(|()| Vector::zeros(states));
        Self { empty, cells: Vec::new(), full, emptying, overflowing }
    }
}

impl FluidQueue {
    /// `flatness` is the ratio by which the density may vary within a likely cell.
    ///
    /// # Errors
    ///
    /// The queue has no end, and its level does not drift down.
    pub fn solve(&self, flatness: f64) -> Result<Stationary> {
        let (Grid { step, room, length }, states) = (self.grid, self.motions.len());
        let rates = |motions: &[Motion], way: usize| -> Vector {
            motions.iter().map(|motion| motion.rates(step)[way]).collect()
        };
        let mut moves = Moves { up: rates(&self.motions, 0), down: rates(&self.motions, 1) };
        moves.down.zip_mut_with(&moves.up, |down, up| *down = down.max(SLOWEST_MOVE - up));
        let mut rising = rates(&self.motions_if_empty, 0);
        rising.zip_mut_with(&moves.up, |rising, up| *rising = rising.min(*up));

        let mut all = Stationary::nowhere(states);
        if rising.sum() <= 0.0 {
            all.empty = self.visits(self.rates_if_empty.clone());
        } else if moves.down.sum() <= 0.0 && room.is_finite() {
            all.full = self.visits(self.rates_if_full.clone());
        } else {
            // Downwards: each part tells the one below it in which state the level comes back.
            let stretch = Stretch::new(&self.rates, &moves, length)?;
            let times_full =
                room.is_finite().then(|| sojourns(self.rates_if_full.clone(), moves.down.clone()));
            let passage = stretch.passage(times_full.as_ref().map(|times| times * &moves.down));
            let round_trips =
                stretch.returns(&passage) * rising.view().insert_axis(ndarray::Axis(1));
            // Upwards: the flow out of each part gives the masses of the next.
            all.empty = self.visits(round_trips + &self.rates_if_empty);
            let Filled { cells, out_of_bottom, out_of_top } =
                stretch.fill(&passage, &(&all.empty * &rising), flatness);
            all.full =
                times_full.map_or_else(|| Vector::zeros(states), |times| flow(&out_of_top, &times));
            (all.cells, all.emptying) = (cells, out_of_bottom);
        }

        let in_bulk: f64 = all.cells.iter().map(|cell| cell.masses.sum()).sum();
        let total = all.empty.sum() + in_bulk + all.full.sum();
        for cell in &mut all.cells {
            (cell.level, cell.width) = ((cell.level + 1.0) * step, cell.width * step);
            cell.masses /= total;
        }
        [&mut all.empty, &mut all.full, &mut all.emptying]
            .into_iter()
            .for_each(|part| *part /= total);
        all.overflowing = &all.full * &moves.up * step;
        if total.is_finite() && total > 0.0 { Ok(all) } else { Err(not_converged()) }
    }

    /// A closed chain's stationary distribution, from its times between restarts at the usual state.
    fn visits(&self, rates: Matrix) -> Vector {
        let restart = Vector::from_shape_fn(rates.nrows(), |state| f64::from(state == self.usual));
        let times = sojourns(rates, restart).row(self.usual).to_owned();
        &times / times.sum()
    }
}

pub fn not_converged() -> Error {
    let reason = "the backlog's distribution did not converge; lower the load, or simulate";
    Error::limit("packets.load", reason)
}
