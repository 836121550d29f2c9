//! The upper tail of what an ONU holds: a sum of fresh packets, and what was left over.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_SQRT_PI};

/// Past this many deviations, a normal tail is below 1e-17.
pub(super) const FAR: f64 = 8.5;
/// With this many packets expected, having none is too rare to matter.
const MANY_PACKETS: f64 = 8.0;

/// A random amount, but for its mean.
#[derive(Debug, Clone, Copy)]
pub(super) struct Spread {
    /// The chance that no packet came, and how far below the mean that is.
    none: (f64, f64),
    /// The sum of the packets, if there are any.
    some: Skewed,
    leftover: Leftover,
}

/// Of the ONUs, a share has the mean leftover. The others have none, or an exponential amount.
#[derive(Debug, Clone, Copy, Default)]
struct Leftover {
    mean: f64,
    scattered: f64,
    /// Among those others.
    chance_of_any: f64,
}

/// A parabola in a normal variable: the normal power approximation.
#[derive(Debug, Clone, Copy)]
struct Skewed {
    deviation: f64,
    skewness: f64,
}

/// The chance of exceeding a threshold, and the mean amount beyond it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Tail {
    pub chance: f64,
    pub excess: f64,
}

impl Spread {
    /// A Poisson number of packets, from the first three cumulants of their sum.
    pub fn new([mean, variance, third]: [f64; 3]) -> Self {
        let packets = mean * mean / variance;
        let (mut none, mut moments) = ((0.0, 0.0), [variance, third]);
        if packets > 0.0 && packets < MANY_PACKETS {
            let any = -(-packets).exp_m1();
            let [first, second, third] =
                [mean, variance + mean * mean, third + mean * (3.0 * variance + mean * mean)]
                    .map(|raw| raw / any);
            let variance = (second - first * first).max(0.0);
            (none, moments) =
                ((1.0 - any, mean), [variance, third - first * (3.0 * variance + first * first)]);
        }
        let deviation = moments[0].sqrt();
        // A parabola cannot be much more skewed.
        let skewness =
            if moments[1] > 0.0 { (moments[1] / moments[0] / deviation).min(2.0) } else { 0.0 };
        Self { none, some: Skewed { deviation, skewness }, leftover: Leftover::default() }
    }

    /// Adds a leftover. `settled` is the variance that it would reach if its mean stayed the same.
    pub fn with_leftover(self, mean: f64, variance: f64, settled: f64) -> Self {
        if variance <= 0.0 {
            return self;
        }
        // This keeps the density near 0 close to that of a normal law cut off there, which is what
        // random walks from 0 have.
        let progress = (variance / settled).min(1.0);
        let scattered = progress.min(2.0 * progress * progress);
        let chance_of_any = (2.0 * mean * mean / (settled + mean * mean)).min(1.0);
        Self { leftover: Leftover { mean, scattered, chance_of_any }, ..self }
    }

    /// Beyond a threshold that is `room` above the mean.
    pub fn beyond(self, room: f64) -> Tail {
        let (none, below) = self.none;
        if none == 0.0 {
            return self.leftover.beyond(self.some, room);
        }
        let empty = self.leftover.beyond(Skewed { deviation: 0.0, skewness: 0.0 }, room + below);
        self.leftover.beyond(self.some, room - below * none / (1.0 - none)).mixed(none, empty)
    }
}

impl Leftover {
    fn beyond(self, fresh: Skewed, room: f64) -> Tail {
        let typical = fresh.beyond(room);
        if self.scattered < 1e-9 {
            return typical;
        }
        // Beside the exponential's own skew, the packets count as normal.
        let (room, mean) = (room + self.mean, self.mean / self.chance_of_any);
        let Tail { chance, excess } = Skewed { skewness: 0.0, ..fresh }.beyond(room);
        let (ratio, score) = (fresh.deviation / mean, room / fresh.deviation);
        let pushed_over = match score - ratio {
            short if short > FAR => (ratio * ratio / 2.0 - room / mean).exp(),
            short if short > -FAR => {
                (ratio * ratio / 2.0 - room / mean).exp() * normal_tail(-short)
            }
            short if score.abs() < FAR => normal_density(score) / -short,
            _ => 0.0,
        };
        let any =
            Tail { chance: chance + pushed_over, excess: excess + mean * (chance + pushed_over) };
        typical.mixed(self.scattered, fresh.beyond(room).mixed(self.chance_of_any, any))
    }
}

impl Tail {
    fn mixed(self, share: f64, other: Self) -> Self {
        let mix = |own: f64, other: f64| (1.0 - share) * own + share * other;
        Self { chance: mix(self.chance, other.chance), excess: mix(self.excess, other.excess) }
    }
}

impl Skewed {
    fn beyond(self, room: f64) -> Tail {
        let Self { deviation, skewness } = self;
        let surely = Tail { chance: f64::from(room < 0.0), excess: (-room).max(0.0) };
        let shifted = room / deviation + skewness / 6.0;
        let square = 1.0 + shifted * skewness / 1.5;
        if !(square > 0.0 && square.is_finite()) {
            return surely;
        }
        let score = 2.0 * shifted / (1.0 + square.sqrt());
        if score.abs() > FAR {
            return surely;
        }
        let chance = normal_tail(score);
        let excess = deviation * normal_density(score) * (1.0 + skewness * score / 6.0);
        Tail { chance, excess: (excess - room * chance).max(surely.excess) }
    }
}

pub(super) fn normal_tail(score: f64) -> f64 {
    libm::erfc(score * FRAC_1_SQRT_2) / 2.0
}

pub(super) fn normal_density(score: f64) -> f64 {
    (-score * score / 2.0).exp() * (FRAC_1_SQRT_2 * FRAC_2_SQRT_PI / 2.0)
}
