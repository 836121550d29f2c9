//! The distribution of holding times.

use crate::Result;
use crate::units::Number;
use crate::units::check::{snap, within};

/// How holding times vary about their mean. Without unequal reserves, blocking is the same for all.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub enum HoldingLaw {
    /// Memoryless.
    #[default]
    Exponential,
    /// Always the mean.
    Fixed,
    /// Heavy-tailed, with this shape from 1.05 to 100. The variance is finite above 2.
    Pareto(f64),
}

impl HoldingLaw {
    /// That of a Pareto law.
    pub(crate) fn shape(self) -> Option<f64> {
        match self {
            Self::Pareto(shape) => Some(shape),
            Self::Exponential | Self::Fixed => None,
        }
    }

    pub(super) fn checked(self) -> Result<Self> {
        if let Some(shape) = self.shape() {
            within("circuits.holding_shape", Number(shape), Number(1.05)..=Number(100.0))?;
        }
        Ok(self)
    }

    /// E\[H²\] / (2 E\[H\]) for a holding time H of whole cycles with this mean: how long the number
    /// in service stays correlated. A Pareto law counts as exponential, as its own may be infinite.
    pub(crate) fn memory(self, whole_cycles: f64) -> f64 {
        match self {
            Self::Fixed => whole_cycles / 2.0,
            Self::Exponential | Self::Pareto(_) => whole_cycles - 0.5,
        }
    }

    /// The mean of a holding time of `mean` cycles, once it is rounded up to whole cycles.
    pub(crate) fn whole_cycles(self, mean: f64) -> f64 {
        match self {
            Self::Exponential => -1.0 / (-1.0 / mean).exp_m1(),
            Self::Fixed => snap(mean).ceil(),
            Self::Pareto(shape) => {
                // The sum of P(time > n) over all n: 1 below the least time, then terms one by one,
                // and then an integral.
                let least = mean * (shape - 1.0) / shape;
                let (first, tail) = (least.ceil(), |n: f64| (least / n).powf(shape));
                let terms: f64 = (0..100).map(|n| tail(first + f64::from(n))).sum();
                first + terms + (first + 99.5) * tail(first + 99.5) / (shape - 1.0)
            }
        }
    }
}
