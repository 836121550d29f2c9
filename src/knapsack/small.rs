//! The recursion for a small system without reserves, on the stack and with no scale.
//!
//! It does the [`kernel`](super::kernel)'s operations in the same order, so it gives the same bits. It
//! gives up where that would rescale.

use std::cell::Cell;

use num_traits::Float;

use super::Knapsack;
use super::kernel::{in_range, is_positive, weights_are_in_range};
use super::recursion::Tail;
use super::wide::{Wide, float};

const MOST_UNITS: usize = 127;
const LARGEST_SIZE: usize = 32;

pub(super) struct SmallRun<F> {
    /// g(β) is at `LARGEST_SIZE + β`, after zeros that stand for the occupancies below 0.
    values: [F; LARGEST_SIZE + MOST_UNITS + 1],
    capacity: usize,
    before: F,
}

impl<F: Float> SmallRun<F> {
    /// Calls `read` with the end of the run, unless the system is too large or leaves the range.
    #[inline(always)]
    pub fn solve<T>(knapsack: &Knapsack<F>, read: impl FnOnce(&Self) -> T) -> Option<T> {
        let layout = &knapsack.layout;
        if layout.capacity > MOST_UNITS
            || layout.window > LARGEST_SIZE
            || knapsack.has_reserves()
            || !knapsack.is_poisson()
        {
            return None;
        }
        let mut run = Self { values: [F::zero(); _], capacity: layout.capacity, before: F::zero() };
        let term = |at: usize| {
            let size = layout.terms[at].size;
            (size, knapsack.classes[layout.terms[at].class].erlangs * float(size))
        };
        let is_in_range = match layout.terms.len() {
            1 => run.advance([], term(0)),
            2 => run.advance([term(0)], term(1)),
            3 => run.advance([term(0), term(1)], term(2)),
            4 => run.advance([term(0), term(1), term(2)], term(3)),
            _ => false,
        };
        is_in_range.then(|| read(&run))
    }

    /// Each term is a size b_k and a weight a_k b_k, the largest first.
    #[inline(always)]
    fn advance<const N: usize>(
        &mut self,
        larger: [(usize, F); N],
        (size, weight): (usize, F),
    ) -> bool {
        let weights = larger.iter().map(|term| term.1).chain([weight]);
        if !weights_are_in_range(weights, self.capacity) {
            return false;
        }
        let window = larger.first().map_or(size, |term| term.0);
        let (values, mut value, mut divisor, mut before) =
            (&mut self.values, F::one(), F::zero(), F::zero());
        values[LARGEST_SIZE] = value;
        // Each slice starts one size back, so that one index serves them all and needs no check.
        let cells = Cell::from_mut(&mut values[..]).as_slice_of_cells();
        let back = |size: usize| &cells[LARGEST_SIZE + 1 - size..][..self.capacity];
        let larger = larger.map(|(size, weight)| (back(size), weight));
        let (nearest, leaving, next) = (back(size), back(window), back(0));
        for at in 0..self.capacity {
            divisor = divisor + F::one();
            let reciprocal = divisor.recip();
            let sum = larger
                .iter()
                .fold(F::neg_zero(), |sum, (earlier, weight)| sum + *weight * earlier[at].get());
            value = sum * reciprocal
                + weight * reciprocal * if size == 1 { value } else { nearest[at].get() };
            before = before + leaving[at].get();
            next[at].set(value);
            if !in_range(value) && is_positive(value) {
                return false;
            }
        }
        self.before = before;
        true
    }
}

impl<F: Float> Tail<F> for SmallRun<F> {
    type Sum = F;

    fn zero(&self) -> F {
        F::zero()
    }

    #[inline(always)]
    fn value(&self, age: usize) -> F {
        self.values[LARGEST_SIZE + self.capacity - age]
    }

    fn sum_before_window(&self) -> F {
        self.before
    }

    #[inline(always)]
    fn widen(&self, sum: F) -> Wide<F> {
        Wide::new(sum)
    }
}
