//! Whether holding the circuits still has told the truth.

use super::Stratified;
use super::hold::{Fate, Held};
use crate::Diagnostic;
use crate::DiagnosticKind::{Jam, Rough, ShortRun, Unstable};
use crate::sim::weighted::Weighted;
use crate::sim::{Backlog, MAX_BACKLOG, Run};
use crate::units::Fraction;

/// A doubt about this share of the mean delay draws a caution. For loss it is twice that, and for
/// the variance four times, which is twice for the deviation.
const NOTICED: f64 = 0.05;
/// Jammed queues may be left out of the mean delay if they would add less than this share.
const UNSEEN: f64 = 0.01;
const FEW_DROPS: f64 = 30.0;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(in crate::sim) struct Doubts {
    /// The shares of time in states with each fate.
    pub growing: f64,
    pub jammed: f64,
    pub unsettled: f64,
    /// The weighted bytes that were dropped in unsettled states.
    pub unsettled_bytes: f64,
    /// The parts of the weighted sums that would change, since the circuits move on before the
    /// queues have filled or drained.
    pub delay: f64,
    pub squared_delay: f64,
    pub dropped_bytes: f64,
}

impl Doubts {
    pub(super) fn new(states: &[Held<'_>]) -> Self {
        let sum = |term: fn(&Held<'_>) -> f64| states.iter().map(term).sum::<f64>();
        let drain_rate = sum(|state| state.stratum.share * state.drain_rate);
        // What even the best state has does not depend on the circuits.
        let least = |term: fn(&Held<'_>) -> f64| {
            states.iter().map(term).filter(|value| value.is_finite()).fold(f64::MAX, f64::min)
        };
        let least_queued = least(|state| state.mean_queued);
        let least_dropped =
            least(|s| s.tally.packets.dropped_bytes / s.tally.packets.offered_bytes);
        let least_delay = least(|s| s.tally.packets.delay / s.tally.packets.delivered as f64);
        let mut doubts = Self::default();
        for state in states {
            let (share, packets) = (state.stratum.share, &state.tally.packets);
            match state.fate {
                Fate::Growing => doubts.growing += share,
                Fate::Jammed => doubts.jammed += share,
                Fate::Unsettled => {
                    doubts.unsettled += share;
                    doubts.unsettled_bytes += state.weight() * packets.dropped_bytes;
                }
                Fate::Settled { fill } => {
                    let backlog = state.mean_queued - least_queued;
                    let drain = if drain_rate > 0.0 { backlog / drain_rate } else { 0.0 };
                    let weight = state.weight() * ((fill + drain) / state.stratum.spell).min(1.0);
                    let part = |value: f64, least: f64| weight * (value - least).max(0.0);
                    let delay = least_delay * packets.delivered as f64;
                    doubts.delay += part(packets.delay, delay);
                    doubts.squared_delay +=
                        part(packets.delay.powi(2) / packets.delivered as f64, delay * least_delay);
                    doubts.dropped_bytes +=
                        part(packets.dropped_bytes, least_dropped * packets.offered_bytes);
                }
            }
        }
        doubts
    }
}

/// A stratified run's doubts, beside the sums that they are about, over all replications.
pub(in crate::sim) struct Judged<'a> {
    stratified: &'a Stratified,
    has_buffers: bool,
    doubts: Doubts,
    sums: Weighted,
}

impl Run {
    /// There is none for a plain run.
    pub(in crate::sim) fn judged(&self) -> Option<Judged<'_>> {
        let (stratified, count) = (self.conditions.stratified.as_ref()?, f64::from(self.len()));
        let samples = || self.replications.iter().filter_map(|one| one.sample.as_ref());
        let total = |term: fn(&Doubts) -> f64| samples().map(|one| term(&one.doubts)).sum::<f64>();
        let doubts = Doubts {
            growing: total(|doubts| doubts.growing) / count,
            jammed: total(|doubts| doubts.jammed) / count,
            unsettled: total(|doubts| doubts.unsettled) / count,
            unsettled_bytes: total(|doubts| doubts.unsettled_bytes),
            delay: total(|doubts| doubts.delay),
            squared_delay: total(|doubts| doubts.squared_delay),
            dropped_bytes: total(|doubts| doubts.dropped_bytes),
        };
        let sums = Weighted::sum(samples().map(|one| &one.sums));
        Some(Judged { stratified, has_buffers: self.conditions.has_buffers, doubts, sums })
    }
}

impl Judged<'_> {
    pub fn backlog(&self) -> Backlog {
        let Doubts { growing, jammed, .. } = self.doubts;
        if self.could_move_mean(jammed, UNSEEN) {
            Backlog::Jammed
        } else if growing > 0.0 {
            Backlog::Growing
        } else {
            Backlog::Steady
        }
    }

    /// A jammed queue's packets wait until the circuits change. They are too few to move a quantile,
    /// and can still make all of the deviation.
    pub fn knows_deviation(&self) -> bool {
        self.doubts.jammed == 0.0
    }

    /// Buffers that were too large to fill would have dropped packets later.
    pub fn knows_loss(&self) -> bool {
        !self.has_buffers || self.doubts.growing == 0.0
    }

    /// By Little's law, full buffers for a share of the time add that share of their time to the mean.
    fn could_move_mean(&self, share: f64, by: f64) -> bool {
        let Weighted { delay, delivered, .. } = self.sums;
        let is_slight = share * self.stratified.buffer_time * delivered < by * delay;
        share > 0.0 && !(self.has_buffers && is_slight)
    }

    /// The delay's, times the delivered packets.
    fn variance(&self) -> f64 {
        self.sums.squared_delay - self.sums.delay.powi(2) / self.sums.delivered
    }

    /// Loss that is too small to measure has an interval that says so, and needs no caution.
    fn dropped_bytes(&self) -> f64 {
        self.sums.dropped_bytes.max(FEW_DROPS * self.sums.offered_bytes / self.sums.trials())
    }

    pub fn diagnose(&self) -> impl Iterator<Item = Diagnostic> + use<> {
        [self.stuck(), self.growing(), self.unsettled(), self.hurried()].into_iter().flatten()
    }

    fn stuck(&self) -> Option<Diagnostic> {
        let missing = if self.backlog() == Backlog::Jammed { "delay" } else { "deviation" };
        (self.doubts.jammed > 0.0).then(|| {
            Jam.says(format_args!(
                "{:.2} of the time, circuits leave grants so small that full queues jam until the \
                 circuits change, so there is no {missing}; lengthen cycle.duration or lower \
                 circuits.limit",
                Fraction::new(self.doubts.jammed)
            ))
        })
    }

    fn growing(&self) -> Option<Diagnostic> {
        let share = Fraction::new(Some(self.doubts.growing).filter(|&share| share > 0.0)?);
        let cure = if self.has_buffers {
            format!("set a packets.buffer that lets under {} packets wait", MAX_BACKLOG / 2)
        } else {
            "set packets.buffer".to_owned()
        };
        Some(if share.get() > 1.0 - 1e-9 {
            Unstable.says(format_args!(
                "the backlog kept growing in every state of the circuits, so there is no delay; \
                 lower the load or {cure}"
            ))
        } else {
            let text = format_args!(
                "stratifying does not suit this scenario: {share:.2} of the time, circuits leave too \
                 little room and the queues never fill, so the delay depends on how long that lasts; \
                 {cure}, or simulate without stratifying"
            );
            Rough.about("packets.buffer", text)
        })
    }

    fn unsettled(&self) -> Option<Diagnostic> {
        let share = self.doubts.unsettled;
        let squares = share * self.stratified.buffer_time.powi(2) * self.sums.delivered;
        let matters = self.could_move_mean(share, NOTICED)
            || self.doubts.unsettled_bytes > 2.0 * NOTICED * self.dropped_bytes()
            || self.knows_deviation() && squares > 4.0 * NOTICED * self.variance();
        (self.backlog() == Backlog::Steady && matters).then(|| {
            ShortRun.says(format_args!(
                "{:.2} of the time, circuits leave so nearly just enough room that the queues did \
                 not settle, so the mean delay, its deviation or the loss can be far off; lengthen warm_up",
                Fraction::new(share)
            ))
        })
    }

    fn hurried(&self) -> Option<Diagnostic> {
        let (doubts, sums) = (&self.doubts, &self.sums);
        let figures = [
            ("mean delay", doubts.delay / sums.delay, NOTICED),
            ("loss", doubts.dropped_bytes / self.dropped_bytes(), 2.0 * NOTICED),
            ("delay's variance", doubts.squared_delay / self.variance(), 4.0 * NOTICED),
        ];
        let (figure, share, _) = figures.into_iter().find(|&(_, share, most)| share > most)?;
        (self.backlog() == Backlog::Steady).then(|| {
            let text = format_args!(
                "stratifying does not suit this scenario: circuits change before the queues have \
                 filled or drained, which puts about {:.2} of the {figure} in doubt; simulate \
                 without stratifying",
                Fraction::new(share.min(1.0))
            );
            Rough.about("circuits.holding_time", text)
        })
    }
}
