use super::*;
use crate::cycle::{Excess, Polling};
use crate::numerics::markov::stationary;
use crate::packet::Group;
use crate::packet::refined::fixed_point;
use crate::packet::refined::resolution::RESOLUTIONS;
use crate::packet::refined::test_support::*;
use crate::units::BitRate;
use crate::workers::unwatched;

fn moments_of(environment: &Environment<'_>, aggregate: usize) -> [f64; 2] {
    let moment = |power: i32| -> f64 {
        (0..environment.chain.states())
            .map(|state| {
                environment.chain.probabilities[state]
                    * environment.chain.busy(state, aggregate).powi(power)
            })
            .sum()
    };
    [moment(1), moment(2) - moment(1).powi(2)]
}

/// No queue holds another back, so each is busy independently. The second count has few nodes for its range.
#[test]
fn counts_on_an_ample_link_are_binomial() {
    let traffic = fluid([bursty(8, 1e-4, 1e-3, 50.0), bursty(392, 3e-5, 1e-4, 1e4)]);
    let (pon, classes, window) = pon(&cycle(400, Polling::Single, Excess::MaxMin), &traffic);
    let circuits = CircuitStates::fixed(window);
    let mut environment = Environment::new(&pon, &classes, &circuits, &RESOLUTIONS[3]);
    environment.chain.solve(&[]).unwrap();
    for (class, (onus, on)) in classes.iter().zip([(8.0, 0.1), (392.0, 0.3)]) {
        let [mean, variance] = moments_of(&environment, environment.aggregates.place_of(class));
        assert_close(mean, onus * on, 1e-4);
        assert_close(variance, onus * on * (1.0 - on), 0.01);
    }
}

/// Long bursts at the link's rate make it a processor that N sources share, which has a product form.
#[test]
fn the_fixed_point_is_near_that_of_processor_sharing() {
    let (pon, classes, window) =
        pon(&cycle(12, Polling::Single, Excess::MaxMin), &fluid([bursty(12, 0.02, 1.0, 1e3)]));
    let circuits = CircuitStates::fixed(window);
    let mut environment = Environment::new(&pon, &classes, &circuits, &RESOLUTIONS[2]);
    assert!(
        fixed_point::solve(&mut environment, &RESOLUTIONS[2], &mut unwatched).unwrap()
            <= fixed_point::TOLERANCE
    );
    // Work is conserved, so the link is idle for just what the load leaves.
    assert_close(environment.chain.probabilities[0], 1.0 - 12.0 * 0.02 / window.budget, 0.005);

    // A busy queue sees the count of the others, and its lumps keep their probabilities.
    let tagged = environment.tagged(&environment.lumping(&classes[0], 99.0));
    let [mean, _] = moments_of(&environment, 0);
    let alone = tagged.lumps.iter().position(|lump| lump.behind.pool < 1.5).unwrap();
    assert_close(tagged.lumps[alone].probability, environment.chain.probabilities[1] / mean, 1e-9);
    assert_close(stationary(&tagged.rates)[alone], tagged.lumps[alone].probability, 1e-6);
    assert_close(tagged.lumps.iter().map(|lump| lump.entry).sum(), 1.0, 1e-12);
}

#[test]
fn wide_steps_keep_the_drift_and_the_exponent() {
    for (births, deaths) in [(3.0, 1.0), (1.0, 1.2), (2.0, 2.0), (1e-3, 5.0)] {
        let [up, down] = counts::rates(&[2.0, 4.5, 8.5], 1, births, deaths);
        assert_close(4.0 * up + deaths, 2.5 * down + births, 1e-9);
        // The ratio of deaths to births, to the power of the count, has no drift in either chain.
        let ratio: f64 = deaths / births;
        assert_close(up * ratio.powf(4.0) + down * ratio.powf(-2.5), up + down, 1e-9);
    }
}

#[test]
fn aggregates_keep_the_load_and_join_the_likest() {
    let steady = |onus: u32, rate: f64| Group::new(onus, BitRate::from_mbps(rate));
    let groups = [
        bursty(2, 0.01, 0.1, 50.0),
        bursty(3, 0.01, 0.9, 5.0),
        bursty(4, 0.02, 0.11, 50.0),
        steady(3, 9.0),
        steady(4, 9.000_01),
    ];
    let (pon, classes, _) = pon(&cycle(16, Polling::Single, Excess::MaxMin), &fluid(groups));
    let aggregates = Aggregates::new(&classes, 2);
    let places: Vec<usize> = classes.iter().map(|class| aggregates.place_of(class)).collect();
    assert!(aggregates.all.len() == 3 && places[0] == places[2] && places[3] == places[4]);
    assert_close(aggregates.all.iter().map(|one| one.queues * one.mean).sum(), pon.load, 1e-12);
}
