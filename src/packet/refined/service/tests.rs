use super::spread::{Cumulants, Leftover, Spread};
use crate::cycle::{Excess, GrantRule, Polling, Report, Scheduler};
use crate::packet::PacketTraffic;
use crate::packet::refined::test_support::*;
use crate::units::{BitRate, DataSize};

const ONUS: u32 = 16;
/// Turns an ONU's bytes into this step's units.
const SCALE: f64 = ONUS as f64 / CYCLE_BYTES;

fn imix(load: f64) -> PacketTraffic {
    PacketTraffic::new(mix(&IMIX)).with_load(load)
}

/// The chance that a sample is above `threshold`, and its mean excess.
fn tail(samples: &[f64], threshold: f64) -> (f64, f64) {
    let excesses = samples.iter().map(|sample| sample - threshold).filter(|&excess| excess > 0.0);
    (
        excesses.clone().count() as f64 / samples.len() as f64,
        excesses.sum::<f64>() / samples.len() as f64,
    )
}

#[test]
fn the_mean_times_are_those_of_the_scheduler() {
    for polling in [Polling::Single, Polling::LateReports] {
        let cycle = cycle(ONUS, polling, Excess::Equitable);
        let (pon, capacity) = pon(&cycle, &imix(0.4));
        let queue = DataSize::from_bytes(25_000.0);
        let reports: Vec<Report> = (0..ONUS).map(|onu| Report::new(onu, queue)).collect();
        let mut olt = Scheduler::new(cycle, BitRate::ZERO).unwrap();
        let grants = &olt.poll(&reports, &[]).unwrap().grants;
        let middles: Vec<f64> = grants
            .iter()
            .map(|one| 1e3 * (one.start.as_secs() + one.length.as_secs() / 2.0))
            .collect();
        let reported: Vec<f64> =
            grants.iter().map(|one| 1e3 * one.report_start.as_secs()).collect();
        assert_close(pon.middle_of_grant(&capacity, 0.4), moments(&middles).0, 1e-12);
        assert_close(pon.report_time(&capacity), moments(&reported).0, 1e-12);

        // A packet waits half a cycle for its report, and then for its ONU's next grant.
        let waits: Vec<f64> =
            middles.iter().zip(&reported).map(|(sent, at)| 1.5 + sent - at).collect();
        let delay = pon.cycle(&capacity, 0.4 + pon.unreported(&capacity)).delay;
        assert_close(delay.mean, moments(&waits).0, 1e-9);
        assert_close(delay.variance + 1e-9, moments(&waits).1 + 1e-9, 1e-6);
        assert_close(delay.span, 1.0 - 0.4 / f64::from(ONUS), 1e-9);
    }
}

#[test]
fn the_spread_has_the_tail_of_a_poisson_number_of_packets() {
    let (mut dice, sizes) = (Dice::new(), mix(&IMIX));
    // An ONU then gets 5 and 50 packets.
    for (load, tolerance) in [(0.03, 0.2), (0.3, 0.02)] {
        let (pon, _) = pon(&cycle(ONUS, Polling::Single, Excess::None), &imix(load));
        let draw = |_| SCALE * dice.arrivals(&sizes, load / SCALE).iter().sum::<u64>() as f64;
        let samples: Vec<f64> = (0..100_000).map(draw).collect();
        assert_close(pon.deviation_at_onu().powi(2), moments(&samples).1, 0.01);
        for distance in [-0.5, 0.5, 2.0].map(|deviations| deviations * pon.deviation_at_onu()) {
            let model = Spread::new(pon.arrivals(load, 1.0)).beyond(distance);
            let (chance, excess) = tail(&samples, load + distance);
            assert_close(model.chance, chance, tolerance);
            assert_close(model.excess, excess, tolerance);
        }
    }
}

#[test]
fn a_settled_leftover_adds_nothing_or_an_exponential_amount() {
    // Half of the ONUs have a mean of 4, so the mean is 2 and the variance 12.
    let fresh = Spread::new(Cumulants { mean: 100.0, variance: 1.0, third: 0.0 });
    let (spread, mut dice) = (fresh.with_leftover(Leftover::new(2.0, 12.0, 12.0)), Dice::new());
    let draw = |at: u32| dice.normal() + f64::from(at % 2) * 4.0 * dice.exponential() - 2.0;
    let samples: Vec<f64> = (0..400_000).map(draw).collect();
    for distance in [-3.0, 0.0, 8.0] {
        let (chance, excess) = tail(&samples, distance);
        assert_close(spread.beyond(distance).chance, chance, 0.02);
        assert_close(spread.beyond(distance).excess, excess, 0.02);
    }
}

/// Cycles whose ONUs each request one cycle's arrivals, under the scheduler's own rules.
#[test]
fn a_cycle_leaves_over_what_the_excess_rule_does() {
    let (mut dice, sizes) = (Dice::new(), mix(&IMIX));
    for (mut excess, load, tolerance) in [
        (Excess::None, 0.75, 0.03),
        // Right at the kink, where next to nothing is left over.
        (Excess::Equitable, 0.85, 0.35),
        (Excess::Equitable, 0.95, 0.03),
        (Excess::MaxMin, 0.87, 0.03),
        (Excess::MaxMin, 0.95, 0.03),
    ] {
        let (pon, capacity) = pon(&cycle(ONUS, Polling::Single, excess), &imix(load));
        let mut leftovers = Vec::new();
        for _ in 0..4_000 {
            let queues: Vec<_> = (0..ONUS).map(|_| dice.arrivals(&sizes, load / SCALE)).collect();
            let requests: Vec<u64> = queues.iter().map(|queue| queue.iter().sum()).collect();
            let mut grants = [0; ONUS as usize];
            excess.size_grants(&requests, (capacity.budget * CYCLE_BYTES) as u64, &mut grants);
            let left = queues.iter().zip(grants).map(|(queue, mut grant)| {
                let unsent = queue.iter().skip_while(|&&size| {
                    grant.checked_sub(size).inspect(|&rest| grant = rest).is_some()
                });
                SCALE * unsent.sum::<u64>() as f64
            });
            let left: Vec<f64> = left.collect();
            // Without a shared excess, the model is that of one ONU.
            leftovers.extend(if excess.is_shared() { vec![moments(&left).0] } else { left });
        }
        let (outcome, (mean, variance)) =
            (pon.cycle(&capacity, load + pon.unreported(&capacity)), moments(&leftovers));
        assert_close(outcome.leftover, mean, tolerance);
        assert_close(outcome.variance, variance, 0.35);
        assert_close(outcome.motion(load).drift, outcome.leftover, 1e-9);
    }
}

#[test]
fn a_buffer_drops_what_does_not_fit_at_its_peak() {
    let (mut dice, sizes, buffer) = (Dice::new(), mix(&IMIX), 40_000);
    let traffic = imix(0.3).with_buffer(DataSize::from_bytes(buffer as f64));
    let (pon, _) = pon(&cycle(ONUS, Polling::Single, Excess::Equitable), &traffic);
    for peak in [0.6, 0.7, 0.9] {
        let fill = |_| {
            let (mut held, mut dropped) = (0, 0);
            for size in dice.arrivals(&sizes, peak / SCALE) {
                *(if held + size <= buffer { &mut held } else { &mut dropped }) += size;
            }
            SCALE * dropped as f64
        };
        let dropped: Vec<f64> = (0..20_000).map(fill).collect();
        assert_close(pon.overflow(peak, peak).excess, moments(&dropped).0, 0.06);
    }
}

#[test]
fn wandering_queues_drop_what_a_walk_between_two_barriers_does() {
    let traffic = imix(0.3).with_buffer(DataSize::from_bytes(100_000.0));
    let (pon, _) = pon(&cycle(ONUS, Polling::Single, Excess::Equitable), &traffic);
    let (deviation, mut dice) = (pon.deviation_at_onu(), Dice::new());
    let range = pon.buffer.unwrap() - pon.unused_ends.mean - 0.6;
    for drift in [-0.05, 0.0, 0.05].map(|deviations| deviations * deviation) {
        let (mut level, mut levels, mut dropped) = (0.0_f64, Vec::new(), 0.0);
        for _ in 0..2_000_000 {
            level = (level + drift + deviation * dice.normal()).max(0.0);
            (dropped, level) = (dropped + (level - range).max(0.0), level.min(range));
            levels.push(level);
        }
        let leftover = moments(&levels).0;
        let own_noise = 1.0 - 1.0 / pon.pool();
        let model = pon.wandering_drops(leftover, leftover + 0.6) / own_noise;
        assert_close(model, dropped / levels.len() as f64, 0.15);
    }
}

/// With tiny packets nothing is random, and in the middle of a cycle each round has the length
/// L = (2τ + R) / (1 − π). A byte then waits for half a round, and one more.
#[test]
fn many_repeated_rounds_settle_at_the_length_that_carries_the_load() {
    let mut cycle = cycle(4, Polling::Repeated, Excess::Equitable);
    cycle.link.propagation_delay = crate::units::Seconds::from_micros(1.0);
    let (pon, capacity) = pon(&cycle, &PacketTraffic::new(mix(&[(1.0, 1.0)])).with_load(0.5));
    let round = (pon.round_trip + pon.reports) / 0.5;
    let outcome = pon.cycle(&capacity, 0.5 * 1.5 * round);
    let [first, later] = outcome.by_round.unwrap();
    assert_close(outcome.sent, 0.5, 0.01);
    assert_close(first.share + later.share, 1.0, 1e-12);
    assert_close(later.delay.mean, 1.5 * round - pon.half_grant(0.5 * round), 0.01);
    assert_close(later.delay.span, round, 0.01);
    assert!(pon.cycle(&capacity, 2.0).by_round.is_none());
}

#[test]
fn rounds_of_random_length_add_the_delay_that_a_simulation_shows() {
    let (pon, _) = pon(&cycle(ONUS, Polling::Repeated, Excess::Equitable), &imix(0.6));
    let (mut dice, sizes, overhead) = (Dice::new(), mix(&IMIX), 0.01);
    let (mut length, mut time, mut waits) = (overhead, 0.0, 0.0);
    for _ in 0..200_000 {
        let arrived = dice.arrivals(&sizes, 0.6 * length * CYCLE_BYTES).iter().sum::<u64>();
        let next = overhead + arrived as f64 / CYCLE_BYTES;
        (time, waits, length) = (time + length, waits + length * (length / 2.0 + next), next);
    }
    let mean_length = overhead / (1.0 - 0.6);
    let added = waits / time - 1.5 * mean_length;
    assert_close(pon.round_noise(0.6 * mean_length).added_delay, added, 0.03);
}
