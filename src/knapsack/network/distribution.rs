//! What a method finds for one part of a network.

use super::Wide;
use crate::Result;
use crate::error::{filled, reserve};
use crate::knapsack::table::sum;
use crate::knapsack::{Class, Knapsack};

pub(super) struct Solution {
    pub flows: Vec<Fate>,
    pub links: Vec<LinkDistribution>,
}

/// The shares of some requests that are refused and admitted. Each is right where it is tiny.
#[derive(Debug, Clone, Copy)]
pub(super) struct Fate {
    pub refused: f64,
    pub admitted: f64,
}

impl Fate {
    /// From weights on any scale.
    pub fn new(refused: Wide, admitted: Wide) -> Self {
        let total = refused + admitted;
        Self { refused: (refused / total).get(), admitted: (admitted / total).get() }
    }
}

/// How full one link is.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct LinkDistribution {
    /// The share of time at each occupancy. It may end below the capacity.
    pub shares: Vec<f64>,
    /// The network's units from one of those to the next.
    pub step: usize,
    /// For each size on the link: the share of time for which it has no room.
    pub(super) lacks: Vec<f64>,
}

impl LinkDistribution {
    /// That of a link which nothing uses.
    pub(super) fn idle() -> Self {
        Self { shares: vec![1.0], step: 1, lacks: Vec::new() }
    }

    /// From the `weights` of its occupancies, on any scale.
    pub(super) fn new(weights: &[Wide], lacks: Vec<f64>) -> Result<Self> {
        let (mut shares, total) = (Vec::new(), sum(weights));
        reserve(&mut shares, weights.len())?;
        shares.extend(weights.iter().map(|&weight| (weight / total).get()));
        Ok(Self { shares, step: 1, lacks })
    }

    /// The same for a link with one wavelength, whose requests have these `sizes`.
    pub(super) fn of_shared(weights: &[Wide], capacity: usize, sizes: &[usize]) -> Result<Self> {
        let mut distribution = Self::new(weights, Vec::new())?;
        let (mut full, mut counted) = (0.0, weights.len());
        for size in sizes {
            let first = (capacity + 1 - size).min(counted);
            (full, counted) =
                (full + distribution.shares[first..counted].iter().sum::<f64>(), first);
            distribution.lacks.push(full.min(1.0));
        }
        Ok(distribution)
    }
}

/// g(x): the weight of each occupancy up to the `capacity`, for classes of these sizes and erlangs alone.
pub(super) fn weights(
    capacity: usize,
    classes: impl IntoIterator<Item = (usize, f64)>,
) -> Result<Vec<Wide>> {
    let mut classes =
        classes.into_iter().map(|(size, erlangs)| Class::new(size, erlangs)).peekable();
    if classes.peek().is_none() {
        let mut empty = filled(capacity + 1, Wide::zero())?;
        empty[0] = Wide::one();
        return Ok(empty);
    }
    Ok(Knapsack::new(capacity, classes)?.occupancy()?.table.weights)
}
