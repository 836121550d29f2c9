//! The bytes that a full queue gets through a grant, since packets are never split.
//!
//! With V(y) the mean number of packet boundaries from 0 to y, a grant g that opens with a packet of
//! size h draws V(g − h) more. The last does not fit, and opens the next grant.

use crate::packet::SizeMix;
use crate::units::check::gcd;

/// More sizes are merged into this many, and larger ones are rounded to this many steps.
const MOST_SIZES: usize = 16;
const MOST_STEPS: f64 = 2048.0;
/// The table covers this many of the largest packet: more where sizes vary little.
const LEAST_PACKETS: f64 = 16.0;
const MOST_PACKETS: f64 = 128.0;
const POINTS_A_PACKET: usize = 64;

/// Sizes and grants are in bytes.
pub(super) struct Packing {
    /// All sizes are multiples of this.
    step: f64,
    /// In steps, with their shares of the packets.
    sizes: Vec<(usize, f64)>,
    largest: f64,
    /// The mean part of a packet that lies before a random byte: E[P²] / (2 E[P]).
    mean_unused: f64,
    /// V(y), for each step. It is empty if every grant is too large to need it.
    boundaries: Vec<f64>,
    /// What each grant in steps carries, once it has been asked for.
    solved: Vec<Option<f64>>,
}

impl Packing {
    /// No grant is below `least` or above `most`.
    pub fn new(mix: &SizeMix, least: f64, most: f64) -> Self {
        let (mean, variance) = (mix.mean().as_bytes(), mix.std().as_bytes().powi(2));
        let given = mix.whole_bytes();
        let largest = given.iter().map(|&(size, _)| size).fold(0.0, f64::max);
        let common = given.iter().fold(0, |common, &(size, _)| gcd(common, size as u64)) as f64;
        let step = common.max((largest / MOST_STEPS).ceil());
        let in_steps = |(size, share): (f64, f64)| ((size / step).round().max(1.0) as usize, share);
        let sizes: Vec<_> = merged(given, mean).into_iter().map(in_steps).collect();

        let reach = largest * (mean * mean / variance).clamp(LEAST_PACKETS, MOST_PACKETS);
        let len = if least < reach { (reach.min(most) / step) as usize + 2 } else { 0 };
        let mut boundaries: Vec<f64> = Vec::with_capacity(len);
        for at in 0..len {
            let fitting = sizes.iter().filter(|&&(size, _)| size <= at);
            boundaries.push(1.0 + fitting.map(|&(size, p)| p * boundaries[at - size]).sum::<f64>());
        }
        let mean_unused = (mean + variance / mean) / 2.0;
        Self { step, sizes, largest, mean_unused, boundaries, solved: vec![None; len] }
    }

    /// The long-run bytes for each grant of this size.
    pub fn carried(&mut self, grant: f64) -> f64 {
        if grant < self.largest {
            return 0.0;
        }
        let steps = (grant / self.step) as usize;
        if steps >= self.boundaries.len() {
            return ((grant / self.step).floor() + 0.5) * self.step - self.mean_unused;
        }
        let carried = self.solved[steps].unwrap_or_else(|| self.step * self.solve(steps));
        self.solved[steps] = Some(carried);
        carried.min(grant)
    }

    /// The same for a grant that varies with this deviation, and is never below `least`.
    pub fn carried_about(&mut self, grant: f64, deviation: f64, least: f64) -> f64 {
        // Gauss and Hermite's three points.
        let apart = (3_f64.sqrt() * deviation).min(grant - least).max(0.0);
        let middle = self.carried(grant);
        middle + (self.carried(grant - apart) + self.carried(grant + apart) - 2.0 * middle) / 6.0
    }

    fn solve(&self, grant: usize) -> f64 {
        let sizes = &self.sizes;
        let mean: f64 = sizes.iter().map(|&(size, share)| size as f64 * share).sum();
        let room = |head: usize| grant.saturating_sub(sizes[head].0);
        let follows = |head: usize, (size, share): (usize, f64)| {
            let before = room(head).checked_sub(size).map_or(0.0, |at| self.boundaries[at]);
            share * (self.boundaries[room(head)] - before)
        };
        let mut heads = [0.0; MOST_SIZES];
        heads.iter_mut().zip(sizes).for_each(|(head, &(size, p))| *head = size as f64 * p / mean);
        // Every size can follow every other, so a few rounds forget the first guess.
        for _ in 0..4 {
            let next = |&size| (0..sizes.len()).map(|head| heads[head] * follows(head, size)).sum();
            heads = std::array::from_fn(|at| sizes.get(at).map_or(0.0, next));
        }
        mean * (0..sizes.len()).map(|head| heads[head] * self.boundaries[room(head)]).sum::<f64>()
    }
}

/// The unused end of a full grant, by its size. Amounts are on any one scale.
#[derive(Debug, Clone)]
pub(super) struct Ends {
    /// From a grant of 0, at equal steps. It is empty if no grant is that small.
    table: Vec<f64>,
    step: f64,
    /// Where the grant ends at a random byte, and where it suits the sizes best.
    pub mean: f64,
    pub least: f64,
}

impl Ends {
    /// A byte counts as `scale`.
    pub fn new(packing: &mut Packing, scale: f64) -> Self {
        let step = packing.largest / POINTS_A_PACKET as f64;
        let reach = (packing.boundaries.len() as f64 * packing.step / step) as usize;
        let unused = |at: usize| scale * (at as f64 * step - packing.carried(at as f64 * step));
        let table: Vec<f64> = (0..reach.min(8 * POINTS_A_PACKET)).map(unused).collect();
        let mean = scale * packing.mean_unused;
        let least = table
            .iter()
            .skip(POINTS_A_PACKET)
            .copied()
            .fold(mean - scale * packing.step / 2.0, f64::min);
        Self { table, step: scale * step, mean, least: least.max(0.0) }
    }

    pub fn at(&self, grant: f64) -> f64 {
        let at = (grant / self.step) as usize;
        // What is carried rises in jumps, so it is held from the point below.
        self.table.get(at).map_or(self.mean, |unused| unused + grant - at as f64 * self.step)
    }
}

/// At most [`MOST_SIZES`] sizes with the same mean. Each has about an equal part of the bytes.
fn merged(mut sizes: Vec<(f64, f64)>, mean: f64) -> Vec<(f64, f64)> {
    if sizes.len() <= MOST_SIZES {
        return sizes;
    }
    sizes.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut parts, mut before) = ([(0.0, 0.0); MOST_SIZES], 0.0);
    for (size, share) in sizes {
        let part = &mut parts[((before / mean * MOST_SIZES as f64) as usize).min(MOST_SIZES - 1)];
        *part = (part.0 + size * share, part.1 + share);
        before += size * share;
    }
    parts.into_iter().filter(|part| part.1 > 0.0).map(|(bytes, p)| (bytes / p, p)).collect()
}
