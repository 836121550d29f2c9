//! A small Markov chain that moves as the circuits do. Each state keeps its exact share of the time.

use std::ops::Range;

use ndarray::Array2;

use super::bins::{Weighted, merged};
use super::distribution::{CircuitDistribution, Level};
use super::groups::{ALIKE_HOLDING_RATIO, HoldingGroup};
use super::joint::{Joint, Point, SMALL_SYSTEM_STATES};
use super::tree::{LEAST_PROBABILITY, Leaf, Tree};
use crate::Result;

/// Neighbouring states are joined by this share of the slowest real flow, so that the chain is irreducible.
const BRIDGE_FLOW: f64 = 1e-9;
/// Net flows are scaled down where deciding in batches leaves a state less than this part of its
/// probability, since the rates out of it would be too high.
const THINNEST_STATE: f64 = 0.5;
/// A step that leads against its move still keeps this share, so that no bin is cut off.
const LEAST_PROGRESS: f64 = 0.02;

/// What the packets need of a chain.
pub(crate) struct Needs<'a> {
    /// The growth of a long backlog at each level. Any that are positive come last.
    pub drifts: &'a [f64],
    /// The cycles for which queues remember the circuits.
    pub memory: f64,
    /// The states follow an overload's tail at least down to this probability.
    pub rarest: f64,
    pub states: ChainStates,
}

/// About how many states a chain has, by its holding groups.
#[derive(Debug, Clone, Copy)]
pub(crate) struct ChainStates {
    pub with_one: f64,
    pub with_more: f64,
    /// With over two, if the full chain is small.
    pub if_small: f64,
}

pub(crate) struct Chain<'a> {
    distribution: &'a CircuitDistribution,
    /// There is none if the circuits never change. The one level is then the one state.
    lumping: Option<(&'a Joint, Tree)>,
}

impl<'a> Chain<'a> {
    pub fn new(distribution: &'a CircuitDistribution, needs: &Needs<'_>) -> Result<Self> {
        let &Needs { drifts, memory, rarest, states } = needs;
        let Some(switched) = &distribution.switched else {
            return Ok(Self { distribution, lumping: None });
        };
        let rising = distribution.levels.iter().zip(drifts).filter(|&(_, &drift)| drift > 0.0);
        let overload: f64 = rising.map(|(level, _)| level.probability).sum();
        let is_felt = overload > 0.0 && switched.memories.iter().any(|&holding| holding < memory);
        let joint = Joint::of(switched, &distribution.levels, is_felt)?;
        let drifts = by_total(joint, &distribution.levels, drifts);
        let states = match joint.groups.len() {
            1 => states.with_one,
            3.. if joint.points.len() <= SMALL_SYSTEM_STATES => states.if_small,
            _ => states.with_more,
        };
        let tree = Tree::new(joint, &drifts, overload.min(rarest), states);
        Ok(Self { distribution, lumping: Some((joint, tree)) })
    }

    /// Each state's mean of `values`, which has one for each level.
    pub fn means(&self, values: &[f64]) -> Vec<f64> {
        let Some((joint, tree)) = &self.lumping else { return values.to_vec() };
        let totals = by_total(joint, &self.distribution.levels, values);
        by_state(joint, tree, |at| totals[joint.points[at].total].value)
            .map(|at| at.value)
            .collect()
    }

    /// For each state: how many more ONUs have circuits than is usual at its levels. A state of many
    /// small circuits has more than one of a few large ones.
    pub fn extra_onus(&self) -> Vec<f64> {
        let Some((joint, tree)) = &self.lumping else { return vec![0.0] };
        let Joint { points, totals, .. } = joint;
        // Each circuit misses an ONU with this probability. Counting from the fewest keeps powers in range.
        let (miss, mut fewest) =
            (1.0 - 1.0 / self.distribution.onus, vec![f64::INFINITY; totals.len()]);
        for point in points.iter().filter(|point| point.probability > LEAST_PROBABILITY) {
            fewest[point.total] = fewest[point.total].min(point.circuits);
        }
        let all_miss = |point: &Point| miss.powf((point.circuits - fewest[point.total]).max(0.0));
        let (mut shares, mut misses) = (vec![0.0; totals.len()], vec![0.0; totals.len()]);
        for point in points {
            shares[point.total] += point.probability;
            misses[point.total] += point.probability * all_miss(point);
        }
        let extra = |at: usize| {
            let (point, total) = (&points[at], points[at].total);
            let level =
                self.distribution.levels.get(totals[total].start).filter(|_| misses[total] > 0.0);
            let times_as_free = all_miss(point) * shares[total] / misses[total];
            level.map_or(0.0, |level| level.free_onus * (1.0 - times_as_free))
        };
        by_state(joint, tree, extra).map(|state| state.value).collect()
    }

    pub fn probabilities(&self) -> Vec<f64> {
        let Some((joint, tree)) = &self.lumping else { return vec![1.0] };
        by_state(joint, tree, |_| 0.0).map(|state| state.weight).collect()
    }

    /// By the flows of equation 9: the rate a cycle from the state of each row to that of each column.
    pub fn rates(&self) -> Array2<f64> {
        let Some((joint, tree)) = &self.lumping else { return Array2::zeros((1, 1)) };
        let shares = self.probabilities();
        let Flows { mut both_ways, net } = Flows::new(joint, tree);
        // Leaving out rare points must not cut the chain in two.
        let memories = self.distribution.switched.iter().flat_map(|switched| &switched.memories);
        let longest = memories.copied().fold(1.0, f64::max);
        for state in 1..shares.len() {
            let flow = BRIDGE_FLOW * shares[state - 1].min(shares[state]) / longest;
            both_ways[[state, state - 1]] += flow;
            both_ways[[state - 1, state]] += flow;
        }
        // Net flows run in loops, so any multiple of them keeps the shares.
        let thinning = tree.states.iter().zip(&shares).map(|(members, share)| {
            share
                / THINNEST_STATE
                / members.iter().map(|&at| joint.points[at].continuous_probability).sum::<f64>()
        });
        let kept = thinning.fold(1.0, f64::min);
        Array2::from_shape_fn(net.dim(), |(from, to)| {
            let net = kept * net[[from, to]];
            (both_ways[[from, to]].max(net.abs()) + net) / shares[from]
        })
    }
}

/// The stationary flow from one state to another is the sum of these two.
struct Flows {
    /// The symmetric part.
    both_ways: Array2<f64>,
    /// The antisymmetric part.
    net: Array2<f64>,
}

impl Flows {
    fn new(joint: &Joint, tree: &Tree) -> Self {
        let none = || Array2::zeros((tree.states.len(), tree.states.len()));
        let mut flows = Self { both_ways: none(), net: none() };
        // A backlog feels each coordinate for as long as it outlasts the next.
        let memory = |at: usize| joint.groups.get(at).map_or(0.0, HoldingGroup::memory);
        let weight = |at: usize| {
            (memory(at) - memory(at + 1)).max(memory(at) * (1.0 - 1.0 / ALIKE_HOLDING_RATIO))
        };
        let weights: Vec<f64> = (0..joint.groups.len()).map(weight).collect();
        let leaves: Vec<Leaf> =
            joint.points.iter().map(|point| tree.find(point.position)).collect();
        for departure in &joint.departures {
            let (point, from) =
                (&joint.points[departure.point as usize], &leaves[departure.point as usize]);
            let mut after = point.position;
            after[departure.group as usize..].iter_mut().for_each(|units| *units -= departure.size);
            let to = tree.find(after);
            // A step between bins is longer than the circuit that makes it, so it must be rarer. It
            // starts in the slowest coordinate whose bin changes, and the bins of later ones may not line up.
            let steps =
                from.centres.iter().zip(to.centres).map(|(from, to)| from - to).zip(&weights);
            let mut steps = steps.skip_while(|&(step, _)| step <= 0.0).peekable();
            let Some(&(first, weight)) = steps.peek() else { continue };
            let (along, squares) = steps.fold((0.0, 0.0), |(along, squares), (step, weight)| {
                (along + weight * step, squares + weight * step * step)
            });
            let rarer = f64::from(departure.size)
                * f64::max(along, LEAST_PROGRESS * weight * first)
                / squares;
            let mean_flow =
                (point.probability * departure.rate - departure.net_flow / 2.0).max(0.0);
            for (pair, half) in [([from.state, to.state], 0.5), ([to.state, from.state], -0.5)] {
                flows.both_ways[pair] += rarer * mean_flow;
                flows.net[pair] += half * departure.net_flow;
            }
        }
        flows
    }
}

/// Each total's mean of `values`, which has one for each level, with that total's share.
fn by_total(joint: &Joint, levels: &[Level], values: &[f64]) -> Vec<Weighted> {
    let level = |at: usize| Weighted { value: values[at], weight: levels[at].probability };
    joint.totals.iter().map(|run: &Range<usize>| merged(run.clone().map(level))).collect()
}

/// Each state's mean of a `value` of its points, with that state's share.
fn by_state(
    joint: &Joint,
    tree: &Tree,
    value: impl Fn(usize) -> f64,
) -> impl Iterator<Item = Weighted> {
    tree.states.iter().map(move |members| {
        merged(
            members
                .iter()
                .map(|&at| Weighted { value: value(at), weight: joint.points[at].probability }),
        )
    })
}
