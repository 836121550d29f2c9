//! Each group's figures in a run.

use super::flows::summarise;
use super::run::Conditions;
use super::setup::{Setup, WARM_UP_HOLDINGS};
use super::statistics::Parts;
use super::summary::check_share;
use super::tally::Tally;
use super::weighted::Weighted;
use super::{Backlog, DownstreamSummary, Estimate, Run, SpeedSummary, TestSummary};
use crate::packet::{Direction, group_key};
use crate::units::{Number, Seconds};
use crate::{Diagnostic, DiagnosticKind, Result};

/// A group's backlog is steady beside another's growing one if it grew by less than this share of
/// the group's bytes, beside those that are on their way as a replication ends.
const SLIGHT_GROWTH: f64 = 1e-4;
/// A packet that meets no queue is on its way for at most this many cycles, and the lag.
const CYCLES_ON_THE_WAY: f64 = 2.0;
/// With fewer bursts of a group, the parts of a run differ too much for their intervals to hold.
pub(super) const FEW_BURSTS: f64 = 200.0;

/// How one group's simulated packets fared. Delays are in seconds, and `None` if its backlog grew.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct GroupSummary {
    /// Its label.
    pub name: String,
    /// Its packets that were delivered. In a stratified run they have no weights.
    pub count: u64,
    /// From arrival in the ONU's buffer to the last bit's arrival at the OLT.
    pub mean_delay: Option<Estimate>,
    /// The delay's 99th percentile.
    pub p99_delay: Option<Estimate>,
    /// The share of its offered bits that was dropped.
    pub loss: Option<Estimate>,
    /// What one of its ONUs delivered, in bit/s. `None` in a run that was saved without it.
    pub carried_rate: Option<Estimate>,
    /// The delivered bits over the seconds that its queues were busy: a burst was under way, or some
    /// of its bits had not left. `None` without bursts.
    pub speed: Option<Estimate>,
    /// The share of the busy cycles in which a queue was granted its cap, or was granted all that it
    /// asked while its source neither waited nor lost a packet.
    pub full_speed: Option<Estimate>,
    /// Its upstream speed tests, which are simulated by flows. `None` if it had none.
    pub speed_test: Option<TestSummary>,
}

/// What a run's speeds and elastic sources mean.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Definitions {
    /// Those of saved formats 1 and 2. Speeds count only the time in bursts, and a source that waits
    /// sends less.
    BurstTimes,
    BusyQueues,
}

impl Definitions {
    pub fn if_needed(self, groups: &[GroupFacts]) -> Option<Self> {
        groups.iter().any(|group| group.bursts_a_second.is_some() || group.waits()).then_some(self)
    }
}

impl Conditions {
    /// What was at full speed of these `sums`, and of how much.
    pub fn full_speed_of(&self, sums: &Weighted) -> [f64; 2] {
        match self.definitions {
            Some(Definitions::BurstTimes) => [sums.full_speed_cycles, sums.busy_time],
            Some(Definitions::BusyQueues) | None => [sums.full_speed_cycles, sums.busy_cycles],
        }
    }
}

/// What the summary needs to know of a group.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct GroupFacts {
    pub name: String,
    /// Older saved runs have none.
    pub onus: Option<u32>,
    pub has_buffer: bool,
    pub can_drop: bool,
    /// How many its ONUs start together if nothing holds them back. `None` without bursts.
    pub bursts_a_second: Option<f64>,
}

impl GroupSummary {
    /// Its speeds alone, as those of the downstream are given.
    pub fn speeds(&self) -> SpeedSummary {
        SpeedSummary {
            name: self.name.clone(),
            speed: self.speed,
            speed_test: self.speed_test.clone(),
        }
    }
}

impl GroupFacts {
    pub fn all(setup: &Setup) -> Vec<Self> {
        // A caller's own sources neither burst nor wait.
        let is_random = setup.settings.sources.is_none();
        let facts = setup.groups().iter().map(|group| Self {
            name: group.name.clone(),
            onus: Some(group.onus),
            has_buffer: group.buffer.is_some(),
            can_drop: group.buffer.is_some() && !(group.is_elastic && is_random),
            bursts_a_second: (group.bursts.filter(|_| is_random && group.sends()))
                .map(|bursts| f64::from(group.onus) / (bursts.on_time + bursts.off_time)),
        });
        facts.collect()
    }

    fn waits(&self) -> bool {
        self.has_buffer && !self.can_drop
    }
}

impl Run {
    /// What flows have measured in one `direction`, if they were simulated in it.
    pub(super) fn flows(&self, direction: Direction) -> Option<DownstreamSummary> {
        let all: Vec<_> =
            self.replications.iter().filter_map(|one| one.flows.get(direction as usize)).collect();
        (!all.is_empty())
            .then(|| summarise(&all, self.conditions.groups.iter().map(|group| &group.name)))
    }

    pub(super) fn groups(
        &self,
        all: &Parts<Weighted>,
        counted: &Tally,
        backlog: Backlog,
        [knows_loss, knows_carried]: [bool; 2],
    ) -> Vec<GroupSummary> {
        let tests = self.flows(Direction::Up).map_or(Vec::new(), |flows| flows.groups);
        let summary = |(index, facts): (usize, &GroupFacts)| {
            let parts = of_group(all, index);
            let is_steady = self.is_steady(facts, &parts, backlog);
            let has_speed = facts.bursts_a_second.is_some() && knows_loss;
            let speed = parts.ratio(|part| [8.0 * part.delivered_bytes, part.busy_time]);
            let full_speed = parts.ratio(|part| self.conditions.full_speed_of(part));
            let carried_rate = facts.onus.filter(|_| knows_carried).and_then(|onus| {
                all.ratio(|part| {
                    let bytes = part.groups.get(index).map_or(0.0, |group| group.delivered_bytes);
                    [8.0 * bytes, f64::from(onus) * part.cycles * self.conditions.cycle]
                })
            });
            GroupSummary {
                name: facts.name.clone(),
                count: counted.groups.get(index).map_or(0, |group| group.delivered),
                mean_delay: parts.mean_delay().filter(|_| is_steady),
                p99_delay: parts.quantile(0.99).filter(|_| is_steady),
                loss: parts.losses(facts.can_drop)[0].filter(|_| knows_loss),
                carried_rate,
                speed: speed.filter(|_| has_speed && is_steady),
                full_speed: full_speed.filter(|_| has_speed && is_steady),
                speed_test: tests.get(index).and_then(|group| group.speed_test.clone()),
            }
        };
        self.conditions.groups.iter().enumerate().map(summary).collect()
    }

    /// As [`delay_quantile`](Self::delay_quantile), for the packets of one `group`, counted from 0. It
    /// is `None` too if there is no such group.
    pub fn group_delay_quantile(&self, group: usize, share: f64) -> Result<Option<Estimate>> {
        check_share(share)?;
        let all = self.parts();
        let (parts, facts) =
            (of_group(&self.weighted(&all), group), self.conditions.groups.get(group));
        let is_steady =
            facts.is_some_and(|facts| self.is_steady(facts, &parts, self.backlog(&all)));
        Ok(parts.quantile(share).filter(|_| is_steady))
    }

    /// The grant rules protect a light group from a heavy one whose backlog grows.
    fn is_steady(&self, facts: &GroupFacts, parts: &Parts<Weighted>, backlog: Backlog) -> bool {
        match backlog {
            Backlog::Steady => true,
            Backlog::Jammed => false,
            Backlog::Growing => {
                let sums = Weighted::sum(&parts.parts);
                let growth = sums.offered_bytes - sums.dropped_bytes - sums.delivered_bytes;
                let on_the_way = ((CYCLES_ON_THE_WAY + f64::from(self.conditions.lag))
                    / self.conditions.cycles as f64)
                    .max(f64::from(self.len()) / sums.offered);
                let is_bounded = facts.has_buffer
                    || growth.abs() < (SLIGHT_GROWTH + on_the_way) * sums.offered_bytes;
                is_bounded && self.conditions.stratified.is_none()
            }
        }
    }

    /// An elastic source has fallen behind for good if all its time without arrears could not make up
    /// for those that it ran up.
    pub(super) fn diagnose_arrears(&self) -> Vec<Diagnostic> {
        let sums = Weighted::sum(&self.weighted(&self.parts()).parts);
        let each = self.conditions.groups.iter().zip(&sums.groups).enumerate();
        let unstable = |(index, (facts, _)): (usize, (&GroupFacts, _))| {
            let text = format_args!(
                "group {} fell ever further behind its rate_per_onu, so it was always busy; its figures \
                 are those of a source that always has data",
                facts.name
            );
            DiagnosticKind::Unstable.about(group_key(index, "rate_per_onu"), text)
        };
        each.filter(|(_, (_, group))| group.arrears > 0.0).map(unstable).collect()
    }

    pub(super) fn diagnose_definitions(&self) -> Option<Diagnostic> {
        let text = "this run is from an earlier version: its speeds leave out the time for which bursts \
                    wait in their buffers, and its elastic sources sent less when they waited; simulate \
                    it again";
        (self.conditions.definitions == Some(Definitions::BurstTimes))
            .then(|| DiagnosticKind::Rough.about("packets.groups", text))
    }

    pub(super) fn diagnose_bursts(&self) -> Option<Diagnostic> {
        let given = &self.conditions;
        let [duration, warm_up] =
            [given.cycles, given.warm_up].map(|count| count as f64 * given.cycle);
        let rates = given.groups.iter().map(|group| group.bursts_a_second);
        let (group, rarest) = (rates.enumerate())
            .filter_map(|(group, rate)| Some((group, rate?)))
            .min_by(|a, b| a.1.total_cmp(&b.1))?;
        let (count, settling) = (f64::from(self.len()), WARM_UP_HOLDINGS * given.burst_time);
        let text = if duration.min(warm_up) < 0.999 * settling {
            let [burst, needed] = [given.burst_time, settling].map(Seconds::from_secs);
            format!(
                "the run is too short for bursts of {burst:.3}, so figures and intervals can mislead. \
                 It needs a duration and a warm-up of at least {needed:.3}"
            )
        } else if rarest * duration * count < FEW_BURSTS {
            format!(
                "the run sees only about {:.2} bursts of group {}, so figures and intervals can mislead. \
                 It needs a duration of at least {:.3}",
                Number(rarest * duration * count),
                given.groups[group].name,
                Seconds::from_secs(1.01 * FEW_BURSTS / (rarest * count)),
            )
        } else {
            return None;
        };
        Some(DiagnosticKind::ShortRun.about("packets.groups", text))
    }

    /// A few bursts make most of a rare loss. A run that has missed them has too small an interval too.
    pub(super) fn diagnose_rare_loss(&self) -> Option<Diagnostic> {
        let groups = &self.conditions.groups;
        groups.iter().find_map(|group| group.bursts_a_second)?;
        let all = self.weighted(&self.parts());
        let is_rare = |&(index, _): &(usize, &GroupFacts)| {
            let loss = of_group(&all, index).ratio(|part| [part.dropped_bytes, part.offered_bytes]);
            loss.is_some_and(|loss| loss.value > 0.0 && loss.ci95 > loss.value)
        };
        let (_, group) = groups.iter().enumerate().find(is_rare)?;
        let text = format!(
            "the loss of group {} comes from few bursts, so it can be well above its interval; \
             lengthen the run",
            group.name
        );
        Some(DiagnosticKind::ShortRun.about("packets.groups", text))
    }
}

fn of_group(all: &Parts<Weighted>, group: usize) -> Parts<Weighted> {
    Parts::new(
        all.parts.iter().map(|part| part.groups.get(group).cloned().unwrap_or_default()).collect(),
    )
}
