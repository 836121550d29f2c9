//! A planner's question, and the steps that answer it.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::curves::Curves;
use super::domain::Domain;
use super::intervals::{Intervals, common, conflict};
use super::search::Search;
use super::{Bound, Feasibility, Figure, MAX_STEPS, MAX_TARGETS, Target, Variable};
use crate::scenario::Scenario;
use crate::units::check::{non_negative, within};
use crate::units::{Dimension, Fraction};
use crate::{Error, Result, workers};

/// Which values of one variable meet some targets? The settings are checked when it runs.
///
/// No figure is taken to be monotone. The whole range is scanned, and each end is then found by
/// halving. A figure that does not exist, such as the delay of an unstable queue, misses its target.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Plan {
    scenario: Scenario,
    variable: Variable,
    targets: Vec<(Figure, f64)>,
    front: Option<[Figure; 2]>,
    range: Option<[f64; 2]>,
    steps: u32,
    threads: Option<usize>,
}

impl Plan {
    /// A plan that varies one value of `scenario`. It needs a target or a front.
    pub fn new(scenario: &Scenario, variable: Variable) -> Self {
        Self {
            scenario: scenario.clone(),
            variable,
            targets: Vec::new(),
            front: None,
            range: None,
            steps: 100,
            threads: None,
        }
    }

    /// Adds a target: `figure` may be at most this many seconds, or this share.
    pub fn at_most(mut self, figure: Figure, most: f64) -> Self {
        self.targets.push((figure, most));
        self
    }

    /// Also finds the Pareto front of two figures, such as blocking and delay, over the whole range.
    pub fn front(self, first: Figure, second: Figure) -> Self {
        Self { front: Some([first, second]), ..self }
    }

    /// The values to search, in SI units. Each [`Variable`] gives its default.
    pub fn range(self, low: f64, high: f64) -> Self {
        Self { range: Some([low, high]), ..self }
    }

    /// The steps of the scan, 100 by default. If the range has at most twice as many different
    /// values, all are tried.
    pub fn steps(self, steps: u32) -> Self {
        Self { steps, ..self }
    }

    /// The default is one a core. The answer does not depend on it.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Searches the range.
    ///
    /// # Errors
    ///
    /// A setting is out of range, the scenario lacks the traffic that it is about, or a model is past
    /// a limit somewhere in the range. That nothing is feasible is no error.
    pub fn run(&self) -> Result<Feasibility> {
        self.run_with(|_| ControlFlow::Continue(()))
    }

    /// As [`run`](Self::run). `progress` gets about the share of the work that is done, on the calling
    /// thread.
    ///
    /// # Errors
    ///
    /// Also [`Cancelled`](crate::ErrorKind::Cancelled), if `progress` breaks.
    pub fn run_with(
        &self,
        mut progress: impl FnMut(f64) -> ControlFlow<()>,
    ) -> Result<Feasibility> {
        let (figures, most) = self.checked_figures()?;
        let (steps, threads) =
            (within("steps", self.steps, 1..=MAX_STEPS)?, workers::threads(self.threads)?);
        let domain = Arc::new(Domain::new(&self.scenario, self.variable, self.range)?);
        let (range, calls) =
            ([domain.whole.low, domain.whole.high], domain.cells.scan(steps).0.len());
        let curves = Curves::new(&domain, figures, threads, calls + calls / 5, &mut progress);
        let mut search = Search { curves, most, steps };
        search.scan()?;
        search.refine()?;
        let (front, mut nearest) = (search.front()?, None);
        if common(range, search.sets().iter()).is_empty() {
            nearest = search.nearest()?;
        }
        // Those two try further values, and may have come upon an island.
        search.refine()?;

        let sets = search.sets();
        let feasible = common(range, sets.iter());
        let binding =
            |ends: &[f64; 2]| [0, 1].map(|side| self.bound(&domain, &sets, side, ends[side]));
        let target = |(at, &(figure, at_most)): (usize, &(Figure, f64))| Target {
            figure,
            at_most,
            feasible: sets[at].clone(),
            least: search.curves.all[at].least().map(|least| least.1),
            resolution: search.resolution(at),
        };
        let conflict = if feasible.is_empty() { conflict(range, &sets) } else { Vec::new() };
        let nearest = nearest.filter(|_| feasible.is_empty());
        let outer =
            feasible.first().zip(feasible.last()).map(|(first, last)| vec![first[0], last[1]]);
        let notable = outer.unwrap_or_else(|| nearest.iter().map(|point| point.value).collect());
        Ok(Feasibility {
            variable: self.variable,
            class_names: self.scenario.class_names().to_vec(),
            range,
            held_fixed: self.variable.held_fixed(&self.scenario),
            binding: feasible.iter().map(binding).collect(),
            feasible,
            targets: self.targets.iter().enumerate().map(target).collect(),
            conflict: conflict.into_iter().map(|at| self.targets[at].0).collect(),
            nearest,
            front_figures: self.front,
            front,
            warnings: warnings(&domain, notable),
        })
    }

    /// The targets' figures and then the front's, and the targets.
    fn checked_figures(&self) -> Result<(Vec<Figure>, Vec<f64>)> {
        if self.targets.is_empty() && self.front.is_none() {
            return Err(Error::invalid(
                "targets",
                "there are none; give at least 1, or ask for a front",
            ));
        }
        if self.targets.len() > MAX_TARGETS {
            let reason =
                format_args!("there are more than {MAX_TARGETS}; keep one for each figure");
            return Err(Error::limit("targets", reason));
        }
        let most = self.targets.iter().map(|&(figure, most)| match figure.dimension() {
            Dimension::Share => {
                within(figure, Fraction::new(most), Fraction::ZERO..=Fraction::new(1.0))
                    .map(|_| most)
            }
            _ => non_negative(figure, most),
        });
        let targets = self.targets.iter().map(|&(figure, _)| figure);
        let figures: Vec<Figure> = targets.chain(self.front.into_iter().flatten()).collect();
        figures.iter().try_for_each(|figure| figure.check(&self.scenario))?;
        Ok((figures, most.collect::<Result<_>>()?))
    }

    /// What puts an `end` on this side of an interval.
    fn bound(&self, domain: &Domain, sets: &[Intervals], side: usize, end: f64) -> Bound {
        let has_end =
            |set: &Intervals| set.binary_search_by(|ends| ends[side].total_cmp(&end)).is_ok();
        let is_outermost = end == [domain.whole.low, domain.whole.high][side];
        let target = sets.iter().position(has_end).filter(|_| !is_outermost);
        target.map_or(domain.bounds[side], |at| Bound::Target(self.targets[at].0))
    }
}

/// A value can meet its targets and still be a poor design, such as one whose packets are unstable.
fn warnings(domain: &Domain, values: Vec<f64>) -> Vec<String> {
    let mut all: Vec<(f64, String)> = Vec::new();
    for value in values {
        let found = domain.at(value).and_then(|scenario| {
            let (analysis, jams) = (scenario.analyze()?, scenario.packets.map(|p| p.warnings));
            Ok([analysis.circuits.warnings, analysis.refined.warnings, jams.unwrap_or_default()]
                .concat())
        });
        for warning in found.unwrap_or_else(|error| vec![format!("there is no analysis: {error}")])
        {
            if !all.iter().any(|(_, known)| *known == warning) {
                all.push((value, warning));
            }
        }
    }
    all.into_iter()
        .map(|(at, warning)| format!("at {}, {warning}", domain.variable.show(at)))
        .collect()
}
