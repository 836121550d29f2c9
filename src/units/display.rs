//! Quantities as text that parses back.

use std::fmt::{self, Alignment, Display, Formatter};

use super::{BitRate, DataSize, Distance, Fraction, Seconds};

/// Hides the last bits' rounding, yet tells 1 Tb/s from 1 bit/s more.
const DEFAULT_DIGITS: usize = 14;

/// A bare number that stays short at any magnitude.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub(crate) struct Number(pub f64);

/// To this many significant digits.
pub(crate) fn rounded(value: f64, digits: usize) -> f64 {
    let text = format!("{value:.*e}", digits.clamp(1, 17) - 1);
    text.parse().ok().filter(|rounded: &f64| rounded.is_finite()).unwrap_or(value)
}

/// Writes `value` in the largest of `units` (ascending) that it reaches, or else the smallest.
fn write(f: &mut Formatter<'_>, value: f64, units: &[(f64, &str)]) -> fmt::Result {
    let digits = f.precision().unwrap_or(DEFAULT_DIGITS);
    let size = rounded(value, digits).abs();
    let base = units.iter().find(|unit| unit.0 == 1.0);
    let reached = units.iter().rfind(|unit| size >= unit.0);
    let unit = if size.is_normal() { reached } else { base };
    let (scale, symbol) = unit.copied().unwrap_or(units[0]);

    let number = rounded(value / scale, digits);
    let text = if number == 0.0 || (1e-4..1e15).contains(&number.abs()) {
        format!("{number}{symbol}")
    } else {
        format!("{number:e}{symbol}")
    };
    // `Formatter::pad` would cut the text to the precision.
    let width = f.width().unwrap_or(0);
    match f.align() {
        Some(Alignment::Left) => write!(f, "{text:<width$}"),
        Some(Alignment::Center) => write!(f, "{text:^width$}"),
        _ => write!(f, "{text:>width$}"),
    }
}

impl Display for Number {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write(f, self.0, &[(1.0, "")])
    }
}

impl Display for BitRate {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let units =
            [(1.0, " b/s"), (1e3, " kb/s"), (1e6, " Mb/s"), (1e9, " Gb/s"), (1e12, " Tb/s")];
        write(f, self.0, &units)
    }
}

impl Display for DataSize {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write(f, self.as_bytes(), &[(1.0, " B"), (1e6, " MB"), (1e9, " GB")])
    }
}

impl Display for Seconds {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let units = [
            (1e-9, " ns"),
            (1e-6, " us"),
            (1e-3, " ms"),
            (1.0, " s"),
            (3600.0, " h"),
            (86_400.0, " d"),
            (31_536_000.0, " y"),
        ];
        write(f, self.0, &units)
    }
}

impl Display for Distance {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write(f, self.0, &[(1.0, " m"), (1e3, " km")])
    }
}

impl Display for Fraction {
    /// A percentage, or a plain number where a percentage would need an exponent.
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if self.0 == 0.0 || (1e-6..1e3).contains(&self.0.abs()) {
            write(f, self.0, &[(0.01, "%")])
        } else {
            Number(self.0).fmt(f)
        }
    }
}
