//! A knapsack's inverses and derivatives, for callers that search or optimise.

use super::error::{dycappon_error, guard};
use super::knapsack::dycappon_knapsack;
use super::pointer::{array, check_count, shared, write, write_array};
use super::status::{Failure, dycappon_status};

/// The least capacity at which no class's blocking is above its entry in `max_blocking`. An entry of
/// 1 leaves a class free. A larger capacity need not meet the targets too.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_knapsack_least_capacity(
    knapsack: *const dycappon_knapsack,
    max_blocking: *const f64,
    count: usize,
    out: *mut usize,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        let targets = array("max_blocking", max_blocking, count)?;
        write(out, || Ok(shared("knapsack", knapsack)?.0.least_capacity(targets)?))
    })
}

/// The largest multiple of the classes' loads that meets `max_blocking`, as each class's erlangs.
/// Both arrays have `count` entries. It gives `DYCAPPON_NO_VALUE` if no load meets the targets.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_knapsack_most_erlangs(
    knapsack: *const dycappon_knapsack,
    max_blocking: *const f64,
    count: usize,
    out: *mut f64,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        let knapsack = &shared("knapsack", knapsack)?.0;
        let erlangs = knapsack.most_erlangs(array("max_blocking", max_blocking, count)?)?;
        write_array(
            out,
            count,
            &erlangs.ok_or_else(|| Failure::no_value("no load meets the targets"))?,
        )
    })
}

/// The exact derivative of class k's blocking by class j's erlangs, at `out[k * K + j]` for K
/// classes. `count` is K squared. No class may have a reserve.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_knapsack_blocking_derivatives(
    knapsack: *const dycappon_knapsack,
    out: *mut f64,
    count: usize,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        let knapsack = &shared("knapsack", knapsack)?.0;
        check_count(count, knapsack.classes().len().pow(2))?;
        write_array(out, count, &knapsack.blocking_derivatives()?)
    })
}
