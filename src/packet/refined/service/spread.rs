//! The upper tail of what an ONU holds: a sum of fresh packets, and what was left over. Equation 20.

use crate::numerics::normal::{self, FAR};
use crate::packet::refined::settings::{LEFTOVER_SCATTERING, MANY_PACKETS, MOST_SKEWNESS};

/// A share of the ONUs below this cannot show in a figure.
const NEGLIGIBLE_SHARE: f64 = 1e-9;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Cumulants {
    pub mean: f64,
    pub variance: f64,
    /// The third central moment.
    pub third: f64,
}

/// How an amount X stands to a threshold L.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Tail {
    /// P(X > L).
    pub chance: f64,
    /// E[(X − L)⁺].
    pub excess: f64,
}

impl Tail {
    pub const NONE: Self = Self { chance: 0.0, excess: 0.0 };

    /// This, but `other` with a chance of `share`.
    pub fn mixed(self, share: f64, other: Self) -> Self {
        let mix = |own: f64, other: f64| (1.0 - share) * own + share * other;
        Self { chance: mix(self.chance, other.chance), excess: mix(self.excess, other.excess) }
    }
}

/// How a random amount lies about its mean.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Spread {
    chance_of_no_packet: f64,
    /// With no packets, the amount is this far below its mean.
    fresh_mean: f64,
    /// The sum of the packets, if there are any.
    packets: NormalPower,
    leftover: Leftover,
}

impl Spread {
    /// The sum of a Poisson number of packets.
    pub fn new(sum: Cumulants) -> Self {
        // So many packets of one size would have this mean and variance.
        let packets = sum.mean * sum.mean / sum.variance;
        let (chance_of_no_packet, given_any) = if packets > 0.0 && packets < MANY_PACKETS {
            let chance_of_any = -(-packets).exp_m1();
            (1.0 - chance_of_any, without_zeros(sum, chance_of_any))
        } else {
            (0.0, sum)
        };
        let (packets, leftover) = (NormalPower::new(given_any), Leftover::default());
        Self { chance_of_no_packet, fresh_mean: sum.mean, packets, leftover }
    }

    pub(super) fn with_leftover(self, leftover: Leftover) -> Self {
        Self { leftover, ..self }
    }

    /// Beyond a threshold that lies `distance` above the mean.
    pub fn beyond(self, distance: f64) -> Tail {
        let Self { chance_of_no_packet: none, fresh_mean, packets, leftover } = self;
        if none == 0.0 {
            return leftover.beyond(packets, distance);
        }
        let without_packets = leftover.beyond(NormalPower::CONSTANT, distance + fresh_mean);
        let with_packets = leftover.beyond(packets, distance - fresh_mean * none / (1.0 - none));
        with_packets.mixed(none, without_packets)
    }
}

/// The cumulants of an amount, given that it is above 0, which has the probability `chance_of_any`.
fn without_zeros(Cumulants { mean, variance, third }: Cumulants, chance_of_any: f64) -> Cumulants {
    let raw_second = (variance + mean * mean) / chance_of_any;
    let raw_third = (third + mean * (3.0 * variance + mean * mean)) / chance_of_any;
    let mean = mean / chance_of_any;
    let variance = (raw_second - mean * mean).max(0.0);
    Cumulants { mean, variance, third: raw_third - mean * (3.0 * variance + mean * mean) }
}

/// What the ONUs have left over. Some have just the mean. The others have scattered: they have
/// nothing, or an exponential amount.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Leftover {
    mean: f64,
    scattered_share: f64,
    /// Among the scattered ones.
    chance_of_any: f64,
}

impl Leftover {
    /// `settled_variance` is what the `variance` would reach if the `mean` stayed the same.
    pub fn new(mean: f64, variance: f64, settled_variance: f64) -> Self {
        if variance <= 0.0 {
            return Self::default();
        }
        let progress = (variance / settled_variance).min(1.0);
        Self {
            mean,
            scattered_share: progress.min(LEFTOVER_SCATTERING * progress * progress),
            // This gives the scattered ones that mean, and the settled variance.
            chance_of_any: (2.0 * mean * mean / (settled_variance + mean * mean)).min(1.0),
        }
    }

    /// The tail of the sum of this and the `fresh` packets, `distance` above its mean.
    fn beyond(self, fresh: NormalPower, distance: f64) -> Tail {
        let at_the_mean = fresh.beyond(distance);
        if self.scattered_share < NEGLIGIBLE_SHARE {
            return at_the_mean;
        }
        let distance = distance + self.mean;
        let with_some =
            normal_plus_exponential(fresh.deviation, self.mean / self.chance_of_any, distance);
        let scattered = fresh.beyond(distance).mixed(self.chance_of_any, with_some);
        at_the_mean.mixed(self.scattered_share, scattered)
    }
}

/// The tail beyond `threshold` of a normal amount about 0, plus an exponential one of this `mean`.
/// Beside the exponential's own skew, that of the packets is left out.
fn normal_plus_exponential(deviation: f64, mean: f64, threshold: f64) -> Tail {
    let normal_alone = NormalPower { deviation, skewness: 0.0 }.beyond(threshold);
    let (ratio, score) = (deviation / mean, threshold / deviation);
    let decay = || (ratio * ratio / 2.0 - threshold / mean).exp();
    // The chance that the normal part falls short, and the exponential one makes up for it.
    let pushed_over = match score - ratio {
        shifted if shifted > FAR => decay(),
        shifted if shifted > -FAR => decay() * normal::tail(-shifted),
        // The product would be ∞ × 0, so Mills' ratio takes its place.
        shifted if score.abs() < FAR => normal::density(score) / -shifted,
        _ => 0.0,
    };
    let chance = normal_alone.chance + pushed_over;
    Tail { chance, excess: normal_alone.excess + mean * chance }
}

/// The normal-power approximation: deviation × (Z + skewness × (Z² − 1) / 6), for a normal Z.
#[derive(Debug, Clone, Copy)]
struct NormalPower {
    deviation: f64,
    skewness: f64,
}

impl NormalPower {
    const CONSTANT: Self = Self { deviation: 0.0, skewness: 0.0 };

    fn new(Cumulants { variance, third, .. }: Cumulants) -> Self {
        let deviation = variance.sqrt();
        let skewness =
            if third > 0.0 { (third / variance / deviation).min(MOST_SKEWNESS) } else { 0.0 };
        Self { deviation, skewness }
    }

    fn beyond(self, distance: f64) -> Tail {
        let Self { deviation, skewness } = self;
        let if_constant = Tail { chance: f64::from(distance < 0.0), excess: (-distance).max(0.0) };
        // The Z at which the parabola reaches the threshold. This form of the root holds with no skew.
        let shifted = distance / deviation + skewness / 6.0;
        let discriminant = 1.0 + shifted * skewness / 1.5;
        if !(discriminant > 0.0 && discriminant.is_finite()) {
            return if_constant;
        }
        let score = 2.0 * shifted / (1.0 + discriminant.sqrt());
        if score.abs() > FAR {
            return if_constant;
        }
        let chance = normal::tail(score);
        let partial_mean = deviation * normal::density(score) * (1.0 + skewness * score / 6.0);
        Tail { chance, excess: (partial_mean - distance * chance).max(if_constant.excess) }
    }
}
