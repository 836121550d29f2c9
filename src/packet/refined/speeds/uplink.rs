//! An uplink that several PONs share, and what one of them sees of it.

use super::Swings;
use super::path::{Uplink, water_level};
use crate::packet::refined::class::{Class, Units};
use crate::packet::refined::environment::Aggregates;
use crate::packet::{Direction, MAX_GROUPS, Packets};

/// The other PONs' queues with bursts are counted as this many aggregates.
const AGGREGATES: usize = 2;
/// An uplink holds nothing back while it has room for a load this many deviations above its mean.
const AMPLE_DEVIATIONS: f64 = 5.0;
/// A second uplink matters unless it has so many deviations more to spare than the first.
const RIVAL_DEVIATIONS: f64 = 1.5;
/// Circuits count at the rate that they pass for this share of the time.
const RARE_CIRCUITS: f64 = 0.002;
/// They count at their mean if they never take this share more of what is spare.
const LEAST_FELT_SURGE: f64 = 0.02;

/// One direction of an uplink, with the queues of all its PONs. Its units are its own rate, and seconds.
pub(crate) struct SharedLink {
    units: Units,
    /// What circuits, multicast and any packets without a group leave of it.
    left: f64,
    swings: Swings,
    /// Each PON's, as that PON alone would let them through.
    classes: Vec<Vec<Class>>,
    aggregates: Aggregates,
    lasting_level: f64,
    /// The mean and the deviation of the load, and the most that one queue or test can ask for.
    load: f64,
    deviation: f64,
    fastest: f64,
}

/// What lies beyond the OLT of one PON.
pub(crate) struct Beyond {
    units: Units,
    uplink: Uplink,
}

impl SharedLink {
    /// Each of the `pons` has its packets, and the bit/s that it has for them. The link has this `rate`,
    /// of which circuits take a mean `circuit_rate`, with these `swings`.
    pub fn new(
        rate: f64,
        (circuit_rate, swings): (f64, &Swings),
        pons: &[(&Packets, f64)],
        direction: Direction,
    ) -> Self {
        let (units, mut count) = (Units { rate, time: 1.0 }, 0);
        let of_pon = |&(packets, capacity): &(&Packets, f64)| {
            let present = packets.classes_in(direction).iter().filter(|class| class.onus > 0);
            let mut all: Vec<Class> = (count..)
                .zip(present)
                .map(|(index, class)| Class::of_flows(index, class, units))
                .collect();
            count += all.len();
            let lasting = all.iter().map(|class| (class.queues, class.mean.min(class.cap_sent)));
            let level = water_level(capacity / rate, lasting.clone());
            let spare = capacity / rate - lasting.map(|(queues, mean)| queues * mean).sum::<f64>();
            for class in &mut all {
                // Equation 8.
                class.cap_sent =
                    class.cap_sent.min(if spare > 0.0 { spare + class.mean } else { level });
                if class.mean >= class.cap_sent {
                    *class =
                        Class { mean: class.cap_sent, peak: class.cap_sent, ending: 0.0, ..*class };
                }
                class.cap = class.cap_sent;
            }
            all
        };
        let mut classes: Vec<Vec<Class>> = pons.iter().map(of_pon).collect();
        let downstreams = pons
            .iter()
            .filter_map(|(packets, _)| packets.downstream.as_ref())
            .filter(|_| direction == Direction::Down);
        // An OLT copies multicast to its PONs.
        let multicast = downstreams.clone().map(|link| link.multicast).fold(0.0, f64::max);
        let left = (rate
            - circuit_rate
            - multicast
            - downstreams.map(|link| link.other_packets).sum::<f64>())
            / rate;
        let all = classes.concat();
        let lasting_level = water_level(left, all.iter().map(|class| (class.queues, class.mean)));
        for class in classes.iter_mut().flatten().filter(|class| class.mean > lasting_level) {
            *class = class.saturated();
        }
        Self {
            aggregates: Aggregates::new(&classes.concat(), AGGREGATES),
            load: all.iter().map(|class| class.queues * class.mean).sum(),
            deviation: all.iter().map(Class::load_variance).sum::<f64>().sqrt(),
            fastest: all.iter().map(|class| class.cap_sent).fold(0.0, f64::max),
            swings: swings.scaled(1.0 / rate, 1.0),
            units,
            left,
            classes,
            lasting_level,
        }
    }

    /// The bit/s that it has for packets, and those that they leave of that. The latter are not above 0 if it is overloaded.
    pub fn left_and_spare(&self) -> [f64; 2] {
        [self.left, self.left - self.load].map(|share| share * self.units.rate)
    }

    /// Whether it can ever hold back a queue that gets at most so many bit/s elsewhere.
    pub fn can_hold_back(&self, rate: f64) -> bool {
        let asked = self.fastest.min(rate / self.units.rate);
        self.left - self.load - self.swings.surge(RARE_CIRCUITS)
            < AMPLE_DEVIATIONS * self.deviation + 2.0 * asked
    }

    pub fn is_overloaded(&self) -> bool {
        self.load >= self.left && self.load > 0.0
    }

    /// Whether it often has less to spare than the `tightest` one. With the `same_pons`, only its circuits can make it so.
    pub fn rivals(&self, tightest: &Self, same_pons: bool) -> bool {
        let in_bps = |link: &Self| {
            [link.left - link.load, link.deviation, link.swings.surge(RARE_CIRCUITS)]
                .map(|share| share * link.units.rate)
        };
        let ([spare, deviation, surge], [least, other_deviation, other_surge]) =
            (in_bps(self), in_bps(tightest));
        match same_pons {
            true => spare - surge < least - other_surge,
            false => spare - surge < least + RIVAL_DEVIATIONS * deviation.hypot(other_deviation),
        }
    }

    /// What the PON at this place among its own sees of it. Any further uplink leaves so many bit/s.
    pub fn beyond(&self, pon: usize, further_left: f64) -> Beyond {
        let mut others = self.aggregates.all.clone();
        for class in &self.classes[pon] {
            let (place, share) = (self.aggregates.place_of(class), |class: &Class| {
                if class.is_saturated { 1.0 } else { class.mean }
            });
            others[place].queues -= class.queues * share(class) / share(&others[place]);
        }
        let is_there =
            |(at, other): &(usize, Class)| other.queues > 1e-9 * self.aggregates.all[*at].queues;
        let others = others
            .into_iter()
            .enumerate()
            .filter(is_there)
            .map(|(at, other)| Class { index: MAX_GROUPS + at, ..other });
        let is_felt = self.swings.surge(RARE_CIRCUITS) > LEAST_FELT_SURGE * (self.left - self.load);
        let uplink = Uplink {
            swings: if is_felt { self.swings.clone() } else { Swings::default() },
            left: self.left,
            further_left: further_left / self.units.rate,
            others: others.collect(),
            lasting_level: self.lasting_level,
        };
        Beyond { units: self.units, uplink }
    }
}

impl Beyond {
    pub(super) fn in_units(&self, units: Units) -> Uplink {
        let (&Uplink { left, further_left, ref swings, ref others, lasting_level }, scale) =
            (&self.uplink, self.units.rate / units.rate);
        let other = |class: &Class| Class {
            mean: class.mean * scale,
            peak: class.peak * scale,
            cap: class.cap * scale,
            cap_sent: class.cap_sent * scale,
            ending: class.ending * units.time / self.units.time,
            ..*class
        };
        Uplink {
            left: left * scale,
            further_left: further_left * scale,
            swings: swings.scaled(scale, units.time / self.units.time),
            others: others.iter().map(other).collect(),
            lasting_level: lasting_level * scale,
        }
    }
}
