//! Sets of values, as closed intervals in rising order.

pub(super) type Intervals = Vec<[f64; 2]>;

pub(super) fn intersection(first: &[[f64; 2]], second: &[[f64; 2]]) -> Intervals {
    let (mut shared, mut first, mut second) = (Vec::new(), first, second);
    while let (Some(a), Some(b)) = (first.first(), second.first()) {
        let (low, high) = (a[0].max(b[0]), a[1].min(b[1]));
        shared.extend((low <= high).then_some([low, high]));
        if a[1] < b[1] { first = &first[1..] } else { second = &second[1..] }
    }
    shared
}

/// What all of `sets` hold of `range`.
pub(super) fn common<'a>(range: [f64; 2], sets: impl Iterator<Item = &'a Intervals>) -> Intervals {
    sets.fold(vec![range], |shared, set| intersection(&shared, set))
}

/// Among `sets` that share no value: those that are empty, or else some that share none, and would
/// without any one of them.
pub(super) fn conflict(range: [f64; 2], sets: &[Intervals]) -> Vec<usize> {
    let empty: Vec<usize> = (0..sets.len()).filter(|&at| sets[at].is_empty()).collect();
    if !empty.is_empty() {
        return empty;
    }
    let mut needed: Vec<usize> = (0..sets.len()).collect();
    // The easiest go first, so that the ones named are those that must give most.
    let width = |at: usize| sets[at].iter().map(|[low, high]| high - low).sum::<f64>();
    let mut order = needed.clone();
    order.sort_by(|&a, &b| width(b).total_cmp(&width(a)));
    for spare in order {
        let others = needed.iter().filter(|&&at| at != spare).map(|&at| &sets[at]);
        if common(range, others).is_empty() {
            needed.retain(|&at| at != spare);
        }
    }
    needed
}
