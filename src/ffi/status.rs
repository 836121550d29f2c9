//! Status codes, and the failures that they stand for.

use std::fmt::Display;

use crate::{Error, ErrorKind};

/// `DYCAPPON_OK`, or why a call gave no answer. Later versions may add codes.
pub type dycappon_status = i32;

/// The call succeeded.
pub const DYCAPPON_OK: dycappon_status = 0;
/// The figure does not exist, such as the delay of an unstable queue. That is an answer.
pub const DYCAPPON_NO_VALUE: dycappon_status = 1;
/// An input is malformed, out of range, or at odds with another.
pub const DYCAPPON_INVALID: dycappon_status = 2;
/// A pointer that is needed is NULL.
pub const DYCAPPON_NULL_POINTER: dycappon_status = 3;
/// The problem is valid, but larger than a documented limit.
pub const DYCAPPON_LIMIT: dycappon_status = 4;
/// Memory could not be allocated.
pub const DYCAPPON_OUT_OF_MEMORY: dycappon_status = 5;
/// A fault in the library. Please report it, and free the handles that the call could change.
pub const DYCAPPON_INTERNAL: dycappon_status = 6;
/// The progress callback asked to stop.
pub const DYCAPPON_CANCELLED: dycappon_status = 7;

pub(super) struct Failure {
    pub status: dycappon_status,
    pub error: Error,
}

pub(super) type Outcome<T = ()> = Result<T, Failure>;

impl Failure {
    pub fn new(status: dycappon_status, field: impl Display, reason: impl Display) -> Self {
        Self { status, error: Error::invalid(field, reason) }
    }

    pub fn unknown_figure(figure: i32, prefix: &str) -> Self {
        Error::range("figure", figure, format_args!("one of the {prefix}* constants")).into()
    }

    pub fn no_value(reason: &str) -> Self {
        Self::new(DYCAPPON_NO_VALUE, "figure", reason)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let status = match error.kind() {
            ErrorKind::Invalid => DYCAPPON_INVALID,
            ErrorKind::Limit => DYCAPPON_LIMIT,
            ErrorKind::OutOfMemory => DYCAPPON_OUT_OF_MEMORY,
            ErrorKind::Cancelled => DYCAPPON_CANCELLED,
        };
        Self { status, error }
    }
}
