//! Blocking probabilities: B_k is the sum of q(β) over the last b_k + r_k occupancies.

use num_traits::Float;

use super::recursion::{Layout, Tail};
use super::table::{self, Table};
use super::wide::{Wide, float};
use super::{Knapsack, Method};

/// Poisson classes need no fourth list, for the blocking of time.
const LISTS: usize = 3;

/// How each class fares. Every list is in the order of the knapsack's classes.
#[derive(Debug, Clone, PartialEq)]
pub struct Blocking<F = f64> {
    /// The lists end to end, since on a small system an allocation each would cost more than the
    /// recursion.
    lists: Vec<F>,
    classes: usize,
    mean_occupancy: F,
    method: Method,
}

impl<F: Float> Blocking<F> {
    /// The share of each class's requests that is blocked, B_k.
    pub fn probabilities(&self) -> &[F] {
        self.list(0)
    }

    /// The share of time that a request of each class would be blocked. For Poisson classes it is
    /// B_k; finite sources usually meet less than this, and peaky ones more.
    pub fn time_probabilities(&self) -> &[F] {
        self.list(if self.lists.len() > LISTS * self.classes { LISTS } else { 0 })
    }

    /// ln B_k. It is right where B_k underflows or rounds to 1, and is −∞ only if the class is
    /// never blocked.
    pub fn ln_probabilities(&self) -> &[F] {
        self.list(1)
    }

    /// The mean number of each class in service. For Poisson classes it is a_k (1 − B_k), without
    /// that subtraction's loss of digits.
    pub fn carried_erlangs(&self) -> &[F] {
        self.list(2)
    }

    /// The mean number of units in use.
    pub fn mean_occupancy(&self) -> F {
        self.mean_occupancy
    }

    /// How these figures were found.
    pub fn method(&self) -> Method {
        self.method
    }

    fn list(&self, index: usize) -> &[F] {
        &self.lists[index * self.classes..][..self.classes]
    }

    pub(super) fn empty() -> Self {
        Self { lists: Vec::new(), classes: 0, mean_occupancy: F::zero(), method: Method::Exact }
    }

    pub(super) fn with_room(classes: usize) -> Self {
        Self { lists: Vec::with_capacity(LISTS * classes), ..Self::empty() }
    }

    /// Reads every figure off a whole solution, and returns the sum of all g(β).
    pub(super) fn read_table(
        &mut self,
        knapsack: &Knapsack<F>,
        method: Method,
        table: &Table<F>,
    ) -> Wide<F> {
        let (classes, total) = (knapsack.classes.len(), table::sum(&table.weights));
        (self.classes, self.mean_occupancy, self.method) = (classes, F::zero(), method);
        self.lists.resize((LISTS + 1) * classes, F::zero());
        for (index, (class, stream)) in knapsack.classes.iter().zip(knapsack.streams()).enumerate()
        {
            let (admitted, blocked) = table::split(table.found_by(index), class.span());
            let (open, closed) = table::split(&table.weights, class.span());
            let share = blocked / (admitted + blocked);
            let ln = if share.get() > float(NEARLY_ALWAYS) {
                ln_of_rest(admitted / (admitted + blocked))
            } else {
                share.ln()
            };
            let carried = (stream.base * admitted / total).get();
            let figures = [share.get(), ln, carried, (closed / (open + closed)).get()];
            for (list, figure) in figures.into_iter().enumerate() {
                self.lists[list * classes + index] = figure;
            }
            self.mean_occupancy = self.mean_occupancy + carried * float(class.size);
        }
        total
    }

    /// Reads every figure off the end of a run, and returns the sum of all g(β).
    #[inline(always)]
    pub(super) fn read(
        &mut self,
        knapsack: &Knapsack<F>,
        method: Method,
        tail: &impl Tail<F>,
    ) -> Wide<F> {
        (self.classes, self.method) = (knapsack.classes.len(), method);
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

        let (mut admitting, mut age) = (tail.sum_before_window(), layout.window);
        self.mean_occupancy = F::zero();
        for term in layout.by_span() {
            let (class, size) = (term.class, term.size);
            while age > term.span() {
                age -= 1;
                admitting = admitting + tail.value(age);
            }
            let admitted = (tail.widen(admitting) / total).at_most_one();
            if probabilities[class] > float(NEARLY_ALWAYS) {
                logarithms[class] = ln_of_rest(admitted);
            }
            carried[class] = (Wide::new(classes[class].erlangs) * admitted).get();
            self.mean_occupancy = self.mean_occupancy + carried[class] * float(size);
        }
        total
    }
}

/// Above this blocking, its logarithm comes from the share that is admitted.
const NEARLY_ALWAYS: f64 = 0.9;

#[inline(always)]
fn ln_of_rest<F: Float>(share: Wide<F>) -> F {
    (F::zero() - share.get()).ln_1p()
}

/// Gives `emit` the blocking of each class that fits, and returns the sum of all g(β).
#[inline(always)]
pub(super) fn blocked_shares<F: Float>(
    layout: &Layout,
    tail: &impl Tail<F>,
    mut emit: impl FnMut(usize, Wide<F>),
) -> Wide<F> {
    // The total adds in the order of the parts below, so no share can round to more than 1.
    let window = (0..layout.window).fold(tail.zero(), |sum, age| sum + tail.value(age));
    let total = tail.widen(tail.sum_before_window() + window);
    let (mut blocked, mut age) = (tail.zero(), 0);
    for term in layout.by_span().iter().rev() {
        while age < term.span() {
            blocked = blocked + tail.value(age);
            age += 1;
        }
        emit(term.class, tail.widen(blocked) / total);
    }
    total
}
