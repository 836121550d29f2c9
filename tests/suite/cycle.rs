//! The timing equations, against values worked out by hand.

use dycappon::circuit::CircuitAnalysis;
use dycappon::cycle::*;
use dycappon::scenario::Scenario;
use dycappon::units::*;

use crate::support::*;

#[test]
fn divides_the_cycle() {
    // 32 reports of 51.2 ns, each with a guard time, take 161.6384 us.
    let timing = paper_cycle().timing(q("3 Gb/s"), 4.0).unwrap();
    assert_close(timing.circuit_partition.as_secs(), 600e-6, 1e-14);
    assert_close(timing.packet_start.as_secs(), 620e-6, 1e-14);
    assert_close(timing.overhead.as_secs(), 181.6384e-6, 1e-14);
    assert_close(timing.packet_window.as_secs(), 1218.3616e-6, 1e-14);
    assert_close(timing.grant_limit.as_secs(), 38.0738e-6, 1e-14);

    let behind_the_round_trip = paper_cycle().timing(q("100 Mb/s"), 1.0).unwrap();
    assert_close(behind_the_round_trip.packet_start.as_secs(), 197e-6, 1e-14);
}

#[test]
fn late_reports_cost_a_guard_time_each() {
    let link = paper_cycle().link();
    let late =
        Cycle::with_rules(link, q("2 ms"), q("5 us"), q("64 B"), q("Late_Reports"), q("Max-Min"));
    assert_close(
        late.unwrap().timing(q("3 Gb/s"), 4.0).unwrap().packet_window.as_secs(),
        1058.3616e-6,
        1e-14,
    );
}

#[test]
fn distance_is_five_microseconds_a_kilometre() {
    assert_eq!(Link::from_distance(q("10G"), 32, q("19.2 km")).unwrap(), paper_cycle().link());
}

#[test]
fn names_the_shortest_cycle_that_fits() {
    let with = |duration| paper_cycle().with_duration(q(duration))?.with_polling(Polling::Single);
    assert_refused(
        with("353.638 us"),
        "cycle.duration",
        &["shortest cycle that fits is 353.639 us"],
    );
    assert!(with("353.639 us").is_ok() && with("353.6384 us").is_ok());
}

#[test]
fn the_polling_may_be_set_last() {
    let link = Link::from_distance(q("10G"), 32, q("20 km")).unwrap();
    let short = Cycle::new(link, q("125 us"), q("0.2 us"), q("4 B")).unwrap();
    let short = short.with_response_time(q("35 us")).unwrap().with_excess(Excess::MaxMin).unwrap();
    assert_eq!(short.with_polling(Polling::Pipelined).unwrap().lag(), 2);

    // Until then its round trip does not fit, and nothing gives a figure for it.
    let packets = paper_packets();
    assert_refused(Scenario::new(short, None, None), "cycle.duration", &[]);
    assert_refused(Scheduler::new(short, q("0")), "cycle.duration", &[]);
    assert_refused(short.timing(q("0"), 0.0), "cycle.duration", &[]);
    assert_refused(paper_circuits("1G").analyze(&short), "cycle.duration", &[]);
    assert_refused(packets.refined(&short, None), "cycle.duration", &[]);
    let idle = CircuitAnalysis::without_circuits(&short);
    assert_refused(packets.published(&idle), "cycle.duration", &[]);
    assert_refused(short.with_guard_time(q("4 us")), "cycle.duration", &[]);
}

#[test]
fn refuses_bad_values() {
    let link = paper_cycle().link();
    for (bad, shown) in [(-1.0, "-1"), (f64::NAN, "NaN"), (f64::INFINITY, "inf")] {
        let (time, phrases) = (Seconds::from_secs(bad), [shown, "must be from"]);
        assert_refused(Link::new(BitRate::from_bps(bad), 1, q("0")), "link.rate", &phrases);
        assert_refused(Link::new(q("1G"), 1, time), "link.propagation_delay", &phrases);
        assert_refused(
            Link::from_distance(q("1G"), 1, Distance::from_km(bad)),
            "link.distance",
            &phrases,
        );
        assert_refused(Cycle::new(link, time, q("0"), q("1 B")), "cycle.duration", &phrases);
        assert_refused(Cycle::new(link, q("1 s"), time, q("1 B")), "cycle.guard_time", &phrases);
        assert_refused(
            Cycle::new(link, q("1 s"), q("0"), DataSize::from_bytes(bad)),
            "cycle.report_size",
            &phrases,
        );
        assert_refused(paper_cycle().timing(BitRate::from_bps(bad), 0.0), "circuit_rate", &phrases);
        assert_refused(paper_cycle().timing(q("0"), bad), "active_onus", &phrases);
    }
    assert_refused(Link::new(q("1G"), 0, q("0")), "link.onus", &["0", "from 1 to 65536"]);
    assert_refused(Cycle::new(link, q("1 s"), q("0"), q("0")), "cycle.report_size", &["from 1 B"]);
    assert_refused(Cycle::new(link, q("1 s"), q("0"), q("12 b")), "cycle.report_size", &["whole"]);
    let endless =
        Cycle::with_rules(link, q("10 s"), q("0"), q("1 B"), Polling::Repeated, Excess::None);
    assert_refused(endless, "cycle.polling", &["10000"]);
    assert_refused("twice".parse::<Polling>(), "cycle.polling", &["twice", "single, repeated"]);
}
