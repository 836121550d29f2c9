//! Range checks whose errors name the field, the value and the valid range.

use std::fmt::Display;
use std::ops::RangeInclusive;

use super::{BitRate, DataSize, Number};
use crate::{Error, Result};

/// Above any real frame or report, and small enough that sums of squares stay exact.
pub(crate) const LARGEST_FRAME: DataSize = DataSize::from_bytes(1e7);

/// The rates that a circuit can have.
pub(crate) const RATES: RangeInclusive<BitRate> = BitRate::from_bps(1.0)..=BitRate::from_bps(1e15);

#[inline]
pub(crate) fn within<T: PartialOrd + Display>(
    field: impl Display,
    value: T,
    range: RangeInclusive<T>,
) -> Result<T> {
    if range.contains(&value) {
        return Ok(value);
    }
    Err(Error::range(field, value, format_args!("from {} to {}", range.start(), range.end())))
}

pub(crate) fn non_negative(field: impl Display, value: f64) -> Result<f64> {
    if value.is_finite() && value >= 0.0 {
        // `abs` clears the sign of −0, which would otherwise show in results.
        return Ok(value.abs());
    }
    Err(Error::range(field, Number(value), "finite and at least 0"))
}

/// A circuit's rate, which the protocol counts in whole bit/s.
pub(crate) fn whole_bps(field: impl Display, rate: BitRate, way_out: &str) -> Result<u64> {
    let bps = snap(within(&field, rate, RATES)?.as_bps());
    if bps.fract() != 0.0 {
        return Err(Error::range(field, rate, format_args!("a whole number of bit/s{way_out}")));
    }
    Ok(bps as u64)
}

/// A frame's size, which the protocol counts in whole bytes.
pub(crate) fn whole_bytes(field: impl Display, size: DataSize, least: f64) -> Result<DataSize> {
    within(&field, size, DataSize::from_bytes(least)..=LARGEST_FRAME)?;
    let bytes = snap(size.as_bytes());
    if bytes.fract() != 0.0 {
        return Err(Error::range(field, size, "a whole number of bytes (B is bytes, b is bits)"));
    }
    Ok(DataSize::from_bytes(bytes))
}

/// Removes the rounding error from a number meant to be whole, such as `2.048 * 1e6`.
pub(crate) fn snap(value: f64) -> f64 {
    let whole = value.round();
    if (value - whole).abs() <= 2.0 * f64::EPSILON * whole { whole } else { value }
}

pub(crate) fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}

/// Scales weights to sum to 1. `field` names the list and `key` its items' weight, if the
/// items are not bare weights.
pub(crate) fn shares(field: &str, key: &str, weights: &[f64]) -> Result<Vec<f64>> {
    let (dot, name) = if key.is_empty() { ("", "weight") } else { (".", key) };
    let mut largest: f64 = 0.0;
    for (index, &weight) in weights.iter().enumerate() {
        largest = largest.max(non_negative(format_args!("{field}[{index}]{dot}{key}"), weight)?);
    }
    if largest == 0.0 {
        return Err(Error::invalid(field, format_args!("every {name} is 0; one must be above 0")));
    }
    // Dividing by the largest first keeps the sum finite.
    let total: f64 = weights.iter().map(|weight| weight / largest).sum();
    Ok(weights.iter().map(|weight| weight.abs() / largest / total).collect())
}
