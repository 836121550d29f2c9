use super::*;
use crate::cycle::{Excess, GrantRule, Polling, Report, Scheduler};
use crate::packet::PacketTraffic;
use crate::packet::refined::capacity::Window;
use crate::packet::refined::class::Class;
use crate::packet::refined::pon::Pon;
use crate::packet::refined::test_support::*;
use crate::units::{BitRate, DataSize, Seconds};

fn imix(load: f64) -> PacketTraffic {
    PacketTraffic::new(mix(&IMIX)).with_load(load)
}

/// That of one queue of the first class, while all others are busy and have no backlog.
fn service(pon: &Pon, classes: &[Class], window: &Window) -> Service {
    let mut others: Vec<Demand> = classes.iter().map(|class| pon.demand(class, window)).collect();
    others[0].busy -= 1.0;
    pon.service(window, &pon.demand(&classes[0], window), &mut others)
}

/// The mean of what the scheduler's `rule` grants to an endless request beside the `others`.
fn granted(mut rule: Excess, window: &Window, mut others: impl FnMut() -> Vec<u64>) -> f64 {
    let grant = |_| {
        let requests = [vec![u64::MAX / 4], others()].concat();
        let mut grants = vec![0; requests.len()];
        rule.size_grants(&requests, (window.budget * CYCLE_BYTES) as u64, &mut grants);
        grants[0] as f64 / CYCLE_BYTES
    };
    moments(&(0..4000).map(grant).collect::<Vec<_>>()).0
}

#[test]
fn each_rule_grants_what_the_scheduler_does() {
    let rates = [(1, 0.9), (3, 0.01), (2, 0.05), (4, 0.09), (2, 0.6)];
    for rule in [Excess::None, Excess::MaxMin, Excess::Equitable] {
        let traffic = fluid(rates.map(|(onus, rate)| bursty(onus, rate / 100.0, rate, 1e6)));
        let (pon, classes, window) = pon(&cycle(12, Polling::Single, rule), &traffic);
        let requests = || {
            rates[1..]
                .iter()
                .flat_map(|&(onus, rate)| vec![(rate * CYCLE_BYTES) as u64; onus as usize])
                .collect()
        };
        assert_close(
            service(&pon, &classes, &window).grant,
            granted(rule, &window, requests),
            1e-4,
        );
    }
}

/// Steady queues want more than their share whenever their packets bunch.
#[test]
fn the_equitable_level_is_the_mean_over_random_requests() {
    let (mut dice, sizes) = (Dice::new(), mix(&IMIX));
    for load in [0.3, 0.5, 0.65] {
        let (pon, classes, window) =
            pon(&cycle(64, Polling::Single, Excess::Equitable), &imix(load));
        let requests = || {
            (1..64).map(|_| dice.arrivals(&sizes, load / 64.0 * CYCLE_BYTES).iter().sum()).collect()
        };
        assert_close(
            service(&pon, &classes, &window).grant,
            granted(Excess::Equitable, &window, requests),
            0.03,
        );
    }
}

#[test]
fn arrivals_have_the_tail_of_a_poisson_number_of_packets() {
    let (mut dice, (pon, ..)) =
        (Dice::new(), pon(&cycle(16, Polling::Single, Excess::None), &imix(0.1)));
    // That is 5 packets and 50.
    for (mean, tolerance) in [(0.0018, 0.2), (0.018, 0.02)] {
        let draw = |_| {
            dice.arrivals(&mix(&IMIX), mean * CYCLE_BYTES).iter().sum::<u64>() as f64 / CYCLE_BYTES
        };
        let samples: Vec<f64> = (0..500_000).map(draw).collect();
        assert_close(pon.sizes.variance(mean), moments(&samples).1, 0.01);
        for distance in
            [-0.5, 0.5, 2.0].map(|deviations| deviations * pon.sizes.variance(mean).sqrt())
        {
            let excesses: Vec<f64> =
                samples.iter().map(|sample| (sample - mean - distance).max(0.0)).collect();
            let above = excesses.iter().filter(|&&excess| excess > 0.0).count() as f64 / 5e5;
            for tail in [
                pon.sizes.beyond(mean, 0.0, distance),
                pon.sizes.beyond_share(mean, mean + distance),
            ] {
                assert_close(tail.probability, above, tolerance);
                assert_close(tail.excess, moments(&excesses).0, tolerance);
            }
        }
    }
}

#[test]
fn the_pipeline_has_the_times_of_the_scheduler() {
    for polling in [Polling::Single, Polling::LateReports] {
        let cycle = cycle(16, polling, Excess::MaxMin);
        let (pon, classes, window) = pon(&cycle, &imix(0.4));
        let reports: Vec<Report> =
            (0..16).map(|onu| Report::new(onu, DataSize::from_bytes(25_000.0))).collect();
        let mut olt = Scheduler::new(cycle, BitRate::ZERO).unwrap();
        // A packet waits half a cycle for its report, and then for the middle of its ONU's next grant.
        let grants = olt.poll(&reports, &[]).unwrap().grants.iter();
        let waits = grants.map(|one| {
            1.5 + 1e3
                * (one.start.as_secs() + one.length.as_secs() / 2.0 - one.report_start.as_secs())
        });
        let pipeline = pon.pipeline(&classes[0], &window, &service(&pon, &classes, &window));
        assert_close(pipeline.delay, moments(&waits.collect::<Vec<_>>()).0, 1e-9);
    }
}

/// Each round then has the length o / (1 − load). A byte waits for half of one, and one more.
#[test]
fn many_repeated_rounds_settle_at_the_length_that_carries_the_load() {
    let mut cycle = cycle(4, Polling::Repeated, Excess::Equitable);
    cycle.link.propagation_delay = Seconds::from_micros(1.0);
    let (pon, classes, window) = pon(&cycle, &fluid([]).with_load(0.5));
    let (round, pipeline) = (
        pon.round_overhead() / 0.5,
        pon.pipeline(&classes[0], &window, &service(&pon, &classes, &window)),
    );
    // The closed form leaves out the long round at each cycle's seam, which is one in 80.
    assert_close(pipeline.interval, round, 2.0 / 80.0);
    assert_close(pipeline.delay, round * (1.5 - 0.5 / 4.0 / 2.0), 2.0 / 80.0);
}

#[test]
fn rounds_of_random_length_add_the_delay_that_a_simulation_shows() {
    let mut cycle = cycle(4, Polling::Repeated, Excess::MaxMin);
    cycle.link.propagation_delay = Seconds::from_micros(1.0);
    let (pon, classes, window) = pon(&cycle, &imix(0.6));
    let (mut dice, sizes, overhead) = (Dice::new(), mix(&IMIX), pon.round_overhead());
    let (mut length, mut time, mut waits) = (overhead, 0.0, 0.0);
    for _ in 0..200_000 {
        let next = overhead
            + dice.arrivals(&sizes, 0.6 * length * CYCLE_BYTES).iter().sum::<u64>() as f64
                / CYCLE_BYTES;
        (time, waits, length) = (time + length, waits + length * (length / 2.0 + next), next);
    }
    let pipeline = pon.pipeline(&classes[0], &window, &service(&pon, &classes, &window));
    // The simulation has no seam between cycles, which lengthens one round in 64.
    assert_close(pipeline.delay + pipeline.interval * 0.6 / 4.0 / 2.0, waits / time, 2.0 / 64.0);
}

#[test]
fn a_full_buffer_lets_its_ceiling_through() {
    for polling in [Polling::Single, Polling::LateReports] {
        let group = bursty(1, 0.001, 0.4, 1e3)
            .with_buffer(DataSize::from_bytes(0.1 * CYCLE_BYTES))
            .with_elastic(true);
        let (pon, classes, window) = pon(&cycle(1, polling, Excess::MaxMin), &fluid([group]));
        let service = service(&pon, &classes, &window);
        let followed = pon.follow_bursts(&classes[0], &window, &service);
        assert_close(followed.accepted / followed.busy_time, service.ceiling, 1e-3);
    }
}

/// A burst that comes at once waits half a cycle for its report, and one more for its grant.
#[test]
fn a_tiny_burst_is_busy_for_a_cycle_and_a_half() {
    let (pon, classes, window) =
        pon(&cycle(1, Polling::Single, Excess::MaxMin), &fluid([bursty(1, 1e-8, 1.0, 1e-4)]));
    let followed = pon.follow_bursts(&classes[0], &window, &service(&pon, &classes, &window));
    assert_close(followed.busy_time / followed.accepted * 1e-4, 1.5, 0.02);
    assert_eq!((followed.refused, followed.full_speed_cycles), (0.0, followed.busy_cycles));
}

/// Bursts that are far faster than their service, and last for many cycles, make an M/M/1 queue of work.
#[test]
fn the_followed_bursts_overflow_as_an_m_m_1_queue_does() {
    let (cap, size) = (1e-3, 0.2);
    for (load, bursts) in [(0.2, 2.5), (0.4, 4.5), (0.6, 6.0)] {
        let group = bursty(1, load * cap, 1.0, size)
            .with_buffer(DataSize::from_bytes(bursts * size * CYCLE_BYTES));
        let (pon, classes, window) =
            pon(&cycle(1, Polling::Single, Excess::MaxMin), &fluid([group]));
        let service = service(&pon, &classes, &window).fixed(cap);
        let followed = pon.follow_bursts(&classes[0], &window, &service);
        let tail = f64::exp(-(1.0 - load) * bursts);
        let loss = followed.refused / (followed.accepted + followed.refused);
        assert_close(loss, (1.0 - load) * tail / (1.0 - load * tail), 0.1);
    }
}

#[test]
fn rounds_follow_a_long_burst_and_ignore_a_tiny_one() {
    let interval = |cycles: f64| {
        let mut cycle = cycle(1, Polling::Repeated, Excess::MaxMin);
        cycle.link.propagation_delay = Seconds::from_micros(1.0);
        let (pon, classes, window) = pon(&cycle, &fluid([bursty(1, 1e-6, 0.5, cycles)]));
        let pipeline = pon.pipeline(&classes[0], &window, &service(&pon, &classes, &window));
        pipeline.interval / pon.round_overhead()
    };
    assert_close(interval(1e6), 1.0 / (1.0 - 0.5), 0.03);
    assert_close(interval(1e-5), 1.0, 0.03);
}
