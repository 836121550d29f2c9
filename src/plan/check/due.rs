//! When PONs come due, and what cures them.

use super::{Check, Verdict};
use crate::Diagnostic;

/// How a PON would stand after a remedy, as in a [`Verdict`].
#[derive(Debug, Clone, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Remedied {
    /// The remedy, as it prints.
    pub name: String,
    /// Whether it would meet all targets today.
    pub pass: bool,
    /// The factor by which its demand could then grow.
    pub headroom: Option<f64>,
    /// How long that lasts.
    pub years: Option<f64>,
    /// Why the remedy does not fit this PON, if it does not.
    pub error: Option<String>,
    /// Those of the PON after it.
    pub diagnostics: Vec<Diagnostic>,
}

/// How many PONs miss by one year.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Due {
    /// Today is 0.
    pub year: u32,
    /// Those that miss by then. One without a growth counts only if it misses today.
    pub rows: usize,
    /// For each remedy, how many of those would still pass then with it.
    pub cured: Vec<usize>,
}

fn misses_by(pass: bool, years: Option<f64>, year: u32) -> bool {
    !pass || years.is_some_and(|years| years < f64::from(year))
}

impl Verdict {
    /// Whether it misses today, or will within so many `years`.
    pub fn misses_by(&self, years: u32) -> bool {
        misses_by(self.pass, self.years, years)
    }
}

impl Check {
    /// Each year from today to [the horizon](Self::horizon), with nothing counted yet, for so many `remedies`.
    pub fn due(&self, remedies: usize) -> Vec<Due> {
        let blank = |year: u32| Due { year, rows: 0, cured: vec![0; remedies] };
        (0..=self.years_ahead().min(super::LONGEST_HORIZON)).map(blank).collect()
    }
}

impl Due {
    /// Counts one more PON.
    pub fn count(&mut self, verdict: &Verdict) {
        if verdict.misses_by(self.year) {
            self.rows += 1;
            for (cured, after) in self.cured.iter_mut().zip(&verdict.remedies) {
                *cured += usize::from(!misses_by(after.pass, after.years, self.year));
            }
        }
    }
}
