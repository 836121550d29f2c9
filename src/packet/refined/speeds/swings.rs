//! How the circuits on an uplink come and go, as one PON's chain sees them.

use crate::numerics::markov::Matrix;
use crate::numerics::partition::{Point, partition};
use crate::packet::refined::capacity::{CircuitStates, Window};

/// A longer distribution is first cut into this many bins.
const BINS: usize = 256;
/// Rarer levels are left out.
const RAREST: f64 = 1e-4;
/// A PON's own circuits stand for all, if they make this share of the variance.
const OWN_SHARE: f64 = 0.9;

/// The rate of all circuits on an uplink, about its mean.
#[derive(Debug, Clone, Default)]
pub(crate) struct Swings {
    /// Each is a rate above the mean, and its share of the time. They rise.
    levels: Vec<[f64; 2]>,
    /// The rate at which they forget their level.
    forgetting: f64,
}

/// The mean rate of some levels, and their share of the time.
fn merged(levels: impl Iterator<Item = [f64; 2]>) -> [f64; 2] {
    let [sum, share] =
        levels.fold([0.0; 2], |[sum, total], [rate, share]| [sum + rate * share, total + share]);
    [sum / share, share]
}

impl Swings {
    /// They have these `shares` of the time at each multiple of a `step`, and this mean `holding_time`.
    pub fn new(shares: &[f64], step: f64, holding_time: f64) -> Self {
        let level = |at: usize| [at as f64 * step, shares[at]];
        let reached = shares.iter().rposition(|&share| share > 0.0).map_or(0, |last| last + 1);
        let width = reached.div_ceil(BINS).max(1);
        let bins = (0..reached)
            .step_by(width)
            .map(|first| merged((first..reached.min(first + width)).map(level)));
        let bins: Vec<[f64; 2]> = bins.filter(|&[_, share]| share > RAREST).collect();
        let [mean, total] = merged(bins.iter().copied());
        Self {
            levels: bins.iter().map(|&[rate, share]| [rate - mean, share / total]).collect(),
            forgetting: 1.0 / holding_time,
        }
    }

    /// With its rates times `scale`, in units of so much `time`.
    pub(super) fn scaled(&self, scale: f64, time: f64) -> Self {
        Self {
            levels: self.levels.iter().map(|&[rate, share]| [rate * scale, share]).collect(),
            forgetting: self.forgetting * time,
        }
    }

    pub(super) fn variance(&self) -> f64 {
        self.levels.iter().map(|[rate, share]| share * rate * rate).sum()
    }

    /// How far above its mean it is for about this `share` of the time.
    pub(super) fn surge(&self, share: f64) -> f64 {
        let mut beyond = 0.0;
        let rare = self.levels.iter().rev().find(|level| {
            beyond += level[1];
            beyond > share
        });
        rare.map_or(0.0, |level| level[0].max(0.0))
    }

    /// Equation 10: a PON's `states` with what they take of the uplink. Its own circuits have this
    /// `own_variance`, and these `rates` in those states. Those of the uplink get at `most` so many levels.
    pub(super) fn added_to(
        &self,
        mut states: CircuitStates,
        (rates, own_variance): (&[f64], f64),
        most: f64,
    ) -> CircuitStates {
        if own_variance >= OWN_SHARE * self.variance() {
            let mean: f64 = rates.iter().zip(&states.probabilities).map(|(rate, p)| rate * p).sum();
            for (window, rate) in states.windows.iter_mut().zip(rates) {
                window.uplink_surge = rate - mean;
            }
            return states;
        }
        // The root lets rare levels count.
        let point =
            |&[rate, share]: &[f64; 2]| Point { weight: share.sqrt(), place: [rate], label: 0 };
        let points: Vec<Point<1>> = self.levels.iter().map(point).collect();
        let of_lump = |lump: Vec<usize>| merged(lump.into_iter().map(|at| self.levels[at]));
        let levels: Vec<[f64; 2]> =
            partition(&points, most as usize, 0.0).into_iter().map(of_lump).collect();

        let own = states.windows.len();
        let all = (0..own * levels.len()).map(|state| (state % own, levels[state / own]));
        let rate =
            |(from, to): (usize, usize)| match (from / own == to / own, from % own == to % own) {
                (true, _) => states.rates[[from % own, to % own]],
                (false, true) => self.forgetting * levels[to / own][1],
                (false, false) => 0.0,
            };
        CircuitStates {
            windows: (all.clone())
                .map(|(at, [uplink_surge, _])| Window { uplink_surge, ..states.windows[at] })
                .collect(),
            probabilities: all.map(|(at, [_, share])| states.probabilities[at] * share).collect(),
            rates: Matrix::from_shape_fn([own * levels.len(); 2], rate),
        }
    }
}
