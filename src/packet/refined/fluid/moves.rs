//! From drift and noise to the rates of moving between nodes: equation 31.

use crate::numerics::markov::{Matrix, Vector};
use crate::packet::refined::settings::FADING_EXPONENTS;

/// Below this, z / (e^z − 1) is 1 to nine digits, and at 0 it cannot be computed.
const SMALL_EXPONENT: f64 = 1e-9;
/// The bulk's masses are read from its flows, so a state that stands still needs some.
const SLOWEST_MOVE: f64 = 1e-30;

/// How the level changes in one state, in a unit of time.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Motion {
    pub drift: f64,
    pub variance: f64,
}

/// A level, with each state's motion there.
#[derive(Debug, Clone)]
pub(crate) struct Node {
    pub level: f64,
    pub motions: Vec<Motion>,
    /// The chain's rates at this level, if they are not those of all others.
    pub rates: Option<Matrix>,
}

impl Node {
    pub fn new(level: f64, motions: Vec<Motion>) -> Self {
        Self { level, motions, rates: None }
    }
}

/// Each state's rates of going to the next level, either way.
#[derive(Clone)]
pub(super) struct Moves {
    pub up: Vector,
    pub down: Vector,
}

impl Moves {
    /// `below` and `above` are the distances to the neighbouring levels, where there are any.
    pub fn new(motions: &[Motion], below: Option<f64>, above: Option<f64>) -> Self {
        Self::with_noise(motions, below, above, |_| 1.0)
    }

    /// Those of the bulk. Most states move only one way there, and each moves at least one way.
    pub fn in_bulk(motions: &[Motion], step: f64) -> Self {
        let [whole, gone] = FADING_EXPONENTS;
        let kept = |exponent: f64| ((gone - exponent) / (gone - whole)).clamp(0.0, 1.0);
        let mut moves = Self::with_noise(motions, Some(step), Some(step), kept);
        moves.down.zip_mut_with(&moves.up, |down, up| *down = down.max(SLOWEST_MOVE - up));
        moves
    }

    /// `kept` gives the share of the noise that counts at an exponent.
    fn with_noise(
        motions: &[Motion],
        below: Option<f64>,
        above: Option<f64>,
        kept: impl Fn(f64) -> f64,
    ) -> Self {
        let (mut up, mut down) = (Vector::zeros(motions.len()), Vector::zeros(motions.len()));
        for (state, &Motion { drift, variance }) in motions.iter().enumerate() {
            // Scharfetter and Gummel's rates keep the drift, and with it the exponent of the level's
            // law in a state that lasts. At an end of the grid only the drift is kept.
            let noise = below.zip(above).map_or(0.0, |(below, above)| {
                let pull = drift.abs() * if drift > 0.0 { above } else { below };
                let exponent = 2.0 * pull / variance;
                let has_pull = exponent > SMALL_EXPONENT;
                let noise = if has_pull {
                    kept(exponent) * 2.0 * pull / exponent.exp_m1()
                } else {
                    variance
                };
                noise / (below + above)
            });
            up[state] = above.map_or(0.0, |above| (noise + drift.max(0.0)) / above);
            down[state] = below.map_or(0.0, |below| (noise + (-drift).max(0.0)) / below);
        }
        Self { up, down }
    }
}
