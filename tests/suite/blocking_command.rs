//! The questions that `dycappon blocking` answers about one class, and its ranges.

use dycappon::knapsack::erlang_b;

use crate::command::{assert_bad_input, json, text};
use crate::support::*;

#[test]
fn a_load_may_be_given_in_other_terms() {
    let found = |arguments: &str, key: &str| {
        json(&format!("blocking {arguments}")).pointer(key).unwrap().as_f64().unwrap()
    };
    assert_close(
        found("--capacity 1000 --class size=1,carried=999.750078", "/erlangs/0"),
        4998.75,
        2e-6,
    );
    assert_close(
        found("--capacity 5 --class size=1,attempted=8,sources=20", "/blocking/0"),
        0.471_479_132_0,
        2e-10,
    );
    assert_close(
        found("--capacity 9 --class size=1,erlangs=211CCS", "/erlangs/0"),
        211.0 / 36.0,
        1e-15,
    );
    assert_close(
        found("--capacity 9 --class size=1,requests=500/h,holding_time=3min", "/erlangs/0"),
        25.0,
        1e-15,
    );
    assert_eq!(
        found("--find capacity --max-blocking 5% --class size=1,erlangs=28,retry=50%", "/capacity"),
        35.0
    );

    let most = "--capacity 35 --max-blocking 5% --find load --class size=1,erlangs=1,retry=50%";
    assert_close(
        found(most, "/given/erlangs"),
        found(most, "/erlangs/0") * (1.0 - 0.5 * 0.05),
        1e-12,
    );
    // Two sources of half an erlang on one line are blocked half the time, and three two thirds.
    assert_eq!(
        found(
            "--capacity 1 --max-blocking 60% --find sources --class size=1,erlangs=0.5,sources=1",
            "/sources/0"
        ),
        2.0
    );
}

#[test]
fn a_range_gives_a_row_for_each_point() {
    let arguments = "blocking --capacity 10:20:5 --class size=1,erlangs=4:8:4";
    let (rows, csv) = (json(arguments)["rows"].clone(), text(&format!("{arguments} --csv -")));
    let mut lines = csv.lines();
    assert_eq!(
        lines.next(),
        Some("capacity,erlangs[0],blocking[0],time_blocking[0],carried_erlangs[0],method")
    );
    let points = [10, 15, 20].into_iter().flat_map(|capacity| [(capacity, 4.0), (capacity, 8.0)]);
    for (at, (capacity, erlangs)) in points.enumerate() {
        let expected = erlang_b(capacity, erlangs).unwrap();
        assert_eq!(rows[at]["blocking"][0], expected);
        let cells: Vec<f64> = lines.next().unwrap().split(',').take(3).map(q).collect();
        assert_eq!(cells, [capacity as f64, erlangs, expected]);
    }
    assert_eq!((lines.next(), text(arguments).lines().count()), (None, 7));
    let table =
        json("blocking --capacity 1:2:1 --find load --max-blocking 20% --class size=1,erlangs=1");
    assert_all_close(
        &[0, 1].map(|at| table["rows"][at]["erlangs"][0].as_f64().unwrap()),
        &[0.25, 1.0],
        1e-12,
    );
}

#[test]
fn bad_input_names_its_cause() {
    for (arguments, phrase) in [
        ("--capacity 9 --class size=1,carried=9", "carried: no offered load gives 9 erlangs"),
        ("--capacity 9 --class size=1,erlangs=400:700:100CCS", "a unit to each number"),
        (
            "--capacity 9 --class size=1,carried=2,erlangs=2",
            "carried: it takes the place of erlangs",
        ),
        ("--capacity 9 --class size=1,carried=2,retry=1%", "counts retries already"),
        (
            "--capacity 9 --class size=1,erlangs=1 --class size=1,carried=2",
            "classes[1]: carried, attempted and retry are for one",
        ),
        ("--capacity 9 --class size=1,requests=5/h", "holding_time: it is missing"),
        ("--capacity 9 --class size=1,requests=500/h,holding_time=3", "or neither"),
        ("--capacity 9 --class size=1,erlangs=5furlongs", "erlangs or CCS"),
        ("--capacity 1:9:0.5 --class size=1,erlangs=1", "not whole numbers"),
        ("--capacity 1:1000:1 --class size=1,erlangs=1:1000:1", "over 100000 rows"),
    ] {
        assert_bad_input(&format!("blocking {arguments}"), phrase);
    }
}
