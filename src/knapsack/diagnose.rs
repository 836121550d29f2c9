//! What to know of a knapsack's results.

use num_traits::Float;

use super::{Knapsack, Method};
use crate::{Diagnostic, DiagnosticKind};

impl<F: Float> Knapsack<F> {
    /// What a reader of this knapsack's results should know. Results do not hold these, so that a
    /// loop allocates nothing.
    pub fn diagnostics(&self) -> Vec<Diagnostic> {
        let classes = self.classes().iter().enumerate();
        let blocked =
            classes.filter(|(_, class)| class.span() > self.capacity()).map(|(index, _)| {
                let field = format!("classes[{index}]");
                let text = format!("{field} never fits, and is always blocked");
                DiagnosticKind::AlwaysBlocked.about(field, text)
            });
        let approximate = match self.method() {
            Method::Exact => None,
            Method::Roberts => Some(DiagnosticKind::Approximate.about(
                "method",
                "Roberts' recursion is an approximation that ignores holding times; the method \
                 exact solves the full chain",
            )),
        };
        blocked.chain(approximate).collect()
    }
}
