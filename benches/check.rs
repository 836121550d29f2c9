//! The speed of checks, as ratios within one run: `cargo bench --all-features --bench check`.

mod harness;

use std::hint::black_box;
use std::ops::ControlFlow;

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
    let value = |row: u32| first + (last - first) * f64::from(row % ROWS) / f64::from(ROWS - 1);
    (0..rows).map(|row| format!("{:.3}", value(row))).collect()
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

fn main() -> dycappon::Result<()> {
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
