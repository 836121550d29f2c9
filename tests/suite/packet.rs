//! The published packet model against the paper's equations.

use dycappon::circuit::CircuitAnalysis;
use dycappon::cycle::{Cycle, Excess, Link, Polling};
use dycappon::packet::*;
use dycappon::scenario::Scenario;
use dycappon::units::*;
use proptest::prelude::*;

use crate::circuit::analyze;
use crate::support::*;

fn alone(packets: PacketTraffic) -> dycappon::Result<Published> {
    packets.published(&CircuitAnalysis::without_circuits(&paper_cycle()))
}

fn fixed(size: &str) -> PacketTraffic {
    PacketTraffic::new(SizeMix::new([(q(size), 1.0)]).unwrap())
}

#[test]
fn matches_the_papers_equations() {
    let cases = cases(include_str!("../data/paper.json"));
    assert_eq!(cases.len(), 12);
    for case in cases {
        let number = |value: &serde_json::Value| value.as_f64().unwrap();
        let circuits = paper_circuits(case["circuits.limit"].as_str().unwrap())
            .with_load(number(&case["circuits.load"]));
        let packets = paper_packets().with_load(number(&case["packets.load"]));
        let analysis =
            Scenario::new(paper_cycle(), Some(circuits), Some(packets)).unwrap().analyze().unwrap();

        let (expected, circuits, published) =
            (&case["equations"], analysis.circuits, analysis.published);
        assert_all_close(&circuits.blocking, &numbers(&expected["blocking"]), 1e-9);
        for (key, value) in [
            ("mean_blocking", circuits.mean_blocking),
            ("circuit_rate", Some(circuits.rate.as_bps())),
            ("active_onus", Some(circuits.active_onus)),
            ("packet_window", Some(published.packet_window.as_secs())),
            ("max_load", published.max_load),
            ("mean_delay", published.mean_delay.map(Seconds::as_secs)),
        ] {
            assert_eq!(value.is_none(), expected[key].is_null(), "{key}");
            value.inspect(|&value| assert_close(value, number(&expected[key]), 1e-9));
        }
    }
}

#[test]
fn components_match_a_case_worked_by_hand() {
    // 1250 B take 1 us. The window is 2000 − 192 − 161.6384 us, and 16 us of it go unused.
    let max_load = (1646.3616 - 16.0) / 2000.0;
    let published = alone(fixed("1250 B").with_load(max_load / 2.0)).unwrap();
    let parts = published.components.unwrap();
    let times = [
        parts.reporting,
        parts.report_to_partition,
        parts.queueing.unwrap(),
        parts.transmission,
        parts.propagation,
    ];
    let expected = [1000.0, 823.1808 + 192.0, 0.5, 1.0, 96.0];
    assert_all_close(&times.map(|time| time.as_secs() * 1e6), &expected, 1e-13);
    assert_close(published.mean_delay.unwrap().as_secs() * 1e6, expected.iter().sum(), 1e-13);
    assert_close(published.max_load.unwrap(), max_load, 1e-14);
    assert_eq!(
        (published.mean_delay_bound, published.diagnostics.len()),
        (published.mean_delay, 0)
    );
}

#[test]
fn is_stable_exactly_below_its_limit() {
    let limit = alone(paper_packets()).unwrap().max_load.unwrap();
    assert!(
        alone(paper_packets().with_load(limit.next_down()))
            .unwrap()
            .mean_delay
            .unwrap()
            .as_secs()
            .is_finite()
    );
    let unstable = alone(paper_packets().with_load(limit)).unwrap();
    assert_eq!((unstable.mean_delay, unstable.components.unwrap().queueing), (None, None));
    assert_warns(&unstable.diagnostics, "not below the published limit");
}

#[test]
fn equal_descriptions_give_equal_figures() {
    let delay = |packets| alone(packets).unwrap().mean_delay.unwrap().as_secs();
    let sizes = |small, large| {
        PacketTraffic::new(SizeMix::new([(q(small), 1e308), (q(large), 1e308)]).unwrap())
    };
    let expected = delay(sizes("100 B", "300 B").with_load(0.8));
    let moments = SizeMix::from_moments(q("200 B"), q("100 B")).unwrap();
    assert_close(delay(PacketTraffic::new(moments).with_load(0.8)), expected, 1e-14);
    assert_close(
        delay(sizes("80 B", "280 B").with_overhead(q("20 B")).with_rate(q("8G"))),
        expected,
        1e-14,
    );
    assert_close(delay(sizes("100 B", "300 B").with_rate_per_onu(q("250M"))), expected, 1e-14);
}

#[test]
fn bounds_are_those_of_a_full_limit() {
    let published = paper_packets().published(&analyze(paper_circuits("2G"))).unwrap();
    assert_close(published.max_load_bound.unwrap(), 0.8 - (321.6384 + 6.31936) / 2000.0, 1e-14);
    assert_eq!(published.mean_delay_bound, None);
    assert_warns(&published.diagnostics, "can be far too low");
}

#[test]
fn warns_of_jams_and_refuses_what_can_never_be_sent() {
    let slow = |excess| {
        let link = Link::new(q("100 Mb/s"), 32, q("96 us")).unwrap();
        let cycle =
            Cycle::with_rules(link, q("2 ms"), q("5 us"), q("64 B"), Polling::Repeated, excess);
        paper_packets()
            .with_load(0.1)
            .published(&CircuitAnalysis::without_circuits(&cycle.unwrap()))
    };
    let diagnostics = slow(Excess::Equitable).unwrap().diagnostics;
    assert_warns(&diagnostics, "fall to 579 B, below a packet of 1518 B");
    assert_warns(&diagnostics, "ignores cycle.polling = repeated");
    assert_refused(slow(Excess::None), "packets.sizes", &["1518 B can never be sent", "579 B"]);
    assert_refused(alone(fixed("3 MB").with_load(0.1)), "packets.sizes", &["can never be sent"]);
}

#[test]
fn refuses_bad_values() {
    for (bad, shown) in [(-1.0, "-1"), (f64::NAN, "NaN"), (f64::INFINITY, "inf")] {
        let (rate, size, phrases) =
            (BitRate::from_bps(bad), DataSize::from_bytes(bad), [shown, "must be"]);
        assert_refused(alone(paper_packets().with_load(bad)), "packets.load", &phrases);
        assert_refused(alone(paper_packets().with_rate(rate)), "packets.rate", &phrases);
        assert_refused(
            alone(paper_packets().with_rate_per_onu(rate)),
            "packets.rate_per_onu",
            &phrases,
        );
        assert_refused(alone(paper_packets().with_overhead(size)), "packets.overhead", &phrases);
        assert_refused(SizeMix::new([(size, 1.0)]), "packets.sizes[0].size", &phrases);
        assert_refused(SizeMix::new([(q("1 B"), bad)]), "packets.sizes[0].weight", &phrases);
        assert_refused(SizeMix::from_moments(size, q("0")), "packets.mean_size", &phrases);
        assert_refused(SizeMix::from_moments(q("1 B"), size), "packets.std_size", &phrases);
    }
    assert_refused(SizeMix::new([]), "packets.sizes", &["empty"]);
    assert_refused(SizeMix::new(std::iter::repeat((q("1 B"), 1.0))), "packets.sizes", &["65536"]);
    assert_refused(alone(fixed("64 B")), "packets.load", &["missing"]);
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn bounds_hold_at_any_circuit_load(power in -6.0..30.0_f64, limit in 0_u32..6000, load in 0.0..0.7, onus in 1_u32..33) {
        let circuits = analyze(paper_circuits(&format!("{limit} Mb/s")).with_load(10_f64.powf(power)).with_onus(onus));
        let published = paper_packets().with_load(load).published(&circuits).unwrap();
        prop_assert!(published.max_load >= published.max_load_bound);
        if let Some(bound) = published.mean_delay_bound {
            prop_assert!(published.mean_delay.unwrap() <= bound);
        }
    }
}
