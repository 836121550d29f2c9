//! The most load for blocking targets. More load can block a class less, so the search comes down
//! from a load that is surely too much, and stops at the first that is not.
//!
//! For Poisson classes, the blocked weight and the total weight are polynomials in the load with no
//! negative coefficient, so their logarithms are convex in its logarithm. The first lies above its
//! secants and the second below its chords. That proves a whole step to be over a target at once.

use crate::numerics::roots::{relative, try_bisect};
use num_traits::Float;

use super::{Budget, meets, number};
use crate::knapsack::class::Population;
use crate::knapsack::solver::Solver;
use crate::knapsack::wide::float;
use crate::knapsack::{Knapsack, Method, Workspace};
use crate::{Error, Result};

/// The step in ln(load) that is taken on trust: with the proof, and without.
const FINEST_STEP: f64 = 1e-6;
const SCAN_STEP: f64 = 0.01;
/// The fewest solutions that narrow a step to the answer, and more than any usual search needs.
const HALVINGS: f64 = 26.0;
const MANY_SOLUTIONS: f64 = 1000.0;

impl<F: Float> Knapsack<F> {
    /// The largest multiple of the classes' loads at which no class's blocking of requests is above
    /// its entry in `max_blocking`, as each class's erlangs. An entry of 1 leaves a class free.
    /// It is `None` if no load meets the targets, as when a class never fits.
    ///
    /// A smaller load need not meet the targets too. The answer is sharp to about 13 digits. The
    /// search can pass over a higher range of good loads only if that is narrower than a millionth;
    /// or than 1%, with finite or peaky sources or the exact method for reserves.
    ///
    /// ```
    /// use dycappon::knapsack::{Class, Knapsack};
    ///
    /// let most = Knapsack::new(100, [Class::new(1, 1.0)])?.most_erlangs(&[1e-9])?;
    /// assert_eq!(format!("{:.2}", most.unwrap()[0]), "51.88");
    /// # Ok::<(), dycappon::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// There is not one target a class, a target is not above 0 and at most 1, no class with a load
    /// has a target, or the search is past a limit.
    pub fn most_erlangs(&self, max_blocking: &[F]) -> Result<Option<Vec<F>>> {
        self.check_targets(max_blocking)?;
        let bound = || self.classes.iter().zip(max_blocking).filter(|(_, target)| !target.is_one());
        if bound().all(|(class, _)| class.erlangs.is_zero()) {
            let reason =
                "there is no most load; give a class with erlangs above 0 a target below 1";
            return Err(Error::invalid("max_blocking", reason));
        }
        if bound().any(|(class, _)| class.span() > self.capacity()) {
            return Ok(None);
        }
        let mut search = Search::new(self, max_blocking)?;
        Ok(search.descend()?.map(|load| search.erlangs(load)))
    }
}

/// Loads are the erlangs of the heaviest class.
struct Search<'a, F> {
    knapsack: Knapsack<F>,
    targets: &'a [F],
    /// Each class's load over the heaviest.
    mix: Vec<F>,
    /// No load above this can meet the targets.
    ceiling: f64,
    workspace: Workspace<F>,
    budget: Budget,
}

struct Point {
    load: f64,
    meets: bool,
    ln_total: f64,
    /// ln(blocking / target) for each class.
    excess: Vec<f64>,
}

impl<'a, F: Float> Search<'a, F> {
    fn new(knapsack: &Knapsack<F>, targets: &'a [F]) -> Result<Self> {
        let loads = knapsack.classes.iter().map(|class| class.erlangs);
        let heaviest = loads.clone().fold(F::zero(), F::max);
        let mix: Vec<F> = loads.map(|load| load / heaviest).collect();
        // Half an erlang is valid even for one source.
        let (mut knapsack, half) = (knapsack.clone(), float::<F>(0.5));
        knapsack.set_erlangs(&mix.iter().map(|&share| share * half).collect::<Vec<_>>())?;
        let rounding = 8.0 * number(F::epsilon()).0;
        let filling = 0.5 * knapsack.capacity() as f64 / knapsack.least_occupancy(targets);
        let all_busy = knapsack.classes.iter().zip(&mix).filter_map(|(class, &share)| {
            Some(class.sources()? as f64 / number(share).0 * (1.0 - rounding))
        });
        let ceiling = all_busy.fold(filling * (1.0 + rounding), f64::min);
        let ceiling = ceiling.min(number(F::max_value()).0);
        let (workspace, budget) = (Workspace::new(), Budget::new());
        Ok(Self { knapsack, targets, mix, ceiling, workspace, budget })
    }

    fn erlangs(&self, load: f64) -> Vec<F> {
        self.mix.iter().map(|&share| share * float(load)).collect()
    }

    fn solve(&mut self, load: f64) -> Result<Point> {
        self.knapsack.set_erlangs(&self.erlangs(load))?;
        self.budget.spend(&self.knapsack)?;
        let ln_total = number(self.knapsack.solve_in(&mut self.workspace)?.ln()).0;
        let blocking = &self.workspace.blocking;
        let excess = blocking.ln_probabilities().iter().zip(self.targets);
        let excess = excess.map(|(&ln, &target)| number(ln - target.ln()).0).collect();
        Ok(Point { load, meets: meets(blocking, self.targets), ln_total, excess })
    }

    fn descend(&mut self) -> Result<Option<f64>> {
        let provable = self.knapsack.solver().0 == Solver::Recursion;
        let finest =
            if provable { FINEST_STEP.max(number(F::epsilon()).0.sqrt()) } else { SCAN_STEP };
        // Below this the system is so rarely in use that blocking no longer falls with the load.
        let least_target = self.targets.iter().copied().fold(F::one(), F::min);
        let floor = number(least_target).0 * 1e-3 / self.mix.len() as f64;

        self.check_affordable(provable)?;
        let (mut above, mut upper, mut step) = (None, self.solve(self.ceiling)?, finest);
        if upper.meets {
            return Ok(Some(upper.load));
        }
        while upper.load > floor {
            let lower = self.solve((upper.load * (-step).exp()).max(floor))?;
            let proven = provable && above.as_ref().is_some_and(|a| all_over(&lower, &upper, a));
            if !proven && step > finest {
                step = (step / 4.0).max(finest);
            } else if lower.meets {
                return self.bisect(lower.load, upper.load).map(Some);
            } else {
                above = Some(std::mem::replace(&mut upper, lower));
                step *= if proven { 2.0 } else { 1.0 };
            }
        }
        Ok(None)
    }

    /// Refuses at once a search that would run out of its budget on the way.
    fn check_affordable(&self, provable: bool) -> Result<()> {
        let work = Budget::work(&self.knapsack)?;
        let affords = |solutions: f64| self.budget.clone().pay((solutions * work as f64) as u64);
        affords(HALVINGS)?;
        if provable || affords(MANY_SOLUTIONS).is_ok() {
            return Ok(());
        }
        // Poisson classes under Roberts' recursion tell how long the scan is. Finite sources carry more.
        let mut plain = self.knapsack.clone();
        plain.classes.iter_mut().for_each(|class| class.population = Population::Endless);
        plain.method = Some(Method::Roberts);
        let Ok(Some(load)) = Search::new(&plain, self.targets)?.descend() else { return Ok(()) };
        affords(HALVINGS + (self.ceiling / load).ln().max(0.0) / SCAN_STEP / 2.0)
    }

    fn bisect(&mut self, good: f64, bad: f64) -> Result<f64> {
        Ok(try_bisect([good, bad], relative(1e-14), |load| self.solve(load).map(|at| at.meets))?[0])
    }
}

/// Whether some class is over its target at every load from `lower` to `upper`.
fn all_over(lower: &Point, upper: &Point, above: &Point) -> bool {
    let stretch = (upper.load / lower.load).ln() / (above.load / upper.load).ln();
    upper.excess.iter().zip(&above.excess).any(|(&at_upper, &at_above)| {
        let blocked_rise = at_above - at_upper + (above.ln_total - upper.ln_total);
        let least_at_lower = at_upper - blocked_rise * stretch + (upper.ln_total - lower.ln_total);
        at_upper > 0.0 && least_at_lower > 0.0 && !lower.meets
    })
}
