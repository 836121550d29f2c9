//! Measured packets, and the traffic that fits them.

use std::ffi::c_char;
use std::time::Duration;

use super::diagnostics::dycappon_diagnostics;
use super::error::{dycappon_error, guard};
use super::pointer::{array, free, shared, text, write, write_handle};
use super::status::{Failure, dycappon_status};
use super::text::KeptTexts;
use crate::trace::{Fit, Recorder, Trace};
use crate::units::check::within;
use crate::units::{BitRate, DataSize, Seconds};
use crate::words::choose;
use crate::{Error, ErrorKind};

/// Seconds since 1970 stay below this, and milliseconds since then do not.
const FARTHEST: f64 = 1e12;

/// Packets in their order of time, to fit or to play.
#[derive(Debug)]
pub struct dycappon_trace(pub(super) Trace);

/// A trace's figures, and the size mix and the group that stand for it.
#[derive(Debug)]
pub struct dycappon_fit {
    pub(super) fit: Fit,
    texts: KeptTexts,
}

/// A copy of `count` packets, which may be in any order. `times` are seconds from any origin; a double holds
/// those since 1970 only to a quarter of a microsecond. `bits` are whole bytes, without "packets.overhead".
/// `onus` count from 0. It may be NULL, and then every ONU of a simulation plays the whole trace.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_trace_new(
    times: *const f64,
    bits: *const f64,
    onus: *const u32,
    count: usize,
    out: *mut *mut dycappon_trace,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        write_handle(out, || {
            let (times, bits) = (array("times", times, count)?, array("bits", bits, count)?);
            let onus = array("onus", onus, if onus.is_null() { 0 } else { count })?;
            let mut recorder = Recorder::new();
            for (at, (&time, &bits)) in times.iter().zip(bits).enumerate() {
                let size = DataSize::from_bits(bits);
                let added = since_origin(time)
                    .and_then(|time| recorder.add(time, size, onus.get(at).copied()));
                added.map_err(|error| of_packet(at, error))?;
            }
            Ok(dycappon_trace(recorder.finish()?))
        })
    })
}

/// From before any time that is allowed, since those may be negative.
fn since_origin(seconds: f64) -> crate::Result<Duration> {
    let [earliest, own, latest] = [-FARTHEST, seconds, FARTHEST].map(Seconds::from_secs);
    within("time", own, earliest..=latest)?;
    let (origin, apart) =
        (Duration::from_secs_f64(FARTHEST), Duration::from_secs_f64(seconds.abs()));
    Ok(if seconds < 0.0 { origin - apart } else { origin + apart })
}

fn of_packet(index: usize, error: Error) -> Error {
    let field = format!("packets[{index}].{}", error.field());
    if error.kind() == ErrorKind::Invalid { error.at(field) } else { error }
}

/// Frees a trace.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_trace_free(trace: *mut dycappon_trace) {
    free(trace);
}

/// The Poisson stream or the on/off source that queues as the trace does, once `overhead_bits` are added to
/// each packet. It is an approximation, and its diagnostics say where it is a poor one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_trace_fit(
    trace: *const dycappon_trace,
    overhead_bits: f64,
    out: *mut *mut dycappon_fit,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        write_handle(out, || {
            let fit = shared("trace", trace)?.0.fit(DataSize::from_bits(overhead_bits))?;
            Ok(dycappon_fit { fit, texts: KeptTexts::default() })
        })
    })
}

/// Frees a fit.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_fit_free(fit: *mut dycappon_fit) {
    free(fit);
}

/// The trace's "count", "duration", "rate" or "mean_size", or the fit's "peak_rate", "burst_size" or
/// "mismatch". A Poisson stream gives `DYCAPPON_NO_VALUE` for the peak and the burst.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_fit_get(
    fit: *const dycappon_fit,
    figure: *const c_char,
    out: *mut f64,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        let fit = &shared("fit", fit)?.fit;
        let figures = [
            ("count", Some(fit.count as f64)),
            ("duration", Some(fit.duration.as_secs())),
            ("rate", Some(fit.rate.as_bps())),
            ("mean_size", Some(fit.mean_size.as_bits())),
            ("peak_rate", fit.peak_rate.map(BitRate::as_bps)),
            ("burst_size", fit.burst_size.map(DataSize::as_bits)),
            ("mismatch", Some(fit.mismatch)),
        ];
        let value = choose("figure", text("figure", figure)?, &figures)?;
        write(out, || value.ok_or_else(|| Failure::no_value("a Poisson stream has no bursts")))
    })
}

/// The whole fit, as `dycappon fit --json` prints it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_fit_get_json(
    fit: *const dycappon_fit,
    out: *mut *const c_char,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        let fit = shared("fit", fit)?;
        write(out, || Ok(fit.texts.keep_json(&fit.fit)))
    })
}

/// What a reader of the fit should know.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_fit_clone_diagnostics(
    fit: *const dycappon_fit,
    out: *mut *mut dycappon_diagnostics,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        write_handle(out, || Ok(dycappon_diagnostics::new(&shared("fit", fit)?.fit.diagnostics)))
    })
}
