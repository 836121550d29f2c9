//! Speeds through uplinks.

use dycappon::DiagnosticKind::{Rough, Unstable};
use dycappon::network::{Analysis, Link, Network, Route, Simulation};
use dycappon::scenario::Figure;
use dycappon::units::BitRate;

use super::pon;
use crate::support::*;

/// So many PONs with these `changes`, behind an uplink of this `rate`.
fn olt(pons: usize, changes: &str, rate: &str) -> Network {
    let pons = (0..pons).map(|at| Link::pon(format!("pon {at}"), pon(changes), ["uplink"]));
    Network::new(pons.chain([Link::new("uplink", BitRate::ZERO).with_rate(q(rate))]), []).unwrap()
}

fn down_speed(analysis: &Analysis) -> f64 {
    analysis.links[0].downstream.as_ref().unwrap().groups[0].speed.unwrap().as_bps()
}

/// The uplink is a processor that the homes share, so a burst gets about what the others leave.
#[test]
fn no_speed_passes_a_thin_uplink() {
    let network: Network = q(include_str!("../../data/thin-uplink.toml"));
    let link = network.analyze().unwrap().links.remove(0);
    assert_close(link.refined.unwrap().groups[0].speed.unwrap().as_bps(), 1e9 - 31.0 * 2e6, 0.005);
    assert_eq!(link.bottlenecks[0].upstream.as_deref(), Some("uplink"));
    let simulated = Simulation::new(&network).run().unwrap().links.remove(0).packets.unwrap();
    assert_close(simulated.groups[0].speed.unwrap().value, 9.38e8, 0.02);
}

#[test]
fn an_ample_uplink_changes_nothing_and_each_direction_has_its_bottleneck() {
    let (alone, ample) =
        (pon("").analyze().unwrap(), olt(3, "", "100G").analyze().unwrap().links.remove(0));
    assert_eq!(
        (&ample.refined.unwrap().groups, &ample.downstream),
        (&alone.refined.groups, &alone.downstream)
    );
    assert_eq!(ample.bottlenecks[0].upstream.as_deref(), Some("pon 0"));

    let tight = olt(3, "", "3G").analyze().unwrap();
    let own = &tight.links[2].bottlenecks[0];
    assert_eq!(
        (own.upstream.as_deref(), own.downstream.as_deref()),
        (Some("pon 2"), Some("uplink"))
    );
    let idle = olt(1, "packets.rate=0; downstream.packet_rate=0", "3G").analyze().unwrap();
    assert_eq!(
        (&idle.links[0].bottlenecks[0].upstream, &idle.links[0].bottlenecks[0].downstream),
        (&None, &None)
    );
}

#[test]
fn an_overloaded_uplink_is_unstable_and_meets_no_target() {
    let network = olt(4, "targets.min_test_speed=80%=1M", "2G");
    let analysis = network.analyze().unwrap();
    assert_finds(&analysis.diagnostics, Unstable, "links[4].rate");
    assert_close(down_speed(&analysis), 2e9 / 128.0, 1e-6);
    assert_eq!(analysis.links[0].missed, [Figure::DownLoad]);
    assert_eq!(analysis.links[0].bottlenecks[0].downstream.as_deref(), Some("uplink"));
    assert_finds(
        &Simulation::new(&network).requests(1).run().unwrap().diagnostics,
        Unstable,
        "links[4].rate",
    );
}

#[test]
fn circuits_and_one_copy_of_the_multicast_come_off_an_uplink() {
    let keys = "downstream.packet_rate=0; downstream.multicast=200M; circuits={limit='50M', permanent=[{rate='50M'}]}";
    let pons = (0..4).map(|at| Link::pon(at.to_string(), pon(keys), ["uplink"]));
    let network =
        Network::new(pons.chain([Link::new("uplink", q("200M")).with_rate(q("1G"))]), []).unwrap();
    assert_close(down_speed(&network.analyze().unwrap()), 6e8, 1e-6);
    let simulated = Simulation::new(&network)
        .requests(1)
        .tests(2)
        .run()
        .unwrap()
        .links
        .remove(0)
        .downstream
        .unwrap();
    assert_close(
        simulated.groups[0].speed_test.as_ref().unwrap().mean.unwrap().value,
        6e8 * 1448.0 / 1518.0,
        1e-9,
    );
}

/// An idle PON gets what transit leaves, and that has 0 to 3 circuits by Erlang's distribution: 1, 1.2, 0.72 and 0.288.
#[test]
fn tests_feel_the_circuits_of_other_links_come_and_go() {
    let keys = "downstream.packet_rate=0; downstream.multicast=200M; packets.groups[0].downstream.max_rate=2G";
    let network = |rate: &str| {
        let links =
            [Link::pon("pon", pon(keys), ["up"]), Link::new("up", q("3G")).with_rate(q(rate))];
        Network::new(links, [Route::new(["up"], q("1G"), 1.2)]).unwrap().analyze().unwrap()
    };
    let link = network("3.7G").links.remove(0);
    let tests = link.downstream.unwrap().groups.remove(0).speed_test.unwrap();
    for (result, left) in [(tests.p50, 2e9), (tests.p20, 1.5e9), (tests.p5, 0.5e9)] {
        assert_close(result.as_bps(), left * 1448.0 / 1518.0, 0.01);
    }
    assert_eq!(link.bottlenecks[0].downstream.as_deref(), Some("up"));
    // Only the downstream's multicast is too much for what three circuits leave.
    assert_close(network("3.19G").links[1].overload_probability.unwrap(), 0.288 / 3.208, 1e-9);
}

#[test]
fn two_uplinks_that_both_bind_draw_a_caution() {
    let two_cards = |card: &str| {
        let pons = (0..4).map(|at| {
            Link::pon(at.to_string(), pon(""), [format!("card {}", at / 2), "core".into()])
        });
        let shared = [("card 0", card), ("card 1", card), ("core", "4G")];
        let shared = shared.map(|(name, rate)| Link::new(name, BitRate::ZERO).with_rate(q(rate)));
        Network::new(pons.chain(shared), []).unwrap().analyze().unwrap()
    };
    assert_finds(&two_cards("2.5G").diagnostics, Rough, "links[6].rate");
    assert_eq!(topics(&two_cards("10G").diagnostics), []);
    assert_close(
        down_speed(&two_cards("10G")),
        down_speed(&olt(4, "", "4G").analyze().unwrap()),
        1e-9,
    );
}

#[test]
fn the_least_rate_just_meets_the_targets() {
    let target = "targets.min_down_test_speed=80%=80%";
    let rate = olt(3, target, "1G").least_rate("uplink").unwrap().rate.unwrap().as_bps();
    let missed = |rate: f64| {
        olt(3, target, &format!("{rate} b/s")).analyze().unwrap().links.remove(0).missed
    };
    assert_eq!(
        (missed(rate), missed(rate - 1e7)),
        (vec![], vec![Figure::GroupDownTestShare(0, 0.8)])
    );

    assert_eq!(
        olt(3, "targets.min_down_test_speed=80%=99%", "1G").least_rate("uplink").unwrap().rate,
        None
    );
    assert_refused(olt(3, "", "1G").least_rate("uplink"), "targets", &[]);
    for link in ["core", "pon 0"] {
        assert_refused(olt(3, target, "1G").least_rate(link), "link", &[]);
    }
}
