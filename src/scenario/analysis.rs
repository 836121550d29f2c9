//! All models of a scenario, run together.

use super::Scenario;
use crate::circuit::CircuitAnalysis;
use crate::diagnostic::listed;
use crate::packet::{Published, Refined};
use crate::{Diagnostic, DiagnosticKind, Result};

/// Every figure of a scenario. Serialised, it is what `dycappon analyze --json` prints.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Analysis {
    /// How the circuits fare.
    pub circuits: CircuitAnalysis,
    /// How the packets fare.
    pub refined: Refined,
    /// The paper's packet model, for comparison.
    pub published: Published,
    /// The diagnostics of all parts.
    pub diagnostics: Vec<Diagnostic>,
    /// Their messages.
    pub warnings: Vec<String>,
}

impl Scenario {
    /// Runs every model. For blocking alone, [`CircuitTraffic::analyze`](crate::circuit::CircuitTraffic::analyze)
    /// is far quicker.
    ///
    /// # Errors
    ///
    /// Memory cannot be had, or the chosen method for reserves is past a limit.
    pub fn analyze(&self) -> Result<Analysis> {
        let circuits = self.circuits.analyze()?;
        let mut published = match &self.packets {
            Some(packets) => packets.published(&circuits.footprint),
            None => Published::without_packets(&circuits.footprint),
        };
        let refined = self.packets.as_ref().map(|packets| packets.refined(&self.circuits));
        let refined = refined.transpose()?.unwrap_or_default();
        published.add(disagreement(&published, &refined));
        let parts = [&circuits.diagnostics, &refined.diagnostics, &published.diagnostics];
        let (diagnostics, warnings) = listed(parts.into_iter().flatten().cloned());
        Ok(Analysis { circuits, refined, published, diagnostics, warnings })
    }
}

impl Analysis {
    /// The diagnostics without the notes on the paper's formula, which belong beside its figures.
    pub(crate) fn own_diagnostics(&self) -> impl Iterator<Item = &Diagnostic> {
        self.circuits.diagnostics.iter().chain(&self.refined.diagnostics)
    }
}

fn disagreement(published: &Published, refined: &Refined) -> Option<Diagnostic> {
    let (paper, ours) = published.mean_delay.zip(refined.mean_delay)?;
    ((paper.as_secs() / ours.as_secs() - 1.0).abs() > 0.1).then(|| {
        DiagnosticKind::PaperFormula.says(format_args!(
            "the published formula's mean delay of {paper:.3} is over 10% from the refined model's \
             {ours:.3}; the refined model follows the protocol"
        ))
    })
}
