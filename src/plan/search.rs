//! Finds where each target is met: a scan of the whole range, then halving wherever the answer changes.

use super::curves::{Curve, Curves};
use super::intervals::Intervals;
use super::model::{MISSING, Model, Objective};
use super::{Point, Resolution};
use crate::Result;

const MODELS: [Model; 3] = [Model::Timing, Model::Blocking, Model::Full];

/// A figure that equals its target but for rounding meets it.
fn meets(cost: f64, most: f64) -> bool {
    cost < MISSING && cost - 1e-12 * cost.abs() <= most
}

pub(super) struct Search<'a> {
    pub curves: Curves<'a>,
    /// The most that each of the first objectives may cost. The others are those of the front.
    pub most: Vec<f64>,
    pub steps: u32,
}

impl Search<'_> {
    pub fn scan(&mut self) -> Result<()> {
        for model in MODELS {
            let values = self.curves.domain.grid(model).scan(self.steps).0;
            if self.is_one_pass(model) && !self.curves.of(model).is_empty() {
                let is_met =
                    |at, figure| self.most.get(at).is_some_and(|&most| meets(figure, most));
                self.curves.add_every_limit(&values, is_met)?;
            } else {
                self.curves.add(model, values)?;
            }
        }
        Ok(())
    }

    fn is_one_pass(&self, model: Model) -> bool {
        model == Model::Blocking && self.curves.domain.has_one_pass()
    }

    pub fn resolution(&self, target: usize) -> Resolution {
        let model = self.curves.objectives[target].model();
        // Circuit delay and jitter only rise with the limit, from where they exist.
        let is_monotone =
            model == Model::Timing && self.curves.domain.variable == super::Variable::CircuitLimit;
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
                let targets = self.curves.of(model).into_iter().filter(|&at| at < self.most.len());
                let gaps = targets.flat_map(|target| self.open_gaps(target, model));
                let middles: Vec<f64> = gaps.filter_map(|[a, b]| grid.between(a, b)).collect();
                if middles.is_empty() {
                    break;
                }
                self.curves.add(model, middles)?;
            }
        }
        Ok(())
    }

    fn open_gaps(&self, target: usize, model: Model) -> Vec<[f64; 2]> {
        let (curve, most) = (&self.curves.all[target], self.most[target]);
        match curve.least() {
            Some((value, least)) if !meets(least, most) && !self.is_one_pass(model) => {
                curve.gaps_beside(value).collect()
            }
            _ => (curve.points().zip(curve.points().skip(1)))
                .filter(|(below, above)| meets(below.1, most) != meets(above.1, most))
                .map(|(below, above)| [below.0, above.0])
                .collect(),
        }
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
