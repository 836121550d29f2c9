//! Anderson's acceleration of a fixed-point iteration.

use crate::Result;
use crate::error::filled;

/// The steps that are remembered before it starts afresh.
const DEPTH: usize = 12;

/// A change in the residual, with the change in the result that came with it.
struct Step {
    residual: Vec<f64>,
    result: Vec<f64>,
}

pub struct Anderson {
    /// The first `known` have orthonormal residuals.
    steps: Vec<Step>,
    known: usize,
    last: Step,
    has_last: bool,
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn subtract(from: &mut [f64], times: f64, vector: &[f64]) {
    from.iter_mut().zip(vector).for_each(|(from, value)| *from -= times * value);
}

impl Anderson {
    pub fn new(len: usize) -> Result<Self> {
        let step = || Ok(Step { residual: filled(len, 0.0)?, result: filled(len, 0.0)? });
        let steps = (0..DEPTH).map(|_| step()).collect::<Result<_>>()?;
        Ok(Self { steps, known: 0, last: step()?, has_last: false })
    }

    pub fn forget(&mut self) {
        (self.known, self.has_last) = (0, false);
    }

    /// The iteration turned `guess` into `result`. This sets `guess` to the mix of the latest
    /// results that has the least residual.
    pub fn improve(&mut self, guess: &mut [f64], result: &[f64]) {
        self.known %= DEPTH;
        let (known, rest) = self.steps.split_at_mut(self.known);
        let (step, last) = (&mut rest[0], &mut self.last);
        for (index, (&guess, &result)) in guess.iter().zip(result).enumerate() {
            step.residual[index] = result - guess - last.residual[index];
            step.result[index] = result - last.result[index];
            (last.residual[index], last.result[index]) = (result - guess, result);
        }
        if std::mem::replace(&mut self.has_last, true) {
            let whole = dot(&step.residual, &step.residual).sqrt();
            for earlier in known {
                let overlap = dot(&step.residual, &earlier.residual);
                subtract(&mut step.residual, overlap, &earlier.residual);
                subtract(&mut step.result, overlap, &earlier.result);
            }
            let new = dot(&step.residual, &step.residual).sqrt();
            // A step that is all rounding error would be blown up.
            if new > 1e-6 * whole {
                step.residual.iter_mut().chain(&mut step.result).for_each(|value| *value /= new);
                self.known += 1;
            } else {
                self.known = 0;
            }
        }
        guess.copy_from_slice(result);
        for step in &self.steps[..self.known] {
            subtract(guess, dot(&self.last.residual, &step.residual), &step.result);
        }
    }
}
