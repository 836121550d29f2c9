//! The upper tail of a sum of many packets, by the normal power approximation.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_SQRT_PI};

/// Past this many deviations, a normal tail is below 1e-17.
pub(super) const FAR: f64 = 8.5;

/// A random amount, but for its mean.
#[derive(Debug, Clone, Copy)]
pub(super) struct Spread {
    pub deviation: f64,
    skewness: f64,
}

/// The chance of exceeding a threshold, and the mean amount beyond it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Tail {
    pub chance: f64,
    pub excess: f64,
}

impl Spread {
    /// From the second and the third cumulant.
    pub fn new(variance: f64, third: f64) -> Self {
        let deviation = variance.sqrt();
        // The approximation is a parabola in a normal variable, and cannot be much more skewed.
        let skewness = if third > 0.0 { (third / variance / deviation).min(2.0) } else { 0.0 };
        Self { deviation, skewness }
    }

    /// Beyond a threshold that is `room` above the mean.
    pub fn beyond(self, room: f64) -> Tail {
        let Self { deviation, skewness } = self;
        let surely = Tail { chance: f64::from(room < 0.0), excess: (-room).max(0.0) };
        let shifted = room / deviation + skewness / 6.0;
        let square = 1.0 + shifted * skewness / 1.5;
        if !(square > 0.0 && square.is_finite()) {
            return surely;
        }
        let score = 2.0 * shifted / (1.0 + square.sqrt());
        if score.abs() > FAR {
            return surely;
        }
        let chance = normal_tail(score);
        let excess = deviation * normal_density(score) * (1.0 + skewness * score / 6.0);
        Tail { chance, excess: (excess - room * chance).max(surely.excess) }
    }
}

pub(super) fn normal_tail(score: f64) -> f64 {
    libm::erfc(score * FRAC_1_SQRT_2) / 2.0
}

pub(super) fn normal_density(score: f64) -> f64 {
    (-score * score / 2.0).exp() * (FRAC_1_SQRT_2 * FRAC_2_SQRT_PI / 2.0)
}
