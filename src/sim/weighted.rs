//! Tallies in which a cycle may count for more or less than one. In a plain run each counts for one.

use super::histogram::Histogram;
use super::tally::{OnuTally, PacketTally, Tally};

#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct Weighted {
    /// The most that one cycle, and so one packet, counts for.
    pub heaviest: f64,
    pub circuit_cycles: f64,
    /// The sum over those cycles, in bit/s.
    pub rate: f64,
    pub offered: f64,
    pub dropped: f64,
    pub delivered: f64,
    pub offered_bytes: f64,
    pub dropped_bytes: f64,
    pub delivered_bytes: f64,
    pub delay: f64,
    pub squared_delay: f64,
    pub delays: Histogram<f64>,
    pub busy_time: f64,
    pub busy_cycles: f64,
    pub full_speed_cycles: f64,
    pub arrears: f64,
    /// The channel's cycles, and the seconds of each use in them.
    pub cycles: f64,
    pub circuits: f64,
    pub grants: f64,
    pub reports: f64,
    pub guards: f64,
    /// Each group's part, which has only the sums of packets.
    pub groups: Vec<Self>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct WeightedOnu {
    pub delivered: f64,
    pub delay: f64,
    pub delivered_bytes: f64,
    pub dropped_bytes: f64,
}

impl Weighted {
    pub fn new(Tally { circuits, packets, channel, groups }: &Tally) -> Self {
        Self {
            circuit_cycles: circuits.cycles as f64,
            rate: circuits.rate,
            cycles: channel.cycles as f64,
            circuits: channel.circuits,
            grants: channel.grants,
            reports: channel.reports,
            guards: channel.guards,
            groups: groups.iter().map(Self::of_packets).collect(),
            ..Self::of_packets(packets)
        }
    }

    fn of_packets(packets: &PacketTally) -> Self {
        let counts = packets.delays.counts.iter().map(|&count| count as f64).collect();
        Self {
            heaviest: 1.0,
            offered: packets.offered as f64,
            dropped: packets.dropped as f64,
            delivered: packets.delivered as f64,
            offered_bytes: packets.offered_bytes,
            dropped_bytes: packets.dropped_bytes,
            delivered_bytes: packets.delivered_bytes,
            delay: packets.delay,
            squared_delay: packets.squared_delay,
            delays: Histogram { first: packets.delays.first, counts },
            busy_time: packets.busy_time,
            busy_cycles: packets.busy_cycles,
            full_speed_cycles: packets.full_speed_cycles,
            arrears: packets.arrears,
            ..Self::default()
        }
    }

    pub fn sum<'a>(parts: impl IntoIterator<Item = &'a Self>) -> Self {
        let mut sum = Self::default();
        parts.into_iter().for_each(|part| sum.add(part, 1.0));
        sum
    }

    pub fn add_tally(&mut self, tally: &Tally, weight: f64) {
        self.add(&Self::new(tally), weight);
    }

    /// The offered packets, in units of the one that counts for most.
    pub fn trials(&self) -> f64 {
        self.offered / self.heaviest
    }

    fn add(&mut self, other: &Self, weight: f64) {
        self.heaviest = self.heaviest.max(weight * other.heaviest);
        self.circuit_cycles += weight * other.circuit_cycles;
        self.rate += weight * other.rate;
        self.offered += weight * other.offered;
        self.dropped += weight * other.dropped;
        self.delivered += weight * other.delivered;
        self.offered_bytes += weight * other.offered_bytes;
        self.dropped_bytes += weight * other.dropped_bytes;
        self.delivered_bytes += weight * other.delivered_bytes;
        self.delay += weight * other.delay;
        self.squared_delay += weight * other.squared_delay;
        self.delays.add_with(&other.delays, |sum, count| *sum += weight * count);
        self.cycles += weight * other.cycles;
        self.circuits += weight * other.circuits;
        self.grants += weight * other.grants;
        self.reports += weight * other.reports;
        self.guards += weight * other.guards;
        self.busy_time += weight * other.busy_time;
        self.busy_cycles += weight * other.busy_cycles;
        self.full_speed_cycles += weight * other.full_speed_cycles;
        self.arrears += weight * other.arrears;
        self.groups.resize(self.groups.len().max(other.groups.len()), Self::default());
        self.groups.iter_mut().zip(&other.groups).for_each(|(sum, group)| sum.add(group, weight));
    }
}

impl From<OnuTally> for WeightedOnu {
    fn from(OnuTally { delivered, delay, delivered_bytes, dropped_bytes }: OnuTally) -> Self {
        Self { delivered: delivered as f64, delay, delivered_bytes, dropped_bytes }
    }
}

impl WeightedOnu {
    pub fn add(&mut self, other: Self, weight: f64) {
        self.delivered += weight * other.delivered;
        self.delay += weight * other.delay;
        self.delivered_bytes += weight * other.delivered_bytes;
        self.dropped_bytes += weight * other.dropped_bytes;
    }
}
