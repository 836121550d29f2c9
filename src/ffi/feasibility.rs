//! Reading a plan's answer.

use std::ffi::{CString, c_char};
use std::sync::OnceLock;

use super::diagnostics::dycappon_diagnostics;
use super::error::{dycappon_error, guard};
use super::pointer::{free, item, shared, write, write_handle};
use super::status::{Failure, Outcome, dycappon_status};
use super::text::{c_strings, json};
use crate::Error;
use crate::plan::{Feasibility, Resolution};

/// The number of feasible intervals. It is 0 if nothing is feasible.
pub const DYCAPPON_PLAN_INTERVALS: i32 = 900;
/// By interval: its low end, which is included.
pub const DYCAPPON_PLAN_LOW: i32 = 901;
/// By interval: its high end, which is included.
pub const DYCAPPON_PLAN_HIGH: i32 = 902;
/// The lowest value that was searched.
pub const DYCAPPON_PLAN_RANGE_LOW: i32 = 903;
/// The highest.
pub const DYCAPPON_PLAN_RANGE_HIGH: i32 = 904;
/// By target: the best that its figure was: the least or, where more is better, the greatest.
pub const DYCAPPON_PLAN_LEAST: i32 = 905;
/// By target: the widest gap in its scan, or 0 if nothing can have been missed. For "cycle.duration"
/// and "link.rate" it is a share of the value.
pub const DYCAPPON_PLAN_RESOLUTION: i32 = 906;
/// If nothing is feasible: the value that comes nearest.
pub const DYCAPPON_PLAN_NEAREST: i32 = 907;
/// By target: its figure at that value.
pub const DYCAPPON_PLAN_NEAREST_FIGURE: i32 = 908;
/// The number of points on the front.
pub const DYCAPPON_PLAN_FRONT_POINTS: i32 = 909;
/// By point: the variable's value.
pub const DYCAPPON_PLAN_FRONT_VALUE: i32 = 910;
/// By point: the first figure.
pub const DYCAPPON_PLAN_FRONT_FIRST: i32 = 911;
/// By point: the second figure.
pub const DYCAPPON_PLAN_FRONT_SECOND: i32 = 912;
/// The number of targets, with the loss that a delay target implies. That one is the last.
pub const DYCAPPON_PLAN_TARGETS: i32 = 913;
/// The number of ends that were simulated.
pub const DYCAPPON_PLAN_VERIFIED_ENDS: i32 = 914;
/// By end: the variable's value.
pub const DYCAPPON_PLAN_VERIFIED_VALUE: i32 = 915;
/// By end: 1 if it met its targets in simulation, and else 0.
pub const DYCAPPON_PLAN_VERIFIED_PASS: i32 = 916;
/// By end × `DYCAPPON_PLAN_TARGETS` + target: the simulated figure.
pub const DYCAPPON_PLAN_VERIFIED_FIGURE: i32 = 917;
/// By the same: the half-width of its 95% interval.
pub const DYCAPPON_PLAN_VERIFIED_CI95: i32 = 918;

/// For each interval, what binds at its low end: a target's figure, "range" or "scenario".
pub const DYCAPPON_TEXT_LOW_BOUND: i32 = 950;
/// The same at its high end.
pub const DYCAPPON_TEXT_HIGH_BOUND: i32 = 951;
/// The figures whose targets conflict.
pub const DYCAPPON_TEXT_CONFLICT: i32 = 952;
/// What stayed as it was.
pub const DYCAPPON_TEXT_HELD_FIXED: i32 = 953;

/// Where a plan's targets are met.
#[derive(Debug)]
pub struct dycappon_feasibility {
    answer: Feasibility,
    texts: [(i32, Vec<CString>); 4],
    json: OnceLock<CString>,
}

impl dycappon_feasibility {
    pub(super) fn new(answer: Feasibility) -> Self {
        let bounds =
            |side: usize| answer.binding.iter().map(|ends| ends[side].to_string()).collect();
        let texts: [(i32, Vec<String>); 4] = [
            (DYCAPPON_TEXT_LOW_BOUND, bounds(0)),
            (DYCAPPON_TEXT_HIGH_BOUND, bounds(1)),
            (DYCAPPON_TEXT_CONFLICT, answer.conflict.iter().map(ToString::to_string).collect()),
            (DYCAPPON_TEXT_HELD_FIXED, answer.held_fixed.clone()),
        ];
        Self {
            answer,
            texts: texts.map(|(list, texts)| (list, c_strings(&texts))),
            json: OnceLock::new(),
        }
    }

    fn texts(&self, list: i32) -> Outcome<&[CString]> {
        let unknown = || Error::range("list", list, "one of the DYCAPPON_TEXT_* constants");
        Ok(&self.texts.iter().find(|known| known.0 == list).ok_or_else(unknown)?.1)
    }
}

fn read(answer: &Feasibility, figure: i32, index: usize) -> Outcome<Option<f64>> {
    let (interval, target) =
        (|| item("index", &answer.feasible, index), || item("index", &answer.targets, index));
    let point = || item("index", &answer.front, index);
    let (end, targets) =
        (|at: usize| item("index", &answer.verified, at), answer.targets.len().max(1));
    let simulated =
        || end(index / targets).map(|end| end.figures.get(index % targets).copied().flatten());
    Ok(match figure {
        DYCAPPON_PLAN_INTERVALS => Some(answer.feasible.len() as f64),
        DYCAPPON_PLAN_LOW => Some(interval()?[0]),
        DYCAPPON_PLAN_HIGH => Some(interval()?[1]),
        DYCAPPON_PLAN_RANGE_LOW => Some(answer.range[0]),
        DYCAPPON_PLAN_RANGE_HIGH => Some(answer.range[1]),
        DYCAPPON_PLAN_LEAST => target().map(|target| target.least.or(target.greatest))?,
        DYCAPPON_PLAN_RESOLUTION => Some(match target()?.resolution {
            Resolution::Exact => 0.0,
            Resolution::Step(gap) | Resolution::Relative(gap) => gap,
        }),
        DYCAPPON_PLAN_NEAREST => answer.nearest.as_ref().map(|nearest| nearest.value),
        DYCAPPON_PLAN_NEAREST_FIGURE => {
            target()?;
            answer.nearest.as_ref().and_then(|nearest| nearest.figures[index])
        }
        DYCAPPON_PLAN_FRONT_POINTS => Some(answer.front.len() as f64),
        DYCAPPON_PLAN_FRONT_VALUE => Some(point()?.value),
        DYCAPPON_PLAN_FRONT_FIRST => point()?.figures[0],
        DYCAPPON_PLAN_FRONT_SECOND => point()?.figures[1],
        DYCAPPON_PLAN_TARGETS => Some(answer.targets.len() as f64),
        DYCAPPON_PLAN_VERIFIED_ENDS => Some(answer.verified.len() as f64),
        DYCAPPON_PLAN_VERIFIED_VALUE => Some(end(index)?.value),
        DYCAPPON_PLAN_VERIFIED_PASS => Some(end(index)?.pass.into()),
        DYCAPPON_PLAN_VERIFIED_FIGURE => simulated()?.map(|estimate| estimate.value),
        DYCAPPON_PLAN_VERIFIED_CI95 => simulated()?.map(|estimate| estimate.ci95),
        _ => return Err(Failure::unknown_figure(figure, "DYCAPPON_PLAN_")),
    })
}

/// Frees a plan's answer.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_feasibility_free(feasibility: *mut dycappon_feasibility) {
    free(feasibility);
}

/// A `DYCAPPON_PLAN_*` figure, or `DYCAPPON_NO_VALUE`. `index` picks the interval, target or point
/// of a figure that has one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_feasibility_get(
    feasibility: *const dycappon_feasibility,
    figure: i32,
    index: usize,
    out: *mut f64,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        let value = read(&shared("feasibility", feasibility)?.answer, figure, index)?;
        let reason =
            "it does not exist: something is feasible, or the figure was not found or measured";
        write(out, || value.ok_or_else(|| Failure::no_value(reason)))
    })
}

/// The length of a `DYCAPPON_TEXT_*` list.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_feasibility_count_texts(
    feasibility: *const dycappon_feasibility,
    list: i32,
    out: *mut usize,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || write(out, || Ok(shared("feasibility", feasibility)?.texts(list)?.len())))
}

/// One item of a `DYCAPPON_TEXT_*` list.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_feasibility_get_text(
    feasibility: *const dycappon_feasibility,
    list: i32,
    index: usize,
    out: *mut *const c_char,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        let texts = shared("feasibility", feasibility)?.texts(list)?;
        write(out, || Ok(item("index", texts, index)?.as_ptr()))
    })
}

/// The diagnostics at the ends of the answer, for the caller to free.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_feasibility_clone_diagnostics(
    feasibility: *const dycappon_feasibility,
    out: *mut *mut dycappon_diagnostics,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        write_handle(out, || {
            Ok(dycappon_diagnostics::new(&shared("feasibility", feasibility)?.answer.diagnostics))
        })
    })
}

/// The whole answer, as the object that `dycappon plan --json` prints.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_feasibility_get_json(
    feasibility: *const dycappon_feasibility,
    out: *mut *const c_char,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        let whole = shared("feasibility", feasibility)?;
        write(out, || Ok(whole.json.get_or_init(|| json(&whole.answer)).as_ptr()))
    })
}
