//! Stratified runs, against plain ones and against the circuits' exact distribution.

use dycappon::DiagnosticKind::{self, Jam, Rough, ShortRun, Unstable};
use dycappon::Severity;
use dycappon::scenario::{Draft, Scenario};
use dycappon::sim::{Backlog, CircuitRequest, Estimate, Packet, Run, Simulation, Summary};

use crate::support::*;

/// Few packets, so that a plain run is quick. Circuits overload it for a tenth of the time, and each
/// ONU with circuits costs 2% of the link.
const SMALL: &str = r#"
    link = { rate = "20M", onus = 4, distance = "10 km" }
    cycle = { duration = "5 ms", guard_time = "100 us", report_size = "64 B" }
    packets = { load = 0.45, buffer = "15 kB", sizes = [{ size = "200 B" }, { size = "600 B" }] }
    [circuits]
    limit = "11M"
    holding_time = "1 d"
    classes = [{ rate = "1M", erlangs = 1.5 }, { rate = "4M", erlangs = 0.4 }]
"#;

/// With changes as `key=value` or `-key`.
fn small(changes: &[&str]) -> Scenario {
    let mut draft: Draft = q(SMALL);
    for change in changes {
        match change.split_once('=') {
            Some((key, value)) => draft.set(key, value).unwrap(),
            None => draft.remove(&change[1..]).unwrap(),
        }
    }
    draft.to_scenario().unwrap()
}

fn stratified(changes: &[&str]) -> Simulation {
    Simulation::new(&small(changes)).stratify().duration(q("1 s"))
}

fn summary(simulation: Simulation) -> Summary {
    // By way of a file, whose checks must pass every real run.
    Run::from_bytes(&serde_json::to_vec(&simulation.run().unwrap()).unwrap()).unwrap().summary()
}

/// Those of the cautions.
fn kinds(summary: &Summary) -> Vec<DiagnosticKind> {
    let cautions = summary.diagnostics.iter().filter(|one| one.severity() == Severity::Caution);
    cautions.map(|diagnostic| diagnostic.kind()).collect()
}

fn figures(summary: &Summary) -> [Estimate; 6] {
    let Summary { packets: all, circuits, .. } = summary;
    [all.mean_delay, all.std_delay, all.p99_delay, all.loss, all.carried_load, circuits.rate]
        .map(Option::unwrap)
}

#[test]
fn it_agrees_with_a_plain_long_run() {
    let holding = ["circuits.holding_time=20s"];
    let plain = summary(Simulation::new(&small(&holding)).duration(q("2000 s")));
    let held = summary(stratified(&holding));
    assert_eq!((kinds(&plain), kinds(&held)), (vec![], vec![]));
    for (plain, held) in figures(&plain).into_iter().zip(figures(&held)) {
        assert!((plain.value - held.value).abs() < plain.ci95 + held.ci95, "{plain:?} {held:?}");
        assert!(plain.ci95 < 0.35 * plain.value && held.ci95 < 0.1 * held.value);
    }
    // Held circuits are never asked for, and never move.
    let circuits = held.circuits;
    assert_eq!((circuits.blocking, circuits.max_jitter), (vec![None; 2], vec![None; 2]));
    assert_eq!((circuits.mean_blocking, circuits.setup_time), (None, None));
    assert!(held.packets.histogram.is_empty() && plain.held_states.is_none());
}

#[test]
fn a_rare_state_counts_by_its_share_and_its_delivered_packets() {
    let rare = ["circuits.classes=[{rate='11M', erlangs=1e-6}]", "packets.buffer=60kB"];
    let held = stratified(&rare).duration(q("20 s")).run().unwrap();
    let always = [
        "-circuits.classes",
        "-circuits.holding_time",
        "circuits.permanent=[{rate='11M', count=1}]",
        rare[1],
    ];
    let full =
        Simulation::new(&small(&always)).warm_up(q("5 s")).duration(q("20 s")).run().unwrap();
    let (ours, theirs) = (held.summary().packets, full.summary().packets);
    assert_close(ours.loss.unwrap().value, 1e-6 * theirs.loss.unwrap().value, 0.02);
    // The upper half of that state's packets are the slowest of all.
    let beyond = 0.5e-6 * theirs.count as f64 / theirs.offered as f64;
    let quantile = |run: &Run, share| run.delay_quantile(share).unwrap().unwrap().value;
    assert_close(quantile(&held, 1.0 - beyond), quantile(&full, 0.5), 0.005);
}

#[test]
fn held_states_have_the_circuits_rate_and_their_guard_times() {
    for changes in [
        &[][..],
        &["circuits.classes[0].sources=2"],
        &["circuits.classes[0].reserve=6M", "circuits.classes[1].holding_time=30d"],
        &["circuits.permanent=[{rate='1M', count=1}]", "circuits.onus=3"],
    ] {
        let exact = small(changes).analyze().unwrap().circuits;
        let held = summary(stratified(changes).duration(q("50 ms")).replications(60));
        let rate = held.circuits.rate.unwrap();
        assert!((rate.value - exact.rate.as_bps()).abs() <= 2.0 * rate.ci95 + 1e-3, "{changes:?}");
        assert_close(held.channel.guards / 0.02 - 4.0, exact.active_onus, 0.04);
    }
}

#[test]
fn intervals_cover_a_longer_run() {
    let known = figures(&summary(stratified(&[]).seed(0).replications(200)));
    let mut covered = [0; 4];
    for seed in 1..=40 {
        let found = figures(&summary(stratified(&[]).seed(seed)));
        for ((covered, found), known) in covered.iter_mut().zip(found).zip(known) {
            *covered += u32::from((found.value - known.value).abs() <= found.ci95);
        }
    }
    // Three deviations of the binomial below 38.
    assert!(covered.iter().all(|&count| count >= 34), "{covered:?}");
}

#[test]
fn it_says_where_it_does_not_apply() {
    let run = |changes: &[&str]| summary(stratified(changes).replications(3));
    let brief = run(&["circuits.holding_time=1s"]);
    assert_eq!(kinds(&brief), [Rough]);
    assert_warns(&brief.diagnostics, "circuits change before the queues have filled");

    let unlimited = run(&["-packets.buffer"]);
    assert_eq!((kinds(&unlimited), unlimited.packets.backlog), (vec![Rough], Backlog::Growing));
    assert_eq!((unlimited.packets.mean_delay, unlimited.packets.carried_load), (None, None));
    assert_eq!(kinds(&run(&["-packets.buffer", "packets.load=1"])), [Unstable]);
    assert_eq!(kinds(&run(&["-packets.buffer", "packets.load=0.2"])), []);

    let large = "packets.sizes=[{size='1500 B'}]";
    assert_eq!(run(&[large]).packets.backlog, Backlog::Jammed);
    let seldom = run(&[large, "circuits.classes=[{rate='11M', erlangs=1e-6}]"]);
    assert_eq!((kinds(&seldom), seldom.packets.std_delay), (vec![Jam, Jam], None));
    assert!(seldom.packets.mean_delay.is_some());
    assert_close(seldom.packets.loss.unwrap().value, 1e-6, 0.15);
}

#[test]
fn what_cannot_be_held_is_refused() {
    assert_refused(stratified(&["-packets"]).run(), "stratify", &["no packets"]);
    assert_refused(stratified(&[]).replications(1).run(), "replications", &["at least 2"]);
    let request = CircuitRequest::new(q("1 s"), 0, 0, q("1 s"));
    assert_refused(stratified(&[]).circuit_trace([request]).run(), "stratify", &["trace"]);
    let sources = stratified(&[]).sources(|_, _| std::iter::empty::<Packet>());
    assert_refused(sources.run(), "stratify", &["trace"]);
}

#[test]
fn threads_saves_and_merges_keep_the_bits() {
    let part = |first, count| stratified(&[]).first_replication(first).replications(count);
    let whole = part(0, 11).threads(1).run().unwrap();
    assert_eq!(whole, part(0, 11).threads(3).run().unwrap());
    let saved = serde_json::to_value(part(2, 9).run().unwrap()).unwrap();
    // A reader of format 1 stops at this, and so cannot take the run for one without weights.
    assert_eq!(saved["dycappon_run"], 2);
    let mut merged: Run = serde_json::from_value(saved.clone()).unwrap();
    merged.merge(&part(0, 2).run().unwrap()).unwrap();
    assert_eq!(merged, whole);
    let plain =
        Simulation::new(&small(&[])).duration(q("1 s")).first_replication(20).run().unwrap();
    assert_refused(merged.merge(&plain), "run", &["stratify"]);

    for (path, value) in [
        ("/dycappon_run", "1"),
        ("/replications/0/sample", "null"),
        ("/replications/0/sample/sums/cycles", "2"),
        ("/replications/0/sample/sums/dropped", "1e9"),
        ("/replications/0/sample/sums/delays/counts/0", "-1"),
        ("/replications/0/sample/doubts/jammed", "-0.1"),
    ] {
        let mut damaged = saved.clone();
        *damaged.pointer_mut(path).unwrap() = q(value);
        assert!(serde_json::from_value::<Run>(damaged).is_err(), "{path}");
    }
}

#[test]
fn a_short_plain_run_points_to_it_only_where_it_suits() {
    for (changes, suits) in [
        (&[][..], true),
        (&["-packets.buffer"], false),
        (&["-packets"], false),
        (&["circuits.holding_time=1s"], false),
    ] {
        let short = summary(Simulation::new(&small(changes)).duration(q("0.1 s")));
        assert!(kinds(&short).contains(&ShortRun));
        assert_eq!(short.diagnostics.messages().contains("--stratify"), suits, "{changes:?}");
    }
}
