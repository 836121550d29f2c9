//! Reserves, and finite or peaky sources.

use dycappon::ErrorKind;
use dycappon::knapsack::{Class, Knapsack, Method, Workspace};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::oracle::{ProductForm, State, arrivals};
use crate::support::*;

fn by(method: Method, capacity: usize, classes: &[Class]) -> Knapsack {
    let mut knapsack = Knapsack::new(capacity, classes.iter().copied()).unwrap();
    knapsack.set_method(Some(method));
    knapsack
}

#[test]
fn matches_the_reference_cases() {
    for case in cases(include_str!("../data/policies.json")) {
        let classes = case["classes"].as_array().unwrap().iter().map(|given| {
            let count = |key: &str| given[key].as_u64().map(|count| count as usize);
            let class = Class::new(count("size").unwrap(), given["erlangs"].as_f64().unwrap())
                .with_reserve(count("reserve").unwrap_or(0))
                .with_peakedness(given["peakedness"].as_f64().unwrap_or(1.0));
            count("sources").map_or(class, |sources| class.with_sources(sources))
        });
        let capacity = case["capacity"].as_u64().unwrap() as usize;
        let blocking = Knapsack::new(capacity, classes).unwrap().blocking().unwrap();
        assert_eq!(blocking.method(), Method::Exact);
        assert_all_close(blocking.probabilities(), &numbers(&case["blocking"]), 1e-12);
        let of_time = case.get("time_blocking").unwrap_or(&case["blocking"]);
        assert_all_close(blocking.time_probabilities(), &numbers(of_time), 1e-12);
    }
}

#[test]
fn matches_other_programs_to_their_digits() {
    let solve = |capacity, classes: &[(usize, f64, usize)]| {
        let classes = classes.iter().map(|&(b, a, r)| Class::new(b, a).with_reserve(r));
        by(Method::Roberts, capacity, &classes.collect::<Vec<_>>()).occupancy().unwrap()
    };
    let printed =
        |figures: &[f64]| figures.iter().map(|x| format!("{x:.7}")).collect::<Vec<_>>().join(" ");
    let distribution = |capacity, classes: &[_]| printed(solve(capacity, classes).probabilities());

    // From the tests of mariakourtesi/Teletraffic-models, at 974388c.
    assert_eq!(
        distribution(4, &[(1, 2.0, 0), (2, 1.0, 0)]),
        "0.0800000 0.1600000 0.2400000 0.2666667 0.2533333"
    );
    assert_eq!(
        distribution(4, &[(1, 2.0, 1), (2, 1.0, 0)]),
        "0.0923077 0.1846154 0.2769231 0.3076923 0.1384615"
    );
    assert_eq!(
        distribution(10, &[(4, 1.0, 0), (3, 2.0, 0), (2, 3.0, 0), (1, 4.0, 0)]),
        "0.0005825 0.0023301 0.0064077 0.0143689 0.0280581 0.0492425 0.0795272 0.1199126 \
         0.1705627 0.2306511 0.2983565"
    );
    assert_eq!(
        distribution(10, &[(4, 1.0, 0), (3, 2.0, 1), (2, 3.0, 2), (1, 4.0, 3)]),
        "0.0011251 0.0045004 0.0123761 0.0277525 0.0541924 0.0951086 0.1536013 0.2316030 \
         0.2136286 0.1446714 0.0614405"
    );
    let shared = solve(10, &[(1, 3.0, 0), (2, 1.5, 0), (3, 1.0, 0)]);
    for (ours, theirs) in
        shared.blocking().probabilities().iter().zip([0.1266412, 0.2646684, 0.4079468])
    {
        assert!((ours - theirs).abs() <= 5e-7, "their tolerance");
    }

    // From the example of takpan/EMLM-EnMLM, at af0b07c.
    let reserved = solve(8, &[(2, 1.0, 1), (3, 2.0, 2)]);
    assert_eq!(printed(reserved.blocking().probabilities()), "0.2963918 0.5670103");
    assert_eq!(printed(reserved.blocking().carried_erlangs()), "0.7036082 0.8659794");
    assert_eq!(format!("{:.6}", reserved.blocking().mean_occupancy()), "4.005155");
}

#[track_caller]
fn assert_equals(knapsack: &Knapsack, all: &ProductForm, tolerance: f64) {
    let occupancy = knapsack.occupancy().unwrap();
    let blocking = knapsack.blocking().unwrap();
    assert_eq!((&blocking, blocking.method()), (occupancy.blocking(), Method::Exact));
    for (k, class) in knapsack.classes().iter().enumerate() {
        let full = |s: &State| f64::from(s.occupied + class.span() > knapsack.capacity());
        let asking = |s: &State| arrivals(class, s.counts[k]);
        let refused = all.mean(|s| full(s) * asking(s)) / all.mean(asking);
        assert_close(blocking.probabilities()[k], refused, tolerance);
        assert_close(blocking.ln_probabilities()[k].exp(), refused, tolerance);
        assert_close(blocking.time_probabilities()[k], all.mean(full), tolerance);
        assert_close(blocking.carried_erlangs()[k], all.mean(|s| s.counts[k] as f64), tolerance);
    }
    for (units, &probability) in occupancy.probabilities().iter().enumerate() {
        assert_close(probability, all.mean(|s| f64::from(s.occupied == units)), tolerance);
        let in_service = all.mean(|s| f64::from(s.occupied == units) * s.counts[0] as f64);
        assert_close(
            occupancy.mean_in_service(0, units).unwrap_or(0.0) * probability,
            in_service,
            tolerance,
        );
    }
}

fn enumerate(capacity: usize, classes: &[Class]) -> ProductForm {
    let sizes: Vec<usize> = classes.iter().map(Class::size).collect();
    ProductForm::with_arrivals(capacity, &sizes, |k, n| arrivals(&classes[k], n))
}

pub fn any_class(largest: usize) -> impl Strategy<Value = Class> {
    let load = || (-2.0..1.7).prop_map(|power| 10_f64.powf(power));
    (1..=largest).prop_flat_map(move |size| {
        prop_oneof![
            load().prop_map(move |a| Class::new(size, a)),
            (load(), 1.01..8.0).prop_map(move |(a, z)| Class::new(size, a).with_peakedness(z)),
            (prop_oneof![1_usize..12, 12_usize..200], 0.01..0.999)
                .prop_map(move |(s, busy)| Class::new(size, busy * s as f64).with_sources(s)),
        ]
    })
}

pub fn reserving_class(largest: usize) -> impl Strategy<Value = Class> {
    (any_class(largest), 0_usize..6, -3.0..3.0).prop_map(|(class, reserve, power)| {
        class.with_reserve(reserve).with_holding_time(10_f64.powf(power))
    })
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn sources_equal_enumeration(capacity in 0_usize..40, classes in vec(any_class(6), 1..5)) {
        assert_equals(&by(Method::Roberts, capacity, &classes), &enumerate(capacity, &classes), 1e-11);
    }

    #[test]
    fn reserves_equal_the_full_chain(capacity in 0_usize..15, classes in vec(reserving_class(4), 1..4)) {
        assert_equals(&by(Method::Exact, capacity, &classes), &ProductForm::balanced(capacity, &classes), 1e-10);
    }

    #[test]
    fn equalizing_reserves_equalize(capacity in 8_usize..25, classes in vec(any_class(8), 2..4), exact: bool) {
        let reserves = by(Method::Exact, capacity, &classes).equalizing_reserves();
        let classes: Vec<_> = classes.iter().zip(reserves).map(|(class, r)| class.with_reserve(r)).collect();
        let blocking = by(if exact { Method::Exact } else { Method::Roberts }, capacity, &classes).blocking().unwrap();
        let of_time = blocking.time_probabilities();
        assert_all_close(of_time, &vec![of_time[0]; classes.len()], 1e-13);
    }

    #[test]
    fn each_model_reduces_to_kaufman_roberts(capacity in 1_usize..40, plain in vec((1_usize..8, 0.1..20.0), 1..4)) {
        let expected = knapsack(capacity, &plain).blocking().unwrap();
        let check = |method, capacity, classes: Vec<Class>, tolerance| {
            let blocking = by(method, capacity, &classes).blocking().unwrap();
            assert_all_close(&blocking.probabilities()[..plain.len()], expected.probabilities(), tolerance);
        };
        let classes = || plain.iter().map(|&(size, load)| Class::new(size, load));
        check(Method::Exact, capacity, classes().map(|c| c.with_sources(1 << 50)).collect(), 1e-11);
        check(Method::Exact, capacity, classes().map(|c| c.with_peakedness(1.0 + 1e-14)).collect(), 1e-9);
        // A class that hardly ever asks makes the reserves unequal, and changes nothing else.
        let idle = Class::new(capacity / 2 + 1, 1e-200);
        for method in [Method::Exact, Method::Roberts] {
            let slow = classes().map(|c| c.with_reserve(2).with_holding_time(c.size().pow(4) as f64));
            check(method, capacity + 2, slow.chain([idle]).collect(), 1e-9);
        }
    }

    #[test]
    fn a_batch_has_the_bits_of_single_calls(capacity in 0_usize..25, classes in vec(reserving_class(5), 1..4), exact: bool) {
        let mut system = by(if exact { Method::Exact } else { Method::Roberts }, capacity, &classes);
        let loads: Vec<f64> = [1.0, 0.5, 0.1].iter().flat_map(|x| classes.iter().map(move |c| c.erlangs() * x)).collect();
        let mut results = vec![f64::NAN; loads.len()];
        system.blocking_batch(&loads, &mut results, &mut Workspace::new()).unwrap();
        for (loads, results) in loads.chunks(classes.len()).zip(results.chunks(classes.len())) {
            system.set_erlangs(loads).unwrap();
            assert_eq!(system.blocking().unwrap().probabilities(), results);
        }
    }

    #[test]
    fn roberts_equals_its_textbook_form(capacity in 0_usize..400, given in vec((1_usize..20, 0.1..20.0, 0_usize..30), 1..6)) {
        let mut g = vec![1.0];
        for units in 1..=capacity {
            let admitted = given.iter().filter(|&&(b, _, r)| b <= units && units + r <= capacity);
            g.push(admitted.map(|&(b, a, _)| a * b as f64 * g[units - b]).sum::<f64>() / units as f64);
        }
        let classes: Vec<_> = given.iter().map(|&(b, a, r)| Class::new(b, a).with_reserve(r)).collect();
        let blocking = by(Method::Roberts, capacity, &classes).blocking().unwrap();
        for (class, &ours) in classes.iter().zip(blocking.probabilities()) {
            let expected = g.iter().rev().take(class.span()).sum::<f64>() / g.iter().sum::<f64>();
            approx::assert_relative_eq!(ours, expected, epsilon = 1e-290, max_relative = 1e-11);
        }
    }
}

#[test]
fn sources_that_are_nearly_always_active_keep_their_digits() {
    for (capacity, sources) in
        [(100, 200), (195, 200), (230, 200), (400, 200), (49, 200), (50, 200), (51, 200)]
    {
        let classes = [Class::new(1, 190.0).with_sources(sources), Class::new(4, 5.0)];
        assert_equals(
            &by(Method::Exact, capacity, &classes),
            &enumerate(capacity, &classes),
            1e-10,
        );
    }
}

#[test]
fn a_chain_too_wide_to_eliminate_equals_the_full_chain() {
    for slowest in [1.0, 1e9] {
        let classes = [(3, 1.0), (0, slowest), (2, 30.0), (1, 1e-2), (4, 1.0)]
            .map(|(r, h)| Class::new(1 + r % 2, 2.5).with_reserve(r).with_holding_time(h));
        assert_equals(
            &by(Method::Exact, 12, &classes),
            &ProductForm::balanced(12, &classes),
            1e-10,
        );
    }
}

/// With one size and one holding time, the occupancy is a birth-death chain, and Roberts is exact.
#[test]
fn a_chain_of_over_100_000_states_equals_a_closed_form() {
    let classes = [(30.0, 0), (25.0, 2), (35.0, 5)].map(|(a, r)| Class::new(1, a).with_reserve(r));
    let [exact, closed] =
        [Method::Exact, Method::Roberts].map(|m| by(m, 88, &classes).blocking().unwrap());
    assert_eq!((exact.method(), closed.method()), (Method::Exact, Method::Roberts));
    assert_all_close(exact.probabilities(), closed.probabilities(), 1e-9);
    let unchosen = Knapsack::new(88, classes).unwrap();
    assert_eq!(unchosen.blocking().unwrap(), closed);
}

#[test]
fn holding_times_matter_under_reserves() {
    let blocking = |holding_time| {
        let slow = Class::new(1, 10.0).with_reserve(3).with_holding_time(holding_time);
        by(Method::Exact, 20, &[slow, Class::new(1, 8.0)]).blocking().unwrap().probabilities()[1]
    };
    assert!(blocking(1000.0) > 1.5 * blocking(1.0));
}

#[test]
fn extreme_loads_stay_in_range() {
    for load in [1e-300, 1e300] {
        let classes = [Class::new(1, load).with_reserve(1), Class::new(1, load)];
        for method in [Method::Exact, Method::Roberts] {
            let ln = by(method, 30, &classes).blocking().unwrap().ln_probabilities()[1];
            let ln_factorial: f64 = (1..=30).map(|n| f64::from(n).ln()).sum();
            let expected = if load < 1.0 {
                30.0 * load.ln() + 29.0 * 2_f64.ln() - ln_factorial
            } else {
                -30.0 / load
            };
            assert_close(ln, expected, 1e-10);
        }
    }
}

#[test]
fn refusals_name_the_cause_and_the_way_out() {
    let one = |class| Knapsack::new(10, [Class::new(1, 1.0), class]);
    let class = Class::new(1, 5.0);
    assert_refused(one(class.with_sources(5)), "classes[1].erlangs", &["5 sources", "add sources"]);
    assert_refused(one(class.with_sources(0)), "classes[1].sources", &["at least 1"]);
    assert_refused(one(class.with_peakedness(0.3)), "classes[1].peakedness", &["whole number"]);
    assert_refused(one(class.with_peakedness(f64::NAN)), "classes[1].peakedness", &["above 0"]);
    assert_refused(one(class.with_holding_time(0.0)), "classes[1].holding_time", &["above 0"]);
    assert_eq!(one(class.with_peakedness(0.5)).unwrap().classes()[1].sources(), Some(10));
    assert_refused(
        one(class.with_sources(6)).unwrap().set_erlangs(&[1.0, 6.0]),
        "erlangs[1]",
        &["6 sources"],
    );

    let huge = by(Method::Exact, 100_000, &[class, class.with_reserve(1), class]);
    assert_refused(huge.blocking(), "method", &["500000 states", "roberts"]);
    assert_eq!(huge.occupancy().unwrap_err().kind(), ErrorKind::Limit);
    assert_refused(huge.blocking_by_capacity(), "classes[1].reserve", &["without reserves"]);
    assert_refused(huge.blocking_derivatives(), "classes[1].reserve", &["differences"]);
}
