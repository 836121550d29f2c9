//! The kinds, fields and order of diagnostics, on each path that gives them.

use std::ops::ControlFlow;

use dycappon::DiagnosticKind::*;
use dycappon::knapsack::{Class, Knapsack, Method};
use dycappon::plan::{Figure, Plan, Variable};
use dycappon::sim::{Run, Simulation};
use dycappon::{Diagnostic, Severity};

use crate::scenario_file::paper_with;
use crate::support::*;
use crate::sweep::{paper_sweep, rows};

const JAMS: &str = "packets.sizes=[{size='40 kB'}]; packets.load=0.1";

#[track_caller]
fn assert_listed(diagnostics: &[Diagnostic]) {
    assert!(diagnostics.is_sorted_by_key(|one| one.severity() == Severity::Note));
}

#[test]
fn each_cause_has_its_kind_and_field() {
    let own_times = "circuits.classes=[{rate='1G',holding_time='1 s'}]";
    let roberts = "circuits.classes[0].reserve=572M; circuits.method=roberts";
    let uneven = format!("packets.load=0.3; packets.onu_weights=[2{}]", ",1".repeat(31));
    let equal = format!("packets.onu_weights=[0.3{}]", ",0.3".repeat(31));
    let cases: [(&str, &[_]); 19] = [
        ("", &[]),
        (&equal, &[]),
        (&uneven, &[]),
        ("packets.arrivals=pareto", &[(Rough, "packets.arrivals")]),
        ("packets.buffer=1MB; packets.load=0.9", &[(HeavyLoss, "packets.load")]),
        ("packets.buffer=7500B; packets.load=0.01", &[(Rough, "packets.buffer")]),
        ("packets.buffer=7600B; packets.load=0.01", &[]),
        ("packets.buffer=1MB; packets.load=1.6", &[(HeavyLoss, "packets.load")]),
        ("packets.load=0.9", &[(Unstable, "packets.load")]),
        (JAMS, &[(Jam, "cycle.duration")]),
        (
            "packets.load=0.7; circuits.holding_time=1h",
            &[(LongOverload, "circuits.limit"), (NeedsBuffer, "packets.buffer")],
        ),
        ("circuits.holding_time=20ms", &[(WholeCycles, "circuits.holding_time")]),
        (
            "circuits.classes[1].holding_time=20ms",
            &[(WholeCycles, "circuits.classes[1].holding_time")],
        ),
        (
            "circuits.classes[2].holding_time=20ms; circuits.limit=600M",
            &[(AlwaysBlocked, "circuits.classes[2]")],
        ),
        ("circuits.resolution=10M", &[(Approximate, "circuits.resolution")]),
        ("circuits.limit=600M", &[(AlwaysBlocked, "circuits.classes[2]")]),
        (own_times, &[(NoEffect, "circuits.holding_time")]),
        (roberts, &[(Approximate, "circuits.method")]),
        (
            &format!("{roberts}; packets.load=0.5"),
            &[(Rough, "circuits.method"), (Approximate, "circuits.method")],
        ),
    ];
    for (changes, expected) in cases {
        let analysis = paper_with(&format!("packets.load=0.3; {changes}")).analyze().unwrap();
        let mut found = topics(&analysis.diagnostics);
        found.retain(|&(kind, _)| kind != PaperFormula);
        assert_eq!(found, expected, "{changes}");
        assert_listed(&analysis.diagnostics);
        assert_listed(&analysis.circuits.diagnostics);
        assert_listed(&analysis.refined.diagnostics);
        assert_listed(&analysis.published.diagnostics);
    }
}

#[test]
fn a_jam_shows_on_every_path_and_only_once() {
    let scenario = paper_with(JAMS);
    let (packets, analysis) = (scenario.packets().unwrap(), scenario.analyze().unwrap());
    let simulation = Simulation::new(&scenario).duration(q("20 ms")).warm_up(q("0"));
    let plan =
        Plan::new(&scenario, Variable::PacketLoad).between(0.1, 0.1).at_most(Figure::Loss, 1.0);
    let simulated_sweep =
        paper_sweep(JAMS, &["packets.load=0.1"]).simulate(|all| all.duration(q("20 ms")));
    for diagnostics in [
        packets.refined(scenario.cycle(), scenario.circuits()).unwrap().diagnostics,
        packets.published(&analysis.circuits).unwrap().diagnostics,
        analysis.diagnostics,
        simulation.run().unwrap().summary().diagnostics,
        plan.run().unwrap().diagnostics,
        rows(&simulated_sweep).remove(0).diagnostics,
    ] {
        assert_eq!((diagnostics[0].kind(), diagnostics[0].severity()), (Jam, Severity::Caution));
        assert_eq!(
            topics(&diagnostics).iter().filter(|&&topic| topic == (Jam, "cycle.duration")).count(),
            1
        );
    }
}

#[test]
fn notes_on_the_papers_formula_stay_beside_its_figures() {
    let sweep = paper_sweep("circuits.resolution=10M", &["packets.load=0.1,0.2,0.9,0.95,-1"]);
    for row in rows(&sweep).iter().filter(|row| row.error.is_none()) {
        assert!(row.diagnostics.iter().all(|one| one.kind() != PaperFormula));
        assert_eq!(row.analysis.as_ref().unwrap().published.diagnostics[0].kind(), PaperFormula);
        assert_listed(&row.diagnostics);
    }
    let go_on = ControlFlow::Continue(());
    let digest = sweep.run_with(|_| go_on, |_| go_on).unwrap();
    let expected = [
        (Unstable, "packets.load"),
        (Invalid, "packets.load"),
        (Approximate, "circuits.resolution"),
    ];
    assert_eq!(topics(&digest), expected);
    assert!(digest[0].message().starts_with("at packets.load = 0.9 (and 1 more like it), the"));
    assert_listed(&digest);

    let plan = Plan::new(&paper_with(""), Variable::PacketLoad).at_most(Figure::MeanDelay, 4e-3);
    assert_eq!(plan.steps(4).run().unwrap().diagnostics, []);
}

#[test]
fn a_knapsack_says_what_never_fits_and_what_is_approximate() {
    let classes = [Class::new(1, 1.0).with_reserve(1), Class::new(3, 1.0), Class::new(4, 1.0)];
    let mut link = Knapsack::new(3, classes).unwrap();
    assert_eq!(topics(&link.diagnostics()), [(AlwaysBlocked, "classes[2]")]);
    link.set_method(Some(Method::Roberts));
    assert_eq!(topics(&link.diagnostics())[1], (Approximate, "method"));
}

/// The first release saved only the messages.
#[test]
fn saved_runs_keep_their_kinds_with_or_without_the_key_for_them() {
    let changes = "circuits.classes=[{rate='5G',holding_time='1 s'},{rate='15M',holding_time='1 s'}]; \
                   circuits.resolution=10M; packets.mean_size=40kB; packets.std_size=0; packets.load=0.01";
    let simulation = Simulation::new(&paper_with(changes)).duration(q("20 ms")).replications(1);
    let run = simulation.run().unwrap();
    let mut saved = serde_json::to_value(&run).unwrap();
    assert_eq!(serde_json::from_value::<Run>(saved.clone()).unwrap(), run);
    let typed = saved["facts"].as_object_mut().unwrap().remove("diagnostics").unwrap();
    assert_eq!(typed.as_array().unwrap().len(), 5);
    assert_eq!(serde_json::from_value::<Run>(saved).unwrap(), run);
}

#[test]
fn a_released_run_is_saved_again_with_all_that_it_had() {
    let released: serde_json::Value = q(include_str!("../frozen/run.json"));
    let run: Run = serde_json::from_value(released.clone()).unwrap();
    let mut again = serde_json::to_value(run).unwrap();
    again["facts"].as_object_mut().unwrap().remove("diagnostics");
    assert_eq!(again, released);
}

#[test]
fn a_run_from_a_later_version_keeps_its_cautions_or_names_its_format() {
    let mut saved: serde_json::Value = q(include_str!("../frozen/run.json"));
    saved["facts"]["diagnostics"] =
        q(r#"[{"kind":"new","is_caution":true,"field":null,"message":"m"}]"#);
    let summary = serde_json::from_value::<Run>(saved).unwrap().summary();
    assert_eq!(
        (summary.diagnostics[0].severity(), summary.diagnostics[0].message()),
        (Severity::Caution, "m")
    );
    let error = serde_json::from_str::<Run>(r#"{"dycappon_run":99,"other":1}"#).unwrap_err();
    assert!(error.to_string().contains("its format is 99"));
}

#[test]
fn runs_merge_if_their_scenarios_and_traces_are_the_same() {
    let simulation = |changes: &str, first: u32| {
        let simulation = Simulation::new(&paper_with(changes)).duration(q("20 ms")).warm_up(q("0"));
        simulation.replications(1).first_replication(first)
    };
    let merges = |a: Simulation, b: Simulation| a.run().unwrap().merge(&b.run().unwrap()).is_ok();
    assert!(merges(
        simulation("link.distance=20km", 0),
        simulation("link.propagation_delay=100us", 1)
    ));
    for changes in ["packets.sizes[0].weight=61", "cycle.excess=max-min", "circuits.onus=3"] {
        assert!(!merges(simulation("", 0), simulation(changes, 1)), "{changes}");
    }
    let call = |onu| [dycappon::sim::CircuitRequest::new(q("1 ms"), onu, 0, q("1 s"))];
    let traced = |first, onu| simulation("", first).circuit_trace(call(onu));
    assert!(merges(traced(0, 5), traced(1, 5)) && !merges(traced(0, 5), traced(1, 6)));
}
