//! What is known of each figure along the variable, and the model calls that add to it.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::ControlFlow;
use std::sync::Arc;

use super::domain::Domain;
use super::model::{MISSING, Model, Objective, costs};
use crate::circuit::in_scenario;
use crate::{Result, workers};

/// A figure's cost by the variable's value. No value is negative, so their bits are in their order.
#[derive(Debug, Clone, Default)]
pub(super) struct Curve(BTreeMap<u64, f64>);

impl Curve {
    pub fn insert(&mut self, value: f64, figure: f64) {
        self.0.insert(value.to_bits(), figure);
    }

    pub fn at(&self, value: f64) -> Option<f64> {
        self.0.get(&value.to_bits()).copied()
    }

    /// Values with their figures, from the lowest value up.
    pub fn points(&self) -> impl Iterator<Item = (f64, f64)> + Clone {
        self.0.iter().map(|(&value, &figure)| (f64::from_bits(value), figure))
    }

    /// The first point with the least figure, if the figure exists anywhere.
    pub fn least(&self) -> Option<(f64, f64)> {
        self.points().min_by(|a, b| a.1.total_cmp(&b.1)).filter(|least| least.1 < MISSING)
    }

    /// The gaps on either side of `value`.
    pub fn gaps_beside(&self, value: f64) -> impl Iterator<Item = [f64; 2]> + use<> {
        let below = self.0.range(..value.to_bits()).next_back();
        let above = self.0.range(value.to_bits() + 1..).next();
        let below = below.map(|(&below, _)| [f64::from_bits(below), value]);
        below.into_iter().chain(above.map(|(&above, _)| [value, f64::from_bits(above)]))
    }
}

/// How reserves are solved.
#[derive(Debug, Clone, Copy)]
enum Care {
    Screened,
    Usual,
}

pub(super) struct Curves<'a> {
    pub domain: &'a Arc<Domain>,
    pub objectives: Vec<Objective>,
    /// One for each objective.
    pub all: Vec<Curve>,
    /// Once ends are being checked: the values whose blocking is as exact as it can be, as bits.
    checked: Option<BTreeSet<u64>>,
    /// For each model: the values, as bits, whose figures are only estimates by Roberts' recursion.
    screened: [BTreeSet<u64>; 3],
    threads: usize,
    progress: &'a mut dyn FnMut(f64) -> ControlFlow<()>,
    /// Calls of the costliest model: those made, and those expected.
    calls: [f64; 2],
}

impl<'a> Curves<'a> {
    pub fn new(
        domain: &'a Arc<Domain>,
        objectives: Vec<Objective>,
        threads: usize,
        expected_calls: usize,
        progress: &'a mut dyn FnMut(f64) -> ControlFlow<()>,
    ) -> Self {
        let (all, calls) = (vec![Curve::default(); objectives.len()], [0.0, expected_calls as f64]);
        Self {
            domain,
            objectives,
            all,
            checked: None,
            screened: Default::default(),
            threads,
            progress,
            calls,
        }
    }

    /// The indices of the figures that `model` gives.
    pub fn of(&self, model: Model) -> Vec<usize> {
        (0..self.objectives.len()).filter(|&at| self.objectives[at].model() == model).collect()
    }

    /// Makes the figures of `model` known at `values`.
    pub fn add(&mut self, model: Model, mut values: Vec<f64>) -> Result<()> {
        let own = self.of(model);
        let is_unknown = |value: f64| own.iter().any(|&at| self.all[at].at(value).is_none());
        values.retain(|&value| is_unknown(value) || self.is_screened(model, value));
        self.solve(model, values, Care::Usual)
    }

    /// As [`add`](Self::add), but it only estimates the figures where that is far cheaper.
    pub fn screen(&mut self, model: Model, mut values: Vec<f64>) -> Result<()> {
        let own = self.of(model);
        values.retain(|&value| own.iter().any(|&at| self.all[at].at(value).is_none()));
        let is_costly =
            |value: &f64| model != Model::Timing && self.domain.screened_at(*value).is_some();
        let (costly, cheap): (Vec<f64>, Vec<f64>) = values.into_iter().partition(is_costly);
        self.solve(model, cheap, Care::Usual)?;
        self.solve(model, costly, Care::Screened)
    }

    pub fn is_screened(&self, model: Model, value: f64) -> bool {
        self.screened[model as usize].contains(&value.to_bits())
    }

    /// The first point with an objective's least cost, of those that are no estimates.
    pub fn least_solved(&self, objective: usize) -> Option<(f64, f64)> {
        let model = self.objectives[objective].model();
        let solved = self.all[objective].points().filter(|point| !self.is_screened(model, point.0));
        solved.min_by(|a, b| a.1.total_cmp(&b.1)).filter(|least| least.1 < MISSING)
    }

    /// Solves again by the exact chain those `values` that Roberts' recursion has solved, and says
    /// whether there were any. All further blocking is solved that way.
    pub fn check_exactly(&mut self, mut values: Vec<f64>) -> Result<bool> {
        let checked = self.checked.get_or_insert_default();
        values.retain(|&at| !checked.contains(&at.to_bits()) && self.domain.exact_at(at).is_some());
        let has_any = !values.is_empty();
        self.solve(Model::Blocking, values, Care::Usual).map(|()| has_any)
    }

    fn solve(&mut self, model: Model, mut values: Vec<f64>, care: Care) -> Result<()> {
        let (own, screened) = (self.of(model), &mut self.screened[model as usize]);
        for bits in values.iter().map(|value| value.to_bits()) {
            match care {
                Care::Screened => screened.insert(bits),
                Care::Usual => screened.remove(&bits),
            };
        }
        let checked = self.checked.as_mut().filter(|_| model == Model::Blocking);
        let is_exact =
            checked.map(|all| all.extend(values.iter().map(|at| at.to_bits()))).is_some();
        values.sort_by(f64::total_cmp);
        values.dedup();
        let objectives: Vec<Objective> = own.iter().map(|&at| self.objectives[at]).collect();
        let is_costliest =
            model == Model::Full || (model == Model::Blocking && self.of(Model::Full).is_empty());
        let (domain, tried, [made, expected]) =
            (Arc::clone(self.domain), values.clone(), &mut self.calls);
        let job = move |at: usize, tick: workers::Tick<'_>| {
            let other = match care {
                Care::Screened => domain.screened_at(tried[at]),
                Care::Usual => is_exact.then(|| domain.exact_at(tried[at])).flatten(),
            };
            let found = match other {
                Some(scenario) => costs(&scenario, None, model, &objectives, tick),
                None => (domain.at(tried[at])).and_then(|scenario| {
                    costs(&scenario, domain.solved.as_ref(), model, &objectives, tick)
                }),
            };
            tick(is_costliest.into())?;
            found.map_err(|error| domain.blame(tried[at], &error))
        };
        let mut tick = |calls: u64| {
            *made += calls as f64;
            workers::go_on((self.progress)(*made / expected.max(*made + 1.0)))
        };
        let threads = if model == Model::Timing { 1 } else { self.threads };
        for (&value, found) in
            values.iter().zip(workers::run(threads, values.len(), job, &mut tick)?)
        {
            own.iter().zip(found).for_each(|(&at, figure)| self.all[at].insert(value, figure));
        }
        Ok(())
    }

    /// Solves every limit in one pass. It keeps the `scan`, each figure's least, and both sides of each
    /// place where `is_met` changes for a figure's index.
    pub fn add_every_limit(
        &mut self,
        scan: &[f64],
        is_met: impl Fn(usize, f64) -> bool,
    ) -> Result<()> {
        let (circuits, grid) = (&self.domain.last.circuits, self.domain.cells);
        let Some(knapsack) = &circuits.knapsack else { return Ok(()) };
        let own = self.of(Model::Blocking);
        let (mut before, mut least) = (vec![None; own.len()], vec![(grid.low, MISSING); own.len()]);
        let (mut next_limit, mut scan) = (circuits.permanent_rate, scan.iter().peekable());
        let visit = |blocking: &[f64]| {
            let value = (next_limit as f64).max(grid.low);
            next_limit += circuits.unit;
            if next_limit as f64 <= grid.low {
                return;
            }
            let is_scanned = scan.next_if_eq(&&value).is_some();
            for ((&at, before), least) in own.iter().zip(&mut before).zip(&mut least) {
                let figure = self.objectives[at].cost_of_blocking(circuits, blocking);
                let last: Option<(f64, f64)> = before.replace((value, figure));
                let changed = last.filter(|last| is_met(at, last.1) != is_met(at, figure));
                if is_scanned || changed.is_some() {
                    let kept = changed.into_iter().chain([(value, figure)]);
                    kept.for_each(|(value, figure)| self.all[at].insert(value, figure));
                }
                *least = if figure < least.1 { (value, figure) } else { *least };
            }
        };
        let solved = knapsack.visit_capacities(visit).map_err(in_scenario);
        solved.map_err(|error| self.domain.blame(grid.high, &error))?;
        own.iter().zip(least).for_each(|(&at, (value, figure))| self.all[at].insert(value, figure));
        workers::go_on((self.progress)(0.0))
    }
}
