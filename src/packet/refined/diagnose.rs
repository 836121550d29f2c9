//! Where the refined model's figures need care, even if they are right.

use super::capacity::Capacities;
use super::circuits::CircuitLaw;
use super::figures::{AtLimit, Refined};
use super::settings::{LEAST_NOTICED_OVERLOAD, LONG_WAIT, NOTICED_LONG_WAITS, NOTICED_LOSS};
use super::solution::Spells;
use crate::circuit::Circuits;
use crate::packet::Packets;
use crate::units::{BitRate, Fraction, Number, Seconds};
use crate::{Diagnostic, DiagnosticKind};

/// A result, with what it was made from.
pub(super) struct Solved<'a> {
    pub packets: &'a Packets,
    pub circuits: &'a Circuits,
    pub law: &'a CircuitLaw,
    pub capacities: &'a Capacities,
    pub spells: Option<Spells>,
    pub refined: &'a Refined,
}

impl Solved<'_> {
    pub fn diagnose(&self) -> Vec<Diagnostic> {
        let others = [self.unstable(), self.heavy_loss(), self.long_overloads(), self.long_waits()];
        let of_grants = self.packets.grant_diagnostics();
        of_grants.chain(self.outside_domain()).chain(others.into_iter().flatten()).collect()
    }

    pub(super) fn overload(&self) -> f64 {
        self.refined.overload_probability.unwrap_or(0.0)
    }

    pub(super) fn max_load(&self) -> f64 {
        self.refined.max_load.unwrap_or(0.0)
    }

    /// The key of the buffer that all ONUs have.
    pub(super) fn buffer_key(&self) -> String {
        let groups = self.packets.groups();
        self.packets.buffer_key(groups.iter().position(|group| group.onus > 0).unwrap_or(0))
    }

    fn unstable(&self) -> Option<Diagnostic> {
        self.refined.mean_delay.is_none().then(|| {
            let (load, limit) = (Number(self.packets.load), Number(self.max_load()));
            let text = if limit.0 > 0.0 {
                format!(
                    "the packet load of {load:.4} is not below the limit of {limit:.4}, so queues can grow \
                     without end and there is no delay"
                )
            } else {
                "full queues would send nothing, so no load is sure to be stable and there is no delay; \
                 simulate shows whether they fill"
                    .to_owned()
            };
            DiagnosticKind::Unstable.about(self.packets.load_key(), text)
        })
    }

    fn heavy_loss(&self) -> Option<Diagnostic> {
        let loss = Fraction::new(self.refined.loss.filter(|&loss| loss > NOTICED_LOSS)?);
        let (field, cure) = if self.packets.load > self.refined.guaranteed_load? {
            (self.packets.load_key().to_owned(), "lower the load, or leave it more room".to_owned())
        } else {
            (self.buffer_key(), format!("enlarge {}, or shorten the cycle", self.buffer_key()))
        };
        let text = format!(
            "{loss:.3} of the bits are dropped, and the delays are those of the rest; {cure}"
        );
        Some(DiagnosticKind::HeavyLoss.about(field, text))
    }

    /// How likely, how long and how bad the spells are.
    pub(super) fn long_overloads(&self) -> Option<Diagnostic> {
        let is_noticed =
            self.refined.has_long_overloads() && self.overload() > LEAST_NOTICED_OVERLOAD;
        let spell = self.refined.overload_duration.filter(|_| is_noticed)?;
        let (share, safe) = (Fraction::new(self.overload()), Number(self.refined.guaranteed_load?));
        let harm = |delay: Seconds, loss: f64| match self.packets.has_buffers() {
            true => format!("wait {delay:.3} and {:.3} are lost", Fraction::new(loss)),
            false => format!("wait {delay:.3}"),
        };
        let usually = self.spells.map_or(String::new(), |Spells { delay, loss }| {
            format!(" Packets then {}.", harm(delay, loss))
        });
        let AtLimit { mean_delay, loss, .. } = self.refined.at_limit;
        let stuck = if self.packets.present().all(|class| class.buffer.is_some()) {
            "can jam"
        } else {
            "pile up without end"
        };
        let at_worst =
            mean_delay.zip(loss).map_or(stuck.to_owned(), |(delay, loss)| harm(delay, loss));
        let safe = if safe.0 > 0.0 {
            format!(". A packet load of {safe:.4} always fits")
        } else {
            String::new()
        };
        let text = format!(
            "circuits leave too little room {share:.3} of the time, for {spell:.3} on end, so a mean \
             delay says little.{usually} With circuits at their most, {:.4}, packets {at_worst}{safe}",
            BitRate::from_bps(self.law.highest_rate),
        );
        Some(DiagnosticKind::LongOverload.about("circuits.limit", text))
    }

    fn long_waits(&self) -> Option<Diagnostic> {
        let delays = self.refined.delays.as_ref().filter(|_| self.packets.buffer().is_none())?;
        let share = delays.tail(LONG_WAIT);
        (share > NOTICED_LONG_WAITS && self.overload() > 0.0).then(|| {
            let text = format!(
                "with unlimited buffers, {:.3} of the packets wait for over {}; real ONUs would drop \
                 them, so set packets.buffer",
                Fraction::new(share),
                Seconds::from_secs(LONG_WAIT),
            );
            DiagnosticKind::NeedsBuffer.about("packets.buffer", text)
        })
    }
}
