//! A run's figures.

use super::statistics::Parts;
use super::tally::Tally;
use super::{Backlog, Bin, Estimate, Run};
use crate::diagnostic::listed;
use crate::units::check::within;
use crate::units::{Number, Seconds};
use crate::{Diagnostic, Result};

/// Every figure of a run. Serialised, it is what `dycappon simulate --json` prints.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Summary {
    /// The number of replications.
    pub replications: u32,
    /// The measured time of each.
    pub duration: Seconds,
    /// The time before that.
    pub warm_up: Seconds,
    /// The seed.
    pub seed: u64,
    /// How the circuits fared.
    pub circuits: CircuitSummary,
    /// How the packets fared.
    pub packets: PacketSummary,
    /// How the channel's time was spent.
    pub channel: ChannelShares,
    /// What a reader of these figures should know.
    pub diagnostics: Vec<Diagnostic>,
    /// Their messages.
    pub warnings: Vec<String>,
}

/// How simulated circuits fared. Each list has one entry a class.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct CircuitSummary {
    /// Each class's label.
    pub names: Vec<String>,
    /// The requests that were decided.
    pub requests: Vec<u64>,
    /// The share of them that was refused. `None` if there were none.
    pub blocking: Vec<Option<Estimate>>,
    /// The same over all classes.
    pub mean_blocking: Option<Estimate>,
    /// The mean rate of all circuits in bit/s, permanent lines included.
    pub rate: Option<Estimate>,
    /// The mean seconds from a request at its ONU to the start of its first window at the OLT.
    pub setup_time: Option<Estimate>,
    /// The most that one circuit's window moved within its cycles, warm-up included.
    pub max_jitter: Vec<Option<Seconds>>,
}

/// How simulated packets fared. Delays are in seconds, and `None` unless the backlog was steady.
///
/// `queued_at_start` + `offered` = `count` + `dropped` + `queued_at_end`.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct PacketSummary {
    /// What became of the queues.
    pub backlog: Backlog,
    /// From arrival at the ONU to the last bit's arrival at the OLT.
    pub mean_delay: Option<Estimate>,
    /// The delay's standard deviation.
    pub std_delay: Option<Estimate>,
    /// Its 99th percentile. [`Run::delay_quantile`] gives any other.
    pub p99_delay: Option<Estimate>,
    /// The share of the offered bits that was dropped.
    pub loss: Option<Estimate>,
    /// The share of the offered packets. It is lower, since small packets still fit.
    pub packet_loss: Option<Estimate>,
    /// The delivered bits, as a share of the link.
    pub carried_load: Option<Estimate>,
    /// The packets that were delivered.
    pub count: u64,
    /// The packets that arrived.
    pub offered: u64,
    /// Those that found no room.
    pub dropped: u64,
    /// The packets that were waiting as measuring started.
    pub queued_at_start: u64,
    /// The packets that were waiting as it ended.
    pub queued_at_end: u64,
    /// Each ONU's mean delay.
    pub onu_mean_delay: Vec<Option<Seconds>>,
    /// The bins of delay that have any packets.
    pub histogram: Vec<Bin>,
}

/// Shares of the channel's time, which sum to 1.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct ChannelShares {
    /// Circuits' windows.
    pub circuits: f64,
    /// Packets.
    pub packets: f64,
    /// The ends of grants, where the next packet did not fit.
    pub unused_grants: f64,
    /// Reports.
    pub reports: f64,
    /// Guard times.
    pub guards: f64,
    /// Waiting for gates to go out and come back, and time that no one asked for.
    pub idle: f64,
}

impl Parts<Tally> {
    pub fn mean_delay(&self) -> Option<Estimate> {
        self.ratio(|part| [part.packets.delay, part.packets.delivered as f64])
    }

    pub fn mean_blocking(&self) -> Option<Estimate> {
        self.share(|part| {
            [&part.circuits.refused, &part.circuits.requests].map(|counts| counts.iter().sum())
        })
    }

    /// The interval is that of the share of packets beyond the quantile, read back as delays.
    fn quantile(&self, all: &Tally, share: f64) -> Option<Estimate> {
        let value = all.packets.delays.quantile(share)?;
        let beyond = self.ratio(|part| {
            [part.packets.delays.count_above(value), part.packets.delivered as f64]
        })?;
        let [low, high] = [share - beyond.ci95, share + beyond.ci95]
            .map(|share| all.packets.delays.quantile(share));
        Some(Estimate { value, ci95: (high? - low?) / 2.0 })
    }
}

impl Run {
    /// Every figure, with its interval.
    pub fn summary(&self) -> Summary {
        let (parts, conditions) = (self.parts(), &self.conditions);
        let (all, backlog) =
            (Tally::sum(conditions.names.len(), &parts.parts), self.backlog(&parts));
        let (diagnostics, warnings) = listed(self.diagnose(backlog));
        Summary {
            replications: self.len(),
            duration: Seconds::from_secs(conditions.cycles as f64 * conditions.cycle),
            warm_up: Seconds::from_secs(conditions.warm_up as f64 * conditions.cycle),
            seed: conditions.seed,
            circuits: self.circuits(&parts, &all),
            packets: self.packets(&parts, &all, backlog),
            channel: self.channel(&all),
            diagnostics,
            warnings,
        }
    }

    /// The delay in seconds that this share of the packets stays within, read from the histogram.
    /// It is `None` if there is no delay to give.
    ///
    /// # Errors
    ///
    /// The share is not from 0 to 1.
    pub fn delay_quantile(&self, share: f64) -> Result<Option<Estimate>> {
        within("quantile", Number(share), Number(0.0)..=Number(1.0))?;
        let parts = self.parts();
        let all = Tally::sum(self.conditions.names.len(), &parts.parts);
        Ok(parts.quantile(&all, share).filter(|_| self.backlog(&parts) == Backlog::Steady))
    }

    fn circuits(&self, parts: &Parts<Tally>, all: &Tally) -> CircuitSummary {
        let classes = || 0..self.conditions.names.len();
        let blocking = |class: usize| {
            parts.share(|part| [part.circuits.refused[class], part.circuits.requests[class]])
        };
        let jitter = |class: usize| {
            self.replications.iter().filter_map(|one| one.jitter[class]).reduce(f64::max)
        };
        let admitted = |part: &Tally| {
            part.circuits.requests.iter().sum::<u64>() - part.circuits.refused.iter().sum::<u64>()
        };
        CircuitSummary {
            names: self.conditions.names.clone(),
            requests: all.circuits.requests.clone(),
            blocking: classes().map(blocking).collect(),
            mean_blocking: parts.mean_blocking(),
            rate: parts.ratio(|part| [part.circuits.rate, part.circuits.cycles as f64]),
            setup_time: parts.ratio(|part| [part.circuits.setup_time, admitted(part) as f64]),
            max_jitter: classes().map(|class| jitter(class).map(Seconds::from_secs)).collect(),
        }
    }

    fn packets(&self, parts: &Parts<Tally>, all: &Tally, backlog: Backlog) -> PacketSummary {
        let (conditions, steady) = (&self.conditions, backlog == Backlog::Steady);
        let std_delay = parts.estimate(
            |part| [part.packets.delivered as f64, part.packets.delay, part.packets.squared_delay],
            |[count, sum, squares]| (squares / count - (sum / count).powi(2)).abs().sqrt(),
        );
        let mut packet_loss = parts.share(|part| [part.packets.dropped, part.packets.offered]);
        let mut loss = parts.ratio(|part| [part.packets.dropped_bytes, part.packets.offered_bytes]);
        if let (Some(loss), Some(packet_loss)) = (&mut loss, &mut packet_loss) {
            // An unlimited buffer surely drops nothing; a finite one may just not have yet.
            packet_loss.ci95 *= f64::from(conditions.has_buffers);
            loss.ci95 = loss.ci95.max(packet_loss.ci95);
        }
        let carried = parts.ratio(|part| {
            [
                part.packets.delivered_bytes * conditions.byte_time,
                part.channel.cycles as f64 * conditions.cycle,
            ]
        });
        let onu_mean = |onu: usize| {
            let tallies = self.replications.iter().filter_map(|one| one.onus.get(onu));
            let (delay, count) = tallies.fold((0.0, 0.0), |(delay, count), t| {
                (delay + t.delay, count + t.delivered as f64)
            });
            (steady && count > 0.0).then(|| Seconds::from_secs(delay / count))
        };
        let queued = |end: usize| self.replications.iter().map(|one| one.queued[end]).sum();
        PacketSummary {
            backlog,
            mean_delay: parts.mean_delay().filter(|_| steady),
            std_delay: std_delay.filter(|_| steady),
            p99_delay: parts.quantile(all, 0.99).filter(|_| steady),
            loss,
            packet_loss,
            carried_load: carried.filter(|_| conditions.has_packets),
            count: all.packets.delivered,
            offered: all.packets.offered,
            dropped: all.packets.dropped,
            queued_at_start: queued(0),
            queued_at_end: queued(1),
            onu_mean_delay: (0..conditions.onus as usize).map(onu_mean).collect(),
            histogram: all.packets.delays.bins().filter(|_| steady).collect(),
        }
    }

    fn channel(&self, all: &Tally) -> ChannelShares {
        let (spent, time) = (all.channel, all.channel.cycles as f64 * self.conditions.cycle);
        let packets = all.packets.delivered_bytes * self.conditions.byte_time;
        let idle = time - spent.circuits - spent.grants - spent.reports - spent.guards;
        // Differences of equal sums leave rounding noise.
        let share = |seconds: f64| if seconds > 1e-12 * time { seconds / time } else { 0.0 };
        ChannelShares {
            circuits: spent.circuits / time,
            packets: packets / time,
            unused_grants: share(spent.grants - packets),
            reports: spent.reports / time,
            guards: spent.guards / time,
            idle: share(idle),
        }
    }
}
