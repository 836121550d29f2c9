//! Where a variable leaves the scenario valid, and which of its values differ.

use super::grid::{Grid, Spacing};
use super::model::Model;
use super::{Bound, NumericKey};
use crate::circuit::in_scenario;
use crate::knapsack::{Knapsack, Method};
use crate::scenario::{Scenario, SolvedCircuits};
use crate::units::check::{gcd, non_negative, snap};
use crate::{Error, Result};

/// A chain of this many states takes about a second.
const MOST_CHECKED_STATES: usize = 200_000;
/// One of this many takes no longer than the rest of an analysis.
const MOST_UNSCREENED_STATES: usize = 500;

#[derive(Debug)]
pub(super) struct Domain {
    pub variable: NumericKey,
    scenario: Scenario,
    /// The valid part of the range, and what ends it on each side.
    pub whole: Grid,
    pub bounds: [Bound; 2],
    /// The same, in cells that have one blocking and one packet delay.
    pub cells: Grid,
    /// The scenario at the high end.
    pub last: Scenario,
    /// There are some if the variable leaves the circuits as they are.
    pub solved: Option<SolvedCircuits>,
}

impl Domain {
    pub fn new(scenario: &Scenario, variable: NumericKey, range: Option<[f64; 2]>) -> Result<Self> {
        let own = variable.value_in(scenario)?;
        let (usual, spacing) = variable.usual_range(scenario, own);
        let [low, high] = range.unwrap_or(usual);
        let (low, high) = (non_negative("range", low)?, non_negative("range", high)?);
        let (low, high) = match spacing {
            Spacing::Cells { step, .. } => {
                (snap(low / step).ceil() * step, snap(high / step).floor() * step)
            }
            Spacing::Even => (low, high),
            Spacing::ByRatio => (low.max(f64::MIN_POSITIVE), high.max(f64::MIN_POSITIVE)),
        };
        if low > high {
            return Err(Error::invalid("range", "it holds no value; give the lower end first"));
        }
        // Valid values lie in one run, and the scenario's own is among them.
        let all = Grid { low: 0.0, high: high.max(own), spacing };
        let is_valid = |value: f64| variable.set(scenario, value).is_ok();
        let start = own.clamp(low, high);
        variable.set(scenario, start).map_err(|error| {
            let at = variable.show(start);
            Error::invalid("range", format_args!("no value in it is valid; at {at}, {error}"))
        })?;
        let ends = [low, high].map(|end| all.edge(start, end, is_valid));
        let whole = Grid { low: ends[0], high: ends[1], spacing };
        let bound = |is_whole: bool| if is_whole { Bound::Range } else { Bound::Scenario };

        let last = variable.set(scenario, whole.high)?;
        let circuits = &last.circuits;
        let fitting = (0..circuits.rates.len()).filter(|&class| circuits.fits(class));
        let step = fitting.map(|class| circuits.reserves[class]).fold(circuits.unit, gcd);
        let (origin, step) = (circuits.permanent_rate as f64, step as f64);
        let cells = Spacing::Cells { origin, step, spare: step - 1.0 };
        let spacing = if variable == NumericKey::CIRCUIT_LIMIT { cells } else { spacing };
        let solved = variable.keeps_circuits().then(|| last.solve_circuits()).transpose()?;
        let domain = Self {
            solved,
            variable,
            scenario: scenario.clone(),
            whole,
            bounds: [bound(whole.low == low), bound(whole.high == high)],
            cells: Grid { spacing, ..whole },
            last,
        };
        // The largest system lies at that end, and a refusal should not wait for all the others.
        let solvable =
            domain.last.circuits.knapsack.as_ref().map_or(Ok(()), Knapsack::check_solvable);
        solvable.map_err(|error| domain.blame(whole.high, &in_scenario(error)))?;
        Ok(domain)
    }

    pub fn at(&self, value: f64) -> Result<Scenario> {
        self.variable.set(&self.scenario, value)
    }

    /// The same with the exact chain for reserves, if by default Roberts' recursion would solve them
    /// there and the chain is within reach.
    pub fn exact_at(&self, value: f64) -> Option<Scenario> {
        if self.scenario.circuits()?.method.is_some() {
            return None;
        }
        let mut scenario = self.at(value).ok()?;
        let knapsack = scenario.circuits.knapsack.as_mut()?;
        (knapsack.method() == Method::Roberts)
            .then(|| knapsack.count_states(MOST_CHECKED_STATES))??;
        knapsack.set_method(Some(Method::Exact));
        Some(scenario)
    }

    /// The same with Roberts' recursion, if by default a costly chain would solve the reserves there.
    pub fn screened_at(&self, value: f64) -> Option<Scenario> {
        let has_reserves = self.last.circuits.reserves.iter().any(|&reserve| reserve > 0);
        if !has_reserves || self.solved.is_some() || self.scenario.circuits()?.method.is_some() {
            return None;
        }
        let mut scenario = self.at(value).ok()?;
        let knapsack = scenario.circuits.knapsack.as_mut()?;
        let is_costly = knapsack.method() == Method::Exact
            && knapsack.count_states(MOST_UNSCREENED_STATES).is_none();
        knapsack.set_method(Some(Method::Roberts));
        (is_costly && knapsack.method() == Method::Roberts).then_some(scenario)
    }

    /// Jitter grows with every bit/s of the limit.
    pub fn grid(&self, model: Model) -> &Grid {
        if model == Model::Timing { &self.whole } else { &self.cells }
    }

    /// Whether one pass of the recursion gives the blocking in every cell.
    pub fn has_one_pass(&self) -> bool {
        self.variable == NumericKey::CIRCUIT_LIMIT
            && self.last.circuits.reserves.iter().all(|&reserve| reserve == 0)
    }

    /// Says where a model has failed, and how to keep away from there.
    pub fn blame(&self, value: f64, error: &Error) -> Error {
        let (at, reason) = (self.variable.show(value), error.reason());
        let reason = format_args!("at {at}, {reason}; or narrow the plan's range");
        Error::new(error.kind(), error.field(), reason)
    }
}
