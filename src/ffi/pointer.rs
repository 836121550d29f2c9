//! C pointers as references, or as errors that name the argument.
//!
//! Nothing else in `ffi` follows a pointer that has not been checked here. An output may be
//! uninitialised, so it is only ever written through its raw pointer, and never becomes a reference.

use std::ffi::{CStr, c_char};
use std::slice;

use super::status::{DYCAPPON_NULL_POINTER, Failure, Outcome};
use crate::Error;

pub(super) fn check<T>(name: &str, pointer: *const T, count: usize) -> Outcome {
    if pointer.is_null() {
        return Err(Failure::new(DYCAPPON_NULL_POINTER, name, "the pointer must not be NULL"));
    }
    if !pointer.is_aligned() {
        return Err(Error::invalid(name, "the pointer is not aligned for its type").into());
    }
    if count > isize::MAX as usize / size_of::<T>().max(1) {
        return Err(Error::invalid(name, format_args!("no array can hold {count} items")).into());
    }
    Ok(())
}

pub(super) fn callback<F>(name: &str, function: Option<F>) -> Outcome<F> {
    function
        .ok_or_else(|| Failure::new(DYCAPPON_NULL_POINTER, name, "the function must not be NULL"))
}

pub(super) unsafe fn shared<'a, T>(name: &str, pointer: *const T) -> Outcome<&'a T> {
    check(name, pointer, 1)?;
    Ok(&*pointer)
}

pub(super) unsafe fn exclusive<'a, T>(name: &str, pointer: *mut T) -> Outcome<&'a mut T> {
    check(name, pointer, 1)?;
    Ok(&mut *pointer)
}

/// An empty array may be NULL.
pub(super) unsafe fn array<'a, T>(name: &str, pointer: *const T, count: usize) -> Outcome<&'a [T]> {
    if count == 0 {
        return Ok(&[]);
    }
    check(name, pointer, count)?;
    Ok(slice::from_raw_parts(pointer, count))
}

/// Checks an output array before the work that fills it. It must not overlap the `input`.
pub(super) fn check_output<T>(out: *mut T, count: usize, input: &[T]) -> Outcome {
    if count == 0 {
        return Ok(());
    }
    check("out", out, count)?;
    let (start, read) = (out.cast_const(), input.as_ptr_range());
    if start < read.end && read.start < start.wrapping_add(count) {
        return Err(Error::invalid("out", "it overlaps the input; give a separate array").into());
    }
    Ok(())
}

pub(super) unsafe fn bytes<'a>(name: &str, pointer: *const c_char) -> Outcome<&'a [u8]> {
    check(name, pointer, 1)?;
    Ok(CStr::from_ptr(pointer).to_bytes())
}

pub(super) unsafe fn text<'a>(name: &str, pointer: *const c_char) -> Outcome<&'a str> {
    str::from_utf8(bytes(name, pointer)?)
        .map_err(|_| Error::invalid(name, "it is not UTF-8").into())
}

/// A list of at most this many texts.
pub(super) unsafe fn texts<'a>(
    name: &str,
    list: *const *const c_char,
    count: usize,
    most: usize,
) -> Outcome<Vec<&'a str>> {
    if count > most {
        return Err(Error::range("count", count, format_args!("at most {most}")).into());
    }
    array(name, list, count)?.iter().map(|&each| text(name, each)).collect()
}

/// Checks `out`, and only then makes the value, so that no work is wasted and nothing leaks.
pub(super) unsafe fn write<T>(out: *mut T, make: impl FnOnce() -> Outcome<T>) -> Outcome {
    check("out", out, 1)?;
    out.write(make()?);
    Ok(())
}

/// One of several outputs, which are all checked before any is written.
pub(super) struct Slot<T>(Option<*mut T>);

impl<T> Slot<T> {
    pub unsafe fn put(self, value: T) {
        if let Some(out) = self.0 {
            out.write(value);
        }
    }
}

/// It is NULL if it is not wanted.
pub(super) fn slot<T>(name: &str, out: *mut T) -> Outcome<Slot<T>> {
    column(name, out, 1).map(|Column(out)| Slot(out))
}

/// The same for an array.
pub(super) struct Column<T>(Option<*mut T>);

impl<T> Column<T> {
    /// There must be as many `items` as were checked.
    pub unsafe fn fill<I>(self, items: &[I], value: impl Fn(&I) -> T) {
        if let Some(out) = self.0 {
            items.iter().enumerate().for_each(|(at, item)| out.add(at).write(value(item)));
        }
    }
}

pub(super) fn column<T>(name: &str, out: *mut T, count: usize) -> Outcome<Column<T>> {
    if out.is_null() {
        Ok(Column(None))
    } else {
        check(name, out, count).map(|()| Column(Some(out)))
    }
}

pub(super) unsafe fn write_handle<T>(
    out: *mut *mut T,
    make: impl FnOnce() -> Outcome<T>,
) -> Outcome {
    write(out, || Ok(Box::into_raw(Box::new(make()?))))
}

pub(super) fn check_count(count: usize, needed: usize) -> Outcome {
    if count == needed { Ok(()) } else { Err(Error::range("count", count, needed).into()) }
}

/// Copies `values` to an array of just their length.
pub(super) unsafe fn write_array<T: Copy>(out: *mut T, count: usize, values: &[T]) -> Outcome {
    check_count(count, values.len())?;
    check_output(out, count, &[])?;
    if count > 0 {
        out.copy_from(values.as_ptr(), count);
    }
    Ok(())
}

pub(super) fn item<'a, T>(name: &str, items: &'a [T], index: usize) -> Outcome<&'a T> {
    let count = items.len();
    items.get(index).ok_or_else(|| Error::range(name, index, format_args!("below {count}")).into())
}

pub(super) unsafe fn free<T>(handle: *mut T) {
    if check("handle", handle, 1).is_ok() {
        drop(Box::from_raw(handle));
    }
}
