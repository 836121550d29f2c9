//! A large Markov chain as a small one: equation 8 of `docs/subscriber-model.md`.

use crate::numerics::markov::Matrix;

/// A lump whose points differ by less than this share of the whole spread is not split.
const NEGLIGIBLE_SPREAD: f64 = 1e-14;
/// Every two lumps keep this share of their flow, so that none is cut off.
const LEAST_KEPT_FLOW: f64 = 0.02;

/// A state of the large chain.
#[derive(Debug, Clone, Copy)]
pub(super) struct Point {
    /// How much it matters that its lump is like it.
    pub importance: f64,
    pub place: [f64; 2],
    /// Points on different sides never share a lump.
    pub side: u8,
}

/// Some points, with their centre and the weighted squares about it.
struct Cluster {
    members: Vec<usize>,
    centre: [f64; 2],
    squares: [f64; 2],
}

impl Cluster {
    fn new(points: &[Point], members: Vec<usize>) -> Self {
        let sum = |term: &dyn Fn(&Point) -> f64| -> f64 {
            members.iter().map(|&at| points[at].importance * term(&points[at])).sum()
        };
        let total = sum(&|_| 1.0);
        let centre = [0, 1].map(|axis| sum(&|point| point.place[axis]) / total);
        let squares = [0, 1].map(|axis| sum(&|point| (point.place[axis] - centre[axis]).powi(2)));
        Self { members, centre, squares }
    }
}

/// What each axis is multiplied by, so that both spread alike.
fn scales(points: &[Point]) -> [f64; 2] {
    let all = Cluster::new(points, (0..points.len()).collect());
    all.squares.map(|squares| if squares > 0.0 { squares.sqrt().recip() } else { 0.0 })
}

/// Each point's lump, and the number of lumps. The lump that spreads most is halved until there are
/// `most`. Every importance must be above 0.
pub(super) fn partition(points: &[Point], most: usize) -> (Vec<usize>, usize) {
    let scales = scales(points);
    let on_side = |side: u8| (0..points.len()).filter(|&at| points[at].side == side).collect();
    let sides = 0..=points.iter().map(|point| point.side).max().unwrap_or(0);
    let filled = sides.map(on_side).filter(|members: &Vec<usize>| !members.is_empty());
    let mut all: Vec<Cluster> = filled.map(|members| Cluster::new(points, members)).collect();
    while all.len() < most {
        let spread = |&(at, axis): &(usize, usize)| all[at].squares[axis] * scales[axis].powi(2);
        let choices = (0..all.len()).flat_map(|at| [(at, 0), (at, 1)]);
        let widest = choices.max_by(|a, b| spread(a).total_cmp(&spread(b)));
        let Some((at, axis)) = widest.filter(|choice| spread(choice) > NEGLIGIBLE_SPREAD) else {
            break;
        };
        let (low, high): (Vec<usize>, Vec<usize>) = all[at]
            .members
            .iter()
            .partition(|&&one| points[one].place[axis] < all[at].centre[axis]);
        if low.is_empty() || high.is_empty() {
            all[at].squares[axis] = 0.0;
        } else {
            all[at] = Cluster::new(points, low);
            all.push(Cluster::new(points, high));
        }
    }
    let mut lump_of = vec![0; points.len()];
    for (lump, cluster) in all.iter().enumerate() {
        cluster.members.iter().for_each(|&at| lump_of[at] = lump);
    }
    (lump_of, all.len())
}

/// A chain's states in lumps.
pub(super) struct Lumps {
    pub lump_of: Vec<usize>,
    /// Each lump's share of the time.
    pub shares: Vec<f64>,
    pub rates: Matrix,
}

/// A change of state, with the share of the time in which it is possible times its rate.
#[derive(Debug, Clone, Copy)]
pub(super) struct Flow {
    pub from: usize,
    pub to: usize,
    pub size: f64,
}

impl Lumps {
    /// The states have these `shares` of the time, which are above 0. If there are at most `most`,
    /// each is a lump.
    pub fn new(points: &[Point], shares: &[f64], flows: &[Flow], most: usize) -> Self {
        let (lump_of, count) = match points.len() {
            few if few <= most => ((0..few).collect(), few),
            _ => partition(points, most),
        };
        let mut lumps =
            Self { lump_of, shares: vec![0.0; count], rates: Matrix::zeros((count, count)) };
        lumps.shares = lumps.sums(|at| shares[at]);

        let scales = scales(points);
        let place = |at: usize, axis: usize| points[at].place[axis] * scales[axis];
        let centres = [0, 1].map(|axis| lumps.means(shares, |at| place(at, axis)));
        let apart =
            |from: usize, to: usize| [0, 1].map(|axis| centres[axis][to] - centres[axis][from]);
        // The flows, and the same times how far they go towards the other lump's centre.
        let (mut sizes, mut progress) = (lumps.rates.clone(), lumps.rates.clone());
        for &Flow { from, to, size } in flows {
            let pair = [lumps.lump_of[from], lumps.lump_of[to]];
            let way = apart(pair[0], pair[1]);
            let along = |axis: usize| way[axis] * (place(to, axis) - place(from, axis));
            sizes[pair] += size;
            progress[pair] += size * (along(0) + along(1));
        }
        lumps.rates = Matrix::from_shape_fn((count, count), |(from, to)| {
            let (there, back) = (sizes[[from, to]], sizes[[to, from]]);
            if from == to || there == 0.0 {
                return 0.0;
            }
            // A step between lumps is longer than the change that makes it, so it must be rarer.
            let length: f64 = apart(from, to).iter().map(|way| way * way).sum();
            let rarer = (progress[[from, to]] + progress[[to, from]]) / ((there + back) * length);
            let kept = if rarer < 1.0 { rarer.max(LEAST_KEPT_FLOW) } else { 1.0 };
            (there - (1.0 - kept) * there.min(back)) / lumps.shares[from]
        });
        lumps
    }

    pub fn len(&self) -> usize {
        self.shares.len()
    }

    /// Each lump's sum of a `value` of its states.
    pub fn sums(&self, value: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut sums = vec![0.0; self.len()];
        self.lump_of.iter().enumerate().for_each(|(at, &lump)| sums[lump] += value(at));
        sums
    }

    /// Its mean by these `weights`.
    pub fn means(&self, weights: &[f64], value: impl Fn(usize) -> f64) -> Vec<f64> {
        let (sums, totals) = (self.sums(|at| weights[at] * value(at)), self.sums(|at| weights[at]));
        sums.iter().zip(totals).map(|(sum, total)| sum / total).collect()
    }
}
