//! Reading one row of a sweep.

use std::ffi::{CString, c_char};
use std::sync::OnceLock;

use super::analysis::dycappon_analysis;
use super::diagnostics::dycappon_diagnostics;
use super::error::{dycappon_error, guard};
use super::pointer::{item, shared, write, write_handle};
use super::run::{read, write_estimate};
use super::status::{Failure, dycappon_status};
use super::text::json;
use crate::plan::{Row, Status, Value};

/// 1 if the packets' queues can grow without end, and else 0. With only blocking there is no value.
pub const DYCAPPON_ROW_IS_UNSTABLE: i32 = 1000;
/// By axis: its value at this point. An axis of words has none.
pub const DYCAPPON_ROW_VALUE: i32 = 1001;
/// The number of circuit classes.
pub const DYCAPPON_ROW_CLASSES: i32 = 1002;
/// By class: the share of its requests that is refused.
pub const DYCAPPON_ROW_BLOCKING: i32 = 1003;
/// That of all requests.
pub const DYCAPPON_ROW_MEAN_BLOCKING: i32 = 1004;

/// One point of a sweep. The library owns it. If the point is invalid, each call for a figure other
/// than `DYCAPPON_ROW_VALUE` fails as its analysis would.
#[derive(Debug)]
pub struct dycappon_row {
    row: Row,
    json: OnceLock<CString>,
}

impl dycappon_row {
    pub(super) fn new(row: Row) -> Self {
        Self { row, json: OnceLock::new() }
    }
}

/// Why a row lacks something: its own error, or else that it was not asked for.
fn lacking(row: &Row, reason: &str) -> Failure {
    row.error.clone().map_or_else(|| Failure::no_value(reason), Failure::from)
}

/// A `DYCAPPON_ROW_*` figure, or `DYCAPPON_NO_VALUE`. `index` picks the axis or class of a figure
/// that has one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_row_get(
    row: *const dycappon_row,
    figure: i32,
    index: usize,
    out: *mut f64,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        let row = &shared("row", row)?.row;
        let value = match figure {
            DYCAPPON_ROW_VALUE => match item("index", &row.point, index)?.1 {
                Value::Number(number) => Some(number),
                Value::Text(_) => None,
            },
            _ if row.status == Status::Invalid => return Err(lacking(row, "the point is invalid")),
            DYCAPPON_ROW_IS_UNSTABLE => {
                row.analysis.as_ref().map(|_| f64::from(row.status == Status::Unstable))
            }
            DYCAPPON_ROW_CLASSES => Some(row.blocking.len() as f64),
            DYCAPPON_ROW_BLOCKING => Some(*item("index", &row.blocking, index)?),
            DYCAPPON_ROW_MEAN_BLOCKING => row.mean_blocking,
            _ => return Err(Failure::unknown_figure(figure, "DYCAPPON_ROW_")),
        };
        write(out, || value.ok_or_else(|| Failure::no_value("the row has no such number")))
    })
}

/// A copy of the row's analysis, for the caller to free. With only blocking it is `DYCAPPON_NO_VALUE`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_row_clone_analysis(
    row: *const dycappon_row,
    out: *mut *mut dycappon_analysis,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        write_handle(out, || {
            let row = &shared("row", row)?.row;
            let analysis =
                row.analysis.clone().ok_or_else(|| lacking(row, "only blocking was asked for"))?;
            Ok(dycappon_analysis::new(analysis))
        })
    })
}

/// A figure of the row's simulation, as for `dycappon_run_get`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_row_get_simulated(
    row: *const dycappon_row,
    figure: i32,
    index: usize,
    value: *mut f64,
    ci95: *mut f64,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        let row = &shared("row", row)?.row;
        let summary =
            row.simulated.as_ref().ok_or_else(|| lacking(row, "no simulation was asked for"))?;
        write_estimate(read(summary, figure, index)?, value, ci95)
    })
}

/// The row's diagnostics, for the caller to free.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_row_clone_diagnostics(
    row: *const dycappon_row,
    out: *mut *mut dycappon_diagnostics,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        write_handle(out, || Ok(dycappon_diagnostics::new(&shared("row", row)?.row.diagnostics)))
    })
}

/// The whole row, as an item of `rows` in `dycappon sweep --json`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_row_get_json(
    row: *const dycappon_row,
    out: *mut *const c_char,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        let row = shared("row", row)?;
        write(out, || Ok(row.json.get_or_init(|| json(&row.row)).as_ptr()))
    })
}
