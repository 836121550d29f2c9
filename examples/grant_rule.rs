//! Tries a grant-sizing rule of one's own against the protocol's: `cargo run --release --example grant_rule`.

use dycappon::cycle::{Cycle, Excess, GrantRule, Link};
use dycappon::packet::{PacketTraffic, SizeMix};
use dycappon::scenario::Scenario;
use dycappon::sim::Simulation;
use dycappon::units::Seconds;

/// Hands out what the requests leave as credit, so that packets can go before they are reported.
#[derive(Clone)]
struct Credit;

impl GrantRule for Credit {
    fn size_grants(&mut self, requests: &[u64], budget: u64, grants: &mut [u64]) {
        Excess::MaxMin.size_grants(requests, budget, grants);
        let credit = (budget - grants.iter().sum::<u64>()) / grants.len() as u64;
        grants.iter_mut().for_each(|grant| *grant += credit);
    }
}

fn main() -> dycappon::Result<()> {
    let link = Link::from_distance("1 Gb/s".parse()?, 16, "20 km".parse()?)?;
    let cycle = Cycle::new(link, "2 ms".parse()?, "1 us".parse()?, "64 B".parse()?)?;
    let packets = PacketTraffic::new(SizeMix::new([("500 B".parse()?, 1.0)])?).with_load(0.4);
    let plain = Simulation::new(&Scenario::new(cycle, None, Some(packets))?);
    for (name, simulation) in [("equitable", plain.clone()), ("credit", plain.grant_rule(Credit))] {
        if let Some(delay) = simulation.run()?.summary().packets.mean_delay {
            println!("{name}: {:.3}", Seconds::from_secs(delay.value));
        }
    }
    Ok(())
}
