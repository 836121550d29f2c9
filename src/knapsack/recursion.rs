//! The Kaufman-Roberts recursion of the paper's appendix, in arithmetic that cannot leave its range:
//!
//! g(0) = 1, and g(β) = (1 / β) Σ a_k b_k g(β − b_k).
//!
//! Roberts' recursion for reserves r_k leaves a class out of the sum above β = C − r_k.
//!
//! This is the definition. The tuned `kernel` gives the same bits, or hands the work to this.

use std::cmp::Reverse;
use std::ops::Add;

use num_traits::Float;

use super::Class;
use super::wide::{Wide, float};
use crate::Result;
use crate::error::reserve;

/// A class that fits in the capacity, as the recursion sees it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Term {
    /// Its place in the caller's list.
    pub class: usize,
    pub size: usize,
    pub reserve: usize,
}

impl Term {
    /// The class is blocked at this many occupancies, from the top down.
    #[inline(always)]
    pub fn span(&self) -> usize {
        self.size + self.reserve
    }
}

/// The recursion's shape, which is the same for every load.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(super) struct Layout {
    pub capacity: usize,
    /// How many of the last values of g are kept apart: at least every span.
    pub window: usize,
    /// Largest first.
    pub terms: Vec<Term>,
    /// The terms with the widest span first, unless none has a reserve.
    by_span: Vec<Term>,
}

impl Layout {
    /// Growing an empty list later would take longer.
    #[inline(always)]
    pub fn with_room(classes: usize) -> Self {
        Self { terms: Vec::with_capacity(classes), ..Self::default() }
    }

    /// It allocates only the first time.
    #[inline]
    pub fn arrange<F: Float>(&mut self, capacity: usize, classes: &[Class<F>]) {
        let fitting = classes.iter().enumerate().filter(|(_, class)| class.span() <= capacity);
        self.capacity = capacity;
        self.terms.clear();
        self.terms.reserve(classes.len());
        // Most people list the smallest first, so this order seldom needs sorting.
        self.terms.extend(fitting.rev().map(|(class, c)| Term {
            class,
            size: c.size,
            reserve: c.reserve,
        }));
        let order = |term: &Term| (Reverse(term.size), term.class);
        if !self.terms.is_sorted_by_key(order) {
            self.terms.sort_unstable_by_key(order);
        }
        self.by_span.clear();
        if classes.iter().any(|class| class.reserve > 0) {
            self.by_span.reserve(classes.len());
            self.by_span.extend(&self.terms);
            self.by_span.sort_unstable_by_key(|term| (Reverse(term.span()), term.class));
        }
        self.window = self.by_span().first().map_or(1, Term::span);
    }

    #[inline(always)]
    pub fn by_span(&self) -> &[Term] {
        if self.by_span.is_empty() { &self.terms } else { &self.by_span }
    }

    /// Equal reserves only lower the capacity, so the recursion stays exact.
    #[inline(always)]
    pub fn has_equal_reserves(&self) -> bool {
        self.by_span.windows(2).all(|pair| pair[0].reserve == pair[1].reserve)
    }

    /// The last β at which each class with a reserve is in the sum.
    #[inline(always)]
    pub fn cuts(&self) -> impl Iterator<Item = usize> {
        self.by_span.iter().map(|term| self.capacity - term.reserve)
    }

    /// The same classes and window, under complete sharing.
    pub fn without_reserves(&self) -> Self {
        let terms = self.terms.iter().map(|&term| Term { reserve: 0, ..term }).collect();
        Self { terms, by_span: Vec::new(), ..*self }
    }

    /// g(β) is kept at `β % ring_len`. A power of two makes that a mask.
    pub fn ring_len(&self) -> usize {
        self.window.next_power_of_two()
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
    /// Each class's size b_k and weight a_k b_k, largest first, with the last β that it is part of.
    weights: Vec<(usize, Wide<F>, usize)>,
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
        self.start(layout, erlangs)?;
        self.ring[0] = Wide::one();
        while self.occupied < layout.capacity {
            record(self.step());
        }
        Ok(())
    }

    /// Takes over the end of another run, to go on from there.
    pub fn resume(
        &mut self,
        layout: &Layout,
        erlangs: impl Fn(usize) -> F,
        tail: &impl Tail<F>,
    ) -> Result<()> {
        self.start(layout, erlangs)?;
        (self.before, self.occupied) = (tail.widen(tail.sum_before_window()), layout.capacity);
        for age in 0..self.window {
            let slot = self.occupied.wrapping_sub(age) & (self.ring.len() - 1);
            self.ring[slot] = tail.widen(tail.value(age));
        }
        Ok(())
    }

    /// Goes on to `occupied`, and returns a copy that has run from there to the end of another `layout`.
    pub fn finished(
        &mut self,
        occupied: usize,
        layout: &Layout,
        erlangs: impl Fn(usize) -> F,
    ) -> Result<Self> {
        while self.occupied < occupied {
            self.step();
        }
        let mut copy = Self::default();
        copy.start(layout, erlangs)?;
        copy.ring.copy_from_slice(&self.ring);
        (copy.before, copy.occupied) = (self.before, self.occupied);
        while copy.occupied < layout.capacity {
            copy.step();
        }
        Ok(copy)
    }

    fn start(&mut self, layout: &Layout, erlangs: impl Fn(usize) -> F) -> Result<()> {
        self.reserve(layout)?;
        self.ring.resize(layout.ring_len(), Wide::zero());
        self.weights.extend(layout.terms.iter().map(|&Term { class, size, reserve }| {
            let last = if reserve == 0 { usize::MAX } else { layout.capacity - reserve };
            (size, Wide::new(erlangs(class)) * Wide::count(size), last)
        }));
        (self.window, self.before, self.occupied) = (layout.window, Wide::zero(), 0);
        Ok(())
    }

    /// Claims the memory of a run.
    pub fn reserve(&mut self, layout: &Layout) -> Result<()> {
        reserve(&mut self.ring, layout.ring_len())?;
        reserve(&mut self.weights, layout.terms.len())
    }

    /// Returns the next value of g.
    #[inline(always)]
    pub fn step(&mut self) -> Wide<F> {
        let reciprocal = Wide::new(float::<F>(self.occupied + 1).recip());
        // The kernel's order of operations, which lets it start on g(β) before g(β − 1) is known.
        let value = match self.weights.split_last() {
            None => Wide::zero(),
            Some((&(size, weight, last), larger)) => {
                let earlier = |size: usize, last: usize| {
                    if self.occupied < last { self.value(size - 1) } else { Wide::zero() }
                };
                let mut sum = Wide::zero();
                for &(size, weight, last) in larger {
                    sum += weight * earlier(size, last);
                }
                sum * reciprocal + weight * reciprocal * earlier(size, last)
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
