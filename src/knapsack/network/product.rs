//! The convolution of two lists of weights, with each sum right to its last digits: equation 6.
//!
//! Weights span far more than a float's range, but the terms that matter to some neighbouring sums do
//! not. Both lists are tilted so that those terms are near 1, and are then multiplied as plain floats.
//! A sum that this cannot vouch for is worked out term by term.

use std::ops::Range;

use multiversion::multiversion;

use super::Wide;
use crate::Result;
use crate::error::{filled, refill, reserve};
use crate::knapsack::convolution::{first_that_is_not, make_concave};

/// The sums that share a tilt, and those of them that are added side by side.
const BLOCK: usize = 128;
const LANES: usize = 32;
/// With a shorter list, tilting costs more than it saves.
const FEW_TERMS: usize = 8;
/// Terms are taken down to e to this power below the largest bound.
const DEPTH: f64 = 70.0;
/// A sum holds if the first term that was left out is e to this power below it.
const NEGLIGIBLE_BELOW: f64 = 45.0;
/// A smaller tilted weight counts as 0, so that no product is subnormal. A sum must lie far above that.
const LEAST_WEIGHT: f64 = 1e-150;
const LEAST_SUM: f64 = 1e-125;
/// A term in wide floats costs about as much as this many in plain ones.
const WIDE_COST: usize = 20;

/// Counts the work of its products, in multiplications of plain floats.
#[derive(Default)]
pub(super) struct Multiplier {
    pub work: u64,
    /// The first list's tilted weights from the last one back, and the second one's in order.
    tilted: [Vec<f64>; 2],
}

/// A list from its first weight above 0 to its last.
struct Trimmed<'a> {
    first: usize,
    weights: &'a [Wide],
    /// The least concave function above their logarithms.
    roof: Vec<f64>,
}

impl<'a> Trimmed<'a> {
    fn new(weights: &'a [Wide]) -> Option<Self> {
        let first = weights.iter().position(|weight| !weight.is_zero())?;
        let last = weights.iter().rposition(|weight| !weight.is_zero())?;
        Some(Self { first, weights: &weights[first..=last], roof: Vec::new() })
    }

    fn add_roof(&mut self) -> Result<()> {
        reserve(&mut self.roof, self.weights.len())?;
        self.roof.extend(self.weights.iter().map(|weight| weight.ln()));
        make_concave(&mut self.roof)
    }

    /// The roof's slopes before and after this place, where it has them.
    fn slopes(&self, at: usize) -> [Option<f64>; 2] {
        let rise = |from: usize| Some(self.roof.get(from + 1)? - self.roof[from]);
        [at.checked_sub(1).and_then(rise), rise(at)]
    }
}

/// Sum n has the terms `a[i] × b[n − i]`.
struct Terms<'a> {
    a: Trimmed<'a>,
    b: Trimmed<'a>,
}

impl Terms<'_> {
    fn all(&self, sum: usize) -> Range<usize> {
        (sum + 1).saturating_sub(self.b.weights.len())..self.a.weights.len().min(sum + 1)
    }

    /// No term's logarithm is larger. It is concave in `term`.
    fn bound(&self, sum: usize, term: usize) -> f64 {
        match self.all(sum).contains(&term) {
            true => self.a.roof[term] + self.b.roof[sum - term],
            false => f64::NEG_INFINITY,
        }
    }

    fn peak(&self, sum: usize) -> usize {
        let Range { start, end } = self.all(sum);
        first_that_is_not(start..end - 1, |term| self.bound(sum, term + 1) > self.bound(sum, term))
    }

    fn near_peak(&self, sum: usize) -> Range<usize> {
        let (Range { start, end }, peak) = (self.all(sum), self.peak(sum));
        let least = self.bound(sum, peak) - DEPTH;
        first_that_is_not(start..peak, |term| self.bound(sum, term) < least)
            ..first_that_is_not(peak..end, |term| self.bound(sum, term) >= least)
    }

    fn whole(&self, sum: usize, work: &mut u64) -> Wide {
        let terms = self.all(sum);
        *work += (WIDE_COST * terms.len()) as u64;
        let others = self.b.weights[sum + 1 - terms.end..=sum - terms.start].iter().rev();
        Wide::dot(self.a.weights[terms].iter().copied().zip(others.copied()))
    }
}

impl Multiplier {
    /// The sums of `a[i] × b[n − i]`, for each n that is `wanted`. There are none if the work passes `most`.
    pub fn convolve(
        &mut self,
        a: &[Wide],
        b: &[Wide],
        wanted: Range<usize>,
        most: u64,
    ) -> Result<Option<Vec<Wide>>> {
        let mut all = filled(wanted.len(), Wide::zero())?;
        let Some((a, b)) = Trimmed::new(a).zip(Trimmed::new(b)) else { return Ok(Some(all)) };
        let (shift, lens) = (a.first + b.first, [a.weights.len(), b.weights.len()]);
        let (start, end) = (wanted.start.max(shift), wanted.end.min(shift + lens[0] + lens[1] - 1));
        if start >= end {
            return Ok(Some(all));
        }
        let (mut terms, is_short) =
            (Terms { a, b }, lens[0].min(lens[1]).min(end - start) <= FEW_TERMS);
        if !is_short {
            terms.a.add_roof()?;
            terms.b.add_roof()?;
        }
        let blocks = all[start - wanted.start..end - wanted.start].chunks_mut(BLOCK);
        for (sums, first) in blocks.zip((start - shift..).step_by(BLOCK)) {
            if is_short {
                (first..).zip(sums).for_each(|(sum, out)| *out = terms.whole(sum, &mut self.work));
            } else {
                self.add_block(&terms, first, sums)?;
            }
            if self.work > most {
                return Ok(None);
            }
        }
        Ok(Some(all))
    }

    /// The sums of `a[i] × b[n + i]`, for n below `len`.
    pub fn correlate(
        &mut self,
        a: &[Wide],
        b: &[Wide],
        len: usize,
        most: u64,
    ) -> Result<Option<Vec<Wide>>> {
        let mut reversed = Vec::new();
        reserve(&mut reversed, a.len())?;
        reversed.extend(a.iter().rev());
        self.convolve(&reversed, b, a.len() - 1..a.len() - 1 + len, most)
    }

    /// Fills the `sums` from the `first` on.
    fn add_block(&mut self, terms: &Terms<'_>, first: usize, sums: &mut [Wide]) -> Result<()> {
        let (Terms { a, b }, last) = (terms, first + sums.len() - 1);
        let ends = [first, last].map(|sum| terms.near_peak(sum));
        let taken = ends[0].start.min(ends[1].start)..ends[0].end.max(ends[1].end);

        // At the middle sum's peak both roofs have one slope, which the tilt takes away.
        let middle = first.midpoint(last);
        let peak = terms.peak(middle);
        let ([a_before, a_after], [b_before, b_after]) = (a.slopes(peak), b.slopes(middle - peak));
        let steepest = a_before.into_iter().chain(b_before).reduce(f64::min);
        let slope = a_after.into_iter().chain(b_after).reduce(f64::max).or(steepest).unwrap_or(0.0);
        let step = Wide::exp(-slope);
        let tilt = |list: &Trimmed<'_>, top: usize, at: usize| {
            Wide::exp(-list.roof[top] - slope * (at as f64 - top as f64))
        };
        let plain =
            |weight: Wide| Some(weight.get()).filter(|&plain| plain >= LEAST_WEIGHT).unwrap_or(0.0);

        let [own, others] = &mut self.tilted;
        refill(own, taken.len(), 0.0)?;
        let first_tilt = tilt(a, peak, taken.start);
        let mut factor = first_tilt;
        for (tilted, &weight) in own.iter_mut().rev().zip(&a.weights[taken.clone()]) {
            (*tilted, factor) = (plain(weight * factor), factor * step);
        }

        // `others[t]` is for the place `first + 1 − taken.end + t` of b, which may lie outside it.
        refill(others, taken.len() + BLOCK, 0.0)?;
        let (lowest, mut undo) = ((first + 1).saturating_sub(taken.end), [Wide::one(); BLOCK]);
        factor = tilt(b, middle - peak, lowest);
        for at in lowest..=last - taken.start {
            let place = at + taken.end - 1 - first;
            others[place] = b.weights.get(at).map_or(0.0, |&weight| plain(weight * factor));
            if let Some(sum) = (place + 1).checked_sub(taken.len()) {
                undo[sum] = first_tilt * factor;
            }
            factor = factor * step;
        }

        let mut plain_sums = [0.0; BLOCK];
        multiply(own, others, &mut plain_sums[..sums.len().next_multiple_of(LANES)]);
        self.work += (taken.len() * (sums.len() + 2 * WIDE_COST)) as u64;
        for (((sum, out), plain), undo) in (first..).zip(sums).zip(plain_sums).zip(undo) {
            let left_out =
                terms.bound(sum, taken.start.wrapping_sub(1)).max(terms.bound(sum, taken.end));
            let found = (LEAST_SUM..f64::MAX).contains(&plain).then(|| Wide::new(plain) / undo);
            *out = match found {
                Some(found)
                    if left_out.is_infinite() || found.ln() > left_out + NEGLIGIBLE_BELOW =>
                {
                    found
                }
                _ => terms.whole(sum, &mut self.work),
            };
        }
        Ok(())
    }
}

/// `sums[k] = Σ own[i] × others[i + k]`. Each sum adds its terms in order, so all processors give the same bits.
#[multiversion(targets("x86_64+avx512f+avx512vl+avx512dq+avx512bw", "x86_64+avx2"))]
fn multiply(own: &[f64], others: &[f64], sums: &mut [f64]) {
    for (lanes, first) in sums.chunks_exact_mut(LANES).zip((0..).step_by(LANES)) {
        let mut running = [0.0; LANES];
        for (weight, window) in own.iter().zip(others[first..].windows(LANES)) {
            running.iter_mut().zip(window).for_each(|(sum, other)| *sum += weight * other);
        }
        lanes.copy_from_slice(&running);
    }
}

#[cfg(test)]
mod tests {
    use super::super::distribution::weights;
    use super::*;

    #[test]
    fn each_sum_is_that_of_all_its_terms() {
        let bumps = |at: u32| Wide::exp(-(f64::from(at % 300) - 150.0).powi(2) / 40.0);
        let mut lists =
            vec![(0..900).map(bumps).collect(), vec![Wide::zero(); 40], vec![Wide::one(); 300]];
        for (capacity, classes) in [
            (700, [(1, 110.0), (12, 30.0)]),
            (500, [(1, 1e-40), (7, 1e-3)]),
            (400, [(2, 1e200), (4, 3.0)]),
            (600, [(97, 2.0), (101, 1.0)]),
            (20, [(1, 1e-300), (3, 1e300)]),
        ] {
            lists.push(weights(capacity, classes).unwrap());
        }
        for (a, b) in lists.iter().flat_map(|a| lists.iter().map(move |b| (a, b))) {
            let wanted = 5..a.len() + b.len() + 3;
            let found =
                Multiplier::default().convolve(a, b, wanted.clone(), u64::MAX).unwrap().unwrap();
            for (sum, found) in wanted.zip(found) {
                let term =
                    |(at, &weight): (usize, &Wide)| Some(weight * *b.get(sum.checked_sub(at)?)?);
                let whole: Wide = a.iter().enumerate().filter_map(term).sum();
                assert!(found == whole || ((found / whole).get() - 1.0).abs() < 1e-12, "{sum}");
            }
        }
    }
}
