//! A plan's answer.

use std::fmt::{self, Display, Formatter};

use super::{Figure, Variable};
use crate::Diagnostic;
use crate::sim::Estimate;

/// Where a plan's targets are met. Values are in SI units. Serialised, it is what
/// `dycappon plan --json` prints.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Feasibility {
    /// What was varied.
    pub variable: Variable,
    /// Each class's label.
    pub class_names: Vec<String>,
    /// Each group's.
    pub group_names: Vec<String>,
    /// The values that were searched: those of the plan's range that leave the scenario valid.
    pub range: [f64; 2],
    /// What stayed as it was, in words.
    pub held_fixed: Vec<String>,
    /// The values that meet every target, as intervals in rising order, ends included.
    pub feasible: Vec<[f64; 2]>,
    /// What binds at each of those ends.
    pub binding: Vec<[Bound; 2]>,
    /// Each target on its own, in the order given, and last the loss that a delay target implies. One that
    /// binds groups is listed for each.
    pub targets: Vec<Target>,
    /// If nothing is feasible: the targets that no value meets, or else some that no value meets
    /// together, of which none can be left out.
    pub conflict: Vec<Figure>,
    /// If nothing is feasible: the value whose worst figure is the least multiple of its target, with
    /// each target's figure. `None` if no value has all the figures.
    pub nearest: Option<Point>,
    /// The two figures that were given to [`Plan::front`](super::Plan::front).
    pub front_figures: Option<[Figure; 2]>,
    /// Their Pareto front, by rising value.
    pub front: Vec<Point>,
    /// After [`Plan::verify`](super::Plan::verify): the simulation at each end of each interval.
    pub verified: Vec<Verified>,
    /// Those of the analyses and simulations at the ends of the feasible intervals, or at the nearest value.
    pub diagnostics: Vec<Diagnostic>,
}

impl Feasibility {
    /// Whether `value` is in a feasible interval.
    pub fn contains(&self, value: f64) -> bool {
        self.feasible.iter().any(|&[low, high]| (low..=high).contains(&value))
    }
}

/// One target, without the others.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Target {
    /// What it limits.
    pub figure: Figure,
    /// The most that the figure may be. It is infinite for a target that has `at_least`.
    pub at_most: f64,
    /// The least that it may be, where more is better.
    pub at_least: Option<f64>,
    /// The values that meet it.
    pub feasible: Vec<[f64; 2]>,
    /// The least figure that was seen. `None` if it exists nowhere, or if more is better.
    pub least: Option<f64>,
    /// Where more is better, the greatest that was seen.
    pub greatest: Option<f64>,
    /// What the search could have missed.
    pub resolution: Resolution,
}

/// A value of the variable, with some figures there.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Point {
    /// The variable's value.
    pub value: f64,
    /// `None` for a figure that does not exist there.
    pub figures: Vec<Option<f64>>,
}

/// An end of a feasible interval, as it fares in simulation.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Verified {
    /// The variable's value.
    pub value: f64,
    /// Whether no figure is more than its interval and 5% beyond its target, and the queues settled.
    pub pass: bool,
    /// One for each target. `None` for a figure that was not measured, such as the delay of circuits.
    pub figures: Vec<Option<Estimate>>,
}

/// The widest gap between the values that were tried. A narrower hole or island may have been missed.
///
/// The ends that were found are far sharper: exact for the circuit limit and numbers of ONUs, and otherwise
/// right to six digits, or to 10^−9 of the range.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "serde", serde(tag = "kind", content = "value", rename_all = "lowercase"))]
#[non_exhaustive]
pub enum Resolution {
    /// Nothing was missed.
    Exact,
    /// The difference between neighbouring values.
    Step(f64),
    /// That difference, as a share of the lower value.
    Relative(f64),
}

/// What ends an interval. It prints as the figure's name, `range` or `scenario`.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Bound {
    /// Beyond the end, this figure misses its target.
    Target(Figure),
    /// The search went no further.
    Range,
    /// Beyond the end, the scenario is refused.
    Scenario,
}

impl Display for Bound {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Target(figure) => figure.fmt(f),
            Self::Range => f.pad("range"),
            Self::Scenario => f.pad("scenario"),
        }
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for Bound {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
