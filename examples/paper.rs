//! Evaluates the paper's scenario through the typed API: `cargo run --example paper`.

use dycappon::circuit::{CircuitClass, CircuitTraffic};
use dycappon::cycle::{Cycle, Link};
use dycappon::packet::{PacketTraffic, SizeMix};
use dycappon::scenario::Scenario;
use dycappon::units::{BitRate, DataSize, Fraction, Seconds};

fn main() -> dycappon::Result<()> {
    let link = Link::new(BitRate::from_gbps(10.0), 32, Seconds::from_micros(96.0))?;
    let (duration, guard_time) = (Seconds::from_millis(2.0), Seconds::from_micros(5.0));
    let cycle = Cycle::new(link, duration, guard_time, DataSize::from_bytes(64.0))?;

    let class =
        |mbps: f64, weight: f64| CircuitClass::new(BitRate::from_mbps(mbps)).with_weight(weight);
    let circuits = CircuitTraffic::new(BitRate::from_gbps(4.0))
        .with_load(0.1)
        .with_holding_time(Seconds::from_millis(500.0))
        .with_class(class(52.0, 53.56))
        .with_class(class(156.0, 28.88))
        .with_class(class(624.0, 15.56));

    let sizes = [(64.0, 60.0), (300.0, 4.0), (580.0, 11.0), (1518.0, 25.0)];
    let sizes = SizeMix::new(sizes.map(|(bytes, weight)| (DataSize::from_bytes(bytes), weight)))?;
    let packets = PacketTraffic::new(sizes).with_load(0.7);

    let analysis = Scenario::new(cycle, Some(circuits), Some(packets))?.analyze()?;
    for (name, &blocking) in analysis.circuits.names.iter().zip(&analysis.circuits.blocking) {
        println!("{name}: {:.4} blocked", Fraction::new(blocking));
    }
    match analysis.refined.mean_delay.zip(analysis.refined.p99_delay) {
        Some((mean, p99)) => println!("packet delay: {mean:.3} on average, 99% within {p99:.3}"),
        None => println!("the packet queues are unstable"),
    }
    if let Some(delay) = analysis.published.mean_delay {
        println!("the paper's formula says {delay:.3}");
    }
    for diagnostic in &analysis.diagnostics {
        println!("{}: {diagnostic}", diagnostic.severity());
    }
    Ok(())
}
