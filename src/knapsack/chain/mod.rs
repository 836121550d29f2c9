//! The exact solution for unequal reserves: the Markov chain of each class's number in service.

mod acceleration;
mod graph;
mod multilevel;
mod states;

use num_traits::Float;

use super::stream::{Slope, Stream};
use super::table::{self, Table};
use super::wide::Wide;
use super::{Knapsack, MAX_STATES, MAX_TABLE};
use crate::error::filled;
use crate::{Error, Result};
use states::States;
pub(super) use states::count_states;

/// The number of states, if that many can be solved.
pub(super) fn check_size<F: Float>(knapsack: &Knapsack<F>) -> Result<usize> {
    table::check_size(knapsack.capacity(), knapsack.classes.len() + 1)?;
    let most = MAX_STATES.min(MAX_TABLE / knapsack.classes.len());
    count_states(knapsack, most).ok_or_else(|| {
        let reason = format_args!(
            "the exact chain for these reserves has more than {most} states, which is the most; \
             use the method roberts, which is an approximation"
        );
        Error::limit("method", reason)
    })
}

/// A state of the chain, with its stationary weight on any scale.
pub(crate) struct WeightedState {
    /// The number in service of each class.
    pub counts: Vec<u32>,
    pub ln_weight: f64,
}

pub(super) fn weighted_states(knapsack: &Knapsack) -> Result<Vec<WeightedState>> {
    let (states, weights) = weigh(knapsack)?;
    let by_class = |(by_axis, weight): (&[u32], Wide<f64>)| {
        let mut counts = vec![0; knapsack.classes.len()];
        states.axes.iter().zip(by_axis).for_each(|(axis, &count)| counts[axis.class] = count);
        WeightedState { counts, ln_weight: weight.ln() }
    };
    Ok(states.iter().zip(weights).map(by_class).collect())
}

fn weigh<F: Float>(knapsack: &Knapsack<F>) -> Result<(States, Vec<Wide<f64>>)> {
    let states = States::new(knapsack, check_size(knapsack)?)?;
    let mut weights = states.product_form()?;
    multilevel::solve(states.graph()?, &mut weights)?;
    Ok((states, weights))
}

/// The solution by occupancy, and for each β the chance that some request in service is marked, if
/// each is with chance `mark`. It is found in `f64`, whatever `F` is.
pub(super) fn solve<F: Float>(knapsack: &Knapsack<F>, mark: f64) -> Result<(Table<F>, Vec<F>)> {
    let (states, weights) = weigh(knapsack)?;
    let len = knapsack.capacity() + 1;
    let by_occupancy = |value: &dyn Fn(&[u32]) -> Wide<f64>| -> Result<Vec<Wide<F>>> {
        let mut sums = filled(len, Wide::zero())?;
        for (counts, &weight) in states.iter().zip(&weights) {
            sums[states.occupied(counts)] += (weight * value(counts)).cast();
        }
        Ok(sums)
    };
    let weights = by_occupancy(&|_| Wide::one())?;
    let mean = |value: &dyn Fn(&[u32]) -> f64| -> Result<Vec<F>> {
        let mut means = filled(len, F::zero())?;
        let sums = by_occupancy(&|counts| Wide::new(value(counts)))?;
        for ((mean, sum), &weight) in means.iter_mut().zip(sums).zip(&weights) {
            *mean = if weight.is_zero() { F::zero() } else { (sum / weight).get() };
        }
        Ok(means)
    };

    let classes = knapsack.classes.len();
    let (mut found, mut in_service) = (vec![Vec::new(); classes], vec![Vec::new(); classes]);
    for (axis, states::Axis { class, stream, .. }) in states.axes.iter().enumerate() {
        in_service[*class] = mean(&|counts| counts[axis].into())?;
        if !matches!(stream, Stream { slope: Slope::Flat, .. }) {
            found[*class] =
                by_occupancy(&|counts| stream.rate(counts[axis] as usize) / stream.base)?;
        }
    }
    let marked = mean(&|counts| match counts.iter().sum::<u32>() {
        0 => 0.0,
        total => -(f64::from(total) * (-mark).ln_1p()).exp_m1(),
    })?;
    Ok((Table { weights, found, in_service }, marked))
}
