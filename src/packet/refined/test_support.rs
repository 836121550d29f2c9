//! What the tests of the steps share.

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use super::capacity::{Capacities, GrantCapacity};
use super::circuits::{Chain, CircuitLaw, Effort};
use super::service::ScaledPon;
use crate::circuit::{CircuitClass, CircuitTraffic, Circuits};
use crate::cycle::{Cycle, Excess, Link, Polling};
use crate::packet::{PacketTraffic, Packets, SizeMix};
use crate::units::{BitRate, DataSize, Seconds};

/// What the link of [`cycle`] sends in one.
pub const CYCLE_BYTES: f64 = 1e6;
pub const IMIX: [(f64, f64); 3] = [(64.0, 7.0), (594.0, 4.0), (1518.0, 1.0)];

/// 8 Gb/s for 1 ms, with a round trip of 0.1 cycles.
pub fn cycle(onus: u32, polling: Polling, excess: Excess) -> Cycle {
    let link = Link::new(BitRate::from_gbps(8.0), onus, Seconds::from_micros(50.0)).unwrap();
    let (duration, guard) = (Seconds::from_millis(1.0), Seconds::from_micros(1.0));
    Cycle::with_rules(link, duration, guard, DataSize::from_bytes(64.0), polling, excess).unwrap()
}

/// A unit is 50 Mb/s. A class is a size, its erlangs, and its holding time in cycles.
pub fn circuits(units: usize, classes: &[(usize, f64, f64)]) -> Circuits {
    let rate = |units: usize| BitRate::from_mbps(50.0 * units as f64);
    let traffic = classes.iter().fold(CircuitTraffic::new(rate(units)), |traffic, class| {
        let holding_time = Seconds::from_millis(class.2);
        let class = CircuitClass::new(rate(class.0)).with_erlangs(class.1);
        traffic.with_class(class.with_holding_time(holding_time))
    });
    Circuits::new(&traffic, &cycle(16, Polling::Single, Excess::Equitable)).unwrap()
}

pub fn mix(sizes: &[(f64, f64)]) -> SizeMix {
    SizeMix::new(sizes.iter().map(|&(bytes, weight)| (DataSize::from_bytes(bytes), weight)))
        .unwrap()
}

pub fn packets(traffic: &PacketTraffic, circuits: &Circuits) -> Packets {
    Packets::new(traffic, &circuits.idle_footprint()).unwrap()
}

/// Step 3's inputs on a link without circuits.
pub fn pon(cycle: &Cycle, traffic: &PacketTraffic) -> (ScaledPon, GrantCapacity) {
    let circuits = Circuits::none(cycle);
    let (packets, law) = (packets(traffic, &circuits), CircuitLaw::new(&circuits).unwrap());
    let mut all = Capacities::new(&packets, &circuits, &law);
    let capacity = all.by_state(&Chain::all(&law, &[0.0], Effort::Light).unwrap()[0], cycle)[0];
    (ScaledPon::new(cycle, &packets, &mut all.packing, packets.load, capacity.throughput), capacity)
}

#[track_caller]
pub fn assert_close(actual: f64, expected: f64, tolerance: f64) {
    approx::assert_relative_eq!(actual, expected, epsilon = 0.0, max_relative = tolerance);
}

pub struct Dice(Xoshiro256PlusPlus);

impl Dice {
    pub fn new() -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(2921))
    }

    pub fn uniform(&mut self) -> f64 {
        ((self.0.next_u64() >> 11) as f64 + 0.5) / 2_f64.powi(53)
    }

    pub fn exponential(&mut self) -> f64 {
        -self.uniform().ln()
    }

    pub fn normal(&mut self) -> f64 {
        (2.0 * self.exponential()).sqrt() * (std::f64::consts::TAU * self.uniform()).cos()
    }

    pub fn size(&mut self, mix: &SizeMix) -> u64 {
        let mut left = self.uniform();
        let drawn = mix.sizes().iter().find(|(_, share)| {
            left -= share;
            left <= 0.0
        });
        drawn.unwrap_or(&mix.sizes()[0]).0.as_bytes() as u64
    }

    /// A Poisson number of packets, with this many bytes on average.
    pub fn arrivals(&mut self, mix: &SizeMix, bytes: f64) -> Vec<u64> {
        let (mut left, mut sizes) =
            (bytes / mix.mean().as_bytes() - self.exponential(), Vec::new());
        while left > 0.0 {
            sizes.push(self.size(mix));
            left -= self.exponential();
        }
        sizes
    }
}

/// The mean and the variance.
pub fn moments(values: &[f64]) -> (f64, f64) {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    (mean, values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / values.len() as f64)
}
