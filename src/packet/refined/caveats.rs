//! Where the refined model's assumptions fail, and where its figures need care.

use super::Refined;
use crate::circuit::{Circuits, HoldingLaw};
use crate::cycle::Polling;
use crate::packet::Packets;
use crate::units::{DataSize, Fraction, Number, Seconds};

/// Grants below this many of the largest packet are near one.
const FEW_PACKETS: f64 = 2.0;
/// A mean delay under this share of the cycle means many rounds in it.
const MANY_ROUNDS: f64 = 0.1;

/// `least_grant` is an ONU's equal share in bytes, with circuits at their most.
pub(super) fn all(
    packets: &Packets,
    circuits: &Circuits,
    refined: &Refined,
    is_roberts: bool,
    least_grant: f64,
) -> Vec<String> {
    let [load, limit, safe] =
        [refined.load, refined.max_load, refined.guaranteed_load].map(|load| load.unwrap_or(0.0));
    let overload = refined.overload_probability.unwrap_or(0.0);
    let mut doubts: Vec<String> = (packets.irregular_keys())
        .map(|key| format!("it assumes even Poisson arrivals, and ignores {key}"))
        .collect();
    if least_grant < FEW_PACKETS * packets.sizes.largest().as_bytes() {
        let grant = DataSize::from_bytes(least_grant);
        doubts.push(format!(
            "an ONU's grant can be {grant:.4}, which is near the size of one packet"
        ));
    }
    let largest = packets.sizes.largest().as_bytes();
    if packets.buffer.is_some_and(|buffer| buffer.as_bytes() < 2.0 * FEW_PACKETS * largest) {
        doubts.push("packets.buffer holds only a few packets".into());
    } else if refined.loss > Some(0.5) {
        doubts.push("most of the load is dropped, which changes the mix of sizes".into());
    }
    if (load - limit).abs() < 0.01 * limit && refined.mean_delay.is_some() {
        doubts.push("the load is within 1% of the limit, where any error is magnified".into());
    }
    let cycle = &circuits.cycle;
    let is_short = |delay: Seconds| delay.as_secs() < MANY_ROUNDS * cycle.duration().as_secs();
    if cycle.polling() == Polling::Repeated && refined.mean_delay.is_some_and(is_short) {
        doubts
            .push("with many short rounds in a cycle, its high percentiles can be too low".into());
    }
    if overload > 0.0 && circuits.holding_law != HoldingLaw::Exponential {
        doubts.push("its spells of overload are those of exponential holding times".into());
    }
    if overload > 0.0 && is_roberts {
        doubts.push("it has solved the reserves by Roberts' recursion".into());
    }
    let rough =
        |doubt: String| format!("the refined model is rough here: {doubt}; check with simulate");
    let mut warnings: Vec<String> = doubts.into_iter().map(rough).collect();

    let [load, limit, safe] = [load, limit, safe].map(Number);
    if refined.mean_delay.is_none() {
        warnings.push(format!(
            "the packet load of {load:.4} is not below the limit of {limit:.4}, so queues can grow \
             without end and there is no delay"
        ));
    }
    if let Some(spell) = refined.overload_duration.filter(|_| refined.has_long_overloads()) {
        warnings.push(format!(
            "circuits leave too little room {:.3} of the time, for {spell:.3} on end, so a mean delay \
             says little; a packet load of {safe:.4} always fits",
            Fraction::new(overload)
        ));
    }
    let far = refined.delays.as_ref().filter(|_| packets.buffer.is_none());
    if let Some(share) =
        far.map(|delays| delays.tail(1.0)).filter(|&share| share > 1e-4 && overload > 0.0)
    {
        warnings.push(format!(
            "with unlimited buffers, {:.3} of the packets wait for over {}; real ONUs would drop \
             them, so set packets.buffer",
            Fraction::new(share),
            Seconds::from_secs(1.0)
        ));
    }
    warnings
}
