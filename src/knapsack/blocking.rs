//! Blocking probabilities: B_k is the sum of q(β) over the last b_k occupancies.

use num_traits::Float;

use super::model::check_erlangs;
use super::recursion::{Layout, Tail, Term};
use super::wide::{Wide, float};
use super::{Class, Knapsack, Workspace};
use crate::Result;

const LISTS: usize = 3;

/// How each class fares. Every list is in the order of the knapsack's classes.
#[derive(Debug, Clone, PartialEq)]
pub struct Blocking<F = f64> {
    /// The lists end to end, since on a small system an allocation each would cost more than the
    /// recursion.
    lists: Vec<F>,
    mean_occupancy: F,
}

impl<F: Float> Blocking<F> {
    /// The share of each class's requests that is blocked, B_k.
    pub fn probabilities(&self) -> &[F] {
        self.list(0)
    }

    /// ln B_k. It is right where B_k underflows or rounds to 1, and is −∞ only if the class is
    /// never blocked.
    pub fn ln_probabilities(&self) -> &[F] {
        self.list(1)
    }

    /// The mean number of each class in service, a_k (1 − B_k), without that subtraction's loss of
    /// digits.
    pub fn carried_erlangs(&self) -> &[F] {
        self.list(2)
    }

    /// The mean number of units in use.
    pub fn mean_occupancy(&self) -> F {
        self.mean_occupancy
    }

    fn list(&self, index: usize) -> &[F] {
        let classes = self.lists.len() / LISTS;
        &self.lists[index * classes..][..classes]
    }

    pub(super) fn empty() -> Self {
        Self { lists: Vec::new(), mean_occupancy: F::zero() }
    }

    /// Reads every figure off the end of a run, and returns the sum of all g(β).
    #[inline(always)]
    pub(super) fn read(&mut self, knapsack: &Knapsack<F>, tail: &impl Tail<F>) -> Wide<F> {
        let (classes, layout) = (&knapsack.classes, &knapsack.layout);
        self.lists.resize(LISTS * classes.len(), F::zero());
        let (probabilities, rest) = self.lists.split_at_mut(classes.len());
        if layout.terms.len() < classes.len() {
            probabilities.fill(F::one());
            rest.fill(F::zero());
        }
        let (logarithms, carried) = rest.split_at_mut(classes.len());
        let total = blocked_shares(layout, tail, |class, share| {
            probabilities[class] = share.get();
            logarithms[class] = share.ln();
        });

        let (mut admitting, mut age) = (tail.sum_before_window(), layout.window());
        self.mean_occupancy = F::zero();
        for &Term { class, size } in &layout.terms {
            while age > size {
                age -= 1;
                admitting = admitting + tail.value(age);
            }
            let admitted = (tail.widen(admitting) / total).at_most_one();
            if probabilities[class] > float(0.9) {
                logarithms[class] = (F::zero() - admitted.get()).ln_1p();
            }
            carried[class] = (Wide::new(classes[class].erlangs) * admitted).get();
            self.mean_occupancy = self.mean_occupancy + carried[class] * float(size);
        }
        total
    }
}

/// Gives `emit` the blocking of each class that fits, and returns the sum of all g(β).
#[inline(always)]
pub(super) fn blocked_shares<F: Float>(
    layout: &Layout,
    tail: &impl Tail<F>,
    mut emit: impl FnMut(usize, Wide<F>),
) -> Wide<F> {
    // The total adds in the order of the parts below, so no share can round to more than 1.
    let window = (0..layout.window()).fold(tail.zero(), |sum, age| sum + tail.value(age));
    let total = tail.widen(tail.sum_before_window() + window);
    let (mut blocked, mut age) = (tail.zero(), 0);
    for term in layout.terms.iter().rev() {
        while age < term.size {
            blocked = blocked + tail.value(age);
            age += 1;
        }
        emit(term.class, tail.widen(blocked) / total);
    }
    total
}

impl<F: Float> Knapsack<F> {
    /// Each class's blocking and carried load. In a loop, use [`blocking_in`](Self::blocking_in).
    ///
    /// # Errors
    ///
    /// Memory for the largest class cannot be had.
    pub fn blocking(&self) -> Result<Blocking<F>> {
        let mut workspace = Workspace::new();
        self.blocking_in(&mut workspace)?;
        Ok(workspace.blocking)
    }

    /// [`blocking`](Self::blocking) in memory that the caller keeps.
    pub fn blocking_in<'w>(&self, workspace: &'w mut Workspace<F>) -> Result<&'w Blocking<F>> {
        let Workspace { kernel, recursion, blocking, .. } = workspace;
        kernel.run(&self.layout, |_, class| self.classes[class].erlangs, |_, _| ())?;
        if let Some(tail) = kernel.lane(0) {
            blocking.read(self, &tail);
        } else {
            recursion.run(&self.layout, |class| self.classes[class].erlangs, |_| ())?;
            blocking.read(self, recursion);
        }
        Ok(blocking)
    }
}

/// Erlang's B formula: the blocking of `erlangs` offered to `capacity` units, one a request.
///
/// ```
/// let blocking = dycappon::knapsack::erlang_b(2, 1.0)?;
/// assert_eq!(blocking, 0.5 / (1.0 + 1.0 + 0.5));
/// # Ok::<(), dycappon::Error>(())
/// ```
///
/// # Errors
///
/// As for [`Knapsack::new`].
pub fn erlang_b<F: Float>(capacity: usize, erlangs: F) -> Result<F> {
    check_erlangs("erlangs", erlangs)?;
    Ok(Knapsack::new(capacity, [Class::new(1, erlangs)])?.blocking()?.probabilities()[0])
}
