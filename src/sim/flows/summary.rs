//! The figures of simulated flows, with their intervals.

use std::sync::Arc;

use super::{Measured, Tested};
use crate::Result;
use crate::packet::check_test_share;
use crate::sim::{Estimate, Parts};

/// With fewer replications, each is cut up to make this many parts for the intervals.
const PARTS: usize = 10;
/// A quantile needs this many tests on each side of it.
const FEW_TESTS: f64 = 5.0;

/// The simulated [speed tests](crate::packet::SpeedTest) of one group in one direction, in bit/s. A figure is
/// `None` if there were too few tests for it.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct TestSummary {
    /// How many there were.
    pub count: u64,
    /// The mean result.
    pub mean: Option<Estimate>,
    /// The result that half of the tests fell below.
    pub p50: Option<Estimate>,
    /// The one that 20% fell below.
    pub p20: Option<Estimate>,
    /// The one that 5% fell below.
    pub p5: Option<Estimate>,
    /// The one that 1% fell below.
    pub p1: Option<Estimate>,
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(crate) plan: Option<f64>,
    #[cfg_attr(feature = "serde", serde(skip))]
    parts: Arc<Vec<Vec<f64>>>,
}

/// One group's simulated speeds in one direction, in bit/s.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct SpeedSummary {
    /// Its label.
    pub name: String,
    /// The delivered bits over the time that an ONU had any to come. `None` without bursts.
    pub speed: Option<Estimate>,
    /// `None` if it had no tests.
    pub speed_test: Option<TestSummary>,
}

/// How a simulated downstream fared.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct DownstreamSummary {
    /// The share of its rate that was in use.
    pub load: Option<Estimate>,
    /// One for each group of the packets.
    pub groups: Vec<SpeedSummary>,
}

/// Stretches of the replications' `lists` that are taken to be independent. There are none with under two.
fn parts<'a, T: Clone + 'a>(lists: impl Iterator<Item = &'a Vec<T>>) -> Option<Parts<Vec<T>>> {
    let lists: Vec<&Vec<T>> = lists.filter(|list| !list.is_empty()).collect();
    let each = PARTS.div_ceil(lists.len().max(1));
    let parts: Vec<Vec<T>> = lists
        .iter()
        .flat_map(|list| list.chunks(list.len().div_ceil(each)))
        .map(<[T]>::to_vec)
        .collect();
    (parts.len() > 1).then(|| Parts::new(parts))
}

fn mean(parts: &Parts<Vec<f64>>) -> Option<Estimate> {
    parts.ratio(|part| [part.iter().sum(), part.len() as f64])
}

/// The figures of one direction of a PON, from each replication's. Its groups have these `names`.
pub(crate) fn summarise<'a>(
    all: &[&Measured],
    names: impl Iterator<Item = &'a String>,
) -> DownstreamSummary {
    let group = |(at, name): (usize, &String)| {
        let tested = || all.iter().filter_map(move |measured| measured.groups.get(at));
        let sums = |part: &Vec<[f64; 2]>| [0, 1].map(|at| part.iter().map(|pair| pair[at]).sum());
        let speed = parts(tested().map(|one| &one.speeds)).and_then(|parts| parts.ratio(sums));
        let plan = tested().next().and_then(|one: &Tested| one.plan);
        let speed_test =
            parts(tested().map(|one| &one.results)).map(|parts| TestSummary::new(parts, plan));
        SpeedSummary { name: name.clone(), speed, speed_test }
    };
    DownstreamSummary {
        load: parts(all.iter().map(|measured| &measured.loads)).and_then(|parts| mean(&parts)),
        groups: names.enumerate().map(group).collect(),
    }
}

/// The result that this `share` of the tests falls below. Its interval is that of the share, read back as results.
fn quantile(parts: &[Vec<f64>], share: f64) -> Option<Estimate> {
    let mut sorted = parts.concat();
    sorted.sort_by(f64::total_cmp);
    let count = sorted.len() as f64;
    let at = |share: f64| sorted[((share * count) as usize).min(sorted.len() - 1)];
    let value = (count * share.min(1.0 - share) >= FEW_TESTS).then(|| at(share))?;
    let below = |part: &&Vec<f64>| {
        [part.iter().filter(|&&result| result < value).count() as u64, part.len() as u64]
    };
    // Many tests can share one result, so the interval is at least that of independent ones.
    let spread = Parts::new(parts.iter().collect())
        .share(below)?
        .ci95
        .max(1.96 * (share * (1.0 - share) / count).sqrt());
    Some(Estimate { value, ci95: (at(share + spread) - value).max(value - at(share - spread)) })
}

impl TestSummary {
    fn new(parts: Parts<Vec<f64>>, plan: Option<f64>) -> Self {
        let [p50, p20, p5, p1] =
            [0.5, 0.8, 0.95, 0.99].map(|share| quantile(&parts.parts, 1.0 - share));
        let count = parts.parts.iter().map(|part| part.len() as u64).sum();
        Self { count, mean: mean(&parts), p50, p20, p5, p1, plan, parts: Arc::new(parts.parts) }
    }

    /// The result that this `share` of the tests reached.
    ///
    /// # Errors
    ///
    /// The share is not from 1% to 99%.
    pub fn reached_by(&self, share: f64) -> Result<Option<Estimate>> {
        check_test_share(share)?;
        Ok(quantile(&self.parts, 1.0 - share))
    }
}
