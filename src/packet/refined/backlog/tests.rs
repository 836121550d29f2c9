use super::*;
use crate::cycle::{Excess, Polling};
use crate::packet::refined::delay::Rates;
use crate::packet::refined::resolution::RESOLUTIONS;
use crate::packet::refined::test_support::*;
use crate::packet::{Group, PacketTraffic};
use crate::units::{BitRate, DataSize};

/// What a `check` finds for the one class of this `traffic`, which is offered these `services` in turn.
fn solved<T>(
    traffic: &PacketTraffic,
    services: &[(f64, f64)],
    check: impl Fn(&Pon, &Backlog<'_>) -> T,
) -> T {
    let (pon, classes, window) = pon(&cycle(1, Polling::Single, Excess::None), traffic);
    let tagged = tagged(window, services);
    check(&pon, &Backlog::new(&pon, &classes[0], &tagged, &RESOLUTIONS[3], true).unwrap())
}

fn mean_level(backlog: &Backlog<'_>) -> f64 {
    backlog.masses().map(|mass| mass.probability * mass.level).sum()
}

/// Anick, Mitra and Sondhi's result for one source.
#[test]
fn one_source_at_a_fixed_service_has_its_closed_form() {
    let (mean, peak, service, on_time) = (0.1, 0.5, 0.2, 1e3);
    solved(&fluid([bursty(1, mean, peak, on_time)]), &[(service, 1.0)], |_, backlog| {
        let decay = (1.0 - mean / service) / ((1.0 - mean / peak) * (peak - service) * on_time);
        assert_close(mean_level(backlog), mean / service / decay, 0.003);
        let [busy, _, endings] = backlog.activity()[0];
        assert_close(busy, mean / service, 1e-9);
        assert_close(endings, (1.0 - busy) * backlog.class.starting(), 1e-9);
    });
}

/// It is then busy for just as long as its bits take, whatever its buffer.
#[test]
fn an_elastic_source_carries_its_mean() {
    for cycles in [1.0, 300.0] {
        let group = bursty(1, 0.1, 0.5, 1e3)
            .with_elastic(true)
            .with_buffer(DataSize::from_bytes(cycles * CYCLE_BYTES));
        solved(&fluid([group]), &[(0.3, 1e-3), (0.08, 2e-3)], |_, backlog| {
            let sent = backlog
                .activity()
                .iter()
                .zip(&backlog.services)
                .map(|([busy, ..], service)| busy * service)
                .sum();
            assert_close(sent, 0.1, 0.01);
        });
    }
}

#[test]
fn long_spells_give_the_backlog_and_loss_of_a_simulated_fluid() {
    let traffic = fluid([Group::new(1, BitRate::from_gbps(8.0 * 0.6))
        .with_buffer(DataSize::from_bytes(100.0 * CYCLE_BYTES))]);
    let spells = [(0.9, 1.0 / 3000.0), (0.5, 1.0 / 1000.0)];
    solved(&traffic, &spells, |pon, backlog| {
        let (mut dice, mut level, [mut time, mut area, mut dropped]) =
            (Dice::new(), 0.0_f64, [0.0; 3]);
        for (service, leaving) in spells.into_iter().cycle().take(2_000_000) {
            let (length, drift, room) =
                (dice.exponential() / leaving, 0.6 - service, backlog.pipelines[1].room);
            let end = (level + drift * length).clamp(0.0, room);
            let moving = (end - level) / drift;
            area += (level + end) / 2.0 * moving + end * (length - moving);
            dropped += (level + drift * length - room).max(0.0);
            (time, level) = (time + length, end);
        }
        assert_close(mean_level(backlog), area / time, 0.005);
        assert_close(Rates::new(pon, backlog).loss, dropped / (0.6 * time), 0.005);
    });
}

/// Lindley's recursion with Poisson packets, in a buffer with an end and in one without.
#[test]
fn noise_leaves_over_and_drops_what_a_random_walk_does() {
    let (mut dice, sizes, rate) = (Dice::new(), mix(&IMIX), 0.02);
    for (service, bytes) in [(0.021, 1e15), (0.024, 1e15), (0.0204, 70e3), (0.0196, 70e3)] {
        let group =
            Group::new(1, BitRate::from_gbps(8.0 * rate)).with_buffer(DataSize::from_bytes(bytes));
        let (mean, loss, room) = solved(
            &PacketTraffic::new(sizes.clone()).with_fragment(true).with_groups([group]),
            &[(service, 1.0)],
            |pon, backlog| {
                let (noise, room) = (backlog.noises[0], backlog.pipelines[0].room);
                let level = mean_level(backlog);
                (
                    level + noise.above_empty * (1.0 - level / room)
                        - noise.below_full * level / room,
                    Rates::new(pon, backlog).loss,
                    room,
                )
            },
        );
        let (mut level, mut levels, mut dropped) = (0.0_f64, Vec::new(), 0.0);
        for _ in 0..400_000 {
            level = (level
                + dice.arrivals(&sizes, rate * CYCLE_BYTES).iter().sum::<u64>() as f64
                    / CYCLE_BYTES
                - service)
                .max(0.0);
            (dropped, level) = (dropped + (level - room).max(0.0), level.min(room));
            levels.push(level);
        }
        assert_close(mean, moments(&levels).0, 0.1);
        assert_close(loss + 1e-9, dropped / 4e5 / rate + 1e-9, 0.15);
    }
}
