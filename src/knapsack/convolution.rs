//! Adds one class of finite sources to the weights of the others.

use num_traits::Float;

use super::class::number;
use super::stream::Stream;
use super::wide::Wide;
use crate::Result;
use crate::error::{filled, reserve};

/// With fewer counts, finding the terms that matter costs as much as adding them all.
const MANY_COUNTS: usize = 200;
/// A term is left out if its bound is e to this power below the sum. Even 10^8 of them round away.
const NEGLIGIBLE_BELOW: f64 = 48.0;
/// The sum is expected to be no more than e to this power below the largest bound.
const USUAL_SLACK: f64 = 5.0;

pub(super) fn convolve<F: Float>(weights: &[Wide<F>], stream: &Stream<F>) -> Result<Vec<Wide<F>>> {
    // The weight of each number in service, were the class alone.
    let (mut factors, mut factor) = (Vec::new(), Wide::one());
    let counts = weights.len().div_ceil(stream.size);
    reserve(&mut factors, counts)?;
    while factors.len() < counts && !factor.is_zero() {
        factors.push(factor);
        factor = factor * stream.rate(factors.len() - 1) / Wide::count(factors.len());
    }
    let mut occupied: Vec<usize> = Vec::new();
    reserve(&mut occupied, weights.len())?;
    occupied.extend((0..weights.len()).filter(|&at| !weights[at].is_zero()));

    let mut result = filled(weights.len(), Wide::zero())?;
    if factors.len() >= MANY_COUNTS
        && occupied.len() >= MANY_COUNTS * stream.size
        && is_plain::<F>()
    {
        add_near_peaks(weights, &factors, stream.size, &mut result)?;
        return Ok(result);
    }
    for (&factor, shift) in factors.iter().zip((0..).step_by(stream.size)) {
        for &at in occupied.iter().take_while(|&&at| at + shift < weights.len()) {
            result[at + shift] += weights[at] * factor;
        }
    }
    Ok(result)
}

/// A type with more digits would miss the terms that are left out.
fn is_plain<F: Float>() -> bool {
    number(F::epsilon()).0 >= f64::EPSILON
}

/// The logarithms of the `factors` are concave. With a concave roof over those of the `weights`, each
/// sum's terms have a bound with one peak, and only those near it count.
fn add_near_peaks<F: Float>(
    weights: &[Wide<F>],
    factors: &[Wide<F>],
    size: usize,
    result: &mut [Wide<F>],
) -> Result<()> {
    let ln = |value: &Wide<F>| value.cast::<f64>().ln();
    let mut ln_factors = filled(factors.len(), 0.0)?;
    ln_factors.iter_mut().zip(factors).for_each(|(logarithm, factor)| *logarithm = ln(factor));
    let (mut lane, mut roof) = (Vec::new(), Vec::new());
    for remainder in 0..size {
        // Only occupancies that differ by whole circuits meet in a sum.
        let own = || weights.iter().skip(remainder).step_by(size);
        let Some(first) = own().position(|weight| !weight.is_zero()) else { continue };
        let len = own().rposition(|weight| !weight.is_zero()).unwrap_or(first) + 1 - first;
        reserve(&mut lane, len)?;
        lane.extend(own().skip(first).take(len));
        reserve(&mut roof, len)?;
        roof.extend(lane.iter().map(ln));
        make_concave(&mut roof)?;

        let sums = result.iter_mut().skip(remainder).step_by(size).skip(first);
        for (at, sum) in sums.take(len + factors.len() - 1).enumerate() {
            let counts = (at + 1).saturating_sub(len)..factors.len().min(at + 1);
            let bound = |count: usize| roof[at - count] + ln_factors[count];
            let peak = first_that_is_not(counts.start..counts.end - 1, |n| bound(n + 1) > bound(n));
            let above = |least: f64| {
                let start = first_that_is_not(counts.start..peak, |n| bound(n) < least);
                let end = first_that_is_not(peak..counts.end, |n| bound(n) >= least);
                let earlier = lane[at + 1 - end..=at - start].iter().rev();
                Wide::dot(earlier.copied().zip(factors[start..end].iter().copied()))
            };
            *sum = above(bound(peak) - USUAL_SLACK - NEGLIGIBLE_BELOW);
            if ln(sum) < bound(peak) - USUAL_SLACK {
                *sum = above(ln(sum) - NEGLIGIBLE_BELOW);
            }
        }
    }
    Ok(())
}

/// `holds` must be true up to some place in the `range`, and false from there on.
pub(super) fn first_that_is_not(
    mut range: std::ops::Range<usize>,
    holds: impl Fn(usize) -> bool,
) -> usize {
    while !range.is_empty() {
        let middle = range.start + range.len() / 2;
        range = if holds(middle) { middle + 1..range.end } else { range.start..middle };
    }
    range.start
}

/// Raises `values` to the least concave ones above them. The first and the last must be finite.
pub(super) fn make_concave(values: &mut [f64]) -> Result<()> {
    let slope =
        |values: &[f64], from: usize, to: usize| (values[to] - values[from]) / (to - from) as f64;
    let mut corners: Vec<usize> = Vec::new();
    reserve(&mut corners, values.len())?;
    for at in (0..values.len()).filter(|&at| values[at].is_finite()) {
        while let [.., before, last] = corners[..]
            && slope(values, before, last) <= slope(values, last, at)
        {
            corners.pop();
        }
        corners.push(at);
    }
    for pair in corners.windows(2) {
        let (start, rise) = (values[pair[0]], slope(values, pair[0], pair[1]));
        (pair[0] + 1..pair[1]).for_each(|at| values[at] = start + rise * (at - pair[0]) as f64);
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::knapsack::Class;

    #[test]
    fn the_terms_near_the_peaks_make_the_whole_sums() {
        let ragged = |at: usize| match at % 7 {
            3 => Wide::zero(),
            5 => Wide::new(1e-200),
            _ => Wide::new((-((at as f64 - 900.0) / 40.0).powi(2)).exp() * (1 + at % 5) as f64),
        };
        let weights: Vec<Wide<f64>> = (0..2500).map(ragged).collect();
        for (size, erlangs) in [(1, 700.0), (3, 10.0), (7, 999.9), (2, 1e-9)] {
            let stream = Stream::new(&Class::new(size, erlangs).with_sources(1000));
            let mut factors = vec![Wide::one()];
            (0..1000).for_each(|n| factors.push(factors[n] * stream.rate(n) / Wide::count(n + 1)));
            for (at, found) in convolve(&weights, &stream).unwrap().into_iter().enumerate() {
                let terms = factors.iter().zip(weights[..=at].iter().rev().step_by(size));
                let whole: Wide<f64> = terms.map(|(&factor, &weight)| factor * weight).sum();
                assert!(
                    found == whole || ((found / whole).get() - 1.0).abs() < 1e-13,
                    "{size} {at}"
                );
            }
        }
    }
}
