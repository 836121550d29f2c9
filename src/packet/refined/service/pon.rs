//! A scenario's constants, in the units of this step.

use crate::cycle::{Cycle, Excess, Layout};
use crate::packet::Packets;
use crate::packet::refined::capacity::{Packing, UnusedEnds};

#[derive(Debug, Clone)]
pub(crate) struct ScaledPon {
    /// π: the mean arrivals in a cycle.
    pub load: f64,
    /// How far the load is from the mean throughput of full queues.
    pub margin: f64,
    /// The lesser of the two.
    pub passing: f64,
    /// J.
    pub onus: f64,
    pub layout: Layout,
    pub excess: Excess,
    /// 2τ and the response time, if a round waits for that.
    pub round_trip: f64,
    /// Λ: the further cycles from a report to its grant. They are no part of the backlog.
    pub lag: f64,
    /// R: all ONUs' reports, with their guard times.
    pub reports: f64,
    /// w: all that lies between one ONU's grant and the next one's, summed over the ONUs.
    pub gaps: f64,
    pub sizes: SizeMoments,
    /// The rest are amounts at one ONU.
    pub largest_packet: f64,
    pub unused_ends: UnusedEnds,
    /// What a full buffer cannot use.
    pub buffer_end: f64,
    /// ℓ₂ / 2: what is left of a packet that is split. There is none if they stay whole.
    pub split_rest: Option<f64>,
    /// K.
    pub buffer: Option<f64>,
}

/// The packet size P, as the time that it takes. It is not multiplied by the ONUs.
#[derive(Debug, Clone, Copy)]
pub(crate) struct SizeMoments {
    /// ℓ₁ = E[P].
    pub mean: f64,
    /// ℓ₂ = E[P²] / E[P]: the mean size of the packet that holds a random byte.
    pub mean_by_byte: f64,
    /// ℓ₃ = E[P³] / E[P²].
    pub third_over_second: f64,
}

impl SizeMoments {
    pub fn variance(&self) -> f64 {
        self.mean * (self.mean_by_byte - self.mean).max(0.0)
    }
}

impl ScaledPon {
    /// The `load` takes the place of the packets' own, and is stable below `max_load`.
    pub fn new(
        cycle: &Cycle,
        packets: &Packets,
        packing: &mut Packing,
        load: f64,
        max_load: f64,
    ) -> Self {
        let (duration, onus) = (cycle.duration().as_secs(), f64::from(cycle.link().onus()));
        let scaled = |bytes: f64| cycle.sending_time(8.0 * bytes) / duration;
        let sizes = packets.sizes.whole_bytes();
        let moment = |power: i32| sizes.iter().map(|(size, p)| size.powi(power) * p).sum::<f64>();
        let unused_ends = UnusedEnds::new(packing, onus * scaled(1.0));
        Self {
            load,
            margin: (max_load - load).abs(),
            passing: load.min(max_load),
            onus,
            layout: cycle.layout(),
            excess: cycle.excess(),
            round_trip: cycle.wait_for_gates() / duration,
            lag: cycle.lag().into(),
            reports: cycle.reports_time() / duration,
            gaps: onus * cycle.gap_between_grants() / duration,
            sizes: SizeMoments {
                mean: scaled(moment(1)),
                mean_by_byte: scaled(moment(2) / moment(1)),
                third_over_second: scaled(moment(3) / moment(2)),
            },
            largest_packet: onus * scaled(packets.sizes.largest().as_bytes()),
            // The part of a split packet that has been sent is as large as an unused end, on average.
            buffer_end: if packets.are_split {
                onus * scaled(moment(2) / moment(1))
            } else {
                unused_ends.mean
            },
            unused_ends,
            split_rest: packets.are_split.then(|| onus * scaled(moment(2) / moment(1)) / 2.0),
            buffer: packets.buffer().map(|buffer| onus * scaled(buffer.as_bytes())),
        }
    }

    /// n: the ONUs whose queues act as one. Without a shared excess, the model follows a single ONU.
    pub fn pool(&self) -> f64 {
        if self.excess.is_shared() { self.onus } else { 1.0 }
    }

    /// Equation 40: what must be added to a `leftover`, so that Little's law gives the wait of packets
    /// and not of bytes. A split packet waits for its last bit, and large ones are split more often.
    pub fn wait_for_last_bits(&self, leftover: f64) -> f64 {
        let Some(rest) = self.split_rest else { return 0.0 };
        leftover / (leftover + rest) * (self.onus * self.sizes.mean - rest)
    }

    /// f: the arrivals that one report can carry. A buffer holds them beside those of the cycle
    /// before and of the lag, which still wait for their grants, so each cycle has its part of it.
    pub fn fresh(&self) -> f64 {
        self.buffer.map_or(self.load, |buffer| self.load.min(buffer / (2.0 + self.lag)))
    }
}
