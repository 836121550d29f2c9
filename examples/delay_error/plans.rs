//! Random plans against the simulator, and against a fine sweep.

// Only the variables that are drawn here need an arm.
#![allow(clippy::wildcard_enum_match_arm)]

use std::ops::Range;

use dycappon::Severity;
use dycappon::plan::{Feasibility, Figure, Plan, Variable};
use dycappon::scenario::{Analysis, Draft, Scenario};

use crate::Failure;
use crate::cases::{Case, Dice};
use crate::protocol::Keys;
use crate::reference::Reference;

/// An end misses if its figure is this many times its target, beyond the simulation's interval.
const MISSED_BY: f64 = 1.15;
const SWEEP_POINTS: u32 = 500;
/// A slower analysis would make the fine sweep take too long.
const MOST_CLASSES: usize = 3;

/// A question whose targets bind near the scenario as it was drawn.
struct Question {
    case: Case,
    /// That of the case itself.
    analysis: Analysis,
    variable: Variable,
    answer: Feasibility,
}

impl Question {
    fn new(seed: u64, with_blocking: bool) -> Self {
        let mut dice = Dice::new(seed);
        loop {
            if let Some(question) = Self::draw(&mut dice, with_blocking) {
                return question;
            }
        }
    }

    fn draw(dice: &mut Dice, with_blocking: bool) -> Option<Self> {
        use Variable::*;
        let case = Case::new(dice, Keys::Plain);
        let variable = dice.pick(&[
            PacketLoad,
            PacketLoad,
            CircuitLimit,
            CircuitLoad,
            CycleDuration,
            Onus,
            LinkRate,
        ]);
        let analysis = case.scenario.analyze().ok()?;
        let own = value_in(&case.scenario, variable, analysis.circuits.rate.as_bps())?;
        let mut plan = Plan::new(&case.scenario, variable);
        if variable != PacketLoad {
            plan = plan.between(own / 3.0, own * 3.0);
        }
        let figure = dice.pick(&[Figure::MeanDelay, Figure::DelayQuantile(0.99)]);
        plan = plan.at_most(figure, analysis.figure(figure).ok()?? * dice.by_ratio(1.02, 3.0));
        if let Some(blocking) = analysis.figure(Figure::Blocking).ok()?.filter(|_| with_blocking) {
            plan = plan.at_most(Figure::Blocking, (blocking * dice.by_ratio(0.5, 3.0)).min(1.0));
        }
        let is_quick = case.scenario.class_names().len() <= MOST_CLASSES;
        let answer = is_quick.then(|| plan.run().ok())??;
        (!answer.feasible.is_empty()).then_some(Self { case, analysis, variable, answer })
    }

    /// The scenario as the plan has it at `value`, built here from its keys.
    fn at(&self, value: f64) -> Option<Scenario> {
        let scenario = &self.case.scenario;
        let (mut draft, rate) = (Draft::from(scenario), scenario.cycle().link().rate().as_bps());
        let mut set =
            |key: &str, value: f64, unit: &str| draft.set(key, &format!("{value}{unit}")).ok();
        let (key, analysis) = (self.variable.to_string(), &self.analysis);
        match self.variable {
            Variable::CircuitLoad => {
                let circuits = &analysis.circuits;
                let each = circuits.erlangs.iter().zip(&circuits.class_rates);
                let load: f64 = each.map(|(erlangs, own)| erlangs * own.as_bps() / rate).sum();
                for (class, erlangs) in circuits.erlangs.iter().enumerate() {
                    set(&format!("circuits.classes[{class}].erlangs"), erlangs * value / load, "")?;
                }
            }
            Variable::LinkRate => {
                set(&key, value, " b/s")?;
                set("packets.load", analysis.refined.load? * rate / value, "")?;
            }
            Variable::CircuitLimit => set(&key, value, " b/s")?,
            Variable::CycleDuration => set(&key, value, " s")?,
            _ => set(&key, value, "")?,
        }
        draft.to_scenario().ok()
    }
}

/// About the variable's value in `scenario`.
fn value_in(scenario: &Scenario, variable: Variable, circuit_rate: f64) -> Option<f64> {
    if variable == Variable::CircuitLoad {
        return Some(circuit_rate / scenario.cycle().link().rate().as_bps());
    }
    match scenario.get(&variable.to_string()).ok()?? {
        dycappon::scenario::Value::Number(value) => Some(value),
        _ => None,
    }
}

/// Simulates each end at which the analysis draws no caution.
pub fn ends(seeds: Range<u64>) -> Result<(), Failure> {
    let (mut ends, mut approved, mut missed, mut worst) = (0, 0, 0, 0.0_f64);
    for seed in seeds.clone() {
        let question = Question::new(seed, false);
        let Question { case, variable, answer, .. } = &question;
        for end in answer.feasible.concat().into_iter().filter(|&end| end > 0.0) {
            let scenario = question.at(end).ok_or("an end is invalid")?;
            let refined = scenario.analyze()?.refined;
            ends += 1;
            if refined.diagnostics.iter().any(|one| one.severity() == Severity::Caution) {
                continue;
            }
            let times_target = |run: &Reference| {
                let each = answer.targets.iter().map(|target| {
                    let simulated = run.get(&target.figure.to_string());
                    simulated.map_or(f64::INFINITY, |[value, ci95]| (value - ci95) / target.at_most)
                });
                each.fold(0.0, f64::max)
            };
            let disagrees = |run: &Reference| times_target(run) > MISSED_BY;
            let times = times_target(&Reference::new(case, &scenario, &refined, disagrees)?);
            (approved, worst) = (approved + 1, worst.max(times));
            if times > MISSED_BY {
                missed += 1;
                println!(
                    "plan {seed}: {times:.2} times a target at {variable} = {end}\n{}",
                    scenario.to_json().replace([' ', '\n'], "")
                );
            }
        }
    }
    println!(
        "{} plans have {ends} ends, and {approved} without a caution. Of those, {missed} miss a target by \
         over 15%. The worst is {worst:.3} times its target.",
        seeds.count()
    );
    Ok(())
}

pub fn holes(seeds: Range<u64>) -> Result<(), Failure> {
    let (mut too_bold, mut too_shy) = (0, 0);
    for seed in seeds.clone() {
        let question = Question::new(seed, true);
        let Question { case, variable, answer, .. } = &question;
        let ([low, high], mut wrong) = (answer.range, Vec::new());
        let is_whole = matches!(variable, Variable::Onus | Variable::CircuitLimit);
        let mut values: Vec<f64> = (0..SWEEP_POINTS)
            .map(|point| low + (high - low) * (f64::from(point) + 0.5) / f64::from(SWEEP_POINTS))
            .map(|value| if is_whole { value.round() } else { value })
            .collect();
        values.dedup();
        for value in values {
            let analysis = question.at(value).ok_or("a value is invalid")?.analyze()?;
            let meets = |margin: f64| {
                answer.targets.iter().all(|target| {
                    analysis.meets(target.figure, margin * target.at_most).unwrap_or(true)
                })
            };
            // A figure within 1% of its target may be called either.
            if if answer.contains(value) { !meets(1.01) } else { meets(0.99) } {
                wrong.push(value);
            }
        }
        let is_too_bold = wrong.iter().any(|&value| answer.contains(value));
        too_bold += u32::from(is_too_bold);
        too_shy += u32::from(!is_too_bold && !wrong.is_empty());
        if !wrong.is_empty() {
            println!(
                "plan {seed} gives {variable} in {:?}, which is wrong at {wrong:?}\n{}",
                answer.feasible, case.text
            );
        }
    }
    println!("Of {} plans, {too_bold} miss a hole, and {too_shy} only an island.", seeds.count());
    Ok(())
}
