//! The bytes that a full queue gets through a grant, since packets are never split.
//!
//! With V(y) the mean number of packet boundaries from 0 to y, a grant g that opens with a packet of
//! size h draws V(g − h) more. The last does not fit, and opens the next grant.

use crate::packet::SizeMix;

/// More sizes are merged into this many, and larger ones are rounded to this many steps.
const MOST_SIZES: usize = 16;
const MOST_STEPS: f64 = 2048.0;
/// The table covers this many of the largest packet: more where sizes vary little.
const LEAST_PACKETS: f64 = 16.0;
const MOST_PACKETS: f64 = 128.0;

/// Sizes and grants are in bytes.
pub(super) struct Packing {
    /// All sizes are multiples of this.
    step: f64,
    /// In steps, with their shares of the packets.
    sizes: Vec<(usize, f64)>,
    largest: f64,
    /// The mean part of a packet that lies before a random byte: E[P²] / (2 E[P]).
    pub mean_unused: f64,
    /// V(y), for each step. It is empty if every grant is too large to need it.
    boundaries: Vec<f64>,
    /// The grant in steps that was last asked for, with its answer.
    last: (usize, f64),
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
        Self { step, sizes, largest, mean_unused, boundaries, last: (0, 0.0) }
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
        if self.last.0 != steps {
            self.last = (steps, self.step * self.solve(steps));
        }
        self.last.1.min(grant)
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

fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}
