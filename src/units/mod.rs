//! Typed quantities, with parsing and display.
//!
//! A quantity is a number in SI units. Building one checks nothing: the model that takes it does,
//! so that the error can name the field. A format's precision counts significant digits.
//!
//! ```
//! use dycappon::units::{BitRate, DataSize, Seconds};
//!
//! assert_eq!("10G".parse::<BitRate>()?, BitRate::from_gbps(10.0));
//! assert_eq!("96 µs".parse::<Seconds>()?, Seconds::from_micros(96.0));
//! assert_eq!("64 bytes".parse::<DataSize>()?.as_bits(), 512.0);
//! assert_eq!(format!("{:.3}", Seconds::from_secs(0.0021262)), "2.13 ms");
//! assert!("1,500 Mb/s".parse::<BitRate>().is_err());
//!
//! // They add, scale and divide as their units do.
//! let sending = DataSize::from_bytes(1250.0) / BitRate::from_gbps(10.0);
//! assert_eq!(std::time::Duration::try_from(2.0 * sending)?.as_nanos(), 2000);
//! # Ok::<(), dycappon::Error>(())
//! ```

mod arithmetic;
pub(crate) mod check;
mod dimension;
mod display;
mod parse;
mod quantity;

pub use dimension::Dimension;
pub(crate) use display::{Number, rounded};
pub use quantity::Quantity;

macro_rules! quantity {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
        #[cfg_attr(feature = "serde", derive(serde::Serialize), serde(transparent))]
        pub struct $name(f64);

        impl $name {
            /// None of this quantity.
            pub const ZERO: Self = Self(0.0);
        }

        /// On one line, with its unit and enough digits to tell it from any other.
        impl std::fmt::Debug for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                let short = self.to_string();
                if short.parse() == Ok(*self) { f.write_str(&short) } else { write!(f, "{self:.17}") }
            }
        }
    };
}

quantity! {
    /// A bit rate, such as `10 Gb/s`, `10G`, `155.52 Mbps` or `10e9 bit/s`.
    BitRate
}
quantity! {
    /// An amount of data, such as `64 B`, `512 bits` or `1 MiB`. `B` is bytes and `b` is bits.
    DataSize
}
quantity! {
    /// A length of time, such as `96 us`, `2 ms`, `5 min`, `30 d` or `1 y` (365 days).
    Seconds
}
quantity! {
    /// A length of fibre, such as `20 km` or `12 mi`.
    Distance
}
quantity! {
    /// A plain number that may be written as a percentage, such as `0.7` or `70%`.
    Fraction
}

impl BitRate {
    /// A rate in bit/s.
    pub const fn from_bps(bps: f64) -> Self {
        Self(bps)
    }

    /// A rate in Mb/s.
    pub const fn from_mbps(mbps: f64) -> Self {
        Self(mbps * 1e6)
    }

    /// A rate in Gb/s.
    pub const fn from_gbps(gbps: f64) -> Self {
        Self(gbps * 1e9)
    }

    /// The rate in bit/s.
    pub const fn as_bps(self) -> f64 {
        self.0
    }
}

impl DataSize {
    /// A size in bits.
    pub const fn from_bits(bits: f64) -> Self {
        Self(bits)
    }

    /// A size in bytes.
    pub const fn from_bytes(bytes: f64) -> Self {
        Self(bytes * 8.0)
    }

    /// The size in bits.
    pub const fn as_bits(self) -> f64 {
        self.0
    }

    /// The size in bytes.
    pub const fn as_bytes(self) -> f64 {
        self.0 / 8.0
    }
}

impl Seconds {
    /// A time in seconds.
    pub const fn from_secs(secs: f64) -> Self {
        Self(secs)
    }

    /// A time in milliseconds.
    pub const fn from_millis(millis: f64) -> Self {
        Self(millis / 1e3)
    }

    /// A time in microseconds.
    pub const fn from_micros(micros: f64) -> Self {
        Self(micros / 1e6)
    }

    /// The time in seconds.
    pub const fn as_secs(self) -> f64 {
        self.0
    }
}

impl Distance {
    /// A distance in metres.
    pub const fn from_metres(metres: f64) -> Self {
        Self(metres)
    }

    /// A distance in kilometres.
    pub const fn from_km(km: f64) -> Self {
        Self(km * 1e3)
    }

    /// The distance in metres.
    pub const fn as_metres(self) -> f64 {
        self.0
    }
}

impl Fraction {
    /// A fraction, where 1 is the whole.
    pub const fn new(value: f64) -> Self {
        Self(value)
    }

    /// The fraction, where 1 is the whole.
    pub const fn get(self) -> f64 {
        self.0
    }
}
