//! Quantities whose kind is known only at run time.

use super::{BitRate, DataSize, Distance, Fraction, Number, Seconds};
use crate::Result;

/// What a plain number in SI units measures, so that it can be read and shown with its unit.
///
/// ```
/// use dycappon::units::Dimension;
///
/// assert_eq!(Dimension::Rate.parse("2.5G")?, 2.5e9);
/// assert_eq!(Dimension::Time.format(0.0021262, 3), "2.13 ms");
/// # Ok::<(), dycappon::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Dimension {
    /// A [`BitRate`], in bit/s.
    Rate,
    /// A [`DataSize`], in bits.
    Size,
    /// [`Seconds`].
    Time,
    /// A [`Distance`], in metres.
    Distance,
    /// A [`Fraction`], which is shown as a percentage.
    Share,
    /// A number with no unit.
    Number,
    /// Erlangs. It is shown as a plain number, and also read like `211 CCS`.
    Traffic,
    /// A number a second. It is shown as a plain number, and also read like `500/h`.
    Frequency,
}

impl Dimension {
    /// The value of `text` in SI units.
    ///
    /// # Errors
    ///
    /// The text is not a quantity of this kind.
    pub fn parse(self, text: &str) -> Result<f64> {
        match self {
            Self::Rate => text.parse().map(BitRate::as_bps),
            Self::Size => text.parse().map(DataSize::as_bits),
            Self::Time => text.parse().map(Seconds::as_secs),
            Self::Distance => text.parse().map(Distance::as_metres),
            Self::Share => text.parse().map(Fraction::get),
            Self::Number => super::parse::plain_number(text),
            Self::Traffic => super::parse::erlangs(text),
            Self::Frequency => super::parse::frequency(text),
        }
    }

    /// It ends the sentence "it must be".
    pub(crate) fn description(self) -> &'static str {
        match self {
            Self::Rate => "a bit rate, like \"10 Gb/s\"",
            Self::Size => "a size, like \"64 B\"",
            Self::Time => "a time, like \"2 ms\"",
            Self::Distance => "a distance, like \"20 km\"",
            Self::Share | Self::Number | Self::Traffic | Self::Frequency => "a number",
        }
    }

    /// `value` with its unit, as text that parses back to the same bits.
    pub(crate) fn format_exactly(self, value: f64) -> String {
        let usual = self.format(value, 12);
        if self.parse(&usual) == Ok(value) {
            return usual;
        }
        // Scaling to a larger unit can round, but a float's own digits in the SI unit cannot.
        let unit = match self {
            Self::Rate => " b/s",
            Self::Size => " b",
            Self::Time => " s",
            Self::Distance => " m",
            Self::Share | Self::Number | Self::Traffic | Self::Frequency => "",
        };
        format!("{}{unit}", format!("{value:?}").trim_end_matches(".0"))
    }

    /// `value` with its unit, to at most this many significant digits, from 1 to 17.
    pub fn format(self, value: f64, digits: usize) -> String {
        let digits = digits.min(17);
        match self {
            Self::Rate => format!("{:.digits$}", BitRate(value)),
            Self::Size => format!("{:.digits$}", DataSize(value)),
            Self::Time => format!("{:.digits$}", Seconds(value)),
            Self::Distance => format!("{:.digits$}", Distance(value)),
            Self::Share => format!("{:.digits$}", Fraction(value)),
            Self::Number | Self::Traffic | Self::Frequency => format!("{:.digits$}", Number(value)),
        }
    }
}
