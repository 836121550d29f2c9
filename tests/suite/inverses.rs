//! The knapsack's inverses against scans, and its derivatives against differences.

use dycappon::knapsack::{Class, Knapsack, Method};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::policies::{any_class, reserving_class};
use crate::support::*;

fn meets(knapsack: &Knapsack, targets: &[f64]) -> bool {
    knapsack.blocking().unwrap().probabilities().iter().zip(targets).all(|(b, target)| b <= target)
}

fn target() -> impl Strategy<Value = f64> {
    prop_oneof![1 => Just(1.0), 4 => (-3.0..-0.05).prop_map(|power| 10_f64.powf(power))]
}

fn poisson_class() -> impl Strategy<Value = Class> {
    (1_usize..12, 0.05..15.0).prop_map(|(size, erlangs)| Class::new(size, erlangs))
}

/// Classes with their targets, under each kind of sharing.
fn problem() -> impl Strategy<Value = (Vec<Class>, Vec<f64>)> {
    prop_oneof![
        vec((poisson_class(), target()), 1..4),
        vec((any_class(5), target()), 1..4),
        vec((reserving_class(3), target()), 1..3),
    ]
    .prop_map(|pairs| pairs.into_iter().unzip())
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn least_capacity_equals_a_scan((classes, targets) in problem()) {
        let mut system = Knapsack::new(7, classes.clone()).unwrap();
        let is_small = classes.iter().map(Class::erlangs).sum::<f64>() < 8.0;
        system.set_method(Some(if is_small { Method::Exact } else { Method::Roberts }));
        let found = system.least_capacity(&targets).unwrap();
        let first = (0..).find(|&capacity| {
            system.set_capacity(capacity).unwrap();
            meets(&system, &targets)
        });
        prop_assert_eq!(Some(found), first);
    }

    #[test]
    fn most_erlangs_equals_a_scan(capacity in 1_usize..25, (classes, mut targets) in problem()) {
        targets[0] = targets[0].min(0.5);
        let mut system = Knapsack::new(capacity, classes.clone()).unwrap();
        let found = system.most_erlangs(&targets).unwrap();
        let mut meets_at = |scale: f64| {
            let loads: Vec<f64> = classes.iter().map(|class| class.erlangs() * scale).collect();
            system.set_erlangs(&loads).is_ok() && meets(&system, &targets)
        };
        let scale = found.map_or(1e-9, |erlangs| erlangs[0] / classes[0].erlangs());
        prop_assert!(scale == 1e-9 || meets_at(scale * (1.0 - 1e-10)));
        prop_assert!((0..300).all(|step| !meets_at(scale * (1.0 + 1e-9) * 1.04_f64.powi(step))));
    }

    #[test]
    fn derivatives_match_differences(capacity in 1_usize..60, classes in vec(any_class(8), 1..4)) {
        let mut system = Knapsack::new(capacity, classes.clone()).unwrap();
        let (derivatives, here) = (system.blocking_derivatives().unwrap(), system.blocking().unwrap());
        for (j, class) in classes.iter().enumerate() {
            let step = 1e-5 * class.erlangs() * class.peakedness().min(1.0);
            let [below, above] = [-step, step].map(|step| {
                let mut loads: Vec<f64> = classes.iter().map(Class::erlangs).collect();
                loads[j] += step;
                system.set_erlangs(&loads).unwrap();
                system.blocking().unwrap()
            });
            for (k, blocking) in here.probabilities().iter().enumerate() {
                let difference = (above.probabilities()[k] - below.probabilities()[k]) / (2.0 * step);
                // A difference carries the rounding of the two values.
                let noise = 1e-14 * blocking / step;
                approx::assert_relative_eq!(derivatives[k * classes.len() + j], difference, epsilon = noise, max_relative = 1e-6);
            }
        }
    }
}

#[test]
fn erlang_b_inverts() {
    let most = |capacity, target| {
        knapsack(capacity, &[(1, 1.0)]).most_erlangs(&[target]).unwrap().unwrap()[0]
    };
    // From the manual of the calculator at erlang.com.
    assert_eq!(format!("{:.3}", most(15, 0.01)), "8.108");
    assert_eq!(format!("{:.2}", most(100, 1e-9)), "51.88");

    let (mut blocking, mut capacity) = (1.0, 0);
    while blocking > 0.01 {
        capacity += 1;
        blocking = 50_000.0 * blocking / (capacity as f64 + 50_000.0 * blocking);
    }
    assert_eq!(knapsack(0, &[(1, 50_000.0)]).least_capacity(&[0.01]), Ok(capacity));
}

#[test]
fn more_capacity_or_less_load_can_miss_a_target() {
    let (mut system, targets) = (knapsack(0, &[(1, 0.5), (10, 3.0)]), [0.02, 1.0]);
    assert_eq!(system.least_capacity(&targets), Ok(3));
    system.set_capacity(10).unwrap();
    assert!(!meets(&system, &targets));

    let (mut system, targets) = (knapsack(20, &[(1, 1.0), (10, 5.0)]), [0.1, 1.0]);
    let most = system.most_erlangs(&targets).unwrap().unwrap();
    assert!(most[0] > 5.0);
    system.set_erlangs(&[3.0, 15.0]).unwrap();
    assert!(!meets(&system, &targets));
    assert!(system.blocking_derivatives().unwrap()[0] < 0.0);
}

#[test]
fn targets_are_checked() {
    let system = knapsack(5, &[(1, 1.0), (6, 1.0)]);
    assert_refused(system.least_capacity(&[0.1]), "max_blocking", &["one a class"]);
    for target in [0.0, -0.1, 1.5, f64::NAN] {
        assert_refused(system.least_capacity(&[0.1, target]), "max_blocking[1]", &["to 1"]);
        assert_refused(system.most_erlangs(&[0.1, target]), "max_blocking[1]", &["to 1"]);
    }
    assert_refused(system.most_erlangs(&[1.0, 1.0]), "max_blocking", &["no most load"]);
    assert_eq!(system.most_erlangs(&[0.1, 0.1]), Ok(None));
    assert_refused(knapsack(0, &[(1, 1e12)]).least_capacity(&[0.1]), "capacity", &["coarser unit"]);
}
