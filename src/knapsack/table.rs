//! A solution held in full, one value for each occupancy.

use num_traits::Float;

use super::MAX_TABLE;
use super::wide::Wide;
use crate::{Error, Result};

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Table<F> {
    /// g(β), on any scale. It keeps the ratios that probabilities lose when they underflow.
    pub weights: Vec<Wide<F>>,
    /// For each class, the weights as its requests find them: times the stream's base rate, these
    /// are the requests made at each β. A Poisson class has none, since it finds `weights`.
    pub found: Vec<Vec<Wide<F>>>,
    /// E[n_k | β] for each class, where the other two do not give it.
    pub in_service: Vec<Vec<F>>,
}

impl<F: Float> Table<F> {
    pub fn empty() -> Self {
        Self { weights: Vec::new(), found: Vec::new(), in_service: Vec::new() }
    }

    pub fn found_by(&self, class: usize) -> &[Wide<F>] {
        self.found.get(class).filter(|found| !found.is_empty()).unwrap_or(&self.weights)
    }
}

/// The largest capacity at which `rows` lists can be held.
pub(super) fn largest_capacity(rows: usize) -> usize {
    MAX_TABLE / rows
}

pub(super) fn check_size(capacity: usize, rows: usize) -> Result<()> {
    let most = largest_capacity(rows);
    if capacity <= most {
        return Ok(());
    }
    let reason = format_args!(
        "{capacity} units is too many; with these sources or reserves the most is {most}, so count \
         in a coarser unit, or use Poisson classes and the method roberts"
    );
    Err(Error::limit("capacity", reason))
}

pub(super) fn sum<F: Float>(weights: &[Wide<F>]) -> Wide<F> {
    weights.iter().copied().sum()
}

/// The sums of the weights at which a request that needs `span` free units is admitted, and blocked.
pub(super) fn split<F: Float>(weights: &[Wide<F>], span: usize) -> (Wide<F>, Wide<F>) {
    let (admitted, blocked) = weights.split_at(weights.len().saturating_sub(span));
    (sum(admitted), sum(blocked))
}
