//! Which points share a state.
//!
//! Points are binned by the slowest coordinate, then within each bin by the next. So only a slow
//! circuit's coming or going can change a slow bin. Bins are finest where a backlog is made.

use std::ops::Range;

use super::bins::{self, mean};
use super::joint::{Joint, MOST_GROUPS, Position};

/// About the most states, by the number of groups of holding times. Their cube is the solver's cost.
const MOST_STATES: [f64; MOST_GROUPS] = [16.0, 120.0, 180.0, 180.0, 180.0];
/// With three groups or more, where time can be spared, there are this many times as many.
const FINER: f64 = 1.4;
/// Points that are rarer than this would only put the rates out of range.
pub(super) const RARE: f64 = 1e-40;
/// A coordinate is resolved for its own spells once they make about this share of the backlog.
const NOTICED: f64 = 0.01;

/// Bins of one coordinate.
struct Branch {
    /// The highest position of each bin but the last.
    edges: Vec<f64>,
    centres: Vec<f64>,
    /// Each bin's branch for the next coordinate, or after the last coordinate its state.
    next: Vec<usize>,
}

pub(super) struct Tree<'a> {
    joint: &'a Joint,
    /// For each total: how fast it makes a backlog grow, and how much more than its share it matters.
    drifts: Vec<f64>,
    emphasis: Vec<f64>,
    /// The root is the last.
    branches: Vec<Branch>,
    /// Each state's points.
    pub members: Vec<Vec<usize>>,
}

impl<'a> Tree<'a> {
    /// `shares` and `drifts` are those of the totals. The rising ones have the `critical` share.
    pub fn new(
        joint: &'a Joint,
        shares: &[f64],
        drifts: Vec<f64>,
        critical: f64,
        can_spare_time: bool,
    ) -> Self {
        let emphasis = emphasis(shares.iter().copied(), critical);
        let mut tree = Self { joint, drifts, emphasis, branches: Vec::new(), members: Vec::new() };
        let common = (0..joint.points.len()).filter(|&at| joint.points[at].share > RARE);
        let groups = joint.memories.len();
        let finer = if can_spare_time && groups > 2 { FINER } else { 1.0 };
        tree.grow(common.collect(), 0, finer * MOST_STATES[groups - 1]);
        tree
    }

    /// Bins `members` by coordinate `depth` and those after it, into about `states` states.
    fn grow(&mut self, mut members: Vec<usize>, depth: usize, states: f64) -> usize {
        let (points, left) = (&self.joint.points, (self.joint.memories.len() - depth) as f64);
        if left == 0.0 {
            self.members.push(members);
            return self.members.len() - 1;
        }
        let position = |at: usize| f64::from(points[at].position[depth]);
        members.sort_by_key(|&at| points[at].position[depth]);
        let (weights, lasting) = self.weigh(&members, depth);
        let weighted: Vec<_> = members.iter().map(|&at| position(at)).zip(weights).collect();
        // Slow coordinates make most of a backlog, so they get more than an even part.
        let wanted = ((1.5 + 2.0 * lasting) * states.powf(1.0 / left)).min(states);
        let runs = bins::split(&weighted, wanted as usize, 0.0);

        let edge = |run: &Range<usize>| weighted[run.start - 1].0.midpoint(weighted[run.start].0);
        let centre = |run: &Range<usize>| {
            mean(members[run.clone()].iter().map(|&at| (points[at].share, [position(at)]))).1[0]
        };
        let (edges, centres) =
            (runs[1..].iter().map(edge).collect(), runs.iter().map(centre).collect());
        // The variance that n bins miss goes as 1 / n², so its sum is least by the cube root.
        let claim = |run: &Range<usize>| {
            weighted[run.clone()].iter().map(|point| point.1).sum::<f64>().cbrt()
        };
        let claims: Vec<f64> = runs.iter().map(claim).collect();
        // Bins with few points go first, and leave what they cannot use to the rest.
        let need = |bin: usize| runs[bin].len() as f64 / claims[bin];
        let mut order: Vec<usize> = (0..runs.len()).collect();
        order.sort_by(|&a, &b| need(a).total_cmp(&need(b)));
        let (mut next, end) = (vec![0; runs.len()], self.members.len() as f64 + states);
        for (done, &bin) in order.iter().enumerate() {
            let open: f64 = order[done..].iter().map(|&bin| claims[bin]).sum();
            let own = ((end - self.members.len() as f64) * claims[bin] / open).round().max(2.0);
            next[bin] = self.grow(members[runs[bin].clone()].to_vec(), depth + 1, own);
        }
        self.branches.push(Branch { edges, centres, next });
        self.branches.len() - 1
    }

    /// How much each of `members` matters, in the order of this coordinate. Also, from 0 to 1, how much
    /// that is for spells in which it alone overloads the link, with the faster ones at their mean.
    fn weigh(&self, members: &[usize], depth: usize) -> (Vec<f64>, f64) {
        let Joint { points, memories, .. } = self.joint;
        let by_total = |&at: &usize| points[at].share * self.emphasis[points[at].total];
        let weights: Vec<f64> = members.iter().map(by_total).collect();
        let Some(faster) = memories.get(depth + 1) else { return (weights, 0.0) };
        let drift = |&at: &usize| (points[at].share, [self.drifts[points[at].total]]);
        let alike =
            || members.chunk_by(|&a, &b| points[a].position[depth] == points[b].position[depth]);
        let means: Vec<(f64, [f64; 1])> = alike().map(|run| mean(run.iter().map(drift))).collect();
        let rise = |(share, [drift]): (f64, [f64; 1])| share * drift.max(0.0);
        let slow = memories[depth] * means.iter().copied().map(rise).sum::<f64>();
        if slow <= 0.0 {
            return (weights, 0.0);
        }
        let fast = faster * members.iter().map(drift).map(rise).sum::<f64>();
        let lasting = slow / (slow + NOTICED * fast);
        // The drift grows with the position, so the tenfold fall past the critical one matters too.
        let critical: f64 = means.iter().filter(|mean| mean.1[0] > 0.0).map(|mean| mean.0).sum();
        let own = alike().zip(emphasis(means.iter().map(|mean| mean.0), critical / 10.0));
        let own = own.flat_map(|(run, more)| run.iter().map(move |&at| points[at].share * more));
        let own: Vec<f64> = own.collect();
        let scale = weights.iter().sum::<f64>() / own.iter().sum::<f64>();
        let mix = |(total, own): (&f64, f64)| (1.0 - lasting) * total + lasting * scale * own;
        (weights.iter().zip(own).map(mix).collect(), lasting)
    }

    /// The state that holds `position`, and the centre of each bin on the way to it.
    pub fn find(&self, position: Position) -> (usize, [f64; MOST_GROUPS]) {
        let (mut at, mut centres) = (self.branches.len() - 1, [0.0; MOST_GROUPS]);
        for depth in 0..self.joint.memories.len() {
            let branch = &self.branches[at];
            let bin = branch.edges.partition_point(|&edge| edge < f64::from(position[depth]));
            (at, centres[depth]) = (branch.next[bin], branch.centres[bin]);
        }
        (at, centres)
    }
}

/// How much more than its share each of rising positions matters, if the last ones with a `critical`
/// share build a backlog. Each tenfold fall on the way to them matters alike.
fn emphasis(shares: impl DoubleEndedIterator<Item = f64>, critical: f64) -> Vec<f64> {
    let least = if critical > 0.0 { critical.max(1e-12) } else { 1.0 };
    let beyond = |sum: &mut f64, share: f64| {
        *sum += share;
        Some(1.0 / sum.max(least))
    };
    let mut emphasis: Vec<f64> = shares.rev().scan(0.0, beyond).collect();
    emphasis.reverse();
    emphasis
}
