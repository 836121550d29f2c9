//! All models of a scenario, run together.

use std::fmt;

use super::{Figure, Scenario};
use crate::circuit::{CircuitAnalysis, Circuits};
use crate::diagnostic::listed;
use crate::packet::{
    CircuitDistribution, DownstreamFigures, PacketTraffic, Packets, Published, Refined, Wanted,
};
use crate::workers::{Tick, unwatched};
use crate::{Diagnostic, DiagnosticKind, Result};

/// Every figure of a scenario. Serialised, it is what `dycappon analyze --json` prints.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Analysis {
    /// How the circuits fare.
    pub circuits: CircuitAnalysis,
    /// How the packets fare upstream.
    pub refined: Refined,
    /// How they fare downstream, if the scenario has that.
    pub downstream: Option<DownstreamFigures>,
    /// The paper's packet model, for comparison.
    pub published: Published,
    /// The diagnostics of all parts.
    pub diagnostics: Vec<Diagnostic>,
}

/// A scenario's circuits, solved once for any packets beside them. [`Scenario::solve_circuits`] makes it.
///
/// ```
/// use dycappon::circuit::{CircuitClass, CircuitTraffic};
/// use dycappon::cycle::{Cycle, Link};
/// use dycappon::packet::{PacketTraffic, SizeMix};
/// use dycappon::scenario::Scenario;
///
/// let link = Link::new("10 Gb/s".parse()?, 32, "96 us".parse()?)?;
/// let cycle = Cycle::new(link, "2 ms".parse()?, "5 us".parse()?, "64 B".parse()?)?;
/// let lease = CircuitClass::new("1 Gb/s".parse()?).with_erlangs(1.0).with_holding_time("1 h".parse()?);
/// let circuits = CircuitTraffic::new("2 Gb/s".parse()?).with_class(lease);
/// let solved = Scenario::new(cycle, Some(circuits), None)?.solve_circuits()?;
///
/// let packets = PacketTraffic::new(SizeMix::new([("1518 B".parse()?, 1.0)])?);
/// for load in [0.2, 0.4, 0.6] {
///     assert!(solved.analyze(&packets.clone().with_load(load))?.refined.mean_delay.is_some());
/// }
/// # Ok::<(), dycappon::Error>(())
/// ```
pub struct SolvedCircuits {
    circuits: Circuits,
    pub(crate) analysis: CircuitAnalysis,
    distribution: CircuitDistribution,
}

impl fmt::Debug for SolvedCircuits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SolvedCircuits").field("analysis", &self.analysis).finish_non_exhaustive()
    }
}

impl SolvedCircuits {
    /// What [`Scenario::analyze`] gives with these `packets`, to the bit.
    ///
    /// # Errors
    ///
    /// Those of [`Scenario::new`] and [`Scenario::analyze`].
    pub fn analyze(&self, packets: &PacketTraffic) -> Result<Analysis> {
        self.analyze_checked(
            &Packets::new(packets, &self.analysis.footprint)?,
            Wanted::ALL,
            &mut unwatched,
        )
    }

    pub(crate) fn analyze_checked(
        &self,
        packets: &Packets,
        wanted: Wanted,
        tick: Tick<'_>,
    ) -> Result<Analysis> {
        let refined = packets.refined(&self.circuits, &self.distribution, wanted, tick)?;
        Ok(Analysis::new(
            self.analysis.clone(),
            packets.published(&self.analysis.footprint),
            refined,
        ))
    }
}

impl Scenario {
    /// Runs every model. For blocking alone, [`CircuitTraffic::analyze`](crate::circuit::CircuitTraffic::analyze)
    /// is far quicker.
    ///
    /// # Errors
    ///
    /// Memory cannot be had, or the chosen method for reserves is past a limit.
    pub fn analyze(&self) -> Result<Analysis> {
        self.analyze_reusing(&mut None, Wanted::ALL, &mut unwatched)
    }

    /// Solves only as much as these `figures` need, which is quicker in an inner loop. They are as
    /// [`analyze`](Self::analyze) gives them. Other figures of packets may be `None`, and their cautions left out.
    ///
    /// # Errors
    ///
    /// As for [`analyze`](Self::analyze).
    pub fn analyze_for(&self, figures: &[Figure]) -> Result<Analysis> {
        let wanted = figures
            .iter()
            .map(|figure| figure.definition().wanted())
            .fold(Wanted::LEAST, Wanted::and);
        self.analyze_reusing(&mut None, wanted, &mut unwatched)
    }

    /// The part of an analysis that no packets change. It is most of the work where circuits have
    /// reserves, sources or many units.
    ///
    /// # Errors
    ///
    /// As for [`analyze`](Self::analyze).
    pub fn solve_circuits(&self) -> Result<SolvedCircuits> {
        let circuits = self.circuits.clone();
        let (analysis, chain) = circuits.analyze_with_chain()?;
        Ok(SolvedCircuits {
            analysis,
            distribution: CircuitDistribution::reusing(&circuits, chain)?,
            circuits,
        })
    }

    /// It takes the `last` circuits that were solved if they are the same, and else replaces them.
    pub(crate) fn analyze_reusing(
        &self,
        last: &mut Option<SolvedCircuits>,
        wanted: Wanted,
        tick: Tick<'_>,
    ) -> Result<Analysis> {
        let Some(packets) = &self.packets else {
            let circuits = self.circuits.analyze()?;
            let published = Published::without_packets(&circuits.footprint);
            return Ok(Analysis::new(circuits, published, Refined::default()));
        };
        let same = last.take().filter(|solved| solved.circuits == self.circuits);
        last.insert(same.map_or_else(|| self.solve_circuits(), Ok)?)
            .analyze_checked(packets, wanted, tick)
    }
}

impl Analysis {
    fn new(circuits: CircuitAnalysis, mut published: Published, refined: Refined) -> Self {
        published.add(disagreement(&published, &refined));
        let parts = [&circuits.diagnostics, &refined.diagnostics, &published.diagnostics];
        let diagnostics = listed(parts.into_iter().flatten().cloned());
        Self { circuits, downstream: refined.downstream.clone(), refined, published, diagnostics }
    }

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
