//! The law of packet delay, as a mixture of uniform parts with blurred ends.

use super::spread::{FAR, normal_density, normal_tail};

/// A uniform law of width `span`, plus a normal one with this `variance`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Part {
    pub weight: f64,
    pub mean: f64,
    pub span: f64,
    pub variance: f64,
}

impl Part {
    /// Lets `wait` of the mean vary between ONUs. If it varies much, some ONUs have none of it.
    pub fn with_uneven_wait(self, wait: f64, variance: f64) -> impl Iterator<Item = Self> {
        if 4.0 * variance <= wait * wait || wait <= 0.0 {
            return [Some(Self { variance: self.variance + variance, ..self }), None]
                .into_iter()
                .flatten();
        }
        // The others' wait has a deviation of half its mean, which fixes both by the two moments.
        let longer = (wait + variance / wait) / 1.25;
        let (weight, mean) = (self.weight * wait / longer, self.mean - wait);
        let variance = self.variance + longer * longer / 4.0;
        let waiting = Self { weight, mean: mean + longer, variance, ..self };
        [Some(waiting), Some(Self { weight: self.weight - weight, mean, ..self })]
            .into_iter()
            .flatten()
    }

    fn tail(&self, delay: f64) -> f64 {
        let beyond = delay - self.mean;
        let outside = beyond.abs() - self.span / 2.0;
        if outside >= 0.0 && outside * outside >= FAR * FAR * self.variance {
            return f64::from(beyond < 0.0);
        }
        let deviation = self.variance.sqrt();
        if self.span < 1e-4 * deviation {
            return normal_tail(beyond / deviation);
        }
        let excess = |room: f64| match room / deviation {
            score if score.abs() < FAR => {
                deviation * normal_density(score) - room * normal_tail(score)
            }
            _ => (-room).max(0.0),
        };
        (excess(beyond - self.span / 2.0) - excess(beyond + self.span / 2.0)) / self.span
    }
}

#[derive(Clone, PartialEq)]
pub(super) struct Delays {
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

impl Delays {
    /// The law of `scale` × the parts' delay + `least`.
    pub fn new(parts: Vec<Part>, scale: f64, least: f64) -> Self {
        let total: f64 = parts.iter().map(|part| part.weight).sum();
        let parts = parts.into_iter().map(|part| Part { weight: part.weight / total, ..part });
        Self { parts: parts.collect(), least: 0.0 }.scaled(scale, least)
    }

    /// The law of `scale` × this delay + `more`.
    pub fn scaled(mut self, scale: f64, more: f64) -> Self {
        for Part { mean, span, variance, .. } in &mut self.parts {
            (*mean, *span, *variance) =
                (*mean * scale + more, *span * scale, *variance * scale * scale);
        }
        Self { least: self.least * scale + more, ..self }
    }

    pub fn mean(&self) -> f64 {
        self.parts.iter().map(|part| part.weight * part.mean).sum()
    }

    pub fn deviation(&self) -> f64 {
        let mean = self.mean();
        let square =
            |part: &Part| (part.mean - mean).powi(2) + part.span.powi(2) / 12.0 + part.variance;
        self.parts.iter().map(|part| part.weight * square(part)).sum::<f64>().sqrt()
    }

    /// The share of packets with a longer delay.
    pub fn tail(&self, delay: f64) -> f64 {
        if delay <= self.least {
            return 1.0;
        }
        self.parts.iter().map(|part| part.weight * part.tail(delay)).sum::<f64>().clamp(0.0, 1.0)
    }

    /// The delay that `share` of the packets stay within.
    pub fn quantile(&self, share: f64) -> f64 {
        // Cantelli's inequality bounds every quantile that may be asked for. One fixed ladder of trials
        // keeps them in order, and a ratio suits delays of any size.
        let most = self.mean() + 4e4 * self.deviation();
        let (mut low, mut high) = ((self.least, 1.0), (most, 0.0));
        while high.0 > low.0 * if low.1 > 1.3 * high.1 { 1.0 + 1e-12 } else { 1.002 } {
            let middle = (low.0 * high.0).sqrt();
            let tail = self.tail(middle);
            *(if tail >= 1.0 - share { &mut low } else { &mut high }) = (middle, tail);
        }
        low.0 + (high.0 - low.0) * (low.1 - (1.0 - share)) / (low.1 - high.1)
    }
}
