//! The least capacity where classes have reserves, so that each capacity has weights of its own.

use num_traits::Float;

use super::capacity::Search;
use super::estimates::{Estimates, Roberts};
use super::{Budget, meets, number};
use crate::Result;
use crate::knapsack::blocking::blocked_shares;
use crate::knapsack::recursion::Recursion;
use crate::knapsack::solver::Solver;
use crate::knapsack::wide::float;
use crate::knapsack::{Class, Knapsack, Method};

/// The bound on the exact chain follows the offered load up to this many units.
const MOST_BOUNDED_UNITS: f64 = 1e6;

impl<F: Float> Search<'_, F> {
    pub fn with_reserves(&mut self, first: usize) -> Result<Option<usize>> {
        let least_exact = self.least_if_exact()?;
        let widest = self.knapsack.classes.iter().map(Class::span).max().unwrap_or(0);
        let (mut shared, mut has_looked_ahead): (Option<Recursion<F>>, _) = (None, false);
        let (mut estimates, mut passed_over, given_method) =
            (Estimates::default(), Vec::new(), self.knapsack.method);
        for capacity in first..=self.most {
            self.knapsack.set_capacity(capacity)?;
            let (solver, method) = self.knapsack.solver();
            if method == Method::Roberts {
                // More room only adds states, so they need not be counted again.
                self.knapsack.method = Some(method);
            } else if capacity < least_exact {
                continue;
            }
            let is_followed = solver == Solver::Recursion && capacity >= 2 * widest;
            if !has_looked_ahead && self.budget.is_well_begun_by(Budget::work(&self.knapsack)?) {
                has_looked_ahead = true;
                self.look_ahead(is_followed)?;
            }
            let roberts =
                if solver == Solver::Chain { Roberts::new(&self.knapsack)? } else { None };
            if let Some(roberts) = &roberts
                && estimates.clearly_miss(roberts, self.targets)
            {
                passed_over.push(capacity);
            } else if !is_followed || self.may_be_enough(&mut shared)? {
                let is_enough = self.solves_to_enough(capacity)?;
                roberts.inspect(|roberts| estimates.learn(roberts, &self.workspace.blocking));
                if is_enough {
                    self.knapsack.method = given_method;
                    return Ok(self.second_thoughts(&passed_over, &estimates)?.or(Some(capacity)));
                }
            }
        }
        Ok(None)
    }

    /// The first capacity that was `passed_over` and is enough, now that the `estimates` know more.
    fn second_thoughts(
        &mut self,
        passed_over: &[usize],
        estimates: &Estimates,
    ) -> Result<Option<usize>> {
        for &capacity in passed_over {
            self.knapsack.set_capacity(capacity)?;
            let misses = |roberts: Roberts| estimates.clearly_miss(&roberts, self.targets);
            if !Roberts::new(&self.knapsack)?.is_some_and(misses)
                && self.solves_to_enough(capacity)?
            {
                return Ok(Some(capacity));
            }
        }
        Ok(None)
    }

    /// Below the reserves, Roberts' recursion is that of complete sharing. So one run of that is
    /// `shared` by all capacities, and each takes only its last steps alone.
    fn may_be_enough(&mut self, shared: &mut Option<Recursion<F>>) -> Result<bool> {
        let Knapsack { classes, layout, .. } = &self.knapsack;
        let below_reserves = layout.capacity - layout.window;
        let shared = match shared {
            Some(shared) => shared,
            None => {
                let mut open = layout.without_reserves();
                open.capacity = below_reserves;
                shared.insert(self.knapsack.run_to_end(&open)?)
            }
        };
        self.budget.pay(following_work(&self.knapsack))?;
        // Sums in another order round otherwise, so only a full solution can say yes.
        let (margin, mut may_be) = (F::one() + F::epsilon().powf(float(0.7)), true);
        let ended = shared.finished(below_reserves, layout, |class| classes[class].erlangs)?;
        blocked_shares(layout, &ended, |class, share| {
            may_be &= share.get() <= margin * self.targets[class]
        });
        Ok(may_be)
    }

    /// Refuses now if Roberts' recursion still misses the targets where the budget would run out.
    fn look_ahead(&mut self, is_followed: bool) -> Result<()> {
        let (mut ahead, mut budget) = (self.knapsack.clone(), self.budget.clone());
        let mut stride = 1;
        let refusal = loop {
            let capacity = ahead.capacity();
            let work = match ahead.solver().0 {
                _ if is_followed => Ok(following_work(&ahead)),
                // Most of these are passed over, so only the limit on one counts.
                Solver::Chain => Budget::work(&ahead).map(|_| 0),
                Solver::Recursion | Solver::Sources => Budget::work(&ahead),
            };
            if let Err(refusal) =
                work.and_then(|work| budget.pay(work.saturating_mul(stride as u64)))
            {
                break refusal;
            }
            if capacity + stride > self.most {
                return Ok(());
            }
            ahead.set_capacity(capacity + stride)?;
            stride += (capacity - self.knapsack.capacity()) / 1000;
        };
        ahead.method = Some(Method::Roberts);
        if ahead.blocking().is_ok_and(|blocking| meets(&blocking, self.targets)) {
            Ok(())
        } else {
            Err(refusal)
        }
    }

    /// No smaller capacity C can meet the targets in the exact chain.
    ///
    /// Take the Poisson classes that have targets t_k, and let S be what they would hold if nothing
    /// were refused. What was refused holds at most Σ a_k b_k t_k of that on average. What was admitted
    /// lies above C − span_j only while class j is blocked, and then by at most span_j. So
    /// E(S − C + span_j)⁺ ≤ Σ a_k b_k t_k + span_j t_j.
    fn least_if_exact(&self) -> Result<usize> {
        let each = self.knapsack.classes.iter().zip(self.targets);
        let bound: Vec<(Class, f64)> = (each
            .filter(|(class, target)| class.is_poisson() && !target.is_one()))
        .map(|(class, &target)| (class.in_f64(), number(target).0))
        .collect();
        let Ok(mut endless) =
            Knapsack::new(0, bound.iter().map(|(class, _)| class.with_reserve(0)))
        else {
            return Ok(0);
        };
        let units = |class: &Class| class.erlangs * class.size as f64;
        let mean: f64 = endless.classes.iter().map(units).sum();
        let largest = endless.classes.iter().map(Class::size).max().unwrap_or(0);
        // Any finite capacity only makes S smaller, so the bound holds for it too.
        let ample = mean + 12.0 * (endless.offered_deviation() + largest as f64);
        if ample > MOST_BOUNDED_UNITS {
            return Ok(0);
        }
        endless.set_capacity(ample as usize)?;
        let distribution = endless.occupancy()?;

        let refused: f64 = bound.iter().map(|(class, target)| units(class) * target).sum();
        let least = |(class, target): &(Class, f64)| {
            let most_excess = (refused + class.span() as f64 * target) * (1.0 + 1e-3);
            let (mut tail, mut excess) = (0.0, 0.0);
            // After the share at `units`, the excess is E(S − units + 1)⁺.
            let is_too_much = |share: &f64| {
                tail += share;
                excess += tail;
                excess > most_excess
            };
            distribution
                .probabilities()
                .iter()
                .rposition(is_too_much)
                .map_or(0, |units| units.saturating_add(class.span()))
        };
        Ok(bound.iter().map(least).max().unwrap_or(0))
    }
}

/// The plain recursion costs several of the kernel's steps.
fn following_work<F: Float>(knapsack: &Knapsack<F>) -> u64 {
    8 * knapsack.layout.window as u64 * knapsack.classes.len() as u64
}
