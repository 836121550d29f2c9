//! An occupancy as a Markov chain of its own: equations 13 and 14.

use super::STRIDE;
use crate::Result;
use crate::error::{filled, reserve};
use crate::knapsack::chain;
use crate::knapsack::network::Wide;
use crate::knapsack::network::distribution::weights;

/// Loads are held within this range, so that a class which is seldom admitted still departs.
const LOADS: [f64; 2] = [1e-290, 1e290];

/// It rises as requests are admitted. What is in service at each occupancy is taken to be what a
/// knapsack has there, whose loads are fitted so that each class departs as often as it is admitted.
pub(super) struct Walk {
    capacity: usize,
    /// a′. There are none before the first distribution.
    loads: Vec<f64>,
}

impl Walk {
    pub fn new(capacity: usize) -> Self {
        Self { capacity, loads: Vec::new() }
    }

    /// The weight of each occupancy, if class k is admitted there at the rate `admitted[k][occupancy]`.
    /// Each call also improves the fit, for which the classes' `erlangs` are the first guess.
    pub fn distribution(
        &mut self,
        sizes: &[usize],
        erlangs: &[f64],
        admitted: &[Vec<Wide>],
    ) -> Result<Vec<Wide>> {
        self.loads.resize(sizes.len(), 0.0);
        for (load, &offered) in self.loads.iter_mut().zip(erlangs) {
            *load = if offered == 0.0 || *load == 0.0 { offered } else { *load };
        }
        let alone = weights(self.capacity, sizes.iter().copied().zip(self.loads.iter().copied()))?;
        let mut reached = Vec::new();
        reserve(&mut reached, alone.len())?;
        reached.extend((0..alone.len()).filter(|&units| !alone[units].is_zero()));

        // Equation 13.
        let in_service = |class: usize, units: usize| match units.checked_sub(sizes[class]) {
            Some(others) => Wide::new(self.loads[class]) * alone[others] / alone[units],
            None => Wide::zero(),
        };
        let mut moves = Vec::new();
        reserve(&mut moves, 2 * sizes.len() * reached.len())?;
        for (class, &size) in sizes.iter().enumerate().filter(|&(class, _)| erlangs[class] > 0.0) {
            for (low, &units) in reached.iter().enumerate() {
                if let Ok(high) = reached.binary_search(&(units + size)) {
                    moves.push((low, high, admitted[class][units]));
                    moves.push((high, low, in_service(class, units + size)));
                }
            }
        }
        let (mut shares, mut distribution) =
            (filled(reached.len(), Wide::one())?, filled(alone.len(), Wide::zero())?);
        chain::eliminate(moves, &mut shares)?;
        reached.iter().zip(shares).for_each(|(&units, share)| distribution[units] = share);

        // Equation 14.
        let fitted = |(class, &size): (usize, &usize)| {
            let fitting = reached.iter().filter(|&&units| units + size <= self.capacity);
            let arriving =
                Wide::dot(fitting.map(|&units| (distribution[units], admitted[class][units])));
            let leaving = Wide::dot(
                reached.iter().map(|&units| (distribution[units], in_service(class, units))),
            );
            match leaving.is_zero() || arriving.is_zero() {
                true => self.loads[class],
                false => (Wide::new(self.loads[class])
                    * Wide::exp(STRIDE * (arriving / leaving).ln()))
                .get()
                .clamp(LOADS[0], LOADS[1]),
            }
        };
        self.loads = sizes.iter().enumerate().map(fitted).collect();
        Ok(distribution)
    }
}
