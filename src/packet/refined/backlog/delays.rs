//! The law of packet delay, as a mixture of uniform parts with blurred ends: equation 35.

use crate::numerics::normal::{self, FAR};
use crate::packet::refined::service::DelayLaw;
use crate::packet::refined::settings::{QUANTILE_BRACKET, WAITING_ONUS_VARIATION};

/// A uniform part that is narrower than this many deviations is left out, since its formula cancels.
const NEGLIGIBLE_SPAN: f64 = 1e-4;
/// By Cantelli's inequality, no quantile up to 1 − 1e-9 lies this many deviations above the mean.
const MOST_DEVIATIONS: f64 = 4e4;
/// A tail that falls by more than this across a bracket has a step in it, and is not interpolated.
const STEEP_FALL: f64 = 1.3;
const FINEST_BRACKET: f64 = 1.0 + 1e-12;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Part {
    pub weight: f64,
    pub delay: DelayLaw,
}

impl Part {
    /// Lets `wait` of the mean differ between ONUs, with this `variance`. If it differs much, some ONUs
    /// have none of it, and the others have a longer one.
    pub(super) fn with_uneven_wait(self, wait: f64, variance: f64) -> impl Iterator<Item = Self> {
        let Self { weight, delay } = self;
        let squared_variation = WAITING_ONUS_VARIATION * WAITING_ONUS_VARIATION;
        let parts = if variance <= squared_variation * wait * wait || wait <= 0.0 {
            [
                Some(Self {
                    weight,
                    delay: DelayLaw { variance: delay.variance + variance, ..delay },
                }),
                None,
            ]
        } else {
            // The two moments fix the longer wait, and the share of the ONUs that have it.
            let longer = (wait + variance / wait) / (1.0 + squared_variation);
            let (waiting, without) =
                (weight * wait / longer, DelayLaw { mean: delay.mean - wait, ..delay });
            let variance = delay.variance + longer * longer * squared_variation;
            let with = DelayLaw { mean: without.mean + longer, variance, ..delay };
            [
                Some(Self { weight: waiting, delay: with }),
                Some(Self { weight: weight - waiting, delay: without }),
            ]
        };
        parts.into_iter().flatten()
    }
}

impl DelayLaw {
    /// The chance of a longer `delay`.
    fn tail(&self, delay: f64) -> f64 {
        let beyond = delay - self.mean;
        let outside = beyond.abs() - self.span / 2.0;
        if outside >= 0.0 && outside * outside >= FAR * FAR * self.variance {
            return f64::from(beyond < 0.0);
        }
        let deviation = self.variance.sqrt();
        if self.span < NEGLIGIBLE_SPAN * deviation {
            return normal::tail(beyond / deviation);
        }
        // The normal's mean excess is the integral of its tail, so a difference of two averages that.
        let excess = |distance: f64| match distance / deviation {
            score if score.abs() < FAR => {
                deviation * normal::density(score) - distance * normal::tail(score)
            }
            _ => (-distance).max(0.0),
        };
        (excess(beyond - self.span / 2.0) - excess(beyond + self.span / 2.0)) / self.span
    }
}

#[derive(Clone, PartialEq)]
pub(crate) struct Delays {
    /// Their weights add up to 1.
    parts: Vec<Part>,
    /// No delay is shorter.
    least: f64,
}

/// Hundreds of parts would bury the figures that stand beside them.
impl std::fmt::Debug for Delays {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Delays").finish_non_exhaustive()
    }
}

/// A delay that has been tried in the search for a quantile.
#[derive(Debug, Clone, Copy)]
struct Trial {
    delay: f64,
    tail: f64,
}

impl Delays {
    /// The weights may be on any scale.
    pub(crate) fn new(mut parts: Vec<Part>) -> Self {
        let total: f64 = parts.iter().map(|part| part.weight).sum();
        parts.iter_mut().for_each(|part| part.weight /= total);
        Self { parts, least: 0.0 }
    }

    /// The mixture of some laws, by weights that add up to 1.
    pub(crate) fn blended(all: impl Iterator<Item = (f64, Self)>) -> Self {
        let mut blend = Self { parts: Vec::new(), least: f64::INFINITY };
        for (share, Self { parts, least }) in all {
            blend
                .parts
                .extend(parts.into_iter().map(|part| Part { weight: share * part.weight, ..part }));
            blend.least = blend.least.min(least);
        }
        blend
    }

    /// The law of `scale` × this delay + `more`.
    pub fn scaled(mut self, scale: f64, more: f64) -> Self {
        for Part { delay, .. } in &mut self.parts {
            delay.mean = delay.mean * scale + more;
            delay.span *= scale;
            delay.variance = delay.variance * scale * scale;
        }
        Self { least: self.least * scale + more, ..self }
    }

    pub fn mean(&self) -> f64 {
        self.parts.iter().map(|part| part.weight * part.delay.mean).sum()
    }

    pub fn deviation(&self) -> f64 {
        let mean = self.mean();
        let square =
            |own: &DelayLaw| (own.mean - mean).powi(2) + own.span.powi(2) / 12.0 + own.variance;
        self.parts.iter().map(|part| part.weight * square(&part.delay)).sum::<f64>().sqrt()
    }

    /// The share of packets with a longer delay.
    pub fn tail(&self, delay: f64) -> f64 {
        if delay <= self.least {
            return 1.0;
        }
        self.parts
            .iter()
            .map(|part| part.weight * part.delay.tail(delay))
            .sum::<f64>()
            .clamp(0.0, 1.0)
    }

    /// The delay that `share` of the packets stay within. Every share starts from the same bracket,
    /// which keeps the quantiles in order. It is halved by ratio, which suits delays of any size.
    pub fn quantile(&self, share: f64) -> f64 {
        let wanted_tail = 1.0 - share;
        let mut low = Trial { delay: self.least, tail: 1.0 };
        let mut high = Trial { delay: self.mean() + MOST_DEVIATIONS * self.deviation(), tail: 0.0 };
        let bracket = |low: Trial, high: Trial| {
            if low.tail > STEEP_FALL * high.tail { FINEST_BRACKET } else { QUANTILE_BRACKET }
        };
        while high.delay > low.delay * bracket(low, high) {
            let delay = (low.delay * high.delay).sqrt();
            let middle = Trial { delay, tail: self.tail(delay) };
            *(if middle.tail >= wanted_tail { &mut low } else { &mut high }) = middle;
        }
        low.delay + (high.delay - low.delay) * (low.tail - wanted_tail) / (low.tail - high.tail)
    }
}
