//! Setting up and running a simulation.

use std::collections::BTreeMap;
use std::ffi::c_void;
use std::ops::ControlFlow;
use std::sync::Arc;

use super::error::{dycappon_error, guard};
use super::pointer::{array, callback, exclusive, free, shared, write_handle};
use super::run::dycappon_run;
use super::scenario::dycappon_scenario;
use super::scheduler::{ForeignRule, dycappon_grant_rule};
use super::status::{Outcome, dycappon_status};
use super::trace::dycappon_trace;
use crate::Error;
use crate::error::make_room;
use crate::sim::{Activity, CircuitRequest, Packet, Simulation};
use crate::units::check::within;
use crate::units::{DataSize, Number, Seconds};
use crate::workers::go_on;

/// The measured seconds of each replication. The default follows the holding time.
pub const DYCAPPON_SETTING_DURATION: i32 = 600;
/// The seconds before measuring starts. The default follows the holding time.
pub const DYCAPPON_SETTING_WARM_UP: i32 = 601;
/// The number of replications; with a precision, the least. The default is 10.
pub const DYCAPPON_SETTING_REPLICATIONS: i32 = 602;
/// The index of the first replication, for runs that will be merged.
pub const DYCAPPON_SETTING_FIRST_REPLICATION: i32 = 603;
/// Adds replications until the mean delay, or without packets the mean blocking, is this sharp.
pub const DYCAPPON_SETTING_PRECISION: i32 = 604;
/// The most replications for a precision. The default is 500.
pub const DYCAPPON_SETTING_MAX_REPLICATIONS: i32 = 605;
/// The number of threads, which results do not depend on. The default is one a core.
pub const DYCAPPON_SETTING_THREADS: i32 = 606;
/// 1 holds the circuits in states drawn from their distribution, and weights the results. It is for circuits
/// that last far longer than a queue takes to fill. The default is 0.
pub const DYCAPPON_SETTING_STRATIFY: i32 = 607;
/// The speed tests of each group, in each direction and replication. The default is up to 1,000.
pub const DYCAPPON_SETTING_TESTS: i32 = 608;

/// A timeline's window holds one circuit's bits.
pub const DYCAPPON_ACTIVITY_CIRCUIT: i32 = 0;
/// It is a grant for packets.
pub const DYCAPPON_ACTIVITY_PACKETS: i32 = 1;
/// It holds a report.
pub const DYCAPPON_ACTIVITY_REPORT: i32 = 2;

/// Gets the share of the work that is done, on the calling thread. It returns 0 to go on, and
/// anything else to cancel.
pub type dycappon_progress = Option<unsafe extern "C" fn(context: *mut c_void, done: f64) -> i32>;

/// Gets one window of a timeline, with its `DYCAPPON_ACTIVITY_*`. It returns 0 to go on, and
/// anything else to cancel.
pub type dycappon_window_visitor = Option<
    unsafe extern "C" fn(
        context: *mut c_void,
        activity: i32,
        onu: u32,
        start: f64,
        length: f64,
    ) -> i32,
>;

pub(super) unsafe fn progress_of(
    progress: dycappon_progress,
    context: *mut c_void,
) -> impl FnMut(f64) -> ControlFlow<()> {
    move |done| flow(progress.map_or(0, |progress| progress(context, done)))
}

/// What a callback's result asks for.
pub(super) fn flow(result: i32) -> ControlFlow<()> {
    if result == 0 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
}

/// A copy of a scenario, with the settings for simulating it. Ranges are checked when it runs.
#[derive(Debug)]
pub struct dycappon_simulation {
    settings: Simulation,
    onus: u32,
    packets: BTreeMap<u32, Arc<Vec<Packet>>>,
    requests: Vec<CircuitRequest>,
    rule: Option<ForeignRule>,
}

impl dycappon_simulation {
    pub(super) fn has_callback(&self) -> bool {
        self.rule.is_some()
    }

    pub(super) fn whole(&self) -> Simulation {
        let mut simulation = self.settings.clone();
        if !self.packets.is_empty() {
            let traces = self.packets.clone();
            simulation = simulation.sources(move |_, onu| {
                let trace = traces.get(&onu).cloned().unwrap_or_default();
                (0..trace.len()).map(move |index| trace[index])
            });
        }
        if !self.requests.is_empty() {
            simulation = simulation.circuit_trace(self.requests.clone());
        }
        // Callbacks run on the calling thread.
        self.rule
            .into_iter()
            .fold(simulation, |simulation, rule| simulation.grant_rule(rule).threads(1))
    }
}

pub(super) fn count(value: f64) -> Outcome<u32> {
    if f64::from(value as u32) == value {
        return Ok(value as u32);
    }
    Err(Error::range("value", Number(value), format_args!("a whole number from 0 to {}", u32::MAX))
        .into())
}

/// A simulation with the default settings, and seed 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_simulation_new(
    scenario: *const dycappon_scenario,
    out: *mut *mut dycappon_simulation,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        write_handle(out, || {
            let scenario = shared("scenario", scenario)?.draft.to_scenario()?;
            Ok(dycappon_simulation {
                settings: Simulation::new(&scenario),
                onus: scenario.cycle().link().onus(),
                packets: BTreeMap::new(),
                requests: Vec::new(),
                rule: None,
            })
        })
    })
}

/// Frees a simulation.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_simulation_free(simulation: *mut dycappon_simulation) {
    free(simulation);
}

/// Changes a `DYCAPPON_SETTING_*`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_simulation_set(
    simulation: *mut dycappon_simulation,
    setting: i32,
    value: f64,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        let settings = &mut exclusive("simulation", simulation)?.settings;
        let old = settings.clone();
        *settings = match setting {
            DYCAPPON_SETTING_DURATION => old.duration(Seconds::from_secs(value)),
            DYCAPPON_SETTING_WARM_UP => old.warm_up(Seconds::from_secs(value)),
            DYCAPPON_SETTING_REPLICATIONS => old.replications(count(value)?),
            DYCAPPON_SETTING_FIRST_REPLICATION => old.first_replication(count(value)?),
            DYCAPPON_SETTING_PRECISION => old.precision(value),
            DYCAPPON_SETTING_MAX_REPLICATIONS => old.max_replications(count(value)?),
            DYCAPPON_SETTING_TESTS => old.tests(count(value)?),
            DYCAPPON_SETTING_THREADS => old.threads(count(value)? as usize),
            DYCAPPON_SETTING_STRATIFY if [0.0, 1.0].contains(&value) => {
                old.stratify_if(value > 0.0)
            }
            DYCAPPON_SETTING_STRATIFY => Err(Error::range("value", Number(value), "0 or 1"))?,
            _ => Err(Error::range("setting", setting, "one of the DYCAPPON_SETTING_* constants"))?,
        };
        Ok(())
    })
}

/// Picks the random streams. A seed gives the same bits within one version of the library.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_simulation_set_seed(
    simulation: *mut dycappon_simulation,
    seed: u64,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        let settings = &mut exclusive("simulation", simulation)?.settings;
        *settings = settings.clone().seed(seed);
        Ok(())
    })
}

/// Gives an ONU `count` packets, in order of time from the start of the warm-up. Once any ONU has a
/// trace, the scenario's own packets are left out.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_simulation_set_packet_trace(
    simulation: *mut dycappon_simulation,
    onu: u32,
    arrivals: *const f64,
    bits: *const f64,
    count: usize,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        let simulation = exclusive("simulation", simulation)?;
        within("onu", onu, 0..=simulation.onus - 1)?;
        let given = array("arrivals", arrivals, count)?.iter().zip(array("bits", bits, count)?);
        let mut trace = Vec::new();
        make_room(&mut trace, count)?;
        trace.extend(given.map(|(&time, &bits)| {
            Packet::new(Seconds::from_secs(time), DataSize::from_bits(bits))
        }));
        simulation.packets.insert(onu, Arc::new(trace));
        Ok(())
    })
}

/// Plays all of a `trace` in place of the scenario's packets and of any that an ONU was given, and goes on
/// until the queues are empty. The defaults are then 1 replication and no warm-up.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_simulation_play(
    simulation: *mut dycappon_simulation,
    trace: *const dycappon_trace,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        let (simulation, trace) = (exclusive("simulation", simulation)?, shared("trace", trace)?);
        simulation.settings = simulation.settings.clone().play(&trace.0);
        simulation.packets.clear();
        Ok(())
    })
}

/// Adds a request to a trace, in order of time from the start of the warm-up. A trace takes the place
/// of the scenario's demand for circuits.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_simulation_add_circuit_request(
    simulation: *mut dycappon_simulation,
    time: f64,
    onu: u32,
    class_index: usize,
    duration: f64,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        let requests = &mut exclusive("simulation", simulation)?.requests;
        let len = requests.len() + 1;
        make_room(requests, len)?;
        requests.push(CircuitRequest::new(
            Seconds::from_secs(time),
            onu,
            class_index,
            Seconds::from_secs(duration),
        ));
        Ok(())
    })
}

/// Sizes grants by `rule`. Replications then run one after another, on the calling thread.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_simulation_set_grant_rule(
    simulation: *mut dycappon_simulation,
    rule: dycappon_grant_rule,
    context: *mut c_void,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        exclusive("simulation", simulation)?.rule = Some(ForeignRule::new(rule, context)?);
        Ok(())
    })
}

/// Runs the replications. `progress` may be NULL. An overloaded link is an answer, not a failure.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_simulation_run(
    simulation: *const dycappon_simulation,
    progress: dycappon_progress,
    context: *mut c_void,
    out: *mut *mut dycappon_run,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        write_handle(out, || {
            let simulation = shared("simulation", simulation)?.whole();
            Ok(dycappon_run::new(simulation.run_with(progress_of(progress, context))?))
        })
    })
}

/// As `dycappon_simulation_run`, but if `progress` cancels, the run has the replications that were
/// finished, and a caution. It is `DYCAPPON_CANCELLED` only if none was, or under 2 if stratified.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_simulation_run_until(
    simulation: *const dycappon_simulation,
    progress: dycappon_progress,
    context: *mut c_void,
    out: *mut *mut dycappon_run,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        write_handle(out, || {
            let simulation = shared("simulation", simulation)?.whole();
            Ok(dycappon_run::new(simulation.run_until(progress_of(progress, context))?))
        })
    })
}

/// Shows `visit` each window of the first replication's first `cycles` measured cycles.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_simulation_visit_timeline(
    simulation: *const dycappon_simulation,
    cycles: u32,
    visit: dycappon_window_visitor,
    context: *mut c_void,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        let visit = callback("visit", visit)?;
        for window in shared("simulation", simulation)?.whole().timeline(cycles)? {
            let activity = match window.activity {
                Activity::Circuit => DYCAPPON_ACTIVITY_CIRCUIT,
                Activity::Packets => DYCAPPON_ACTIVITY_PACKETS,
                Activity::Report => DYCAPPON_ACTIVITY_REPORT,
            };
            let (start, length) = (window.start.as_secs(), window.length.as_secs());
            go_on(flow(visit(context, activity, window.onu, start, length)))?;
        }
        Ok(())
    })
}
