//! Circuits that are solved once, for many packet loads.

use super::analysis::dycappon_analysis;
use super::error::{dycappon_error, guard};
use super::pointer::{free, shared, write_handle};
use super::scenario::dycappon_scenario;
use super::status::dycappon_status;
use crate::Error;
use crate::packet::PacketTraffic;
use crate::scenario::SolvedCircuits;

/// A scenario whose circuits have been solved, so that analyses at other packet loads need not.
#[derive(Debug)]
pub struct dycappon_solved_circuits {
    circuits: SolvedCircuits,
    packets: PacketTraffic,
}

/// Solves the circuits of a scenario that has packets.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_solved_circuits_new(
    scenario: *const dycappon_scenario,
    out: *mut *mut dycappon_solved_circuits,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        write_handle(out, || {
            let scenario = shared("scenario", scenario)?.draft.to_scenario()?;
            let missing = || {
                Error::invalid("packets", "the scenario has none; give their sizes and any load")
            };
            let packets = scenario.packets().cloned().ok_or_else(missing)?;
            Ok(dycappon_solved_circuits { circuits: scenario.solve_circuits()?, packets })
        })
    })
}

/// Frees solved circuits.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_solved_circuits_free(solved: *mut dycappon_solved_circuits) {
    free(solved);
}

/// What `dycappon_analysis_new` gives for that scenario at this packet load, to the bit. The mean
/// rates of any groups grow alike.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_solved_circuits_analyze(
    solved: *const dycappon_solved_circuits,
    packet_load: f64,
    out: *mut *mut dycappon_analysis,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        let dycappon_solved_circuits { circuits, packets } = shared("solved", solved)?;
        write_handle(out, || {
            let packets = packets.clone().with_load(packet_load);
            Ok(dycappon_analysis::new(circuits.analyze(&packets)?))
        })
    })
}
