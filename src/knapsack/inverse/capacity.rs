//! The least capacity for blocking targets. It is a scan, since more room can block a class more.

use num_traits::Float;

use super::{Budget, meets};
use crate::knapsack::curve::SlidingSum;
use crate::knapsack::recursion::Tail;
use crate::knapsack::wide::{Wide, float};
use crate::knapsack::{Knapsack, MAX_CAPACITY, MAX_WORK, Workspace, sources, table};
use crate::{Error, Result};

impl<F: Float> Knapsack<F> {
    /// The least capacity at which no class's blocking of requests is above its entry in
    /// `max_blocking`. An entry of 1 leaves a class free. The knapsack's own capacity plays no part.
    ///
    /// A larger capacity need not meet the targets too. Without reserves the search is one pass. With
    /// them it solves the capacities in turn, by their [`method`](Self::method). Past 3,000 states, it
    /// passes over those that an estimate shows to miss by a wide margin. The answer always meets the
    /// targets exactly.
    ///
    /// ```
    /// use dycappon::knapsack::{Class, Knapsack};
    ///
    /// let demand = Knapsack::new(0, [Class::new(1, 50_000.0)])?;
    /// assert_eq!(demand.least_capacity(&[0.01])?, 49_587);
    /// # Ok::<(), dycappon::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// There is not one target a class, a target is not above 0 and at most 1, or the answer or the
    /// search is past a limit.
    pub fn least_capacity(&self, max_blocking: &[F]) -> Result<usize> {
        self.check_targets(max_blocking)?;
        let bound = self.classes.iter().zip(max_blocking).filter(|(_, target)| !target.is_one());
        let Some(widest) = bound.map(|(class, _)| class.span()).max() else { return Ok(0) };
        let rounding = 1.0 - 1e3 * super::number(F::epsilon()).0;
        let first = widest.max((self.least_occupancy(max_blocking) * rounding) as usize);
        let most = (MAX_WORK / self.classes.len() as u64).min(MAX_CAPACITY as u64) as usize;
        let mut search = Search {
            knapsack: self.clone(),
            targets: max_blocking,
            workspace: Workspace::new(),
            budget: Budget::new(),
            most: most.min(F::epsilon().recip().to_usize().unwrap_or(most)),
        };
        let found = if first > search.most {
            None
        } else if self.has_reserves() {
            search.with_reserves(first)?
        } else if self.is_poisson() {
            search.follow_recursion(first)?
        } else {
            search.follow_sources(first)?
        };
        found.ok_or_else(|| {
            let reason = format_args!(
                "the targets need more than {} units, which is the most; count in a coarser unit",
                search.most
            );
            Error::limit("capacity", reason)
        })
    }
}

pub(super) struct Search<'a, F> {
    pub knapsack: Knapsack<F>,
    pub targets: &'a [F],
    pub workspace: Workspace<F>,
    pub budget: Budget,
    pub most: usize,
}

/// One class's blocking against its target, as the capacity grows.
struct Watch<F> {
    class: usize,
    blocked: SlidingSum<F>,
    total: Wide<F>,
    /// Sums in another order round otherwise, so between these only a full solution can tell.
    surely_met: Wide<F>,
    surely_missed: Wide<F>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Verdict {
    Met,
    TooClose,
    Missed,
}

impl<F: Float> Watch<F> {
    #[inline(always)]
    fn push(&mut self, weight: Wide<F>) -> Verdict {
        self.total += weight;
        match self.blocked.push(weight) {
            blocked if blocked > self.surely_missed * self.total => Verdict::Missed,
            blocked if blocked < self.surely_met * self.total => Verdict::Met,
            _ => Verdict::TooClose,
        }
    }
}

#[inline(always)]
fn push_all<F: Float>(watches: &mut [Watch<F>], weight: impl Fn(usize) -> Wide<F>) -> Verdict {
    watches.iter_mut().fold(Verdict::Met, |worst, watch| worst.max(watch.push(weight(watch.class))))
}

impl<F: Float> Search<'_, F> {
    fn is_enough(&mut self, capacity: usize, verdict: Verdict) -> Result<bool> {
        if verdict != Verdict::TooClose {
            return Ok(verdict == Verdict::Met);
        }
        self.solves_to_enough(capacity)
    }

    pub fn solves_to_enough(&mut self, capacity: usize) -> Result<bool> {
        self.knapsack.set_capacity(capacity)?;
        self.budget.spend(&self.knapsack)?;
        Ok(meets(self.knapsack.blocking_in(&mut self.workspace)?, self.targets))
    }

    fn watches(&self, total: Wide<F>) -> Result<Vec<Watch<F>>> {
        let margin = F::epsilon().powf(float(0.7));
        let bound = self.targets.iter().enumerate().filter(|(_, target)| !target.is_one());
        let watches = bound.map(|(class, &target)| {
            let blocked = SlidingSum::new(self.knapsack.classes[class].size)?;
            let [surely_met, surely_missed] =
                [-margin, margin].map(|margin| Wide::new(target) * Wide::new(F::one() + margin));
            Ok(Watch { class, blocked, total, surely_met, surely_missed })
        });
        watches.collect()
    }

    /// The tuned kernel runs to `first`, and the plain recursion goes on from there.
    fn follow_recursion(&mut self, mut first: usize) -> Result<Option<usize>> {
        // A class with no target may not fit yet, so each size that lies ahead starts a new run.
        while first <= self.most {
            self.knapsack.set_capacity(first)?;
            self.budget.spend(&self.knapsack)?;
            let sizes = self.knapsack.classes.iter().map(|class| class.size);
            let end = sizes.filter(|&size| size > first).fold(self.most + 1, usize::min);
            let layout = &self.knapsack.layout;
            let mut recursion = self.knapsack.run_to_end(layout)?;
            let mut watches = self.watches(recursion.sum_before_window())?;
            for age in (1..layout.window).rev() {
                push_all(&mut watches, |_| recursion.value(age));
            }
            let mut weight = recursion.value(0);
            for capacity in first..end {
                let verdict = push_all(&mut watches, |_| weight);
                if verdict != Verdict::Missed && self.is_enough(capacity, verdict)? {
                    return Ok(Some(capacity));
                }
                weight = recursion.step();
            }
            first = end;
        }
        Ok(None)
    }

    /// The weights do not depend on the capacity, so one table serves all capacities within it.
    fn follow_sources(&mut self, mut first: usize) -> Result<Option<usize>> {
        let streams = self.knapsack.streams();
        self.most = self.most.min(table::largest_capacity(sources::rows(&streams)));
        // The answer lies a few deviations above the mean. A table that goes far beyond it has many
        // sources busy, which is slow.
        let mut reach =
            (5.0 * self.knapsack.offered_deviation()).min(first as f64 / 4.0) as usize + 100;
        while first <= self.most {
            let last = (first + reach).min(self.most);
            let table = sources::share_completely(&streams, last)?;
            let mut watches = self.watches(Wide::zero())?;
            for capacity in 0..=last {
                let verdict = push_all(&mut watches, |class| table.found_by(class)[capacity]);
                if capacity >= first && self.is_enough(capacity, verdict)? {
                    return Ok(Some(capacity));
                }
            }
            (first, reach) = (last + 1, 2 * reach);
        }
        Ok(None)
    }
}
