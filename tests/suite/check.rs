//! Checks of one PON and of fleets, against closed forms, analyses and plans.

use std::ops::ControlFlow;

use dycappon::ErrorKind;
use dycappon::plan::{Bound, Check, Figure, Fleet, Plan, Variable, Verdict};
use dycappon::scenario::{Draft, Preset, Scenario};

use crate::scenario_file::PAPER;
use crate::support::*;

const LEASES: &str = "
    link = { rate = '10G', onus = 4, distance = '1 km' }
    cycle = { duration = '1 ms', guard_time = '1 us', report_size = '64 B' }
    circuits = { limit = '1G', holding_time = '1 h', classes = [{ rate = '1G', erlangs = 1 }] }";

fn homes() -> &'static str {
    q::<Preset>("homes").text()
}

fn check(text: &str, changes: &str) -> Verdict {
    Check::new().growth(0.2).run(&changed(text, changes).unwrap()).unwrap()
}

/// It is never too high.
#[track_caller]
fn assert_headroom(verdict: &Verdict, exact: f64) {
    let ratio = verdict.headroom.unwrap() / exact;
    assert!((0.992..=1.0 + 1e-6).contains(&ratio), "{:?} is not {exact}", verdict.headroom);
    assert_eq!(verdict.pass, verdict.headroom >= Some(1.0));
}

#[test]
fn the_headroom_of_one_trunk_is_erlangs() {
    // One circuit fits, so a / (1 + a) is refused.
    for (erlangs, most) in
        [(1e-5, 0.5), (0.1, 0.2), (1.0, 0.5), (1.0, 0.499), (1.0, 0.01), (300.0, 1e-3)]
    {
        let verdict = check(
            LEASES,
            &format!("circuits.classes[0].erlangs={erlangs}; targets.max_blocking={most}"),
        );
        assert_headroom(&verdict, most / (1.0 - most) / erlangs);
        assert_eq!(verdict.binding, Some(Bound::Target(Figure::ClassBlocking(0))));
        assert_close(1.2_f64.powf(verdict.years.unwrap()), verdict.headroom.unwrap(), 1e-12);
    }
}

#[test]
fn a_headroom_can_be_none_without_end_or_end_with_the_scenario() {
    let never = check(LEASES, "targets.max_circuit_delay=1us; targets.max_blocking=90%");
    assert_eq!(
        (never.headroom, never.years, &*never.missed),
        (Some(0.0), None, &[Figure::CircuitDelay][..])
    );
    assert_eq!(check(PAPER, "targets.max_mean_delay=1ms").headroom, Some(0.0));
    for always in
        ["targets.max_jitter=1s", "circuits.classes[0].erlangs=0; targets.max_blocking=1%"]
    {
        let verdict = check(LEASES, always);
        assert_eq!((verdict.pass, verdict.headroom, verdict.binding), (true, None, None));
    }
    let sources = check(LEASES, "circuits.classes[0].sources=5; targets.max_blocking=100%");
    assert_eq!(sources.binding, Some(Bound::Scenario));
    assert_headroom(&sources, 5.0);
}

#[test]
fn it_agrees_with_the_analysis_and_with_a_plan() {
    let lines = "circuits={limit='2G', permanent=[{rate='1G', count=2}]}";
    for (text, changes) in [
        (PAPER, format!("{lines}; packets.load=0.2; targets.max_mean_delay=4ms")),
        (PAPER, format!("{lines}; packets.load=0.9; targets.max_p99_delay=8ms")),
        (PAPER, format!("{lines}; packets.buffer=100kB; targets.max_loss=5%")),
        (homes(), "targets.min_speed={basic='90M', fast='450M'}".to_owned()),
    ] {
        let scenario = changed(text, &changes).unwrap();
        let (verdict, analysis) = (check(text, &changes), scenario.analyze().unwrap());
        for target in &verdict.targets {
            assert_eq!(Ok(target.value), analysis.figure(target.figure));
            assert_eq!(
                Ok(!verdict.missed.contains(&target.figure)),
                analysis.meets(target.figure, target.bound)
            );
        }
        let answer = Plan::new(&scenario, Variable::PacketLoad).steps(10).run().unwrap();
        assert_headroom(&verdict, answer.feasible[0][1] / analysis.refined.load.unwrap());
        assert_eq!(verdict.binding, Some(answer.binding[0][1]), "{changes}");
    }
}

#[test]
fn both_kinds_of_demand_grow() {
    let targets = "targets.max_blocking=5%; targets.max_mean_delay=4ms";
    let headroom = check(PAPER, &format!("packets.load=0.3; {targets}")).headroom.unwrap();
    for (factor, is_met) in [(headroom, true), (1.01 * headroom, false)] {
        let loads = format!("packets.load={}; circuits.load={}", 0.3 * factor, 0.1 * factor);
        let analysis = changed(PAPER, &loads).unwrap().analyze().unwrap();
        assert_eq!(analysis.meets(Figure::MeanDelay, 0.004), Ok(is_met));
    }
}

#[test]
fn the_headroom_ends_at_the_first_miss_where_blocking_falls_again() {
    let classes = |factor: f64| {
        format!(
            "circuits.classes=[{{rate='10M', erlangs={}}}, {{rate='500M', erlangs={}}}]",
            0.5 * factor,
            0.5 * factor
        )
    };
    let blocking = |factor: f64| {
        changed(LEASES, &classes(factor)).unwrap().analyze().unwrap().circuits.blocking[0]
    };
    // The narrow class is refused most while two wide circuits can still fill the link.
    let most = 0.99 * (100..400).map(|at| blocking(f64::from(at) / 100.0)).fold(0.0, f64::max);
    assert!([1.0, 2.0, 4.0, 16.0].into_iter().all(|factor| blocking(factor) < most));
    let first =
        (1000..4000).map(|at| f64::from(at) / 1000.0).find(|&at| blocking(at) > most).unwrap();
    assert_headroom(
        &check(LEASES, &format!("{}; targets.max_blocking.10M={most}", classes(1.0))),
        first,
    );
}

#[test]
fn a_target_for_nobody_is_met_and_one_for_other_traffic_is_refused() {
    let targets = "targets.min_speed={basic='90M', fast='450M'}; targets.max_jitter=1ms";
    let verdict = check(
        homes(),
        &format!("{targets}; packets.groups[1].onus=0; circuits.permanent[0].count=0"),
    );
    let figures: Vec<Figure> = verdict.targets.iter().map(|target| target.figure).collect();
    assert_eq!((verdict.pass, figures), (true, vec![Figure::GroupSpeed(0), Figure::DownLoad]));
    let run = |changes| Check::new().run(&changed(LEASES, changes).unwrap());
    assert_refused(run("targets.max_loss=1%"), "targets.max_loss", &["no packets"]);
    assert_refused(run(""), "targets", &["none"]);
    assert_refused(Check::new().growth(20.0).run(&q(LEASES)), "growth", &["2000%"]);
}

#[test]
fn cautions_at_the_end_of_the_headroom_are_kept() {
    let verdict = check(PAPER, "packets.load=0.1; packets.buffer=1MB; targets.max_loss=3%");
    assert!(verdict.pass);
    assert_warns(&verdict.diagnostics, "times the demand, ");
}

fn fleet(headings: &[&str], rows: &[&[&str]]) -> dycappon::Result<Fleet> {
    let mut draft: Draft = q(LEASES);
    draft.set("targets.max_blocking", "20%")?;
    let mut fleet = Fleet::new(&draft, headings)?;
    rows.iter().try_for_each(|row| fleet.add(row)).map(|()| fleet)
}

#[test]
fn each_row_is_its_own_scenario_on_any_threads() {
    let erlangs: Vec<String> = (1..=100).map(|row| (0.01 * f64::from(row)).to_string()).collect();
    let mut all =
        fleet(&["Circuits . Classes[0] . ERLANGS", "street", "circuits.limit [Gb/s]"], &[])
            .unwrap();
    let limit = |row: usize| ["", "2", "3000 Mb/s"][row % 3];
    erlangs.iter().enumerate().for_each(|(row, own)| all.add(&[own, "x", limit(row)]).unwrap());
    let run = |threads| {
        Check::new().growth(0.2).threads(threads).run_fleet(&all, |_| ControlFlow::Continue(()))
    };
    let rows = run(3).unwrap();
    assert_eq!(rows, run(1).unwrap());
    for (row, own) in erlangs.iter().enumerate() {
        let changes = format!(
            "circuits.classes[0].erlangs={own}; circuits.limit={}G; targets.max_blocking=20%",
            row % 3 + 1
        );
        assert_eq!(rows[row], Ok(check(LEASES, &changes)));
    }
    let stopped = Check::new().run_fleet(&all, |_| ControlFlow::Break(()));
    assert_eq!(stopped.unwrap_err().kind(), ErrorKind::Cancelled);
}

#[test]
fn a_heading_that_is_nearly_a_key_is_refused() {
    for (heading, phrase) in [
        ("link.onu", "did you mean link.onus?"),
        ("circuit.limit", "did you mean circuits.limit?"),
        ("Link Rate (Gb/s)", "did you mean link.rate?"),
        ("distance_km", "did you mean link.distance?"),
        ("ONUs", "did you mean link.onus?"),
        ("max blocking", "did you mean targets.max_blocking?"),
        ("packets.group[1].onus", "did you mean packets.groups[1].onus?"),
        ("packets.groups.fast.onus", "packets.groups[0]"),
        ("Link", "whole table"),
        ("link.colour", "the key is unknown"),
        ("link.distance (furlongs)", "no unit of link.distance"),
        ("LINK.RATE", "column 1 has that key too"),
    ] {
        assert_refused(
            fleet(&["link.rate", heading], &[]),
            &format!("column 2 ({heading:?})"),
            &[phrase],
        );
    }
    let own = [
        "name",
        "address",
        "OLT port",
        "region",
        "notes",
        "country",
        "source",
        "status",
        "homes passed",
        "no.",
        "date",
        "",
    ];
    let fleet = fleet(&own, &[]).unwrap();
    assert!((0..own.len()).all(|column| !fleet.is_key(column)));
}

#[test]
fn a_bad_row_names_its_column() {
    let headings = ["link.distance", "link.propagation_delay", "circuits.limit", "link.onus"];
    let rows: [&[&str]; 4] = [&["5"], &["1 km", "5 us"], &["", "", "20G"], &["", "", "", "2.5"]];
    let fleet = fleet(&headings, &rows).unwrap();
    let verdicts = Check::new().run_fleet(&fleet, |_| ControlFlow::Continue(())).unwrap();
    for (row, phrase) in
        ["has no unit", "takes the place of", "20 Gb/s", "whole number"].into_iter().enumerate()
    {
        assert_eq!(fleet.column_at_fault(row, verdicts[row].as_ref().unwrap_err()), Some(row));
        assert_refused(verdicts[row].clone(), headings[row], &[phrase]);
    }
}

#[test]
fn a_rows_onus_must_be_those_of_its_groups() {
    let scenario: Scenario = changed(homes(), "targets.max_loss=1%").unwrap();
    let mut fleet =
        Fleet::new(&Draft::from(&scenario), &["link.onus", "packets.groups[0].onus"]).unwrap();
    fleet.add(&["64", "10"]).unwrap();
    let verdicts = Check::new().run_fleet(&fleet, |_| ControlFlow::Continue(())).unwrap();
    assert_refused(verdicts[0].clone(), "link.onus", &["26 ONUs"]);
}

#[test]
fn no_column_passes_the_groups_by_in_silence() {
    let draft = Draft::from(&changed(homes(), "targets.max_loss=1%").unwrap());
    for key in ["onus", "rate_per_onu"] {
        assert!(
            Fleet::new(&draft, &[key]).unwrap_err().reason().contains(&format!("groups[0].{key}?"))
        );
    }
    let verdict = |heading: &str| {
        let mut fleet = Fleet::new(&draft, &[heading]).unwrap();
        fleet.add(&["9 Mb/s"]).unwrap();
        Check::new().run_fleet(&fleet, |_| ControlFlow::Continue(())).unwrap().remove(0).unwrap()
    };
    assert_finds(&verdict("demand").diagnostics, dycappon::DiagnosticKind::FleetColumns, "");
    // A total scales the groups, so each keeps its own target. The downstream's load comes last.
    assert_eq!(verdict("packets.rate_per_onu").targets.len(), 3);
}

#[test]
fn a_row_cannot_fill_in_two_keys_of_which_one_starts_the_other() {
    let draft = Draft::from(&changed(PAPER, "targets.max_loss=1%").unwrap());
    let mut fleet = Fleet::new(&draft, &["packets.rate", "packets.rate_per_onu"]).unwrap();
    fleet.add(&["1G", "1M"]).unwrap();
    let verdicts = Check::new().run_fleet(&fleet, |_| ControlFlow::Continue(())).unwrap();
    assert_refused(verdicts[0].clone(), "packets.rate_per_onu", &["place of packets.rate;"]);
}
