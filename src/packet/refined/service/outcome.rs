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
    /// The part of that delay which is the age of a queue.
    pub queue: Queue,
    /// With several rounds, the same for the first round and for the others. Only the first waits for
    /// the circuits, so one law for both would have too short a tail.
    pub by_round: Option<[RoundDelays; 2]>,
    /// How far it comes from rounds that were played at their means, whose noise `variance` lacks.
    pub played_share: f64,
}

/// What is sent had this `amount` behind it, which the buffers took in at the `accepted_rate` α.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Queue {
    pub amount: f64,
    pub accepted_rate: f64,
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
    /// This, but `played` with a chance of `share`.
    pub(super) fn mixed(self, share: f64, played: Self) -> Self {
        let mix = |own: f64, other: f64| own + share * (other - own);
        let (own, other) = (self.delay, played.delay);
        let delay = DelayLaw {
            mean: mix(own.mean, other.mean),
            span: mix(own.span, other.span),
            variance: mix(own.variance, other.variance),
        };
        // A single round is a first one.
        let by_round = played.by_round.map(|[first, later]| {
            let later = RoundDelays { share: share * later.share, ..later };
            let mean = (delay.mean - later.share * later.delay.mean) / (1.0 - later.share);
            let (span, variance) =
                (mix(own.span, first.delay.span), mix(own.variance, first.delay.variance));
            [
                RoundDelays { share: 1.0 - later.share, delay: DelayLaw { mean, span, variance } },
                later,
            ]
        });
        Self {
            sent: mix(self.sent, played.sent),
            dropped: mix(self.dropped, played.dropped),
            variance: mix(self.variance, played.variance),
            leaving_moment: mix(self.leaving_moment, played.leaving_moment),
            leftover: mix(self.leftover, played.leftover),
            delay,
            queue: self.queue,
            by_round,
            played_share: share,
        }
    }

    /// Equation 27.
    pub fn motion(&self, load: f64) -> Motion {
        Motion { drift: load - self.sent - self.dropped, variance: self.variance }
    }
}
