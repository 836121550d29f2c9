//! The distribution of the average of a Markov chain's values over a time.
//!
//! The time is cut into steps. For one step, the mean and the variance of the sum are exact, given
//! the states at its ends. Paths are then followed from step to step, and those that are in one state
//! with about one average are merged. `docs/speed-tests.md` numbers the equations.

use ndarray::Axis;

use super::markov::{Matrix, plus_product, product};
use super::normal;
use super::roots::zero;

const STEPS: usize = 12;
/// In the first, shortest step, no state is left with a higher probability.
const FIRST_LEAVING: f64 = 1.0 / 256.0;
/// Paths are merged by the odds of their average: its shortfall from the top, over itself. A bin is
/// the leading bits of that float, which makes four to each doubling.
const BIN_SHIFT: u32 = 50;
const LEAST_ODDS: f64 = 1.0 / 256.0;
const BINS: usize = 4 * 18;
/// Rarer paths are left out.
const NEGLIGIBLE: f64 = 2e-7;
/// Quantiles are searched for within these logarithms of the odds.
const FARTHEST_ODDS: f64 = 24.0;

/// A mixture, in which the logarithm of each part's odds is normal.
#[derive(Debug, Clone, PartialEq)]
pub struct Average {
    pub mean: f64,
    /// The least and the largest value.
    range: [f64; 2],
    parts: Vec<Part>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
struct Part {
    probability: f64,
    /// Of the logarithm of its odds.
    centre: f64,
    deviation: f64,
}

/// Some paths: their probability, and that times the mean of their summed shortfall, and of its square.
type Paths = [f64; 3];

impl Average {
    /// For a chain with these `rates` that has the distribution `start`. No value is negative.
    pub fn new(start: &[f64], rates: &Matrix, values: &[f64], time: f64) -> Self {
        let top = values.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        let range = [values.iter().copied().fold(top, f64::min), top];
        if range[0] == top {
            return Self { mean: top, range, parts: Vec::new() };
        }
        let shortfalls: Vec<f64> = values.iter().map(|value| 1.0 - value / top).collect();
        let step = Step::new(rates, &shortfalls, time / STEPS as f64);
        let mut paths = vec![[[0.0; 3]; BINS]; start.len()];
        paths.iter_mut().zip(start).for_each(|(bins, &probability)| bins[0][0] = probability);
        for done in 1..=STEPS {
            paths = step.extend(&paths, done as f64);
        }
        let of_bin =
            |bin: usize| [0, 1, 2].map(|power| paths.iter().map(|bins| bins[bin][power]).sum());
        let merged: Vec<Paths> =
            (0..BINS).map(of_bin).filter(|paths: &Paths| paths[0] > 0.0).collect();
        let [total, shortfall] =
            [0, 1].map(|power| merged.iter().map(|paths| paths[power]).sum::<f64>());
        let parts = merged.iter().map(|&paths| Part::new(paths, total)).collect();
        Self { mean: top * (1.0 - shortfall / total / STEPS as f64), range, parts }
    }

    /// The average that this `share` of the paths falls below.
    pub fn quantile(&self, share: f64) -> f64 {
        let below = |odds: f64| -> f64 {
            let of_part = |part: &Part| {
                part.probability * normal::tail((odds - part.centre) / part.deviation)
            };
            self.parts.iter().map(of_part).sum()
        };
        let odds = zero([-FARTHEST_ODDS, FARTHEST_ODDS], 1e-7, |odds| below(odds) - share);
        let [least, top] = self.range;
        // Nearer to the top than this, the merged paths say nothing.
        if odds < -FARTHEST_ODDS / 2.0 { top } else { (top / (1.0 + odds.exp())).max(least) }
    }
}

impl Part {
    /// Equation 7. It is lognormal near either end, where it has the paths' mean and variance.
    fn new([probability, sum, squares]: Paths, total: f64) -> Self {
        let edge = (-FARTHEST_ODDS).exp();
        let mean = (sum / probability / STEPS as f64).clamp(edge, 1.0 - edge);
        let variance = squares / probability / (STEPS * STEPS) as f64 - mean * mean;
        let spread = (variance.max(0.0) / (mean * (1.0 - mean)).powi(2)).ln_1p();
        Self {
            probability: probability / total,
            centre: (mean / (1.0 - mean)).ln() + spread * (mean - 0.5),
            deviation: spread.sqrt().max(1e-4),
        }
    }
}

/// From each state to each: the probability of one step, and the mean and the variance of its shortfall.
struct Step(Vec<Vec<[f64; 3]>>);

impl Step {
    /// Equation 5: a short step is doubled until it lasts for this `time`.
    fn new(rates: &Matrix, shortfalls: &[f64], time: f64) -> Self {
        let exits = rates.sum_axis(Axis(1));
        let moves = exits.iter().copied().fold(0.0, f64::max) * time;
        let doublings = (moves / FIRST_LEAVING).max(1.0).log2().ceil();
        let share = (-doublings).exp2();
        let moment = |power: i32| {
            Matrix::from_shape_fn(rates.dim(), |(from, to)| {
                let staying = f64::from(from == to) * (1.0 - exits[from] * time * share);
                let shortfall = share * (shortfalls[from] + shortfalls[to]) / 2.0;
                (staying + rates[[from, to]] * time * share) * shortfall.powi(power)
            })
        };
        let [mut ends, mut sums, mut squares] = [0, 1, 2].map(moment);
        for _ in 0..doublings as u32 {
            let with_ends = |moment: &Matrix, more: Matrix| {
                plus_product(plus_product(more, moment, &ends), &ends, moment)
            };
            squares = with_ends(&squares, 2.0 * product(&sums, &sums));
            sums = with_ends(&sums, Matrix::zeros(rates.dim()));
            ends = product(&ends, &ends);
            // Rounding would double with each doubling.
            ends /= &ends.sum_axis(Axis(1)).insert_axis(Axis(1));
        }
        let entry = |at: [usize; 2]| {
            let mean = sums[at] / ends[at].max(f64::MIN_POSITIVE);
            [ends[at], mean, (squares[at] / ends[at].max(f64::MIN_POSITIVE) - mean * mean).max(0.0)]
        };
        let states = 0..shortfalls.len();
        Self(
            states
                .clone()
                .map(|from| states.clone().map(|to| entry([from, to])).collect())
                .collect(),
        )
    }

    /// Equation 6: the `paths` of each state, one step on. They have then taken so many `steps`.
    fn extend(&self, paths: &[[Paths; BINS]], steps: f64) -> Vec<[Paths; BINS]> {
        let mut next = vec![[[0.0; 3]; BINS]; paths.len()];
        for (bins, moves) in paths.iter().zip(&self.0) {
            for &[weight, sum, squares] in bins.iter().filter(|paths| paths[0] > NEGLIGIBLE) {
                let (mean, variance) = (sum / weight, (squares - sum * sum / weight) / weight);
                for (bins, &[probability, step, step_variance]) in next.iter_mut().zip(moves) {
                    let (weight, mean) = (weight * probability, mean + step);
                    if weight > NEGLIGIBLE {
                        let odds = (mean / (steps - mean)).abs().max(LEAST_ODDS);
                        let bin = ((odds.to_bits() - LEAST_ODDS.to_bits()) >> BIN_SHIFT) as usize;
                        let paths = &mut bins[bin.min(BINS - 1)];
                        paths[0] += weight;
                        paths[1] += weight * mean;
                        paths[2] += weight * (variance + step_variance + mean * mean);
                    }
                }
            }
        }
        next
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use ndarray::array;

    /// The chain drops from 1 to 0.1 for good, after an exponential time.
    #[test]
    fn one_drop_has_its_closed_form() {
        for rate in [0.05, 1.0, 20.0] {
            let average =
                Average::new(&[1.0, 0.0], &array![[0.0, rate], [0.0, 0.0]], &[1.0, 0.1], 1.0);
            let mean = 0.1 + 0.9 * -(-rate).exp_m1() / rate;
            approx::assert_relative_eq!(average.mean, mean, max_relative = 2e-3);
            for share in [0.01_f64, 0.2, 0.5] {
                let exact = 0.1 + 0.9 * (-(-share).ln_1p() / rate).min(1.0);
                approx::assert_relative_eq!(average.quantile(share), exact, max_relative = 0.06);
            }
        }
    }

    /// Over many switches the average is normal, with the variance (high − low)² / (4 rate).
    #[test]
    fn a_fast_chain_has_the_central_limit() {
        for rate in [1e3, 1e12] {
            let average =
                Average::new(&[1.0, 0.0], &array![[0.0, rate], [rate, 0.0]], &[3.0, 1.0], 1.0);
            approx::assert_relative_eq!(average.mean, 2.0, max_relative = 3e-4);
            let exact = 2.0 - 2.326_348 * rate.powf(-0.5);
            approx::assert_relative_eq!(average.quantile(0.01), exact, max_relative = 2e-3);
        }
    }

    #[test]
    fn a_frozen_chain_keeps_its_values() {
        let average =
            Average::new(&[0.9, 0.07, 0.03], &Matrix::zeros((3, 3)), &[5.0, 2.0, 0.1], 1.0);
        for (share, value) in [(0.5, 5.0), (0.05, 2.0), (0.01, 0.1)] {
            approx::assert_relative_eq!(average.quantile(share), value, max_relative = 1e-3);
        }
    }
}
