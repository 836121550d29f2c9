//! The tuned form of `recursion`: plain floats under one scale for the whole window, for `L` load
//! vectors side by side.
//!
//! Values are held within `radix^±2.5` and coefficients within `radix^±1`, so no operation can
//! overflow or underflow, and a zero is a true zero. A lane that cannot keep to those bounds is
//! marked as failed, and the caller runs it through the plain recursion.

use std::array;

use num_traits::Float;

use super::recursion::{Layout, Tail, Term};
use super::wide::{Wide, float, radix};
use crate::Result;
use crate::error::refill;

/// A value in the window has a [`Wide`] exponent from `-REACH` to `REACH`.
const REACH: i64 = 2;

/// What a lane's plain floats stand for.
#[derive(Debug, Clone, Copy)]
struct Scale<F> {
    /// The window is in units of `radix^exponent`.
    exponent: i64,
    /// The sum before the window, while it is too large for those units. Nothing in the window can
    /// change it then, and infinity takes its place among the plain floats.
    outsize_sum: Wide<F>,
    failed: bool,
}

impl<F: Float> Scale<F> {
    #[inline(always)]
    fn sum(&self, plain: F) -> Wide<F> {
        if plain.is_finite() { Wide::scaled(plain, self.exponent) } else { self.outsize_sum }
    }
}

/// The memory of a run, and its result.
#[derive(Debug, Clone)]
pub(super) struct Kernel<F, const L: usize> {
    /// Each class's size b_k and weights a_k b_k, largest first.
    weights: Vec<(usize, [F; L])>,
    window: Window<F, L>,
}

#[derive(Debug, Clone)]
struct Window<F, const L: usize> {
    ring: Vec<[F; L]>,
    len: usize,
    /// The β of the newest value.
    occupied: usize,
    before: [F; L],
    scales: [Scale<F>; L],
}

impl<F: Float, const L: usize> Default for Kernel<F, L> {
    fn default() -> Self {
        let scales = [Scale { exponent: 0, outsize_sum: Wide::zero(), failed: false }; L];
        let before = [F::zero(); L];
        let window = Window { ring: Vec::new(), len: 0, occupied: 0, before, scales };
        Self { weights: Vec::new(), window }
    }
}

impl<F: Float, const L: usize> Kernel<F, L> {
    /// Runs to the layout's capacity on `erlangs(lane, class)`, and shows `record` each g(β) of
    /// lane 0 from β = 1 on, as a mantissa and an exponent.
    #[inline(always)]
    pub fn run(
        &mut self,
        layout: &Layout,
        erlangs: impl Fn(usize, usize) -> F,
        mut record: impl FnMut(F, i64),
    ) -> Result<()> {
        self.start(layout, erlangs)?;
        let (window, capacity) = (&mut self.window, layout.capacity);
        let mut reached = 0;
        loop {
            // A wide window needs a wide range, so it opens only for the values that are read.
            let opening = window.len < layout.window;
            let last = if opening {
                capacity.saturating_sub(layout.window)
            } else {
                layout.cuts().filter(|&cut| cut > reached).fold(capacity, usize::min)
            };
            // A copy of known length lets the compiler unroll the classes and keep them in registers.
            match self.weights[..] {
                [] => window.advance(&[], (1, [F::zero(); L]), last, &mut record),
                [a] => window.advance(&[], a, last, &mut record),
                [a, b] => window.advance(&[a], b, last, &mut record),
                [a, b, c] => window.advance(&[a, b], c, last, &mut record),
                [a, b, c, d] => window.advance(&[a, b, c], d, last, &mut record),
                [ref larger @ .., least] => window.advance(larger, least, last, &mut record),
            }
            if opening {
                window.open_to(layout.window);
            } else if last == capacity {
                return Ok(());
            }
            for (term, (_, weights)) in layout.terms.iter().zip(&mut self.weights) {
                if capacity - term.reserve == last {
                    *weights = [F::zero(); L];
                }
            }
            reached = last;
        }
    }

    #[inline(always)]
    fn start(&mut self, layout: &Layout, erlangs: impl Fn(usize, usize) -> F) -> Result<()> {
        let window = &mut self.window;
        refill(&mut window.ring, layout.ring_len(), [F::zero(); L])?;
        let largest = layout.terms.first().map_or(1, |term| term.size);
        (window.len, window.occupied, window.before) = (largest, 0, [F::zero(); L]);

        let least = float::<F>(layout.capacity) * radix::<F>().recip();
        let (mut total, mut failed) = ([F::zero(); L], [false; L]);
        self.weights.clear();
        for &Term { class, size, .. } in &layout.terms {
            let weights: [F; L] = array::from_fn(|lane| erlangs(lane, class) * float(size));
            for (lane, &weight) in weights.iter().enumerate() {
                total[lane] = total[lane] + weight;
                failed[lane] |= (weight > F::zero()) & (weight < least) | (total[lane] > radix());
            }
            self.weights.push((size, weights));
        }
        window.ring[0] = [F::one(); L];
        for (lane, failed) in failed.into_iter().enumerate() {
            window.scales[lane] = Scale { exponent: 0, outsize_sum: Wide::zero(), failed };
            if failed {
                window.ring[0][lane] = F::zero();
                self.weights.iter_mut().for_each(|(_, weights)| weights[lane] = F::zero());
            }
        }
        Ok(())
    }

    /// The result of a lane, unless it failed.
    #[inline(always)]
    pub fn lane(&self, lane: usize) -> Option<Lane<'_, F, L>> {
        (!self.window.scales[lane].failed).then_some(Lane { window: &self.window, lane })
    }
}

impl<F: Float, const L: usize> Window<F, L> {
    #[inline(always)]
    fn advance(
        &mut self,
        larger: &[(usize, [F; L])],
        smallest: (usize, [F; L]),
        last: usize,
        record: &mut impl FnMut(F, i64),
    ) {
        while self.occupied < last && self.scales.iter().any(|scale| !scale.failed) {
            // With a class of size 1, g(β − 1) stays in a register and skips the trip through memory.
            if L == 1 && smallest.0 == 1 {
                self.advance_in_range::<true>(larger, smallest, last, record);
            } else {
                self.advance_in_range::<false>(larger, smallest, last, record);
            }
            let newest = self.ring[self.slot(0)];
            for (lane, value) in newest.into_iter().enumerate() {
                if out_of_range(value) {
                    self.rescale(lane);
                }
            }
        }
    }

    /// The hot loop. It stops at `last`, or after the first value that is out of range.
    #[inline(always)]
    fn advance_in_range<const UNIT: bool>(
        &mut self,
        larger: &[(usize, [F; L])],
        (size, weight): (usize, [F; L]),
        last: usize,
        record: &mut impl FnMut(F, i64),
    ) {
        let mask = self.ring.len() - 1;
        let ring = &mut self.ring[..=mask];
        let (len, exponent) = (self.len, self.scales[0].exponent);
        let (mut occupied, mut before) = (self.occupied, self.before);
        let mut value = ring[occupied & mask];
        let mut divisor = float::<F>(occupied);
        while occupied < last {
            occupied += 1;
            divisor = divisor + F::one();
            // The division does not wait for earlier values, so it overlaps with them.
            let reciprocal = divisor.recip();
            // Adding to −0 changes no number, so the compiler can drop that addition.
            let mut sum = [F::neg_zero(); L];
            for (size, weight) in larger {
                let earlier = &ring[occupied.wrapping_sub(*size) & mask];
                for lane in 0..L {
                    sum[lane] = sum[lane] + weight[lane] * earlier[lane];
                }
            }
            let nearest = if UNIT { value } else { ring[occupied.wrapping_sub(size) & mask] };
            let leaving = ring[occupied.wrapping_sub(len) & mask];
            let mut stop = false;
            for lane in 0..L {
                value[lane] = sum[lane] * reciprocal + weight[lane] * reciprocal * nearest[lane];
                before[lane] = before[lane] + leaving[lane];
                stop |= L > 1 && out_of_range(value[lane]);
            }
            ring[occupied & mask] = value;
            record(value[0], exponent);
            if stop || L == 1 && !in_range(value[0]) && is_positive(value[0]) {
                break;
            }
        }
        (self.occupied, self.before) = (occupied, before);
    }

    #[inline(always)]
    fn slot(&self, age: usize) -> usize {
        self.occupied.wrapping_sub(age) & (self.ring.len() - 1)
    }

    /// Lengthens the window. What had left it is already in the sum, and must not be added again.
    fn open_to(&mut self, len: usize) {
        for age in self.len..len {
            let slot = self.slot(age);
            self.ring[slot] = [F::zero(); L];
        }
        self.len = len;
    }

    /// Moves a lane's scale as far as it can go in the direction that the values are heading.
    #[cold]
    fn rescale(&mut self, lane: usize) {
        let scale = self.scales[lane];
        let sum = scale.sum(self.before[lane]);
        let values = (0..self.len).map(|age| self.ring[self.slot(age)][lane]);
        let (least, most) = values
            .filter(|value| !value.is_zero())
            .fold((F::max_value(), F::zero()), |(least, most), v| (least.min(v), most.max(v)));
        let highest = Wide::scaled(most, scale.exponent).exponent();
        let mut lowest = Wide::scaled(least, scale.exponent).exponent();
        if !sum.is_zero() {
            lowest = lowest.min(sum.exponent());
        }
        if highest - lowest > 2 * REACH {
            self.scales[lane].failed = true;
            self.ring.iter_mut().for_each(|values| values[lane] = F::zero());
            return;
        }
        let rising = highest > scale.exponent + REACH;
        let exponent = if rising { lowest + REACH } else { highest - REACH };
        for age in 0..self.len {
            let slot = self.slot(age);
            let value = &mut self.ring[slot][lane];
            *value = Wide::scaled(*value, scale.exponent).in_units_of(exponent);
        }
        let outsize = sum.exponent() > exponent + REACH + 1;
        self.before[lane] = if outsize { F::infinity() } else { sum.in_units_of(exponent) };
        self.scales[lane] = Scale { exponent, outsize_sum: sum, failed: false };
    }
}

#[inline(always)]
pub(super) fn in_range<F: Float>(value: F) -> bool {
    let top = radix::<F>() * radix() * radix::<F>().sqrt();
    (value < top) & (value >= top.recip())
}

/// The test that [`Kernel::start`] makes for each lane.
#[inline(always)]
pub(super) fn weights_are_in_range<F: Float>(
    mut weights: impl Iterator<Item = F>,
    capacity: usize,
) -> bool {
    let (least, mut total) = (float::<F>(capacity) * radix::<F>().recip(), F::zero());
    weights.all(|weight| {
        total = total + weight;
        (weight.is_zero() || weight >= least) && total <= radix()
    })
}

#[inline(always)]
fn out_of_range<F: Float>(value: F) -> bool {
    !in_range(value) & (value > F::zero())
}

/// Being cold, this keeps a lone lane's test for zero out of the hot loop.
#[cold]
pub(super) fn is_positive<F: Float>(value: F) -> bool {
    value > F::zero()
}

/// One load vector's result.
pub(super) struct Lane<'a, F, const L: usize> {
    window: &'a Window<F, L>,
    lane: usize,
}

impl<F: Float, const L: usize> Tail<F> for Lane<'_, F, L> {
    type Sum = F;

    fn zero(&self) -> F {
        F::zero()
    }

    #[inline(always)]
    fn value(&self, age: usize) -> F {
        self.window.ring[self.window.slot(age)][self.lane]
    }

    #[inline(always)]
    fn sum_before_window(&self) -> F {
        self.window.before[self.lane]
    }

    #[inline(always)]
    fn widen(&self, sum: F) -> Wide<F> {
        self.window.scales[self.lane].sum(sum)
    }
}

#[cfg(test)]
mod tests;
