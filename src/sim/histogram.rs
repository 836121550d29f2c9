//! A histogram of delays, with 128 bins to each doubling.
//!
//! A delay's bin is the leading bits of its float, which vector instructions find for free. A
//! general histogram crate would take longer over each packet than the rest of the simulator.

use crate::Result;
use crate::error::{copied, filled};
use crate::units::Seconds;

const SHIFT: u32 = 45;
/// Delays from 2^−32 to 2^32 cycles. Any beyond count in the outer bins.
const BINS: usize = 64 << (52 - SHIFT);

/// The packets whose delay was at least `low`, and less than `high`.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Bin {
    /// The lower edge.
    pub low: Seconds,
    /// The upper edge, at most 0.8% higher.
    pub high: Seconds,
    /// The number of packets.
    pub count: u64,
}

/// Counts in every bin, for the inner loop. Bin 0 takes the lanes that hold no packet.
#[derive(Debug)]
pub(super) struct Counter {
    first: u64,
    counts: Vec<u64>,
}

impl Counter {
    pub fn new(cycle: f64) -> Result<Self> {
        Ok(Self { first: (cycle.to_bits() >> SHIFT) - BINS as u64 / 2, counts: filled(BINS, 0)? })
    }

    /// Counts the delays that are above 0.
    #[inline(always)]
    pub fn count<const L: usize>(&mut self, delays: [f64; L]) {
        let (counts, first) = (&mut self.counts[..BINS], self.first as i64);
        let mut bins = [0; L];
        for (bin, delay) in bins.iter_mut().zip(delays) {
            *bin = ((delay.to_bits() >> SHIFT) as i64 - first)
                .clamp(i64::from(delay > 0.0), BINS as i64 - 1);
        }
        bins.into_iter().for_each(|bin| counts[bin as usize % BINS] += 1);
    }

    pub fn take(&mut self) -> Result<Histogram> {
        self.counts[0] = 0;
        let start = self.counts.iter().position(|&count| count > 0).unwrap_or(0);
        let end = self.counts.iter().rposition(|&count| count > 0).map_or(0, |last| last + 1);
        let counts = copied(&self.counts[start..end])?;
        self.counts[start..end].fill(0);
        Ok(Histogram { first: self.first + start as u64, counts })
    }
}

/// The counts from the first bin that has any to the last.
#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct Histogram<C = u64> {
    /// The leading bits of the delays in the first bin.
    pub first: u64,
    pub counts: Vec<C>,
}

impl Histogram {
    pub fn bins(&self) -> impl Iterator<Item = Bin> {
        self.filled().map(|(low, high, count)| Bin {
            low: Seconds::from_secs(low),
            high: Seconds::from_secs(high),
            count,
        })
    }
}

impl<C: Copy + Default + PartialEq> Histogram<C> {
    pub fn add_with(&mut self, other: &Self, add: impl Fn(&mut C, C)) {
        if other.counts.is_empty() {
            return;
        }
        if self.counts.is_empty() {
            self.first = other.first;
        }
        let lower = self.first.saturating_sub(other.first);
        self.counts.splice(..0, std::iter::repeat_n(C::default(), lower as usize));
        self.first -= lower;
        let offset = (other.first - self.first) as usize;
        self.counts.resize(self.counts.len().max(offset + other.counts.len()), C::default());
        self.counts[offset..].iter_mut().zip(&other.counts).for_each(|(sum, &n)| add(sum, n));
    }

    /// The edges and the count of each bin that has any packets.
    pub fn filled(&self) -> impl Iterator<Item = (f64, f64, C)> {
        let edge = |bin: u64| f64::from_bits(bin << SHIFT);
        let filled = (self.first..).zip(&self.counts).filter(|&(_, &count)| count != C::default());
        filled.map(move |(bin, &count)| (edge(bin), edge(bin + 1), count))
    }

    /// Whether its bins are among those of a run with this cycle.
    #[cfg(feature = "serde")]
    pub fn is_in_range(&self, cycle: f64) -> bool {
        let lowest = (cycle.to_bits() >> SHIFT).saturating_sub(BINS as u64 / 2);
        let room = BINS.checked_sub(self.counts.len());
        self.counts.is_empty()
            || room.is_some_and(|room| (lowest..=lowest + room as u64).contains(&self.first))
    }
}

impl Histogram<f64> {
    /// The packets with a longer delay. Those of a bin are taken to spread evenly over it.
    pub fn count_above(&self, delay: f64) -> f64 {
        let above = |(low, high, count): (f64, f64, f64)| {
            count * ((high - delay) / (high - low)).clamp(0.0, 1.0)
        };
        self.filled().map(above).sum()
    }

    /// The delay that this share of the packets stays within.
    pub fn quantile(&self, share: f64) -> Option<f64> {
        let (mut left, mut delay) = (share.max(0.0) * self.counts.iter().sum::<f64>(), None);
        for (low, high, count) in self.filled() {
            delay = Some(low + (left / count).min(1.0) * (high - low));
            left -= count;
            if left <= 0.0 {
                break;
            }
        }
        delay
    }
}
