//! Asking a planner's question.

use std::ffi::{c_char, c_void};

use super::error::{dycappon_error, guard};
use super::feasibility::dycappon_feasibility;
use super::pointer::{exclusive, free, shared, text, write_handle};
use super::scenario::dycappon_scenario;
use super::simulation::{dycappon_progress, progress_of};
use super::status::{Outcome, dycappon_status};
use crate::plan::Plan;
use crate::scenario::Figure;

/// A copy of a scenario, with one key to vary and targets to meet. Ranges are checked when it runs.
#[derive(Debug)]
pub struct dycappon_plan(Plan);

unsafe fn change(plan: *mut dycappon_plan, change: impl FnOnce(Plan) -> Plan) -> Outcome {
    let plan = &mut exclusive("plan", plan)?.0;
    *plan = change(plan.clone());
    Ok(())
}

/// A plan that varies any key that takes a number, such as "circuits.limit" or "packets.groups.fast.onus".
/// It has the scenario's targets, but for figures that are given one here.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_plan_new(
    scenario: *const dycappon_scenario,
    variable: *const c_char,
    out: *mut *mut dycappon_plan,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        write_handle(out, || {
            let draft = &shared("scenario", scenario)?.draft;
            let (scenario, key) =
                (draft.to_scenario()?, draft.indexed(text("variable", variable)?)?);
            Ok(dycappon_plan(Plan::new(&scenario, key.parse()?)))
        })
    })
}

/// Frees a plan.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_plan_free(plan: *mut dycappon_plan) {
    free(plan);
}

/// Holds a figure to at most `bound` or, where more of it is better, to at least that. The figures are
/// those that `docs/planning.md` lists, such as "blocking" (of every class), "blocking[0]" (of one),
/// "p99_delay" (or any other percentile), "speed" (of every group) and "speed[0]" (of one).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_plan_add_target(
    plan: *mut dycappon_plan,
    figure: *const c_char,
    bound: f64,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        let figure: Figure = text("figure", figure)?.parse()?;
        change(plan, |plan| plan.target(figure, bound))
    })
}

/// Also asks for the Pareto front of two figures, such as "mean_blocking" and "mean_delay".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_plan_set_front(
    plan: *mut dycappon_plan,
    first: *const c_char,
    second: *const c_char,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        let (first, second) = (text("first", first)?.parse()?, text("second", second)?.parse()?);
        change(plan, |plan| plan.front(first, second))
    })
}

/// Sets the values to search, in place of the variable's usual range.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_plan_set_range(
    plan: *mut dycappon_plan,
    low: f64,
    high: f64,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || change(plan, |plan| plan.between(low, high)))
}

/// Sets the steps of the scan. The default is 100.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_plan_set_steps(
    plan: *mut dycappon_plan,
    steps: u32,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || change(plan, |plan| plan.steps(steps)))
}

/// Sets the threads, which the answer does not depend on. The default is one a core.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_plan_set_threads(
    plan: *mut dycappon_plan,
    threads: usize,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || change(plan, |plan| plan.threads(threads)))
}

/// Also simulates the ends of each feasible interval. `DYCAPPON_PLAN_VERIFIED_*` then give the verdicts.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_plan_verify(
    plan: *mut dycappon_plan,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || change(plan, Plan::verify))
}

/// Searches the range. `progress` may be NULL. That nothing is feasible is an answer, not a failure.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_plan_run(
    plan: *const dycappon_plan,
    progress: dycappon_progress,
    context: *mut c_void,
    out: *mut *mut dycappon_feasibility,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        write_handle(out, || {
            // A copy, since the callback may change or free the handle.
            let plan = shared("plan", plan)?.0.clone();
            let answer = plan.run_with(progress_of(progress, context))?;
            Ok(dycappon_feasibility::new(answer))
        })
    })
}
