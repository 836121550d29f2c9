//! A small Markov chain that moves as the circuits do. Each state keeps its exact share of the time.

use super::Dynamics;
use super::bins::mean;
use super::joint::{FEW_STATES, Joint, Point};
use super::tree::{RARE, Tree};
use crate::Result;

pub(crate) struct Chain<const N: usize> {
    /// Each state's mean of the levels' values.
    pub values: Vec<[f64; N]>,
    /// How many more ONUs have circuits than is usual at those levels.
    pub extra_onus: Vec<f64>,
    /// The rate a cycle from state i to state j is at i × states + j.
    pub rates: Vec<f64>,
}

impl Dynamics {
    /// `values` has an entry for each level. The highest levels, where `drift` is positive, build a
    /// backlog. If the caller's work for a state `is_light`, a small system gets more states.
    pub fn chain<const N: usize>(
        &self,
        values: &[[f64; N]],
        drift: impl Fn(&[f64; N]) -> f64,
        is_light: bool,
    ) -> Result<Chain<N>> {
        let Some(system) = &self.system else {
            return Ok(Chain { values: values.to_vec(), extra_onus: vec![0.0], rates: vec![0.0] });
        };
        let rising = self.levels.iter().zip(values).filter(|(_, value)| drift(value) > 0.0);
        let critical: f64 = rising.map(|(level, _)| level.share).sum();
        let joint = Joint::new(system, &self.levels, critical > 0.0)?;
        let (shares, totals): (Vec<f64>, Vec<[f64; N]>) = (joint.totals.iter())
            .map(|run| mean(run.clone().map(|at| (self.levels[at].share, values[at]))))
            .unzip();
        let can_spare_time = is_light && joint.points.len() <= FEW_STATES;
        let tree = Tree::new(
            &joint,
            &shares,
            totals.iter().map(drift).collect(),
            critical,
            can_spare_time,
        );

        let (points, extras) = (&joint.points, self.extra_onus(&joint));
        let state = |members: &Vec<usize>| {
            mean(members.iter().map(|&at| (points[at].share, totals[points[at].total])))
        };
        let extra = |members: &Vec<usize>| {
            mean(members.iter().map(|&at| (points[at].share, [extras[at]]))).1[0]
        };
        let (shares, values): (Vec<f64>, _) = tree.members.iter().map(state).unzip();
        let longest = system.memories.iter().copied().fold(1.0, f64::max);
        let extra_onus = tree.members.iter().map(extra).collect();
        Ok(Chain { rates: rates(&joint, &tree, &shares, longest), values, extra_onus })
    }

    /// For each point. Each further circuit leaves the same share of the ONUs that had none.
    fn extra_onus(&self, joint: &Joint) -> Vec<f64> {
        let mut fewest = vec![f64::INFINITY; joint.totals.len()];
        for point in joint.points.iter().filter(|point| point.share > RARE) {
            fewest[point.total] = fewest[point.total].min(point.circuits);
        }
        let missed =
            |point: &Point| self.miss.powf((point.circuits - fewest[point.total]).max(0.0));
        let mut usual = vec![(0.0, 0.0); joint.totals.len()];
        for point in &joint.points {
            let (share, sum) = usual[point.total];
            usual[point.total] = (share + point.share, sum + point.share * missed(point));
        }
        let extra = |point: &Point| {
            let (share, sum) = usual[point.total];
            let level = self.levels.get(joint.totals[point.total].start).filter(|_| sum > 0.0);
            level.map_or(0.0, |level| level.free_onus * (1.0 - missed(point) * share / sum))
        };
        joint.points.iter().map(extra).collect()
    }
}

fn rates(joint: &Joint, tree: &Tree, shares: &[f64], longest: f64) -> Vec<f64> {
    let states = shares.len();
    // The flows that go both ways, and what goes one way on top of them.
    let [mut both, mut surplus] = [(); 2].map(|()| vec![0.0; states * states]);
    for departure in &joint.departures {
        let point = &joint.points[departure.point as usize];
        let mut after = point.position;
        after[departure.group as usize..].iter_mut().for_each(|units| *units -= departure.size);
        let ((from, upper), (to, lower)) = (tree.find(point.position), tree.find(after));
        let stride = upper.iter().zip(lower).map(|(a, b)| a - b).find(|&stride| stride > 0.0);
        let Some(stride) = stride else { continue };
        // A step between bins is longer than the circuit that makes it, so it must be rarer.
        let rarer = f64::from(departure.size) / stride;
        let mean_flow = (point.share * departure.rate - departure.surplus / 2.0).max(0.0);
        for (at, sign) in [(from * states + to, 0.5), (to * states + from, -0.5)] {
            both[at] += rarer * mean_flow;
            surplus[at] += sign * departure.surplus;
        }
    }
    // Leaving out rare points must not cut the chain in two.
    for state in 1..states {
        let flow = 1e-9 * shares[state - 1].min(shares[state]) / longest;
        both[state * states + state - 1] += flow;
        both[(state - 1) * states + state] += flow;
    }
    // Surpluses run in loops, so any multiple of them keeps the shares. Batches can thin a state.
    let steady =
        |members: &Vec<usize>| members.iter().map(|&at| joint.points[at].steady_share).sum::<f64>();
    let thinning =
        tree.members.iter().zip(shares).map(|(members, share)| 2.0 * share / steady(members));
    let kept = thinning.fold(1.0, f64::min);
    let flows = both
        .into_iter()
        .zip(surplus)
        .map(|(both, surplus)| both.max(kept * surplus.abs()) + kept * surplus);
    flows.enumerate().map(|(at, flow)| flow / shares[at / states]).collect()
}
