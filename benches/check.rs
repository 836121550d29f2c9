//! The speed of checks, as ratios within one run: `cargo bench --all-features --bench check`.

mod harness;

use std::hint::black_box;
use std::ops::ControlFlow;
use std::time::Instant;

use dycappon::plan::{Check, Fleet};
use dycappon::scenario::{Draft, Preset};
use harness::{race, report};

const ROWS: u32 = 20;
const OF_HOMES: &str = "{ min_speed = { basic = '90 Mb/s', fast = '400 Mb/s' } }";
const OF_PRESETS: &str = "{ max_p99_delay = '50 ms', min_speed = '250 Mb/s' }";
/// A preset, its targets, a key, and the values of that key in the first row and the last.
const FLEETS: [(&str, &str, &str, [f64; 2]); 6] = [
    ("paper", "{ max_blocking = '1%', max_mean_delay = '5 ms' }", "packets.load", [0.1, 0.8]),
    ("paper", "{ max_p99_delay = '20 ms' }", "circuits.load", [0.02, 0.2]),
    ("homes", OF_HOMES, "packets.groups[1].onus", [4.0, 80.0]),
    (
        "10g-epon",
        "{ max_blocking = '1%', max_p99_delay = '20 ms' }",
        "packets.groups[0].onus",
        [8.0, 84.0],
    ),
    (
        "gpon",
        "{ max_p99_delay = '50 ms', min_speed = '80 Mb/s' }",
        "packets.groups[0].onus",
        [8.0, 84.0],
    ),
    ("xgs-pon", OF_PRESETS, "packets.groups[0].onus", [8.0, 84.0]),
];

fn values([first, last]: [f64; 2], rows: u32) -> Vec<String> {
    let value = |row: u32| first + (last - first) * f64::from(row) / f64::from(rows - 1);
    (0..rows).map(|row| format!("{:.4}", value(row))).collect()
}

fn fleet(draft: &Draft, key: &str, values: &[String]) -> dycappon::Result<Fleet> {
    let mut fleet = Fleet::new(draft, &[key])?;
    values.iter().try_for_each(|value| fleet.add(&[value]))?;
    Ok(fleet)
}

/// On one thread, as the analyses are.
fn check(fleet: &Fleet) {
    let rows = Check::new().threads(1).run_fleet(fleet, |_| ControlFlow::Continue(()));
    assert!(black_box(rows).is_ok_and(|rows| rows.iter().all(Result::is_ok)));
}

/// Each port of the example's export, under the rule of 80% in both directions.
fn export() -> dycappon::Result<()> {
    let draft: Draft = include_str!("../examples/fleet/homes.toml").parse()?;
    let keys = [
        "technology",
        "packets.groups.basic.onus",
        "packets.groups.fast.onus",
        "packets.rate",
        "downstream.packet_rate",
    ];
    let mut times = Vec::new();
    for line in include_str!("../examples/fleet/export.csv").lines().skip(1) {
        let mut own = draft.clone();
        for (key, cell) in keys.iter().zip(line.split(',').skip(2)) {
            own.set(key, &format!("{cell}{}", if key.ends_with("rate") { " Mb/s" } else { "" }))?;
        }
        let scenario = own.to_scenario()?;
        // The quickest of a few, since 31 slices of each would take an hour.
        let time = |work: &dyn Fn() -> bool| {
            let once = |_| {
                let start = Instant::now();
                assert!(black_box(work()));
                start.elapsed().as_secs_f64()
            };
            (0..3).map(once).fold(f64::INFINITY, f64::min)
        };
        times.push([
            time(&|| Check::new().run(&scenario).is_ok()),
            time(&|| scenario.analyze().is_ok()),
        ]);
    }
    times.sort_by(|a, b| (a[0] / a[1]).total_cmp(&(b[0] / b[1])));
    for (name, at, target) in [("median", times.len() / 2, 5), ("worst", times.len() - 1, 15)] {
        let case = format!("the export's {name} row: its check / its analysis");
        report(&case, times[at][0], times[at][1], &format!("target: at most {target}"));
    }
    Ok(())
}

fn main() -> dycappon::Result<()> {
    export()?;
    for (at, (preset, targets, key, ends)) in FLEETS.into_iter().enumerate() {
        let mut draft: Draft = preset.parse::<Preset>()?.text().parse()?;
        draft.set("targets", targets)?;
        let few = fleet(&draft, key, &values(ends, ROWS))?;
        let scenario = |value: &String| {
            let mut own = draft.clone();
            own.set(key, value).and_then(|()| own.to_scenario())
        };
        let scenarios =
            values(ends, ROWS).iter().map(scenario).collect::<dycappon::Result<Vec<_>>>()?;
        let mut analyze = || scenarios.iter().for_each(|own| _ = black_box(own.analyze()));
        let [checks, analyses] = race([&mut || check(&few), &mut analyze]);
        report(
            &format!("{preset} by {key}: checks / analyses"),
            checks,
            analyses,
            "target: at most 15",
        );
        if at == 0 {
            let many = fleet(&draft, key, &values(ends, 10 * ROWS))?;
            let [more, fewer] = race([&mut || check(&many), &mut || check(&few)]);
            report("  ten times the rows", more, fewer, "target: at most 12");
        }
    }
    Ok(())
}
