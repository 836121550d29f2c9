//! Splits weighted points on a line into bins that keep most of their variance.

use std::ops::Range;

#[derive(Debug, Clone, Copy)]
pub(super) struct Weighted {
    pub value: f64,
    pub weight: f64,
}

/// The points as one: their mean value, with the sum of their weights.
pub(super) fn merged(points: impl Iterator<Item = Weighted>) -> Weighted {
    let (mut weight, mut sum) = (0.0, 0.0);
    for point in points {
        weight += point.weight;
        sum += point.weight * point.value;
    }
    Weighted { value: sum / weight, weight }
}

/// The best place to cut a bin in two.
#[derive(Debug, Clone, Copy)]
struct Cut {
    /// The variance between the two parts, which the whole bin loses.
    gain: f64,
    /// The points in the lower part.
    lower_len: usize,
}

/// At most `most` runs of `points`, whose values rise. The first cut is at the index `edge`, unless
/// that is an end. The bin that gains most is then cut each time, if it is wider than `narrow`.
pub(super) fn split(
    points: &[Weighted],
    edge: usize,
    most: usize,
    narrow: f64,
) -> Vec<Range<usize>> {
    let with_cut = |bin: Range<usize>| (best_cut(&points[bin.clone()], narrow), bin);
    let sides = [0..edge, edge..points.len()].into_iter().filter(|side| !side.is_empty());
    let mut bins: Vec<_> = sides.map(with_cut).collect();
    while bins.len() < most {
        let cuts = bins.iter().enumerate().filter_map(|(index, (cut, _))| Some((index, (*cut)?)));
        let Some((index, cut)) = cuts.max_by(|(_, a), (_, b)| a.gain.total_cmp(&b.gain)) else {
            break;
        };
        let Range { start, end } = bins[index].1;
        let middle = start + cut.lower_len;
        bins.splice(index..=index, [start..middle, middle..end].map(with_cut));
    }
    bins.into_iter().map(|(_, bin)| bin).collect()
}

/// The points on one side of a cut.
#[derive(Debug, Clone, Copy, Default)]
struct Side {
    weight: f64,
    /// Weight times distance from the bin's first point.
    moment: f64,
}

fn best_cut(points: &[Weighted], narrow: f64) -> Option<Cut> {
    let (first, last) = (points.first()?.value, points.last()?.value);
    if last - first <= narrow {
        return None;
    }
    // Both sides are summed on their own, since a light tail would vanish in a difference.
    let add = |side: &mut Side, point: &Weighted| {
        side.weight += point.weight;
        side.moment += point.weight * (point.value - first);
        Some(*side)
    };
    let uppers: Vec<Side> = points[1..].iter().rev().scan(Side::default(), add).collect();
    let sides = points.iter().scan(Side::default(), add).zip(uppers.into_iter().rev());
    let cuts = sides.zip(1..).map(|((lower, upper), lower_len)| {
        let distance = upper.moment / upper.weight - lower.moment / lower.weight;
        let gain = lower.weight / (lower.weight + upper.weight) * upper.weight * distance.powi(2);
        Cut { gain, lower_len }
    });
    let parts_values = |cut: &Cut| points[cut.lower_len - 1].value < points[cut.lower_len].value;
    cuts.filter(|cut| cut.gain > 0.0 && parts_values(cut)).max_by(|a, b| a.gain.total_cmp(&b.gain))
}
