//! From blocking targets to a capacity or a load.

mod capacity;
mod estimates;
mod load;
mod reserves;

use num_traits::Float;

use super::class::number;
use super::solver::Solver;
use super::{Blocking, Class, Knapsack, MAX_WORK, Method, chain, sources};
use crate::{Error, Result};

/// Roughly what the exact chain costs for each state and class, in steps of the recursion.
const CHAIN_WORK: u64 = 2_000;

/// What a search may still spend, in steps of the recursion.
#[derive(Clone)]
struct Budget(u64);

impl Budget {
    const WHOLE: u64 = 4 * MAX_WORK;

    fn new() -> Self {
        Self(Self::WHOLE)
    }

    /// Whether with this further `work` it is time to ask if the search can end: a fraction of a second.
    fn is_well_begun_by(&self, work: u64) -> bool {
        (Self::WHOLE - self.0).saturating_add(work) > Self::WHOLE / 200
    }

    /// What one solution costs.
    fn work<F: Float>(knapsack: &Knapsack<F>) -> Result<u64> {
        let (capacity, classes) = (knapsack.capacity(), knapsack.classes.len() as u64);
        Ok(match knapsack.solver().0 {
            Solver::Recursion => capacity as u64 * classes,
            Solver::Sources => 4 * sources::work(&knapsack.streams(), capacity),
            Solver::Chain => {
                (CHAIN_WORK * chain::check_size(knapsack)? as u64 + capacity as u64) * classes
            }
        })
    }

    /// Pays for one solution.
    fn spend<F: Float>(&mut self, knapsack: &Knapsack<F>) -> Result<()> {
        self.pay(Self::work(knapsack)?)
    }

    fn pay(&mut self, work: u64) -> Result<()> {
        // Even the smallest system costs something to set up.
        self.0 = self.0.checked_sub(work.saturating_add(1000)).ok_or_else(|| {
            let reason = "the search would take too long; count in a coarser unit, or use Poisson \
                          classes and the method roberts";
            Error::limit("max_blocking", reason)
        })?;
        Ok(())
    }
}

fn meets<F: Float>(blocking: &Blocking<F>, targets: &[F]) -> bool {
    blocking.probabilities().iter().zip(targets).all(|(blocking, target)| blocking <= target)
}

impl<F: Float> Knapsack<F> {
    fn check_targets(&self, targets: &[F]) -> Result<()> {
        self.check_one_a_class("max_blocking", "targets", targets.len())?;
        let valid = F::min_positive_value()..=F::one();
        let Some(index) = targets.iter().position(|target| !valid.contains(target)) else {
            return Ok(());
        };
        let valid = format!("from {:.2} to 1", number(F::min_positive_value()));
        Err(Error::range(format_args!("max_blocking[{index}]"), number(targets[index]), valid))
    }

    /// The standard deviation of the units that would be in use if nothing were refused.
    fn offered_deviation(&self) -> f64 {
        let variance = |class: &Class<F>| {
            number(class.erlangs * class.peakedness()).0 * (class.size as f64).powi(2)
        };
        self.classes.iter().map(variance).sum::<f64>().sqrt()
    }

    /// The least mean occupancy at which the targets can be met, by Little's law.
    fn least_occupancy(&self, targets: &[F]) -> f64 {
        let approximate = self.method != Some(Method::Exact) && self.has_reserves();
        let occupancies = self.classes.iter().zip(targets).map(|(class, &target)| {
            // A peaky class that is blocked also asks less, and Roberts' recursion only estimates
            // by how much.
            let lost = if approximate { F::one() } else { target };
            let asked = F::one() + (class.peakedness() - F::one()).max(F::zero()) * lost;
            number(class.erlangs * (F::one() - target) / asked).0 * class.size as f64
        });
        occupancies.sum()
    }
}
