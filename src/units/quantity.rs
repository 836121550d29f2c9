//! Any quantity, for calls that learn its kind only at run time.

use std::fmt::Display;
use std::time::Duration;

use super::{BitRate, DataSize, Dimension, Distance, Fraction, Seconds};
use crate::{Error, Result};

/// A value for a target or a range: a typed quantity, a [`Duration`], or a plain `f64` in SI units.
/// A typed one is refused if it is of the wrong kind.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Quantity {
    value: f64,
    dimension: Option<Dimension>,
}

impl Quantity {
    /// Its value in SI units, for a `field` that measures this `dimension`.
    pub(crate) fn of(self, dimension: Dimension, field: impl Display) -> Result<f64> {
        match self.dimension.filter(|&given| given != dimension) {
            None => Ok(self.value),
            Some(own) => {
                let (given, wanted) = (own.format(self.value, 6), dimension.description());
                Err(Error::invalid(
                    field,
                    format_args!("{given} is the wrong kind of value; it must be {wanted}"),
                ))
            }
        }
    }
}

impl From<f64> for Quantity {
    fn from(value: f64) -> Self {
        Self { value, dimension: None }
    }
}

impl From<Duration> for Quantity {
    fn from(duration: Duration) -> Self {
        Seconds::from(duration).into()
    }
}

macro_rules! typed {
    ($($type:ident: $dimension:ident),+) => {$(
        impl From<$type> for Quantity {
            fn from($type(value): $type) -> Self {
                Self { value, dimension: Some(Dimension::$dimension) }
            }
        }

        #[cfg(feature = "serde")]
        impl<'de> serde::Deserialize<'de> for $type {
            /// Reads text with a unit, or a number in SI units as [`Serialize`](serde::Serialize) writes it.
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                let reader = Reader(Dimension::$dimension);
                // A binary format cannot say what comes next, and holds only what was written.
                match deserializer.is_human_readable() {
                    true => deserializer.deserialize_any(reader).map(Self),
                    false => deserializer.deserialize_f64(reader).map(Self),
                }
            }
        }
    )+};
}

typed!(BitRate: Rate, DataSize: Size, Seconds: Time, Distance: Distance, Fraction: Share);

#[cfg(feature = "serde")]
struct Reader(Dimension);

#[cfg(feature = "serde")]
impl serde::de::Visitor<'_> for Reader {
    type Value = f64;

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.0.description())
    }

    fn visit_f64<E: serde::de::Error>(self, value: f64) -> Result<f64, E> {
        Ok(value)
    }

    fn visit_i64<E: serde::de::Error>(self, value: i64) -> Result<f64, E> {
        Ok(value as f64)
    }

    fn visit_u64<E: serde::de::Error>(self, value: u64) -> Result<f64, E> {
        Ok(value as f64)
    }

    fn visit_str<E: serde::de::Error>(self, text: &str) -> Result<f64, E> {
        self.0.parse(text).map_err(E::custom)
    }
}
