//! The exact solution for unequal reserves: the Markov chain of each class's number in service.

mod graph;
mod layers;
mod multilevel;
mod states;

use num_traits::Float;

use super::class::number;
use super::stream::{Slope, Stream};
use super::table::{self, Table};
use super::wide::{Wide, float};
use super::{Knapsack, MAX_STATES, MAX_TABLE};
use crate::error::filled;
use crate::{Error, Result};
use graph::{Edge, Graph};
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

/// The state that a move leaves, the one that it leads to, and its rate.
pub(super) type Move = (usize, usize, Wide<f64>);

fn graph(states: usize, moves: Vec<Move>) -> Result<Graph> {
    let edge = |(from, to, rate): Move| (to as u32, Edge { from: from as u32, rate });
    Graph::new(states, moves.into_iter().map(edge).collect())
}

/// Turns positive `weights` into the stationary ones of any irreducible chain with these `moves`.
pub(super) fn balance(moves: Vec<Move>, weights: &mut [Wide<f64>]) -> Result<()> {
    multilevel::solve(graph(weights.len(), moves)?, weights)
}

/// The same for a chain whose moves are short. Each state but the first needs one to an earlier state.
pub(super) fn eliminate(moves: Vec<Move>, weights: &mut [Wide<f64>]) -> Result<()> {
    graph(weights.len(), moves)?.eliminate(weights)
}

/// A chain in another float type than `f32` or `f64` may take this many multiplications.
const MOST_OWN_WORK: usize = 200_000_000;

/// The chain's states, with their stationary weights.
pub(crate) struct ChainDistribution<F = f64> {
    states: States<F>,
    weights: Vec<Wide<F>>,
}

impl ChainDistribution {
    pub fn new(knapsack: &Knapsack) -> Result<Self> {
        let states = States::new(knapsack, check_size(knapsack)?)?;
        if let Some(weights) = layers::solve(&states)? {
            return Ok(Self { states, weights });
        }
        let mut weights = states.product_form()?;
        multilevel::solve(states.graph()?, &mut weights)?;
        Ok(Self { states, weights })
    }

    /// Each state's share of the time, and the logarithm of its weight, which cannot underflow.
    pub fn shares(&self) -> impl ExactSizeIterator<Item = (f64, f64)> {
        let total = table::sum(&self.weights);
        self.weights.iter().map(move |&weight| ((weight / total).get(), weight.ln()))
    }

    /// The number of a `class` in service.
    pub fn count(&self, state: usize, class: usize) -> u32 {
        let axis = self.states.axes.iter().position(|axis| axis.class == class);
        axis.map_or(0, |axis| self.states.get(state)[axis])
    }

    /// At `state × classes + class`: the state that has one fewer of that class, where there is one.
    pub fn states_with_fewer(&self, classes: usize) -> Result<Vec<u32>> {
        let mut all = filled(self.weights.len() * classes, 0)?;
        self.states.each_departure(|state, axis, fewer| {
            all[state * classes + self.states.axes[axis].class] = fewer as u32;
        });
        Ok(all)
    }
}

/// The solution by occupancy, and for each β the probability that some request in service is marked, if
/// each is with probability `mark`.
pub(super) fn solve<F: Float>(knapsack: &Knapsack<F>, mark: f64) -> Result<(Table<F>, Vec<F>)> {
    let is_f64 = size_of::<F>() == size_of::<f64>() && number(F::epsilon()).0 == f64::EPSILON;
    if is_f64 || size_of::<F>() <= size_of::<f32>() {
        return ChainDistribution::new(&knapsack.in_f64())?.by_occupancy(
            knapsack,
            mark,
            Wide::cast,
        );
    }
    // Such a type holds more than an `f64` does, as a dual number holds its derivative. An iteration
    // cannot see whether that part has converged, so the chain is eliminated in the type itself.
    let states = States::new(knapsack, check_size(knapsack)?)?;
    let (graph, mut weights) = (states.graph()?, states.product_form()?);
    if graph.sweeps_to_eliminate().saturating_mul(graph.edges.len()) > MOST_OWN_WORK {
        let reason =
            "the exact chain is too large for this float type; use f64, or the method roberts";
        return Err(Error::limit("method", reason));
    }
    graph.eliminate(&mut weights)?;
    ChainDistribution { states, weights }.by_occupancy(knapsack, mark, |weight| weight)
}

impl<G: Float> ChainDistribution<G> {
    /// As [`solve`], in the float type that `convert` gives.
    pub(super) fn by_occupancy<F: Float>(
        &self,
        knapsack: &Knapsack<F>,
        mark: f64,
        convert: impl Fn(Wide<G>) -> Wide<F>,
    ) -> Result<(Table<F>, Vec<F>)> {
        let (Self { states, weights }, len) = (self, knapsack.capacity() + 1);
        let by_occupancy = |value: &dyn Fn(&[u32]) -> Wide<G>| -> Result<Vec<Wide<F>>> {
            let (mut sums, mut converted) =
                (filled(len, Wide::zero())?, filled(len, Wide::zero())?);
            for (counts, &weight) in states.iter().zip(weights) {
                sums[states.occupied(counts)] += weight * value(counts);
            }
            converted.iter_mut().zip(sums).for_each(|(converted, sum)| *converted = convert(sum));
            Ok(converted)
        };
        let weights = by_occupancy(&|_| Wide::one())?;
        let mean = |value: &dyn Fn(&[u32]) -> f64| -> Result<Vec<F>> {
            let mut means = filled(len, F::zero())?;
            let sums = by_occupancy(&|counts| Wide::new(float(value(counts))))?;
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
        let ln_unmarked = (-mark).ln_1p();
        let marked = mean(&|counts| match counts.iter().sum::<u32>() {
            0 => 0.0,
            total => -(f64::from(total) * ln_unmarked).exp_m1(),
        })?;
        Ok((Table { weights, found, in_service }, marked))
    }
}
