//! What a stretch of simulated time adds up to.

use super::histogram::Histogram;

/// A replication is measured in this many batches of equal length.
pub(super) const BATCHES: usize = 10;

#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct Tally {
    pub circuits: CircuitTally,
    pub packets: PacketTally,
    pub channel: ChannelTally,
    /// Each group's part of the packets. It is empty without groups, or if no packets were simulated.
    pub groups: Vec<PacketTally>,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct CircuitTally {
    pub cycles: u64,
    /// The sum over those cycles, in bit/s.
    pub rate: f64,
    pub requests: Vec<u64>,
    pub refused: Vec<u64>,
    pub setup_time: f64,
    /// For each class, and then each kind of permanent line. Older saved runs have none.
    pub windows: Vec<Windows>,
}

/// Some windows of circuits, and the sum of their delays.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Windows {
    pub count: f64,
    pub delay: f64,
}

impl Windows {
    pub fn add(&mut self, other: &Self, times: f64) {
        self.count += other.count * times;
        self.delay += other.delay * times;
    }
}

#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct PacketTally {
    pub offered: u64,
    pub dropped: u64,
    pub delivered: u64,
    pub offered_bytes: f64,
    pub dropped_bytes: f64,
    pub delivered_bytes: f64,
    pub delay: f64,
    pub squared_delay: f64,
    pub delays: Histogram,
    /// The seconds for which queues with bursts were busy.
    pub busy_time: f64,
    /// The cycles in which they were, and those of them at full speed.
    pub busy_cycles: f64,
    pub full_speed_cycles: f64,
    /// The seconds by which elastic sources fell further behind, less those in which they were not behind.
    pub arrears: f64,
}

/// It stops, like the packets' tally, if the backlog passes its limit.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct ChannelTally {
    pub cycles: u64,
    /// Seconds of each.
    pub circuits: f64,
    pub grants: f64,
    pub reports: f64,
    pub guards: f64,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct OnuTally {
    pub delivered: u64,
    pub delay: f64,
    pub delivered_bytes: f64,
    pub dropped_bytes: f64,
}

impl OnuTally {
    pub fn add(&mut self, other: &Self) {
        self.delivered += other.delivered;
        self.delay += other.delay;
        self.delivered_bytes += other.delivered_bytes;
        self.dropped_bytes += other.dropped_bytes;
    }
}

impl Tally {
    pub fn sum<'a>(classes: usize, parts: impl IntoIterator<Item = &'a Self>) -> Self {
        let mut sum = Self { circuits: CircuitTally::new(classes), ..Self::default() };
        for part in parts {
            sum.circuits.add(&part.circuits);
            sum.packets.add(&part.packets);
            sum.channel.add(&part.channel, 1);
            sum.groups.resize(sum.groups.len().max(part.groups.len()), PacketTally::default());
            sum.groups.iter_mut().zip(&part.groups).for_each(|(sum, group)| sum.add(group));
        }
        sum
    }
}

impl CircuitTally {
    pub fn new(classes: usize) -> Self {
        Self { requests: vec![0; classes], refused: vec![0; classes], ..Self::default() }
    }

    fn add(&mut self, other: &Self) {
        self.cycles += other.cycles;
        self.rate += other.rate;
        self.setup_time += other.setup_time;
        self.windows.resize(self.windows.len().max(other.windows.len()), Windows::default());
        self.windows
            .iter_mut()
            .zip(&other.windows)
            .for_each(|(sum, windows)| sum.add(windows, 1.0));
        self.requests.iter_mut().zip(&other.requests).for_each(|(sum, count)| *sum += count);
        self.refused.iter_mut().zip(&other.refused).for_each(|(sum, count)| *sum += count);
    }
}

impl PacketTally {
    /// The bytes by which the backlog grew.
    pub fn growth(&self) -> f64 {
        self.offered_bytes - self.dropped_bytes - self.delivered_bytes
    }

    pub fn add(&mut self, other: &Self) {
        self.busy_time += other.busy_time;
        self.busy_cycles += other.busy_cycles;
        self.full_speed_cycles += other.full_speed_cycles;
        self.arrears += other.arrears;
        self.offered += other.offered;
        self.dropped += other.dropped;
        self.delivered += other.delivered;
        self.offered_bytes += other.offered_bytes;
        self.dropped_bytes += other.dropped_bytes;
        self.delivered_bytes += other.delivered_bytes;
        self.delay += other.delay;
        self.squared_delay += other.squared_delay;
        self.delays.add_with(&other.delays, |sum, count| *sum += count);
    }
}

impl ChannelTally {
    pub fn add(&mut self, other: &Self, times: u64) {
        self.cycles += other.cycles * times;
        self.circuits += other.circuits * times as f64;
        self.grants += other.grants * times as f64;
        self.reports += other.reports * times as f64;
        self.guards += other.guards * times as f64;
    }
}
