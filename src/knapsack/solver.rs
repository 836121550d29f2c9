//! The choice of the method that solves a knapsack.

use num_traits::Float;

use super::chain::{self, ChainDistribution};
use super::{DEFAULT_EXACT_STATES, Knapsack, Method};
use crate::Result;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Solver {
    /// Kaufman-Roberts or Roberts, for Poisson classes.
    Recursion,
    /// The same for any population.
    Sources,
    Chain,
}

impl<F: Float> Knapsack<F> {
    /// Chooses how unequal reserves are solved. Without them, every result is exact.
    ///
    /// The default, `None`, is exact while the Markov chain has at most [`DEFAULT_EXACT_STATES`]
    /// states, and Roberts' recursion beyond.
    ///
    /// ```
    /// use dycappon::knapsack::{Class, Knapsack, Method};
    ///
    /// let mut link = Knapsack::new(30, [Class::new(1, 10.0).with_reserve(3), Class::new(4, 4.0)])?;
    /// let exact = link.blocking()?;
    /// link.set_method(Some(Method::Roberts));
    /// let quick = link.blocking()?;
    /// assert_eq!((exact.method(), quick.method()), (Method::Exact, Method::Roberts));
    /// approx::assert_relative_eq!(quick.probabilities(), exact.probabilities(), max_relative = 0.05);
    /// # Ok::<(), dycappon::Error>(())
    /// ```
    pub fn set_method(&mut self, method: Option<Method>) {
        self.method = method;
    }

    /// The method that results will have at this capacity.
    #[inline(always)]
    pub fn method(&self) -> Method {
        if self.layout.has_equal_reserves() {
            return Method::Exact;
        }
        self.method.unwrap_or_else(|| match chain::count_states(self, DEFAULT_EXACT_STATES) {
            Some(_) => Method::Exact,
            None => Method::Roberts,
        })
    }

    /// The reserves with which every class that fits is blocked for the same share of time: the
    /// largest such size, less the class's own.
    ///
    /// ```
    /// use dycappon::knapsack::{Class, Knapsack};
    ///
    /// let plain = Knapsack::new(30, [Class::new(1, 10.0), Class::new(4, 4.0)])?;
    /// assert_eq!(plain.equalizing_reserves(), [3, 0]);
    /// # Ok::<(), dycappon::Error>(())
    /// ```
    pub fn equalizing_reserves(&self) -> Vec<usize> {
        let sizes = || self.classes.iter().map(|class| class.size);
        let largest = sizes().filter(|&size| size <= self.capacity()).max().unwrap_or(0);
        sizes().map(|size| largest.saturating_sub(size)).collect()
    }

    #[inline(always)]
    pub(super) fn solver(&self) -> (Solver, Method) {
        let method = self.method();
        if method == Method::Exact && !self.layout.has_equal_reserves() {
            (Solver::Chain, method)
        } else if self.is_poisson() {
            (Solver::Recursion, method)
        } else {
            (Solver::Sources, method)
        }
    }
}

impl Knapsack {
    /// The number of states (n_1, …, n_K), unless it is above `most`.
    pub(crate) fn count_states(&self, most: usize) -> Option<usize> {
        chain::count_states(self, most)
    }

    /// There is none unless this knapsack is solved by its chain.
    pub(crate) fn chain(&self) -> Result<Option<ChainDistribution>> {
        (self.solver().0 == Solver::Chain).then(|| ChainDistribution::new(self)).transpose()
    }

    /// Refuses at once what a solution would refuse for its size.
    pub(crate) fn check_solvable(&self) -> Result<()> {
        match self.solver().0 {
            Solver::Chain => chain::check_size(self).map(drop),
            Solver::Recursion | Solver::Sources => Ok(()),
        }
    }
}
