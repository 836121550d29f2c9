//! Text for C callers.

use std::collections::BTreeSet;
use std::ffi::{CString, c_char};
use std::sync::{Mutex, PoisonError};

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

/// The texts that a handle has given out. Each is held once, however often it is asked for.
#[derive(Debug, Default)]
pub(super) struct KeptTexts(Mutex<BTreeSet<CString>>);

impl KeptTexts {
    /// The pointer stays valid as long as `self`, since a `CString`'s bytes never move.
    pub fn keep(&self, text: &str) -> *const c_char {
        let (mut kept, text) =
            (self.0.lock().unwrap_or_else(PoisonError::into_inner), c_string(text));
        kept.insert(text.clone());
        kept.get(&text).map_or(c"".as_ptr(), |text| text.as_ptr())
    }

    pub fn keep_json(&self, value: &impl serde::Serialize) -> *const c_char {
        self.keep(&json(value).to_string_lossy())
    }
}
