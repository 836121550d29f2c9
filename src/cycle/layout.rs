//! What each polling mode does to a round. Nothing else asks which mode a cycle has.

use super::{Cycle, Polling};

/// How a cycle's grants and reports are arranged.
///
/// Its parts have no `PartialEq`, so that all who depend on one must `match` it, and get a compile
/// error when it gains a variant.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Layout {
    pub reports: Reports,
    pub rounds: Rounds,
}

/// Where in a round the ONUs' reports lie.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Reports {
    /// An ONU sends its packets and its report as one burst.
    AfterEachGrant,
    /// All grants come first. The reports are bursts of their own, and the last ends with the cycle.
    AtEndOfCycle,
}

/// How many rounds a cycle has.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Rounds {
    One,
    /// Another starts a round trip after the last, if its reports still fit in the cycle.
    WhileTheyFit,
}

impl Cycle {
    pub(crate) fn layout(&self) -> Layout {
        let (reports, rounds) = match self.polling() {
            Polling::Single => (Reports::AfterEachGrant, Rounds::One),
            Polling::Repeated => (Reports::AfterEachGrant, Rounds::WhileTheyFit),
            Polling::LateReports => (Reports::AtEndOfCycle, Rounds::One),
        };
        Layout { reports, rounds }
    }

    /// The guard times that an ONU needs in a round, beside that of its report.
    pub(crate) fn guards_after_grant(&self) -> u32 {
        match self.layout().reports {
            Reports::AfterEachGrant => 0,
            Reports::AtEndOfCycle => 1,
        }
    }

    /// The seconds from the end of one ONU's grant to the start of the next one's.
    pub(crate) fn gap_between_grants(&self) -> f64 {
        match self.layout().reports {
            Reports::AfterEachGrant => self.report_slot(),
            Reports::AtEndOfCycle => self.guards(1.0),
        }
    }

    /// The rounds in a cycle when none grants anything, which is the most that there can be.
    pub(crate) fn most_rounds(&self) -> f64 {
        match self.layout().rounds {
            Rounds::One => 1.0,
            Rounds::WhileTheyFit => {
                self.duration().as_secs() / (self.round_trip() + self.reports_time())
            }
        }
    }

    /// When the cycle's next round starts, if one follows a round that ends at `end`.
    pub(crate) fn round_after(&self, end: f64) -> Option<f64> {
        match self.layout().rounds {
            Rounds::One => None,
            Rounds::WhileTheyFit => {
                let start = end + self.round_trip();
                let time_for_grants = self.duration().as_secs() - start - self.reports_time();
                (time_for_grants > self.rounding()).then_some(start)
            }
        }
    }
}
