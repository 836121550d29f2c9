//! The figures of a run of points.

use std::ops::{ControlFlow, Range};

use super::{Row, Status, Sweep};
use crate::circuit::{Circuits, in_scenario};
use crate::knapsack::{Class, Workspace};
use crate::scenario::Scenario;
use crate::sim::Simulation;
use crate::workers::Tick;
use crate::{Error, ErrorKind, Result};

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
        let mut draft = self.draft.clone();
        for index in points {
            let mut row = Row::new(self.point(index));
            let scenario = self.apply(&mut draft, &row.point).and_then(|()| draft.to_scenario());
            let mut done = 0;
            let solved = scenario.and_then(|scenario| {
                if !self.is_blocking_only {
                    analyze(&scenario, &mut row)?;
                }
                self.simulate_into(&scenario, &mut row, threads, &mut |share| {
                    let more = ((share * WORK as f64) as u64).saturating_sub(done);
                    done += more;
                    tick(more)
                })?;
                waiting.extend(self.is_blocking_only.then_some((rows.len(), scenario.circuits)));
                Ok(())
            });
            solved.or_else(|error| refuse(&mut row, error))?;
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
        let go_on =
            |share: f64| progress(share).map_or(ControlFlow::Break(()), ControlFlow::Continue);
        match simulation.run_with(go_on) {
            Ok(run) => {
                let summary = row.simulated.insert(run.summary());
                let new =
                    summary.warnings.iter().filter(|&warning| !row.warnings.contains(warning));
                let new: Vec<String> =
                    new.map(|warning| format!("in simulation, {warning}")).collect();
                row.warnings.extend(new);
            }
            Err(error) if self.is_fault_of_point(&error) => row.error = Some(error),
            Err(error) => return Err(error),
        }
        Ok(())
    }

    /// A setting that is wrong at one point is wrong at all, unless it is measured in varied cycles.
    fn is_fault_of_point(&self, error: &Error) -> bool {
        let in_cycles = matches!(error.field(), "duration" | "warm_up")
            && self.axes.iter().any(|axis| matches!(axis.key(), "cycle" | "cycle.duration"));
        error.kind() == ErrorKind::Limit || error.field().contains('.') || in_cycles
    }
}

/// Makes the row invalid, unless the error is not the point's own: one of a setting, or of memory.
fn refuse(row: &mut Row, error: Error) -> Result<()> {
    let table = error.field().split('.').next();
    if !matches!(table, Some("link" | "cycle" | "circuits" | "packets")) {
        return Err(error);
    }
    (row.status, row.error) = (Status::Invalid, Some(error));
    Ok(())
}

fn analyze(scenario: &Scenario, row: &mut Row) -> Result<()> {
    let analysis = row.analysis.insert(scenario.analyze()?);
    if scenario.packets.is_some() && analysis.refined.mean_delay.is_none() {
        row.status = Status::Unstable;
    }
    row.blocking.clone_from(&analysis.circuits.blocking);
    row.mean_blocking = analysis.circuits.mean_blocking;
    row.warnings.clone_from(&analysis.warnings);
    Ok(())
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
        row.warnings
            .splice(..0, circuits.warnings.iter().cloned().chain(circuits.approximations(method)));
    }
    Ok(())
}
