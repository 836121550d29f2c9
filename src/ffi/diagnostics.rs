//! Reading a result's diagnostics.

use std::ffi::{CString, c_char};
use std::ptr;

use super::error::{dycappon_error, guard};
use super::pointer::{free, item, shared, slot, write};
use super::status::dycappon_status;
use super::text::c_string;
use crate::{Diagnostic, Severity};

/// Do not act on the figures as they stand.
pub const DYCAPPON_SEVERITY_CAUTION: i32 = 1100;
/// Good to know.
pub const DYCAPPON_SEVERITY_NOTE: i32 = 1101;

/// What a reader of a result's figures should know, cautions first. A result's `_clone_diagnostics`
/// makes it.
#[derive(Debug)]
pub struct dycappon_diagnostics(Vec<Entry>);

#[derive(Debug)]
struct Entry {
    kind: CString,
    severity: i32,
    field: Option<CString>,
    message: CString,
}

impl dycappon_diagnostics {
    pub(super) fn new(diagnostics: &[Diagnostic]) -> Self {
        let entry = |diagnostic: &Diagnostic| Entry {
            kind: c_string(&diagnostic.kind().to_string()),
            severity: match diagnostic.severity() {
                Severity::Caution => DYCAPPON_SEVERITY_CAUTION,
                Severity::Note => DYCAPPON_SEVERITY_NOTE,
            },
            field: diagnostic.field().map(c_string),
            message: c_string(diagnostic.message()),
        };
        Self(diagnostics.iter().map(entry).collect())
    }
}

/// Frees a list of diagnostics.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_diagnostics_free(diagnostics: *mut dycappon_diagnostics) {
    free(diagnostics);
}

/// The number of diagnostics.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_diagnostics_count(
    diagnostics: *const dycappon_diagnostics,
    out: *mut usize,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || write(out, || Ok(shared("diagnostics", diagnostics)?.0.len())))
}

/// One diagnostic. `kind` gets a name that never changes, such as "rough" or "jam". `severity` gets a
/// `DYCAPPON_SEVERITY_*`. `field` gets the scenario's key that it concerns, or NULL. An output that is
/// not wanted may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_diagnostics_get(
    diagnostics: *const dycappon_diagnostics,
    index: usize,
    kind: *mut *const c_char,
    severity: *mut i32,
    field: *mut *const c_char,
    message: *mut *const c_char,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        let entry = item("index", &shared("diagnostics", diagnostics)?.0, index)?;
        let (kind, severity) = (slot("kind", kind)?, slot("severity", severity)?);
        let (field, message) = (slot("field", field)?, slot("message", message)?);
        kind.put(entry.kind.as_ptr());
        severity.put(entry.severity);
        field.put(entry.field.as_ref().map_or(ptr::null(), |field| field.as_ptr()));
        message.put(entry.message.as_ptr());
        Ok(())
    })
}
