//! Where the chain's assumptions fail. Each rule comes from the model, and its threshold from simulations.

use super::path::{Path, Uplink};
use super::solve::Solution;
use crate::packet::refined::capacity::Window;
use crate::packet::refined::class::Class;
use crate::packet::refined::environment::BusyChain;
use crate::packet::refined::pon::Pon;
use crate::units::Fraction;

/// Other queues do not matter while every test keeps all but this share of its plan.
const LEAST_FELT_LOSS: f64 = 0.01;
/// A link is nearly full above this load. It may be so for this share of the time.
const NEARLY_FULL: f64 = 0.95;
const MOST_TIME_FULL: f64 = 0.01;
/// Bursts of one ONU wait for each other while it is busy. That matters if other ONUs add this much to its share of
/// busy time, or if that share times the spread of the tests is over this.
const MOST_SLOWED: f64 = 0.075;
const MOST_BUSY_SPREAD: f64 = 0.08;
/// Upstream, only tests come from this chain, and those stay about within their bounds up to this share of busy time.
const MOST_BUSY_UPSTREAM: f64 = 0.2;

/// How hard the queues are pressed when there is no test.
pub(super) struct Strain {
    /// The share that packets take of what the fuller link has for them.
    load: f64,
    /// The share of time for which that link is nearly full, as circuits come and go.
    time_full: f64,
    /// The share of time for which a queue that loses nothing is busy, as a mean over the bits of all bursts.
    busy: f64,
    /// The part of that which is due to the other queues.
    slowed: f64,
}

impl Strain {
    /// The first `own` aggregates of the `chain` are on the PON.
    pub fn new(path: &Path<'_>, chain: &BusyChain<'_>, own: usize) -> Self {
        let offered = |class: &Class| class.queues * class.mean.min(class.cap_sent);
        let [own, all] = [own, chain.aggregates.len()]
            .map(|count| chain.aggregates[..count].iter().map(offered).sum::<f64>());
        let load = |window: &Window| {
            let left = |uplink: &Uplink| (uplink.left - window.uplink_surge).max(f64::MIN_POSITIVE);
            (own / window.budget).max(path.uplink.as_ref().map_or(0.0, |uplink| all / left(uplink)))
        };
        let states = chain.circuits.windows.iter().zip(&chain.circuits.probabilities);
        let [mut busy, mut alone, mut bits] = [0.0; 3];
        for (at, class) in
            chain.aggregates.iter().enumerate().filter(|(_, class)| class.has_bursts())
        {
            let count: f64 = (0..chain.states())
                .map(|state| chain.probabilities[state] * chain.busy(state, at))
                .sum();
            let weight = f64::from(class.is_lossless()) * class.mean;
            busy += weight * count;
            alone += weight * class.queues * class.mean / class.top_rate();
            bits += class.mean * class.queues;
        }
        Self {
            load: load(&chain.circuits.mean_window()),
            time_full: states
                .filter(|(window, _)| load(window) > NEARLY_FULL)
                .map(|(_, probability)| probability)
                .sum(),
            busy: busy / bits.max(f64::MIN_POSITIVE),
            slowed: (busy - alone) / bits.max(f64::MIN_POSITIVE),
        }
    }
}

impl Solution {
    /// The first assumption that fails, in words. An overload for good has a caution of its own.
    pub fn doubt(&self, path: &Path<'_>) -> Option<String> {
        let Strain { load, time_full, busy, slowed } = self.strain;
        let tests = self.speeds.iter().filter_map(|speeds| speeds.test.as_ref());
        let spread =
            tests.map(|test| 1.0 - test.quantile(0.01) / test.quantile(0.5)).fold(0.0, f64::max);
        let is_felt =
            self.speeds.iter().any(|speeds| speeds.losses.iter().sum::<f64>() > LEAST_FELT_LOSS);
        let has_only_tests = path.pon.is_some() && path.uplink.is_none();
        let do_bursts_wait = (slowed > MOST_SLOWED || busy * spread > MOST_BUSY_SPREAD)
            && (!has_only_tests || busy > MOST_BUSY_UPSTREAM);
        let [of_load, of_time, of_busy] = [NEARLY_FULL, time_full, busy].map(Fraction::new);
        Some(match () {
            _ if !is_felt || load >= 1.0 => return None,
            _ if time_full > MOST_TIME_FULL => format!(
                "a link is over {of_load} full for {of_time:.2} of the time, and bursts pile up"
            ),
            _ if do_bursts_wait => format!(
                "an ONU is busy for {of_busy:.2} of the time, so its bursts often wait for each other"
            ),
            _ if path.pon.is_some_and(Pon::has_further_rounds) => {
                "repeated rounds vary in length".to_owned()
            }
            _ => return None,
        })
    }
}
