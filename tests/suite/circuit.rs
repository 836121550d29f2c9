//! Circuit traffic against enumeration and closed forms.

use dycappon::ErrorKind;
use dycappon::circuit::*;
use dycappon::cycle::Cycle;
use dycappon::units::*;
use proptest::collection::vec;
use proptest::prelude::*;

use crate::oracle::ProductForm;
use crate::support::*;

pub fn in_erlangs(limit: &str, classes: &[(&str, f64)]) -> CircuitTraffic {
    let traffic = CircuitTraffic::new(q(limit)).with_holding_time(q("1 h"));
    classes.iter().fold(traffic, |t, &(rate, load)| {
        t.with_class(CircuitClass::new(q(rate)).with_erlangs(load))
    })
}

pub fn analyze(traffic: CircuitTraffic) -> CircuitAnalysis {
    traffic.analyze(&paper_cycle()).unwrap()
}

#[test]
fn real_rates_are_exact() {
    let classes =
        [("1.544 Mb/s", 3.0), ("2.048 Mb/s", 2.0), ("44.736 Mb/s", 40.0), ("155.52 Mb/s", 35.0)];
    let analysis = analyze(in_erlangs("8 Gb/s", &classes));
    assert_eq!((analysis.unit, analysis.diagnostics.len()), (Some(q("8 kb/s")), 0));

    // Enumeration in bit/s. More than 40 of a small class is too rare to show in these digits.
    let sizes = [1_544_000, 2_048_000, 44_736_000, 155_520_000];
    let poisson = |class: usize, most: usize| {
        let mut weight = 1.0;
        (0..=most).map(move |n| {
            weight *= if n > 0 { classes[class].1 / n as f64 } else { 1.0 };
            (n * sizes[class], weight)
        })
    };
    let (mut total, mut blocked) = (0.0, [0.0; 4]);
    for ((a, wa), (b, wb)) in poisson(0, 40).flat_map(|a| poisson(1, 40).map(move |b| (a, b))) {
        for ((c, wc), (d, wd)) in poisson(2, 178).flat_map(|c| poisson(3, 51).map(move |d| (c, d)))
        {
            if let Some(free) = 8_000_000_000_usize.checked_sub(a + b + c + d) {
                total += wa * wb * wc * wd;
                for class in (0..4).filter(|&class| sizes[class] > free) {
                    blocked[class] += wa * wb * wc * wd;
                }
            }
        }
    }
    assert_all_close(&analysis.blocking, &blocked.map(|weight| weight / total), 1e-10);
}

#[test]
fn rates_from_floats_are_whole() {
    for kbps in 1..3000 {
        let class =
            CircuitClass::new(BitRate::from_mbps(f64::from(kbps) / 1000.0)).with_erlangs(1.0);
        let analysis =
            analyze(CircuitTraffic::new(q("3 Mb/s")).with_holding_time(q("1 h")).with_class(class));
        assert_eq!(analysis.unit.unwrap().as_bps(), f64::from(kbps) * 1000.0);
    }
}

#[test]
fn too_fine_a_divisor_names_the_resolution() {
    let fine = in_erlangs("8 Gb/s", &[("1.544001 Mb/s", 1.0), ("2.048 Mb/s", 1.0)]);
    assert_eq!(fine.analyze(&paper_cycle()).unwrap_err().kind(), ErrorKind::Limit);
    assert_refused(
        fine.analyze(&paper_cycle()),
        "circuits.resolution",
        &["1 b/s", "to 1 kb/s or more"],
    );
    assert!(fine.clone().with_resolution(q("1 kb/s")).to_knapsack(&paper_cycle()).is_ok());

    let rounded = analyze(fine.with_resolution(q("1 Mb/s")));
    assert_eq!(rounded.class_rates, [q("2 Mb/s"), q("3 Mb/s")]);
    assert_warns(&rounded.diagnostics, "up to 46%");
}

#[test]
fn a_class_that_never_fits_is_blocked_and_has_no_say_in_the_unit() {
    let analysis = analyze(in_erlangs("2 Gb/s", &[("1 Gb/s", 1.0), ("2000000001 b/s", 1.0)]));
    assert_eq!((&analysis.blocking[..], analysis.unit), (&[0.2, 1.0][..], Some(q("1 Gb/s"))));
    assert_eq!((analysis.delay[1], analysis.max_jitter[1]), (None, None));
    assert_warns(&analysis.diagnostics, "circuits.classes[1] (2.000000001 Gb/s) is always blocked");
    assert_eq!(analyze(paper_circuits("0")).blocking, [1.0; 3]);
}

#[test]
fn all_ways_to_give_the_demand_agree() {
    // Three requests in four are for 100 Mb/s and 2 s; the rest for 500 Mb/s and 8 s.
    let with = |first: CircuitClass, second: CircuitClass| {
        let traffic = CircuitTraffic::new(q("2 Gb/s")).with_holding_time(q("2 s"));
        traffic.with_class(first).with_class(second.with_holding_time(q("8 s")))
    };
    let (small, large) = (CircuitClass::new(q("100 Mb/s")), CircuitClass::new(q("500 Mb/s")));
    let weighted = with(small.clone().with_weight(3.0), large.clone().with_weight(1.0));
    let expected = analyze(with(small.with_erlangs(3.0), large.with_erlangs(4.0)));
    assert_close(
        expected.mean_blocking.unwrap(),
        0.75 * expected.blocking[0] + 0.25 * expected.blocking[1],
        1e-14,
    );
    for traffic in [weighted.clone().with_request_rate(2.0), weighted.with_load(0.23)] {
        let analysis = analyze(traffic);
        assert_all_close(&analysis.erlangs, &[3.0, 4.0], 1e-14);
        assert_close(analysis.mean_blocking.unwrap(), expected.mean_blocking.unwrap(), 1e-13);
    }
    assert_eq!(analyze(in_erlangs("1G", &[("1M", 0.0)])).mean_blocking, None);
}

#[test]
fn overhead_is_added_to_every_rate() {
    let net = in_erlangs("2G", &[("50M", 9.0), ("150M", 4.0)])
        .with_lines([PermanentLines::new(q("100M"), 2)])
        .with_overhead(0.04);
    let gross = in_erlangs("2G", &[("52M", 9.0), ("156M", 4.0)])
        .with_lines([PermanentLines::new(q("104M"), 2)]);
    let (net, gross) = (analyze(net), analyze(gross));
    assert_eq!(
        (net.blocking, net.rate, net.max_jitter),
        (gross.blocking, gross.rate, gross.max_jitter)
    );
}

#[test]
fn permanent_lines_alone_are_one_fixed_state() {
    let analysis = analyze(
        CircuitTraffic::new(q("4G")).with_lines([PermanentLines::new(q("100M"), 12)]).with_onus(8),
    );
    assert_eq!((analysis.rate, analysis.active_onus), (q("1.2G"), 8.0));
    assert_eq!((analysis.blocking.len(), analysis.mean_blocking, analysis.unit), (0, None, None));
}

#[test]
fn delay_and_jitter_follow_the_paper_with_guards() {
    let analysis = analyze(paper_circuits("2 Gb/s"));
    assert_close(analysis.delay[2].unwrap().as_secs(), 2e-3 * 1.0624 + 96e-6, 1e-14);
    // 31 other ONUs can stand ahead of 52 Mb/s. Beside 624 Mb/s only 26 more circuits fit.
    assert_close(analysis.max_jitter[0].unwrap().as_secs(), 389.6e-6 + 31.0 * 5e-6, 1e-14);
    assert_close(analysis.max_jitter[2].unwrap().as_secs(), 275.2e-6 + 26.0 * 5e-6, 1e-14);
    assert_close(
        analyze(paper_circuits("2G").with_onus(1)).max_jitter[0].unwrap().as_secs(),
        389.6e-6,
        1e-14,
    );
}

#[test]
fn active_onus_keep_their_digits_at_light_load() {
    // Without blocking, each ONU's circuits are Poisson.
    for erlangs in [1e-200, 1e-12, 0.5, 20.0] {
        let analysis = analyze(in_erlangs("1G", &[("1M", erlangs), ("2M", erlangs)]));
        assert_close(analysis.active_onus, -32.0 * f64::exp_m1(-2.0 * erlangs / 32.0), 1e-12);
    }
}

#[test]
fn warns_of_short_holding_times() {
    assert_warns(
        &analyze(paper_circuits("2G").with_holding_time(q("20 ms"))).diagnostics,
        "adds 5.1%",
    );
    assert_warns(
        &analyze(paper_circuits("2G").with_holding_time(q("2 ms"))).diagnostics,
        "adds 58%",
    );
    assert!(analyze(paper_circuits("2G").with_holding_time(q("100 ms"))).diagnostics.is_empty());
}

#[test]
fn names_the_largest_limit_that_fits() {
    // 2 ms less 32 reports and 64 guard times leaves 1678.3616 us.
    let with = |limit| paper_circuits(limit).analyze(&paper_cycle());
    assert_refused(
        with("10 Gb/s"),
        "circuits.limit",
        &["largest limit that fits is 8.391808 Gb/s"],
    );
    assert!(with("8.391808 Gb/s").is_ok() && with("8391808001 b/s").is_err());

    let sold = CircuitTraffic::new(q("9.5G")).with_lines([PermanentLines::new(q("9.5G"), 1)]);
    assert_refused(
        sold.analyze(&paper_cycle()),
        "cycle.duration",
        &["permanent", "is 3.332768 ms"],
    );
    let longer = Cycle::new(paper_cycle().link(), q("3.332768 ms"), q("5 us"), q("64 B")).unwrap();
    assert!(sold.analyze(&longer).is_ok());
}

#[test]
fn refuses_bad_values() {
    let refused = |traffic: CircuitTraffic, field: &str, phrases: &[&str]| {
        assert_refused(traffic.analyze(&paper_cycle()), field, phrases);
    };
    let (paper, class) = (|| paper_circuits("2G"), || CircuitClass::new(q("1M")));
    for (bad, shown) in [(-1.0, "-1"), (f64::NAN, "NaN"), (f64::INFINITY, "inf")] {
        let (rate, time, phrases) =
            (BitRate::from_bps(bad), Seconds::from_secs(bad), [shown, "must be"]);
        refused(CircuitTraffic::new(rate).with_class(class()), "circuits.limit", &phrases);
        refused(paper().with_load(bad), "circuits.load", &phrases);
        refused(paper().with_request_rate(bad), "circuits.request_rate", &phrases);
        refused(paper().with_holding_time(time), "circuits.holding_time", &phrases);
        refused(paper().with_overhead(bad), "circuits.overhead", &phrases);
        refused(paper().with_resolution(rate), "circuits.resolution", &phrases);
        refused(
            paper().with_lines([PermanentLines::new(rate, 1)]),
            "circuits.permanent[0].rate",
            &phrases,
        );
        refused(paper().with_class(CircuitClass::new(rate)), "circuits.classes[3].rate", &phrases);
        refused(
            paper().with_class(class().with_weight(bad)),
            "circuits.classes[3].weight",
            &phrases,
        );
        refused(
            paper().with_class(class().with_holding_time(time)),
            "circuits.classes[3].holding_time",
            &phrases,
        );
        refused(in_erlangs("1G", &[("1M", bad)]), "circuits.classes[0].erlangs", &phrases);
    }
    refused(paper_circuits("12G"), "circuits.limit", &["12 Gb/s is more than the link's 10 Gb/s"]);
    refused(paper().with_onus(33), "circuits.onus", &["33", "from 1 to 32"]);
    refused(paper().with_load(1e308), "circuits.load", &["1e308"]);
    refused(
        paper().with_lines([PermanentLines::new(q("1G"), 3)]),
        "circuits.permanent",
        &["3 Gb/s", "2 Gb/s"],
    );
    refused(paper().with_class(class()), "circuits.classes[3].weight", &["missing"]);
    refused(
        paper().with_class(class().with_erlangs(1.0)),
        "circuits.classes[0].erlangs",
        &["missing"],
    );
    refused(in_erlangs("1G", &[("1M", 1.0)]).with_load(0.1), "circuits.load", &["erlangs"]);
    refused(
        in_erlangs("1G", &[("1.5 b/s", 1.0)]),
        "circuits.classes[0].rate",
        &["whole", "resolution"],
    );
    refused(in_erlangs("1G", &[]), "circuits.classes", &["empty"]);
    refused(in_erlangs("1G", &[]).with_class(class()), "circuits.load", &["missing"]);
    refused(
        in_erlangs("1G", &[]).with_load(1.0).with_class(class().with_weight(0.0)),
        "circuits.classes",
        &["every weight is 0"],
    );
    refused(
        CircuitTraffic::new(q("1G")).with_load(0.1).with_class(class()),
        "circuits.holding_time",
        &["missing"],
    );
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn equals_enumeration(room in 0_usize..30, classes in vec((1_usize..9, 0.01..20.0), 1..4), lines in 0_u32..6, onus in 1_u32..33) {
        // In steps of 100 Mb/s, beside permanent lines of 77 Mb/s.
        let (mbps, sold) = (BitRate::from_mbps, 77.0 * f64::from(lines));
        let traffic = CircuitTraffic::new(mbps(100.0 * room as f64 + sold + 50.0)).with_holding_time(q("1 h"));
        let traffic = classes.iter().fold(traffic, |t, &(b, a)| t.with_class(CircuitClass::new(mbps(100.0 * b as f64)).with_erlangs(a)));
        let analysis = analyze(traffic.with_lines([PermanentLines::new(mbps(77.0), lines)]).with_onus(onus));

        let all = ProductForm::new(room, &classes);
        let (onus, fixed) = (f64::from(onus), f64::from(lines.min(onus)));
        let active = all.mean(|s| onus - (onus - fixed) * (1.0 - 1.0 / onus).powi(s.counts.iter().sum::<usize>() as i32));
        let rate = |units: usize| 1e8 * units as f64 + 1e6 * sold;
        assert_close(analysis.active_onus, active, 1e-11);
        assert_close(analysis.rate.as_bps(), all.mean(|s| rate(s.occupied)), 1e-11);
        assert_close(analysis.partition.as_secs(), analysis.rate.as_bps() * 2e-13, 1e-14);
        for (&(size, _), &blocking) in classes.iter().zip(&analysis.blocking) {
            assert_close(blocking, all.mean(|s| f64::from(s.occupied + size > room)), 1e-11);
        }
        let lead = all.mean(|s| (rate(s.occupied) * 2e-13).max(192e-6));
        let window = paper_packets().published(&analysis).unwrap().packet_window;
        assert_close(window.as_secs(), 2e-3 - lead - active * 5e-6 - 161.6384e-6, 1e-11);
    }
}
