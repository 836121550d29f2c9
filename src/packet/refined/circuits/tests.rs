use super::bins::{self, Weighted};
use super::groups::by_holding_time;
use super::joint::Joint;
use super::*;
use crate::numerics::markov::stationary;
use crate::packet::refined::test_support::*;

/// So long that whole cycles change nothing.
const LONG: f64 = 1e9;

fn poisson(mean: f64, count: usize) -> f64 {
    (1..=count).fold((-mean).exp(), |probability, next| probability * mean / next as f64)
}

fn binomial(trials: usize, probability: f64, hits: usize) -> f64 {
    poisson(probability, hits) * poisson(1.0 - probability, trials - hits) / poisson(1.0, trials)
}

/// The protocol's own chain for one class: each cycle, circuits end and then requests are decided.
fn in_batches(lines: usize, erlangs: f64, holding: f64) -> Vec<f64> {
    let (staying, mut distribution) =
        ((-1.0 / holding).exp(), vec![1.0 / (lines + 1) as f64; lines + 1]);
    for _ in 0..400 {
        let mut next = vec![0.0; lines + 1];
        for (before, share) in distribution.iter().enumerate() {
            for (left, asked) in (0..=before).flat_map(|left| (0..30).map(move |n| (left, n))) {
                let probability =
                    binomial(before, staying, left) * poisson(erlangs / holding, asked);
                next[lines.min(left + asked)] += share * probability;
            }
        }
        distribution = next;
    }
    distribution
}

fn needs(drifts: &[f64]) -> Needs<'_> {
    let states = ChainStates { with_one: 32.0, with_more: 260.0, if_small: 600.0 };
    Needs { drifts, memory: f64::INFINITY, rarest: 1.0, states }
}

#[test]
fn the_distribution_is_that_of_requests_decided_once_a_cycle() {
    for (erlangs, holding) in [(3.0, 10.0), (6.0, 10.0), (4.0, 5.0)] {
        let distribution =
            CircuitDistribution::new(&circuits(6, &[(1, erlangs, holding)])).unwrap();
        assert_eq!(distribution.levels.len(), 7);
        for (level, exact) in distribution.levels.iter().zip(in_batches(6, erlangs, holding)) {
            assert_close(level.probability, exact, 0.03);
        }
    }
}

#[test]
fn the_onus_with_circuits_are_those_of_balls_in_boxes() {
    let distribution = CircuitDistribution::new(&circuits(30, &[(1, 15.0, LONG)])).unwrap();
    // With few circuits the variance is small, and the model overstates it.
    for (balls, tolerance) in [(4, 0.4), (10, 0.12), (25, 0.01)] {
        let [one_empty, two_empty] = [15.0, 14.0].map(|others: f64| (others / 16.0).powi(balls));
        let variance = 16.0 * one_empty + 16.0 * 15.0 * two_empty - (16.0 * one_empty).powi(2);
        let level = distribution.levels[balls as usize];
        assert_close(level.active_onus, 16.0 * (1.0 - one_empty), 1e-12);
        assert_close(level.active_onus_variance, variance, tolerance);
    }
}

#[test]
fn the_top_levels_are_entered_as_often_as_they_are_left() {
    let distribution = CircuitDistribution::new(&circuits(6, &[(1, 3.0, LONG)])).unwrap();
    let inside: Vec<bool> = (0..=6).map(|lines| lines >= 5).collect();
    let total: f64 = (0..=6).map(|lines| poisson(3.0, lines)).sum();
    assert_close(distribution.entries(&inside), poisson(3.0, 4) / total * 3.0 / LONG, 1e-6);
}

#[test]
fn two_bins_keep_the_most_variance_that_any_cut_can() {
    let mut dice = Dice::new();
    for _ in 0..50 {
        let point =
            |at| Weighted { value: f64::from(at) + dice.uniform(), weight: dice.exponential() };
        let points: Vec<Weighted> = (0..9).map(point).collect();
        let lost = |bin: &[Weighted]| {
            let mean = bins::merged(bin.iter().copied()).value;
            bin.iter().map(|point| point.weight * (point.value - mean).powi(2)).sum::<f64>()
        };
        let both = |cut: &usize| lost(&points[..*cut]) + lost(&points[*cut..]);
        let best = (1..9).min_by(|a, b| both(a).total_cmp(&both(b))).unwrap();
        assert_eq!(bins::split(&points, 0, 2, 0.0), [0..best, best..9]);
        assert_eq!(bins::split(&points, 8, 2, 0.0), [0..8, 8..9]);
        assert_eq!(bins::split(&points, 0, 99, 0.0).len(), 9);
        assert_eq!(bins::split(&points, 0, 99, 10.0).len(), 1);
    }
}

#[test]
fn classes_share_a_group_only_if_they_hold_alike() {
    let classes = [(1, 4.0, 1e3), (2, 2.0, 1e6), (3, 1.0, 1.4e3), (1, 1.0, 2e4)];
    let distribution = CircuitDistribution::new(&circuits(60, &classes)).unwrap();
    let groups = by_holding_time(distribution.switched.as_ref().unwrap(), 5, false);
    let members = |at: usize| groups[at].members.iter().map(|one| one.class).collect::<Vec<_>>();
    assert_eq!((0..groups.len()).map(members).collect::<Vec<_>>(), [vec![1], vec![3], vec![2, 0]]);

    // As one coordinate, the last group relaxes at its mean rate. That must be 1 over its mean time.
    let rates: Vec<f64> = groups[2].members.iter().map(|member| member.leaving_rate).collect();
    assert_close((9.0 * rates[0] + 4.0 * rates[1]) / 13.0, 13.0 / (9.0 * 1.4e3 + 4.0 * 1e3), 1e-4);
}

#[test]
fn the_joint_distribution_is_the_product_form() {
    let distribution =
        CircuitDistribution::new(&circuits(12, &[(1, 4.0, LONG), (3, 1.5, 100.0 * LONG)])).unwrap();
    let joint =
        Joint::of(distribution.switched.as_ref().unwrap(), &distribution.levels, true).unwrap();
    let weight = |large: usize, small: usize| poisson(1.5, large) * poisson(4.0, small);
    let states = (0..=4).flat_map(|large| (0..=12 - 3 * large).map(move |small| (large, small)));
    let total: f64 = states.clone().map(|(large, small)| weight(large, small)).sum();
    assert_eq!(joint.points.len(), states.count());
    for point in &joint.points {
        let (large, small) = (point.position[0] / 3, point.position[1] - point.position[0]);
        assert_close(point.probability, weight(large as usize, small as usize) / total, 1e-7);
        assert_close(point.circuits + 1.0, f64::from(large + small) + 1.0, 1e-12);
    }
}

/// The integral over time of the covariance of `values`, by uniformisation and repeated squaring.
fn lasting_variance(rates: &ndarray::Array2<f64>, values: &[f64]) -> f64 {
    let (shares, leaving) = (stationary(rates), rates.sum_axis(ndarray::Axis(1)));
    let step = 0.5 / leaving.fold(0.0, |most: f64, &rate| most.max(rate));
    let mut moves = rates * step + ndarray::Array2::from_diag(&(1.0 - leaving * step));
    let values = ndarray::Array1::from(values.to_vec());
    let deviations = &values - shares.dot(&values);
    let mut sum = deviations.clone();
    for _ in 0..22 {
        sum = &sum + moves.dot(&sum);
        moves = moves.dot(&moves);
    }
    step * (shares * deviations).dot(&sum)
}

/// Far from the limit, each class is an M/M/∞ queue, whose covariance is a b² e^(−t/ω).
#[test]
fn the_chain_keeps_the_shares_and_the_memory_of_the_total() {
    for classes in [&[(1, 40.0, 1e4)][..], &[(1, 20.0, 1e4), (4, 3.0, 1e6)]] {
        let distribution = CircuitDistribution::new(&circuits(110, classes)).unwrap();
        let units: Vec<f64> = distribution.levels.iter().map(|level| level.rate / 50e6).collect();
        let mean: f64 = classes.iter().map(|&(size, erlangs, _)| size as f64 * erlangs).sum();
        let drifts: Vec<f64> = units.iter().map(|units| units - 1.2 * mean).collect();
        let chain = Chain::new(&distribution, &needs(&drifts)).unwrap();
        let (rates, by_state) = (chain.rates(), chain.means(&units));
        let chains_mean = stationary(&rates).iter().zip(&by_state).map(|(p, x)| p * x).sum();
        assert_close(chains_mean, mean, 1e-4);
        let exact = classes.iter().map(|&(size, a, holding)| a * (size * size) as f64 * holding);
        assert_close(lasting_variance(&rates, &by_state), exact.sum(), 0.02);
    }
}

#[test]
fn many_small_circuits_are_on_more_onus_than_a_few_large_ones() {
    let distribution =
        CircuitDistribution::new(&circuits(4, &[(1, 2.0, LONG), (4, 1.0, 100.0 * LONG)])).unwrap();
    let chain = Chain::new(&distribution, &needs(&[-1.0, -1.0, -1.0, -1.0, 1.0])).unwrap();
    let usual =
        chain.means(&distribution.levels.iter().map(|at| at.active_onus).collect::<Vec<_>>());
    let mut onus: Vec<f64> = usual.iter().zip(chain.extra_onus()).map(|(a, b)| a + b).collect();
    onus.sort_by(f64::total_cmp);
    assert_eq!(onus.len(), 6);
    for (onus, circuits) in onus.into_iter().zip([0, 1, 1, 2, 3, 4]) {
        assert_close(16.0 - onus, 16.0 * (15.0_f64 / 16.0).powi(circuits), 1e-7);
    }
}
