//! The Kaufman-Roberts recursion of the paper's appendix, in arithmetic that cannot leave its range:
//!
//! g(0) = 1, and g(β) = (1 / β) Σ a_k b_k g(β − b_k).
//!
//! This is the definition. The tuned `kernel` gives the same bits, or hands the work to this.

use std::ops::Add;

use num_traits::Float;

use super::wide::{Wide, float};
use crate::Result;
use crate::error::reserve;

/// A class that fits in the capacity, as the recursion sees it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Term {
    /// Its place in the caller's list.
    pub class: usize,
    pub size: usize,
}

/// The recursion's shape, which is the same for every load.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(super) struct Layout {
    pub capacity: usize,
    /// Largest first.
    pub terms: Vec<Term>,
}

impl Layout {
    /// How many of the latest values of g are kept apart.
    pub fn window(&self) -> usize {
        self.terms.first().map_or(1, |term| term.size)
    }

    /// g(β) is kept at `β % ring_len`. A power of two makes that a mask.
    pub fn ring_len(&self) -> usize {
        self.window().next_power_of_two()
    }
}

/// The end of a run: the last values of g one by one, and the sum of all before them.
pub(super) trait Tail<F> {
    /// Whatever holds sums of these values most cheaply.
    type Sum: Copy + Add<Output = Self::Sum>;

    fn zero(&self) -> Self::Sum;
    /// g(last − age), for an age below the layout's window.
    fn value(&self, age: usize) -> Self::Sum;
    fn sum_before_window(&self) -> Self::Sum;
    fn widen(&self, sum: Self::Sum) -> Wide<F>;
}

/// The memory of a run, and its result.
#[derive(Debug, Clone)]
pub(super) struct Recursion<F> {
    /// Each class's size b_k and weight a_k b_k, largest first.
    weights: Vec<(usize, Wide<F>)>,
    ring: Vec<Wide<F>>,
    window: usize,
    before: Wide<F>,
    occupied: usize,
}

impl<F: Float> Default for Recursion<F> {
    fn default() -> Self {
        Self { weights: Vec::new(), ring: Vec::new(), window: 0, before: Wide::zero(), occupied: 0 }
    }
}

impl<F: Float> Recursion<F> {
    /// Runs to the layout's capacity on `erlangs(class)`, and shows `record` each g(β) from β = 1 on.
    pub fn run(
        &mut self,
        layout: &Layout,
        erlangs: impl Fn(usize) -> F,
        mut record: impl FnMut(Wide<F>),
    ) -> Result<()> {
        self.reserve(layout)?;
        self.ring.resize(layout.ring_len(), Wide::zero());
        self.ring[0] = Wide::one();
        let weight = |term: &Term| Wide::new(erlangs(term.class)) * Wide::count(term.size);
        self.weights.extend(layout.terms.iter().map(|term| (term.size, weight(term))));
        (self.window, self.before, self.occupied) = (layout.window(), Wide::zero(), 0);
        while self.occupied < layout.capacity {
            record(self.step());
        }
        Ok(())
    }

    /// Claims the memory of a run.
    pub fn reserve(&mut self, layout: &Layout) -> Result<()> {
        reserve(&mut self.ring, layout.ring_len())?;
        reserve(&mut self.weights, layout.terms.len())
    }

    /// Returns the next value of g.
    #[inline(always)]
    fn step(&mut self) -> Wide<F> {
        let reciprocal = Wide::new(float::<F>(self.occupied + 1).recip());
        // The kernel's order of operations, which lets it start on g(β) before g(β − 1) is known.
        let value = match self.weights.split_last() {
            None => Wide::zero(),
            Some((&(size, weight), larger)) => {
                let mut sum = Wide::zero();
                for &(size, weight) in larger {
                    sum += weight * self.value(size - 1);
                }
                sum * reciprocal + weight * reciprocal * self.value(size - 1)
            }
        };
        self.before += self.value(self.window - 1);
        self.occupied += 1;
        let slot = self.occupied & (self.ring.len() - 1);
        self.ring[slot] = value;
        value
    }
}

impl<F: Float> Tail<F> for Recursion<F> {
    type Sum = Wide<F>;

    fn zero(&self) -> Wide<F> {
        Wide::zero()
    }

    #[inline(always)]
    fn value(&self, age: usize) -> Wide<F> {
        // Below g(0) this wraps to a slot that is still zero.
        self.ring[self.occupied.wrapping_sub(age) & (self.ring.len() - 1)]
    }

    fn sum_before_window(&self) -> Wide<F> {
        self.before
    }

    fn widen(&self, sum: Wide<F>) -> Wide<F> {
        sum
    }
}
