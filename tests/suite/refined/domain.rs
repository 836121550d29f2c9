//! The refined model is right, or says that it is rough.

use dycappon::DiagnosticKind::Rough;
use dycappon::scenario::Scenario;
use dycappon::sim::Simulation;

use super::refined;
use crate::scenario_file::paper_with;
use crate::support::*;

/// The figures there are from long simulations.
#[test]
fn hard_corners_draw_a_caution() {
    for case in cases(include_str!("../../data/corners.json")) {
        let model = q::<Scenario>(&case["scenario"].to_string()).analyze().unwrap().refined;
        assert!(is_rough(&model), "{}", case["name"]);
        // Here the noise of the arrivals soon fills the buffers for good.
        if case["name"] == "repeated-wide-sizes" {
            assert_close(
                secs(model.mean_delay),
                case["mean_delay"]["value"].as_f64().unwrap(),
                0.02,
            );
        }
    }
}

/// The model has a limit of 88% and a mean of 0.6 ms. In simulation, the backlog grows at this load.
#[test]
fn grants_of_about_one_packet_draw_a_caution_far_below_the_limit() {
    let text = "link = { rate = '10 Gb/s', onus = 141, distance = '0.13 km' }
        cycle = { duration = '355 us', guard_time = '0.12 us', report_size = '64 B', excess = 'equitable' }
        packets = { mean_size = '700 B', std_size = '1200 B', load = 0.7458 }";
    assert!(is_rough(&q::<Scenario>(text).analyze().unwrap().refined));
}

#[test]
fn the_scenarios_to_start_from_draw_none() {
    for text in [
        include_str!("../../../examples/scenarios/paper.toml"),
        include_str!("../../../examples/scenarios/1g-epon.toml"),
        include_str!("../../../examples/scenarios/10g-epon.toml"),
    ] {
        assert!(!is_rough(&q::<Scenario>(text).analyze().unwrap().refined));
    }
}

#[test]
fn each_rule_holds_on_one_side_of_its_edge_only() {
    let rounds = "-circuits; cycle.polling=repeated";
    for (common, rough, sound, field) in [
        (
            "-circuits; link.onus=200; packets.buffer=1MB",
            "packets.load=0.33",
            "packets.load=0.25",
            "packets.load",
        ),
        (
            "-circuits; link.onus=64; cycle.duration=2.023ms; packets.sizes=[{size='1500 B'}]",
            "packets.load=0.72",
            "packets.load=0.69",
            "packets.load",
        ),
        (
            &format!(
                "{rounds}; link.onus=2; link.propagation_delay=1us; link.rate=1G; packets.load=0.8"
            ),
            "packets.sizes=[{size='9 kB'}]",
            "packets.sizes=[{size='90 B'}]",
            "cycle.polling",
        ),
        (
            "cycle.excess=none; packets.load=0.1",
            "packets.sizes=[{size='30 kB'}]",
            "packets.sizes=[{size='9 kB'}]",
            "cycle.duration",
        ),
        (rounds, "packets.load=0.7", "packets.load=0.6", "cycle.polling"),
    ] {
        assert_finds(&refined(&format!("{common}; {rough}")).diagnostics, Rough, field);
        let model = refined(&format!("{common}; {sound}"));
        assert!(!is_rough(&model), "{common}; {sound}: {:?}", model.diagnostics);
    }
}

/// At 51.8 µs, a grant holds three large packets or two, by how many ONUs have circuits. The simulated
/// mean is then twice the model's.
#[test]
fn a_step_that_a_guard_time_decides_draws_a_caution() {
    let model = |duration: &str| {
        let text = format!(
            "link = {{ rate = '2.5G', onus = 3, distance = '660 m' }}
            packets = {{ load = 0.58, sizes = [{{ size = '64 B' }}, {{ size = '1518 B' }}] }}
            [cycle]
            duration = '{duration}'
            guard_time = '100 ns'
            report_size = '64 B'
            polling = 'late-reports'
            excess = 'none'
            [circuits]
            limit = '580M'
            classes = [
                {{ rate = '19.4M', erlangs = 5.6, holding_time = '63 ms', reserve = '174.6M' }},
                {{ rate = '194M', erlangs = 0.7, holding_time = '5 ms' }},
            ]"
        );
        q::<Scenario>(&text).analyze().unwrap().refined
    };
    assert_finds(&model("51.7 us").diagnostics, Rough, "cycle.duration");
    assert_finds(&model("51.8 us").diagnostics, Rough, "cycle.duration");
    assert!(!is_rough(&model("51.5 us")) && !is_rough(&model("54 us")));
}

/// A simulation gives 14 ms, and the model 0.7 ms: seven circuits fit only if some share an ONU.
#[test]
fn an_overload_that_guard_times_decide_draws_a_caution() {
    let text = "link = { rate = '50G', onus = 14, distance = '7.02 km' }
        circuits = { limit = '18.1G', classes = [{ rate = '2.3872G', erlangs = 9, holding_time = '180 ms' }] }
        packets = { load = 0.0378, fragment = true, sizes = [{ size = '9000 B' }] }
        [cycle]
        duration = '189 us'
        guard_time = '2.84 us'
        report_size = '64 B'
        response_time = '16 us'
        polling = 'late-reports'";
    assert_finds(&q::<Scenario>(text).analyze().unwrap().diagnostics, Rough, "cycle.guard_time");
}

/// Buffers that overflow within a cycle, and yet almost never hold a queue from one cycle to the next.
#[test]
fn buffers_without_a_lasting_queue_have_a_delay() {
    let scenario: Scenario = q("
        link = { rate = '10G', onus = 70, distance = '0.21 km' }
        packets = { load = 0.6796, buffer = '10694 B', sizes = [{ size = '64 B' }, { size = '1518 B' }] }
        [cycle]
        duration = '320 us'
        guard_time = '0.4 us'
        report_size = '64 B'
        polling = 'repeated'
        excess = 'max-min'");
    // A simulation gives 209.8 ± 0.5 µs.
    assert_close(secs(scenario.analyze().unwrap().refined.mean_delay), 209.8e-6, 0.05);
}

#[test]
fn full_buffers_give_the_tail_and_loss_of_a_simulation() {
    let small = "link.rate=1G; link.onus=4; circuits.limit=400M; circuits.classes=[{rate='100M'}]";
    for changes in [
        "circuits.load=0; packets.load=1.5; packets.buffer=2MB",
        "circuits.load=0; packets.load=1.5; packets.buffer=2MB; cycle.excess=none",
        "circuits.load=0.2; circuits.holding_time=40ms; packets.load=1.2; packets.buffer=2MB",
        "circuits.load=0; link.onus=2; packets.load=0.9; packets.buffer=100kB",
        "circuits.load=0.2; packets.load=1.2; packets.buffer=200kB; cycle.polling=late-reports",
    ] {
        let scenario = paper_with(&format!("{small}; {changes}"));
        let model = scenario.analyze().unwrap().refined;
        let run = Simulation::new(&scenario).duration(q("10 s")).warm_up(q("1 s")).run().unwrap();
        let simulated = run.summary().packets;
        assert_close(secs(model.p99_delay), simulated.p99_delay.unwrap().value, 0.08);
        assert_close(model.loss.unwrap(), simulated.loss.unwrap().value, 0.03);
    }
}

/// Nearly all the loss is that of the last ONUs, which wait longest from report to grant.
#[test]
fn late_reports_lose_what_a_simulation_does() {
    let scenario = paper_with(
        "-circuits; link={rate='10G',onus=10,distance='1 km'}; cycle.duration=0.8ms; cycle.guard_time=0.1us; \
         cycle.polling=late-reports; packets.sizes=[{size='1500 B'}]; packets.load=0.55; packets.buffer=80kB",
    );
    let run = Simulation::new(&scenario).duration(q("0.2 s")).run().unwrap().summary();
    let model = scenario.analyze().unwrap().refined;
    assert_close(model.loss.unwrap(), run.packets.loss.unwrap().value, 0.25);
}

/// A grant of 20.9 large packets carries 20, and the tiny ones between them.
#[test]
fn tiny_packets_do_not_blur_the_teeth_of_large_ones() {
    let two = "-circuits; link={rate='1G',onus=2,distance=0}; cycle.guard_time=0; \
               packets.sizes=[{size='1 B',weight=3},{size='2000 B',weight=1}]";
    for (packets, whole) in [(20.9, 20.0), (21.1, 21.0), (60.9, 60.0)] {
        let cycle = 2.0 * (packets * 2000.0 + 64.0) * 8e-9;
        let limit = refined(&format!("{two}; cycle.duration={cycle}s")).max_load.unwrap();
        assert_close(limit, 2.0 * whole * 2003.0 * 8e-9 / cycle, 1e-4);
    }
}

#[test]
fn the_delay_has_no_step_as_two_holding_times_part() {
    let delay = |step: u32| {
        let time = 0.5 * 1.02_f64.powi(step as i32);
        let classes = format!(
            "[{{rate='100M',erlangs=8,holding_time='0.5 s'}},{{rate='1G',erlangs=0.7,holding_time='{time} s'}}]"
        );
        let mut draft = crate::scenario_file::paper_draft("");
        draft.remove("circuits.load").unwrap();
        draft.set("circuits.classes", &classes).unwrap();
        draft.set("packets.load", "0.62").unwrap();
        secs(draft.to_scenario().unwrap().analyze().unwrap().refined.mean_delay)
    };
    // The delay grows more slowly than the holding time, which makes 2% a step.
    let delays: Vec<f64> = (5..35).map(delay).collect();
    assert!(delays.windows(2).all(|two| (two[1] / two[0] - 1.0).abs() < 0.02), "{delays:?}");
}

#[test]
fn a_class_that_is_never_asked_for_leaves_the_guarantee_of_a_rare_one() {
    let [never, rarely] = ["0", "1e-9"].map(|load| refined(&format!("circuits.load={load}")));
    assert_close(never.guaranteed_load.unwrap(), rarely.guaranteed_load.unwrap(), 1e-15);
    assert_eq!(never.at_limit, rarely.at_limit);
}
