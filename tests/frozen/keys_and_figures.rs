//! Scenarios written out, figures by name, and typed diagnostics. Never edit this file.

use std::ops::ControlFlow;
use std::process::Command;

use dycappon::knapsack::{Class, Knapsack};
use dycappon::plan::{Axis, Column, Plan, Sweep, Variable};
use dycappon::scenario::{Draft, Figure, Origin, Scenario, Sense, Value};
use dycappon::sim::Simulation;
use dycappon::{Diagnostic, DiagnosticKind, Result, Severity};

const LOADS: &str = include_str!("loads.toml");

#[test]
fn scenarios_are_written_and_read_by_key() -> Result<()> {
    let scenario: Scenario = LOADS.parse()?;
    for text in [scenario.to_toml(), scenario.to_json(), serde_json::to_string(&scenario).unwrap()] {
        assert_eq!(text.parse::<Scenario>()?, scenario);
    }
    assert_eq!(scenario.get("link.rate")?, Some(Value::Number(1e10)));
    assert_eq!(Draft::from(&scenario).get("cycle.polling")?, Some(Value::Text("single".into())));
    Ok(())
}

#[test]
fn figures_have_names_and_columns() -> Result<()> {
    use Figure::*;
    let (scenario, go_on) = (LOADS.parse::<Scenario>()?, ControlFlow::Continue(()));
    let figures = [CircuitRate, StdDelay, DelayOutsideOverload, MaxLoad, GuaranteedLoad, PacketWindow, OverloadDuration,
        TimeBlocking, CarriedErlangs, CircuitPartition, ActiveOnus];
    let names = "circuit_rate std_delay delay_outside_overload max_load guaranteed_load packet_window overload_duration \
        time_blocking carried_erlangs circuit_partition active_onus";
    assert_eq!(figures.map(|figure| figure.to_string()).join(" "), names);
    assert!(figures.iter().all(|figure| Figure::all().any(|one| one == *figure) && !(figure.label() + figure.description()).is_empty()));
    assert_eq!((Loss.sense(), GuaranteedLoad.sense(), Loss.origin()), (Some(Sense::AtMost), Some(Sense::AtLeast), Origin::Refined));
    assert_eq!((Blocking.of_class(1), ClassBlocking(1).class()), (Some(ClassBlocking(1)), Some(1)));
    assert!((scenario.analyze()?.figure(TimeBlocking)?.unwrap() - 0.2).abs() < 1e-9);
    assert_eq!([Origin::Circuits, Origin::Published, Origin::Simulated].map(|o| o.to_string()), ["circuits", "published", "simulated"]);

    let answer = Plan::new(&scenario, Variable::CircuitLimit).between(1e9, 5e9).target(GuaranteedLoad, 0.65).run()?;
    assert!(answer.feasible == [[1e9, 3e9 - 1.0]] && answer.targets[0].at_least < answer.targets[0].greatest);

    let sweep = Sweep::new(&LOADS.parse()?).vary(Axis::new("packets.load", "0.95")?)?;
    let column @ Column { figure, origin, class, .. } = sweep.columns([Blocking])?[0];
    assert_eq!((figure, origin, class, column.key()), (Blocking, Origin::Circuits, Some(0), "circuits.blocking[0]".into()));
    let visit = |row| { assert!((column.read(&row).unwrap().value - 0.2).abs() < 1e-9 && !row.diagnostics.is_empty()); go_on };
    assert_eq!(sweep.run_with(visit, |_| go_on)?[0].kind(), DiagnosticKind::Unstable);
    Ok(())
}

#[test]
fn results_have_diagnostics() -> Result<()> {
    use DiagnosticKind::*;
    let kinds = [Rough, Jam, Unstable, LongOverload, NeedsBuffer, WholeCycles, ShortRun, Imprecise, Invalid, AlwaysBlocked,
        NoEffect, Approximate, PaperFormula];
    let names = "rough jam unstable long_overload needs_buffer whole_cycles short_run imprecise invalid always_blocked \
        no_effect approximate paper_formula";
    assert_eq!(kinds.map(|kind| kind.to_string()).join(" "), names);
    let note: Diagnostic = Knapsack::new(1, [Class::new(2, 1.0)])?.diagnostics().remove(0);
    assert_eq!((note.kind(), note.severity(), note.field(), note.message()), (AlwaysBlocked, Severity::Note, Some("classes[0]"), &*note.to_string()));

    let scenario: Scenario = LOADS.parse()?;
    let all = scenario.analyze()?;
    let plan = Plan::new(&scenario, Variable::CircuitLimit).at_most(Figure::Blocking, 0.5).run()?;
    let _: [Vec<Diagnostic>; 5] = [all.diagnostics, all.circuits.diagnostics, all.refined.diagnostics, all.published.diagnostics, plan.diagnostics];
    let summary = Simulation::new(&scenario).duration("20 ms".parse()?).run()?.summary();
    assert_eq!(summary.diagnostics[0].severity(), Severity::Caution);
    Ok(())
}

#[test]
fn the_command_keeps_these_flags_and_keys() {
    let diagnostic = "/diagnostics/0/kind /diagnostics/0/severity /diagnostics/0/field /diagnostics/0/message";
    for (line, keys) in [
        ("show loads.toml --set link.onus=2 --unset circuits", "/link/onus /packets/sizes/0/size"),
        ("init paper", "/diagnostics"),
        ("analyze loads.toml --set packets.load=0.95", diagnostic),
        ("analyze loads.toml", "/published/diagnostics"),
        ("merge run.json", diagnostic),
        ("blocking --capacity 1 --class size=2,erlangs=1", diagnostic),
        ("plan loads.toml --vary circuits.limit=1G:3G --min-guaranteed-load 10%", "/diagnostics /targets/0/at_least /targets/0/greatest"),
        ("sweep loads.toml --vary packets.load=0.95 --show time_blocking,carried_erlangs,circuit_partition,active_onus,p90_delay",
            "/diagnostics/0/kind /rows/0/diagnostics/0/kind"),
    ] {
        let mut command = Command::new(env!("CARGO_BIN_EXE_dycappon"));
        let output = command.current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/frozen")).args(line.split(' ')).arg("--json").output().unwrap();
        let printed: serde_json::Value = serde_json::from_slice(&output.stdout).expect(line);
        assert!(keys.split(' ').all(|key| printed.pointer(key).is_some()), "{line}");
    }
}
