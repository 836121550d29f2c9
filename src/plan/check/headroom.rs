//! The factor by which demand can grow before a target is missed.
//!
//! A plan scans its whole range, in over a hundred analyses. A fleet cannot afford that. More demand
//! makes nearly every figure worse, so this brackets the factor and closes in on it, on a logarithmic scale.

use super::trial::{Trial, Trials};
use crate::numerics::roots::bisect;
use crate::plan::Bound;
use crate::plan::model::Model;
use crate::scenario::{Analysis, Sense};
use crate::units::Number;
use crate::{Diagnostic, DiagnosticKind, Result};

/// The bracket ends this narrow, in the logarithm of the factor.
const TOLERANCE: f64 = 0.008;
/// A short one is at most this wide.
const SHORT: f64 = 3.0;
/// Factors are tried from its inverse up to this.
const FARTHEST: f64 = 1e6;
/// Delays mostly fail near the stability limit and speeds well before, so the first trial is at such a share of it.
const NEAR_LIMIT: f64 = 0.85;
const BEFORE_LIMIT: f64 = 0.5;
/// The least first step from today's demand, and the one that is taken where nothing suggests another.
const LEAST_STEP: f64 = 1.2;
const USUAL_STEP: f64 = 2.0;
/// Blocking that wavers is scanned in steps of this ratio.
const SCAN_STEP: f64 = 1.05;
/// It takes longer steps while the logarithm of its ratio to its target is below this.
const FAR_BELOW: f64 = -3.0;

pub(super) struct Headroom {
    pub factor: Option<f64>,
    pub binding: Option<Bound>,
    /// Those that hold there.
    pub cautions: Vec<Diagnostic>,
}

/// How far a search has come.
enum Reach {
    Between {
        met: Trial,
        missed: Trial,
    },
    /// Even the least demand misses.
    Nowhere(Trial),
    /// It is met up to here, and with more demand the scenario is refused.
    Refused(Trial),
    /// It is met as far as the search went.
    Endless(Trial),
}

impl Headroom {
    /// `analysis` is that of `today`.
    pub fn find(trials: &mut Trials<'_>, today: Trial, analysis: &Analysis) -> Result<Self> {
        let guess = first_guess(trials, analysis);
        let mut reach = match trials.missed(&today).is_empty() {
            true => upwards(trials, today.clone(), guess)?,
            false => downwards(trials, today.clone(), guess)?,
        };
        if let Reach::Between { met, missed } = reach {
            reach = close_in(trials, met, missed)?;
        }
        if let Reach::Between { met, .. } | Reach::Refused(met) | Reach::Endless(met) = &reach
            && let Some(earlier) = scan(trials, today, met.factor)?
        {
            reach = earlier;
        }
        Ok(Self::new(trials, reach))
    }

    fn new(trials: &Trials<'_>, reach: Reach) -> Self {
        let cause = |missed: &Trial| match missed.failure {
            Some(_) => Bound::Scenario,
            None => Bound::Target(trials.targets[worst(trials, missed)].figure),
        };
        let (met, binding, failure) = match reach {
            Reach::Between { met, missed } => (met, cause(&missed), missed.failure),
            Reach::Nowhere(missed) => {
                return Self {
                    factor: Some(0.0),
                    binding: Some(cause(&missed)),
                    cautions: Vec::new(),
                };
            }
            Reach::Endless(_) => {
                return Self { factor: None, binding: None, cautions: Vec::new() };
            }
            Reach::Refused(met) => (met, Bound::Scenario, None),
        };
        let unsolved = failure.map(|error| {
            let text = format_args!("the headroom ends early, since there is no analysis: {error}");
            DiagnosticKind::Invalid.about(error.field(), text)
        });
        let place = format!("at {:.3} times the demand", Number(met.factor));
        let cautions = met.cautions.iter().chain(&unsolved).map(|one| one.placed(&place));
        Self { factor: Some(met.factor), binding: Some(binding), cautions: cautions.collect() }
    }
}

/// `None` without targets for packets.
fn first_guess(trials: &Trials<'_>, analysis: &Analysis) -> Option<f64> {
    let mut of_packets = (trials.objectives.iter().zip(trials.targets))
        .filter(|(objective, _)| objective.model() == Model::Full)
        .peekable();
    of_packets.peek()?;
    let has_speeds = of_packets.any(|(_, target)| target.sense == Sense::AtLeast);
    let up = analysis.refined.max_load.zip(analysis.refined.load).map(|(most, load)| most / load);
    let down = analysis.downstream.as_ref().map(|link| 1.0 / link.load);
    let room = up.into_iter().chain(down).filter(|room| room.is_normal()).reduce(f64::min)?;
    Some(room * if has_speeds { BEFORE_LIMIT } else { NEAR_LIMIT })
}

/// The target that a trial misses by most. Of equals it is the first, so never one that another implies.
fn worst(trials: &Trials<'_>, missed: &Trial) -> usize {
    let excess = |&target: &usize| trials.excess(missed, target);
    let last_first = trials.missed(missed).into_iter().rev();
    last_first.max_by(|a, b| excess(a).total_cmp(&excess(b))).unwrap_or(0)
}

/// Steps grow by squaring, so a few reach any factor.
fn upwards(trials: &mut Trials<'_>, mut met: Trial, guess: Option<f64>) -> Result<Reach> {
    // The timing of circuits does not depend on demand.
    let moves = |at: &usize| trials.objectives[*at].model() != Model::Timing;
    let in_doubt: Vec<usize> = (0..trials.targets.len()).filter(moves).collect();
    let mut factor = guess.map_or(USUAL_STEP, |guess| guess.max(LEAST_STEP));
    let mut step = if guess.is_some() { LEAST_STEP } else { USUAL_STEP };
    while met.factor < FARTHEST && !in_doubt.is_empty() {
        factor = factor.min(FARTHEST);
        let trial = trials.at(factor, &in_doubt)?;
        let is_refused = trial.failure.is_some() && trials.grown(factor).is_err();
        let edge = is_refused.then(|| last_valid(trials, met.factor, factor));
        let trial = edge.map_or(Ok(trial), |edge| trials.at(edge, &in_doubt))?;
        if !trials.missed(&trial).is_empty() {
            return Ok(Reach::Between { met, missed: trial });
        }
        if is_refused {
            return Ok(Reach::Refused(trial));
        }
        (met, factor, step) = (trial, factor * step, step * step);
    }
    Ok(Reach::Endless(met))
}

/// A mean cannot pass its peak, nor a class's erlangs its sources, nor the load the link's capacity.
fn last_valid(trials: &Trials<'_>, valid: f64, refused: f64) -> f64 {
    let between =
        |low: f64, high: f64| ((high / low).ln() > TOLERANCE).then(|| (low * high).sqrt());
    bisect([valid, refused], between, |factor| trials.grown(factor).is_ok())[0]
}

fn downwards(trials: &mut Trials<'_>, mut missed: Trial, guess: Option<f64>) -> Result<Reach> {
    let mut factor = guess.filter(|&guess| guess < 1.0 / LEAST_STEP).unwrap_or(1.0 / USUAL_STEP);
    let mut step = USUAL_STEP;
    loop {
        let in_doubt = trials.missed(&missed);
        let is_fixed = |&at: &usize| trials.objectives[at].model() == Model::Timing;
        if missed.factor <= 1.0 / FARTHEST || in_doubt.iter().any(is_fixed) {
            return Ok(Reach::Nowhere(missed));
        }
        let trial = trials.at(factor.max(1.0 / FARTHEST), &in_doubt)?;
        if trials.missed(&trial).is_empty() {
            return Ok(Reach::Between { met: trial, missed });
        }
        (missed, factor, step) = (trial, factor / step, step.powi(3));
    }
}

/// Chandrupatla's method (1997): inverse quadratic interpolation where three points are smooth, and
/// else halving. It follows the target that is missed by most.
fn close_in(trials: &mut Trials<'_>, mut met: Trial, mut missed: Trial) -> Result<Reach> {
    // The end that was last replaced, and whether that one was met.
    let mut dropped: Option<(Trial, bool)> = None;
    loop {
        let width = (missed.factor / met.factor).ln();
        if width <= TOLERANCE {
            return Ok(Reach::Between { met, missed });
        }
        let target = worst(trials, &missed);
        let point = |trial: &Trial| (trial.factor.ln(), trials.excess(trial, target));
        let root = match &dropped {
            Some((old, true)) => interpolated(point(&met), point(&missed), point(old)),
            Some((old, false)) => interpolated(point(&missed), point(&met), point(old)),
            None => None,
        };
        // Figures change most near the upper end. So a short bracket is cut on the plain scale: at first by
        // a straight line, and later in half, since a line could keep landing on one side.
        let by_line = point(&met).1 / (point(&met).1 - point(&missed).1);
        let share = if dropped.is_none() && by_line > 0.0 { by_line.clamp(0.2, 0.95) } else { 0.5 };
        let middle = if width < SHORT { (share * width.exp_m1()).ln_1p() } else { width / 2.0 };
        let step = root.map_or(middle, |root| root - met.factor.ln());
        // Just short of the tolerance from an end, a trial that lands beyond the root ends the search.
        let margin = (0.99 * TOLERANCE).min(width / 2.0);
        let factor = met.factor * step.clamp(margin, width - margin).exp();
        let trial = trials.at(factor, &trials.missed(&missed))?;
        let is_met = trials.missed(&trial).is_empty();
        let end = if is_met { &mut met } else { &mut missed };
        dropped = Some((std::mem::replace(end, trial), is_met));
    }
}

/// Where the parabola through three points crosses 0, if it is monotone between the first two.
fn interpolated(newest: (f64, f64), across: (f64, f64), dropped: (f64, f64)) -> Option<f64> {
    let place = (newest.0 - across.0) / (dropped.0 - across.0);
    let level = (newest.1 - across.1) / (dropped.1 - across.1);
    let is_smooth = level * level < place && (1.0 - level).powi(2) < 1.0 - place;
    let term = |point: (f64, f64), a: f64, b: f64| point.0 * a / (a - point.1) * b / (b - point.1);
    let root = term(newest, across.1, dropped.1)
        + term(across, newest.1, dropped.1)
        + term(dropped, newest.1, across.1);
    (is_smooth && root.is_finite()).then_some(root)
}

/// Looks for a miss between today and the `end` that was found, where blocking can rise and fall again.
fn scan(trials: &mut Trials<'_>, mut met: Trial, end: f64) -> Result<Option<Reach>> {
    let wavering = trials.wavering();
    while !wavering.is_empty() && met.factor * SCAN_STEP < end {
        let nearest = wavering.iter().map(|&at| trials.excess(&met, at)).fold(f64::MIN, f64::max);
        let step = if nearest < FAR_BELOW { USUAL_STEP.sqrt() } else { SCAN_STEP };
        let trial = trials.at((met.factor * step).min(end), &wavering)?;
        if !trials.missed(&trial).is_empty() {
            return close_in(trials, met, trial).map(Some);
        }
        met = trial;
    }
    Ok(None)
}
