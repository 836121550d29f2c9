//! The error object, and the one guard against panics.

use std::ffi::{CString, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::pointer::{exclusive, free, shared};
use super::status::{DYCAPPON_INTERNAL, DYCAPPON_OK, Failure, Outcome, dycappon_status};
use super::text::c_string;

/// Receives the description of a failure. It can be reused, by one thread at a time.
#[derive(Debug, Default)]
pub struct dycappon_error {
    field: CString,
    message: CString,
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
    if let Ok(error) = exclusive("error", error) {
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
    shared("error", error).map_or(c"".as_ptr(), |error| error.message.as_ptr())
}

/// The field at fault in the last failure, or "". It lives until the next failure.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_error_field(error: *const dycappon_error) -> *const c_char {
    shared("error", error).map_or(c"".as_ptr(), |error| error.field.as_ptr())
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
