//! The distribution q(β) of the number of units in use.

use num_traits::Float;

use super::stream::Stream;
use super::table::Table;
use super::wide::{Wide, float};
use super::{Blocking, Class};
use crate::Result;
use crate::error::filled;

/// The long-run distribution of the occupancy β, the number of units in use.
///
/// ```
/// use dycappon::knapsack::{Class, Knapsack};
///
/// let occupancy = Knapsack::new(2, [Class::new(1, 2.0), Class::new(2, 3.0)])?.occupancy()?;
/// assert_eq!(occupancy.probabilities(), [0.125, 0.25, 0.625]);
/// assert_eq!(occupancy.expect(|units| units as f64), 1.5);
/// assert_eq!(occupancy.mean_in_service(1, 2), Some(0.6));
/// # Ok::<(), dycappon::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Occupancy<F = f64> {
    pub(super) classes: Vec<Class<F>>,
    pub(super) table: Table<F>,
    pub(super) probabilities: Vec<F>,
    pub(super) blocking: Blocking<F>,
}

impl<F: Float> Occupancy<F> {
    /// q(β), for β from 0 to the capacity.
    pub fn probabilities(&self) -> &[F] {
        &self.probabilities
    }

    /// The mean of `f(β)`. `f` is called only where q(β) is above 0.
    pub fn expect(&self, mut f: impl FnMut(usize) -> F) -> F {
        let states = self.probabilities.iter().enumerate().filter(|(_, q)| !q.is_zero());
        states.fold(F::zero(), |sum, (occupied, &q)| sum + f(occupied) * q)
    }

    /// E\[n_k | β\]: the mean number of a class in service while `occupied` units are in use.
    ///
    /// It is right even where q(β) underflows. It is `None` if there is no such class, or the
    /// system is never at that occupancy.
    pub fn mean_in_service(&self, class: usize, occupied: usize) -> Option<F> {
        let given = self.classes.get(class)?;
        let weight = *self.table.weights.get(occupied).filter(|weight| !weight.is_zero())?;
        if let Some(means) = self.table.in_service.get(class) {
            return Some(means.get(occupied).copied().unwrap_or_else(F::zero));
        }
        // As many leave as are admitted. With reserves, that is Roberts' assumption.
        let admitted = occupied.saturating_add(given.reserve) < self.table.weights.len();
        let earlier = occupied.checked_sub(given.size).filter(|_| admitted);
        let found = earlier.map_or(Wide::zero(), |at| self.table.found_by(class)[at]);
        Some((Stream::new(given).base * found / weight).get())
    }

    /// Whether the system is ever at this occupancy.
    pub(crate) fn is_reached(&self, occupied: usize) -> bool {
        self.table.weights.get(occupied).is_some_and(|weight| !weight.is_zero())
    }

    /// ln q(β) but for a constant, even where q(β) underflows. `None` if β never occurs.
    pub(crate) fn ln_weight(&self, occupied: usize) -> Option<F> {
        self.is_reached(occupied).then(|| self.table.weights[occupied].ln())
    }

    /// What [`Knapsack::blocking`](super::Knapsack::blocking) gives, at no further cost.
    pub fn blocking(&self) -> &Blocking<F> {
        &self.blocking
    }

    /// For Poisson classes this is 1 − g'(β) / g(β), where g' has every load scaled by 1 − `mark`.
    /// The difference g − g' has a recursion of its own with no subtraction.
    pub(super) fn any_marked(&self, mark: F) -> Result<Vec<F>> {
        let mut marked = filled(self.probabilities.len(), F::zero())?;
        for occupied in 1..marked.len() {
            // Single out one unit in use: its request is marked, or else one of the others is.
            let mut others = F::zero();
            for (index, class) in self.classes.iter().enumerate() {
                if let Some(rest) = occupied.checked_sub(class.size) {
                    let count = self.mean_in_service(index, occupied).unwrap_or_else(F::zero);
                    others = others + count * float(class.size) * marked[rest];
                }
            }
            marked[occupied] = mark + (F::one() - mark) * (others / float(occupied)).min(F::one());
        }
        Ok(marked)
    }

    pub(super) fn empty() -> Self {
        Self {
            classes: Vec::new(),
            table: Table::empty(),
            probabilities: Vec::new(),
            blocking: Blocking::empty(),
        }
    }
}
