//! From drift and noise to the rates of moving between nodes: equation 31.

use super::matrix::Vector;

/// Below this, z / (e^z − 1) is 1 to nine digits, and at 0 it cannot be computed.
const SMALL_EXPONENT: f64 = 1e-9;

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
}

/// Each state's rates of going to the next level, either way.
pub(super) struct Moves {
    pub up: Vector,
    pub down: Vector,
}

impl Moves {
    /// `below` and `above` are the distances to the neighbouring levels, where there are any.
    pub fn new(motions: &[Motion], below: Option<f64>, above: Option<f64>) -> Self {
        let (mut up, mut down) = (Vector::zeros(motions.len()), Vector::zeros(motions.len()));
        for (state, &Motion { drift, variance }) in motions.iter().enumerate() {
            // Scharfetter and Gummel's rates keep the drift, and with it the exponent of the level's
            // law in a state that lasts. At an end of the grid only the drift is kept.
            let noise = below.zip(above).map_or(0.0, |(below, above)| {
                let pull = drift.abs() * if drift > 0.0 { above } else { below };
                let exponent = 2.0 * pull / variance;
                let has_pull = exponent > SMALL_EXPONENT;
                (if has_pull { 2.0 * pull / exponent.exp_m1() } else { variance }) / (below + above)
            });
            up[state] = above.map_or(0.0, |above| (noise + drift.max(0.0)) / above);
            down[state] = below.map_or(0.0, |below| (noise + (-drift).max(0.0)) / below);
        }
        Self { up, down }
    }
}
