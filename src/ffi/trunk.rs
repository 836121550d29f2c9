//! Questions about one class on a link of its own.

use super::error::{dycappon_error, guard};
use super::pointer::write;
use super::status::{Failure, dycappon_status};
use crate::Error;
use crate::knapsack::{Class, LoadKind, TrunkGroup};

/// The erlangs are the mean number in service if none were blocked.
pub const DYCAPPON_LOAD_OFFERED: i32 = 1300;
/// They are the mean number in service.
pub const DYCAPPON_LOAD_CARRIED: i32 = 1301;
/// They are those of all attempts, as in most Engset tables.
pub const DYCAPPON_LOAD_ATTEMPTED: i32 = 1302;
/// They are those of first attempts. After each refusal, a share tries again.
pub const DYCAPPON_LOAD_FIRST_ATTEMPTS: i32 = 1303;

/// The share of attempts that is blocked.
pub const DYCAPPON_TRUNK_BLOCKING: i32 = 1350;
/// The offered erlangs, as a knapsack takes them.
pub const DYCAPPON_TRUNK_OFFERED_ERLANGS: i32 = 1351;
/// The fewest lines that meet the target.
pub const DYCAPPON_TRUNK_LEAST_LINES: i32 = 1352;
/// The most erlangs of the given kind that meet it.
pub const DYCAPPON_TRUNK_MOST_ERLANGS: i32 = 1353;
/// The most sources that meet it, if each has the load that one has now.
pub const DYCAPPON_TRUNK_MOST_SOURCES: i32 = 1354;

/// A `DYCAPPON_TRUNK_*` figure of requests for one of so many `lines` each. `load_kind` is a
/// `DYCAPPON_LOAD_*`, and `sources` is 0 if they are endless. `retry_share` is read only for first
/// attempts, and `max_blocking` only for the figures that have a target.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_trunk_group(
    figure: i32,
    lines: usize,
    sources: usize,
    erlangs: f64,
    load_kind: i32,
    retry_share: f64,
    max_blocking: f64,
    out: *mut f64,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        let kind = match load_kind {
            DYCAPPON_LOAD_OFFERED => LoadKind::Offered,
            DYCAPPON_LOAD_CARRIED => LoadKind::Carried,
            DYCAPPON_LOAD_ATTEMPTED => LoadKind::Attempted,
            DYCAPPON_LOAD_FIRST_ATTEMPTS => LoadKind::FirstAttempts(retry_share),
            _ => {
                return Err(
                    Error::range("load_kind", load_kind, "a DYCAPPON_LOAD_* constant").into()
                );
            }
        };
        let class = Class::new(1, erlangs);
        let group = TrunkGroup::new(
            lines,
            if sources > 0 { class.with_sources(sources) } else { class },
            kind,
        )?;
        write(out, || match figure {
            DYCAPPON_TRUNK_BLOCKING => Ok(group.to_knapsack()?.blocking()?.probabilities()[0]),
            DYCAPPON_TRUNK_OFFERED_ERLANGS => Ok(group.to_knapsack()?.classes()[0].erlangs()),
            DYCAPPON_TRUNK_LEAST_LINES => Ok(group.least_capacity(max_blocking)? as f64),
            DYCAPPON_TRUNK_MOST_ERLANGS => group
                .most_erlangs(max_blocking)?
                .ok_or_else(|| Failure::no_value("no load meets the target")),
            DYCAPPON_TRUNK_MOST_SOURCES => Ok(group.most_sources(max_blocking)? as f64),
            _ => Err(Failure::unknown_figure(figure, "DYCAPPON_TRUNK_")),
        })
    })
}
