//! Whether a run's figures can be believed.

use super::Run;
use super::setup::WARM_UP_HOLDINGS;
use super::statistics::Parts;
use super::tally::Tally;
use crate::units::{Fraction, Seconds};
use crate::words::words;

/// What became of the packet queues.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Backlog {
    /// No lasting growth was seen.
    Steady,
    /// More came in than went out, so there is no delay to give.
    Growing,
    /// An ONU's first packet stayed larger than its grants, so there is no delay to give.
    Jammed,
}

words!(Backlog, "backlog", { Steady => "steady", Growing => "growing", Jammed => "jammed" });

/// Whether the backlog grew through these parts by over a cycle's packets each replication, and by
/// over twice the interval. A stable backlog's ups and downs cancel, so it seldom passes.
fn grows(parts: &Parts<&Tally>, replications: f64) -> bool {
    let share = parts.ratio(|part| [part.packets.growth(), part.packets.offered_bytes]);
    let cycles: f64 = parts.parts.iter().map(|part| part.channel.cycles as f64).sum();
    share.is_some_and(|share| share.value > 2.0 * share.ci95 && share.value * cycles > replications)
}

pub(super) fn keeps_growing(batches: &[Tally]) -> bool {
    grows(&Parts::new(batches.iter().collect()), 1.0)
}

impl Run {
    pub(super) fn backlog(&self, parts: &Parts<Tally>) -> Backlog {
        let all = || self.replications.iter();
        let pooled = || self.grows_in_all(parts) && !self.has_settled();
        if all().any(|one| one.jammed) {
            Backlog::Jammed
        } else if all().any(|one| one.overflowed) || all().all(|one| one.grew) || pooled() {
            Backlog::Growing
        } else {
            Backlog::Steady
        }
    }

    fn grows_in_all(&self, parts: &Parts<Tally>) -> bool {
        grows(&Parts::new(parts.parts.iter().collect()), self.len().into())
    }

    /// Whether growth was clearly slower in the second halves, and no longer clear itself. Many
    /// replications show even the faint growth that a short warm-up leaves.
    fn has_settled(&self) -> bool {
        if self.len() < 2 {
            return false;
        }
        let halves = Parts::new(self.replications.iter().map(|one| one.growth).collect());
        let slowing = halves.ratio(|[early, late]| [early - late, 1.0]);
        let late = halves.ratio(|&[_, late]| [late, 1.0]);
        slowing.is_some_and(|slowing| slowing.value > slowing.ci95)
            && late.is_some_and(|late| late.value < 2.0 * late.ci95)
    }

    pub(super) fn warnings(&self, backlog: Backlog) -> Vec<String> {
        let (facts, count) = (&self.facts, self.len());
        let mut warnings = facts.warnings.clone();
        let [duration, warm_up] =
            [facts.cycles, facts.warm_up].map(|cycles| cycles as f64 * facts.cycle);
        let grew = self.replications.iter().filter(|one| one.grew).count();
        if backlog == Backlog::Jammed {
            warnings.push(
                "a queue jammed: its first packet stayed larger than its grants, so there is \
                           no delay; lengthen cycle.duration or lower the load"
                    .to_owned(),
            );
        } else if self.replications.iter().any(|one| one.overflowed) {
            warnings.push(format!(
                "the backlog kept growing, past {} packets, so there is no delay; packets were \
                 measured only until then. Lower the load or set packets.buffer",
                super::MAX_BACKLOG
            ));
        } else if backlog == Backlog::Growing {
            warnings.push(
                "the backlog kept growing: the link is overloaded for as long as this run \
                           lasts, so there is no delay"
                    .to_owned(),
            );
        } else if self.grows_in_all(&self.parts()) {
            warnings.push(
                "the backlog was still building up after the warm-up, so delays are too low; \
                 lengthen warm_up"
                    .to_owned(),
            );
        } else if grew > 0 {
            warnings.push(format!(
                "the backlog kept growing all through {grew} of {count} replications, so a longer \
                 run can show far longer delays"
            ));
        }

        let (holding, needed) = (facts.holding_time, WARM_UP_HOLDINGS * facts.holding_time);
        let too_little = duration * f64::from(count) < 100.0 * holding;
        if too_little || (facts.can_overload && duration.min(warm_up) < 0.999 * needed) {
            let [holding, needed] =
                [holding, needed.max(100.0 * holding / f64::from(count))].map(Seconds::from_secs);
            warnings.push(format!(
                "the run is too short for a holding time of {holding:.3}: it sees few changes of the \
                 circuits, so figures and intervals can mislead. It needs a duration of at least {needed:.3}"));
        } else if backlog == Backlog::Steady && count < self.replications_for_overloads() {
            let needed = Seconds::from_secs(1.01 * facts.time_for_overloads / f64::from(count));
            warnings.push(format!(
                "the run is too short for the rare, long spells of overload: it may have missed \
                 them, so delays and their intervals can be far too low. It needs a duration of {needed:.3}"));
        }
        if facts.self_similar {
            warnings.push(
                "self-similar traffic converges slowly: delays can grow with the duration, \
                           and the intervals can be too narrow"
                    .to_owned(),
            );
        }
        if let Some(wanted) = facts
            .precision
            .filter(|&wanted| backlog == Backlog::Steady && self.replications_for(wanted) > count)
        {
            let wanted = Fraction::new(wanted);
            warnings.push(format!(
                "a precision of {wanted} was not reached in {count} replications; raise \
                 max_replications or the duration"
            ));
        }
        warnings
    }
}
