//! A planner's question, and the steps that answer it.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::curves::Curves;
use super::domain::Domain;
use super::intervals::{Intervals, common, conflict};
use super::model::Objective;
use super::search::Search;
use super::targets::{Given, Wish, wishes};
use super::{Bound, Feasibility, Figure, MAX_STEPS, Target, Variable};
use crate::diagnostic::listed;
use crate::scenario::{Scenario, Sense};
use crate::units::Quantity;
use crate::units::check::within;
use crate::{DiagnosticKind, Error, ErrorKind, Result, workers};

/// Which values of one variable meet some targets? The settings are checked when it runs.
///
/// No figure is taken to be monotone. The whole range is scanned, and each end is then found by
/// halving. A figure that does not exist, such as the delay of an unstable queue, misses its target.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Plan {
    scenario: Scenario,
    variable: Variable,
    targets: Vec<Given>,
    front: Option<[Figure; 2]>,
    range: Option<[Quantity; 2]>,
    steps: u32,
    threads: Option<usize>,
    is_verified: bool,
}

impl Plan {
    /// A plan that varies one value of `scenario`. It needs a target or a front. It has [the scenario's
    /// targets](Scenario::with_target), but for figures that are given one here.
    pub fn new(scenario: &Scenario, variable: Variable) -> Self {
        Self {
            scenario: scenario.clone(),
            variable,
            targets: Vec::new(),
            front: None,
            range: None,
            steps: 100,
            threads: None,
            is_verified: false,
        }
    }

    /// Adds a target: `figure` may be at most this many seconds, or this share.
    ///
    /// A target for packet delay is about all the traffic. So unless [`Figure::Loss`] has one, it gets
    /// one too: 1 − q for the quantile q, and 1% for the mean.
    ///
    /// A target for delay, loss or speed binds every group, but for those with one of their own.
    pub fn at_most(mut self, figure: Figure, most: f64) -> Self {
        self.targets.push(Given { figure, sense: Some(Sense::AtMost), bound: most.into() });
        self
    }

    /// Adds a target, which may be typed: the most that `figure` may be or, where [more is
    /// better](Figure::sense), the least. A delay implies a loss, as for [`at_most`](Self::at_most).
    pub fn target(mut self, figure: Figure, bound: impl Into<Quantity>) -> Self {
        self.targets.push(Given { figure, sense: None, bound: bound.into() });
        self
    }

    /// Also finds the Pareto front of two figures, such as blocking and delay, over the whole range.
    pub fn front(self, first: Figure, second: Figure) -> Self {
        Self { front: Some([first, second]), ..self }
    }

    /// The values to search, typed or in SI units. Each [`Variable`] gives its default.
    pub fn between(self, low: impl Into<Quantity>, high: impl Into<Quantity>) -> Self {
        Self { range: Some([low.into(), high.into()]), ..self }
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

    /// Also simulates the ends of each feasible interval, which takes seconds for each. An end that
    /// misses a target there draws a caution.
    pub fn verify(self) -> Self {
        Self { is_verified: true, ..self }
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
    /// thread. It starts again from 0 for [`verify`](Self::verify).
    ///
    /// # Errors
    ///
    /// Also [`Cancelled`](crate::ErrorKind::Cancelled), if `progress` breaks during the search. If it breaks
    /// later, the answer is kept with the ends that were simulated, and a `short_run` caution.
    pub fn run_with(
        &self,
        mut progress: impl FnMut(f64) -> ControlFlow<()>,
    ) -> Result<Feasibility> {
        let key = self.variable.key();
        let scenario = key.starting_from(&self.scenario)?;
        let targets = wishes(&self.targets, &scenario)?;
        let (objectives, most) = self.objectives(&targets, &scenario)?;
        let (steps, threads) =
            (within("steps", self.steps, 1..=MAX_STEPS)?, workers::threads(self.threads)?);
        let in_si = |end: Quantity| end.of(self.variable.dimension(), "range");
        let range = self.range.map(|[low, high]| Ok([in_si(low)?, in_si(high)?])).transpose()?;
        let domain = Arc::new(Domain::new(&scenario, key, range)?);
        let (range, calls) =
            ([domain.whole.low, domain.whole.high], domain.cells.scan(steps).0.len());
        let curves = Curves::new(&domain, objectives, threads, calls + calls / 5, &mut progress);
        let mut search = Search { curves, most, steps };
        search.scan()?;
        search.refine()?;
        let (front, mut nearest) = (search.front()?, None);
        if common(range, search.sets().iter()).is_empty() {
            nearest = search.nearest()?;
        }
        // Those two try further values, and may have come upon an island.
        search.refine()?;
        search.check_ends()?;

        let sets = search.sets();
        let feasible = common(range, sets.iter());
        let binding =
            |ends: &[f64; 2]| [0, 1].map(|side| bound(&domain, &targets, &sets, side, ends[side]));
        let target = |(at, &Wish { figure, sense, bound }): (usize, &Wish)| {
            let least_cost = search.curves.least_solved(at);
            let best = least_cost.map(|(_, cost)| search.curves.objectives[at].signed(cost));
            let (at_most, least, at_least, greatest) = match sense {
                Sense::AtMost => (bound, best, None, None),
                Sense::AtLeast => (f64::INFINITY, None, Some(bound), best),
            };
            let (feasible, resolution) = (sets[at].clone(), search.resolution(at));
            Target { figure, at_most, at_least, feasible, least, greatest, resolution }
        };
        let conflict = if feasible.is_empty() { conflict(range, &sets) } else { Vec::new() };
        let nearest = nearest.filter(|_| feasible.is_empty());
        let mut ends = feasible.concat();
        ends.dedup();
        let notable = nearest.as_ref().map_or_else(|| ends.clone(), |point| vec![point.value]);
        let mut found = domain.diagnose(&notable, &targets);
        let each_target = targets.iter().enumerate().map(target).collect();
        let mut verified = Vec::new();
        for (at, &end) in ends.iter().enumerate().filter(|_| self.is_verified) {
            let mut own = |done: f64| progress((at as f64 + done) / ends.len() as f64);
            let (verdict, more) = match domain.verify(end, &targets, threads, &mut own) {
                Err(error) if error.kind() == ErrorKind::Cancelled => {
                    let text =
                        format!("simulation was cut short, after {at} of {} ends", ends.len());
                    found.insert(0, DiagnosticKind::ShortRun.says(text));
                    break;
                }
                outcome => outcome?,
            };
            verified.push(verdict);
            found.splice(..0, more);
        }
        let diagnostics = listed(found);
        Ok(Feasibility {
            variable: self.variable,
            class_names: self.scenario.class_names().to_vec(),
            group_names: self.scenario.group_names(),
            range,
            held_fixed: key.held_fixed(&self.scenario),
            binding: feasible.iter().map(binding).collect(),
            feasible,
            targets: each_target,
            conflict: conflict.into_iter().map(|at| targets[at].figure).collect(),
            nearest,
            front_figures: self.front,
            front,
            verified,
            diagnostics,
        })
    }

    /// The targets' figures and then the front's, and the most that each of the former may cost.
    fn objectives(
        &self,
        targets: &[Wish],
        scenario: &Scenario,
    ) -> Result<(Vec<Objective>, Vec<f64>)> {
        if targets.is_empty() && self.front.is_none() {
            return Err(Error::invalid(
                "targets",
                "there are none; give at least 1, or ask for a front",
            ));
        }
        let figures =
            targets.iter().map(|wish| wish.figure).chain(self.front.into_iter().flatten());
        let objectives: Vec<Objective> =
            figures.map(|figure| Objective::new(figure, scenario)).collect::<Result<_>>()?;
        let most = targets.iter().zip(&objectives).map(|(wish, one)| wish.most_cost(one));
        let most = most.collect::<Result<_>>()?;
        Ok((objectives, most))
    }
}

/// What puts an `end` on this side of an interval.
fn bound(domain: &Domain, targets: &[Wish], sets: &[Intervals], side: usize, end: f64) -> Bound {
    let has_end = |set: &Intervals| set.binary_search_by(|ends| ends[side].total_cmp(&end)).is_ok();
    let is_outermost = end == [domain.whole.low, domain.whole.high][side];
    let target = sets.iter().position(has_end).filter(|_| !is_outermost);
    target.map_or(domain.bounds[side], |at| Bound::Target(targets[at].figure))
}
