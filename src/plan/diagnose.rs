//! The cautions at the ends of an answer. A value can meet its targets and still be a poor design.

use super::domain::Domain;
use super::model::Model;
use super::search::ROBERTS_MARGIN;
use super::targets::Wish;
use crate::knapsack::Method;
use crate::scenario::Analysis;
use crate::{Diagnostic, DiagnosticKind};

impl Domain {
    /// The diagnostics at `values`, which rise. Between the first and the last, only a new kind or key
    /// is added, since an answer can have dozens of holes.
    pub fn diagnose(&self, values: &[f64], targets: &[Wish]) -> Vec<Diagnostic> {
        let is_outermost = |at: usize| at == 0 || at + 1 == values.len();
        let mut order: Vec<usize> = (0..values.len()).collect();
        order.sort_by_key(|&at| !is_outermost(at));
        let mut all: Vec<(usize, Diagnostic)> = Vec::new();
        for at in order {
            for found in self.diagnose_at(values[at], targets) {
                let is_known = |(_, known): &(usize, Diagnostic)| match is_outermost(at) {
                    true => *known == found,
                    false => (known.kind(), known.field()) == (found.kind(), found.field()),
                };
                if !all.iter().any(is_known) {
                    all.push((at, found));
                }
            }
        }
        all.iter().map(|(at, found)| self.placed(found, values[*at])).collect()
    }

    pub fn placed(&self, diagnostic: &Diagnostic, value: f64) -> Diagnostic {
        diagnostic.placed(format_args!("at {}", self.variable.show(value)))
    }

    fn diagnose_at(&self, value: f64, targets: &[Wish]) -> Vec<Diagnostic> {
        let analysis = self.at(value).and_then(|scenario| scenario.analyze());
        match analysis {
            Ok(analysis) => {
                let unchecked =
                    rough_blocking(&analysis, targets).filter(|_| self.exact_at(value).is_none());
                analysis.own_diagnostics().cloned().chain(unchecked).collect()
            }
            Err(error) => {
                let text = format!("there is no analysis: {error}");
                vec![DiagnosticKind::Invalid.about(error.field(), text)]
            }
        }
    }
}

/// A caution, if a verdict on blocking rests on Roberts' recursion.
pub(super) fn rough_blocking(analysis: &Analysis, targets: &[Wish]) -> Option<Diagnostic> {
    let is_near = |wish: &Wish| {
        Model::of(wish.figure.definition().reader) == Model::Blocking
            && !analysis.meets(wish.figure, wish.bound / ROBERTS_MARGIN).unwrap_or(true)
    };
    let text = "blocking is near its target by Roberts' recursion, which can be off by half; check \
                with simulate";
    (analysis.circuits.method == Method::Roberts && targets.iter().any(is_near))
        .then(|| DiagnosticKind::Rough.about("circuits.method", text))
}
