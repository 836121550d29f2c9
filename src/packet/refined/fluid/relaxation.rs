//! The masses of a ladder from the ground, by iteration: equation 39.
//!
//! If states last long beside the time that the level takes to settle, each state's levels can be
//! solved alone, given what flows in from the others. A small chain of the states then shares the mass
//! among them. A few rounds of that cost far less than an inverse for each rung.

use ndarray::{Array2, Axis};

use super::ladder::Rung;
use crate::numerics::markov::{Matrix, Vector, stationary};
use crate::packet::refined::settings::{RELAXED_WITHIN, SWEEPS_A_ROUND};

/// With fewer states, the inverses are cheap.
const LEAST_STATES: usize = 40;
/// Changes of a mass that is smaller than this share of the whole do not count.
const NEGLIGIBLE_SHARE: f64 = 1e-100;

/// The levels of one state.
struct Line {
    /// The other states that lead to this one, with their rates.
    sources: Vec<(usize, f64)>,
    /// At each level: the mean time there until the state changes or the level falls.
    stays: Vec<f64>,
    up: Vec<f64>,
    down: Vec<f64>,
}

/// A row for each state, and a column for each rung. `None` if it would take long to converge.
/// `returns` has the chances of coming back in each state after rising past the last rung.
pub(super) fn masses(
    rates: &Matrix,
    rungs: &[Rung],
    returns: Option<&Matrix>,
) -> Option<Array2<f64>> {
    let (states, top) = (rates.nrows(), rungs.len() - 1);
    if states < LEAST_STATES {
        return None;
    }
    // The rates from the last rung, by way of all above it, to another state.
    let mut excursions = Matrix::zeros(rates.dim());
    if let Some(returns) = returns {
        excursions = returns * &rungs[top].moves.up.view().insert_axis(Axis(1));
        excursions.diag_mut().fill(0.0);
    }
    let line = |state: usize| Line::new(state, rates, rungs, excursions.row(state).sum());
    let (lines, coming_back): (Vec<Line>, _) =
        ((0..states).map(line).collect(), excursions.t().as_standard_layout().into_owned());

    let mut masses = Array2::from_elem((states, rungs.len()), 1.0 / (states * rungs.len()) as f64);
    let (most_rounds, mut last_change) = (rungs.len() as i32 / 3, f64::INFINITY);
    for round in 1..=most_rounds {
        let before = masses.clone();
        for sweep in 0..SWEEPS_A_ROUND * round.min(4) as usize {
            relax(&lines, &coming_back, &mut masses, sweep % 2 == 1);
        }
        let totals = masses.sum_axis(Axis(1));
        let at_top = (&masses.column(top) / &totals).insert_axis(Axis(1));
        let scales = stationary(&(&excursions * &at_top + rates)) / totals;
        masses *= &scales.insert_axis(Axis(1));

        let change = [Axis(0), Axis(1)]
            .map(|axis| largest_change(&before.sum_axis(axis), &masses.sum_axis(axis)));
        let change = change[0] + change[1];
        let shrinking = change / std::mem::replace(&mut last_change, change);
        if change <= RELAXED_WITHIN {
            return Some(masses);
        }
        // The first rounds mostly forget the guess, and do not show the pace.
        if change.is_nan()
            || round > 4 && change * shrinking.powi(most_rounds - round) > RELAXED_WITHIN
        {
            break;
        }
    }
    None
}

/// One sweep of Gauss and Seidel over the states. A row of `coming_back` has the rates into its state.
fn relax(lines: &[Line], coming_back: &Matrix, masses: &mut Array2<f64>, is_backward: bool) {
    let top = masses.ncols() - 1;
    let (mut inflow, mut at_top) = (Vector::zeros(top + 1), masses.column(top).to_owned());
    for step in 0..lines.len() {
        let state = if is_backward { lines.len() - 1 - step } else { step };
        inflow.fill(0.0);
        lines[state]
            .sources
            .iter()
            .for_each(|&(from, rate)| inflow.scaled_add(rate, &masses.row(from)));
        inflow[top] += coming_back.row(state).dot(&at_top);
        lines[state].settle(inflow.as_slice_mut().unwrap_or_default());
        masses.row_mut(state).assign(&inflow);
        at_top[state] = inflow[top];
    }
}

impl Line {
    /// From the last rung, the state also changes at the rate `away`.
    fn new(state: usize, rates: &Matrix, rungs: &[Rung], away: f64) -> Self {
        let others = || (0..rates.nrows()).filter(move |&other| other != state);
        let changing: f64 = others().map(|to| rates[[state, to]]).sum();
        let sources =
            others().map(|from| (from, rates[[from, state]])).filter(|&(_, rate)| rate > 0.0);
        let (up, down): (Vec<f64>, Vec<f64>) =
            rungs.iter().map(|rung| (rung.moves.up[state], rung.moves.down[state])).unzip();
        let (mut stays, mut never_back) = (vec![0.0; rungs.len()], away);
        for at in (0..rungs.len()).rev() {
            stays[at] = 1.0 / (changing + never_back + down[at]);
            never_back = up[at.saturating_sub(1)] * (changing + never_back) * stays[at];
        }
        Self { sources: sources.collect(), stays, up, down }
    }

    /// Turns the `flows` that other states bring to each level into the masses there.
    fn settle(&self, flows: &mut [f64]) {
        let mut falling = 0.0;
        for ((flow, stay), down) in flows.iter_mut().zip(&self.stays).zip(&self.down).rev() {
            *flow += falling;
            falling = *flow * (stay * down);
        }
        let mut rising = 0.0;
        for ((flow, stay), up) in flows.iter_mut().zip(&self.stays).zip(&self.up) {
            *flow = (*flow + rising) * stay;
            rising = *flow * up;
        }
    }
}

/// Relative to each value. It is NaN if any is.
fn largest_change(before: &Vector, after: &Vector) -> f64 {
    let changes = before
        .iter()
        .zip(after)
        .map(|(old, new)| (new - old).abs() / (new + old + NEGLIGIBLE_SHARE));
    changes.max_by(f64::total_cmp).unwrap_or(0.0) + 0.0 * after.sum()
}
