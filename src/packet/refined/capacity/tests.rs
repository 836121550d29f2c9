use super::*;
use crate::packet::refined::Model;
use crate::packet::refined::test_support::*;
use crate::packet::{PacketTraffic, SizeMix};

/// The mean bytes that an endless queue sends in grants of this size.
fn drain(mix: &SizeMix, grant: u64) -> f64 {
    const GRANTS: u64 = 100_000;
    let mut dice = Dice::new();
    let (mut head, mut sent) = (dice.size(mix), 0);
    for _ in 0..GRANTS {
        let mut left = grant;
        while head <= left {
            (left, sent, head) = (left - head, sent + head, dice.size(mix));
        }
    }
    sent as f64 / GRANTS as f64
}

#[test]
fn a_grant_carries_what_an_endless_queue_sends() {
    let many: Vec<(f64, f64)> = (0..40).map(|at| (60.0 + 37.0 * f64::from(at), 1.0)).collect();
    for sizes in [&IMIX[..], &[(64.0, 1.0), (1518.0, 1.0)], &many] {
        let mut packing = Packing::new(&mix(sizes), 0.0, 1e9);
        for grant in [1600, 2500, 4000, 30_000] {
            assert_close(packing.carried(grant as f64), drain(&mix(sizes), grant), 0.01);
        }
        assert_eq!(packing.carried(1400.0), 0.0);
    }
}

#[test]
fn packets_of_one_size_fill_a_whole_number_of_places() {
    let mut packing = Packing::new(&mix(&[(1500.0, 1.0)]), 0.0, 1e9);
    for grant in [1500.0_f64, 2999.0, 4500.0, 1e6] {
        assert_eq!(packing.carried(grant), (grant / 1500.0).floor() * 1500.0);
    }
    // Two thirds of a normal distribution count as its middle, and a sixth as √3 deviations to each side.
    let varying = packing.carried_about(3100.0, 100.0, 0.0);
    assert_close(varying.mean, 3000.0 - 1500.0 / 6.0, 1e-12);
    assert_close(varying.hidden_step, 1250.0 - 100.0 * 3_f64.sqrt(), 1e-12);
    assert_eq!(packing.carried_about(3100.0, 100.0, 3000.0).mean, 3000.0);
}

/// One line of 3.2 Gb/s is on for a third of the time. Packets of a byte leave no end unused.
#[test]
fn the_limits_are_those_of_the_cycles_own_timing() {
    let circuits = circuits(64, &[(64, 0.5, 1e9)]);
    let packets = packets(&PacketTraffic::new(mix(&[(1.0, 1.0)])).with_load(0.7), &circuits);
    let distribution = CircuitDistribution::new(&circuits).unwrap();
    let limits = Model::new(&packets, &circuits, &distribution).limits;
    let reports = 16.0 * (1e-3 + 64.0 / CYCLE_BYTES);
    let (idle, busy) = (1.0 - 0.1 - reports, 1.0 - 0.4 - 1e-3 - reports);
    assert_close(limits.max_load, (2.0 * idle + busy) / 3.0, 1e-4);
    assert_close(limits.guaranteed_load, busy, 1e-4);
    assert_close(limits.overload_probability, 1.0 / 3.0, 1e-8);
    assert_close(limits.overload_duration.unwrap(), 1e9, 1e-8);
}
