//! The simulator's speed, as ratios within one run: `cargo bench --all-features --bench simulator`.

#[allow(dead_code, reason = "the tests read the counts")]
#[path = "../tests/suite/event_queue.rs"]
mod event_queue;
mod harness;
mod threads;

use std::hint::black_box;

use dycappon::scenario::Draft;
use dycappon::sim::Simulation;
use dycappon::units::Seconds;
use event_queue::{Buffer, Call, Network, Simulator};
use harness::{race, report};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

/// The paper's scenario, widened so that each ONU has the same packets in a cycle.
fn simulation(onus: u32, cycles: u32) -> dycappon::Result<Simulation> {
    let mut draft: Draft = include_str!("../examples/scenarios/paper.toml").parse()?;
    let scale = f64::from(onus) / 32.0;
    draft.set_number("link.onus", onus.into())?;
    draft.set_number("link.rate", 1e10 * scale)?;
    draft.set_number("cycle.guard_time", 5e-6 / scale)?;
    draft.set_number("circuits.load", 0.1 / scale)?;
    let duration = Seconds::from_secs(f64::from(cycles) * 2e-3);
    Ok(Simulation::new(&draft.to_scenario()?)
        .duration(duration)
        .warm_up(Seconds::ZERO)
        .replications(1)
        .threads(1))
}

fn packets(simulation: &Simulation) -> f64 {
    simulation.run().expect("valid settings").summary().packets.count as f64
}

/// The same network in the tests' simulator, with only the mean and the deviation.
fn event_queue(cycles: u64) -> f64 {
    let net = Network {
        rate: 1e10,
        onus: 32,
        propagation_delay: 96e-6,
        cycle: 2e-3,
        guard: 5e-6,
        report: 64.0,
        polling: "single",
        excess: "equitable",
        limit: 4e9,
        buffers: vec![Buffer::dropping(f64::INFINITY); 32],
        deployed: Default::default(),
    };
    let call = |onu| Call { time: 0.0, onu, rate: 2e8, reserve: 0.0, duration: 1e3 };
    let (mut random, mut clocks, mut sums) =
        (Xoshiro256PlusPlus::seed_from_u64(1), [0.0; 32], [0.0; 3]);
    let arrive = |onu: usize, _: &mut f64| {
        let bits = random.next_u64();
        clocks[onu] -=
            32.0 * 493.7 * 8.0 / 7e9 * (((bits >> 32) as f64 + 0.5) / 2_f64.powi(32)).ln();
        let size = match bits as u32 % 100 {
            0..60 => 64.0,
            60..64 => 300.0,
            64..75 => 580.0,
            _ => 1518.0,
        };
        (clocks[onu], size)
    };
    Simulator::run(&net, cycles, &[0, 1, 2, 3, 4].map(call), arrive, |_, _, delay| {
        sums = [sums[0] + 1.0, sums[1] + delay, sums[2] + delay * delay];
    });
    black_box(sums)[0]
}

fn main() -> dycappon::Result<()> {
    let (narrow, wide) = (simulation(32, 3200)?, simulation(1024, 100)?);
    let timed = |simulation: &Simulation| _ = black_box(packets(simulation));
    let [plain, ours, widened] =
        race([&mut || _ = event_queue(200), &mut || timed(&narrow), &mut || timed(&wide)]);
    let ours = ours / packets(&narrow);
    report(
        "event queue / simulator, a packet",
        plain / event_queue(200),
        ours,
        "target: at least 10",
    );
    report("1,024 ONUs / 32 ONUs, a packet", widened / packets(&wide), ours, "target: at most 2");

    let one = simulation(32, 1000)?.replications(16);
    let two = one.clone().threads(2);
    threads::report_gain(|| timed(&one), || timed(&two));
    Ok(())
}
