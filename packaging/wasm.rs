//! What `check-release.sh` runs in WebAssembly.

use dycappon::circuit::{CircuitClass, CircuitTraffic};
use dycappon::cycle::{Cycle, Link};
use dycappon::packet::{PacketTraffic, SizeMix};
use dycappon::plan::{Figure, Plan, Variable};
use dycappon::scenario::Scenario;
use dycappon::sim::Simulation;

fn agrees() -> dycappon::Result<bool> {
    let link = Link::new("100 Mb/s".parse()?, 4, "50 us".parse()?)?;
    let cycle = Cycle::new(link, "2 ms".parse()?, "1 us".parse()?, "64 B".parse()?)?;
    let class = CircuitClass::new("10 Mb/s".parse()?).with_erlangs(1.0);
    let circuits = CircuitTraffic::new("20 Mb/s".parse()?).with_holding_time("1 s".parse()?);
    let packets = PacketTraffic::new(SizeMix::new([("200 B".parse()?, 1.0)])?).with_load(0.3);
    let scenario = Scenario::new(cycle, Some(circuits.with_class(class)), Some(packets))?;

    let analysis = scenario.analyze()?;
    let plan = Plan::new(&scenario, Variable::CircuitLimit).target(Figure::Blocking, 0.1).run()?;
    let run = Simulation::new(&scenario).duration("1 s".parse()?).run()?;
    let delays = analysis.refined.mean_delay.zip(run.summary().packets.mean_delay);
    Ok(analysis.circuits.blocking == [0.2]
        && plan.feasible[0][0] == 3e7
        && delays.is_some_and(|(model, run)| (model.as_secs() / run.value - 1.0).abs() < 0.02))
}

#[unsafe(no_mangle)]
pub extern "C" fn works() -> bool {
    agrees() == Ok(true)
}
