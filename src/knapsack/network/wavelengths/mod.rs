//! One link with several wavelengths, as an approximation: equations 11 and 12.
//!
//! Each wavelength's occupancy is a [`walk`], and so is their sum. The walks need to know how often a
//! request finds room, and where it goes. That comes from a joint distribution with one factor for each
//! wavelength and one for the sum, which are fitted to the walks in turn.

mod walk;

use super::distribution::{Fate, LinkDistribution};
use super::part::Pipe;
use super::product::Multiplier;
use super::{Placement, Wide};
use crate::Result;
use crate::error::{copied, filled};
use crate::knapsack::table::sum;
use walk::Walk;

/// The walks cost the square of the largest size, so above this many units all sizes are rounded.
const MOST_SIZE: usize = 96;
/// A factor or a fitted load moves this part of the way in each round. Whole steps overshoot.
const STRIDE: f64 = 0.7;
/// Errors are small if a wavelength holds this many of the largest size, no size is more than so many
/// times the next, and no blocking is below this.
const FEW_LARGEST: usize = 5;
const MOST_GAP: usize = 5;
const LEAST_MEASURED: f64 = 1e-4;
/// A product makes this many multiplications in the time that a recursion makes one.
const SIDE_BY_SIDE: f64 = 10.0;
/// Gauss and Legendre's points and weights on 0 to 1. Four are exact for up to eight wavelengths.
const FOUR_POINTS: [(f64, f64); 4] = [
    (0.069_431_844_202_973_71, 0.173_927_422_568_726_93),
    (0.330_009_478_207_571_87, 0.326_072_577_431_273_07),
    (0.669_990_521_792_428_1, 0.326_072_577_431_273_07),
    (0.930_568_155_797_026_3, 0.173_927_422_568_726_93),
];
const EXACT_FOR: usize = 8;

pub(super) struct Wavelengths {
    /// The pipe's units in one of its own.
    step: usize,
    capacities: Vec<usize>,
    placement: Placement,
    sizes: Vec<usize>,
    /// How many of its own requests stand for one of the pipe's.
    multiples: Vec<f64>,
    /// h: each wavelength's factor. There are none before the first round.
    factors: Vec<Vec<Wide>>,
    walks: Vec<Walk>,
    walk_of_sum: Walk,
    distribution_of_sum: Vec<Wide>,
    multiplier: Multiplier,
}

impl Wavelengths {
    pub fn new(pipe: &Pipe) -> Self {
        let step = pipe.largest_size().div_ceil(MOST_SIZE);
        let sizes: Vec<usize> = pipe.sizes.iter().map(|size| (size / step).max(1)).collect();
        // Each wavelength keeps its number of the largest requests, and what is left beside them.
        let (largest, rounded) = (pipe.largest_size(), pipe.largest_size() / step);
        let round = |&capacity: &usize| {
            capacity / largest * rounded + (capacity % largest / step).min(rounded - 1)
        };
        let capacities: Vec<usize> = pipe.capacities.iter().map(round).collect();
        let multiple =
            |(&given, &size): (&usize, &usize)| (given * rounded) as f64 / (size * largest) as f64;
        Self {
            step,
            placement: pipe.placement,
            multiples: pipe.sizes.iter().zip(&sizes).map(multiple).collect(),
            sizes,
            factors: Vec::new(),
            walks: capacities.iter().copied().map(Walk::new).collect(),
            walk_of_sum: Walk::new(
                capacities.iter().fold(0, |sum, &capacity| sum.saturating_add(capacity)),
            ),
            capacities,
            distribution_of_sum: Vec::new(),
            multiplier: Multiplier::default(),
        }
    }

    /// Why it is outside the range where its errors are small, if it is.
    pub fn doubt(&self, least_blocking: f64) -> Option<&'static str> {
        let largest = self.sizes.last()?;
        if self.step > 1 {
            Some(
                "has rounded the rates on this link's wavelengths, since their common divisor is small",
            )
        } else if self.capacities.iter().any(|&capacity| capacity < FEW_LARGEST * largest) {
            Some("is rough where a wavelength holds only a few of the largest circuits")
        } else if self.sizes.windows(2).any(|pair| pair[1] > MOST_GAP * pair[0]) {
            Some("is rough on wavelengths whose circuits differ so much in size")
        } else if least_blocking < LEAST_MEASURED {
            Some("gives only the order of magnitude of a blocking below 0.01% on wavelengths")
        } else {
            None
        }
    }

    /// That of its products, on the scale of [`work`](Self::work).
    pub fn work_so_far(&self) -> f64 {
        self.multiplier.work as f64 / SIDE_BY_SIDE
    }

    /// The multiplications of one round, about.
    pub fn work(&self) -> f64 {
        let (units, classes) = (
            self.capacities.iter().map(|&capacity| capacity as f64).sum::<f64>(),
            self.sizes.len() as f64,
        );
        let products = match self.placement {
            Placement::FirstFit => 1.0,
            Placement::Random => FOUR_POINTS.len() as f64,
        };
        let largest = self.sizes.last().map_or(1.0, |&size| size as f64);
        units * (classes * products * units / SIDE_BY_SIDE + 2.0 * largest * largest)
    }

    /// The last round's.
    pub fn distribution(&self, lacks: Vec<f64>) -> Result<LinkDistribution> {
        Ok(LinkDistribution {
            step: self.step,
            ..LinkDistribution::new(&self.distribution_of_sum, lacks)?
        })
    }

    /// Makes one round of the fit with these `erlangs` offered, and returns what then becomes of each size.
    /// A `stride` below 1 shortens its steps.
    pub fn improve(&mut self, erlangs: &[f64], stride: f64) -> Result<Vec<Fate>> {
        let erlangs: Vec<f64> =
            erlangs.iter().zip(&self.multiples).map(|(erlangs, times)| erlangs * times).collect();
        let even: Vec<f64> =
            erlangs.iter().map(|erlangs| erlangs / self.capacities.len() as f64).collect();
        if self.factors.is_empty() {
            let alone = |&capacity: &usize| {
                super::distribution::weights(
                    capacity,
                    self.sizes.iter().copied().zip(even.iter().copied()),
                )
            };
            self.factors = self.capacities.iter().map(alone).collect::<Result<_>>()?;
        }

        let stride = stride * STRIDE;
        // Equation 11.
        let factors = self.factors.clone();
        let all = self.product(&factors)?;
        let (mut full, mut admitted) = (Vec::new(), Vec::new());
        for (class, &offered) in erlangs.iter().enumerate() {
            let without_room = ratios(&self.product(&self.marked(class, 0.0))?, &all)?;
            let rates =
                without_room.iter().map(|&share| Wide::new(offered) * Wide::one().minus(share));
            admitted.push(rates.collect::<Vec<_>>());
            full.push(without_room);
        }
        self.distribution_of_sum =
            self.walk_of_sum.distribution(&self.sizes, &erlangs, &admitted)?;
        let of_sum = ratios(&self.distribution_of_sum, &all)?;
        let fate = |full: &Vec<Wide>| {
            let each = || self.distribution_of_sum.iter().copied().zip(full.iter().copied());
            Fate::new(
                Wide::dot(each()),
                Wide::dot(each().map(|(weight, share)| (weight, Wide::one().minus(share)))),
            )
        };
        let fates = full.iter().map(fate).collect();

        let others = self.beside_each(&factors, &factors, &of_sum)?;
        let mut admitted = vec![Vec::new(); factors.len()];
        for (class, &offered) in erlangs.iter().enumerate() {
            for ((own, chosen), others) in
                admitted.iter_mut().zip(self.chosen(class, &of_sum)?).zip(&others)
            {
                own.push(
                    ratios(&chosen, others)?
                        .into_iter()
                        .map(|share| Wide::new(offered) * share)
                        .collect(),
                );
            }
        }
        for (((factor, walk), admitted), others) in
            self.factors.iter_mut().zip(&mut self.walks).zip(&admitted).zip(&others)
        {
            let wanted = ratios(&walk.distribution(&self.sizes, &even, admitted)?, others)?;
            for (own, wanted) in factor.iter_mut().zip(wanted) {
                let is_between = !own.is_zero() && !wanted.is_zero();
                *own = if is_between {
                    *own * Wide::exp(stride * (wanted / *own).ln())
                } else {
                    wanted
                };
            }
            let total = sum(factor);
            factor.iter_mut().for_each(|value| *value = *value / total);
        }
        Ok(fates)
    }

    /// The factors, times `mark` wherever a wavelength has room for this `class`.
    fn marked(&self, class: usize, mark: f64) -> Vec<Vec<Wide>> {
        let mut factors = self.factors.clone();
        for factor in &mut factors {
            let with_room = factor.len().saturating_sub(self.sizes[class]);
            factor[..with_room].iter_mut().for_each(|weight| *weight = *weight * Wide::new(mark));
        }
        factors
    }

    /// Equation 12: for each wavelength and occupancy, the weight of the others' states with which it
    /// would get a request of this `class`.
    fn chosen(&mut self, class: usize, of_sum: &[Wide]) -> Result<Vec<Vec<Wide>>> {
        match self.placement {
            Placement::FirstFit => {
                self.beside_each(&self.marked(class, 0.0), &self.factors.clone(), of_sum)
            }
            // One in 1 + n is the integral of tⁿ. With many wavelengths, t = u^power keeps the points near 1.
            Placement::Random => {
                let power = (EXACT_FOR as f64 / self.capacities.len() as f64).min(1.0);
                let mut all: Vec<Vec<Wide>> =
                    self.factors.iter().map(|factors| vec![Wide::zero(); factors.len()]).collect();
                for (point, weight) in FOUR_POINTS {
                    let marked = self.marked(class, point.powf(power));
                    let weight = Wide::new(weight * power * point.powf(power - 1.0));
                    let parts = self.beside_each(&marked, &marked, of_sum)?;
                    let each = all.iter_mut().flatten().zip(parts.into_iter().flatten());
                    each.for_each(|(sum, part)| *sum += weight * part);
                }
                Ok(all)
            }
        }
    }

    fn convolve(&mut self, a: &[Wide], b: &[Wide]) -> Result<Vec<Wide>> {
        Ok(self.multiplier.convolve(a, b, 0..a.len() + b.len() - 1, u64::MAX)?.unwrap_or_default())
    }

    fn correlate(&mut self, a: &[Wide], b: &[Wide]) -> Result<Vec<Wide>> {
        Ok(self.multiplier.correlate(a, b, b.len() + 1 - a.len(), u64::MAX)?.unwrap_or_default())
    }

    /// The weight of each sum, without its own factor.
    fn product(&mut self, factors: &[Vec<Wide>]) -> Result<Vec<Wide>> {
        factors
            .iter()
            .try_fold(vec![Wide::one()], |product, factor| self.convolve(&product, factor))
    }

    /// For each wavelength and occupancy, the weight of all the rest: the `lower` wavelengths, the
    /// `higher` ones and the factor `of_sum`.
    fn beside_each(
        &mut self,
        lower: &[Vec<Wide>],
        higher: &[Vec<Wide>],
        of_sum: &[Wide],
    ) -> Result<Vec<Vec<Wide>>> {
        let mut below = vec![vec![Wide::one()]];
        for (at, factor) in lower[..lower.len() - 1].iter().enumerate() {
            below.push(self.convolve(&below[at], factor)?);
        }
        let (mut above, mut all) = (copied(of_sum)?, Vec::new());
        for (below, factor) in below.iter().zip(higher).rev() {
            all.push(self.correlate(below, &above)?);
            above = self.correlate(factor, &above)?;
        }
        all.reverse();
        Ok(all)
    }
}

/// Each is 0 where the `bottom` is.
fn ratios(top: &[Wide], bottom: &[Wide]) -> Result<Vec<Wide>> {
    let mut all = filled(top.len(), Wide::zero())?;
    for ((ratio, &top), &bottom) in
        all.iter_mut().zip(top).zip(bottom).filter(|(_, bottom)| !bottom.is_zero())
    {
        *ratio = top / bottom;
    }
    Ok(all)
}
