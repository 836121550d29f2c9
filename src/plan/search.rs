//! Finds where each target is met: a scan of the whole range, then halving wherever the answer changes.

use super::curves::{Curve, Curves};
use super::intervals::{Intervals, common};
use super::model::{MISSING, Model, Objective};
use super::{Point, Resolution};
use crate::Result;
use crate::scenario::is_met as meets;

const MODELS: [Model; 3] = [Model::Timing, Model::Blocking, Model::Full];

/// How often the scan's gaps are halved where a figure is ragged.
const PROBES: usize = 4;
/// A figure may stray between two values by this many times what it strays at them.
const STRAYING: f64 = 2.0;
/// Roberts' recursion is taken to be right within this factor.
pub(super) const ROBERTS_MARGIN: f64 = 4.0;

pub(super) struct Search<'a> {
    pub curves: Curves<'a>,
    /// The most that each of the first objectives may cost. The others are those of the front.
    pub most: Vec<f64>,
    pub steps: u32,
}

impl Search<'_> {
    pub fn scan(&mut self) -> Result<()> {
        for model in MODELS {
            if self.curves.of(model).is_empty() {
                continue;
            }
            let (values, resolution) = self.curves.domain.grid(model).scan(self.steps);
            if self.is_one_pass(model) {
                let is_met =
                    |at, figure| self.most.get(at).is_some_and(|&most| meets(figure, most));
                self.curves.add_every_limit(&values, is_met)?;
            } else {
                self.curves.screen(model, values)?;
                if resolution != Resolution::Exact && !self.targets_of(model).is_empty() {
                    let jumps = self.curves.domain.jumps(model, 2 * self.steps as usize);
                    self.curves.screen(model, jumps)?;
                    self.probe(model)?;
                }
                self.confirm(model)?;
            }
        }
        Ok(())
    }

    pub fn targets_of(&self, model: Model) -> Vec<usize> {
        self.curves.of(model).into_iter().filter(|&at| at < self.most.len()).collect()
    }

    /// Tries more values where a figure is so ragged that it could cross its target between two.
    fn probe(&mut self, model: Model) -> Result<()> {
        let grid = self.curves.domain.grid(model);
        for _ in 0..PROBES {
            let gaps = self.targets_of(model).into_iter().flat_map(|at| self.ragged_gaps(at));
            let middles = gaps.filter_map(|[a, b]| grid.between(a, b)).collect();
            self.curves.screen(model, middles)?;
        }
        Ok(())
    }

    /// The gaps around each turn of a figure that is deep beside its distance from the target.
    fn ragged_gaps(&self, target: usize) -> Vec<[f64; 2]> {
        let (objective, most) = (&self.curves.objectives[target], self.most[target]);
        // Above 0 it misses. Ratios count, since a figure can span many powers of ten.
        let distance = |cost: f64| objective.times_missed(cost, most).ln().clamp(-10.0, 10.0);
        let points: Vec<_> =
            self.curves.all[target].points().map(|(at, cost)| (at, distance(cost))).collect();
        let mut gaps = Vec::new();
        for (middle, three) in (1_usize..).zip(points.windows(3)) {
            let [before, here, after] = [0, 1, 2].map(|at| three[at].1);
            let is_turn = (here - before) * (after - here) < 0.0;
            let depth = (here - before).abs().min((after - here).abs());
            // The teeth of a saw that the scan does not resolve go on beyond the one that it saw.
            let around = &points[middle.saturating_sub(2)..points.len().min(middle + 3)];
            let is_near = |pair: &&[(f64, f64)]| {
                is_turn && pair[0].1.abs().min(pair[1].1.abs()) < STRAYING * depth
            };
            gaps.extend(around.windows(2).filter(is_near).map(|pair| [pair[0].0, pair[1].0]));
        }
        gaps
    }

    /// Large systems with reserves are scanned by Roberts' recursion. This solves the values beside
    /// each end again by the exact chain, and follows the end if it moves.
    pub fn check_ends(&mut self) -> Result<()> {
        let targets = self.targets_of(Model::Blocking);
        if targets.is_empty() || self.is_one_pass(Model::Blocking) {
            return Ok(());
        }
        let cells = self.curves.domain.cells;
        let mut is_refined = true;
        loop {
            let mut values: Vec<f64> =
                targets.iter().flat_map(|&at| self.changes(at)).flatten().collect();
            // An end that another target makes must hold too.
            let ends = common([cells.low, cells.high], self.sets().iter()).concat();
            let ends: Vec<f64> = ends.into_iter().map(|end| cells.snap(end)).collect();
            let is_close = |end: f64, at: usize| {
                let below = self.curves.all[at].points().take_while(|point| point.0 <= end).last();
                below.is_some_and(|(_, cost)| ROBERTS_MARGIN * cost > self.most[at])
            };
            values.extend(ends.iter().filter(|&&end| targets.iter().any(|&at| is_close(end, at))));
            if self.curves.check_exactly(values)? {
                is_refined = false;
            } else if is_refined {
                return Ok(());
            } else {
                self.refine()?;
                is_refined = true;
            }
        }
    }

    fn is_one_pass(&self, model: Model) -> bool {
        model == Model::Blocking && self.curves.domain.has_one_pass()
    }

    pub fn resolution(&self, target: usize) -> Resolution {
        let model = self.curves.objectives[target].model();
        // Circuit delay and jitter only rise with the limit, from where they exist.
        let is_monotone = model == Model::Timing
            && self.curves.domain.variable == super::NumericKey::CIRCUIT_LIMIT;
        if self.is_one_pass(model) || is_monotone {
            return Resolution::Exact;
        }
        self.curves.domain.grid(model).scan(self.steps).1
    }

    /// Halves each gap across which a target's answer changes. Where a target is met nowhere, it closes
    /// in on the best value, since a narrow dip may meet it there.
    pub fn refine(&mut self) -> Result<()> {
        for model in MODELS {
            let grid = self.curves.domain.grid(model);
            loop {
                let targets = self.targets_of(model).into_iter();
                let gaps = targets.flat_map(|target| self.open_gaps(target, model));
                let middles: Vec<f64> = gaps.filter_map(|[a, b]| grid.between(a, b)).collect();
                if middles.is_empty() {
                    break;
                }
                self.curves.add(model, middles)?;
                self.confirm_ends(model)?;
            }
        }
        Ok(())
    }

    pub fn open_gaps(&self, target: usize, model: Model) -> Vec<[f64; 2]> {
        let (curve, most) = (&self.curves.all[target], self.most[target]);
        match curve.least() {
            Some((value, least)) if !meets(least, most) && !self.is_one_pass(model) => {
                curve.gaps_beside(value).collect()
            }
            _ => self.changes(target),
        }
    }

    /// The gaps across which a target's answer changes.
    fn changes(&self, target: usize) -> Vec<[f64; 2]> {
        let (curve, most) = (&self.curves.all[target], self.most[target]);
        (curve.points().zip(curve.points().skip(1)))
            .filter(|(below, above)| meets(below.1, most) != meets(above.1, most))
            .map(|(below, above)| [below.0, above.0])
            .collect()
    }

    /// Where each target is met.
    pub fn sets(&self) -> Vec<Intervals> {
        let set = |((curve, objective), &most): ((&Curve, &Objective), &f64)| {
            let grid = self.curves.domain.grid(objective.model());
            let points: Vec<_> = curve.points().map(|(at, is)| (at, meets(is, most))).collect();
            let runs = points.chunk_by(|a, b| a.1 == b.1).filter(|run| run[0].1);
            runs.map(|run| [run[0].0, grid.end_of(run[run.len() - 1].0)]).collect()
        };
        self.curves.all.iter().zip(&self.curves.objectives).zip(&self.most).map(set).collect()
    }

    /// The costs of the `figures` with these indices, at each of `values`.
    fn points(&mut self, values: &[f64], figures: std::ops::Range<usize>) -> Result<Vec<Point>> {
        for model in MODELS {
            if self.curves.of(model).iter().any(|at| figures.contains(at)) {
                self.curves.add(model, values.to_vec())?;
            }
        }
        let point = |&value: &f64| {
            let known = |curve: &Curve| curve.at(value).filter(|&figure| figure < MISSING);
            Point { value, figures: self.curves.all[figures.clone()].iter().map(known).collect() }
        };
        Ok(values.iter().map(point).collect())
    }

    /// The value whose worst figure is the least multiple of its target.
    pub fn nearest(&mut self) -> Result<Option<Point>> {
        let (grid, targets) = (self.curves.domain.cells, 0..self.most.len());
        let mut values = grid.scan(self.steps).0;
        let least = self.curves.all[targets.clone()].iter().filter_map(Curve::least);
        values.extend(least.map(|(value, _)| grid.snap(value)));
        let mut misses = Curve::default();
        loop {
            for point in self.points(&values, targets.clone())? {
                let miss = |at: usize| {
                    let missed =
                        |cost| self.curves.objectives[at].times_missed(cost, self.most[at]);
                    point.figures[at].map_or(MISSING, missed)
                };
                let worst = targets.clone().map(miss).fold(0.0, f64::max);
                misses.insert(point.value, worst);
            }
            let Some((best, _)) = misses.least() else { return Ok(None) };
            values = misses.gaps_beside(best).filter_map(|[a, b]| grid.between(a, b)).collect();
            if values.is_empty() {
                return Ok(self
                    .points(&[best], targets)?
                    .pop()
                    .map(|point| self.with_figures(point, 0)));
            }
        }
    }

    /// The scanned values at which neither of the front's figures can improve unless the other worsens.
    pub fn front(&mut self) -> Result<Vec<Point>> {
        let figures = self.most.len()..self.curves.objectives.len();
        let mut points = self.points(&self.curves.domain.cells.scan(self.steps).0, figures)?;
        points.retain(|point| !point.figures.is_empty() && !point.figures.contains(&None));
        points
            .sort_by(|a, b| a.figures.partial_cmp(&b.figures).unwrap_or(std::cmp::Ordering::Equal));
        points.dedup_by(|later, kept| later.figures[1] >= kept.figures[1]);
        points.sort_by(|a, b| a.value.total_cmp(&b.value));
        Ok(points.into_iter().map(|point| self.with_figures(point, self.most.len())).collect())
    }

    /// Turns a point's costs, of the objectives from `first` on, back into figures.
    fn with_figures(&self, mut point: Point, first: usize) -> Point {
        for (figure, objective) in point.figures.iter_mut().zip(&self.curves.objectives[first..]) {
            *figure = figure.map(|cost| objective.signed(cost));
        }
        point
    }
}
