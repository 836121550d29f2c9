//! A small Markov chain that moves as the circuits do.
//!
//! Points are binned by the slowest coordinate, then within each bin by the next. So only a slow
//! circuit's coming or going can change a slow bin. The chain is reversible, and each state keeps
//! its exact share of the time.

use std::ops::Range;

use super::joint::{Joint, MOST_GROUPS, Position};
use super::{Dynamics, bins};
use crate::Result;

/// The most states with one, two and three groups of holding times.
const MOST_STATES: [usize; MOST_GROUPS] = [20, 100, 150];
/// Points that are rarer than this would only put the rates out of range.
const RARE: f64 = 1e-40;

pub(crate) struct Chain<const N: usize> {
    /// Each state's share of the cycles, and its mean of the levels' values.
    pub shares: Vec<f64>,
    pub values: Vec<[f64; N]>,
    /// The rate a cycle from state i to state j is at i × states + j.
    pub rates: Vec<f64>,
}

/// Bins of one coordinate.
struct Branch {
    /// The highest position of each bin but the last.
    edges: Vec<f64>,
    centres: Vec<f64>,
    /// Each bin's branch for the next coordinate, or after the last coordinate its state.
    next: Vec<usize>,
}

struct Tree<'a> {
    joint: &'a Joint,
    /// How much more than its share each total matters.
    emphasis: Vec<f64>,
    branches: Vec<Branch>,
    /// Each state's points.
    members: Vec<Vec<usize>>,
}

impl Dynamics {
    /// `values` has an entry for each level. `critical` is the share of time in the highest levels,
    /// which get as many states as the rest however rare they are.
    pub fn chain<const N: usize>(&self, values: &[[f64; N]], critical: f64) -> Result<Chain<N>> {
        let Some(system) = &self.system else {
            return Ok(Chain { shares: vec![1.0], values: values.to_vec(), rates: vec![0.0] });
        };
        let most_groups = if critical > 0.0 { MOST_GROUPS } else { 1 };
        let joint = Joint::new(system, &self.levels, most_groups)?;
        let totals: Vec<(f64, [f64; N])> = (joint.totals.iter())
            .map(|run| mean(run.clone().map(|at| (self.levels[at].share, values[at]))))
            .collect();
        // Each tenfold fall on the way to the critical levels matters alike.
        let (mut beyond, least) = (0.0, if critical > 0.0 { critical.max(1e-12) } else { 1.0 });
        let emphasis = totals.iter().rev().map(|(share, _)| {
            beyond += share;
            1.0 / beyond.max(least)
        });
        let mut emphasis: Vec<f64> = emphasis.collect();
        emphasis.reverse();

        let mut tree = Tree { joint: &joint, emphasis, branches: Vec::new(), members: Vec::new() };
        let common = (0..joint.points.len()).filter(|&at| joint.points[at].share > RARE);
        let root = tree.grow(common.collect(), 0, MOST_STATES[joint.groups - 1] as f64);
        let state = |members: &Vec<usize>| {
            mean(
                members
                    .iter()
                    .map(|&at| (joint.points[at].share, totals[joint.points[at].total].1)),
            )
        };
        let (shares, values): (Vec<f64>, _) = tree.members.iter().map(state).unzip();
        let longest = system.memories.iter().copied().fold(1.0, f64::max);
        Ok(Chain { rates: tree.rates(root, &shares, longest), shares, values })
    }
}

/// The sum of the weights, and the mean of the values under them.
fn mean<const N: usize>(all: impl Iterator<Item = (f64, [f64; N])>) -> (f64, [f64; N]) {
    let (total, sums) = all.fold((0.0, [0.0; N]), |(total, sums), (weight, values)| {
        (total + weight, std::array::from_fn(|at| sums[at] + weight * values[at]))
    });
    (total, sums.map(|sum| sum / total))
}

impl Tree<'_> {
    /// Bins `members` by coordinate `depth` and those after it, into about `states` states.
    fn grow(&mut self, mut members: Vec<usize>, depth: usize, states: f64) -> usize {
        if depth == self.joint.groups {
            self.members.push(members);
            return self.members.len() - 1;
        }
        let points = &self.joint.points;
        let position = |at: usize| f64::from(points[at].position[depth]);
        members.sort_by_key(|&at| points[at].position[depth]);
        let weighted =
            |&at: &usize| (position(at), points[at].share * self.emphasis[points[at].total]);
        let weighted: Vec<(f64, f64)> = members.iter().map(weighted).collect();
        let left = (self.joint.groups - depth) as f64;
        // Slow coordinates make most of a backlog, so they get more than an even part.
        let wanted = if left > 1.0 { 1.25 * states.powf(1.0 / left) } else { states };
        let runs = bins::split(&weighted, wanted as usize, 0.0);

        let edge = |run: &Range<usize>| weighted[run.start - 1].0.midpoint(weighted[run.start].0);
        let centre = |run: &Range<usize>| {
            mean(members[run.clone()].iter().map(|&at| (points[at].share, [position(at)]))).1[0]
        };
        let (edges, centres) =
            (runs[1..].iter().map(edge).collect(), runs.iter().map(centre).collect());
        let each = states / runs.len() as f64;
        let next = runs.into_iter().map(|run| self.grow(members[run].to_vec(), depth + 1, each));
        let branch = Branch { edges, centres, next: next.collect() };
        self.branches.push(branch);
        self.branches.len() - 1
    }

    /// The state that holds `position`, and the centre of each bin on the way to it.
    fn find(&self, root: usize, position: Position) -> (usize, [f64; MOST_GROUPS]) {
        let (mut at, mut centres) = (root, [0.0; MOST_GROUPS]);
        for depth in 0..self.joint.groups {
            let branch = &self.branches[at];
            let bin = branch.edges.partition_point(|&edge| edge < f64::from(position[depth]));
            (at, centres[depth]) = (branch.next[bin], branch.centres[bin]);
        }
        (at, centres)
    }

    fn rates(&self, root: usize, shares: &[f64], longest: f64) -> Vec<f64> {
        let states = shares.len();
        let mut rates = vec![0.0; states * states];
        let mut join = |a: usize, b: usize, flow: f64| {
            rates[a * states + b] += flow / shares[a];
            rates[b * states + a] += flow / shares[b];
        };
        for departure in &self.joint.departures {
            let point = &self.joint.points[departure.point as usize];
            let mut after = point.position;
            after[departure.group as usize..].iter_mut().for_each(|units| *units -= departure.size);
            let ((from, upper), (to, lower)) =
                (self.find(root, point.position), self.find(root, after));
            let stride = upper.iter().zip(lower).map(|(a, b)| a - b).find(|&stride| stride > 0.0);
            // A step between bins is longer than the circuit that makes it, so it must be rarer.
            if let Some(stride) = stride.filter(|_| point.share > RARE) {
                join(from, to, point.share * departure.rate * f64::from(departure.size) / stride);
            }
        }
        // Leaving out rare points must not cut the chain in two.
        for state in 1..states {
            join(state - 1, state, 1e-9 * shares[state - 1].min(shares[state]) / longest);
        }
        rates
    }
}
