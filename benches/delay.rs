//! The refined model's speed, as ratios within one run: `cargo bench --all-features --bench delay`.
//!
//! It takes about 15 minutes, most of them to simulate to a 5% interval.

mod harness;
mod paper;

use std::hint::black_box;
use std::time::Instant;

use dycappon::scenario::Scenario;
use dycappon::sim::Simulation;
use dycappon::units::Seconds;
use harness::{race, report};
use paper::{REAL_RATES, paper_with};

/// Scenarios that are costly in each of the model's steps.
fn hard_cases() -> dycappon::Result<Vec<(&'static str, Scenario)>> {
    let mixed = [
        ("circuits.classes[0].holding_time", "10 y"),
        ("circuits.classes[0].weight", "1e-7"),
        ("circuits.classes[1].holding_time", "1 h"),
        ("circuits.classes[1].weight", "0.004"),
    ];
    let coarse = [
        ("link.onus", "128"),
        ("cycle.guard_time", "0.1 us"),
        ("cycle.polling", "repeated"),
        ("cycle.excess", "max-min"),
        ("cycle.duration", "1 ms"),
        ("packets.load", "0.68"),
        ("packets.buffer", "1 GB"),
    ];
    let small =
        [("circuits.limit", "2.7 Gb/s"), ("cycle.duration", "1 ms"), ("packets.load", "0.68")];
    let reserves = [
        ("circuits.classes[0].reserve", "572 Mb/s"),
        ("circuits.limit", "6.2 Gb/s"),
        ("circuits.load", "0.3"),
        ("packets.load", "0.5"),
    ];
    Ok(vec![
        ("repeated polling", paper_with(&[("cycle.polling", "repeated")])?),
        ("holding times of 0.5 s, 1 h and 10 y", paper_with(&mixed)?),
        (
            "the same, with few states and small grants",
            paper_with(&[&mixed[..], &coarse[..2], &small].concat())?,
        ),
        ("a million units", paper_with(&REAL_RATES)?),
        ("a large chain for reserves", paper_with(&[&reserves[..], &mixed].concat())?),
        (
            "mixed, fine, repeated, buffered",
            paper_with(&[&mixed[..], &coarse, &REAL_RATES].concat())?,
        ),
    ])
}

fn main() -> dycappon::Result<()> {
    let paper = paper_with(&[])?;
    let simulation = Simulation::new(&paper).threads(1);
    let bare = |seconds: f64| {
        simulation
            .clone()
            .duration(Seconds::from_secs(seconds))
            .warm_up(Seconds::ZERO)
            .replications(1)
    };
    let (short, long) = (bare(0.1), bare(100.0));
    let [model, simulated] =
        race([&mut || _ = black_box(paper.analyze()), &mut || _ = black_box(short.run())]);
    report("simulating 0.1 s / analysis", simulated, model, "target: at least 1");

    let [simulated] = race([&mut || _ = black_box(long.run())]);
    for (name, scenario) in hard_cases()? {
        assert!(scenario.analyze()?.refined.mean_delay.is_some());
        let [model] = race([&mut || _ = black_box(scenario.analyze())]);
        report(&format!("{name} / simulating 100 s"), model, simulated, "target: at most 1");
    }

    let start = Instant::now();
    let mean = simulation
        .precision(0.05)
        .duration(Seconds::from_secs(100.0))
        .run()?
        .summary()
        .packets
        .mean_delay;
    assert!(mean.is_some_and(|mean| mean.ci95 <= 0.05 * mean.value));
    report(
        "simulating to a 5% interval / analysis",
        start.elapsed().as_secs_f64(),
        model,
        "target: at least 10,000",
    );
    Ok(())
}
