//! Reserves and sources on a link.

use dycappon::circuit::{CircuitClass, CircuitTraffic};
use dycappon::knapsack::{Class, Method};
use dycappon::units::{BitRate, Seconds};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::oracle::{ProductForm, State, arrivals};
use crate::policies::reserving_class;
use crate::support::*;

proptest! {
    #![proptest_config(seeded(150))]

    /// One unit is 100 Mb/s. The limit and the reserves lie between units.
    #[test]
    fn figures_equal_the_full_chain(capacity in 1_usize..13, classes in vec(reserving_class(4), 1..4), onus in 1_u32..9, shared: bool) {
        let plain = |c: &Class| if c.sources().is_some() { *c } else { c.with_peakedness(1.0) };
        let classes = classes.iter().map(plain).map(|c| if shared { c.with_reserve(0) } else { c });
        let rate = |units: usize, more: f64| BitRate::from_bps(units as f64 * 1e8 + more);
        let mut traffic = CircuitTraffic::new(rate(capacity, 3e7)).with_onus(onus);
        for class in classes.clone() {
            let given = CircuitClass::new(rate(class.size(), 0.0))
                .with_erlangs(class.erlangs())
                .with_holding_time(Seconds::from_secs(class.holding_time()))
                .with_reserve(rate(class.reserve(), 3e7));
            traffic = traffic.with_class(class.sources().map_or(given.clone(), |s| given.with_sources(s as u32)));
        }
        let classes = dycappon::knapsack::Knapsack::new(capacity, classes).unwrap().classes().to_vec();
        let (analysis, all) = (traffic.analyze(&paper_cycle()).unwrap(), ProductForm::balanced(capacity, &classes));

        let (mut asked, mut refused) = (0.0, 0.0);
        for (k, class) in classes.iter().enumerate() {
            let full = |s: &State| f64::from(s.occupied + class.span() > capacity);
            let asking = |s: &State| arrivals(class, s.counts[k]) / class.holding_time();
            let (all_asked, all_refused) = (all.mean(asking), all.mean(|s| full(s) * asking(s)));
            assert_close(analysis.blocking[k], all_refused / all_asked, 1e-9);
            assert_close(analysis.time_blocking[k], all.mean(full), 1e-9);
            prop_assert_eq!(analysis.delay[k].is_some(), class.span() <= capacity);
            (asked, refused) = (asked + all_asked, refused + all_refused);
        }
        assert_close(analysis.mean_blocking.unwrap(), refused / asked, 1e-9);
        assert_close(analysis.rate.as_bps(), 1e8 * all.mean(|s| s.occupied as f64), 1e-9);
        let missed = 1.0 - 1.0 / f64::from(onus);
        let active = all.mean(|s| f64::from(onus) * (1.0 - missed.powi(s.counts.iter().sum::<usize>() as i32)));
        assert_close(analysis.active_onus, active, 1e-9);
    }
}

fn reserving(limit: &str) -> CircuitTraffic {
    CircuitTraffic::new(q(limit))
        .with_holding_time(q("1 h"))
        .with_class(CircuitClass::new(q("1 Mb/s")).with_erlangs(50.0).with_reserve(q("2 Mb/s")))
        .with_class(CircuitClass::new(q("3 Mb/s")).with_erlangs(20.0))
}

#[test]
fn an_approximation_says_so() {
    let small = reserving("100 Mb/s").analyze(&paper_cycle()).unwrap();
    assert_eq!((small.method, small.diagnostics.len()), (Method::Exact, 0));
    for traffic in [reserving("4 Gb/s"), reserving("100 Mb/s").with_method(Method::Roberts)] {
        let analysis = traffic.analyze(&paper_cycle()).unwrap();
        assert_eq!(analysis.method, Method::Roberts);
        assert_warns(&analysis.diagnostics, "approximation");
    }
}

#[test]
fn errors_name_the_scenarios_keys() {
    let analyze = |traffic: CircuitTraffic| traffic.analyze(&paper_cycle());
    let with = |class: CircuitClass| analyze(reserving("100 Mb/s").with_class(class));
    let class = || CircuitClass::new(q("1 Mb/s")).with_erlangs(5.0);
    assert_refused(
        analyze(reserving("4 Gb/s").with_method(Method::Exact)),
        "circuits.method",
        &["states", "roberts"],
    );
    assert_refused(
        with(class().with_sources(5)),
        "circuits.classes[2].sources",
        &["5 erlangs", "5 sources"],
    );
    assert_refused(
        with(class().with_reserve(BitRate::from_bps(-1.0))),
        "circuits.classes[2].reserve",
        &["from 0"],
    );
    assert_warns(
        &with(class().with_reserve(q("1 Gb/s"))).unwrap().diagnostics,
        "1.001 Gb/s with its reserve",
    );
}
