//! Sweeps, against one analysis at a time.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use dycappon::ErrorKind;
use dycappon::plan::{Axis, Row, Status, Sweep, Value};
use dycappon::sim::Simulation;

use crate::scenario_file::{paper_draft, paper_with};
use crate::support::*;

pub fn paper_sweep(changes: &str, axes: &[&str]) -> Sweep {
    let axes = axes.iter().map(|axis| axis.split_once('=').unwrap());
    axes.fold(Sweep::new(&paper_draft(changes)), |sweep, (key, values)| {
        sweep.vary(Axis::new(key, values).unwrap()).unwrap()
    })
}

pub fn rows(sweep: &Sweep) -> Vec<Row> {
    let mut rows = Vec::new();
    let keep = |row| {
        rows.push(row);
        ControlFlow::Continue(())
    };
    sweep.run(keep).unwrap();
    rows
}

fn outcome(sweep: &Sweep) -> dycappon::Result<Vec<dycappon::Diagnostic>> {
    sweep.run(|_| ControlFlow::Continue(()))
}

#[test]
fn values_are_those_that_a_user_would_type() {
    for (key, text, expected) in [
        ("packets.load", "0.1:0.4:0.1", &[0.1, 0.2, 0.3, 0.4][..]),
        ("packets.load", "30%:0:10%", &[0.3, 0.2, 0.1, 0.0]),
        ("packets.load", "0:1:0.3", &[0.0, 0.3, 0.6, 0.9]),
        ("packets.load", "0.5:0.5:1", &[0.5]),
        ("packets.load", "[0.1, 70%]", &[0.1, 0.7]),
        ("circuits.limit", "0:1 Gb/s:500M", &[0.0, 5e8, 1e9]),
        ("circuits.limit", "\"1 Gb/s\", '2G',", &[1e9, 2e9]),
        ("circuits.holding_time", "10ms:10s:log4", &[0.01, 0.1, 1.0, 10.0]),
        ("link.onus", "1:4:log9", &[1.0, 2.0, 3.0, 4.0]),
    ] {
        let values: Vec<Value> = Axis::new(key, text).unwrap().values().collect();
        assert_eq!(
            values,
            expected.iter().copied().map(Value::Number).collect::<Vec<_>>(),
            "{text}"
        );
    }
    let names: Vec<Value> =
        Axis::new("circuits.classes.0.name", "Bob's, \"a,b\",c:d").unwrap().values().collect();
    assert_eq!(names, ["Bob's", "a,b", "c:d"].map(|name| Value::Text(name.into())));
}

#[test]
fn bad_axes_are_refused() {
    for (key, text, phrase) in [
        ("packets.load", "0.1:0.8", "is no range"),
        ("packets.load", "0.1:0.8:0", "change the step"),
        ("packets.load", "0.1:0.8:-0.1", "change the step"),
        ("packets.load", "0:1:log5", "ends above 0"),
        ("packets.load", "0:1:1e-300", "too many"),
        ("packets.load", " , ", "no values"),
        ("circuits.limit", "1:4:1", "unit"),
        ("circuits.limit", "1,500 Mb/s", "unit"),
        ("link.onus", "1:9:0.5", "whole numbers"),
        ("packets.lode", "1", "did you mean packets.load"),
    ] {
        assert_refused(Axis::new(key, text), key, &[phrase]);
    }
    assert_refused(Axis::from_numbers("packets.load", &[f64::NAN]), "packets.load", &["NaN"]);
    let second =
        |key, text| paper_sweep("", &["packets.load=0:1:1e-6"]).vary(Axis::new(key, text).unwrap());
    assert_refused(second("packets.rate", "1G"), "packets.rate", &["undo packets.load"]);
    assert_refused(second("link.onus", "1:10:1"), "link.onus", &["10000010 points"]);
}

#[test]
fn each_row_is_the_analysis_of_its_point_on_any_threads() {
    let sweep = paper_sweep(
        "",
        &["circuits.limit=2G,20G,4G", "cycle.polling=single,late-reports", "packets.load=0.5,0.9"],
    );
    let all = rows(&sweep.clone().threads(3));
    assert_eq!(all, rows(&sweep.clone().threads(1)));
    let mut all = all.into_iter();
    for limit in ["2G", "20G", "4G"] {
        for polling in ["single", "late-reports"] {
            for (load, status) in [(0.5, Status::Ok), (0.9, Status::Unstable)] {
                let changes =
                    format!("circuits.limit={limit}; cycle.polling={polling}; packets.load={load}");
                let expected =
                    paper_draft(&changes).to_scenario().and_then(|scenario| scenario.analyze());
                let row = all.next().unwrap();
                assert_eq!(row.status, if limit == "20G" { Status::Invalid } else { status });
                assert_eq!(row.analysis.ok_or_else(|| row.error.unwrap()), expected);
            }
        }
    }
    assert_warns(
        &outcome(&sweep).unwrap(),
        "(and 3 more like it), circuits.limit: 20 Gb/s is more",
    );
}

#[test]
fn blocking_alone_is_that_of_the_analysis_in_and_out_of_batches() {
    for changes in ["", "circuits.classes[0].reserve=200M", "circuits.classes[2].sources=3"] {
        let axes = ["circuits.limit=1G,2G", "circuits.load=0:0.4:0.01"];
        let whole = rows(&paper_sweep(&format!("-packets; {changes}"), &axes));
        for (row, whole) in rows(&paper_sweep(changes, &axes).blocking_only()).iter().zip(whole) {
            assert_eq!(
                (row.status, &row.analysis, &row.error),
                (whole.status, &None, &whole.error)
            );
            assert_all_close(&row.blocking, &whole.blocking, 1e-12);
            assert_close(
                row.mean_blocking.unwrap_or(0.0),
                whole.mean_blocking.unwrap_or(0.0),
                1e-12,
            );
        }
    }
}

#[test]
fn a_simulated_point_does_not_depend_on_the_others() {
    let short = |simulation: Simulation| simulation.duration(q("0.1 s")).replications(2).seed(5);
    let simulated =
        |loads: &str| rows(&paper_sweep("", &[loads]).simulate(short)).pop().unwrap().simulated;
    let alone = short(Simulation::new(&paper_with("packets.load=0.3"))).run().unwrap().summary();
    assert_eq!(simulated("packets.load=0.3"), Some(alone.clone()));
    assert_eq!(simulated("packets.load=0.1:0.3:0.1"), Some(alone));

    let cycles = rows(&paper_sweep("", &["cycle.duration=2ms,50ms"]).simulate(short));
    assert_eq!(
        (cycles[1].status, cycles[1].error.as_ref().unwrap().field()),
        (Status::Ok, "duration")
    );
    let none =
        paper_sweep("", &["packets.load=0.3"]).simulate(|simulation| simulation.replications(0));
    assert_refused(outcome(&none), "replications", &["out of range"]);
}

#[test]
fn a_fault_that_no_point_mends_is_an_error() {
    assert_refused(
        outcome(&paper_sweep("-link.rate", &["packets.load=0,1"])),
        "link.rate",
        &["missing"],
    );
    assert_eq!(rows(&paper_sweep("-link.rate", &["link.rate=10G"]))[0].status, Status::Ok);
}

#[test]
fn workers_wait_for_a_slow_reader_and_stop_with_it() {
    let started = Arc::new(AtomicUsize::new(0));
    let count = Arc::clone(&started);
    let sweep = paper_sweep("-packets", &["circuits.load=0:1:1e-6"]).threads(2).simulate(
        move |simulation| {
            count.fetch_add(1, Ordering::Relaxed);
            simulation.duration(q("20 ms")).replications(1)
        },
    );
    let stopped = sweep.run(|_| {
        std::thread::sleep(std::time::Duration::from_millis(300));
        ControlFlow::Break(())
    });
    assert_eq!(stopped.unwrap_err().kind(), ErrorKind::Cancelled);
    assert!(started.load(Ordering::Relaxed) < 1000);
}

#[test]
#[should_panic = "the user's own"]
fn a_panic_in_a_users_closure_reaches_the_caller() {
    let _ = outcome(
        &paper_sweep("", &["packets.load=0:1:0.1"])
            .threads(2)
            .simulate(|_| panic!("the user's own")),
    );
}

#[test]
fn a_class_keeps_its_name_only_if_every_row_has_it() {
    let names = |axis| paper_sweep("circuits.classes[0].name=voice", &[axis]).class_names();
    assert_eq!(names("circuits.classes[0].rate=1M,2M"), ["voice", "156 Mb/s", "624 Mb/s"]);
    assert_eq!(names("circuits.classes[1].rate=1M,2M"), ["voice", "class 1", "624 Mb/s"]);
    assert_eq!(
        names("circuits.classes=[{rate='1M'}],[{rate='1M'},{rate='2M'}]"),
        ["1 Mb/s", "class 1"]
    );
}
