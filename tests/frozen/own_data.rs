//! Targets, checks, fleets and traces, from Rust and the command. Never edit this file.

use std::ops::ControlFlow;
use std::process::Command;
use std::time::Duration;

use dycappon::plan::{Bound, Check, Figure, Fleet, MAX_ROWS, Standing, Verdict};
use dycappon::scenario::{Draft, Scenario};
use dycappon::sim::Simulation;
use dycappon::trace::{Fit, MAX_PACKETS, Probe, Recorder, Trace};
use dycappon::units::DataSize;

const TEXT: &str = include_str!("own_data.toml");

#[test]
fn the_library() -> dycappon::Result<()> {
    let scenario: Scenario = TEXT.parse()?;
    assert!(scenario.targets()?.contains(&(Figure::ClassBlocking(0), 0.2)) && MAX_ROWS >= 1_000_000 && MAX_PACKETS >= 10_000_000_000);
    assert_eq!(scenario.figures_named(Figure::Speed, "Homes")?, [Figure::GroupSpeed(0)]);
    assert_eq!(Figure::Speed.target_key().as_deref(), Some("min_speed"));
    let Verdict { pass, missed, headroom, binding, years, targets, class_names, group_names, diagnostics, .. } =
        Check::new().growth(1.0).threads(1).run(&scenario.with_target(Figure::Blocking, 0.2)?)?;
    assert!(pass && missed.is_empty() && (headroom.unwrap() - 2.0).abs() < 0.02 && (years.unwrap() - 1.0).abs() < 0.02);
    assert!(binding == Some(Bound::Target(Figure::ClassBlocking(0))) && class_names == ["lease"] && group_names == ["homes"] && diagnostics.iter().all(|one| !one.to_string().is_empty()));
    assert!(targets.iter().any(|&Standing { figure, bound, value, .. }| figure == Figure::ClassBlocking(0) && bound == 0.2 && (value.unwrap() - 1.0 / 9.0).abs() < 1e-12));

    let mut fleet = Fleet::new(&TEXT.parse::<Draft>()?, &["street", "circuits.limit"])?;
    fleet.add(&["High St", "wide"])?;
    let rows = Check::default().run_fleet(&fleet, |_| ControlFlow::Continue(()))?;
    assert!(fleet.is_key(1) && fleet.column_at_fault(0, rows[0].as_ref().unwrap_err()) == Some(1));

    let (mut recorder, _in_file): (Recorder, fn(std::fs::File) -> Recorder) = (Recorder::new(), Recorder::in_file);
    (0..3).try_for_each(|second| recorder.add(Duration::from_secs(second), DataSize::from_bytes(100.0), None))?;
    let trace: Trace = recorder.finish()?;
    let fit = trace.fit_with(DataSize::ZERO, |_| ControlFlow::Continue(()))?;
    assert!(fit == trace.fit(DataSize::ZERO)? && fit.to_toml().starts_with("[packets]"));
    let Fit { count, duration, rate, mean_size, peak_rate, burst_size, packets, mismatch, probes, diagnostics, .. } = fit;
    assert!(count == trace.count() && duration == trace.duration() && rate.as_bps() == 1200.0 && mean_size.as_bytes() == 100.0);
    assert!(peak_rate.is_none() && burst_size.is_none() && packets.groups().len() == 1 && mismatch >= 1.0 && diagnostics.iter().all(|one| !one.to_string().is_empty()));
    let Probe { link_rate, trace_delay, fitted_delay, .. } = probes[0];
    assert!(link_rate > rate && trace_delay.as_secs() > 0.0 && fitted_delay.as_secs() > 0.0);
    let run = Simulation::new(&scenario).play(&trace).run()?;
    assert!(run.summary().packets.groups[0].count == 6 && dycappon::DiagnosticKind::FleetColumns.to_string() == "fleet_columns" && run.group_delay_quantile(0, 0.5)?.is_some());
    Ok(())
}

#[test]
fn the_command() {
    let out = format!("{}/frozen-own-data", env!("CARGO_TARGET_TMPDIR"));
    for (arguments, status, keys) in [
        ("check own_data.toml --fleet own_data-fleet.csv --growth 20% --threads 1 --max-loss 2% --csv OUT.csv", 3,
         "/rows/1/name /rows/1/line /rows/0/columns/street /rows/1/pass /rows/1/missed/0 /rows/1/error /rows/1/headroom /rows/1/years \
          /rows/1/binding /rows/1/targets/0/figure /rows/1/targets/0/bound /rows/1/targets/0/value /rows/1/class_names/0 \
          /rows/1/group_names/0 /rows/1/diagnostics /diagnostics"),
        ("fit own_data-trace.csv --overhead 20B", 0,
         "/count /duration /rate /mean_size /peak_rate /burst_size /packets/sizes/0/size /packets/groups/0/rate_per_onu /mismatch \
          /probes/0/link_rate /probes/0/trace_delay /probes/0/fitted_delay /diagnostics"),
        ("simulate own_data.toml --trace own_data-trace.csv --svg OUT.svg --save OUT.json", 0, "/packets/count"),
        ("merge OUT.json --svg OUT.svg", 0, "/packets/count"),
        ("analyze own_data.toml --svg OUT.svg", 0, "/refined"),
        ("sweep own_data.toml --vary link.rate=1G --show p90_delay", 0, "/rows/0/quantiles/refined.p90_delay /rows/0/quantiles/refined.groups[0].p90_delay"),
    ] {
        let output = Command::new(env!("CARGO_BIN_EXE_dycappon"))
            .args(arguments.split(' ').map(|word| word.replace("OUT", &out))).arg("--json")
            .current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/frozen")).output().unwrap();
        assert_eq!(output.status.code(), Some(status), "{arguments}");
        let printed: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
        keys.split_whitespace().for_each(|key| assert!(printed.pointer(key).is_some(), "{arguments}: {key}"));
    }
    let csv = std::fs::read_to_string(format!("{out}.csv")).unwrap();
    let headings: Vec<&str> = csv.lines().next().unwrap().split(',').collect();
    for heading in ["name", "street", "pass", "headroom", "years", "binding", "missed", "error", "warnings", "blocking of lease (%)", "speed of homes (Mb/s)"] {
        assert!(headings.contains(&heading), "{heading}");
    }
}
