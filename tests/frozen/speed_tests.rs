//! Speed tests and the downstream, built from typed parts.

use dycappon::Result;
use dycappon::cycle::{Cycle, Excess, Link, Polling};
use dycappon::network::{self, Bottleneck, LeastRate, Network};
use dycappon::packet::{Downloads, Downstream, DownstreamFigures, Group, PacketTraffic, SizeMix, SpeedTest, TestResults};
use dycappon::scenario::{Figure, Scenario};
use dycappon::sim::{Simulation, TestSummary};

#[test]
fn an_idle_pon_is_tested() -> Result<()> {
    let link = Link::from_distance("1.25G".parse()?, 32, "20 km".parse()?)?;
    let cycle = Cycle::new(link, "125 us".parse()?, "0.1 us".parse()?, "4 B".parse()?)?.with_excess(Excess::MaxMin)?.with_polling(Polling::Pipelined)?;
    let downloads = Downloads::new("0".parse()?).with_bursts("1G".parse()?, "20 MB".parse()?).with_max_rate("800M".parse()?);
    let homes = Group::new(32, "0".parse()?).with_max_rate("400M".parse()?).with_downstream(downloads);
    let packets = PacketTraffic::new(SizeMix::new([("1500 B".parse()?, 1.0)])?).with_fragment(true).with_groups([homes])
        .with_downstream(Downstream::new("2.5G".parse()?).with_multicast("500M".parse()?))
        .with_speed_test(SpeedTest::new("15 s".parse()?).with_payload(0.9));
    let pon = Scenario::new(cycle, None, Some(packets))?;

    let analysis = pon.analyze()?;
    let (up, down): (&TestResults, &DownstreamFigures) = (analysis.refined.groups[0].speed_test.as_ref().unwrap(), analysis.downstream.as_ref().unwrap());
    assert!((up.p1.as_bps() / 3.6e8 - 1.0).abs() < 1e-3 && up.reached_by(0.8)? == up.p20 && down.load == 0.2);
    assert!(analysis.meets(Figure::DownTestShare(0.8), 0.89)? && !analysis.meets(Figure::GroupTestSpeed(0, 0.95), 3.7e8)?);

    let summary = Simulation::new(&pon).duration("10 ms".parse()?).tests(10).run()?.summary();
    let tests: &TestSummary = summary.packets.groups[0].speed_test.as_ref().unwrap();
    assert!(tests.count == 100 && (tests.p20.unwrap().value / 3.6e8 - 1.0).abs() < 1e-3);

    let links = [network::Link::pon("pon", pon, ["up"]), network::Link::new("up", "0".parse()?).with_rate("1G".parse()?)];
    let network = Network::new(links, [])?.edit_pons(|pon| pon.with_target(Figure::DownTestSpeed(0.8), 6.25e8))?;
    let link = network.analyze()?.links.remove(0);
    let Bottleneck { downstream, .. } = &link.bottlenecks[0];
    assert_eq!((downstream.as_deref(), link.missed), (Some("up"), vec![Figure::GroupDownTestSpeed(0, 0.8)]));
    let LeastRate { rate, .. } = network.least_rate("up")?;
    assert_eq!(rate, Some("1.2G".parse()?));
    Ok(())
}
