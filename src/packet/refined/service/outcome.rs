//! The means of one cycle.

use crate::packet::refined::fluid::Motion;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Outcome {
    /// y.
    pub sent: f64,
    /// d.
    pub dropped: f64,
    /// v: the variance of the next cycle's backlog.
    pub variance: f64,
    /// Each amount that is sent or dropped, times the time at which that happens.
    pub leaving_moment: f64,
    /// What was reported and not sent.
    pub leftover: f64,
    /// The delay of what is sent, without the flight.
    pub delay: DelayLaw,
    /// With several rounds, the same for the first round and for the others. Only the first waits for
    /// the circuits, so one law for both would have too short a tail.
    pub by_round: Option<[RoundDelays; 2]>,
}

/// A uniform law of width `span` about the `mean`, plus a normal one with this `variance`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct DelayLaw {
    pub mean: f64,
    pub span: f64,
    pub variance: f64,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct RoundDelays {
    /// Of all that the cycle sends.
    pub share: f64,
    pub delay: DelayLaw,
}

impl Outcome {
    /// Equation 27.
    pub fn motion(&self, load: f64) -> Motion {
        Motion { drift: load - self.sent - self.dropped, variance: self.variance }
    }
}
