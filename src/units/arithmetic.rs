//! The sums, products and ratios of quantities that have a meaning, and conversions of time.

use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Sub, SubAssign};
use std::time::Duration;

use super::{BitRate, DataSize, Distance, Fraction, Seconds};
use crate::Error;

/// Each line is an operation: its trait and method, and its types.
macro_rules! operations {
    ($($trait:ident $method:ident: $left:ty, $right:ty => $result:ty;)+) => {$(
        impl $trait<$right> for $left {
            type Output = $result;

            fn $method(self, other: $right) -> $result {
                Plain::from_plain(self.plain().$method(other.plain()))
            }
        }
    )+};
}

/// The same for those that change their left side.
macro_rules! assignments {
    ($($trait:ident $method:ident: $left:ty, $right:ty;)+) => {$(
        impl $trait<$right> for $left {
            fn $method(&mut self, other: $right) {
                self.0.$method(other.plain());
            }
        }
    )+};
}

/// A number in SI units, with or without a type of its own.
trait Plain {
    fn plain(self) -> f64;
    fn from_plain(value: f64) -> Self;
}

impl Plain for f64 {
    fn plain(self) -> f64 {
        self
    }

    fn from_plain(value: f64) -> Self {
        value
    }
}

macro_rules! linear {
    ($($type:ident),+) => {$(
        impl Plain for $type {
            fn plain(self) -> f64 {
                self.0
            }

            fn from_plain(value: f64) -> Self {
                Self(value)
            }
        }

        operations! {
            Add add: $type, $type => $type;
            Sub sub: $type, $type => $type;
            Mul mul: $type, f64 => $type;
            Mul mul: f64, $type => $type;
            Div div: $type, f64 => $type;
            Div div: $type, $type => f64;
        }

        assignments! {
            AddAssign add_assign: $type, $type;
            SubAssign sub_assign: $type, $type;
            MulAssign mul_assign: $type, f64;
            DivAssign div_assign: $type, f64;
        }

        impl Neg for $type {
            type Output = Self;

            fn neg(self) -> Self {
                Self(-self.0)
            }
        }

        impl Sum for $type {
            fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
                terms.fold(Self::ZERO, Add::add)
            }
        }
    )+};
}

linear!(BitRate, DataSize, Seconds, Distance, Fraction);

operations! {
    Mul mul: BitRate, Seconds => DataSize;
    Mul mul: Seconds, BitRate => DataSize;
    Div div: DataSize, Seconds => BitRate;
    Div div: DataSize, BitRate => Seconds;
}

impl From<Duration> for Seconds {
    fn from(duration: Duration) -> Self {
        Self(duration.as_secs_f64())
    }
}

impl TryFrom<Seconds> for Duration {
    type Error = Error;

    /// To the nearest nanosecond. It fails for a time that is negative, too long or NaN.
    fn try_from(time: Seconds) -> Result<Self, Error> {
        Self::try_from_secs_f64(time.0)
            .map_err(|_| Error::range("time", time, "from 0 to 1.8e19 s"))
    }
}
