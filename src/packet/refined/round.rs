//! What a polling round sends and drops, on average over the ONUs.
//!
//! Time is in cycles, and data in what the link sends in a cycle. An amount at one ONU is multiplied
//! by the number of ONUs, so that its mean is the total.

use std::array::from_fn;

use super::packing::{Ends, Packing};
use super::spread::{Spread, Tail};
use crate::cycle::{Cycle, Excess, Polling};
use crate::packet::Packets;

/// Siegmund's −ζ(½) / √(2π): the deviations by which a walk in steps overshoots a barrier.
const OVERSHOOT: f64 = 0.5826;

/// A scenario's constants in those units.
#[derive(Debug, Clone)]
pub(super) struct Network {
    pub load: f64,
    /// How far the load is from the mean capacity.
    margin: f64,
    pub ends: Ends,
    pub onus: f64,
    pub polling: Polling,
    pub excess: Excess,
    pub round_trip: f64,
    /// All ONUs' reports with their guard times, and as many guard times alone.
    pub reports: f64,
    pub guards: f64,
    /// E[P], E[P²] / E[P] and E[P³] / E[P²].
    pub packet: [f64; 3],
    pub largest: f64,
    pub buffer: Option<f64>,
}

/// What one state of the circuits leaves for packets.
#[derive(Debug, Clone, Copy)]
pub(super) struct Room {
    /// When the first grant begins.
    pub start: f64,
    pub budget: f64,
    /// What full queues get through.
    pub capacity: f64,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Served {
    pub granted: f64,
    pub sent: f64,
}

impl Network {
    pub fn new(
        cycle: &Cycle,
        packets: &Packets,
        packing: &mut Packing,
        load: f64,
        limit: f64,
    ) -> Self {
        let (duration, onus) = (cycle.duration().as_secs(), f64::from(cycle.link().onus()));
        let data = |bytes: f64| cycle.sending_time(8.0 * bytes) / duration;
        let sizes = packets.sizes.whole_bytes();
        let moment = |power: i32| sizes.iter().map(|(size, p)| size.powi(power) * p).sum::<f64>();
        Self {
            load,
            margin: (limit - load).abs(),
            ends: Ends::new(packing, onus * data(1.0)),
            onus,
            polling: cycle.polling(),
            excess: cycle.excess(),
            round_trip: cycle.round_trip() / duration,
            reports: cycle.reports_time() / duration,
            guards: cycle.guards(onus) / duration,
            packet: [moment(1), moment(2) / moment(1), moment(3) / moment(2)].map(data),
            largest: onus * data(packets.sizes.largest().as_bytes()),
            buffer: packets.buffer.map(|buffer| onus * data(buffer.as_bytes())),
        }
    }

    /// The ONUs whose queues act as one. Without a shared excess, the model follows a single ONU.
    pub fn pool(&self) -> f64 {
        if self.excess == Excess::None { 1.0 } else { self.onus }
    }

    /// The first three cumulants of arrivals with this mean, averaged over `onus` ONUs.
    pub fn noise(&self, mean: f64, onus: f64) -> [f64; 3] {
        let variance = mean * self.packet[1] * self.onus / onus;
        [mean, variance, variance * self.packet[2] * self.onus / onus]
    }

    /// How the requests of a `pool` of ONUs differ from their mean.
    pub fn unevenness(&self, fresh: f64, leftover: f64, drift: f64, pool: f64) -> Spread {
        let own = 1.0 - 1.0 / pool;
        let [mean, variance, third] = self.noise(fresh, 1.0);
        Spread::new([mean, own * variance, own * third]).with_leftover(
            leftover,
            own * self.leftover_variance(leftover, drift),
            own * leftover * (self.lump() + leftover),
        )
    }

    /// The deviation of a cycle's arrivals at one ONU.
    pub fn scatter(&self) -> f64 {
        self.noise(self.load, 1.0)[1].sqrt()
    }

    /// The variance between ONUs of what is left over, given its mean and how fast that changes.
    ///
    /// A small leftover is at few ONUs, each with a packet or a cycle's scatter. A lasting one is spread
    /// exponentially. One that is on its way has had only mean / drift cycles to spread.
    pub fn leftover_variance(&self, mean: f64, drift: f64) -> f64 {
        let scatter = self.scatter();
        let room = self.leftover_room().map_or(mean, |room| mean.min(room - mean).max(0.0));
        let lasting = room / (1.0 + room * drift.abs().min(self.margin) / (scatter * scatter));
        room * (self.lump() + lasting)
    }

    fn lump(&self) -> f64 {
        self.scatter().max(self.onus * self.packet[1])
    }

    /// The most that can be left over: a queue also holds what it reported, and what came since.
    fn leftover_room(&self) -> Option<f64> {
        let since = if self.polling == Polling::LateReports { 0.5 } else { 1.0 };
        self.buffer.map(|buffer| buffer - self.ends.mean - (1.0 + since) * self.load)
    }

    /// Shares `budget` among equal groups of ONUs, whose requests have these means and this spread.
    pub fn serve<const N: usize>(
        &self,
        requests: [f64; N],
        spread: Spread,
        budget: f64,
        full_unused: f64,
    ) -> [Served; N] {
        let average = |values: [f64; N]| values.iter().sum::<f64>() / N as f64;
        let (asked, mut level) = (average(requests), budget);
        let passes = match self.excess {
            Excess::None => 0,
            Excess::Equitable => 1,
            Excess::MaxMin if asked <= budget => {
                return requests.map(|request| Served { granted: request, sent: request });
            }
            Excess::MaxMin => 6,
        };
        let mut tails = requests.map(|request| spread.beyond(level - request));
        for _ in 0..passes {
            let spare = budget - asked + average(tails.map(|tail| tail.excess));
            let wanting = average(tails.map(|tail| tail.chance));
            if wanting <= 0.0 || spare <= 1e-6 * budget {
                break;
            }
            level += spare / wanting;
            tails = requests.map(|request| spread.beyond(level - request));
        }
        // The end of an equal share is known. Once the excess is a few packets, it is random.
        let known = (1.0 - (level - budget) / (2.0 * self.largest)).max(0.0);
        let exact = self.ends.at(level) + full_unused - self.ends.at(budget);
        let carried = (level - known * exact - (1.0 - known) * self.ends.mean).clamp(0.0, level);
        let fitting = self.fitting(level, carried);
        from_fn(|at| {
            let granted = (requests[at] - tails[at].excess).max(requests[at].min(0.0));
            let cut =
                if fitting < level { spread.beyond(fitting - requests[at]) } else { tails[at] };
            let sent = requests[at] - cut.excess - (fitting - carried) * cut.chance;
            Served { granted, sent: sent.max(granted.min(0.0)) }
        })
    }

    /// The largest request that goes whole in a `grant` of which a full queue gets `carried`. Packets of
    /// few sizes add up to few totals, so it can be well below the grant.
    pub fn fitting(&self, grant: f64, carried: f64) -> f64 {
        grant.min(carried + 2.0 * self.ends.least)
    }

    /// What does not fit in the buffers, if they would hold `peak` of which `fresh` is new.
    pub fn overflow(&self, peak: f64, fresh: f64) -> Tail {
        let Some(buffer) = self.buffer else { return Tail { chance: 0.0, excess: 0.0 } };
        // A full buffer has an unused end too, but always takes one packet.
        let usable = (buffer - self.ends.mean).max(buffer / 2.0);
        Spread::new(self.noise(fresh, 1.0)).beyond(usable - peak)
    }

    /// What the ONUs with the longest queues drop, while the mean has `leftover` and `peak`.
    ///
    /// Each queue walks at random between empty and full, and so has an exponential law between them.
    /// The walk is pushed back from the top at half its variance times its density there.
    pub fn uneven_overflow(&self, leftover: f64, peak: f64) -> f64 {
        let Some(buffer) = self.buffer.filter(|_| leftover > 0.0) else { return 0.0 };
        let (scatter, free) = (self.scatter(), buffer - self.ends.mean - peak);
        let gap = free + OVERSHOOT * scatter;
        let fill = leftover / (leftover + gap.max(0.0));
        // Cohen's inverse of the Langevin function gives the exponent that has this mean.
        let tilt = (2.0 * fill - 1.0).clamp(-0.999_999, 0.999_999);
        let exponent = 2.0 * tilt * (3.0 - tilt * tilt) / (1.0 - tilt * tilt);
        let density = if exponent.abs() > 1e-9 { exponent / -(-exponent).exp_m1() } else { 1.0 };
        let pushed = scatter * scatter / (gap.hypot(scatter * 2_f64.sqrt()) + gap.max(0.0));
        pushed * density * (1.0 - tilt) / 2.0 * (1.0 - 1.0 / self.pool())
    }
}
