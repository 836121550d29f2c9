//! The short cuts that large systems take, against the long way.

use autodiff::F1;
use dycappon::knapsack::{Class, Knapsack, Method};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::support::*;

fn least_by_trial(knapsack: &Knapsack, targets: &[f64], first: usize) -> usize {
    let mut link = knapsack.clone();
    let meets = |&capacity: &usize| {
        link.set_capacity(capacity).unwrap();
        link.blocking().unwrap().probabilities().iter().zip(targets).all(|(is, most)| is <= most)
    };
    (first..).find(meets).unwrap()
}

/// Classes whose chains have some thousands of states at their least capacity, and their targets.
fn reserved(scale: f64) -> impl Strategy<Value = (Vec<Class>, Vec<f64>)> {
    let class = move |size: usize, erlangs: f64| {
        (0.6..1.4, 0..9_usize, -1.5..1.5_f64, -3.0..-1.0_f64).prop_map(
            move |(times, reserve, time, target)| {
                let class = Class::new(size, scale * times * erlangs).with_reserve(reserve);
                (class.with_holding_time(10_f64.powf(time)), 10_f64.powf(target))
            },
        )
    };
    (3..5_usize, 8..13_usize)
        .prop_flat_map(move |(middle, large)| {
            vec![class(1, 14.0), class(middle, 4.0), class(large, 1.5)]
        })
        .prop_map(|all| all.into_iter().unzip())
}

proptest! {
    #![proptest_config(seeded(std::env::var("PROPTEST_CASES").map_or(6, |cases| cases.parse().unwrap())))]

    #[test]
    fn estimates_pass_over_no_capacity_that_is_enough((classes, targets) in reserved(1.0)) {
        let demand = Knapsack::new(0, classes)?;
        let least = demand.least_capacity(&targets)?;
        prop_assert_eq!(least, least_by_trial(&demand, &targets, least - 25));
    }
}

proptest! {
    #![proptest_config(seeded(30))]

    #[test]
    fn one_run_serves_roberts_recursion_at_every_capacity((classes, targets) in reserved(30.0)) {
        let mut demand = Knapsack::new(0, classes)?;
        demand.set_method(Some(Method::Roberts));
        prop_assert_eq!(demand.least_capacity(&targets)?, least_by_trial(&demand, &targets, 0));
    }

    /// Each number in service is binomial, so a plain convolution in logarithms is the reference.
    #[test]
    fn many_sources_keep_their_digits(
        classes in vec((1..6_usize, 400..900_usize, 0.05..0.7_f64), 2..4),
        fill in 0.8..1.3_f64,
    ) {
        let mean: f64 = classes.iter().map(|&(size, sources, busy)| (size * sources) as f64 * busy).sum();
        let capacity = (fill * mean) as usize;
        let mut distribution = vec![0.0; capacity + 1];
        distribution[0] = 1.0;
        for &(size, sources, busy) in &classes {
            let (before, mut ln) = (std::mem::replace(&mut distribution, vec![0.0; capacity + 1]), sources as f64 * (1.0 - busy).ln());
            for count in 0..=sources.min(capacity / size) {
                let share = ln.exp();
                distribution[count * size..].iter_mut().zip(&before).for_each(|(sum, other)| *sum += share * other);
                ln += ((sources - count) as f64 / (count + 1) as f64 * busy / (1.0 - busy)).ln();
            }
        }
        let class = |&(size, sources, busy): &(usize, usize, f64)| Class::new(size, busy * sources as f64).with_sources(sources);
        let (found, total) = (Knapsack::new(capacity, classes.iter().map(class))?.occupancy()?, distribution.iter().sum::<f64>());
        for (&found, expected) in found.probabilities().iter().zip(distribution).filter(|pair| pair.1 > 1e-200) {
            assert_close(found, expected / total, 1e-10);
        }
    }
}

#[test]
fn the_slow_searches_have_their_answers() {
    let equalized = [(1, 20.0), (3, 6.0), (12, 2.0)]
        .map(|(size, load)| Class::new(size, load).with_reserve(12 - size));
    assert_eq!(Knapsack::new(0, equalized).unwrap().least_capacity(&[1e-3; 3]), Ok(141));
    let finite = [
        (1, 3600, 12000),
        (2, 2400, 8000),
        (3, 1600, 6000),
        (5, 1200, 4000),
        (8, 800, 2400),
        (12, 400, 1600),
        (20, 240, 800),
        (40, 120, 400),
    ];
    let finite =
        finite.map(|(size, load, sources)| Class::new(size, f64::from(load)).with_sources(sources));
    assert_eq!(Knapsack::new(0, finite).unwrap().least_capacity(&[1e-3; 8]), Ok(41_476));
}

#[test]
fn a_search_that_cannot_end_is_refused() {
    let wide = [Class::new(1, 2e6).with_reserve(400_000), Class::new(7, 1e5)];
    assert_refused(
        Knapsack::new(0, wide).unwrap().least_capacity(&[1e-3; 2]),
        "max_blocking",
        &["too long"],
    );
    let mut exact =
        Knapsack::new(0, [Class::new(1, 900.0).with_reserve(1), Class::new(2, 260.0)]).unwrap();
    exact.set_method(Some(Method::Exact));
    assert_refused(exact.least_capacity(&[1e-3; 2]), "method", &["more than 500000 states"]);
    exact.set_capacity(1400).unwrap();
    assert_refused(exact.most_erlangs(&[1e-3; 2]), "max_blocking", &["too long"]);
}

#[test]
fn dual_numbers_carry_a_derivative_through_every_method() {
    fn blocking<F: num_traits::Float>(erlangs: F, time: F, policy: usize) -> Vec<F> {
        let number = |value: f64| F::from(value).unwrap();
        let small = Class::new(1, erlangs).with_holding_time(time);
        let small = [
            small,
            small.with_sources(30),
            small.with_reserve(3),
            small.with_reserve(3).with_sources(30),
        ][policy];
        let link = Knapsack::new(30, [small, Class::new(4, number(4.0))]).unwrap();
        link.blocking().unwrap().probabilities().to_vec()
    }
    for (policy, [by_load, by_time]) in
        [(0, [1.0, 0.0]), (1, [1.0, 0.0]), (2, [1.0, 0.0]), (3, [1.0, 0.0]), (2, [0.0, 1.0])]
    {
        let dual = blocking(F1::new(10.0, by_load), F1::new(2.0, by_time), policy);
        let [below, above] =
            [-1e-4, 1e-4].map(|step| blocking(10.0 + step * by_load, 2.0 + step * by_time, policy));
        for (class, dual) in dual.into_iter().enumerate() {
            assert_close(dual.deriv(), (above[class] - below[class]) / 2e-4, 1e-6);
        }
    }
    let large = [Class::new(1, F1::var(100.0)).with_reserve(3), Class::new(2, F1::cst(50.0))];
    let mut large = Knapsack::new(600, large).unwrap();
    large.set_method(Some(Method::Exact));
    assert_refused(large.blocking(), "method", &["this float type"]);
}

#[test]
fn a_capacity_near_the_reserves_is_found_by_roberts_recursion() {
    for (reserve, target) in [(3, 0.5), (5, 0.2), (9, 0.05), (14, 0.3)] {
        let classes = [Class::new(1, 0.1).with_reserve(reserve), Class::new(6, 0.05)];
        let mut demand = Knapsack::new(0, classes).unwrap();
        demand.set_method(Some(Method::Roberts));
        let targets = [target; 2];
        assert_eq!(demand.least_capacity(&targets).unwrap(), least_by_trial(&demand, &targets, 0));
    }
}
