//! Tests a planner's own admission rule against the model, on random systems.
//!
//! `cargo run --features proptest --example admission_rule`

use dycappon::knapsack::{Class, Knapsack};
use dycappon::strategy;
use proptest::prelude::*;
use proptest::test_runner::{RngSeed, TestError, TestRunner};

/// Whether a request of this class is admitted when so many units are free.
type Rule = fn(class: &Class, free: usize) -> bool;

fn right(class: &Class, free: usize) -> bool {
    free >= class.size() + class.reserve()
}

fn forgets_the_reserve(class: &Class, free: usize) -> bool {
    free >= class.size()
}

/// A rule must refuse each class for the share of time that the model does.
fn test(rule: Rule) -> Result<(), TestError<Knapsack>> {
    let config = ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    };
    TestRunner::new(config).run(&strategy::knapsack_with_policies(), |knapsack| {
        let occupancy = knapsack.occupancy()?;
        for (class, &model) in
            knapsack.classes().iter().zip(occupancy.blocking().time_probabilities())
        {
            let refused =
                occupancy.expect(|used| f64::from(!rule(class, knapsack.capacity() - used)));
            let is_near = approx::relative_eq!(refused, model, epsilon = 0.0, max_relative = 1e-9);
            prop_assert!(is_near, "the rule refuses {refused} of the time, and the model {model}");
        }
        Ok(())
    })
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    test(right)?;
    println!("The right rule passes.");
    let Err(TestError::Fail(why, smallest)) = test(forgets_the_reserve) else {
        return Err("the wrong rule was not caught".into());
    };
    println!("The wrong one fails on {smallest:?}:\n{why}");
    Ok(())
}

#[test]
fn the_right_rule_passes_and_the_wrong_one_fails() {
    main().unwrap();
}
