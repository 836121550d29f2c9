//! Status codes, the error object, and the one guard against panics.

use std::ffi::{CString, c_char};
use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::pointer::free;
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

/// Receives the description of a failure. It can be reused, by one thread at a time.
#[derive(Debug, Default)]
pub struct dycappon_error {
    field: CString,
    message: CString,
}

pub(super) struct Failure {
    status: dycappon_status,
    error: Error,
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

pub(super) fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', "\\0")).unwrap_or_default()
}

pub(super) fn c_strings(texts: &[String]) -> Vec<CString> {
    texts.iter().map(|text| c_string(text)).collect()
}

/// Numbers, text and lists always serialise.
pub(super) fn json(value: &impl serde::Serialize) -> CString {
    c_string(&serde_json::to_string(value).unwrap_or_default())
}

/// Runs the body of an export, and reports how it ended.
pub(super) unsafe fn guard(
    error: *mut dycappon_error,
    body: impl FnOnce() -> Outcome,
) -> dycappon_status {
    let failure = match catch_unwind(AssertUnwindSafe(body)) {
        Ok(Ok(())) => return DYCAPPON_OK,
        Ok(Err(failure)) => failure,
        Err(panic) => {
            let text = panic.downcast_ref::<String>().map(String::as_str);
            let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("a panic");
            Failure::new(DYCAPPON_INTERNAL, "dycappon", format_args!("internal fault: {text}"))
        }
    };
    if let Some(error) = error.as_mut() {
        error.field = c_string(failure.error.field());
        error.message = c_string(&failure.error.to_string());
    }
    failure.status
}

/// An empty error object.
#[unsafe(no_mangle)]
pub extern "C" fn dycappon_error_new() -> *mut dycappon_error {
    Box::into_raw(Box::default())
}

/// Frees an error object.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_error_free(error: *mut dycappon_error) {
    free(error);
}

/// The last failure, as "field: reason", or "". It lives until the next failure.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_error_message(error: *const dycappon_error) -> *const c_char {
    error.as_ref().map_or(c"".as_ptr(), |error| error.message.as_ptr())
}

/// The field at fault in the last failure, or "". It lives until the next failure.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_error_field(error: *const dycappon_error) -> *const c_char {
    error.as_ref().map_or(c"".as_ptr(), |error| error.field.as_ptr())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_a_status() {
        let mut error = dycappon_error::default();
        // SAFETY: the pointer is to a live error object.
        let status = unsafe { guard(&raw mut error, || panic!("index {}", 7)) };
        assert_eq!(status, DYCAPPON_INTERNAL);
        assert_eq!(error.message.to_str(), Ok("dycappon: internal fault: index 7"));
    }
}
