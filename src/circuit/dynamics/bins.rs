//! Splits weighted points on a line into bins that keep most of their variance.

use std::ops::Range;

/// At most `most` runs of `points`, which are positions in rising order with their weights. A run
/// no wider than `narrow` stays whole.
pub(super) fn split(points: &[(f64, f64)], most: usize, narrow: f64) -> Vec<Range<usize>> {
    let with_cut = |run: Range<usize>| (best_cut(&points[run.clone()], narrow), run);
    let mut runs = vec![with_cut(0..points.len())];
    while runs.len() < most {
        let cuts = runs.iter().enumerate().filter_map(|(index, (cut, _))| Some((index, (*cut)?)));
        let Some((index, (_, at))) = cuts.max_by(|(_, a), (_, b)| a.0.total_cmp(&b.0)) else {
            break;
        };
        let Range { start, end } = runs[index].1;
        runs.splice(index..=index, [start..start + at, start + at..end].map(with_cut));
    }
    runs.into_iter().map(|(_, run)| run).collect()
}

/// The variance that the best cut would gain, and the number of points before it.
fn best_cut(points: &[(f64, f64)], narrow: f64) -> Option<(f64, usize)> {
    let (first, last) = (points.first()?.0, points.last()?.0);
    if last - first <= narrow {
        return None;
    }
    // Both sides are summed on their own, since a light tail would vanish in a difference.
    let add = |sum: &mut (f64, f64), &(position, weight): &(f64, f64)| {
        *sum = (sum.0 + weight, sum.1 + weight * (position - first));
        Some(*sum)
    };
    let uppers: Vec<(f64, f64)> = points[1..].iter().rev().scan((0.0, 0.0), add).collect();
    let sides = points.iter().scan((0.0, 0.0), add).zip(uppers.into_iter().rev());
    let gains = sides.map(|((lower, below), (upper, above))| {
        lower / (lower + upper) * upper * (above / upper - below / lower).powi(2)
    });
    let cuts = gains.zip(1..).filter(|&(gain, at)| gain > 0.0 && points[at - 1].0 < points[at].0);
    cuts.max_by(|a, b| a.0.total_cmp(&b.0))
}

/// The sum of the weights, and the mean of the values under them.
pub(super) fn mean<const N: usize>(all: impl Iterator<Item = (f64, [f64; N])>) -> (f64, [f64; N]) {
    let (total, sums) = all.fold((0.0, [0.0; N]), |(total, sums), (weight, values)| {
        (total + weight, std::array::from_fn(|at| sums[at] + weight * values[at]))
    });
    (total, sums.map(|sum| sum / total))
}
