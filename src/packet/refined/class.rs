//! The queue classes in the model's units. Amounts are those of one queue.

use super::capacity::Packing;
use crate::cycle::{Allowance, Cycle};
use crate::packet::{Packets, QueueClass};

/// Rates, as shares of the link, and times are kept within these, so that their products stay in range.
const RATES: [f64; 2] = [1e-13, 1e9];
const TIMES: [f64; 2] = [1e-9, 1e15];
const BUFFERS_OF_MEMORY: f64 = 4.0;
/// A source that always has data fills its buffer at this many times the link's rate.
const AT_ONCE: f64 = 1e3;

/// The bit/s and the seconds that count as 1.
#[derive(Debug, Clone, Copy)]
pub(super) struct Units {
    pub rate: f64,
    pub time: f64,
}

impl Units {
    /// The upstream's rate, and a cycle.
    pub fn of(cycle: &Cycle) -> Self {
        Self { rate: cycle.link().rate().as_bps(), time: cycle.duration().as_secs() }
    }

    pub fn share(self, rate: f64) -> f64 {
        (rate / self.rate).clamp(RATES[0], RATES[1])
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Class {
    /// Its place among the packets' classes.
    pub index: usize,
    /// N.
    pub queues: f64,
    /// m, and p. Without bursts they are the same.
    pub mean: f64,
    pub peak: f64,
    /// 1 / T_on: the rate at which a burst ends if nothing holds it back. It is 0 without bursts.
    pub ending: f64,
    /// K. It may be infinite.
    pub buffer: f64,
    pub is_elastic: bool,
    /// It offers more than it can get, and loses nothing. So it is always busy.
    pub is_saturated: bool,
    /// a: what is granted before the rest is shared.
    pub assured: f64,
    /// M: the largest grant, which is at most the link. A full queue gets `cap_sent` through it.
    pub cap: f64,
    pub cap_sent: f64,
    pub place: Place,
}

/// Where its ONUs lie in the order of polling, as shares of the whole.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Place {
    /// The means of the load and of the ONUs that come before one of them.
    pub load_ahead: f64,
    pub onus_ahead: f64,
    /// That of the load ahead, between its ONUs.
    pub variance: f64,
}

impl Class {
    /// Those that have ONUs.
    pub fn all(packets: &Packets, cycle: &Cycle) -> Vec<Self> {
        let present = packets.classes.iter().enumerate().filter(|(_, class)| class.onus > 0);
        let mut all: Vec<Self> =
            present.map(|(index, class)| Self::new(index, class, packets, cycle)).collect();
        let load: f64 = all.iter().map(|class| class.queues * class.mean).sum();
        let (mut load_ahead, mut onus_ahead) = (0.0, 0.0);
        for class in &mut all {
            let (each, others) = (class.mean / load, class.queues - 1.0);
            class.place = Place {
                load_ahead: load_ahead + each * others / 2.0,
                onus_ahead: (onus_ahead + others / 2.0) / f64::from(cycle.link().onus()),
                variance: each * each * (class.queues * class.queues - 1.0) / 12.0,
            };
            (load_ahead, onus_ahead) =
                (load_ahead + each * class.queues, onus_ahead + class.queues);
        }
        all
    }

    fn new(index: usize, class: &QueueClass, packets: &Packets, cycle: &Cycle) -> Self {
        let duration = cycle.duration().as_secs();
        let scaled = |bytes: f64| cycle.sending_time(8.0 * bytes) / duration;
        let Allowance { assured, most } = class.allowance;
        let cap_sent = match most as f64 {
            most if packets.are_split || scaled(most) >= 1.0 => most,
            most => Packing::new(&packets.sizes, most, most).carried(most),
        };
        Self {
            buffer: class.buffer.map_or(f64::INFINITY, |buffer| scaled(buffer.as_bytes())),
            is_elastic: class.is_elastic,
            assured: scaled(assured as f64),
            cap: scaled(most as f64).min(1.0),
            cap_sent: scaled(cap_sent).clamp(RATES[0], 1.0),
            ..Self::of_flows(index, class, Units::of(cycle))
        }
    }

    /// Its sources and its cap alone, on a link that is not polled. They wait for room, and lose nothing.
    pub fn of_flows(index: usize, class: &QueueClass, units: Units) -> Self {
        // A class that sends nothing has the figures of a single packet or burst.
        let mean = units.share(class.rate);
        let bursts = class.bursts.filter(|bursts| units.share(bursts.peak) > mean);
        let cap = units.share(class.max_rate.unwrap_or(f64::INFINITY));
        Self {
            index,
            queues: class.onus.into(),
            mean,
            peak: bursts.map_or(mean, |bursts| units.share(bursts.peak)),
            ending: bursts.map_or(0.0, |bursts| {
                1.0 / (bursts.on_time / units.time).clamp(TIMES[0], TIMES[1])
            }),
            buffer: f64::INFINITY,
            is_elastic: true,
            is_saturated: false,
            assured: 0.0,
            cap,
            cap_sent: cap,
            place: Place::default(),
        }
    }

    /// One of its queues during a speed test, whose source has data at this `peak`.
    pub fn speed_test(self, peak: f64) -> Self {
        let peak = peak.min(AT_ONCE);
        // A mean below the peak keeps the source from catching up.
        Self {
            queues: 1.0,
            mean: self.mean.min(peak / 2.0),
            peak,
            ending: 0.0,
            is_elastic: true,
            is_saturated: false,
            ..self
        }
    }

    /// The same with a source that always has data.
    pub fn saturated(self) -> Self {
        Self { is_saturated: true, ending: 0.0, peak: self.refill_rate(), ..self }
    }

    pub fn without_buffer(self) -> Self {
        Self { buffer: f64::INFINITY, is_elastic: false, ..self }
    }

    pub fn has_bursts(&self) -> bool {
        self.ending > 0.0
    }

    pub fn grows_without_end(&self) -> bool {
        self.is_saturated && self.buffer.is_infinite()
    }

    /// Whether what its buffer cannot take queues outside it, as a steady elastic source's does.
    pub fn has_arrears(&self) -> bool {
        self.is_elastic && !self.has_bursts() && !self.is_saturated
    }

    /// The variance of the load that all its sources ask for.
    pub fn load_variance(&self) -> f64 {
        self.queues * self.mean * (self.top_rate() - self.mean).max(0.0)
    }

    /// The time after which its backlog has forgotten the environment: a burst's, or a few buffers'.
    pub fn memory(&self) -> f64 {
        1.0 / (self.top_rate()
            * (1.0 / self.burst_size() + 1.0 / (BUFFERS_OF_MEMORY * self.buffer)))
    }

    pub fn is_lossless(&self) -> bool {
        self.is_elastic || self.buffer.is_infinite()
    }

    /// 1 / T_off: the rate at which a burst starts after a pause.
    pub fn starting(&self) -> f64 {
        self.ending * self.mean / (self.peak - self.mean).max(f64::MIN_POSITIVE)
    }

    /// S. It is infinite without bursts.
    pub fn burst_size(&self) -> f64 {
        self.peak / self.ending
    }

    /// How fast its source fills the buffer after a grant. One that waits, and has no pauses to
    /// shorten, catches up at once.
    pub fn refill_rate(&self) -> f64 {
        if self.is_elastic && self.peak <= self.mean { self.peak.max(AT_ONCE) } else { self.peak }
    }

    /// The most that it can keep up, on a link that is otherwise idle and with an endless buffer.
    pub fn top_rate(&self) -> f64 {
        self.peak.min(self.cap_sent)
    }
}
