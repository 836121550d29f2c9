//! The tuned kernel against the plain recursion.

use std::fmt::Debug;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::knapsack::recursion::Recursion;
use crate::knapsack::{Class, Knapsack};

fn agrees<F: Float + Debug>(capacity: usize, classes: &[(usize, f64)]) -> bool {
    agrees_with_reserves::<F>(capacity, classes, &[])
}

/// Whether the kernel served the case. If so, every bit of it has been compared.
fn agrees_with_reserves<F: Float + Debug>(
    capacity: usize,
    classes: &[(usize, f64)],
    reserves: &[usize],
) -> bool {
    let erlangs = |class: usize| float::<F>(classes[class].1);
    let typed = classes.iter().enumerate().map(|(class, c)| {
        Class::new(c.0, erlangs(class)).with_reserve(reserves.get(class).copied().unwrap_or(0))
    });
    let layout = Knapsack::new(capacity, typed).unwrap().layout;
    let (mut kernel, mut tuned) = (Kernel::<F, 1>::default(), Vec::new());
    kernel.run(&layout, |_, class| erlangs(class), |m, e| tuned.push(Wide::scaled(m, e))).unwrap();
    let Some(tail) = kernel.lane(0) else { return false };

    let (mut recursion, mut plain) = (Recursion::default(), Vec::new());
    recursion.run(&layout, erlangs, |value| plain.push(value)).unwrap();
    assert_eq!(tuned, plain);
    assert_eq!(tail.widen(tail.sum_before_window()), recursion.sum_before_window());
    for age in 0..layout.window {
        // Only a sum can stand for infinity, so a value widens as it is.
        assert_eq!(tail.widen(tail.value(age)), recursion.value(age));
    }
    true
}

#[test]
fn serves_usual_loads_far_past_the_float_range() {
    for scale in [1e-6, 1.0, 1400.0, 1e6] {
        assert!(agrees::<f64>(100_000, &[(1, 11.3 * scale), (3, 6.1 * scale), (12, 3.3 * scale)]));
    }
    assert!(agrees::<f64>(100_000, &[(193, 50.0), (256, 50.0), (5592, 5.0), (19_440, 2.0)]));
    assert!(agrees_with_reserves::<f64>(1_000_000, &[(1, 5e5), (3, 1.6e5)], &[200, 70]));
    assert!(agrees::<f32>(5000, &[(1, 1000.0), (3, 500.0)]));
}

#[test]
fn gives_up_when_one_scale_is_not_enough() {
    // Over a long reserve, the weights fall by some 2,000 decades.
    assert!(!agrees_with_reserves::<f64>(1_000_000, &[(1, 5e5), (3, 1.6e5)], &[20_000, 70]));
    assert!(!agrees::<f64>(1999, &[(1, 0.5), (1000, 2.0)]));
    assert!(!agrees::<f64>(10, &[(1, 1e300)]));
    assert!(!agrees::<f64>(10, &[(1, 1e-300)]));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn has_the_bits_of_the_plain_recursion(capacity in 0_usize..1500, classes in vec((1_usize..16, -1.0..1.0), 1..7), reserves in vec(0_usize..60, 0..4), decades in 1.0..80.0) {
        let loads = |decades: f64| -> Vec<_> {
            classes.iter().map(|&(size, power)| (size, 10_f64.powf(power * decades))).collect()
        };
        agrees_with_reserves::<f64>(capacity, &loads(decades), &reserves);
        agrees_with_reserves::<f32>(capacity, &loads(decades / 8.0), &reserves);
    }
}
