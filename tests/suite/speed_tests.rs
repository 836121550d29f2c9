//! Speed tests and the downstream: the model and the simulator, against a separate simulator and closed forms.

mod networks;
mod targets;

use dycappon::DiagnosticKind::{NoEffect, Rough, Unstable};
use dycappon::network::{self, Network};
use dycappon::packet::TestResults;
use dycappon::scenario::{Figure, Scenario};
use dycappon::sim::{Run, Simulation};
use proptest::prelude::*;
use serde_json::{Value, to_value};

use crate::support::*;

const BOUNDS: [(&str, f64); 6] =
    [("speed", 0.05), ("mean", 0.05), ("p50", 0.05), ("p20", 0.05), ("p5", 0.08), ("p1", 0.15)];

pub const PON: &str = "
    link = {rate='1.25G', distance='20 km'}
    cycle = {duration='125 us', polling='pipelined', excess='max-min', guard_time='20 B', report_size='2 B'}
    downstream = {rate='2.5G'}
    [packets]
    sizes = [{size='1500 B'}]
    fragment = true
    buffer = '1 MB'
    [[packets.groups]]
    name = 'homes'
    onus = 32
    rate_per_onu = '5M'
    max_rate = '800M'
    peak_rate = '1G'
    burst_size = '50 MB'
    elastic = true
    downstream = {rate_per_onu='20M', peak_rate='1G', burst_size='50 MB'}
";

#[track_caller]
pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

pub fn pon(changes: &str) -> Scenario {
    changed(PON, changes).unwrap()
}

/// The first group's, upstream and downstream.
fn modelled(scenario: &Scenario) -> [TestResults; 2] {
    let mut analysis = scenario.analyze().unwrap();
    [
        analysis.refined.groups.remove(0).speed_test,
        analysis.downstream.unwrap().groups.remove(0).speed_test,
    ]
    .map(Option::unwrap)
}

fn figures(results: &TestResults) -> [f64; 5] {
    [results.mean, results.p50, results.p20, results.p5, results.p1].map(|rate| rate.as_bps())
}

/// Hardly any packets, beside so many tests.
fn flows(scenario: &Scenario, tests: u32) -> Simulation {
    Simulation::new(scenario).duration(scenario.cycle().duration() * 10.0).tests(tests)
}

/// Each figure of each group in both directions: its name, its bound, the reference and ours.
fn pairs(case: &Value, ours: &Value, upstream: &str) -> Vec<(String, f64, Value, Value)> {
    let mut all = Vec::new();
    for (way, key) in [("upstream", upstream), ("downstream", "downstream")] {
        for (at, reference) in case[way].as_array().unwrap().iter().enumerate() {
            for (figure, bound) in BOUNDS {
                let of = |group: &Value| {
                    group.get(figure).unwrap_or(&group["speed_test"][figure]).clone()
                };
                all.push((
                    format!("{} {way} {at} {figure}", case["name"]),
                    bound,
                    of(reference),
                    of(&ours[key]["groups"][at]),
                ));
            }
        }
    }
    all
}

#[test]
fn the_model_matches_the_reference() {
    for case in cases(include_str!("../data/speed-tests.json")) {
        let answer = match case.get("network") {
            Some(network) => {
                to_value(q::<Network>(&network.to_string()).analyze().unwrap()).unwrap()
            }
            None => {
                to_value(q::<Scenario>(&case["scenario"].to_string()).analyze().unwrap()).unwrap()
            }
        };
        assert!(
            !answer["diagnostics"].to_string().contains("caution"),
            "{}",
            answer["diagnostics"]
        );
        for (name, bound, reference, ours) in
            pairs(&case, answer.pointer("/links/0").unwrap_or(&answer), "refined")
        {
            let (value, ci95) = (number(&reference["value"]), number(&reference["ci95"]));
            assert!(
                (number(&ours) - value).abs() <= bound * value + ci95,
                "{name}: {ours} for {value}"
            );
        }
    }
}

#[test]
fn the_simulator_matches_the_reference() {
    for case in cases(include_str!("../data/speed-tests.json")) {
        let summary = match case.get("network") {
            Some(network) => {
                let simulation =
                    network::Simulation::new(&q(&network.to_string())).requests(1).tests(12);
                to_value(&simulation.run().unwrap().links[0]).unwrap()
            }
            None => to_value(flows(&q(&case["scenario"].to_string()), 60).run().unwrap().summary())
                .unwrap(),
        };
        // The upstream's speed comes from the packets, and the tails need more tests than a network has here.
        let is_measured = |name: &str| match case.get("network") {
            Some(_) => !name.ends_with("p1"),
            None => !(name.contains("upstream") && name.ends_with("speed")),
        };
        for (name, _, reference, ours) in
            pairs(&case, &summary, "packets").into_iter().filter(|pair| is_measured(&pair.0))
        {
            let [own, value] = [&ours, &reference].map(|figure| number(&figure["value"]));
            // Among 150 figures some lie outside a 95% interval. A cap is rounded to whole bytes a cycle.
            let allowed = 2.0 * (number(&ours["ci95"]) + number(&reference["ci95"])) + 4e-4 * value;
            assert!((own - value).abs() <= allowed, "{name}: {ours} for {reference}");
        }
    }
}

#[test]
fn an_idle_pon_gives_the_plan_times_the_payload() {
    let idle = "packets.groups[0].rate_per_onu=0; packets.groups[0].downstream.rate_per_onu=0";
    for (changes, payload) in [
        ("", 1448.0 / 1518.0),
        ("packets.overhead=20B", 1448.0 / 1538.0),
        ("speed_test.payload=90%", 0.9),
    ] {
        let scenario = pon(&format!("{idle}; {changes}"));
        for (results, plan) in modelled(&scenario).iter().zip([8e8, 1e9]) {
            assert_all_close(&figures(results), &[plan * payload; 5], 1e-3);
        }
        let summary = flows(&scenario, 3).run().unwrap().summary();
        let both = [
            &summary.packets.groups[0].speed_test,
            &summary.downstream.as_ref().unwrap().groups[0].speed_test,
        ];
        assert_all_close(
            &both.map(|tests| tests.as_ref().unwrap().mean.unwrap().value),
            &[8e8 * payload, 1e9 * payload],
            1e-3,
        );
    }
}

/// With no caps, the link is never idle during a test, which so gets all that the others leave.
#[test]
fn a_long_test_gets_the_spare_rate() {
    let scenario = pon("speed_test={duration='1 h', payload=1}; downstream.multicast=300M; \
         circuits={limit='200M', permanent=[{rate='200M'}]}; packets.groups[0].downstream.peak_rate=10G");
    assert_close(modelled(&scenario)[1].mean.as_bps(), 2.5e9 - 3e8 - 2e8 - 31.0 * 2e7, 2e-3);
    assert_close(
        scenario.analyze().unwrap().downstream.unwrap().load,
        (3e8 + 2e8 + 32.0 * 2e7) / 2.5e9,
        1e-12,
    );
    let summary = flows(&scenario, 2).run().unwrap().summary().downstream.unwrap();
    assert_close(summary.groups[0].speed_test.as_ref().unwrap().mean.unwrap().value, 1.38e9, 0.01);
    assert_close(summary.load.unwrap().value, 0.456, 0.01);
}

/// One lease fits, and is in service for a tenth of the time. It outlasts any test.
#[test]
fn tests_follow_the_circuits() {
    let scenario = pon(
        "speed_test.payload=1; downstream.rate=1.2G; packets.groups[0].downstream.rate_per_onu=0; \
         circuits={limit='600M', classes=[{rate='600M', erlangs=0.111111, holding_time='1 d'}]}; packets.groups[0].rate_per_onu=0",
    );
    let [up, down] = modelled(&scenario);
    assert_all_close(&figures(&down), &[9.6e8, 1e9, 1e9, 6e8, 6e8], 2e-3);
    let simulated =
        flows(&scenario, 300).run().unwrap().summary().packets.groups.remove(0).speed_test.unwrap();
    assert_all_close(
        &[simulated.p20, simulated.p5].map(|one| one.unwrap().value),
        &[up.p20.as_bps(), up.p5.as_bps()],
        2e-3,
    );
    assert!(up.p5 < q("620M") && up.p20 > q("799M"));
}

/// The packets' own simulator plays one ONU that always has data.
#[test]
fn tests_follow_the_scheduler() {
    let busy = "speed_test={duration='1 h', payload=1}; packets.groups[0].burst_size=200kB; packets.groups[0].rate_per_onu=18M";
    let mut means = Vec::new();
    for changes in [
        "",
        "cycle.excess=equitable; packets.groups[0].peak_rate=60M",
        "cycle.excess=none",
        "packets.buffer=20kB",
        "packets.groups[0].assured_rate=30M; cycle.excess=none",
    ] {
        let scenario = pon(&format!("{busy}; {changes}"));
        let homes = &scenario.packets().unwrap().groups()[0];
        let test = homes
            .clone()
            .with_name("test")
            .with_onus(1)
            .with_rate_per_onu(q("2G"))
            .with_bursts(q("2G"), q("1 GB"));
        let with_test = scenario
            .edit_packets(|packets| packets.with_groups([test, homes.clone().with_onus(31)]))
            .unwrap();
        let run = Simulation::new(&with_test)
            .duration(q("2 s"))
            .warm_up(q("0.2 s"))
            .replications(4)
            .tests(0)
            .run()
            .unwrap();
        let (packets, model) = (
            run.summary().packets.groups[0].carried_rate.unwrap(),
            modelled(&scenario)[0].mean.as_bps(),
        );
        assert!(
            (model - packets.value).abs() <= 0.05 * packets.value + packets.ci95,
            "{changes}: {model} for {packets:?}"
        );
        means.push(model);
    }
    assert!(means[1..].iter().all(|&mean| mean < 0.97 * means[0]), "{means:?}");
}

#[test]
fn a_measured_total_scales_the_downloads() {
    let [scaled, given] =
        ["downstream.packet_rate=1280M", "packets.groups[0].downstream.rate_per_onu=40M"].map(pon);
    assert_all_close(&figures(&modelled(&scaled)[1]), &figures(&modelled(&given)[1]), 1e-9);
}

#[test]
fn too_much_demand_is_unstable_and_meets_no_target() {
    let key = "packets.groups[0].downstream.rate_per_onu";
    for (changes, field, speed) in [
        (format!("{key}=80M"), "downstream.rate", 2.5e9 / 32.0),
        ("packets.groups[0].downstream.max_rate=15M".into(), key, 1.5e7),
    ] {
        let scenario = pon(&changes);
        let analysis = scenario.analyze().unwrap();
        assert_finds(&analysis.diagnostics, Unstable, field);
        assert_finds(&flows(&scenario, 1).run().unwrap().summary().diagnostics, Unstable, field);
        assert_close(
            analysis.downstream.as_ref().unwrap().groups[0].speed.unwrap().as_bps(),
            speed,
            1e-9,
        );
        for figure in [Figure::DownTestSpeed(0.8), Figure::TestSpeed(0.8), Figure::Speed] {
            assert!(!analysis.meets(figure, 1.0).unwrap());
        }
    }
}

#[test]
fn bad_keys_are_refused_by_name() {
    let downloads = "packets.groups[0].downstream";
    for (changes, field) in [
        ("downstream.multicast=2.6G", "downstream.multicast"),
        ("downstream.rate=0", "downstream.rate"),
        (
            "downstream.rate=500M; circuits={limit='600M', permanent=[{rate='600M'}]}",
            "downstream.rate",
        ),
        (
            "downstream.multicast=2G; circuits={limit='600M', permanent=[{rate='600M'}]}",
            "downstream.multicast",
        ),
        ("downstream.packet_rate=40G", "downstream.packet_rate"),
        ("speed_test.duration=0", "speed_test.duration"),
        ("speed_test.payload=95", "speed_test.payload"),
        (&format!("{downloads}.peak_rate=1M"), &format!("{downloads}.peak_rate")),
        (&format!("{downloads}.max_rate=0"), &format!("{downloads}.max_rate")),
        (
            &format!("{downloads}={{rate_per_onu='1M', peak_rate='1G'}}"),
            &format!("{downloads}.burst_size"),
        ),
    ] {
        assert_refused(changed(PON, changes), field, &[]);
    }
    let without_link: Scenario = q(&PON.replace("downstream = {rate='2.5G'}", ""));
    let analysis = without_link.analyze().unwrap();
    assert_finds(&analysis.diagnostics, NoEffect, "downstream.rate");
    assert_eq!(analysis.downstream, None);
}

#[test]
fn a_test_of_few_cycles_draws_a_caution() {
    let changes = "cycle.duration=2ms; cycle.polling=single; speed_test.duration=0.1s";
    assert_finds(&pon(changes).analyze().unwrap().diagnostics, Rough, "speed_test.duration");
}

#[test]
fn saved_tests_merge_to_the_bits_of_one_run() {
    let part = |first: u32, count: u32| {
        flows(&pon(""), 20).first_replication(first).replications(count).run().unwrap()
    };
    let mut merged = Run::from_bytes(&serde_json::to_vec(&part(0, 2)).unwrap()).unwrap();
    merged.merge(&part(2, 1)).unwrap();
    assert_eq!(merged.summary(), part(0, 3).summary());
    assert_eq!(
        merged.summary().downstream.unwrap().groups[0].speed_test.as_ref().unwrap().count,
        60
    );

    let mut damaged = to_value(&merged).unwrap();
    damaged["replications"][0]["flows"][1]["groups"][0]["results"][0] = (-1).into();
    assert_refused(Run::from_bytes(damaged.to_string().as_bytes()), "run", &["damaged"]);
}

#[test]
fn only_the_figures_that_are_asked_for_are_solved() {
    let (scenario, figure) = (pon(""), Figure::DownTestShare(0.95));
    let (some, all) = (scenario.analyze_for(&[figure]).unwrap(), scenario.analyze().unwrap());
    assert_eq!(some.figure(figure), all.figure(figure));
    assert_eq!(
        [Figure::TestSpeed(0.8), Figure::MeanDelay].map(|other| some.figure(other).unwrap()),
        [None, None]
    );
}

proptest! {
    #![proptest_config(seeded(24))]

    /// Results are in order and within the plan, splitting a group changes none, and more homes never help.
    #[test]
    fn results_are_possible_and_steady(half in 4..24_u32, mean in 1.0..20.0, megabytes in -1.0..3.0_f64, seconds in 1..30) {
        let keys = format!(
            "speed_test.duration={seconds}s; packets.groups[0].rate_per_onu={mean}M; packets.groups[0].burst_size={0}MB; \
             packets.groups[0].downstream={{rate_per_onu='{1}M', peak_rate='1G', burst_size='{0}MB'}}",
            10_f64.powf(megabytes), 2.0 * mean
        );
        let with_onus = |onus: u32| pon(&format!("{keys}; packets.groups[0].onus={onus}"));
        let halves = with_onus(half).edit_packets(|packets| {
            let group = packets.groups()[0].clone();
            packets.with_groups([group.clone(), group.with_name("others")])
        });
        let [whole, halves, more] = [with_onus(2 * half), halves.unwrap(), with_onus(2 * half + 3)].map(|one| modelled(&one));
        for (way, plan) in [8e8, 1e9].into_iter().enumerate() {
            let own = figures(&whole[way]);
            prop_assert!(own[1..].is_sorted_by(|a, b| a >= b) && own[4] > 0.0 && own[0].max(own[1]) <= plan * 1448.0 / 1518.0 * (1.0 + 1e-12));
            assert_all_close(&figures(&halves[way]), &own, 1e-3);
            prop_assert!(figures(&more[way]).iter().zip(own).all(|(more, own)| *more <= 1.02 * own));
        }
    }
}
