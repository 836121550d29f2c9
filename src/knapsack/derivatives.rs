//! How blocking changes with load, under complete sharing.
//!
//! With A the weight at which a request is admitted and T that at which it is blocked, the blocking
//! T / (A + T) changes by (T′ A − T A′) / (A + T)². This form keeps its digits near 0 and near 1.

use num_traits::Float;

use super::curve::SlidingSum;
use super::recursion::Tail;
use super::stream::{Slope, Stream};
use super::table::{Table, split};
use super::wide::{Wide, float};
use super::{Knapsack, MAX_WORK, sources};
use crate::error::filled;
use crate::{Error, Result};

/// The weights at which a class is admitted and blocked, or their derivatives.
type Split<F> = (Wide<F>, Wide<F>);

fn slope<F: Float>((admitted, blocked): Split<F>, changes: Split<F>) -> F {
    let total = admitted + blocked;
    let [rise, fall] = [changes.1 * admitted, blocked * changes.0].map(|term| term / total / total);
    if rise >= fall { rise.minus(fall).get() } else { -fall.minus(rise).get() }
}

impl<F: Float> Knapsack<F> {
    /// The derivative of each class's blocking of requests by each class's erlangs, exactly.
    ///
    /// With K classes, ∂B_k / ∂a_j is at index `k * K + j`. It can be negative: more small requests
    /// crowd out large ones, which leaves gaps for the small. Sources and a peakedness above 1 stay
    /// fixed.
    ///
    /// ```
    /// use dycappon::knapsack::{Class, Knapsack};
    ///
    /// // One unit blocks a / (1 + a), whose derivative is 1 / (1 + a)².
    /// assert_eq!(Knapsack::new(1, [Class::new(1, 3.0)])?.blocking_derivatives()?, [1.0 / 16.0]);
    /// # Ok::<(), dycappon::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// A class has a reserve, the system is past a limit, or memory cannot be had.
    pub fn blocking_derivatives(&self) -> Result<Vec<F>> {
        self.need_complete_sharing("derivatives are", "take differences of the blocking")?;
        let mut derivatives = filled(self.classes.len().pow(2), F::zero())?;
        if self.is_poisson() {
            self.differentiate_recursion(&mut derivatives)?;
        } else {
            self.differentiate_sources(&mut derivatives)?;
        }
        Ok(derivatives)
    }

    /// ∂g(β) / ∂a_j is g(β − b_j), so all that is needed lies within two sizes of the end.
    fn differentiate_recursion(&self, derivatives: &mut [F]) -> Result<()> {
        let mut layout = self.layout.clone();
        layout.window = (2 * layout.window).min(layout.capacity + 1);
        let end = self.run_to_end(&layout)?;
        // The sums of g up to each age.
        let mut older = filled(layout.window + 1, end.sum_before_window())?;
        for age in (0..layout.window).rev() {
            older[age] = older[age + 1] + end.value(age);
        }
        let splits = |shift: usize| {
            let (mut blocked, mut age, end, older) = (Wide::zero(), shift, &end, &older);
            layout.terms.iter().rev().map(move |term| {
                while age < (shift + term.size).min(layout.window) {
                    (blocked, age) = (blocked + end.value(age), age + 1);
                }
                (term.class, (older[age], blocked))
            })
        };
        let unchanged: Vec<_> = splits(0).collect();
        for by in &layout.terms {
            for (&(class, split), (_, changes)) in unchanged.iter().zip(splits(by.size)) {
                derivatives[class * self.classes.len() + by.class] = slope(split, changes);
            }
        }
        Ok(())
    }

    /// A class's blocking of requests is that of time in the system that its requests find.
    fn differentiate_sources(&self, derivatives: &mut [F]) -> Result<()> {
        let (streams, capacity) = (self.streams(), self.capacity());
        let work = sources::work(&streams, capacity).saturating_mul(streams.len() as u64);
        if work > MAX_WORK {
            let reason = format_args!(
                "derivatives for these sources would take {work} steps, and the most is \
                 {MAX_WORK}; count in a coarser unit"
            );
            return Err(Error::limit("capacity", reason));
        }
        for of in &self.layout.terms {
            let mut found = streams.clone();
            found[of.class] = streams[of.class].as_seen_by_a_request();
            let table = sources::share_completely(&found, capacity)?;
            let splits = split_by_capacity(&table.weights, of.size)?;
            for by in &self.layout.terms {
                let changes = self.changes(by.class, &found[by.class], of.size, &table, &splits);
                derivatives[of.class * streams.len() + by.class] = slope(splits[capacity], changes);
            }
        }
        Ok(())
    }

    /// The derivative, by the erlangs of `class`, of the split for requests of size `span`.
    /// `stream` stands for that class in `table`.
    fn changes(
        &self,
        class: usize,
        stream: &Stream<F>,
        span: usize,
        table: &Table<F>,
        splits: &[Split<F>],
    ) -> Split<F> {
        let (given, rest) = (&self.classes[class], self.capacity() - stream.size);
        let scaled = |split: Split<F>, factor: Wide<F>| (split.0 * factor, split.1 * factor);
        match (stream.slope, given.sources()) {
            (Slope::Falling { sources, .. }, Some(all)) => {
                // Each source's rate is a / (S − a).
                let idle = Wide::new(float::<F>(all) - given.erlangs);
                let factor = Wide::count(sources) * Wide::count(all) / idle / idle;
                scaled(split(&table.found_by(class)[..=rest], span), factor)
            }
            (Slope::Rising(slope), _) => {
                // The class's generating function is (1 − slope x)^(−a / (z − 1)).
                let mut power = Wide::one() / Wide::new(given.peakedness());
                let mut sum = (Wide::zero(), Wide::zero());
                for (fewer, &split) in splits[..=rest].iter().rev().step_by(stream.size).enumerate()
                {
                    let term = scaled(split, power / Wide::count(fewer + 1));
                    (sum, power) = ((sum.0 + term.0, sum.1 + term.1), power * slope);
                }
                sum
            }
            _ => splits[rest],
        }
    }
}

fn split_by_capacity<F: Float>(weights: &[Wide<F>], span: usize) -> Result<Vec<Split<F>>> {
    let mut splits = filled(weights.len(), (Wide::zero(), Wide::zero()))?;
    let (mut admitted, mut blocked) = (Wide::zero(), SlidingSum::new(span)?);
    for (capacity, split) in splits.iter_mut().enumerate() {
        admitted += capacity.checked_sub(span).map_or(Wide::zero(), |at| weights[at]);
        *split = (admitted, blocked.push(weights[capacity]));
    }
    Ok(splits)
}
