//! Where the refined model's assumptions fail, and where its figures need care.

use std::fmt::Display;

use super::figures::Refined;
use super::settings::{
    FEW_PACKETS_IN_BUFFER, FEW_PACKETS_IN_GRANT, LONG_WAIT, MANY_ROUNDS_DELAY, MOST_MEASURED_LOSS,
    NEAR_LIMIT, NOTICED_LONG_WAITS,
};
use crate::circuit::{Circuits, HoldingLaw};
use crate::cycle::Rounds;
use crate::knapsack::Method;
use crate::packet::Packets;
use crate::units::{DataSize, Fraction, Number, Seconds};
use crate::{Diagnostic, DiagnosticKind};

/// A result, with what it was made from.
pub(super) struct Solved<'a> {
    pub packets: &'a Packets,
    pub circuits: &'a Circuits,
    /// How the model solved the reserves.
    pub method: Method,
    /// An ONU's equal share in bytes, with circuits at their most.
    pub least_grant: f64,
    pub refined: &'a Refined,
}

fn rough(field: &str, cause: impl Display) -> Diagnostic {
    let text = format_args!("the refined model is rough here: {cause}; check with simulate");
    DiagnosticKind::Rough.about(field, text)
}

impl Solved<'_> {
    pub fn diagnose(&self) -> Vec<Diagnostic> {
        let ignored = self.packets.irregular_keys().map(|key| {
            rough(key, format_args!("it assumes even Poisson arrivals, and ignores {key}"))
        });
        let others = [
            self.small_grants(),
            self.small_buffers().or_else(|| self.heavy_loss()),
            self.near_limit(),
            self.many_rounds(),
            self.other_holding_law(),
            self.approximate_reserves(),
            self.unstable(),
            self.long_overloads(),
            self.long_waits(),
        ];
        self.packets
            .jam
            .iter()
            .cloned()
            .chain(ignored)
            .chain(others.into_iter().flatten())
            .collect()
    }

    fn overload(&self) -> f64 {
        self.refined.overload_probability.unwrap_or(0.0)
    }

    fn max_load(&self) -> f64 {
        self.refined.max_load.unwrap_or(0.0)
    }

    fn largest_packet(&self) -> f64 {
        self.packets.sizes.largest().as_bytes()
    }

    fn small_grants(&self) -> Option<Diagnostic> {
        (self.least_grant < FEW_PACKETS_IN_GRANT * self.largest_packet()).then(|| {
            let grant = DataSize::from_bytes(self.least_grant);
            let cause =
                format!("an ONU's grant can be {grant:.4}, which is near the size of one packet");
            rough("cycle.duration", cause)
        })
    }

    fn small_buffers(&self) -> Option<Diagnostic> {
        (self.packets.buffer?.as_bytes() < FEW_PACKETS_IN_BUFFER * self.largest_packet())
            .then(|| rough("packets.buffer", "packets.buffer holds only a few packets"))
    }

    fn heavy_loss(&self) -> Option<Diagnostic> {
        (self.refined.loss? > MOST_MEASURED_LOSS).then(|| {
            rough("packets.sizes", "most of the load is dropped, which changes the mix of sizes")
        })
    }

    fn near_limit(&self) -> Option<Diagnostic> {
        let is_near = (self.packets.load - self.max_load()).abs() < NEAR_LIMIT * self.max_load();
        (is_near && self.refined.mean_delay.is_some()).then(|| {
            let near = Fraction::new(NEAR_LIMIT);
            let cause =
                format!("the load is within {near} of the limit, where any error is magnified");
            rough("packets.load", cause)
        })
    }

    fn many_rounds(&self) -> Option<Diagnostic> {
        let (cycle, delay) = (&self.circuits.cycle, self.refined.mean_delay?.as_secs());
        let has_many = match cycle.layout().rounds {
            Rounds::One => false,
            Rounds::WhileTheyFit => delay < MANY_ROUNDS_DELAY * cycle.duration().as_secs(),
        };
        let cause = "with many short rounds in a cycle, its high percentiles can be too low";
        has_many.then(|| rough("cycle.polling", cause))
    }

    fn other_holding_law(&self) -> Option<Diagnostic> {
        let cause = "its spells of overload are those of exponential holding times";
        (self.overload() > 0.0 && self.circuits.holding_law != HoldingLaw::Exponential)
            .then(|| rough("circuits.holding_law", cause))
    }

    fn approximate_reserves(&self) -> Option<Diagnostic> {
        (self.overload() > 0.0 && self.method != Method::Exact)
            .then(|| rough("circuits.method", "it has solved the reserves by Roberts' recursion"))
    }

    fn unstable(&self) -> Option<Diagnostic> {
        self.refined.mean_delay.is_none().then(|| {
            let (load, limit) = (Number(self.packets.load), Number(self.max_load()));
            let text = format!(
                "the packet load of {load:.4} is not below the limit of {limit:.4}, so queues can grow \
                 without end and there is no delay"
            );
            DiagnosticKind::Unstable.about("packets.load", text)
        })
    }

    fn long_overloads(&self) -> Option<Diagnostic> {
        let spell = self.refined.overload_duration.filter(|_| self.refined.has_long_overloads())?;
        let (share, safe) = (Fraction::new(self.overload()), Number(self.refined.guaranteed_load?));
        let text = format!(
            "circuits leave too little room {share:.3} of the time, for {spell:.3} on end, so a mean \
             delay says little; a packet load of {safe:.4} always fits"
        );
        Some(DiagnosticKind::LongOverload.about("circuits.limit", text))
    }

    fn long_waits(&self) -> Option<Diagnostic> {
        let delays = self.refined.delays.as_ref().filter(|_| self.packets.buffer.is_none())?;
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
