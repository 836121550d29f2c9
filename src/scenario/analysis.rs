//! All models of a scenario, run together.

use super::Scenario;
use crate::Result;
use crate::circuit::CircuitAnalysis;
use crate::packet::Published;

/// Every figure of a scenario. Serialised, it is what `dycappon analyze --json` prints.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Analysis {
    /// How the circuits fare.
    pub circuits: CircuitAnalysis,
    /// The paper's packet model.
    pub published: Published,
    /// The warnings of all parts.
    pub warnings: Vec<String>,
}

impl Scenario {
    /// Runs every model.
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
        let warnings = [&circuits.warnings[..], &published.warnings].concat();
        Ok(Analysis { circuits, published, warnings })
    }
}
