//! A knapsack's reserves and sources, and the method that solves them.

use super::error::{dycappon_error, guard};
use super::knapsack::dycappon_knapsack;
use super::method::{DYCAPPON_METHOD_AUTO, DYCAPPON_METHOD_EXACT, DYCAPPON_METHOD_ROBERTS};
use super::pointer::{exclusive, item, shared, write_array};
use super::status::{Outcome, dycappon_status};
use crate::Error;
use crate::knapsack::{Class, Method};

unsafe fn change(
    knapsack: *mut dycappon_knapsack,
    index: usize,
    change: impl FnOnce(Class) -> Class,
) -> Outcome {
    let knapsack = &mut exclusive("knapsack", knapsack)?.0;
    let class = change(*item("class_index", knapsack.classes(), index)?);
    Ok(knapsack.set_class(index, class)?)
}

/// Admits a request of the class only if `reserve` units stay free after it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_knapsack_set_reserve(
    knapsack: *mut dycappon_knapsack,
    class_index: usize,
    reserve: usize,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || change(knapsack, class_index, |class| class.with_reserve(reserve)))
}

/// A class's mean holding time, on any scale that the classes share. The default is 1. It matters
/// only to the exact method for unequal reserves.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_knapsack_set_holding_time(
    knapsack: *mut dycappon_knapsack,
    class_index: usize,
    holding_time: f64,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || change(knapsack, class_index, |class| class.with_holding_time(holding_time)))
}

/// A class's requests come from this many customers, who each hold at most one. There must be more
/// sources than erlangs.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_knapsack_set_sources(
    knapsack: *mut dycappon_knapsack,
    class_index: usize,
    sources: usize,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || change(knapsack, class_index, |class| class.with_sources(sources)))
}

/// The variance over the mean of a class's offered load. It replaces the sources, and 1 gives
/// Poisson requests. Below 1, erlangs / (1 - peakedness) must be a whole number of sources.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_knapsack_set_peakedness(
    knapsack: *mut dycappon_knapsack,
    class_index: usize,
    peakedness: f64,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || change(knapsack, class_index, |class| class.with_peakedness(peakedness)))
}

/// Chooses a `DYCAPPON_METHOD_*` for unequal reserves. Without them, every result is exact.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_knapsack_set_method(
    knapsack: *mut dycappon_knapsack,
    method: i32,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        let method = match method {
            DYCAPPON_METHOD_AUTO => None,
            DYCAPPON_METHOD_EXACT => Some(Method::Exact),
            DYCAPPON_METHOD_ROBERTS => Some(Method::Roberts),
            _ => Err(Error::range("method", method, "one of the DYCAPPON_METHOD_* constants"))?,
        };
        exclusive("knapsack", knapsack)?.0.set_method(method);
        Ok(())
    })
}

/// The reserves with which every class that fits is blocked for the same share of time. `count` is
/// the number of classes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_knapsack_equalizing_reserves(
    knapsack: *const dycappon_knapsack,
    out: *mut usize,
    count: usize,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || write_array(out, count, &shared("knapsack", knapsack)?.0.equalizing_reserves()))
}
