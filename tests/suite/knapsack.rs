//! The knapsack against reference values, closed forms and bad input.

use dycappon::ErrorKind;
use dycappon::knapsack::*;

use crate::support::*;

#[test]
fn matches_values_computed_with_forty_digits() {
    let cases = cases(include_str!("../data/knapsack.json"));
    assert_eq!(cases.len(), 17);
    for case in cases {
        let capacity = case["capacity"].as_u64().unwrap() as usize;
        let classes = case["classes"].as_array().unwrap().iter();
        let classes: Vec<_> = classes
            .map(|c| (c["size"].as_u64().unwrap() as usize, c["erlangs"].as_f64().unwrap()))
            .collect();
        let system = knapsack(capacity, &classes);
        let (blocking, expected) = (system.blocking().unwrap(), numbers(&case["blocking"]));

        let errors =
            blocking.probabilities().iter().zip(&expected).map(|(b, e)| (b / e - 1.0).abs());
        println!("{:<22} {:.1e}", case["name"].as_str().unwrap(), errors.fold(0.0, f64::max));
        let tolerance = if capacity > 10_000 { 3e-14 } else { 3e-15 };
        assert_all_close(blocking.probabilities(), &expected, tolerance);
        for (class, &ln) in blocking.ln_probabilities().iter().enumerate() {
            match case["ln_blocking"][class].as_f64() {
                Some(expected) => assert!((ln - expected).abs() <= 3e-14 * expected.abs().max(1.0)),
                None => assert_eq!(ln, f64::NEG_INFINITY),
            }
        }
        assert_eq!(system.occupancy().unwrap().blocking(), &blocking);
        let curve = system.blocking_by_capacity().unwrap();
        assert_all_close(&curve[capacity * classes.len()..], &expected, tolerance);
    }
}

#[test]
fn matches_a_published_distribution() {
    // From mariakourtesi/Teletraffic-models at 974388c, kaufman-roberts-formula.spec.ts.
    let expected = [0.08, 0.16, 0.24, 0.2666667, 0.2533333];
    let occupancy = knapsack(4, &[(1, 2.0), (2, 1.0)]).occupancy().unwrap();
    for (q, expected) in occupancy.probabilities().iter().zip(expected) {
        assert!((q - expected).abs() <= 0.5e-7);
    }
}

/// Erlang B by the textbook recursion on its inverse, as a logarithm.
fn ln_erlang_b(capacity: usize, erlangs: f64) -> f64 {
    let inverse = (1..=capacity).fold(1.0, |inverse, n| 1.0 + inverse * n as f64 / erlangs);
    -f64::ln(inverse)
}

#[test]
fn erlang_b_matches_the_inverse_recursion() {
    for (capacity, erlangs) in [(0, 3.0), (1, 1e-9), (15, 8.108), (5000, 4000.0), (300, 1e12)] {
        assert_close(
            erlang_b(capacity, erlangs).unwrap(),
            ln_erlang_b(capacity, erlangs).exp(),
            1e-12,
        );
    }
}

#[test]
fn serves_the_largest_capacity() {
    let erlangs = 0.9999 * MAX_CAPACITY as f64;
    assert_close(
        erlang_b(MAX_CAPACITY, erlangs).unwrap().ln(),
        ln_erlang_b(MAX_CAPACITY, erlangs),
        1e-10,
    );
    let occupancy = knapsack(MAX_DISTRIBUTION_CAPACITY, &[(1, 1e6), (7, 1e6)]).occupancy().unwrap();
    assert_close(occupancy.expect(|units| units as f64), 8e6, 1e-9);
}

#[test]
fn takes_the_ends_of_the_float_range() {
    let flooded = knapsack(10, &[(1, f64::MAX)]).blocking().unwrap();
    assert_eq!(flooded.probabilities(), [1.0]);
    assert_close(flooded.carried_erlangs()[0], 10.0, 1e-14);
    assert_close(flooded.ln_probabilities()[0], -10.0 / f64::MAX, 1e-14);

    let idle = knapsack(10, &[(1, 5e-324)]).blocking().unwrap();
    assert_eq!(idle.carried_erlangs(), [5e-324]);
    assert_close(idle.ln_probabilities()[0], 10.0 * 5e-324_f64.ln() - 3_628_800_f64.ln(), 1e-14);

    let huge_class = knapsack(5, &[(usize::MAX, 1.0), (1, -0.0)]).blocking().unwrap();
    assert_eq!(huge_class.probabilities(), [1.0, 0.0]);
    assert!(huge_class.carried_erlangs()[1].is_sign_positive());
}

#[test]
fn conditional_means_survive_underflow() {
    let occupancy = knapsack(3000, &[(1, 1.0), (3000, 0.0)]).occupancy().unwrap();
    assert_eq!(occupancy.probabilities()[2500], 0.0);
    assert_close(occupancy.mean_in_service(0, 2500).unwrap(), 2500.0, 1e-14);
    assert_eq!(occupancy.mean_in_service(2, 0), None);
    assert_eq!(occupancy.mean_in_service(0, 3001), None);
    assert_eq!(knapsack(5, &[(2, 1.0)]).occupancy().unwrap().mean_in_service(0, 3), None);
}

#[test]
fn works_in_single_precision() {
    for (capacity, scale) in [(76, 1.0), (3000, 40.0), (100_000, 1440.0), (76, 1e20), (500, 1e-3)] {
        let classes = [(1, 11.3_f32), (3, 6.1), (12, 3.3)].map(|(b, a)| (b, a * scale));
        let narrow = Knapsack::new(capacity, classes.map(|(b, a)| Class::new(b, a))).unwrap();
        let wide = knapsack(capacity, &classes.map(|(b, a)| (b, f64::from(a)))).blocking().unwrap();
        for (&ln, &expected) in
            narrow.blocking().unwrap().ln_probabilities().iter().zip(wide.ln_probabilities())
        {
            assert!(
                (f64::from(ln) - expected).abs() < 1e-5 * expected.abs().max(1.0),
                "{ln} {expected}"
            );
        }
    }
    assert_refused(Knapsack::new(1 << 24, [Class::new(1, 1.0_f32)]), "capacity", &["use f64"]);
}

#[test]
fn a_batch_with_a_very_large_class_equals_single_calls() {
    let system = knapsack(400_000, &[(1, 1e5), (200_000, 0.5)]);
    let mut results = [0.0; 4];
    system.blocking_batch(&[0.0, 1.0, 1e5, 0.5], &mut results, &mut Workspace::new()).unwrap();
    assert_eq!(results[..2], [0.2, 0.2]);
    assert_eq!(&results[2..], system.blocking().unwrap().probabilities());
}

#[test]
fn refuses_bad_input_and_changes_nothing() {
    let new =
        |size, erlangs: f64| Knapsack::new(10, [Class::new(1, 1.0), Class::new(size, erlangs)]);
    assert_refused(new(0, 1.0), "classes[1].size", &["0", "at least 1"]);
    assert_refused(Knapsack::<f64>::new(10, []), "classes", &["empty", "1 to 1000"]);

    let mut system = new(2, 1.0).unwrap();
    let mut results = [7.0; 4];
    for (bad, shown) in [(-1.5, "-1.5"), (f64::NAN, "NaN"), (f64::INFINITY, "inf")] {
        let phrases = [shown, "finite and at least 0"];
        assert_refused(new(1, bad), "classes[1].erlangs", &phrases);
        assert_refused(erlang_b(3, bad), "erlangs", &phrases);
        assert_refused(system.set_erlangs(&[9.0, bad]), "erlangs[1]", &phrases);
        let batch =
            system.blocking_batch(&[1.0, 1.0, 1.0, bad], &mut results, &mut Workspace::new());
        assert_refused(batch, "erlangs[3]", &phrases);
    }
    assert_refused(system.set_erlangs(&[1.0]), "erlangs", &["must be 2"]);
    assert_refused(system.set_capacity(usize::MAX), "capacity", &["100000000"]);
    assert_refused(
        system.blocking_batch(&[1.0; 3], &mut results, &mut Workspace::new()),
        "erlangs",
        &["3"],
    );
    assert_refused(
        system.blocking_batch(&[1.0; 2], &mut results, &mut Workspace::new()),
        "blocking",
        &["4"],
    );
    assert_eq!((system, results), (new(2, 1.0).unwrap(), [7.0; 4]));
}

#[test]
fn refuses_what_is_past_a_limit() {
    let class = Class::new(1, 1.0);
    let many = |capacity, count| Knapsack::new(capacity, std::iter::repeat_n(class, count));
    assert!(many(2_000_000, MAX_CLASSES).is_ok());
    for error in [
        many(MAX_CAPACITY + 1, 1).unwrap_err(),
        many(2_000_001, MAX_CLASSES).unwrap_err(),
        many(1, usize::MAX).unwrap_err(),
        many(MAX_DISTRIBUTION_CAPACITY + 1, 1).unwrap().occupancy().unwrap_err(),
        many(100_001, MAX_CLASSES).unwrap().blocking_by_capacity().unwrap_err(),
    ] {
        assert_eq!(error.kind(), ErrorKind::Limit, "{error}");
    }
}
