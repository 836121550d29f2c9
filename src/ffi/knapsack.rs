//! Loss systems in integer units.

use super::diagnostics::dycappon_diagnostics;
use super::error::{dycappon_error, guard};
use super::pointer::{array, check_count, check_output, exclusive, free, shared};
use super::pointer::{write, write_array, write_handle};
use super::status::dycappon_status;
use super::workspace::dycappon_workspace;
use crate::knapsack::{Class, Knapsack, erlang_b};

/// A capacity in integer units, and the classes of requests that share it.
#[derive(Debug)]
pub struct dycappon_knapsack(pub(super) Knapsack);

/// A knapsack with `count` classes. Class k asks for `sizes[k]` units and offers `erlangs[k]`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_knapsack_new(
    capacity: usize,
    sizes: *const usize,
    erlangs: *const f64,
    count: usize,
    out: *mut *mut dycappon_knapsack,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        let classes = array("sizes", sizes, count)?.iter().zip(array("erlangs", erlangs, count)?);
        let classes = classes.map(|(&size, &erlangs)| Class::new(size, erlangs));
        write_handle(out, || Ok(dycappon_knapsack(Knapsack::new(capacity, classes)?)))
    })
}

/// What to know of this knapsack's results, for the caller to free.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_knapsack_clone_diagnostics(
    knapsack: *const dycappon_knapsack,
    out: *mut *mut dycappon_diagnostics,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        write_handle(out, || {
            Ok(dycappon_diagnostics::new(&shared("knapsack", knapsack)?.0.diagnostics()))
        })
    })
}

/// Frees a knapsack.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_knapsack_free(knapsack: *mut dycappon_knapsack) {
    free(knapsack);
}

/// Changes the capacity.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_knapsack_set_capacity(
    knapsack: *mut dycappon_knapsack,
    capacity: usize,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || Ok(exclusive("knapsack", knapsack)?.0.set_capacity(capacity)?))
}

/// Changes every class's load. `count` is the number of classes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_knapsack_set_erlangs(
    knapsack: *mut dycappon_knapsack,
    erlangs: *const f64,
    count: usize,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        Ok(exclusive("knapsack", knapsack)?.0.set_erlangs(array("erlangs", erlangs, count)?)?)
    })
}

/// Computes each class's blocking and carried load, for `dycappon_workspace_get` to read.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_knapsack_solve(
    knapsack: *const dycappon_knapsack,
    workspace: *mut dycappon_workspace,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || exclusive("workspace", workspace)?.solve(&shared("knapsack", knapsack)?.0))
}

/// As `dycappon_knapsack_solve`, with the whole distribution of the occupancy.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_knapsack_solve_occupancy(
    knapsack: *const dycappon_knapsack,
    workspace: *mut dycappon_workspace,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        exclusive("workspace", workspace)?.solve_occupancy(&shared("knapsack", knapsack)?.0)
    })
}

/// Blocking for many load vectors, with the same bits as single calls. `erlangs` holds the vectors
/// one after another, `count` numbers in all, and `out` is filled in the same layout. The workspace
/// only lends its memory.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_knapsack_blocking_batch(
    knapsack: *const dycappon_knapsack,
    workspace: *mut dycappon_workspace,
    erlangs: *const f64,
    count: usize,
    out: *mut f64,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        let (knapsack, erlangs) =
            (&shared("knapsack", knapsack)?.0, array("erlangs", erlangs, count)?);
        check_output(out, count, erlangs)?;
        write_array(out, count, exclusive("workspace", workspace)?.solve_batch(knapsack, erlangs)?)
    })
}

/// Blocking at every capacity from 0 to the knapsack's own, in one pass. With K classes, `count` is
/// (capacity + 1) K, and class k at capacity c goes to `out[c * K + k]`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_knapsack_blocking_by_capacity(
    knapsack: *const dycappon_knapsack,
    out: *mut f64,
    count: usize,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        let knapsack = &shared("knapsack", knapsack)?.0;
        check_count(count, (knapsack.capacity() + 1) * knapsack.classes().len())?;
        write_array(out, count, &knapsack.blocking_by_capacity()?)
    })
}

/// Erlang's B formula: the blocking of `erlangs` offered to `capacity` units, one a request.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_erlang_b(
    capacity: usize,
    erlangs: f64,
    out: *mut f64,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || write(out, || Ok(erlang_b(capacity, erlangs)?)))
}
