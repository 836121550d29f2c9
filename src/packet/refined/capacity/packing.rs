//! The bytes that a full queue gets through a grant, if packets are not split: equations 11 and 12.

use std::f64::consts::TAU;

use crate::packet::SizeMix;
use crate::units::check::gcd;

/// More sizes are merged into this many, since each grant costs their square.
const MOST_PACKING_SIZES: usize = 16;
/// The largest packet is this many steps at most, so that Ethernet's frames are exact to the byte.
const MOST_PACKING_STEPS: f64 = 2048.0;
/// Grants are tabulated up to so many of the largest packet: the more, the less sizes vary.
const TABULATED_PACKETS: [f64; 2] = [16.0, 128.0];
/// The iterations for the head packet's distribution. Every size can follow every other, so few are needed.
const HEAD_PACKET_ROUNDS: usize = 4;

/// Sizes and grants are in bytes.
pub(crate) struct Packing {
    /// A grant is then filled to its last byte, as if each packet were one.
    is_split: bool,
    /// All sizes are multiples of this.
    pub step: f64,
    sizes: Vec<Size>,
    largest: f64,
    /// The mean part of a packet that lies before a random byte: E[P²] / (2 E[P]).
    mean_unused: f64,
    /// V(G), for each step. It is empty if every grant is too large to need it.
    packet_starts: Vec<f64>,
    /// g(G) for each grant in steps, once it has been asked for.
    solved: Vec<Option<f64>>,
}

#[derive(Debug, Clone, Copy)]
struct Size {
    steps: usize,
    /// Of the packets.
    probability: f64,
}

/// The bytes through a grant that varies.
pub(crate) struct Carried {
    pub mean: f64,
    /// How far the smaller grants fall below the mean because a packet no longer fits.
    pub hidden_step: f64,
}

impl Packing {
    pub fn of_split_packets() -> Self {
        let (sizes, packet_starts, solved) = Default::default();
        Self {
            is_split: true,
            step: 1.0,
            sizes,
            largest: 1.0,
            mean_unused: 0.0,
            packet_starts,
            solved,
        }
    }

    /// No grant is below `least` or above `most`.
    pub fn new(mix: &SizeMix, least: f64, most: f64) -> Self {
        let (mean, variance) = (mix.mean().as_bytes(), mix.std().as_bytes().powi(2));
        let given = mix.whole_bytes();
        let largest = given.iter().map(|&(bytes, _)| bytes).fold(0.0, f64::max);
        let common = given.iter().fold(0, |common, &(bytes, _)| gcd(common, bytes as u64)) as f64;
        let step = common.max((largest / MOST_PACKING_STEPS).ceil());
        let in_steps = |(bytes, probability): (f64, f64)| Size {
            steps: (bytes / step).round().max(1.0) as usize,
            probability,
        };
        let sizes: Vec<Size> = fewer_sizes(given, mean).into_iter().map(in_steps).collect();

        // It takes about mean² / variance packets until the ends of packets fall anywhere alike.
        let packets = (mean * mean / variance).max(packets_to_blur(&sizes) * mean / largest);
        let reach = largest * packets.clamp(TABULATED_PACKETS[0], TABULATED_PACKETS[1]);
        let len = if least < reach { (reach.min(most) / step) as usize + 2 } else { 0 };
        // Equation 11.
        let mut starts: Vec<f64> = Vec::with_capacity(len);
        for at in 0..len {
            let fitting = sizes.iter().filter(|size| size.steps <= at);
            starts.push(
                1.0 + fitting.map(|size| size.probability * starts[at - size.steps]).sum::<f64>(),
            );
        }
        let mean_unused = (mean + variance / mean) / 2.0;
        Self {
            is_split: false,
            step,
            sizes,
            largest,
            mean_unused,
            packet_starts: starts,
            solved: vec![None; len],
        }
    }

    /// g(G): the long-run bytes for each grant of this size.
    pub fn carried(&mut self, grant: f64) -> f64 {
        if self.is_split {
            return grant;
        }
        if grant < self.largest {
            return 0.0;
        }
        let steps = (grant / self.step) as usize;
        if steps >= self.packet_starts.len() {
            // Packets end only on whole steps, which leaves half a step less unused.
            return ((grant / self.step).floor() + 0.5) * self.step - self.mean_unused;
        }
        let carried = self.solved[steps].unwrap_or_else(|| self.step * self.solve(steps));
        self.solved[steps] = Some(carried);
        carried.min(grant)
    }

    /// The same for a grant that varies with this `deviation`, and is never below `least`.
    pub fn carried_about(&mut self, grant: f64, deviation: f64, least: f64) -> Carried {
        // Gauss and Hermite's three points.
        let apart = (3_f64.sqrt() * deviation).min(grant - least).max(0.0);
        let [low, middle, high] = [grant - apart, grant, grant + apart].map(|at| self.carried(at));
        let mean = middle + (low + high - 2.0 * middle) / 6.0;
        Carried { mean, hidden_step: (mean - low - apart).max(0.0) }
    }

    /// Equation 12, in steps. A grant opens with the packet that did not fit in the last: its head.
    fn solve(&self, grant: usize) -> f64 {
        let (sizes, starts) = (&self.sizes, &self.packet_starts);
        let mean: f64 = sizes.iter().map(|size| size.steps as f64 * size.probability).sum();
        let left_after = |head: usize| grant.saturating_sub(sizes[head].steps);
        // The probability that a packet of this size starts so late that it does not fit.
        let becomes_head = |head: usize, size: &Size| {
            let in_time = left_after(head).checked_sub(size.steps).map_or(0.0, |at| starts[at]);
            size.probability * (starts[left_after(head)] - in_time)
        };
        // In a large grant, a size is the head as often as it holds a given byte.
        let mut heads = [0.0; MOST_PACKING_SIZES];
        for (probability, size) in heads.iter_mut().zip(sizes) {
            *probability = size.steps as f64 * size.probability / mean;
        }
        let all_heads = || 0..sizes.len();
        for _ in 0..HEAD_PACKET_ROUNDS {
            let next = |size| all_heads().map(|head| heads[head] * becomes_head(head, size)).sum();
            heads = std::array::from_fn(|at| sizes.get(at).map_or(0.0, next));
        }
        mean * all_heads().map(|head| heads[head] * starts[left_after(head)]).sum::<f64>()
    }
}

/// Where the other packets are tiny, the ends keep to multiples of the largest for long. This is the
/// number of packets in which that pattern fades to a twentieth.
fn packets_to_blur(sizes: &[Size]) -> f64 {
    let largest = sizes.iter().map(|size| size.steps).max().unwrap_or(1) as f64;
    let mean = |wave: fn(f64) -> f64| -> f64 {
        sizes.iter().map(|size| size.probability * wave(TAU * size.steps as f64 / largest)).sum()
    };
    3.0 / (1.0 - mean(f64::cos).hypot(mean(f64::sin))).max(0.0)
}

/// At most [`MOST_PACKING_SIZES`] sizes with their shares, and the same `mean`. Each stands for about
/// an equal part of the bytes.
fn fewer_sizes(mut sizes: Vec<(f64, f64)>, mean: f64) -> Vec<(f64, f64)> {
    if sizes.len() <= MOST_PACKING_SIZES {
        return sizes;
    }
    sizes.sort_by(|(a, _), (b, _)| a.total_cmp(b));
    let (mut bytes, mut shares) = ([0.0; MOST_PACKING_SIZES], [0.0; MOST_PACKING_SIZES]);
    let mut bytes_before = 0.0;
    for (size, share) in sizes {
        let part = (bytes_before / mean * MOST_PACKING_SIZES as f64) as usize;
        bytes[part.min(MOST_PACKING_SIZES - 1)] += size * share;
        shares[part.min(MOST_PACKING_SIZES - 1)] += share;
        bytes_before += size * share;
    }
    let parts = bytes.into_iter().zip(shares).filter(|&(_, share)| share > 0.0);
    parts.map(|(bytes, share)| (bytes / share, share)).collect()
}
