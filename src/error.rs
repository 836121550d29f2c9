//! The crate's error type.

use std::fmt::Display;

/// A result whose error is this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call gave no answer, as a sentence that starts with the field at fault.
///
/// Fields are named as in a scenario file.
///
/// ```
/// use dycappon::{ErrorKind, cycle::Link, units::{BitRate, Seconds}};
///
/// let error = Link::new(BitRate::from_gbps(10.0), 0, Seconds::ZERO).unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::Invalid);
/// assert_eq!(error.field(), "link.onus");
/// assert_eq!(error.to_string(), "link.onus: 0 is out of range; it must be from 1 to 65536");
/// ```
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{field}: {reason}")]
pub struct Error {
    kind: ErrorKind,
    field: String,
    reason: String,
}

/// The broad cause of an [`Error`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// An input is malformed, out of range, or at odds with another.
    Invalid,
    /// The problem is valid, but larger than a documented limit.
    Limit,
    /// The allocator refused the memory that the problem needs, or a trace's temporary file failed.
    OutOfMemory,
    /// The caller's progress callback asked to stop.
    Cancelled,
}

impl Error {
    /// The broad cause.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The input at fault, such as `circuits.classes[1].rate`. Lists count from 0.
    pub fn field(&self) -> &str {
        &self.field
    }

    /// What is wrong with the field, and what would be right.
    pub fn reason(&self) -> &str {
        &self.reason
    }

    #[cold]
    pub(crate) fn new(kind: ErrorKind, field: impl Display, reason: impl Display) -> Self {
        Self { kind, field: short(field), reason: short(reason) }
    }

    pub(crate) fn invalid(field: impl Display, reason: impl Display) -> Self {
        Self::new(ErrorKind::Invalid, field, reason)
    }

    pub(crate) fn limit(field: impl Display, reason: impl Display) -> Self {
        Self::new(ErrorKind::Limit, field, reason)
    }

    pub(crate) fn range(field: impl Display, value: impl Display, valid: impl Display) -> Self {
        Self::invalid(field, format_args!("{value} is out of range; it must be {valid}"))
    }

    /// The same error, blamed on the field that the caller knows it by.
    pub(crate) fn at(self, field: impl Display) -> Self {
        Self { field: short(field), ..self }
    }
}

/// Errors quote their input, which can be megabytes long. The advice stands at the end.
fn short(text: impl Display) -> String {
    const KEPT: usize = 400;
    let mut text = text.to_string();
    let (start, end) = (text.char_indices().nth(KEPT), text.char_indices().nth_back(KEPT));
    if let Some(((start, _), (end, _))) = start.zip(end).filter(|(start, end)| start < end) {
        text.replace_range(start..end, "…");
    }
    text
}

/// Empties `buffer` and makes room for `len` items. A plain allocation would abort the host.
pub(crate) fn reserve<T>(buffer: &mut Vec<T>, len: usize) -> Result<()> {
    buffer.clear();
    buffer.try_reserve_exact(len).map_err(|_| out_of_memory::<T>(len))
}

/// Makes room for `len` items in all, and keeps those that are there.
#[inline]
pub(crate) fn make_room<T>(buffer: &mut Vec<T>, len: usize) -> Result<()> {
    buffer.try_reserve(len.saturating_sub(buffer.len())).map_err(|_| out_of_memory::<T>(len))
}

fn out_of_memory<T>(len: usize) -> Error {
    let bytes = len.saturating_mul(size_of::<T>());
    let reason = format_args!("{bytes} bytes could not be allocated; make the problem smaller");
    Error::new(ErrorKind::OutOfMemory, "memory", reason)
}

/// Makes `buffer` hold `len` copies of `value`, fallibly.
pub(crate) fn refill<T: Clone>(buffer: &mut Vec<T>, len: usize, value: T) -> Result<()> {
    reserve(buffer, len)?;
    buffer.resize(len, value);
    Ok(())
}

/// A fallible `vec![value; len]`.
pub(crate) fn filled<T: Clone>(len: usize, value: T) -> Result<Vec<T>> {
    let mut buffer = Vec::new();
    refill(&mut buffer, len, value)?;
    Ok(buffer)
}

/// A fallible `to_vec`.
pub(crate) fn copied<T: Clone>(items: &[T]) -> Result<Vec<T>> {
    let mut buffer = Vec::new();
    reserve(&mut buffer, items.len())?;
    buffer.extend_from_slice(items);
    Ok(buffer)
}
