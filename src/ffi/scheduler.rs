//! The OLT's scheduler.

use std::ffi::c_void;

use super::cycle::dycappon_cycle;
use super::error::{dycappon_error, guard};
use super::pointer::{array, callback, check, free, item, shared, slot, write, write_handle};
use super::status::{Outcome, dycappon_status};
use crate::Error;
use crate::cycle::{CircuitId, CircuitWindow, Gates, GrantRule, Report, Request, Scheduler};
use crate::error::make_room;
use crate::units::{BitRate, DataSize, Seconds};

/// The protocol at the OLT, with the gates of the last round that it scheduled. It has no clock and
/// no I/O. Times are as the OLT sees them, from the start of the cycle.
#[derive(Debug)]
pub struct dycappon_scheduler {
    olt: Olt,
    /// A grant rule runs while `olt` is borrowed, and may call back. So this lies outside it, and
    /// no reference to the whole handle is ever made.
    is_polling: bool,
}

#[derive(Debug)]
struct Olt {
    inner: Scheduler,
    reports: Vec<Report>,
    requests: Vec<Request>,
}

unsafe fn check_idle(scheduler: *const dycappon_scheduler) -> Outcome {
    check("scheduler", scheduler, 1)?;
    if (*scheduler).is_polling {
        return Err(Error::invalid("scheduler", "its own grant rule cannot call it").into());
    }
    Ok(())
}

unsafe fn idle<'a>(scheduler: *const dycappon_scheduler) -> Outcome<&'a Olt> {
    check_idle(scheduler)?;
    Ok(&(*scheduler).olt)
}

unsafe fn idle_mut<'a>(scheduler: *mut dycappon_scheduler) -> Outcome<&'a mut Olt> {
    check_idle(scheduler)?;
    Ok(&mut (*scheduler).olt)
}

unsafe fn last_round<'a>(scheduler: *const dycappon_scheduler) -> Outcome<&'a Gates> {
    let gates = idle(scheduler)?.inner.gates();
    if gates.grants.is_empty() {
        return Err(Error::invalid("scheduler", "it has no round yet; poll first").into());
    }
    Ok(gates)
}

/// Sets each of `count` ONUs' grants from its request. All are whole bytes, and `grants` starts at
/// 0. Grants that add up to more than `budget` fail the round. Its calls to the scheduler are refused,
/// and it must not free it.
pub type dycappon_grant_rule = Option<
    unsafe extern "C" fn(
        context: *mut c_void,
        requests: *const u64,
        count: usize,
        budget: u64,
        grants: *mut u64,
    ),
>;

#[derive(Debug, Clone, Copy)]
pub(super) struct ForeignRule {
    function: unsafe extern "C" fn(*mut c_void, *const u64, usize, u64, *mut u64),
    context: *mut c_void,
}

// SAFETY: a rule is only ever called on the thread that has called into the library.
unsafe impl Send for ForeignRule {}
// SAFETY: as above.
unsafe impl Sync for ForeignRule {}

impl ForeignRule {
    pub fn new(rule: dycappon_grant_rule, context: *mut c_void) -> Outcome<Self> {
        Ok(Self { function: callback("rule", rule)?, context })
    }
}

impl GrantRule for ForeignRule {
    fn size_grants(&mut self, requests: &[u64], budget: u64, grants: &mut [u64]) {
        // SAFETY: both arrays have one entry an ONU, and the caller vouches for the rest.
        unsafe {
            (self.function)(
                self.context,
                requests.as_ptr(),
                requests.len(),
                budget,
                grants.as_mut_ptr(),
            )
        }
    }
}

unsafe fn windows<'a>(
    scheduler: *const dycappon_scheduler,
    cycles_ahead: u32,
) -> Outcome<&'a [CircuitWindow]> {
    let gates = idle(scheduler)?.inner.gates();
    match cycles_ahead {
        0 => Ok(&gates.circuits),
        1 => Ok(&gates.next_circuits),
        _ => Err(Error::range("cycles_ahead", cycles_ahead, "0 or 1").into()),
    }
}

/// A scheduler with no circuits.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_scheduler_new(
    cycle: *const dycappon_cycle,
    circuit_limit: f64,
    out: *mut *mut dycappon_scheduler,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        write_handle(out, || {
            let inner =
                Scheduler::new(shared("cycle", cycle)?.0, BitRate::from_bps(circuit_limit))?;
            let olt = Olt { inner, reports: Vec::new(), requests: Vec::new() };
            Ok(dycappon_scheduler { olt, is_polling: false })
        })
    })
}

/// Frees a scheduler.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_scheduler_free(scheduler: *mut dycappon_scheduler) {
    free(scheduler);
}

/// Sizes grants by `rule`. `context` must stay valid as long as the scheduler polls.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_scheduler_set_grant_rule(
    scheduler: *mut dycappon_scheduler,
    rule: dycappon_grant_rule,
    context: *mut c_void,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        idle_mut(scheduler)?.inner.set_grant_rule(Box::new(ForeignRule::new(rule, context)?));
        Ok(())
    })
}

/// Hands in a request for a circuit, which the next poll that opens a cycle decides, oldest
/// `timestamp` first. A `duration` of infinity lasts until it is released. `reserve` is the rate that
/// must stay free after it. `tag` comes back in its decision and its windows.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_scheduler_add_request(
    scheduler: *mut dycappon_scheduler,
    onu: u32,
    rate: f64,
    timestamp: f64,
    duration: f64,
    reserve: f64,
    tag: u64,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        let Olt { inner, requests, .. } = idle_mut(scheduler)?;
        let request = Request::new(onu, BitRate::from_bps(rate), Seconds::from_secs(timestamp))
            .with_duration(Seconds::from_secs(duration))
            .with_reserve(BitRate::from_bps(reserve))
            .with_tag(tag);
        let index = requests.len();
        inner.check_request(&request, index)?;
        make_room(requests, index + 1)?;
        requests.push(request);
        Ok(())
    })
}

/// Schedules the next round from `count` reports: ONU `onus[i]` has `queued_bits[i]` waiting. An ONU
/// with no report is taken to have an empty queue.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_scheduler_poll(
    scheduler: *mut dycappon_scheduler,
    onus: *const u32,
    queued_bits: *const f64,
    count: usize,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        let Olt { inner, reports, requests } = idle_mut(scheduler)?;
        let given =
            array("onus", onus, count)?.iter().zip(array("queued_bits", queued_bits, count)?);
        reports.clear();
        make_room(reports, count)?;
        reports.extend(given.map(|(&onu, &bits)| Report::new(onu, DataSize::from_bits(bits))));
        (*scheduler).is_polling = true;
        let polled = inner.poll(reports, requests).map(drop);
        (*scheduler).is_polling = false;
        polled?;
        requests.clear();
        Ok(())
    })
}

/// Ends a circuit. It keeps the windows that it has in this cycle and the next.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_scheduler_release(
    scheduler: *mut dycappon_scheduler,
    circuit: u64,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || Ok(idle_mut(scheduler)?.inner.release(CircuitId(circuit))?))
}

/// The last round's cycle and its number in that cycle, from 0, and 1 if it ends the cycle or else 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_scheduler_get_round(
    scheduler: *const dycappon_scheduler,
    cycle: *mut u64,
    round: *mut u32,
    ends_cycle: *mut i32,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        let gates = last_round(scheduler)?;
        let (cycle, round) = (slot("cycle", cycle)?, slot("round", round)?);
        let ends_cycle = slot("ends_cycle", ends_cycle)?;
        cycle.put(gates.cycle);
        round.put(gates.round);
        ends_cycle.put(gates.ends_cycle.into());
        Ok(())
    })
}

/// An ONU's grant in the last round, and when its report begins.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_scheduler_get_grant(
    scheduler: *const dycappon_scheduler,
    onu: u32,
    start: *mut f64,
    length: *mut f64,
    bits: *mut f64,
    report_start: *mut f64,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        let grant = item("onu", &last_round(scheduler)?.grants, onu as usize)?;
        let (start, length) = (slot("start", start)?, slot("length", length)?);
        let (report_start, bits) = (slot("report_start", report_start)?, slot("bits", bits)?);
        start.put(grant.start.as_secs());
        length.put(grant.length.as_secs());
        bits.put(grant.size.as_bits());
        report_start.put(grant.report_start.as_secs());
        Ok(())
    })
}

/// The number of requests that the last round decided.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_scheduler_count_decisions(
    scheduler: *const dycappon_scheduler,
    out: *mut usize,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || write(out, || Ok(idle(scheduler)?.inner.gates().decisions.len())))
}

/// A decided request's tag, and its new circuit, which is 0 if it was refused.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_scheduler_get_decision(
    scheduler: *const dycappon_scheduler,
    index: usize,
    tag: *mut u64,
    circuit: *mut u64,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        let decision = item("index", &idle(scheduler)?.inner.gates().decisions, index)?;
        let (tag, circuit) = (slot("tag", tag)?, slot("circuit", circuit)?);
        tag.put(decision.tag);
        circuit.put(decision.circuit.map_or(0, CircuitId::get));
        Ok(())
    })
}

/// The number of circuit windows in this cycle (`cycles_ahead` is 0) or the next (1).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_scheduler_count_windows(
    scheduler: *const dycappon_scheduler,
    cycles_ahead: u32,
    out: *mut usize,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || write(out, || Ok(windows(scheduler, cycles_ahead)?.len())))
}

/// One of those windows, in order of time.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_scheduler_get_window(
    scheduler: *const dycappon_scheduler,
    cycles_ahead: u32,
    index: usize,
    circuit: *mut u64,
    onu: *mut u32,
    tag: *mut u64,
    start: *mut f64,
    length: *mut f64,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        let window = item("index", windows(scheduler, cycles_ahead)?, index)?;
        let (circuit, onu, tag) = (slot("circuit", circuit)?, slot("onu", onu)?, slot("tag", tag)?);
        let (start, length) = (slot("start", start)?, slot("length", length)?);
        circuit.put(window.circuit.get());
        onu.put(window.onu);
        tag.put(window.tag);
        start.put(window.start.as_secs());
        length.put(window.length.as_secs());
        Ok(())
    })
}
