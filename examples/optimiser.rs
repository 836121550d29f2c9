//! Finds the cycle and the circuit limit that carry the most packets within targets for blocking
//! and delay: `cargo run --release --example optimiser`.

use dycappon::circuit::{CircuitClass, CircuitTraffic};
use dycappon::cycle::{Cycle, Link};
use dycappon::packet::{PacketTraffic, SizeMix};
use dycappon::scenario::{Analysis, Figure, Scenario};
use dycappon::units::{BitRate, DataSize, Fraction, Seconds};
use dycappon::{ErrorKind, Result, Severity};

fn main() -> Result<()> {
    let link = Link::new(BitRate::from_gbps(10.0), 32, Seconds::from_micros(100.0))?;
    let (duration, guard_time) = (Seconds::from_millis(2.0), Seconds::from_micros(5.0));
    let cycle = Cycle::new(link, duration, guard_time, DataSize::from_bytes(64.0))?;

    let class = |mbps, erlangs| CircuitClass::new(BitRate::from_mbps(mbps)).with_erlangs(erlangs);
    let circuits = CircuitTraffic::new(BitRate::from_gbps(4.0))
        .with_holding_time(Seconds::from_secs(60.0))
        .with_class(class(100.0, 4.0))
        .with_class(class(500.0, 1.0));

    let sizes = [(64.0, 60.0), (580.0, 15.0), (1518.0, 25.0)];
    let sizes = SizeMix::new(sizes.map(|(bytes, weight)| (DataSize::from_bytes(bytes), weight)))?;
    let packets = PacketTraffic::new(sizes);

    let mut best = None;
    for duration in [0.25, 0.5, 1.0, 2.0, 3.0].map(Seconds::from_millis) {
        for limit in [2.5, 3.0, 3.5, 4.0].map(BitRate::from_gbps) {
            let circuits = circuits.clone().with_limit(limit);
            let design = cycle
                .with_duration(duration)
                .and_then(|cycle| Scenario::new(cycle, Some(circuits), None));
            let load = match design {
                Ok(design) => highest_load(&design, &packets)?,
                Err(error) if error.kind() == ErrorKind::Invalid => {
                    println!("{duration}, {limit}: {error}");
                    continue;
                }
                Err(error) => return Err(error),
            };
            let Some(load) = load else {
                println!("{duration}, {limit}: misses a target at every load");
                continue;
            };
            println!("{duration}, {limit}: carries {load:.3}");
            if best.is_none_or(|(most, _, _)| load > most) {
                best = Some((load, duration, limit));
            }
        }
    }

    match best {
        Some((load, duration, limit)) => {
            println!("best: a cycle of {duration} and a limit of {limit} carry {load:.3}")
        }
        None => println!("no design meets the targets"),
    }
    Ok(())
}

fn highest_load(design: &Scenario, packets: &PacketTraffic) -> Result<Option<Fraction>> {
    // Packets do not change the circuits, so one solution serves every load.
    let solved = design.solve_circuits()?;
    // A scan, since bisection could stop below a hole.
    for load in (1..50).rev().map(|step| f64::from(step) / 50.0) {
        if is_acceptable(&solved.analyze(&packets.clone().with_load(load))?)? {
            return Ok(Some(Fraction::new(load)));
        }
    }
    Ok(None)
}

fn is_acceptable(analysis: &Analysis) -> Result<bool> {
    let has_caution = analysis.diagnostics.iter().any(|each| each.severity() == Severity::Caution);
    // An unstable queue has no delay. `meets` fails it, where `None <= Some(target)` would pass.
    Ok(!has_caution
        && analysis.meets(Figure::Blocking, Fraction::new(0.01))?
        && analysis.meets(Figure::DelayQuantile(0.99), Seconds::from_millis(5.0))?)
}
