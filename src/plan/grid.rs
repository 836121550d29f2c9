//! The values that a search may try.

use super::Resolution;
use crate::numerics::roots::bisect;
use crate::units::rounded;

/// The digits to which an end is found, beyond those that all values in the range share.
const DIGITS: f64 = 6.0;
/// Near 0 those digits would never run out, so no gap is cut below this share of the range.
const FINEST: f64 = 1e-9;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Spacing {
    Even,
    ByRatio,
    /// Whole numbers, in cells of `step` from `origin`. A cell has its first value and `spare` more, all
    /// with the same figures.
    Cells {
        origin: f64,
        step: f64,
        spare: f64,
    },
}

pub(super) const WHOLE: Spacing = Spacing::Cells { origin: 0.0, step: 1.0, spare: 0.0 };

/// Both ends are included.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Grid {
    pub low: f64,
    pub high: f64,
    pub spacing: Spacing,
}

impl Grid {
    /// The value that is tried in place of `value`.
    pub fn snap(&self, value: f64) -> f64 {
        let near = match self.spacing {
            Spacing::Cells { origin, step, .. } => value - (value - origin).rem_euclid(step),
            Spacing::Even | Spacing::ByRatio => {
                rounded(value, (DIGITS - (1.0 - self.low / self.high).log10().round()) as usize)
            }
        };
        near.max(self.low).min(self.high)
    }

    /// The last value that has the figures of `value`.
    pub fn end_of(&self, value: f64) -> f64 {
        let Spacing::Cells { origin, step, spare } = self.spacing else { return value };
        (value - (value - origin).rem_euclid(step) + spare).min(self.high)
    }

    /// The values of a first scan. Trying every cell is worth up to twice the `steps`.
    pub fn scan(&self, steps: u32) -> (Vec<f64>, Resolution) {
        let (Self { low, high, spacing }, steps) = (*self, f64::from(steps));
        let mut values = vec![low];
        let resolution = match spacing {
            Spacing::Cells { origin, step, .. } => {
                let [first, last] = [low, high].map(|end| ((end - origin) / step).floor());
                let cells = last - first;
                let stride = if cells <= 2.0 * steps { 1.0 } else { (cells / steps).ceil() };
                let cell = |at: u32| (first + f64::from(at) * stride).min(last);
                values.extend(
                    (1..=(cells / stride).ceil() as u32).map(|at| origin + cell(at) * step),
                );
                if stride > 1.0 { Resolution::Step(stride * step) } else { Resolution::Exact }
            }
            Spacing::Even | Spacing::ByRatio if low == high => Resolution::Exact,
            Spacing::Even | Spacing::ByRatio => {
                let inner =
                    (1..steps as u32).map(|at| self.part_way(low, high, f64::from(at) / steps));
                values.extend(inner.chain([high]));
                values.dedup();
                let widest =
                    |gap: fn(&[f64]) -> f64| values.windows(2).map(gap).fold(0.0, f64::max);
                if spacing == Spacing::Even {
                    Resolution::Step(rounded(widest(|ends| ends[1] - ends[0]), 3))
                } else {
                    Resolution::Relative(rounded(widest(|ends| ends[1] / ends[0]) - 1.0, 3))
                }
            }
        };
        (values, resolution)
    }

    fn part_way(&self, from: f64, to: f64, share: f64) -> f64 {
        self.snap(match self.spacing {
            Spacing::ByRatio => from.powf(1.0 - share) * to.powf(share),
            Spacing::Even | Spacing::Cells { .. } => from + (to - from) * share,
        })
    }

    /// A value to try between `low` and `high`, unless they are as near as can be told.
    pub fn between(&self, low: f64, high: f64) -> Option<f64> {
        let middle = match self.spacing {
            Spacing::Cells { step, spare, .. } => {
                self.part_way(low, high, 0.5).max(self.end_of(low) + step - spare)
            }
            Spacing::Even if high - low < FINEST * (self.high - self.low) => return None,
            Spacing::Even | Spacing::ByRatio => self.part_way(low, high, 0.5),
        };
        (low < middle && middle < high).then_some(middle)
    }

    /// The last value from `inside` towards `outside` that `holds`, if those that do are in one run.
    pub fn edge(&self, inside: f64, outside: f64, holds: impl Fn(f64) -> bool) -> f64 {
        if holds(outside) { outside } else { self.bracket(inside, outside, holds)[0] }
    }

    /// That value and the next, if `outside` does not hold.
    pub fn bracket(&self, inside: f64, outside: f64, holds: impl Fn(f64) -> bool) -> [f64; 2] {
        bisect([inside, outside], |one, other| self.between(one.min(other), one.max(other)), holds)
    }
}
