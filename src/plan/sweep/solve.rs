//! The figures of a run of points.

use std::ops::{ControlFlow, Range};

use super::{Row, Status, Sweep};
use crate::circuit::{Circuits, in_scenario};
use crate::knapsack::{Class, Workspace};
use crate::packet::{Direction, Wanted};
use crate::scenario::{Scenario, SolvedCircuits};
use crate::sim::{Setup, Simulation};
use crate::workers::Tick;
use crate::{Diagnostic, Error, ErrorKind, Result};

/// The units of work in a point, so that a simulation can report a part of one.
pub(super) const WORK: u64 = 1000;

impl Sweep {
    /// A simulation may use this many `threads`.
    pub(super) fn solve(
        &self,
        points: Range<usize>,
        threads: usize,
        tick: Tick<'_>,
    ) -> Result<Vec<Row>> {
        let (mut rows, mut waiting) = (Vec::with_capacity(points.len()), Vec::new());
        let (mut draft, mut solved) = (self.draft.clone(), None);
        for index in points {
            let mut row = Row::new(self.point(index));
            let scenario = self.apply(&mut draft, &row.point).and_then(|()| draft.to_scenario());
            let mut done = 0;
            match scenario.and_then(|scenario| self.analyze(scenario, &mut solved, &mut row, tick))
            {
                Ok(scenario) => {
                    self.simulate_into(&scenario, &mut row, threads, &mut |share| {
                        let more = ((share * WORK as f64) as u64).saturating_sub(done);
                        done += more;
                        tick(more)
                    })?;
                    waiting
                        .extend(self.is_blocking_only.then_some((rows.len(), scenario.circuits)));
                }
                Err(error) => refuse(&mut row, error)?,
            }
            rows.push(row);
            tick(WORK - done)?;
        }
        let can_batch = |(_, a): &(usize, Circuits), (_, b): &(usize, Circuits)| {
            a.knapsack.as_ref().zip(b.knapsack.as_ref()).is_some_and(|(a, b)| a.can_batch(b))
        };
        let mut workspace = Workspace::new();
        for run in waiting.chunk_by(can_batch) {
            if let Err(error) = block(run, &mut rows, &mut workspace) {
                run.iter()
                    .try_for_each(|&(at, _)| refuse(&mut rows[at], in_scenario(error.clone())))?;
            }
            tick(0)?;
        }
        Ok(rows)
    }

    fn simulate_into(
        &self,
        scenario: &Scenario,
        row: &mut Row,
        threads: usize,
        progress: &mut dyn FnMut(f64) -> Result<()>,
    ) -> Result<()> {
        let Some(settings) = &self.simulation else { return Ok(()) };
        let simulation = settings(Simulation::new(scenario).threads(threads));
        // A setting that is wrong here is wrong at all points, unless it counts cycles that vary.
        simulation.check_counts()?;
        if !self.axes.iter().any(|axis| axis.place.overlaps("cycle.duration")) {
            simulation.check_times()?;
        }
        let go_on =
            |share: f64| progress(share).map_or(ControlFlow::Break(()), ControlFlow::Continue);
        let setup = match Setup::new(&simulation) {
            Ok(setup) => setup,
            Err(error) => return keep_if_own(row, error),
        };
        let (summary, run) = match setup.run(go_on) {
            Ok(run) => (run.summary(), run),
            Err(error) if error.kind() == ErrorKind::Limit => return keep_if_own(row, error),
            // Anything else is a fault of the caller's own sources or grant rule.
            Err(error) => return Err(error),
        };
        let is_new = |found: &&Diagnostic| {
            !row.diagnostics.contains(found) && !scenario.circuits.diagnostics.contains(found)
        };
        let new = summary.diagnostics.iter().filter(is_new);
        row.add(new.map(|found| found.placed("in simulation")).collect::<Vec<_>>());
        (row.simulated, row.run) = (Some(summary), Some(run));
        Ok(())
    }

    /// Fills in the row, unless its blocking is left for a batch.
    fn analyze(
        &self,
        scenario: Scenario,
        solved: &mut Option<SolvedCircuits>,
        row: &mut Row,
        tick: Tick<'_>,
    ) -> Result<Scenario> {
        if self.is_blocking_only {
            return Ok(scenario);
        }
        let analysis = scenario.analyze_reusing(solved, Wanted::ALL, tick)?;
        if analysis.refined.is_unstable || analysis.refined.falls_behind(Direction::Down) {
            row.status = Status::Unstable;
        }
        row.blocking.clone_from(&analysis.circuits.blocking);
        row.mean_blocking = analysis.circuits.mean_blocking;
        row.add(analysis.own_diagnostics().cloned());
        row.analysis = Some(analysis);
        Ok(scenario)
    }
}

/// Gives the row an error that is its point's own. Any other ends the sweep.
fn keep_if_own(row: &mut Row, error: Error) -> Result<()> {
    match error.kind() {
        ErrorKind::Invalid | ErrorKind::Limit => row.error = Some(error),
        ErrorKind::OutOfMemory | ErrorKind::Cancelled => return Err(error),
    }
    Ok(())
}

fn refuse(row: &mut Row, error: Error) -> Result<()> {
    row.status = Status::Invalid;
    keep_if_own(row, error)
}

/// Fills in the blocking of a `run` of rows whose knapsacks differ only in their loads.
fn block(run: &[(usize, Circuits)], rows: &mut [Row], workspace: &mut Workspace) -> Result<()> {
    let Some(first) = &run[0].1.knapsack else { return Ok(()) };
    let blocking = if run.len() == 1 {
        first.blocking_in(workspace)?.probabilities().to_vec()
    } else {
        let knapsacks = run.iter().flat_map(|(_, circuits)| &circuits.knapsack);
        let erlangs: Vec<f64> =
            knapsacks.flat_map(|one| one.classes()).map(Class::erlangs).collect();
        let mut blocking = vec![0.0; erlangs.len()];
        first.blocking_batch(&erlangs, &mut blocking, workspace)?;
        blocking
    };
    for ((at, circuits), blocking) in run.iter().zip(blocking.chunks(first.classes().len())) {
        let row = &mut rows[*at];
        (row.blocking, row.mean_blocking) = (blocking.to_vec(), circuits.mean_blocking(blocking));
        let method = circuits.knapsack.as_ref().unwrap_or(first).method();
        row.add(circuits.diagnose(method));
    }
    Ok(())
}
