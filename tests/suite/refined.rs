//! The refined delay model.

mod domain;
mod edges;
mod properties;
mod simulated;

use dycappon::DiagnosticKind::{HeavyLoss, Rough, Unstable};
use dycappon::packet::Refined;
use dycappon::sim::Simulation;
use proptest::prelude::*;

use crate::scenario_file::paper_with;
use crate::simulator_reference::reference_cases;
use crate::support::*;

fn refined(changes: &str) -> Refined {
    paper_with(changes).analyze().unwrap().refined
}

#[test]
fn matches_the_reference_simulations() {
    for (case, scenario) in reference_cases() {
        let (name, model) = (case["name"].as_str().unwrap(), scenario.analyze().unwrap().refined);
        let number = |key: &str| case[key].as_f64().unwrap_or(0.0);
        let noise = number("mean_delay_ci95") / number("mean_delay");
        let is_calm = model.overload_probability < Some(1e-3);
        print!("\n{name:22} ±{:4.1}%", 100.0 * noise);
        // A model that says it is rough is held only to the bounds of groups.
        let [mean, loss] = if is_rough(&model) { [0.1, 0.2] } else { [0.05, 0.0215] };
        for (key, value, allowed) in [
            (
                "mean_delay",
                secs(model.mean_delay),
                if is_calm && !is_rough(&model) { 0.018 } else { mean + noise },
            ),
            ("std_delay", secs(model.std_delay), 0.15 + 2.0 * noise),
            ("p99_delay", secs(model.p99_delay), 0.15 + 2.0 * noise),
            ("loss", model.loss.unwrap(), loss),
        ] {
            let error = if value == number(key) { 0.0 } else { value / number(key) - 1.0 };
            print!("  {key} {:+5.1}%", 100.0 * error);
            assert!(error.abs() <= allowed, "{name}, {key}");
        }
    }
}

#[test]
fn overload_has_the_figures_of_erlangs_formula() {
    // Only four circuits at once leave too little room, and the first to end stops the spell.
    let model =
        refined("circuits.classes=[{rate='1G'}]; circuits.holding_time=1h; packets.load=0.6");
    assert_close(model.overload_probability.unwrap(), 1.0 / 65.0, 1e-5);
    assert_close(secs(model.overload_duration), 900.0, 1e-5);
    let unused = 32.0 * 627.0 * 8e-10;
    let window = 2e-3 * 0.6 - 4.0 * 5e-6 - 32.0 * (5e-6 + 512e-10) - unused;
    assert_close(model.guaranteed_load.unwrap(), window / 2e-3, 1e-4);
    assert_close(secs(model.delay_outside_overload), 3.08e-3, 0.005);
    assert!(model.has_long_overloads());
    assert_warns(&model.diagnostics, "always fits");
    assert_warns(&model.diagnostics, "set packets.buffer");
}

#[test]
fn the_limit_is_what_full_queues_carry_in_simulation() {
    for changes in [
        "",
        "cycle.polling=repeated",
        "cycle.polling=late-reports; cycle.excess=none",
        "link.rate=1G; circuits.limit=400M; circuits.classes=[{rate='20M',sources=8}]",
        "link.rate=1G; circuits.limit=400M; circuits.classes=[{rate='20M'}]; link.onus=64",
        "circuits.permanent=[{rate='300M',count=5}]; circuits.classes[0].reserve=1G",
    ] {
        let changes = format!("circuits.holding_time=6ms; {changes}; packets.load=1");
        let scenario = paper_with(&changes);
        let run = Simulation::new(&scenario).duration(q("2 s")).run().unwrap().summary().packets;
        let (model, carried) = (scenario.analyze().unwrap().refined, run.carried_load.unwrap());
        assert!(
            (model.max_load.unwrap() - carried.value).abs() < 0.002 + carried.ci95,
            "{changes}"
        );

        let scenario = paper_with(&format!("{changes}; packets.buffer=100kB"));
        let run = Simulation::new(&scenario).duration(q("0.5 s")).run().unwrap().summary().packets;
        let model = scenario.analyze().unwrap().refined;
        assert_close(model.loss.unwrap(), run.loss.unwrap().value, 0.15);
        assert_close(secs(model.mean_delay), run.mean_delay.unwrap().value, 0.15);
    }
}

#[test]
fn the_backlog_grows_in_step_with_the_holding_time_up_to_ten_years() {
    let mean = |time: &str| secs(refined(&format!("circuits.holding_time={time}")).mean_delay);
    let means = ["2ms", "20ms", "1s", "1h", "1d", "1y", "10y"].map(mean);
    assert!(means[1..].is_sorted() && means[0].is_finite(), "{means:?}");
    assert_close(means[6] / means[4], 3650.0, 1e-3);
}

#[test]
fn a_state_with_no_drift_is_like_its_neighbours() {
    let base = "circuits.classes=[{rate='1G'}]; circuits.onus=1; circuits.holding_time=10s";
    let level = refined(&format!("{base}; circuits.limit=3G")).guaranteed_load.unwrap();
    let mean = |load: f64| secs(refined(&format!("{base}; packets.load={load}")).mean_delay);
    for step in [1e-16, 1e-12, 1e-7] {
        assert_close(mean(level - step), mean(level), 2e-3);
        assert_close(mean(level + step), mean(level), 1e-4);
    }
}

#[test]
fn a_million_units_give_what_their_rounded_rates_give() {
    let fine = "circuits.classes[0].rate=52.004M; circuits.classes[1].rate=156.008M";
    for changes in
        ["", "circuits.load=0.4; packets.load=0.53", "circuits.classes[2].holding_time=2s"]
    {
        let [many, few] = [fine, ""].map(|rates| refined(&format!("{rates}; {changes}")));
        println!("{:+.2}%", 100.0 * (secs(many.mean_delay) / secs(few.mean_delay) - 1.0));
        assert_close(secs(many.mean_delay), secs(few.mean_delay), 0.0014);
        assert_close(many.max_load.unwrap(), few.max_load.unwrap(), 1e-3);
    }
}

#[test]
fn delay_stays_possible_when_nearly_all_is_dropped() {
    // A report goes up, its grant comes down, and the packet goes up.
    for rate in ["1T", "10T", "1000T"] {
        let model = refined(&format!(
            "link.rate={rate}; link.onus=4; cycle.polling=repeated; packets.load=1.5; packets.buffer=1MB"
        ));
        assert!((3.0 * 96e-6..2e-3).contains(&secs(model.mean_delay)), "{model:?}");
        assert_finds(&model.diagnostics, HeavyLoss, "packets.buffer");
    }
}

#[test]
fn it_says_where_its_assumptions_fail() {
    assert_eq!(refined("packets.load=0.3").diagnostics, []);
    for (changes, kind, field) in [
        ("packets.arrivals=pareto", Rough, "packets.arrivals"),
        ("packets.load=0.77; cycle.excess=none", Rough, "packets.load"),
        ("circuits.holding_law=fixed", Rough, "circuits.holding_law"),
        ("packets.load=0.78", Unstable, "packets.load"),
    ] {
        assert_finds(&refined(changes).diagnostics, kind, field);
    }
    let diagnostics = |changes| paper_with(changes).analyze().unwrap().diagnostics.messages();
    assert!(diagnostics("packets.load=0.3").contains("over 10% from the refined"));
    assert!(!diagnostics("packets.load=0.5; cycle.polling=late-reports").contains("over 10%"));
}

#[test]
fn bad_arguments_are_refused() {
    let model = refined("");
    for share in [-0.1, 1.0, f64::NAN] {
        assert_refused(model.delay_quantile(share), "quantile", &["out of range"]);
    }
    assert_refused(model.delay_tail(q("-1 ms")), "delay", &["out of range"]);
    assert_eq!(refined("packets.load=0.9").delay_quantile(0.5), Ok(None));
}

fn changes() -> impl Strategy<Value = String> {
    let pick = |all: &'static [&'static str]| prop::sample::select(all);
    let network = (
        pick(&[
            "link.rate=10G",
            "link.rate=5G; link.onus=128; cycle.guard_time=1us",
            "link.onus=1",
        ]),
        pick(&["single", "repeated", "late-reports"]),
        pick(&["equitable", "max-min", "none"]),
    );
    let circuits = (
        prop_oneof![Just(0.0), (-6.0..3.0_f64).prop_map(|power| 10_f64.powf(power))],
        (-2.7..8.5_f64).prop_map(|power| 10_f64.powf(power)),
        pick(&[
            "",
            "circuits.classes[2].holding_time=1s",
            "circuits.limit=2G; circuits.classes[0].reserve=572M",
            "circuits.permanent=[{rate='1G',count=2}]",
            "circuits.holding_law=pareto",
        ]),
    );
    (network, circuits).prop_map(|((link, polling, excess), (load, holding, more))| {
        format!(
            "{link}; cycle.polling={polling}; cycle.excess={excess}; circuits.load={load}; \
             circuits.holding_time={holding}s; {more}"
        )
    })
}

#[track_caller]
fn assert_sound(model: &Refined) {
    let quantiles =
        [0.0, 0.01, 0.5, 0.9, 0.99, 0.9999].map(|p| secs(model.delay_quantile(p).unwrap()));
    assert!(
        quantiles.is_sorted() && quantiles[0] > 0.0 && quantiles[5].is_finite(),
        "{quantiles:?}"
    );
    assert_eq!(quantiles[4], secs(model.p99_delay));
    assert_close(model.delay_tail(model.p99_delay.unwrap()).unwrap().unwrap(), 0.01, 0.05);
    let times =
        [model.mean_delay, model.std_delay, model.overload_duration, model.delay_outside_overload];
    assert!(times.iter().flatten().all(|time| time.as_secs() > 0.0 && time.as_secs().is_finite()));
    // Markov's inequality.
    assert!(quantiles[3] <= 10.0 * secs(model.mean_delay));
    for share in [model.loss, model.overload_probability, model.max_load] {
        assert!((0.0..=1.0).contains(&share.unwrap()));
    }
    assert!(model.guaranteed_load <= model.max_load);
}

#[test]
fn short_repeated_rounds_match_the_simulator() {
    let near = "link.rate=1G; link.onus=8; link.distance=5km; cycle.guard_time=1us";
    for (changes, duration) in [
        (format!("{near}; -circuits"), "100ms"),
        (format!("{near}; circuits.limit=200M; circuits.holding_time=20ms"), "1s"),
        ("-circuits; link.distance=0; cycle.guard_time=0; packets.load=0.75".into(), "20ms"),
        ("-circuits; link.distance=1km; cycle.guard_time=0.1us; packets.load=0.1".into(), "50ms"),
    ] {
        let scenario = paper_with(&format!("cycle.polling=repeated; packets.load=0.4; {changes}"));
        let model = scenario.analyze().unwrap().refined;
        let simulation = Simulation::new(&scenario).duration(q(duration)).warm_up(q("10ms"));
        let packets = simulation.run().unwrap().summary().packets;
        assert_close(secs(model.mean_delay), packets.mean_delay.unwrap().value, 0.1);
        assert_close(secs(model.p99_delay), packets.p99_delay.unwrap().value, 0.15);
    }
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn figures_are_sound_exactly_below_the_limit(changes in changes(), share in 0.0..1.0_f64) {
        let limit = refined(&format!("{changes}; packets.load=0")).max_load.unwrap();
        let at = |load: f64| refined(&format!("{changes}; packets.load={load:e}"));
        // The limit's last digits depend on the load from which it is found.
        prop_assert_eq!(at(limit * (1.0 + 1e-11)).mean_delay, None);
        if limit > 0.0 {
            let (usual, last) = (at(share * limit), at(limit * (1.0 - 1e-11)));
            assert_sound(&usual);
            assert_sound(&last);
            prop_assert!(usual.mean_delay < last.mean_delay);
            prop_assert!(usual.load > usual.guaranteed_load || usual.overload_probability == Some(0.0));
        }
    }

    #[test]
    fn buffers_lose_at_least_what_cannot_be_carried(
        changes in changes(),
        load in 0.0..3.0_f64,
        power in 3.2..12.0_f64,
    ) {
        let model = refined(&format!("{changes}; packets.load={load}; packets.buffer={}B", 10_f64.powf(power)));
        if model.max_load > Some(0.0) {
            assert_sound(&model);
            prop_assert!(load * (1.0 - model.loss.unwrap()) <= 1.01 * model.max_load.unwrap());
        }
    }
}
