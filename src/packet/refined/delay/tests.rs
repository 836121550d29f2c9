use super::*;
use crate::cycle::{Excess, Polling};
use crate::packet::refined::backlog::Backlog;
use crate::packet::refined::resolution::RESOLUTIONS;
use crate::packet::refined::test_support::*;
use crate::packet::{Group, PacketTraffic};
use crate::units::{BitRate, DataSize};

/// Those of the one class of this `traffic`, which is offered these `services` in turn.
fn figures(traffic: &PacketTraffic, services: &[(f64, f64)]) -> (Rates, Delays) {
    let (pon, classes, window) = pon(&cycle(1, Polling::Single, Excess::None), traffic);
    let (tagged, resolution) = (tagged(window, services), &RESOLUTIONS[3]);
    let backlog = Backlog::new(&pon, &classes[0], &tagged, resolution, true).unwrap();
    let correction = Correction::new(&pon, &backlog, resolution, true).unwrap();
    (
        correction.of_rates(&classes[0], Rates::new(&pon, &backlog)),
        correction.of_delays(delays(&pon, &backlog)),
    )
}

#[test]
fn a_mixture_has_the_moments_and_quantiles_of_its_samples() {
    let part = |weight, mean, span, variance| Part { weight, mean, span, variance };
    let parts = vec![part(3.0, 2.0, 1.0, 0.0), part(1.0, 5.0, 2.0, 0.25), part(1.0, 9.0, 0.0, 1.0)];
    let (delays, mut dice) = (Delays::new(parts.clone(), 0.0).scaled(2.0, 1.0), Dice::new());
    let draw = |at: usize| {
        let Part { mean, span, variance, .. } = parts[[0, 0, 0, 1, 2][at % 5]];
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
fn a_light_load_waits_for_one_and_a_half_cycles() {
    let (rates, delays) = figures(&fluid([]).with_load(0.1), &[(0.8, 1.0)]);
    assert_close(delays.mean(), 1.5 - 0.1 / 2.0, 1e-5);
    assert_close(delays.quantile(0.9), 1.45 + 0.4 * (1.0 - 0.1), 1e-5);
    assert_eq!((rates.loss, rates.carried), (0.0, 0.1));
}

/// One source at a fixed service: those that arrive find an exponential backlog.
#[test]
fn long_bursts_wait_for_an_exponential_time() {
    let (mean, peak, service, on_time) = (0.1, 0.5, 0.2, 1e5);
    let (rates, delays) = figures(&fluid([bursty(1, mean, peak, on_time)]), &[(service, 1.0)]);
    let wait = (1.0 - mean / peak) * (peak - service) * on_time / (service - mean);
    assert_close(delays.mean(), wait, 0.003);
    assert_close(delays.quantile(0.99), wait * 100_f64.ln(), 0.01);
    assert_close(rates.speed, service, 1e-4);
    // Only the grid's first step counts as empty.
    assert!(rates.full_speed < 2.0 / RESOLUTIONS[3].steps);
}

/// Two services that change every 10 cycles empty a buffer that takes over 200 to send.
#[test]
fn a_long_full_queue_waits_by_its_mean_service() {
    let group = Group::new(1, BitRate::from_gbps(7.2))
        .with_buffer(DataSize::from_bytes(100.0 * CYCLE_BYTES));
    let (rates, delays) = figures(&fluid([group]), &[(0.6, 0.1), (0.2, 0.1)]);
    assert_close(rates.loss, 1.0 - 0.4 / 0.9, 1e-6);
    // The time to send 100 at a rate of 0.4 ± 0.2, which stays correlated for 5 cycles.
    assert_close(delays.mean(), 100.0 / 0.4, 0.02);
    assert_close(delays.deviation(), (2.0 * 5.0 * 250.0_f64).sqrt() * 0.2 / 0.4, 0.15);
}

/// Such a burst is over before its first grant, so it loses just what its buffer cannot hold.
#[test]
fn a_burst_that_comes_at_once_loses_its_excess_over_the_buffer() {
    let group = bursty(1, 1e-6, 100.0, 1e-4).with_buffer(DataSize::from_bytes(0.01 * CYCLE_BYTES));
    assert_close(figures(&fluid([group]), &[(0.5, 1.0)]).0.loss, (-1.0_f64).exp(), 0.02);
}
