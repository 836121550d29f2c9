//! Which points of the joint distribution share a state: equation 8.
//!
//! Points are binned by the slowest coordinate, then within each bin by the next. So only a slow
//! circuit's coming or going can change a slow bin. Bins are finest where a backlog is made.

use std::ops::Range;

use super::bins::{self, Weighted, merged};
use super::joint::{Joint, MOST_HOLDING_GROUPS, Position};

/// A rarer point is in no state, since it would put the rates out of range.
pub(super) const LEAST_PROBABILITY: f64 = 1e-40;
/// Bins follow the tail of the circuits' distribution down to this probability.
const LEAST_OVERLOAD_SHARE: f64 = 1e-12;
/// The drift grows with a slow coordinate, so its bins go this many times further into the tail than
/// where overload starts.
const RESOLVED_PAST_OVERLOAD: f64 = 10.0;
/// A slow coordinate is binned for its own spells once they make this share of the faster ones' backlog.
const NOTICED_SLOW_BACKLOG: f64 = 0.01;
/// It gets this many times an even part of the bins, and this many more where it overloads the link alone.
const SLOW_BINS: f64 = 1.5;
const SLOW_BINS_IF_OVERLOADING: f64 = 2.0;

pub(super) struct Tree {
    /// The root is the last.
    branches: Vec<Branch>,
    /// Each state's points, as indices into [`Joint::points`].
    pub states: Vec<Vec<usize>>,
    coordinates: usize,
}

/// The bins of one coordinate.
struct Branch {
    /// The highest position of each bin but the last.
    edges: Vec<f64>,
    centres: Vec<f64>,
    /// Each bin's branch for the next coordinate or, after the last coordinate, its state.
    children: Vec<usize>,
}

/// Where a position lies in the tree.
pub(super) struct Leaf {
    pub state: usize,
    /// The centre of its bin in each coordinate.
    pub centres: [f64; MOST_HOLDING_GROUPS],
}

impl Tree {
    /// A tree with about this many `states`. `drifts` has each total's drift, weighted by its share.
    /// The backlog grows in an `overload` share of the cycles.
    pub fn new(joint: &Joint, drifts: &[Weighted], overload: f64, states: f64) -> Self {
        let emphasis = emphasis(drifts.iter().map(|total| total.weight), overload);
        let mut tree = Self { branches: vec![], states: vec![], coordinates: joint.groups.len() };
        let seen =
            (0..joint.points.len()).filter(|&at| joint.points[at].probability > LEAST_PROBABILITY);
        tree.grow(&Importance { joint, drifts, emphasis }, seen.collect(), 0, states);
        tree
    }

    /// Bins `members` by this `coordinate` and those after it, into about `states` states. It returns
    /// the index of the new branch, or of the new state if no coordinate is left.
    fn grow(
        &mut self,
        importance: &Importance<'_>,
        mut members: Vec<usize>,
        coordinate: usize,
        states: f64,
    ) -> usize {
        if coordinate == self.coordinates {
            self.states.push(members);
            return self.states.len() - 1;
        }
        let points = &importance.joint.points;
        let position = |at: usize| f64::from(points[at].position[coordinate]);
        members.sort_by_key(|&at| points[at].position[coordinate]);
        let Weights { weights, slow_share } = importance.weigh(&members, coordinate);
        let weighted = |(&at, weight): (&usize, f64)| Weighted { value: position(at), weight };
        let line: Vec<Weighted> = members.iter().zip(weights).map(weighted).collect();
        // Slow coordinates make most of a backlog, so they get more than an even part of the states.
        let even_part = states.powf(1.0 / (self.coordinates - coordinate) as f64);
        let wanted = ((SLOW_BINS + SLOW_BINS_IF_OVERLOADING * slow_share) * even_part).min(states);
        // No state mixes totals that overload the link with those that do not.
        let is_calm = |&at: &usize| importance.drifts[points[at].total].value <= 0.0;
        let is_total = coordinate + 1 == self.coordinates;
        let edge = if is_total { members.partition_point(is_calm) } else { 0 };
        let bins = bins::split(&line, edge, wanted as usize, 0.0);

        // The variance that n states miss goes as 1 / n², so its sum over the bins is least if each
        // gets states by the cube root of its weight.
        let weight = |bin: &Range<usize>| line[bin.clone()].iter().map(|at| at.weight).sum::<f64>();
        let claims: Vec<f64> = bins.iter().map(|bin| weight(bin).cbrt()).collect();
        // Bins with few points go first, and leave the states that they cannot use to the rest.
        let need = |bin: usize| bins[bin].len() as f64 / claims[bin];
        let mut order: Vec<usize> = (0..bins.len()).collect();
        order.sort_by(|&a, &b| need(a).total_cmp(&need(b)));
        let (mut children, last_state) = (vec![0; bins.len()], self.states.len() as f64 + states);
        for (done, &bin) in order.iter().enumerate() {
            let open_claims: f64 = order[done..].iter().map(|&bin| claims[bin]).sum();
            let states_left = last_state - self.states.len() as f64;
            // With one state, the faster coordinates could not move at all within this bin.
            let own = (states_left * claims[bin] / open_claims).round().max(2.0);
            let inside = members[bins[bin].clone()].to_vec();
            children[bin] = self.grow(importance, inside, coordinate + 1, own);
        }

        let edge = |bin: &Range<usize>| line[bin.start - 1].value.midpoint(line[bin.start].value);
        let by_share =
            |&at: &usize| Weighted { value: position(at), weight: points[at].probability };
        let centre = |bin: &Range<usize>| merged(members[bin.clone()].iter().map(by_share)).value;
        let edges = bins[1..].iter().map(edge).collect();
        self.branches.push(Branch { edges, centres: bins.iter().map(centre).collect(), children });
        self.branches.len() - 1
    }

    pub fn find(&self, position: Position) -> Leaf {
        let (mut at, mut centres) = (self.branches.len() - 1, [0.0; MOST_HOLDING_GROUPS]);
        for coordinate in 0..self.coordinates {
            let branch = &self.branches[at];
            let bin = branch.edges.partition_point(|&edge| edge < f64::from(position[coordinate]));
            (at, centres[coordinate]) = (branch.children[bin], branch.centres[bin]);
        }
        Leaf { state: at, centres }
    }
}

/// How much each point matters to the backlog.
struct Importance<'a> {
    joint: &'a Joint,
    drifts: &'a [Weighted],
    /// For each total: how many times more than its share it matters.
    emphasis: Vec<f64>,
}

struct Weights {
    weights: Vec<f64>,
    /// From 0 to 1: how far they are those of spells in which this coordinate alone overloads the link.
    slow_share: f64,
}

impl Importance<'_> {
    /// For `members` in the order of this `coordinate`.
    fn weigh(&self, members: &[usize], coordinate: usize) -> Weights {
        let Joint { points, groups, .. } = self.joint;
        let by_total = |&at: &usize| points[at].probability * self.emphasis[points[at].total];
        let weights: Vec<f64> = members.iter().map(by_total).collect();
        let Some(faster) = groups.get(coordinate + 1) else {
            return Weights { weights, slow_share: 0.0 };
        };

        // A spell's backlog goes as its drift times its length. In a slow spell, the faster
        // coordinates average out.
        let drift = |&at: &usize| Weighted {
            value: self.drifts[points[at].total].value,
            weight: points[at].probability,
        };
        let position = |at: usize| points[at].position[coordinate];
        let alike = || members.chunk_by(|&a, &b| position(a) == position(b));
        let slow_drifts: Vec<Weighted> = alike().map(|run| merged(run.iter().map(drift))).collect();
        let rise = |drift: Weighted| drift.weight * drift.value.max(0.0);
        let slow = groups[coordinate].memory() * slow_drifts.iter().copied().map(rise).sum::<f64>();
        if slow <= 0.0 {
            return Weights { weights, slow_share: 0.0 };
        }
        let fast = faster.memory() * members.iter().map(drift).map(rise).sum::<f64>();
        let slow_share = slow / (slow + NOTICED_SLOW_BACKLOG * fast);

        let rising = slow_drifts.iter().filter(|drift| drift.value > 0.0);
        let overload: f64 = rising.map(|drift| drift.weight).sum();
        let shares = slow_drifts.iter().map(|drift| drift.weight);
        let emphasised = alike().zip(emphasis(shares, overload / RESOLVED_PAST_OVERLOAD));
        let by_position: Vec<f64> = emphasised
            .flat_map(|(run, times)| run.iter().map(move |&at| points[at].probability * times))
            .collect();
        let scale = weights.iter().sum::<f64>() / by_position.iter().sum::<f64>();
        let mix = |(by_total, by_position): (&f64, f64)| {
            (1.0 - slow_share) * by_total + slow_share * scale * by_position
        };
        Weights { weights: weights.iter().zip(by_position).map(mix).collect(), slow_share }
    }
}

/// Equation 8: how many times more than its share each of some rising positions matters, if the last
/// ones, with an `overload` share, build a backlog. Each tenfold fall on the way to them matters alike.
fn emphasis(shares: impl DoubleEndedIterator<Item = f64>, overload: f64) -> Vec<f64> {
    let least = if overload > 0.0 { overload.max(LEAST_OVERLOAD_SHARE) } else { 1.0 };
    let by_tail = |tail: &mut f64, share: f64| {
        *tail += share;
        Some(1.0 / tail.max(least))
    };
    let mut emphasis: Vec<f64> = shares.rev().scan(0.0, by_tail).collect();
    emphasis.reverse();
    emphasis
}
