//! The standard normal distribution.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_SQRT_PI};

/// Past this many deviations, its tail is below 1e-17.
pub const FAR: f64 = 8.5;

/// 1 − Φ(z), which keeps its digits far out.
pub fn tail(score: f64) -> f64 {
    libm::erfc(score * FRAC_1_SQRT_2) / 2.0
}

/// φ(z).
pub fn density(score: f64) -> f64 {
    (-score * score / 2.0).exp() * (FRAC_1_SQRT_2 * FRAC_2_SQRT_PI / 2.0)
}

/// E(X − distance)⁺ for a normal X about 0 with this `deviation`, which may be 0.
pub fn excess(deviation: f64, distance: f64) -> f64 {
    match distance / deviation {
        score if score.abs() < FAR => deviation * density(score) - distance * tail(score),
        _ => (-distance).max(0.0),
    }
}
