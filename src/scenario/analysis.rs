//! All models of a scenario, run together.

use super::Scenario;
use crate::Result;
use crate::circuit::CircuitAnalysis;
use crate::packet::{Published, Refined};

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
    /// The warnings of all parts.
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
        let published = match &self.packets {
            Some(packets) => packets.published(&circuits.footprint),
            None => Published::without_packets(&circuits.footprint),
        };
        let refined = self.packets.as_ref().map(|packets| packets.refined(&self.circuits));
        let refined = refined.transpose()?.unwrap_or_default();
        let mut warnings =
            [&circuits.warnings[..], &refined.warnings, &published.warnings].concat();
        warnings.extend(disagreement(&published, &refined));
        Ok(Analysis { circuits, refined, published, warnings })
    }
}

fn disagreement(published: &Published, refined: &Refined) -> Option<String> {
    let (paper, ours) = published.mean_delay.zip(refined.mean_delay)?;
    ((paper.as_secs() / ours.as_secs() - 1.0).abs() > 0.1).then(|| {
        format!(
            "the published formula's mean delay of {paper:.3} is over 10% from the refined model's \
             {ours:.3}; the refined model follows the protocol"
        )
    })
}
