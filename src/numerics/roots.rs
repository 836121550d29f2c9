//! Bracketing, for every search that looks for the place where an answer changes.

use std::convert::Infallible;

const MOST_STEPS: usize = 200;

/// Narrows a bracket from a value at which a test `holds` to one at which it does not, in either
/// order. `between` gives the next value to try, or `None` once the two are near enough.
pub fn try_bisect<T: Copy, E>(
    [mut inside, mut outside]: [T; 2],
    between: impl Fn(T, T) -> Option<T>,
    mut holds: impl FnMut(T) -> Result<bool, E>,
) -> Result<[T; 2], E> {
    while let Some(middle) = between(inside, outside) {
        *(if holds(middle)? { &mut inside } else { &mut outside }) = middle;
    }
    Ok([inside, outside])
}

/// The same for a test that cannot fail.
pub fn bisect<T: Copy>(
    bracket: [T; 2],
    between: impl Fn(T, T) -> Option<T>,
    mut holds: impl FnMut(T) -> bool,
) -> [T; 2] {
    let Ok(narrowed) = try_bisect(bracket, between, |at| Ok::<_, Infallible>(holds(at)));
    narrowed
}

/// Where a continuous function that falls over a bracket passes 0, to a share of the bracket's
/// length. Without a root it gives the end that is nearest to one.
pub fn zero([low, high]: [f64; 2], share: f64, mut function: impl FnMut(f64) -> f64) -> f64 {
    let at_high = function(high);
    if at_high >= 0.0 {
        return high;
    }
    let at_low = function(low);
    if at_low <= 0.0 {
        return low;
    }
    // False position. The Illinois rule halves the value of an end that stays, so that both close in.
    let (mut kept, mut last) = ((low, at_low), (high, at_high));
    for _ in 0..MOST_STEPS {
        let middle = last.0 + (kept.0 - last.0) * (last.1 / (last.1 - kept.1));
        if middle.is_nan() || (kept.0 - last.0).abs() <= share * (high - low) {
            break;
        }
        let next = (middle, function(middle));
        if next.1.abs() <= share * at_low.min(-at_high) {
            return middle;
        }
        kept = if (next.1 > 0.0) == (last.1 > 0.0) { (kept.0, kept.1 / 2.0) } else { last };
        last = next;
    }
    last.0
}

/// Down to neighbouring whole numbers.
pub fn whole(one: u64, other: u64) -> Option<u64> {
    (one.abs_diff(other) > 1).then(|| one.midpoint(other))
}

/// Down to this share of the lesser end.
pub fn relative(share: f64) -> impl Fn(f64, f64) -> Option<f64> {
    move |one, other| {
        let is_wide = (one - other).abs() > share * one.min(other) + f64::MIN_POSITIVE;
        Some(one.midpoint(other)).filter(|&middle| is_wide && middle != one && middle != other)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bracket_closes_on_the_root_from_either_side() {
        assert_eq!(bisect([0, u64::MAX], whole, |n| n.saturating_mul(n) <= 99), [9, 10]);
        assert_eq!(bisect([100, 0], whole, |n| n * n > 99), [10, 9]);
        let [below, above] = bisect([0.0, 2.0], relative(1e-12), |x| x * x < 2.0);
        assert!(below < 2_f64.sqrt() && 2_f64.sqrt() <= above && above - below < 2e-12);
        assert_eq!(try_bisect([0, 9], whole, Err), Err(4));
        assert!((zero([0.0, 40.0], 1e-12, |x| 2.0 - x.exp()) - 2_f64.ln()).abs() < 1e-10);
        assert_eq!([3.0, -3.0].map(|root| zero([0.0, 1.0], 1e-9, |x| root - x)), [1.0, 0.0]);
    }
}
