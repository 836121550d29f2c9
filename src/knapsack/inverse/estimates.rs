//! Spares a search most solutions of a large chain, by estimating the blocking between them.

use num_traits::Float;

use super::number;
use crate::Result;
use crate::knapsack::{Blocking, Knapsack, Method};

/// A smaller chain is always solved.
const LEAST_ESTIMATED_STATES: usize = 3_000;
/// An estimate is Roberts' recursion, put right by its error at a capacity that was solved. It is taken
/// to be off by at most that error again, and this much more. Both are logarithms of ratios.
const MARGIN: f64 = 0.1;

#[derive(Default)]
pub(super) struct Estimates {
    /// ln(exact / Roberts) for each class, at the last capacity that was solved.
    errors: Vec<f64>,
}

/// ln B_k by Roberts' recursion, for a chain that is large enough to be estimated.
pub(super) struct Roberts(Vec<f64>);

impl Roberts {
    pub fn new<F: Float>(knapsack: &Knapsack<F>) -> Result<Option<Self>> {
        let mut plain = knapsack.in_f64();
        if plain.count_states(LEAST_ESTIMATED_STATES).is_some() {
            return Ok(None);
        }
        plain.method = Some(Method::Roberts);
        Ok(Some(Self(plain.blocking()?.ln_probabilities().to_vec())))
    }
}

impl Estimates {
    pub fn learn<F: Float>(&mut self, Roberts(rough): &Roberts, exact: &Blocking<F>) {
        self.errors = exact
            .ln_probabilities()
            .iter()
            .zip(rough)
            .map(|(&ln, rough)| number(ln).0 - rough)
            .collect();
    }

    pub fn clearly_miss<F: Float>(&self, Roberts(rough): &Roberts, targets: &[F]) -> bool {
        let mut classes = rough.iter().zip(&self.errors).zip(targets);
        classes.any(|((rough, error), &target)| {
            rough + error - (error.abs() + MARGIN) > number(target).0.ln()
        })
    }
}
