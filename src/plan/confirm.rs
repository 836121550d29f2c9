//! A scan only estimates the figures where the chain for reserves is costly. This solves those that
//! an answer could rest on.

use super::model::Model;
use super::search::Search;
use crate::Result;

/// About this many values are solved whatever their estimates are, since a quantile can be far from its
/// target and still about to jump past it.
const SAMPLES: usize = 5;
/// An estimate is near its target within this factor, or within the square of the largest error seen.
const NEAR: f64 = 1.5;

impl Search<'_> {
    pub fn confirm(&mut self, model: Model) -> Result<()> {
        let targets = self.targets_of(model);
        let estimates = |search: &Self, at: usize| -> Vec<(f64, f64)> {
            let points = search.curves.all[at].points();
            points.filter(|point| search.curves.is_screened(model, point.0)).collect()
        };
        let before: Vec<_> = targets.iter().map(|&at| estimates(self, at)).collect();
        let Some(values) = before.first().filter(|values| !values.is_empty()) else {
            return Ok(());
        };
        let stride = values.len().div_ceil(SAMPLES);
        self.curves.add(model, values.iter().step_by(stride).map(|point| point.0).collect())?;
        self.confirm_ends(model)?;

        let mut near = Vec::new();
        for (&at, before) in targets.iter().zip(&before) {
            let objective = &self.curves.objectives[at];
            let apart =
                |a: f64, b: f64| objective.times_missed(a, b).max(objective.times_missed(b, a));
            let solved = |&(value, estimate): &(f64, f64)| {
                Some(apart(estimate, self.curves.all[at].at(value)?))
            };
            let error = before.iter().filter_map(solved).fold(1.0, f64::max);
            let is_near =
                |point: &&(f64, f64)| apart(point.1, self.most[at]) < NEAR.max(error * error);
            near.extend(before.iter().filter(is_near).map(|point| point.0));
        }
        self.curves.add(model, near)?;
        self.confirm_ends(model)
    }

    /// Solves both sides of each change in a target's answer, and follows the change if it moves.
    pub fn confirm_ends(&mut self, model: Model) -> Result<()> {
        loop {
            let gaps = self.targets_of(model).into_iter().flat_map(|at| self.open_gaps(at, model));
            let sides: Vec<f64> =
                gaps.flatten().filter(|&side| self.curves.is_screened(model, side)).collect();
            if sides.is_empty() {
                return Ok(());
            }
            self.curves.add(model, sides)?;
        }
    }
}
