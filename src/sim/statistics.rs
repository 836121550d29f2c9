//! Confidence intervals from independent parts of a run.

use crate::numerics::roots::{bisect, relative};

/// A simulated figure in SI units, with its uncertainty.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Estimate {
    /// The figure over the whole run.
    pub value: f64,
    /// The half-width of its 95% confidence interval.
    pub ci95: f64,
}

/// Parts of a run that are taken to be independent.
pub(crate) struct Parts<T> {
    pub parts: Vec<T>,
    student: f64,
}

impl<T> Parts<T> {
    /// There must be at least two.
    pub fn new(parts: Vec<T>) -> Self {
        Self { student: student_95(parts.len() - 1), parts }
    }

    /// `figure` of the sums of `terms`, with the jackknife's interval. It is `None` if not finite.
    pub fn estimate<const N: usize>(
        &self,
        terms: impl Fn(&T) -> [f64; N],
        figure: impl Fn([f64; N]) -> f64,
    ) -> Option<Estimate> {
        let terms: Vec<[f64; N]> = self.parts.iter().map(terms).collect();
        let sums: [f64; N] = std::array::from_fn(|at| terms.iter().map(|terms| terms[at]).sum());
        let value = Some(figure(sums)).filter(|value| value.is_finite())?;
        let shifts = terms
            .iter()
            .map(|terms| figure(std::array::from_fn(|at| sums[at] - terms[at])) - value);
        let count = terms.len() as f64;
        let mean = shifts.clone().sum::<f64>() / count;
        let variance =
            shifts.map(|shift| (shift - mean).powi(2)).sum::<f64>() * (count - 1.0) / count;
        // If one part has all the data, nothing tells how far off the figure is.
        let ci95 = if variance.is_finite() { self.student * variance.sqrt() } else { value.abs() };
        Some(Estimate { value, ci95 })
    }

    pub fn ratio(&self, terms: impl Fn(&T) -> [f64; 2]) -> Option<Estimate> {
        self.estimate(terms, |[top, bottom]| top / bottom)
    }

    /// The share of trials that are hits. Few hits give parts that agree by luck, so the interval is
    /// never less than that of independent trials; for no hits that is 3 over the trials.
    pub fn share(&self, counts: impl Fn(&T) -> [u64; 2]) -> Option<Estimate> {
        let trials = self.parts.iter().map(|part| counts(part)[1] as f64).sum();
        self.share_of(trials, |part| counts(part).map(|count| count as f64))
    }

    /// The same for weighted counts, which are worth so many `trials` in all.
    pub fn share_of(&self, trials: f64, counts: impl Fn(&T) -> [f64; 2]) -> Option<Estimate> {
        let Estimate { value, ci95 } = self.ratio(counts)?;
        let rare = trials * value.min(1.0 - value);
        let least = if rare < 30.0 { (3.0 + 1.96 * rare.sqrt()) / trials } else { 0.0 };
        Some(Estimate { value, ci95: ci95.max(least).min(1.0) })
    }
}

/// The t that Student's distribution stays within ±, 95% of the time.
fn student_95(degrees: usize) -> f64 {
    // The finite series in the angle atan(t / √ν): Abramowitz and Stegun 26.7.3 and 26.7.4.
    let degrees = degrees.min(400);
    let within = |angle: f64| {
        let (sin, cos) = angle.sin_cos();
        let odd = degrees % 2 == 1;
        let (mut term, mut sum) = (if odd { cos } else { 1.0 }, 0.0);
        for power in (degrees % 2..degrees - 1).step_by(2) {
            sum += term;
            term *= cos * cos * (power + 1) as f64 / (power + 2) as f64;
        }
        if odd { (angle + sin * sum) / std::f64::consts::FRAC_PI_2 } else { sin * sum }
    };
    let angles = [0.0, std::f64::consts::FRAC_PI_2];
    let [_, high] = bisect(angles, relative(1e-12), |angle| within(angle) < 0.95);
    (degrees as f64).sqrt() * high.tan()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn student_matches_its_tables() {
        for (degrees, t) in
            [(1, 12.7062), (2, 4.30265), (3, 3.18245), (9, 2.26216), (30, 2.04227), (100, 1.98397)]
        {
            approx::assert_relative_eq!(student_95(degrees), t, max_relative = 3e-6);
        }
    }

    #[test]
    fn a_mean_gets_the_textbook_interval() {
        let estimate = Parts::new(vec![1.0, 2.0, 6.0]).ratio(|&x| [x, 1.0]).unwrap();
        assert_eq!(estimate.value, 3.0);
        approx::assert_relative_eq!(
            estimate.ci95,
            4.30265 * (7.0_f64 / 3.0).sqrt(),
            max_relative = 3e-6
        );
    }
}
