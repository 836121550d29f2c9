//! Setting up and running a sweep.

use std::ffi::{c_char, c_void};

use super::error::{dycappon_error, guard};
use super::pointer::{array, callback, exclusive, free, shared, text, write, write_handle};
use super::row::dycappon_row;
use super::scenario::dycappon_scenario;
use super::simulation::{dycappon_progress, dycappon_simulation, flow, progress_of};
use super::status::{Outcome, dycappon_status};
use crate::plan::{Axis, Sweep};

/// Gets each row in order, on the calling thread. The row lives until it returns. It returns 0 to go
/// on, and anything else to cancel.
pub type dycappon_row_visitor =
    Option<unsafe extern "C" fn(context: *mut c_void, row: *const dycappon_row) -> i32>;

/// A copy of a scenario, with keys to vary. The last key varies fastest.
#[derive(Debug)]
pub struct dycappon_sweep {
    sweep: Sweep,
    /// A grant rule must run on the calling thread.
    has_callback: bool,
}

unsafe fn change(
    sweep: *mut dycappon_sweep,
    change: impl FnOnce(Sweep) -> crate::Result<Sweep>,
) -> Outcome {
    let sweep = &mut exclusive("sweep", sweep)?.sweep;
    *sweep = change(sweep.clone())?;
    Ok(())
}

/// A sweep of one point. The scenario need not have the keys that will be varied.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_sweep_new(
    scenario: *const dycappon_scenario,
    out: *mut *mut dycappon_sweep,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        write_handle(out, || {
            let sweep = Sweep::new(&shared("scenario", scenario)?.draft);
            Ok(dycappon_sweep { sweep, has_callback: false })
        })
    })
}

/// Frees a sweep.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_sweep_free(sweep: *mut dycappon_sweep) {
    free(sweep);
}

/// Varies a key over a range ("1G:4G:500M"), a logarithmic one ("10ms:10s:log4") or a list
/// ("single,repeated").
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_sweep_add_axis(
    sweep: *mut dycappon_sweep,
    key: *const c_char,
    values: *const c_char,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        let axis = Axis::new(
            &shared("sweep", sweep)?.sweep.indexed(text("key", key)?)?,
            text("values", values)?,
        )?;
        change(sweep, |sweep| sweep.vary(axis))
    })
}

/// Varies a key over numbers in SI units.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_sweep_add_axis_numbers(
    sweep: *mut dycappon_sweep,
    key: *const c_char,
    values: *const f64,
    count: usize,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        let key = shared("sweep", sweep)?.sweep.indexed(text("key", key)?)?;
        let axis = Axis::from_numbers(&key, array("values", values, count)?)?;
        change(sweep, |sweep| sweep.vary(axis))
    })
}

/// Leaves out all figures but blocking, which is far quicker.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_sweep_set_blocking_only(
    sweep: *mut dycappon_sweep,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || change(sweep, |sweep| Ok(sweep.blocking_only())))
}

/// Also simulates each point, with a copy of the settings of `simulation`, but for its threads.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_sweep_set_simulation(
    sweep: *mut dycappon_sweep,
    simulation: *const dycappon_simulation,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        let simulation = shared("simulation", simulation)?;
        let settings = simulation.whole();
        change(sweep, |sweep| {
            Ok(sweep.simulate(move |simulation| settings.for_scenario_of(simulation)))
        })?;
        exclusive("sweep", sweep)?.has_callback = simulation.has_callback();
        Ok(())
    })
}

/// Sets the threads, which the rows do not depend on. The default is one a core.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_sweep_set_threads(
    sweep: *mut dycappon_sweep,
    threads: usize,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || change(sweep, |sweep| Ok(sweep.threads(threads))))
}

/// The number of rows.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_sweep_count_points(
    sweep: *const dycappon_sweep,
    out: *mut usize,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || write(out, || Ok(shared("sweep", sweep)?.sweep.points())))
}

/// Gives `visit` every row. `progress` may be NULL. Both get `context`. A point that is invalid or
/// unstable is no failure: its row says so.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_sweep_run(
    sweep: *const dycappon_sweep,
    visit: dycappon_row_visitor,
    progress: dycappon_progress,
    context: *mut c_void,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        let (given, visit) = (shared("sweep", sweep)?, callback("visit", visit)?);
        // A copy, since a callback may change or free the handle.
        let sweep = given.sweep.clone();
        let sweep = if given.has_callback { sweep.threads(1) } else { sweep };
        let visit = |row| flow(visit(context, &dycappon_row::new(row)));
        sweep.run_with(visit, progress_of(progress, context))?;
        Ok(())
    })
}
