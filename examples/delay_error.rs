//! Measures both delay models against the simulator, on random scenarios.
//!
//! `cargo run --release --all-features --example delay_error -- [CASES [FIRST [PACKETS]]]`
//!
//! Case n has seed n. Each is simulated for about PACKETS packets and grants: for longer if its
//! circuits are slow, and without overload only until its mean delay is within 1%.
//! Simulations are kept in `target/delay_error`, so a change to a model is measured in seconds. Delete
//! that folder after a change to the simulator.

use std::error::Error;
use std::fmt::Write;
use std::fs;
use std::path::Path;

use dycappon::scenario::{Analysis, Draft, Scenario};
use dycappon::sim::Simulation;
use dycappon::units::Seconds;
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};
use serde_json::{Value, json};

type Failure = Box<dyn Error>;

const MIXES: [(&str, f64); 4] = [
    (
        "{size='64 B',weight=60},{size='300 B',weight=4},{size='580 B',weight=11},{size='1518 B',weight=25}",
        494.0,
    ),
    ("{size='64 B',weight=7},{size='594 B',weight=4},{size='1518 B',weight=1}", 362.0),
    ("{size='64 B'},{size='1518 B'}", 791.0),
    ("{size='1500 B'}", 1500.0),
];

struct Dice(Xoshiro256PlusPlus);

impl Dice {
    fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * (self.0.next_u64() >> 11) as f64 / 2_f64.powi(53)
    }

    fn by_ratio(&mut self, low: f64, high: f64) -> f64 {
        self.between(low.ln(), high.ln()).exp()
    }

    fn pick<T: Copy>(&mut self, all: &[T]) -> T {
        all[self.between(0.0, all.len() as f64) as usize]
    }

    fn chance(&mut self, share: f64) -> bool {
        self.between(0.0, 1.0) < share
    }
}

struct Case {
    label: String,
    text: String,
    scenario: Scenario,
    analysis: Analysis,
    longest_holding: f64,
    events_a_second: f64,
}

/// `None` if the scenario is refused, or has no stable load of the kind that was drawn.
fn draw(dice: &mut Dice, wants_overload: bool) -> Option<Case> {
    let (rate, onus) = (dice.pick(&[1e9, 1e10]), dice.by_ratio(8.0, 128.0).round());
    let (cycle, distance) = (dice.by_ratio(0.5e-3, 4e-3), dice.by_ratio(5.0, 100.0));
    let polling = dice.pick(&["single", "repeated", "late-reports"]);
    let excess = dice.pick(&["equitable", "equitable", "equitable", "max-min", "none"]);
    let (guard, (sizes, mean_size)) = (dice.pick(&[1, 2, 5]), dice.pick(&MIXES));
    let (limit, holding) = (dice.between(0.15, 0.6), dice.by_ratio(10.0 * cycle, 3.0));
    let (is_mixed, has_reserves, has_buffer) =
        (dice.chance(0.25), dice.chance(0.2), dice.chance(0.2));
    let units = dice.pick(&[
        &[1.0, 3.0, 12.0][..],
        &[1.0, 10.0],
        &[2.0, 5.0],
        &[8.0],
        &[1.0, 2.0, 4.0, 8.0],
    ]);
    let unit = (rate * dice.by_ratio(0.003, 0.012) / 1e5).round() * 1e5;

    let mut text = format!(
        "link = {{rate='{rate} b/s', onus={onus}, distance='{distance:.1} km'}}\n\
         cycle = {{duration='{cycle:.6} s', guard_time='{guard} us', report_size='64 B', \
         polling='{polling}', excess='{excess}'}}\n[circuits]\nlimit='{:.0} b/s'\nclasses=[\n",
        limit * rate
    );
    let (offered, mut longest_holding) = (limit * rate * dice.by_ratio(0.2, 1.5), 0.0_f64);
    for size in units {
        let own = if is_mixed { dice.by_ratio(10.0 * cycle, 3.0) } else { holding };
        let erlangs = offered / units.len() as f64 / (size * unit) * dice.between(0.4, 1.6);
        let reserve = f64::from(has_reserves) * (units[units.len() - 1] - size) * unit;
        let size = size * unit;
        writeln!(text, "{{rate='{size} b/s', erlangs={erlangs:.4}, holding_time='{own:.5} s', reserve='{reserve} b/s'}},").ok()?;
        longest_holding = longest_holding.max(own);
    }
    writeln!(text, "]\n[packets]\nsizes=[{sizes}]").ok()?;

    let analyzed = |text: &str| {
        let scenario = text.parse::<Draft>().ok()?.to_scenario().ok()?;
        Some((scenario.analyze().ok()?, scenario))
    };
    let limits = analyzed(&format!("{text}load=0"))?.0.refined;
    let (safe, most) = (limits.guaranteed_load?, 0.95 * limits.max_load?);
    let least = if wants_overload { safe.max(0.5 * most) } else { 0.05 * most };
    let load = Some(dice.between(least, most)).filter(|_| least < most && most > 0.01)?;
    // Rounded down to three digits, so that a small change to the limits draws the same case.
    let digit = 10_f64.powf(load.log10().floor() - 2.0);
    let load = (load / digit).floor() * digit;
    writeln!(text, "load={load:.2e}").ok()?;
    if has_buffer {
        let bytes = (load * rate * cycle / 8.0 / onus * dice.by_ratio(2.0, 50.0)).max(6000.0);
        writeln!(text, "buffer='{bytes:.0} B'").ok()?;
    }
    let (analysis, scenario) = analyzed(&text)?;
    let overload = analysis.refined.overload_probability?;
    let flags = [
        (is_mixed, " mixed"),
        (has_reserves, " reserves"),
        (has_buffer, " buffer"),
        (safe == 0.0, " jams"),
    ];
    let label = format!(
        "{}G {onus} ONUs {:.1} ms {polling} {excess} {mean_size} B, {:.3} s, {:.0}% of limit, {:.1}% overload{}",
        rate / 1e9,
        cycle * 1e3,
        longest_holding,
        95.0 * load / most,
        100.0 * overload,
        flags.map(|(is, word)| if is { word } else { "" }).concat(),
    );
    let rounds = if polling == "repeated" { 4.0 } else { 1.0 };
    let events_a_second = load * rate / 8.0 / mean_size + 15.0 * rounds * onus / cycle;
    let case = Case { label, text, scenario, analysis, longest_holding, events_a_second };
    Some(case).filter(|_| !wants_overload || overload > 1e-3)
}

/// The `packets` of the simulation's summary.
fn simulate(case: &Case, seed: u64, events: f64) -> Result<Value, Failure> {
    let (affordable, simulation) =
        (events / case.events_a_second, Simulation::new(&case.scenario).seed(seed));
    let simulation = if case.analysis.refined.overload_probability > Some(1e-4) {
        // A backlog outlasts many circuits, and stopping early would favour runs that missed a long one.
        let duration = (affordable / 20.0).max(100.0 * case.longest_holding);
        simulation.duration(Seconds::from_secs(duration)).replications(20)
    } else {
        let duration = (affordable / 200.0).max(20.0 * case.longest_holding);
        let most = ((affordable / duration) as u32).max(10);
        simulation.duration(Seconds::from_secs(duration)).precision(0.01).max_replications(most)
    };
    Ok(serde_json::to_value(simulation.run()?.summary().packets)?)
}

/// As [`simulate`], from the last run of the same case if there was one.
fn recall(case: &Case, seed: u64, events: f64) -> Result<Value, Failure> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("target/delay_error");
    let path = folder.join(format!("{seed}.json"));
    let kept = fs::read(&path).ok().and_then(|bytes| serde_json::from_slice::<Value>(&bytes).ok());
    if let Some(kept) = kept.filter(|kept| kept["text"] == case.text && kept["events"] == events) {
        return Ok(kept["packets"].clone());
    }
    let packets = simulate(case, seed, events)?;
    fs::create_dir_all(folder)?;
    fs::write(path, json!({"text": case.text, "events": events, "packets": packets}).to_string())?;
    Ok(packets)
}

/// Each error is relative, and comes with the simulation's relative interval.
fn summarise(name: &str, errors: &[(f64, f64)]) {
    let mut sizes: Vec<f64> = errors.iter().map(|(error, _)| 100.0 * error.abs()).collect();
    sizes.sort_by(f64::total_cmp);
    let within = errors.iter().filter(|(error, noise)| error.abs() <= 0.1 + noise).count();
    if let Some(median) = sizes.get(sizes.len() / 2) {
        let (count, high) = (sizes.len(), sizes[sizes.len() * 9 / 10]);
        println!(
            "{name:32} median {median:5.2}%, 90% within {high:5.1}%; {within} of {count} within 10% + interval"
        );
    }
}

fn main() -> Result<(), Failure> {
    let argument =
        |at: usize, default: f64| std::env::args().nth(at).map_or(Ok(default), |text| text.parse());
    let (cases, first, events) =
        (argument(1, 240.0)? as u64, argument(2, 0.0)? as u64, argument(3, 1e9)?);
    let names = [
        "refined mean",
        "  with overload",
        "  without",
        "refined deviation",
        "refined 99th percentile",
        "refined loss, if over 1e-4",
        "published mean",
    ];
    let mut errors = names.map(|_| Vec::new());
    println!("case  simulated ms      mean  deviation    99%   loss  published");
    for seed in first..first + cases {
        let mut dice = Dice(Xoshiro256PlusPlus::seed_from_u64(seed));
        let case = std::iter::repeat_with(|| draw(&mut dice, seed % 5 < 2))
            .flatten()
            .next()
            .ok_or("no case")?;
        let (simulated, Analysis { refined, published, .. }) =
            (recall(&case, seed, events)?, &case.analysis);
        let against = |key: &str, model: Option<f64>| {
            let [value, noise] = ["value", "ci95"].map(|part| simulated[key][part].as_f64());
            // A model or a simulation that has no answer counts as wholly wrong.
            value.zip(model).map_or((1.0, 0.0), |(value, model)| {
                (model / value - 1.0, noise.unwrap_or(0.0) / value)
            })
        };
        let delay = |key: &str, model: Option<Seconds>| against(key, model.map(Seconds::as_secs));
        let mean = delay("mean_delay", refined.mean_delay);
        let has_overload = refined.overload_probability > Some(1e-3);
        let row = [
            Some(mean),
            has_overload.then_some(mean),
            (!has_overload).then_some(mean),
            Some(delay("std_delay", refined.std_delay)),
            Some(delay("p99_delay", refined.p99_delay)),
            (simulated["loss"]["value"].as_f64() > Some(1e-4))
                .then(|| against("loss", refined.loss)),
            Some(delay("mean_delay", published.mean_delay)),
        ];
        errors.iter_mut().zip(row).for_each(|(all, error)| all.extend(error));
        let [deviation, p99, loss, paper] = [3, 4, 5, 6]
            .map(|at| row[at].map_or("-".into(), |(error, _)| format!("{:+.0}%", 100.0 * error)));
        println!(
            "{seed:4} {:8.3} ±{:4.1}% {:+6.1}%{} {deviation:>6} {p99:>6} {loss:>6} {paper:>6}  {}",
            1e3 * simulated["mean_delay"]["value"].as_f64().unwrap_or(f64::NAN),
            100.0 * mean.1,
            100.0 * mean.0,
            if mean.0.abs() > 0.1 + mean.1 { '!' } else { ' ' },
            case.label
        );
    }
    names.iter().zip(&errors).for_each(|(name, errors)| summarise(name, errors));
    Ok(())
}
