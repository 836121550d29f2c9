//! A scenario's constants in the model's units: time in cycles, and data in what the link sends in one.

use super::class::Class;
use super::service::{Sizes, own_bytes};
use crate::cycle::{Cycle, Excess, Layout, Rounds};
use crate::packet::Packets;

#[derive(Debug, Clone)]
pub(super) struct Pon {
    /// J.
    pub onus: f64,
    pub layout: Layout,
    pub excess: Excess,
    pub sizes: Sizes,
    /// 2τ and the response time, if a round waits for that.
    pub round_trip: f64,
    /// Λ: the cycles by which grants are sized ahead.
    pub lag: f64,
    /// All ONUs' reports, with their guard times.
    pub reports: f64,
    /// All that lies between one ONU's grant and the next one's, summed over the ONUs.
    pub gaps: f64,
    /// The offered load, the part of it that congestion cannot lessen, and what assured rates take of it.
    pub load: f64,
    pub lasting_load: f64,
    pub assured_load: f64,
    /// Half the variance by which bursts make one cycle's grants differ from the last one's.
    pub burst_jitter: f64,
    /// What a steady queue's cut grant wastes beyond u. It is 0, except to try how much u matters.
    pub further_end: f64,
}

impl Pon {
    pub fn new(packets: &Packets, cycle: &Cycle, classes: &[Class]) -> Self {
        let sum = |each: fn(&Class) -> f64| -> f64 {
            classes.iter().map(|class| class.queues * each(class)).sum()
        };
        let jitter = |class: &Class| {
            let rate = class.top_rate().min(class.buffer);
            let (ahead, before) = own_bytes(class.burst_size() / rate);
            class.mean.min(rate) * rate * (2.0 * ahead - before)
        };
        let (duration, onus) = (cycle.duration().as_secs(), f64::from(cycle.link().onus()));
        Self {
            onus,
            layout: cycle.layout(),
            excess: cycle.excess(),
            sizes: Sizes::new(packets, cycle),
            round_trip: cycle.wait_for_gates() / duration,
            lag: cycle.lag().into(),
            reports: cycle.reports_time() / duration,
            gaps: onus * cycle.gap_between_grants() / duration,
            load: sum(|class| class.mean),
            lasting_load: sum(|class| {
                class.mean.min(class.cap_sent)
                    * f64::from(class.is_lossless() || !class.has_bursts())
            }),
            assured_load: sum(|class| class.mean.min(class.assured)),
            // No grant moves by more than an even spread over the cycle would.
            burst_jitter: sum(jitter).min(1.0 / 12.0),
            further_end: 0.0,
        }
    }

    pub fn has_further_rounds(&self) -> bool {
        match self.layout.rounds {
            Rounds::One => false,
            Rounds::WhileTheyFit => true,
        }
    }

    /// o: what a further round costs.
    pub fn round_overhead(&self) -> f64 {
        self.round_trip + self.reports
    }
}
