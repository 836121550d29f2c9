//! Corrects the reduced-load approximation by solving pairs of links exactly: equations 9 and 10.
//!
//! Links that share traffic are not independent. Each smooths what the other sees, and they tend to be
//! full together. A pair at the loads that all further links let through shows by how much.

use super::distribution::Fate;
use super::part::{Flow, Part, Pipe};
use super::reduced_load::{Thinned, fates, reaching, rough};
use crate::error::reserve;
use crate::knapsack::{Class, Knapsack, Workspace};
use crate::{Diagnostic, Result};

/// The units × sizes of all pairs: a few seconds.
const MOST_WORK: f64 = 1e9;
/// A pair whose states have less weight than this is too overloaded for plain floats, and for the correction to matter.
const LEAST_WEIGHT: f64 = 1e-200;
/// The shared traffic is followed to this many of its deviations above its mean, and as many of its largest size.
const SHARED_DEVIATIONS: f64 = 12.0;
/// Errors were measured where the pairs change a route's blocking by no more than this factor.
const MOST_CORRECTION: f64 = 1.4;
/// A smaller blocking is not judged.
const LEAST_JUDGED: f64 = 1e-4;

pub(super) struct Corrected {
    pub flows: Vec<Fate>,
    /// For each pipe and size: the share of time that it has no room.
    pub lacks: Vec<Vec<f64>>,
}

/// A pipe's bond with a later one.
struct Bond {
    other: usize,
    /// The correlation of their loads.
    strength: f64,
    /// For each size of the first: the covariance of their having no room, over the geometric mean of those probabilities.
    overlaps: Vec<f64>,
}

/// A share as refused over admitted. A correction multiplies this, which keeps the share below 1.
fn odds(fate: Fate) -> f64 {
    fate.refused / fate.admitted
}

pub(super) fn correct(
    part: &Part,
    pipes: &[Thinned],
    found: &mut Vec<Diagnostic>,
) -> Result<Corrected> {
    let mut solver = PairSolver::default();
    let mut alone = Vec::new();
    for (pipe, own) in part.pipes.iter().zip(pipes) {
        // In a pair, a link's wavelengths count as one.
        let mut pooled =
            Knapsack::new(pipe.capacity(), pipe.sizes.iter().map(|&size| Class::new(size, 0.0)))?;
        alone.push(fates(&mut pooled, &own.erlangs, &mut solver.workspace)?);
    }
    let mut factors: Vec<Vec<f64>> = alone.iter().map(|fates| vec![1.0; fates.len()]).collect();
    let (mut bonds, mut work): (Vec<Vec<Bond>>, f64) =
        (pipes.iter().map(|_| Vec::new()).collect(), 0.0);
    for first in (0..pipes.len()).filter(|&first| !pipes[first].is_redundant) {
        for (second, shared) in shared_loads(part, pipes, first) {
            let both = [first, second];
            work += both
                .map(|at| (part.pipes[at].capacity() * part.pipes[at].sizes.len()) as f64)
                .iter()
                .sum::<f64>();
            if work > MOST_WORK {
                found.push(rough(
                    &part.pipes[first],
                    "had no time to solve all pairs of links that share routes",
                ));
                break;
            }
            let Some(pair) = solver.solve(both.map(|at| (&part.pipes[at], &pipes[at])), &shared)?
            else {
                continue;
            };
            // Equation 9.
            for (at, in_pair) in both.into_iter().zip(pair.fates) {
                for ((factor, &alone), in_pair) in
                    factors[at].iter_mut().zip(&alone[at]).zip(in_pair)
                {
                    *factor *= Some(odds(in_pair) / odds(alone))
                        .filter(|ratio| ratio.is_finite())
                        .unwrap_or(1.0);
                }
            }
            bonds[first].push(Bond {
                other: second,
                strength: pair.strength,
                overlaps: pair.overlaps,
            });
        }
        if work > MOST_WORK {
            break;
        }
    }

    let corrected = |(own, factors): (&Thinned, &Vec<f64>)| -> Vec<Fate> {
        let each = |(&fate, &factor): (&Fate, &f64)| match fate.refused * factor + fate.admitted {
            total if total > 0.0 && total.is_finite() => {
                Fate { refused: fate.refused * factor / total, admitted: fate.admitted / total }
            }
            _ => fate,
        };
        own.fates.iter().zip(factors).map(each).collect()
    };
    let links: Vec<Vec<Fate>> = pipes.iter().zip(&factors).map(corrected).collect();
    let flows: Vec<Fate> =
        part.flows.iter().map(|flow| of_flow(flow, pipes, &links, &bonds)).collect();
    found.extend(large_correction(part, pipes, &flows));
    Ok(Corrected {
        flows,
        lacks: links.iter().map(|fates| fates.iter().map(|fate| fate.refused).collect()).collect(),
    })
}

/// What the pairs leave out grows with what they put right.
fn large_correction(part: &Part, pipes: &[Thinned], corrected: &[Fate]) -> Option<Diagnostic> {
    let factor = |(flow, fate): (&Flow, &Fate)| {
        let plain =
            1.0 - flow.hops.iter().map(|hop| pipes[hop.pipe].passes(hop.class)).product::<f64>();
        let is_judged = plain.max(fate.refused) > LEAST_JUDGED && flow.hops.len() > 1;
        if is_judged { (plain / fate.refused).max(fate.refused / plain) } else { 1.0 }
    };
    let factors = part.flows.iter().zip(corrected).map(factor);
    let (worst, factor) = factors.enumerate().max_by(|a, b| a.1.total_cmp(&b.1))?;
    let (flow, cause) =
        (&part.flows[worst], "is rough where links share most of their traffic, as this one does");
    let tightest = flow
        .hops
        .iter()
        .min_by(|a, b| pipes[a.pipe].passes(a.class).total_cmp(&pipes[b.pipe].passes(b.class)))?;
    (factor > MOST_CORRECTION).then(|| rough(&part.pipes[tightest.pipe], cause))
}

/// For each later pipe that shares flows with the `first`: their load that all further pipes let
/// through, by the first one's sizes.
fn shared_loads(part: &Part, pipes: &[Thinned], first: usize) -> Vec<(usize, Vec<f64>)> {
    let mut all: Vec<(usize, Vec<f64>)> = Vec::new();
    for &(flow, class) in &part.pipes[first].users {
        let load = reaching(part, pipes, flow, first);
        let later = part.flows[flow]
            .hops
            .iter()
            .filter(|hop| hop.pipe > first && !pipes[hop.pipe].is_redundant);
        for hop in later.filter(|_| load > 0.0) {
            let place =
                all.binary_search_by_key(&hop.pipe, |&(other, _)| other).unwrap_or_else(|place| {
                    all.insert(place, (hop.pipe, vec![0.0; part.pipes[first].sizes.len()]));
                    place
                });
            all[place].1[class] += load / pipes[hop.pipe].passes(hop.class);
        }
    }
    all
}

/// Equation 10. Each hop is bound to the one that it has most in common with, among those taken before it.
fn of_flow(flow: &Flow, pipes: &[Thinned], links: &[Vec<Fate>], bonds: &[Vec<Bond>]) -> Fate {
    let hops: Vec<_> = flow.hops.iter().filter(|hop| !pipes[hop.pipe].is_redundant).collect();
    let fate = |at: usize| links[hops[at].pipe][hops[at].class];
    let bond = |a: usize, b: usize| {
        let (first, second) = (hops[a.min(b)], hops[a.max(b)]);
        let own = &bonds[first.pipe];
        let bond = &own[own.binary_search_by_key(&second.pipe, |bond| bond.other).ok()?];
        Some((
            bond.strength,
            bond.overlaps[first.class] * (fate(a).refused * fate(b).refused).sqrt(),
        ))
    };
    let (mut all, mut last) = (fate(0), 0);
    // For each hop that is left: its strongest bond so far, with the covariance and the hop at its other end.
    let mut left: Vec<(usize, f64, f64, usize)> =
        (1..hops.len()).map(|at| (at, 0.0, 0.0, 0)).collect();
    while !left.is_empty() {
        for (at, strength, covariance, partner) in &mut left {
            if let Some(stronger) = bond(last, *at).filter(|bond| bond.0 > *strength) {
                ((*strength, *covariance), *partner) = (stronger, last);
            }
        }
        let next = (0..left.len()).max_by(|&a, &b| left[a].1.total_cmp(&left[b].1)).unwrap_or(0);
        let (at, _, covariance, partner) = left.swap_remove(next);
        // What the hop refuses while its partner has room.
        let (own, shift) = (fate(at), covariance / fate(partner).admitted.max(f64::MIN_POSITIVE));
        let shift = shift.clamp(-own.admitted, own.refused);
        let (refused, admitted) =
            (all.admitted * (own.refused - shift), all.admitted * (own.admitted + shift));
        (all, last) = (Fate { refused: (all.refused + refused).min(1.0), admitted }, at);
    }
    all
}

struct Pair {
    /// For each pipe and size.
    fates: [Vec<Fate>; 2],
    strength: f64,
    overlaps: Vec<f64>,
}

/// The distribution of what one pipe of a pair carries for itself, summed from either end.
#[derive(Default)]
struct Sums {
    /// `below[x]` is the probability of under x units, and `above[x]` that of x or more.
    below: Vec<f64>,
    above: Vec<f64>,
}

impl Sums {
    /// The probabilities that it leaves under `size` of this much `room`, and that it leaves more.
    #[inline]
    fn split(&self, room: usize, size: usize) -> [f64; 2] {
        let (end, start) = (room + 1, (room + 1).saturating_sub(size));
        // The difference of the smaller sums keeps its digits.
        let tight = match self.below[end] < self.above[start] {
            true => self.below[end] - self.below[start],
            false => self.above[start] - self.above[end],
        };
        [tight, self.below[start]]
    }
}

#[derive(Default)]
struct PairSolver {
    workspace: Workspace,
    own: [Sums; 2],
}

impl PairSolver {
    fn distribution(
        &mut self,
        capacity: usize,
        sizes: &[usize],
        erlangs: &[f64],
    ) -> Result<&[f64]> {
        let classes = sizes.iter().zip(erlangs).map(|(&size, &erlangs)| Class::new(size, erlangs));
        Ok(Knapsack::new(capacity, classes)?.occupancy_in(&mut self.workspace)?.probabilities())
    }

    /// The `shared` loads are by the first pipe's sizes.
    fn solve(&mut self, both: [(&Pipe, &Thinned); 2], shared: &[f64]) -> Result<Option<Pair>> {
        let (sizes, capacities) = (&both[0].0.sizes, both.map(|(pipe, _)| pipe.capacity()));
        for side in 0..2 {
            let ((pipe, own), (other_pipe, other)) = (both[side], both[1 - side]);
            let only_own = |(size, erlangs): (&usize, &f64)| {
                let places =
                    sizes.binary_search(size).ok().zip(other_pipe.sizes.binary_search(size).ok());
                (erlangs - places.map_or(0.0, |(first, at)| shared[first] * other.passes(at)))
                    .max(0.0)
            };
            let erlangs: Vec<f64> = pipe.sizes.iter().zip(&own.erlangs).map(only_own).collect();
            let Sums { mut below, mut above } = std::mem::take(&mut self.own[side]);
            let distribution = self.distribution(capacities[side], &pipe.sizes, &erlangs)?;
            running_sums(&mut below, distribution.iter())?;
            running_sums(&mut above, distribution.iter().rev())?;
            above.reverse();
            self.own[side] = Sums { below, above };
        }
        let moment = |sizes: &[usize], erlangs: &[f64], power: i32| -> f64 {
            sizes
                .iter()
                .zip(erlangs)
                .map(|(&size, erlangs)| erlangs * (size as f64).powi(power))
                .sum()
        };
        let (variance, largest) = (moment(sizes, shared, 2), both[0].0.largest_size() as f64);
        let reach = moment(sizes, shared, 1) + SHARED_DEVIATIONS * (variance.sqrt() + largest);
        let reach = (reach as usize).min(capacities[0]).min(capacities[1]);
        let mut distribution: Vec<f64> = Vec::new();
        reserve(&mut distribution, reach + 1)?;
        distribution.extend(self.distribution(reach, sizes, shared)?);

        // The weights with which neither, the second alone, the first alone or both have room for these sizes.
        let weights = |sizes: [usize; 2]| {
            let mut sums = [0.0; 4];
            for (held, share) in distribution.iter().enumerate() {
                let [first, second] =
                    [0, 1].map(|side| self.own[side].split(capacities[side] - held, sizes[side]));
                (0..4).for_each(|case| sums[case] += share * first[case / 2] * second[case % 2]);
            }
            let total: f64 = sums.iter().sum();
            (total > LEAST_WEIGHT).then(|| sums.map(|sum| sum / total))
        };
        let (mut fates, mut overlaps) = ([Vec::new(), Vec::new()], Vec::new());
        let mut all_sizes: Vec<usize> = sizes.iter().chain(&both[1].0.sizes).copied().collect();
        all_sizes.sort_unstable();
        all_sizes.dedup();
        for size in all_sizes {
            let Some([neither, second_only, first_only, both_have]) = weights([size; 2]) else {
                return Ok(None);
            };
            let first = Fate { refused: neither + second_only, admitted: first_only + both_have };
            let second = Fate { refused: neither + first_only, admitted: second_only + both_have };
            if sizes.binary_search(&size).is_ok() {
                let covariance = neither * both_have - first_only * second_only;
                overlaps.push(
                    covariance / (first.refused * second.refused).sqrt().max(f64::MIN_POSITIVE),
                );
                fates[0].push(first);
            }
            fates[1].extend(both[1].0.sizes.binary_search(&size).map(|_| second));
        }
        let deviations =
            both.map(|(pipe, thinned)| moment(&pipe.sizes, &thinned.erlangs, 2).sqrt());
        Ok(Some(Pair { fates, strength: variance / deviations[0] / deviations[1], overlaps }))
    }
}

/// They start with 0.
fn running_sums<'a>(
    sums: &mut Vec<f64>,
    shares: impl ExactSizeIterator<Item = &'a f64>,
) -> Result<()> {
    reserve(sums, shares.len() + 1)?;
    let mut sum = 0.0;
    sums.push(sum);
    sums.extend(shares.map(|share| {
        sum += share;
        sum
    }));
    Ok(())
}
