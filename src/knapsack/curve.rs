//! Blocking at every capacity, from one pass. It works because g(β) does not depend on the capacity.

use num_traits::Float;

use super::recursion::Recursion;
use super::wide::Wide;
use super::{Knapsack, MAX_CAPACITY, MAX_CURVE_WORK, sources};
use crate::Result;
use crate::error::{filled, reserve};

/// The sum of the last `len` values, in constant time a value. Subtracting the value that leaves
/// would cancel every digit of a falling sequence, so this only adds.
pub(super) struct SlidingSum<F> {
    /// Before `next`, the values of this lap. From it on, the sums of the last lap's ends.
    slots: Vec<Wide<F>>,
    next: usize,
    lap_sum: Wide<F>,
}

impl<F: Float> SlidingSum<F> {
    pub fn new(len: usize) -> Result<Self> {
        Ok(Self { slots: filled(len, Wide::zero())?, next: 0, lap_sum: Wide::zero() })
    }

    #[inline(always)]
    pub fn push(&mut self, value: Wide<F>) -> Wide<F> {
        self.slots[self.next] = value;
        self.lap_sum += value;
        self.next += 1;
        if let Some(&earlier) = self.slots.get(self.next) {
            return self.lap_sum + earlier;
        }
        let mut sum = Wide::zero();
        for slot in self.slots.iter_mut().rev() {
            sum += *slot;
            *slot = sum;
        }
        (self.next, self.lap_sum) = (0, Wide::zero());
        sum
    }
}

impl<F: Float> Knapsack<F> {
    /// Each class's blocking at every capacity from 0 to the knapsack's own, in one pass.
    ///
    /// With K classes, that of class k at capacity c is at index `c * K + k`. It need not fall as
    /// the capacity grows: room for one more large request can crowd the small ones out.
    ///
    /// ```
    /// use dycappon::knapsack::{Class, Knapsack};
    ///
    /// let knapsack = Knapsack::new(10, [Class::new(1, 1.0), Class::new(10, 5.0)])?;
    /// let curve = knapsack.blocking_by_capacity()?;
    /// let small: Vec<f64> = curve.chunks(2).map(|row| row[0]).collect();
    /// assert!(small[9] < 1e-5 && small[10] > 0.6);
    /// # Ok::<(), dycappon::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// A class has a reserve, capacity × classes is above [`MAX_CURVE_WORK`], or memory cannot be had.
    pub fn blocking_by_capacity(&self) -> Result<Vec<F>> {
        self.need_complete_sharing("one pass for all capacities is", "solve each capacity")?;
        self.check_size(self.capacity(), MAX_CAPACITY, MAX_CURVE_WORK)?;
        let mut curve = Vec::new();
        reserve(&mut curve, (self.capacity() + 1) * self.classes.len())?;
        self.visit_capacities(|blocking| curve.extend_from_slice(blocking))?;
        Ok(curve)
    }

    /// Shows `visit` each class's blocking at each capacity from 0 up. There must be no reserves.
    pub(crate) fn visit_capacities(&self, mut visit: impl FnMut(&[F])) -> Result<()> {
        let sums =
            self.layout.terms.iter().map(|term| Ok((SlidingSum::new(term.size)?, Wide::zero())));
        let mut sums = sums.collect::<Result<Vec<_>>>()?;

        let (mut row, mut capacity) = (vec![F::one(); self.classes.len()], 0);
        let mut add_row = |found_by: &dyn Fn(usize) -> Wide<F>| {
            for (term, (last, total)) in self.layout.terms.iter().zip(&mut sums) {
                let weight = found_by(term.class);
                *total += weight;
                let blocked = last.push(weight);
                if term.size <= capacity {
                    row[term.class] = (blocked / *total).at_most_one().get();
                }
            }
            visit(&row);
            capacity += 1;
        };
        if self.is_poisson() {
            add_row(&|_| Wide::one());
            let erlangs = |class: usize| self.classes[class].erlangs;
            Recursion::default().run(&self.layout, erlangs, |weight| add_row(&|_| weight))?;
        } else {
            let table = sources::share_completely(&self.streams(), self.capacity())?;
            (0..=self.capacity()).for_each(|at| add_row(&|class| table.found_by(class)[at]));
        }
        Ok(())
    }
}
