//! What several test modules share.

use std::fmt::Debug;
use std::str::FromStr;

use dycappon::Diagnostic;
#[cfg(feature = "serde")]
use dycappon::DiagnosticKind;
use dycappon::circuit::{CircuitClass, CircuitTraffic};
use dycappon::cycle::{Cycle, Link};
use dycappon::knapsack::{Class, Knapsack};
use dycappon::packet::{PacketTraffic, SizeMix};
use proptest::test_runner::{Config, RngSeed};
use serde_json::Value;

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(2921), failure_persistence: None, ..Config::default() }
}

#[track_caller]
pub fn assert_close(actual: f64, expected: f64, tolerance: f64) {
    approx::assert_relative_eq!(actual, expected, epsilon = 0.0, max_relative = tolerance);
}

#[track_caller]
pub fn assert_all_close(actual: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(actual.len(), expected.len());
    for (&actual, &expected) in actual.iter().zip(expected) {
        assert_close(actual, expected, tolerance);
    }
}

#[track_caller]
pub fn assert_refused<T: Debug>(result: dycappon::Result<T>, field: &str, phrases: &[&str]) {
    let error = result.expect_err(field);
    assert_eq!(error.field(), field, "{error}");
    for phrase in phrases {
        assert!(error.reason().contains(phrase), "{phrase:?} is not in: {error}");
    }
}

#[track_caller]
pub fn assert_warns(diagnostics: &[Diagnostic], phrase: &str) {
    assert!(diagnostics.messages().contains(phrase), "{phrase:?} is not in {diagnostics:?}");
}

/// The kind and the field of each.
#[cfg(feature = "serde")]
pub fn topics(diagnostics: &[Diagnostic]) -> Vec<(DiagnosticKind, &str)> {
    diagnostics.iter().map(|one| (one.kind(), one.field().unwrap_or(""))).collect()
}

#[track_caller]
#[cfg(feature = "serde")]
pub fn assert_finds(diagnostics: &[Diagnostic], kind: DiagnosticKind, field: &str) {
    assert!(
        topics(diagnostics).contains(&(kind, field)),
        "no {kind:?} for {field} in {diagnostics:?}"
    );
}

/// Whether the model disowns its figures.
#[cfg(feature = "serde")]
pub fn is_rough(model: &dycappon::packet::Refined) -> bool {
    model
        .diagnostics
        .iter()
        .any(|one| [DiagnosticKind::Rough, DiagnosticKind::Jam].contains(&one.kind()))
}

pub trait Messages {
    /// One to a line.
    fn messages(&self) -> String;
}

impl Messages for [Diagnostic] {
    fn messages(&self) -> String {
        self.iter().map(|one| format!("{one}\n")).collect()
    }
}

/// A quantity from its text.
#[track_caller]
pub fn q<T: FromStr<Err: Debug>>(text: &str) -> T {
    text.parse().unwrap()
}

#[track_caller]
#[cfg(feature = "serde")]
pub fn secs(time: Option<dycappon::units::Seconds>) -> f64 {
    time.unwrap().as_secs()
}

pub fn cases(json: &str) -> Vec<Value> {
    serde_json::from_str(json).unwrap()
}

pub fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect()
}

pub fn knapsack(capacity: usize, classes: &[(usize, f64)]) -> Knapsack {
    Knapsack::new(capacity, classes.iter().map(|&(size, load)| Class::new(size, load))).unwrap()
}

pub fn paper_cycle() -> Cycle {
    let link = Link::new(q("10 Gb/s"), 32, q("96 us")).unwrap();
    Cycle::new(link, q("2 ms"), q("5 us"), q("64 B")).unwrap()
}

pub fn paper_circuits(limit: &str) -> CircuitTraffic {
    CircuitTraffic::new(q(limit))
        .with_load(0.1)
        .with_holding_time(q("500 ms"))
        .with_class(CircuitClass::new(q("52 Mb/s")).with_weight(53.56))
        .with_class(CircuitClass::new(q("156 Mb/s")).with_weight(28.88))
        .with_class(CircuitClass::new(q("624 Mb/s")).with_weight(15.56))
}

pub fn paper_packets() -> PacketTraffic {
    let sizes = [("64 B", 60.0), ("300 B", 4.0), ("580 B", 11.0), ("1518 B", 25.0)];
    PacketTraffic::new(SizeMix::new(sizes.map(|(size, weight)| (q(size), weight))).unwrap())
        .with_load(0.7)
}

/// A scenario's `text` after some `changes`, like `link.onus=4; packets.load=0.1`.
#[cfg(feature = "serde")]
pub fn changed(text: &str, changes: &str) -> dycappon::Result<dycappon::scenario::Scenario> {
    let mut draft: dycappon::scenario::Draft = q(text);
    for (key, value) in changes.split(';').filter_map(|change| change.split_once('=')) {
        draft.set(key, value)?;
    }
    draft.to_scenario()
}
