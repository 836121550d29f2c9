//! Classes grouped by holding time: equation 6.
//!
//! The total rate alone forgets that slow circuits stay, so each group's occupancy is followed.

use super::bins::{self, Weighted};
use super::distribution::Switched;
use crate::knapsack::Class;

/// Classes whose holding times are within this ratio share a group.
pub(super) const ALIKE_HOLDING_RATIO: f64 = 1.5;
/// Keeps the ratios of equation 6 defined for a class that is never seen.
const LEAST_VARIANCE: f64 = 1e-100;

/// Classes with like holding times.
#[derive(Debug, Clone)]
pub(super) struct HoldingGroup {
    pub members: Vec<Member>,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Member {
    /// An index into the knapsack's classes.
    pub class: usize,
    /// μ: the rate a cycle at which one of its circuits ends.
    pub leaving_rate: f64,
}

impl HoldingGroup {
    /// The cycles for which its occupancy stays correlated: those of its slowest class.
    pub fn memory(&self) -> f64 {
        self.members.iter().map(|member| 1.0 / member.leaving_rate).fold(0.0, f64::max)
    }
}

/// At most `most` groups, the slowest first.
pub(super) fn by_holding_time(
    switched: &Switched,
    most: usize,
    has_unequal_reserves: bool,
) -> Vec<HoldingGroup> {
    let Switched { knapsack, occupancy, memories, .. } = switched;
    let (classes, carried) = (knapsack.classes(), occupancy.blocking().carried_erlangs());
    // var_k: what a class adds to the variance of the total.
    let variance = |k: usize| (carried[k] * (classes[k].size() as f64).powi(2)).max(LEAST_VARIANCE);
    // Σ var_k ω_k^power.
    let sum = |members: &[usize], power: i32| -> f64 {
        members.iter().map(|&k| variance(k) * memories[k].powi(power)).sum()
    };
    let all: Vec<usize> = (0..memories.len()).collect();
    let mean = occupancy.expect(|units| units as f64);
    let of_total = occupancy.expect(|units| (units as f64 - mean).powi(2)).max(LEAST_VARIANCE);
    // How far the limit narrows the total. Requests then refill it at this many times the rate of departures.
    let refilling = (sum(&all, 0) / of_total - 1.0).max(0.0);
    // Equation 6.
    let group = |members: &[usize]| {
        // Merged, the group would decorrelate at its mean rate, but a backlog feels its mean time.
        let slowing = sum(members, 0) / sum(members, 1) * (sum(members, 0) / sum(members, -1));
        // A circuit that is replaced in the same cycle changes nothing.
        let slowing = slowing / (1.0 + refilling * sum(members, -1) / sum(members, 0) / 2.0);
        let member = |&class: &usize| Member { class, leaving_rate: slowing / memories[class] };
        HoldingGroup { members: members.iter().map(member).collect() }
    };

    let mut slowest_first = all.clone();
    slowest_first.sort_by(|&a, &b| memories[b].total_cmp(&memories[a]));
    // A class matters by its share of the variance at one instant, and of that over a long time.
    let (instant, long) = (sum(&slowest_first, 0), sum(&slowest_first, 1));
    let point = |&k: &usize| Weighted {
        value: -memories[k].ln(),
        weight: variance(k) * (1.0 / instant + memories[k] / long),
    };
    let points: Vec<Weighted> = slowest_first.iter().map(point).collect();
    let runs = bins::split(&points, 0, most, ALIKE_HOLDING_RATIO.ln());
    if !has_unequal_reserves || runs.len() > 1 {
        return runs.into_iter().map(|run| group(&slowest_first[run])).collect();
    }
    // The total does not tell whether the favoured classes hold the link, so they get a group.
    let least = classes.iter().map(Class::reserve).min();
    let (favoured, rest): (Vec<usize>, Vec<usize>) =
        slowest_first.iter().partition(|&&k| Some(classes[k].reserve()) == least);
    vec![group(&favoured), group(&rest)]
}
