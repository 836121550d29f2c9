//! The knapsack against enumeration, and its invariants.

use dycappon::knapsack::Workspace;
use proptest::collection::vec;
use proptest::prelude::*;

use crate::oracle::ProductForm;
use crate::support::*;

pub fn usual_load() -> impl Strategy<Value = f64> {
    prop_oneof![1 => Just(0.0), 9 => (-3.0..2.5).prop_map(|power| 10_f64.powf(power))]
}

pub fn any_load() -> impl Strategy<Value = f64> {
    let between = |low: f64, high: f64| (low..high).prop_map(|power| 10_f64.powf(power));
    prop_oneof![4 => usual_load(), 2 => between(-20.0, 20.0), 1 => between(-80.0, 80.0), 1 => between(-320.0, 308.0)]
}

/// A tolerance on a logarithm is a relative one on the number.
#[track_caller]
pub fn assert_ln_close(ln: f64, expected: f64) {
    assert!(
        ln == expected || (ln - expected).abs() <= 1e-10 * expected.abs().max(1.0),
        "{ln} {expected}"
    );
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn equals_enumeration(capacity in 0_usize..36, classes in vec((1_usize..12, usual_load()), 1..5)) {
        let occupancy = knapsack(capacity, &classes).occupancy().unwrap();
        let (blocking, all) = (occupancy.blocking(), ProductForm::new(capacity, &classes));
        for (class, &(size, _)) in classes.iter().enumerate() {
            assert_close(blocking.probabilities()[class], all.mean(|s| f64::from(s.occupied + size > capacity)), 1e-11);
            assert_close(blocking.carried_erlangs()[class], all.mean(|s| s.counts[class] as f64), 1e-11);
        }
        for (units, &probability) in occupancy.probabilities().iter().enumerate() {
            let expected = all.mean(|s| f64::from(s.occupied == units));
            assert_close(probability, expected, 1e-11);
            let in_service = all.mean(|s| f64::from(s.occupied == units) * s.counts[0] as f64);
            match occupancy.mean_in_service(0, units) {
                Some(mean) => assert_close(mean, in_service / expected, 1e-11),
                None => assert_eq!(expected, 0.0),
            }
        }
    }

    #[test]
    fn logarithms_equal_enumeration_at_any_load(capacity in 0_usize..90, classes in vec((1_usize..30, any_load()), 1..4)) {
        let blocking = knapsack(capacity, &classes).blocking().unwrap();
        let all = ProductForm::new(capacity, &classes);
        for (&(size, _), &ln) in classes.iter().zip(blocking.ln_probabilities()) {
            assert_ln_close(ln, all.ln_mean(|s| f64::from(s.occupied + size > capacity)));
        }
    }

    #[test]
    fn invariants_hold(capacity in 0_usize..3000, classes in vec((1_usize..200, any_load()), 1..8)) {
        let occupancy = knapsack(capacity, &classes).occupancy().unwrap();
        let blocking = occupancy.blocking();
        assert_close(occupancy.probabilities().iter().sum(), 1.0, 1e-12);
        for (a, &blocked) in classes.iter().zip(blocking.probabilities()) {
            prop_assert!((0.0..=1.0).contains(&blocked));
            for (b, &other) in classes.iter().zip(blocking.probabilities()) {
                prop_assert!(a.0 < b.0 || blocked >= other, "a larger class is blocked no less");
            }
        }
        // Little's law: the units in use are those that admitted requests bring.
        if blocking.mean_occupancy() > 1e-290 {
            assert_close(occupancy.expect(|units| units as f64), blocking.mean_occupancy(), 1e-11);
        }
        for (class, &(_, erlangs)) in classes.iter().enumerate().filter(|(_, c)| c.1 > 1e-290) {
            let blocked = erlangs * blocking.probabilities()[class];
            assert_close(blocked + blocking.carried_erlangs()[class], erlangs, 1e-12);
        }
    }

    #[test]
    fn scaling_all_sizes_changes_nothing(capacity in 0_usize..300, classes in vec((1_usize..30, any_load()), 1..6), scale in 2_usize..40, spare in 0_usize..40) {
        let scaled: Vec<_> = classes.iter().map(|&(size, load)| (size * scale, load)).collect();
        let scaled = knapsack(capacity * scale + spare % scale, &scaled).blocking().unwrap();
        let plain = knapsack(capacity, &classes).blocking().unwrap();
        for (&ln, &expected) in scaled.ln_probabilities().iter().zip(plain.ln_probabilities()) {
            assert_ln_close(ln, expected);
        }
    }

    #[test]
    fn a_batch_has_the_bits_of_single_calls(capacity in 0_usize..1500, sizes in vec(1_usize..20, 1..7), mut loads in vec(any_load(), 0..200)) {
        loads.truncate(loads.len() / sizes.len() * sizes.len());
        let mut system = knapsack(capacity, &sizes.iter().map(|&size| (size, 1.0)).collect::<Vec<_>>());
        let (mut results, mut workspace) = (vec![f64::NAN; loads.len()], Workspace::new());
        system.blocking_batch(&loads, &mut results, &mut workspace).unwrap();
        for (loads, results) in loads.chunks(sizes.len()).zip(results.chunks(sizes.len())) {
            system.set_erlangs(loads).unwrap();
            let reused = system.blocking_in(&mut workspace).unwrap();
            prop_assert_eq!(reused, &system.blocking().unwrap());
            prop_assert!(reused.probabilities().iter().map(|b| b.to_bits()).eq(results.iter().map(|b| b.to_bits())));
        }
    }

    #[test]
    fn one_pass_equals_each_capacity_alone(capacity in 0_usize..150, classes in vec((1_usize..40, any_load()), 1..5)) {
        let mut system = knapsack(capacity, &classes);
        let curve = system.blocking_by_capacity().unwrap();
        prop_assert_eq!(curve.len(), (capacity + 1) * classes.len());
        for (capacity, row) in curve.chunks(classes.len()).enumerate() {
            system.set_capacity(capacity).unwrap();
            for (&blocked, &expected) in row.iter().zip(system.blocking().unwrap().probabilities()) {
                // Subnormal results have fewer digits.
                approx::assert_relative_eq!(blocked, expected, epsilon = 5e-324, max_relative = 1e-13);
            }
        }
    }
}
