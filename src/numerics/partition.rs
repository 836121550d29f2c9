//! Divides weighted points into a few clusters, each of which is as compact as a greedy cut can make it.

/// A point with `D` coordinates.
#[derive(Debug, Clone, Copy)]
pub struct Point<const D: usize> {
    /// How much it matters that its cluster is like it. It is above 0.
    pub weight: f64,
    pub place: [f64; D],
    /// Points with different labels never share a cluster.
    pub label: usize,
}

struct Cluster {
    members: Vec<usize>,
    /// The coordinate in which it spreads most, its mean there, and its weighted squares about that.
    widest: usize,
    centre: f64,
    squares: f64,
}

/// The weighted mean of a coordinate of some points, and their weighted squares about it.
pub fn spread<'a, const D: usize>(
    points: impl Iterator<Item = &'a Point<D>> + Clone,
    coordinate: usize,
) -> (f64, f64) {
    let sum = |term: &dyn Fn(f64) -> f64| -> f64 {
        points.clone().map(|point| point.weight * term(point.place[coordinate])).sum()
    };
    let mean = sum(&|value| value) / sum(&|_| 1.0);
    (mean, sum(&|value| (value - mean).powi(2)))
}

impl Cluster {
    fn new<const D: usize>(points: &[Point<D>], members: Vec<usize>) -> Self {
        let spreads = (0..D).map(|at| (at, spread(members.iter().map(|&one| &points[one]), at)));
        let (widest, (centre, squares)) =
            spreads.max_by(|(_, a), (_, b)| a.1.total_cmp(&b.1)).unwrap_or_default();
        Self { members, widest, centre, squares }
    }
}

/// Each cluster's points. The one that spreads most is cut at its centre, until there are `most` or
/// none has weighted squares above `negligible`. Each label has a cluster, even beyond `most`.
pub fn partition<const D: usize>(
    points: &[Point<D>],
    most: usize,
    negligible: f64,
) -> Vec<Vec<usize>> {
    let mut order: Vec<usize> = (0..points.len()).collect();
    order.sort_by_key(|&at| points[at].label);
    let labelled = order.chunk_by(|&a, &b| points[a].label == points[b].label);
    let mut all: Vec<Cluster> = labelled.map(|run| Cluster::new(points, run.to_vec())).collect();
    while all.len() < most {
        let widest = all.iter_mut().max_by(|a, b| a.squares.total_cmp(&b.squares));
        let Some(cluster) = widest.filter(|cluster| cluster.squares > negligible) else { break };
        let is_low = |&&at: &&usize| points[at].place[cluster.widest] < cluster.centre;
        let (low, high): (Vec<usize>, Vec<usize>) = cluster.members.iter().partition(is_low);
        if low.is_empty() || high.is_empty() {
            cluster.squares = 0.0;
        } else {
            *cluster = Cluster::new(points, low);
            all.push(Cluster::new(points, high));
        }
    }
    all.into_iter().map(|cluster| cluster.members).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_widest_gaps_are_cut_first_and_labels_stay_apart() {
        let point = |(x, y, label)| Point { weight: 1.0, place: [x, y], label };
        let points = [(0.0, 0.0, 0), (0.1, 9.0, 0), (1.0, 0.0, 0), (0.1, 9.0, 0), (0.0, 0.0, 1)];
        let sorted = |most: usize, negligible: f64| {
            let mut all = partition(&points.map(point), most, negligible);
            all.sort();
            all
        };
        assert_eq!(sorted(1, 0.0), [vec![0, 1, 2, 3], vec![4]]);
        assert_eq!(sorted(9, 0.6), [vec![0, 2], vec![1, 3], vec![4]]);
        assert_eq!(sorted(9, 1e-20), [vec![0], vec![1, 3], vec![2], vec![4]]);
    }
}
