use super::delays::Part;
use super::*;
use crate::cycle::{Excess, Polling};
use crate::packet::PacketTraffic;
use crate::packet::refined::service::DelayLaw;
use crate::packet::refined::settings::BACKLOG_PULL;
use crate::packet::refined::test_support::*;
use crate::units::DataSize;

fn part(weight: f64, mean: f64, span: f64, variance: f64) -> Part {
    Part { weight, delay: DelayLaw { mean, span, variance } }
}

#[test]
fn a_mixture_has_the_moments_and_quantiles_of_its_samples() {
    let parts = vec![part(3.0, 2.0, 1.0, 0.0), part(1.0, 5.0, 2.0, 0.25), part(1.0, 9.0, 0.0, 1.0)];
    let (delays, mut dice) = (Delays::new(parts.clone()).scaled(2.0, 1.0), Dice::new());
    let draw = |at: usize| {
        let DelayLaw { mean, span, variance } = parts[[0, 0, 0, 1, 2][at % 5]].delay;
        1.0 + 2.0 * (mean + span * (dice.uniform() - 0.5) + variance.sqrt() * dice.normal())
    };
    let mut samples: Vec<f64> = (0..500_000).map(draw).collect();
    samples.sort_by(f64::total_cmp);
    assert_close(delays.mean(), moments(&samples).0, 1e-3);
    assert_close(delays.deviation(), moments(&samples).1.sqrt(), 2e-3);
    for share in [0.1, 0.5, 0.7, 0.99] {
        assert_close(delays.quantile(share), samples[(share * 5e5) as usize], 2e-3);
        assert_close(delays.tail(delays.quantile(share)), 1.0 - share, 1e-3);
    }
}

#[test]
fn an_uneven_wait_keeps_the_mean_and_adds_its_variance() {
    for (variance, count) in [(0.1, 1), (3.0, 2)] {
        let parts: Vec<Part> = part(1.0, 4.0, 0.0, 0.5).with_uneven_wait(1.0, variance).collect();
        assert_eq!(parts.len(), count);
        let delays = Delays::new(parts);
        assert_close(delays.mean(), 4.0, 1e-12);
        assert_close(delays.deviation().powi(2), 0.5 + variance, 1e-12);
    }
}

#[test]
fn the_grid_rises_from_the_least_backlog_to_full_buffers() {
    for polling in [Polling::Single, Polling::Repeated, Polling::LateReports] {
        for bytes in [3e3, 1e5, 1e6, 1e12] {
            let traffic = PacketTraffic::new(mix(&IMIX)).with_load(0.5);
            let traffic = traffic.with_buffer(DataSize::from_bytes(bytes));
            let (pon, capacity) = pon(&cycle(16, polling, Excess::Equitable), &traffic);
            let Grid { low, step, high, .. } = Grid::new(&pon, &[capacity]);
            let (levels, unreported) = ([&low[..], &high].concat(), pon.unreported(&capacity));
            assert!(levels.is_sorted_by(|a, b| a < b) && levels[0] <= unreported + pon.fresh());
            assert_close(levels[levels.len() - 1], unreported + pon.buffer.unwrap(), 1e-12);
            assert_eq!((step.is_some(), high.is_empty()), (bytes >= 1e6, bytes < 1e6));
        }
    }
}

#[test]
fn a_light_load_waits_for_one_and_a_half_cycles() {
    let traffic = PacketTraffic::new(mix(&IMIX)).with_load(0.3);
    let (pon, capacity) = pon(&cycle(16, Polling::Single, Excess::Equitable), &traffic);
    let figures = solve(&pon, &[capacity], &Matrix::zeros((1, 1)), &ndarray::array![1.0]).unwrap();
    let mean = 1.5 - 0.3 / 32.0 + pon.sizes.mean;
    assert_close(figures.delays.mean(), mean, 1e-9);
    assert_close(figures.calm_delay.unwrap(), mean, 1e-9);
    assert_close(figures.delays.quantile(0.9), mean + 0.4 * (1.0 - 0.3 / 16.0), 1e-6);
    assert_eq!(figures.loss, 0.0);
}

/// Two states that last for thousands of cycles, beside a plain fluid queue with the same rates.
#[test]
fn long_spells_give_the_backlog_and_loss_of_a_simulated_fluid() {
    for buffer in [None, Some(100.0)] {
        let traffic = PacketTraffic::new(mix(&[(1.0, 1.0)])).with_load(0.6);
        let bytes = buffer.map(|cycles| DataSize::from_bytes(cycles * CYCLE_BYTES / 16.0));
        let traffic = bytes.into_iter().fold(traffic, PacketTraffic::with_buffer);
        let (pon, calm) = pon(&cycle(16, Polling::Single, Excess::Equitable), &traffic);
        let busy = GrantCapacity {
            first_grant: calm.first_grant + calm.budget - 0.5,
            budget: 0.5,
            throughput: 0.5,
        };
        let rates = ndarray::array![[0.0, 1.0 / 3000.0], [1.0 / 1000.0, 0.0]];
        let figures = solve(&pon, &[calm, busy], &rates, &ndarray::array![0.75, 0.25]).unwrap();

        // Beside its leftover, a buffer holds two cycles' arrivals.
        let most = buffer.map_or(f64::INFINITY, |buffer| buffer - 2.0 * 0.5);
        let (mut dice, mut level, [mut time, mut area, mut dropped]) =
            (Dice::new(), 0.0_f64, [0.0; 3]);
        for (state, mean_length) in
            [(calm, 3000.0), (busy, 1000.0)].into_iter().cycle().take(2_000_000)
        {
            let (length, drift) = (mean_length * dice.exponential(), 0.6 - state.throughput);
            let end = (level + drift * length).clamp(0.0, most);
            let moving = (end - level) / drift;
            area += (level + end) / 2.0 * moving + end * (length - moving);
            dropped += (level + drift * length - most).max(0.0);
            (time, level) = (time + length, end);
        }
        let queueing = figures.delays.mean() - figures.calm_delay.unwrap();
        assert_close(queueing, area / (0.6 * time - dropped), 0.005);
        assert_close(figures.loss + 1e-9, dropped / (0.6 * time) + 1e-9, 0.005);
    }
}

/// Each cycle clears a thousandth of its backlog, up to a kink.
#[test]
fn played_cycles_pass_on_the_noise_that_they_do_not_clear() {
    let traffic = PacketTraffic::new(mix(&IMIX)).with_load(0.3);
    let (pon, capacity) = pon(&cycle(16, Polling::Repeated, Excess::Equitable), &traffic);
    let deviation = pon.deviation_in_all();
    let levels: Vec<f64> = (0..400).map(|node| f64::from(node) * deviation / 10.0).collect();
    let outcome = |level: &f64| {
        let cleared = level.min(20.0 * deviation) / 1e3;
        Outcome { sent: pon.load + cleared, dropped: 0.0, ..pon.cycle(&capacity, 0.0) }
    };
    let mut by_node: Vec<Vec<Outcome>> = levels.iter().map(|level| vec![outcome(level)]).collect();
    passed_noise::add(&pon, &levels, &mut by_node);
    // Above the kink all noise is passed on, and the mean stays.
    assert_close(by_node[300][0].variance, deviation.powi(2), 1e-5);
    assert_close(by_node[300][0].sent, outcome(&levels[300]).sent, 1e-9);
    // Below it, the next backlog rises by this much for each unit of this one.
    let slope = (1.0 - 1e-3 / BACKLOG_PULL) / (1.0 - 1e-3 * (1.0 / BACKLOG_PULL - 1.0));
    assert_close(by_node[100][0].variance, (slope * deviation).powi(2), 1e-5);
}

/// Two states that change every 10 cycles fill a buffer that takes over 200 to drain.
#[test]
fn a_long_full_queue_has_the_age_of_its_mean_rate() {
    let traffic = PacketTraffic::new(mix(&[(1.0, 1.0)])).with_load(0.9);
    let traffic = traffic.with_buffer(DataSize::from_bytes(100.0 * CYCLE_BYTES / 16.0));
    let (pon, idle) = pon(&cycle(16, Polling::Single, Excess::Equitable), &traffic);
    let state = |budget: f64| GrantCapacity {
        first_grant: idle.first_grant + idle.budget - budget,
        budget,
        throughput: budget,
    };
    let rates = ndarray::array![[0.0, 0.1], [0.1, 0.0]];
    let delays =
        solve(&pon, &[state(0.6), state(0.2)], &rates, &ndarray::array![0.5, 0.5]).unwrap().delays;
    // The time to send 100 at a rate of 0.4 ± 0.2, which stays correlated for 5 cycles.
    assert_close(delays.mean(), 100.0 / 0.4, 0.02);
    assert_close(delays.deviation(), (2.0 * 5.0 * 250.0_f64).sqrt() * 0.2 / 0.4, 0.15);
}
