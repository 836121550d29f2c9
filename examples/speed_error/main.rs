//! Measures the model of speed tests against simulation, on random cases.
//!
//! `cargo run --release --all-features --example speed_error -- KIND CASES FIRST`
//!
//! Case n has seed n. `docs/speed-tests.md` has the kinds and the results. Simulations are kept in `target/speed_error`.

mod cases;

use std::collections::BTreeMap;
use std::fs;

use cases::Dice;
use dycappon::network::{self, Network};
use dycappon::scenario::Scenario;
use dycappon::sim::Simulation;
use dycappon::units::Seconds;
use serde_json::{Value, json, to_value};

type Failure = Box<dyn std::error::Error>;

const FOLDER: &str = "target/speed_error";
const BOUNDS: [(&str, f64); 6] =
    [("speed", 0.05), ("mean", 0.05), ("p50", 0.05), ("p20", 0.05), ("p5", 0.08), ("p1", 0.15)];
/// Each of two replications simulates about so many bursts, in at least and at most so many rounds of tests.
const BURSTS: f64 = 6e5;
const TESTS: [f64; 2] = [10.0, 2000.0];
/// In bytes: for flows, and for packets, whose runs are far shorter.
const LARGEST_BURSTS: [f64; 2] = [1e9, 3e6];
/// The packets' simulation of one long test lasts for about so many bits.
const LONG_TEST_BITS: f64 = 1e11;

/// The model's diagnostics, and the model's and the simulation's figures of each group and direction.
struct Comparison {
    diagnostics: Value,
    groups: Vec<(String, Value, Value)>,
}

fn kept(name: &str, simulate: impl FnOnce() -> Result<Value, Failure>) -> Result<Value, Failure> {
    let path = format!("{FOLDER}/{name}.json");
    if let Ok(text) = fs::read_to_string(&path) {
        return Ok(serde_json::from_str(&text)?);
    }
    let summary = simulate()?;
    fs::create_dir_all(FOLDER)?;
    fs::write(path, summary.to_string())?;
    Ok(summary)
}

/// The groups of one PON. The simulated packets are too few for the upstream's `speed`, which the packet model answers for.
fn groups(pon: &str, model: &Value, simulated: &Value) -> Vec<(String, Value, Value)> {
    let mut all = Vec::new();
    for (way, own, other) in [("up", "refined", "packets"), ("down", "downstream", "downstream")] {
        for (at, group) in model[own]["groups"].as_array().into_iter().flatten().enumerate() {
            let flat = |group: &Value| {
                let mut figures = group["speed_test"].clone();
                figures["speed"] = if way == "down" { group["speed"].clone() } else { Value::Null };
                figures
            };
            all.push((
                format!("{pon}group {at} {way}"),
                flat(group),
                flat(&simulated[other]["groups"][at]),
            ));
        }
    }
    all
}

fn tests(pon: &cases::Pon) -> u32 {
    (BURSTS / (40.0 * pon.bursts)).clamp(TESTS[0], TESTS[1]) as u32
}

fn scenario(seed: u64) -> Result<(Value, Comparison), Failure> {
    let pon = cases::scenario(&mut Dice::new(seed, LARGEST_BURSTS[0]));
    let scenario: Scenario = pon.scenario.to_string().parse()?;
    let brief = Simulation::new(&scenario)
        .duration(scenario.cycle().duration() * 10.0)
        .warm_up(Seconds::ZERO);
    let simulated = kept(&format!("pon-{seed}"), || {
        Ok(to_value(brief.replications(2).tests(tests(&pon)).run()?.summary())?)
    })?;
    let model = to_value(scenario.analyze()?)?;
    Ok((
        pon.scenario,
        Comparison {
            groups: groups("", &model, &simulated),
            diagnostics: model["diagnostics"].clone(),
        },
    ))
}

fn network(seed: u64) -> Result<(Value, Comparison), Failure> {
    let given = cases::network(&mut Dice::new(seed, LARGEST_BURSTS[0]));
    let network: Network = given.scenario.to_string().parse()?;
    let simulation =
        network::Simulation::new(&network).requests(1).replications(2).tests(tests(&given));
    let simulated = kept(&format!("network-{seed}"), || Ok(to_value(simulation.run()?)?))?;
    let model = to_value(network.analyze()?)?;
    let of_link =
        |at: usize| groups(&format!("pon {at} "), &model["links"][at], &simulated["links"][at]);
    let groups = (0..network.links().len()).flat_map(of_link).collect();
    Ok((given.scenario, Comparison { groups, diagnostics: model["diagnostics"].clone() }))
}

/// The mean of a very long test, against packets: one ONU of the first group always has data.
fn packets(seed: u64) -> Result<(Value, Comparison), Failure> {
    let mut given = cases::pon(&mut Dice::new(seed, LARGEST_BURSTS[1]), 0.9, false).scenario;
    given["speed_test"] = json!({"duration": "1 h", "payload": 1});
    let link_rate = given["link"]["rate"].clone();
    let first = &mut given["packets"]["groups"][0];
    first["max_rate"] = first.get("max_rate").unwrap_or(&link_rate).clone();
    let mut test = json!({"onus": 1, "elastic": true});
    for key in ["max_rate", "buffer", "assured_rate"] {
        test[key] = first[key].clone();
    }
    let (scenario, mut with_test) = (given.to_string().parse::<Scenario>()?, given.clone());
    test["rate_per_onu"] = link_rate;
    let all = with_test["packets"]["groups"].as_array_mut().ok_or("there are no groups")?;
    all[0]["onus"] = json!(all[0]["onus"].as_f64().unwrap_or(1.0) - 1.0);
    all.insert(0, test);
    let seconds = Seconds::from_secs(LONG_TEST_BITS / scenario.cycle().link().rate().as_bps());
    let simulation = Simulation::new(&with_test.to_string().parse()?)
        .duration(seconds / 4.0)
        .warm_up(seconds / 8.0)
        .replications(4)
        .tests(0);
    let simulated =
        kept(&format!("packets-{seed}"), || Ok(to_value(simulation.run()?.summary())?))?;
    let model = to_value(scenario.analyze()?)?;
    let both = [
        &model["refined"]["groups"][0]["speed_test"]["mean"],
        &simulated["packets"]["groups"][0]["carried_rate"],
    ];
    let [own, other] = both.map(|mean| json!({"mean": mean}));
    Ok((
        given,
        Comparison {
            groups: vec![("group 0 up".to_owned(), own, other)],
            diagnostics: model["diagnostics"].clone(),
        },
    ))
}

fn main() -> Result<(), Failure> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [kind, cases, first] = &arguments[..] else {
        return Err("give a kind, the number of cases and the first".into());
    };
    let compare = match &**kind {
        "pons" => scenario,
        "networks" => network,
        "packets" => packets,
        _ => return Err("the kinds are pons, networks and packets".into()),
    };
    let (cases, first): (u64, u64) = (cases.parse()?, first.parse()?);
    let (mut errors, mut cautioned, mut silent) = (BTreeMap::<&str, Vec<f64>>::new(), 0, 0);
    for seed in first..first + cases {
        let (given, Comparison { diagnostics, groups }) =
            compare(seed).map_err(|error| format!("case {seed}: {error}"))?;
        // Cautions about the upstream's delays do not excuse a test.
        let is_about_tests = |one: &&Value| {
            let field = one["field"].as_str().unwrap_or_default();
            one["severity"] == "caution"
                && (field.contains("speed_test")
                    || ["unstable", "jam"].contains(&one["kind"].as_str().unwrap_or_default()))
        };
        let has_caution =
            diagnostics.as_array().into_iter().flatten().any(|one| is_about_tests(&one));
        fs::write(format!("{FOLDER}/case-{seed}.json"), given.to_string())?;
        let mut has_missed = false;
        for ((group, model, simulated), (figure, bound)) in
            groups.iter().flat_map(|group| BOUNDS.map(|bound| (group, bound)))
        {
            let numbers = [&model[figure], &simulated[figure]["value"], &simulated[figure]["ci95"]]
                .map(Value::as_f64);
            let [Some(own), Some(value), Some(ci95)] = numbers else { continue };
            let (error, interval) = (own / value - 1.0, ci95 / value);
            errors
                .entry(figure)
                .or_default()
                .extend((!has_caution && interval < bound).then_some(error.abs()));
            if error.abs() > bound + interval {
                has_missed = true;
                let caution = if has_caution { ", with a caution" } else { "" };
                println!(
                    "case {seed}: {figure} of {group} is {:+.0}% ± {:.0}% off{caution}",
                    100.0 * error,
                    100.0 * interval
                );
            }
        }
        if has_missed && !has_caution {
            println!("case {seed} is in {FOLDER}/case-{seed}.json");
        }
        (cautioned, silent) =
            (cautioned + u32::from(has_caution), silent + u32::from(has_missed && !has_caution));
    }
    println!("of {cases} cases, {cautioned} have a caution, and {silent} miss a bound without one");
    println!(
        "without a caution, where the interval is within the bound: count, median, 95% and largest error"
    );
    for (figure, mut all) in BOUNDS
        .into_iter()
        .filter_map(|(figure, _)| errors.remove_entry(figure))
        .filter(|(_, all)| !all.is_empty())
    {
        all.sort_by(f64::total_cmp);
        let [median, most, largest] =
            [0.5, 0.95, 1.0].map(|share| 100.0 * all[(share * (all.len() - 1) as f64) as usize]);
        println!("{figure:6} {:5} {median:6.2}% {most:6.1}% {largest:6.1}%", all.len());
    }
    Ok(())
}
