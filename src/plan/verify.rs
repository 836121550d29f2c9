//! Simulates the ends of an answer.

use std::ops::ControlFlow;

use super::Verified;
use super::domain::Domain;
use super::targets::Wish;
use crate::scenario::{Figure, Origin, Scenario, Scope, Sense};
use crate::sim::{Backlog, Estimate, Run, Simulation, Summary, is_measured, measured};
use crate::units::Seconds;
use crate::{Diagnostic, DiagnosticKind, ErrorKind, Result};

/// At an end the model only just meets a target, so its least error could fail it. A figure misses if
/// even the better end of its interval is this many times worse than the target.
const MISSED_BY: f64 = 1.05;
/// The speed tests of a replication. Ten replications then have enough for any share.
const TESTS: u32 = 300;
const BRIEF_CYCLES: f64 = 10.0;

/// Reports the share of one end's work that is done.
type Progress<'a> = &'a mut dyn FnMut(f64) -> ControlFlow<()>;

struct Simulated {
    run: Run,
    summary: Summary,
}

impl Simulated {
    fn new(simulation: Simulation, progress: Progress<'_>) -> Result<Self> {
        let run = simulation.run_with(progress)?;
        Ok(Self { summary: run.summary(), run })
    }

    fn has(&self, kind: DiagnosticKind) -> bool {
        self.summary.diagnostics.iter().any(|found| found.kind() == kind)
    }

    /// For a figure that each class has, that of the worst.
    fn figure(&self, figure: Figure) -> Option<Estimate> {
        let definition = figure.definition();
        if let Some(quantile) = self.run.quantile_figure(figure) {
            return quantile.ok()?;
        }
        let of_class = |class: usize| measured(figure)?(&self.summary, class);
        match definition.scope {
            // A target for all groups has become one for each.
            Scope::Whole | Scope::EachLine | Scope::EachGroup => of_class(0),
            Scope::OneClass(index) | Scope::OneGroup(index) => of_class(index),
            Scope::EachClass => (0..self.summary.circuits.names.len())
                .filter_map(of_class)
                .max_by(|a, b| a.value.total_cmp(&b.value)),
        }
    }
}

/// A plain run, unless it is too short for the circuits and they are slow enough to be held.
fn packets(
    scenario: &Scenario,
    targets: &[Wish],
    threads: usize,
    progress: Progress<'_>,
) -> Result<Simulated> {
    let simulated = || targets.iter().map(|wish| wish.figure).filter(|&figure| is_measured(figure));
    let needs_packets = simulated().any(|figure| {
        figure.origin() == Origin::Refined && !figure.is_of_tests() && !figure.is_downstream()
    });
    let needs_flows = !needs_packets
        || simulated().any(|figure| figure.is_of_tests() || figure.of_all() == Figure::DownSpeed);
    let simulation =
        Simulation::new(scenario).threads(threads).tests(if needs_flows { TESTS } else { 0 });
    if !needs_packets {
        // No target reads the packets, so neither their time nor their cautions are wanted.
        let brief = simulation.duration(scenario.cycle().duration() * BRIEF_CYCLES);
        let mut flows = Simulated::new(brief.warm_up(Seconds::ZERO), progress)?;
        (flows.summary.diagnostics, flows.summary.packets.backlog) = (Vec::new(), Backlog::Steady);
        return Ok(flows);
    }
    let plain = Simulated::new(simulation.clone(), &mut |done| progress(done / 2.0))?;
    if !plain.has(DiagnosticKind::ShortRun) || scenario.class_names().is_empty() {
        return Ok(plain);
    }
    let held = Simulated::new(simulation.stratify(), &mut |done| progress(0.5 + done / 2.0))?;
    Ok(if held.has(DiagnosticKind::Rough) { plain } else { held })
}

/// Without packets, a run covers any holding time.
fn circuits(scenario: &Scenario, threads: usize, progress: Progress<'_>) -> Result<Simulated> {
    let alone = Scenario::new(*scenario.cycle(), scenario.circuits().cloned(), None)?;
    Simulated::new(Simulation::new(&alone).threads(threads), &mut |_| progress(1.0))
}

impl Domain {
    /// The verdict on one end, and what to be careful of in it.
    pub fn verify(
        &self,
        value: f64,
        targets: &[Wish],
        threads: usize,
        progress: Progress<'_>,
    ) -> Result<(Verified, Vec<Diagnostic>)> {
        let (verified, found) = match simulate(&self.at(value)?, value, targets, threads, progress)
        {
            Ok(both) => both,
            Err(error) => match error.kind() {
                ErrorKind::Invalid | ErrorKind::Limit => {
                    let text = format!("there is no simulation: {error}");
                    let unverified =
                        Verified { value, pass: false, figures: vec![None; targets.len()] };
                    (unverified, vec![DiagnosticKind::Invalid.about(error.field(), text)])
                }
                ErrorKind::OutOfMemory | ErrorKind::Cancelled => return Err(error),
            },
        };
        Ok((verified, found.iter().map(|found| self.placed(found, value)).collect()))
    }
}

fn simulate(
    scenario: &Scenario,
    value: f64,
    targets: &[Wish],
    threads: usize,
    progress: Progress<'_>,
) -> Result<(Verified, Vec<Diagnostic>)> {
    let is_wanted = |origin: Origin| {
        targets.iter().any(|wish| wish.figure.origin() == origin && is_measured(wish.figure))
    };
    let of_packets = is_wanted(Origin::Refined)
        .then(|| packets(scenario, targets, threads, progress))
        .transpose()?;
    let of_circuits =
        is_wanted(Origin::Circuits).then(|| circuits(scenario, threads, progress)).transpose()?;

    let (mut figures, mut misses) = (Vec::new(), Vec::new());
    for &Wish { figure, bound, sense } in targets {
        let own = if figure.origin() == Origin::Circuits { &of_circuits } else { &of_packets };
        let own = own.as_ref().filter(|_| is_measured(figure));
        let estimate = own.and_then(|own| own.figure(figure));
        let show = |value: f64| figure.dimension().format(value, 4);
        let miss = match estimate {
            Some(Estimate { value, ci95 }) => {
                let (is_missed, side) = match sense {
                    Sense::AtMost => (value - ci95 > MISSED_BY * bound, "above"),
                    Sense::AtLeast => (MISSED_BY * (value + ci95) < bound, "below"),
                };
                let [value, ci95, bound] = [value, ci95, bound].map(show);
                is_missed
                    .then(|| format!("{figure} is {value} ± {ci95}, {side} its target of {bound}"))
            }
            // A steady run lacks a figure only if it had no such traffic.
            None => own
                .filter(|run| run.summary.packets.backlog != Backlog::Steady)
                .map(|_| format!("there is no {figure}, since the queues do not settle")),
        };
        misses.extend(miss.map(|text| DiagnosticKind::MissedTarget.says(text)));
        figures.push(estimate);
    }
    let verified = Verified { value, pass: misses.is_empty(), figures };
    let of_runs = of_packets.iter().chain(&of_circuits).flat_map(|run| &run.summary.diagnostics);
    let cautions = of_runs.filter(|found| found.severity() == crate::Severity::Caution);
    Ok((
        verified,
        misses.iter().chain(cautions).map(|found| found.placed("in simulation")).collect(),
    ))
}
