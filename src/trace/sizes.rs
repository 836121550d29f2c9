//! How often each size occurs in a trace, and a short mix that stands for them.

use std::collections::BTreeMap;

use crate::Result;
use crate::packet::SizeMix;
use crate::units::DataSize;

/// The most sizes in a mix, so that a person can read it.
const MOST_SIZES: usize = 8;
/// Sizes that agree in this many leading bits are counted together, which bounds the memory.
const KEPT_BITS: u32 = 11;
const KEPT_BITS_OF_LARGE: u32 = 7;

#[derive(Debug, Clone, Default)]
pub(super) struct SizeCounts {
    bins: BTreeMap<u32, Bin>,
    count: u64,
}

#[derive(Debug, Clone, Copy, Default)]
struct Bin {
    count: f64,
    bytes: f64,
}

impl Bin {
    fn mean(self) -> f64 {
        self.bytes / self.count
    }

    /// The squared deviations that are lost if both have one size (Ward's criterion).
    fn cost_of_joining(self, other: Self) -> f64 {
        (self.mean() - other.mean()).powi(2) * self.count * other.count / (self.count + other.count)
    }
}

impl SizeCounts {
    pub fn add(&mut self, bytes: u32) {
        let length = u32::BITS - bytes.leading_zeros();
        let dropped = if length > KEPT_BITS { length - KEPT_BITS_OF_LARGE } else { 0 };
        let bin = self.bins.entry(bytes >> dropped << dropped).or_default();
        (bin.count, bin.bytes) = (bin.count + 1.0, bin.bytes + f64::from(bytes));
        self.count += 1;
    }

    pub fn count(&self) -> u64 {
        self.count
    }

    /// Neighbours are joined at their mean. The largest stays as it is, since it decides what fits a grant.
    pub fn mix(&self) -> Result<SizeMix> {
        let mut bins: Vec<Bin> = self.bins.values().copied().collect();
        while bins.len() > MOST_SIZES {
            let cost = |&at: &usize| bins[at].cost_of_joining(bins[at + 1]);
            let at = (0..bins.len() - 2).min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap_or(0);
            let next = bins.remove(at + 1);
            bins[at] =
                Bin { count: bins[at].count + next.count, bytes: bins[at].bytes + next.bytes };
        }
        SizeMix::new(bins.iter().map(|bin| (DataSize::from_bytes(bin.mean().round()), bin.count)))
    }
}
