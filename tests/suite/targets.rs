//! The `[targets]` of a scenario.

use dycappon::plan::{Figure, Plan, Variable};
use dycappon::scenario::{Draft, Preset, Scenario};
use dycappon::sim::Simulation;

use crate::scenario_file::PAPER;
use crate::support::*;

fn homes(targets: &str) -> dycappon::Result<Scenario> {
    format!("{}\n[targets]\n{targets}", q::<Preset>("homes").text()).parse()
}

#[test]
fn each_way_to_write_a_target_reads_and_round_trips() {
    use Figure::*;
    for (text, expected) in [
        ("min_speed = '90M'", vec![(Speed, 9e7)]),
        ("min_speed = { FAST = '450M' }", vec![(GroupSpeed(1), 4.5e8)]),
        ("min_speed = 'fast=450M'", vec![(GroupSpeed(1), 4.5e8)]),
        ("min_speed = { fast = '450M', '*' = '90M' }", vec![(Speed, 9e7), (GroupSpeed(1), 4.5e8)]),
        ("min_speed = ['90M', 'fast = 450M']", vec![(Speed, 9e7), (GroupSpeed(1), 4.5e8)]),
        ("max_loss = 0.01\nmax_jitter = '1 us'", vec![(Loss, 0.01), (Jitter, 1e-6)]),
        ("max_quantile_delay = '99.9%=10ms'", vec![(DelayQuantile(0.999), 0.01)]),
        ("max_quantile_delay = { '0.5' = '2 ms' }", vec![(DelayQuantile(0.5), 0.002)]),
        (
            "max_quantile_delay.basic = { '90%' = '2 ms' }",
            vec![(GroupDelayQuantile(0, 0.9), 0.002)],
        ),
    ] {
        let scenario = homes(text).unwrap();
        assert_eq!(scenario.targets().unwrap(), expected, "{text}");
        assert_eq!(q::<Scenario>(&scenario.to_toml()), scenario, "{text}");
        assert_eq!(q::<Scenario>(&scenario.to_json()), scenario, "{text}");
    }
    let by_class = changed(PAPER, "targets.max_blocking=1%; targets.max_blocking.624M=5%").unwrap();
    let expected = [(ClassBlocking(0), 0.01), (ClassBlocking(1), 0.01), (ClassBlocking(2), 0.05)];
    assert_eq!(by_class.targets().unwrap(), expected);
}

#[test]
fn a_bad_target_names_its_key() {
    for (text, field, phrase) in [
        ("max_sped = '1M'", "targets.max_sped", "targets.min_speed?"),
        ("min_speed = { gold = '1M' }", "targets.min_speed", "no group is named \"gold\""),
        ("min_speed = { fast = 450 }", "targets.min_speed.fast", "has no unit"),
        ("min_speed = { fast = '1M', Fast = '2M' }", "targets.min_speed", "second target"),
        ("min_speed = ['1M', '2M']", "targets.min_speed", "twice"),
        ("max_p999_delay = '1 s'", "targets.max_p999_delay", "max_quantile_delay?"),
        ("max_loss = 2", "targets.max_loss", "out of range"),
        ("max_jitter = { fast = '1 ms' }", "targets.max_jitter", "wrong kind"),
        ("max_quantile_delay = '10 ms'", "targets.max_quantile_delay", "no share"),
        ("max_quantile_delay = '99.9=10 ms'", "targets.max_quantile_delay", "out of range"),
        (
            "max_p99_delay = '1 ms'\nmax_quantile_delay = '99%=2 ms'",
            "targets.max_p99_delay",
            "second",
        ),
    ] {
        assert_refused(homes(text), field, &[phrase]);
    }
}

#[test]
fn a_later_target_takes_the_place_of_those_it_covers() {
    use Figure::*;
    let scenario = homes("min_speed = { BASIC = '90M', fast = '400M' }\nmax_loss = '1%'").unwrap();
    let one = scenario.with_target(GroupSpeed(0), 8e7).unwrap();
    assert_eq!(one.targets().unwrap(), [(Loss, 0.01), (GroupSpeed(0), 8e7), (GroupSpeed(1), 4e8)]);
    let all = one.with_target(Speed, 5e7).unwrap();
    assert_eq!(all.targets().unwrap(), [(Loss, 0.01), (Speed, 5e7)]);
    assert_eq!(all.edit_packets(|same| same).unwrap(), all);
    assert_refused(all.with_target(GroupSpeed(2), 1.0), "speed[2]", &["0 to 1"]);
    assert_refused(all.with_target(StdDelay, 1.0), "std_delay", &["takes no target"]);

    let mut for_all = Draft::from(&all);
    for_all.remove("targets.min_speed.*").unwrap();
    assert_eq!(for_all.to_scenario().unwrap().targets().unwrap(), [(Loss, 0.01)]);

    let mut draft = Draft::from(&scenario);
    draft.remove("targets.min_speed.BASIC").unwrap();
    assert_eq!(
        draft.to_scenario().unwrap().targets().unwrap(),
        [(Loss, 0.01), (GroupSpeed(1), 4e8)]
    );
}

#[test]
fn a_plan_has_the_scenarios_targets_but_for_its_own() {
    let plan = |scenario: &Scenario| Plan::new(scenario, Variable::CircuitLimit);
    let with = changed(PAPER, "targets.max_blocking=1%").unwrap();
    let by_flag =
        |most: f64| plan(&q(PAPER)).at_most(Figure::Blocking, most).run().unwrap().feasible;
    assert_eq!(plan(&with).run().unwrap().feasible, by_flag(0.01));
    assert_eq!(plan(&with).at_most(Figure::Blocking, 0.1).run().unwrap().feasible, by_flag(0.1));
    assert_ne!(by_flag(0.01), by_flag(0.1));
}

#[test]
fn targets_change_no_figure_and_no_run() {
    let (plain, with): (Scenario, _) = (q(PAPER), changed(PAPER, "targets.max_loss=1%").unwrap());
    assert_eq!(with.analyze(), plain.analyze());
    let run = |scenario, first| {
        let simulation = Simulation::new(scenario).duration(q("20 ms")).warm_up(q("0 s"));
        simulation.replications(1).first_replication(first).run().unwrap()
    };
    assert_eq!(run(&plain, 0).merge(&run(&with, 1)), Ok(()));

    // The circuits can still be studied alone.
    let mut draft = Draft::from(&homes("min_speed.fast = '1M'").unwrap());
    draft.remove("packets").unwrap();
    assert_refused(draft.to_scenario().unwrap().targets(), "targets.min_speed", &["no group"]);
}

#[test]
fn a_target_stays_with_its_own_class_or_group() {
    let twins = "circuits.classes=[{rate='52M'}, {rate='52M', reserve='1G'}]; targets.max_blocking={'52M'='1%'}";
    let groups = "-link.onus; packets.groups=[{name='*', onus=16, rate_per_onu='1M'}, {onus=16, rate_per_onu='1M'}]";
    let scenario = crate::scenario_file::paper_with(&format!("{twins}; {groups}"))
        .with_target(Figure::ClassBlocking(0), 0.5)
        .and_then(|scenario| scenario.with_target(Figure::GroupLoss(0), 0.25))
        .unwrap();
    let edited = changed(&scenario.to_toml(), "circuits.classes[0].rate=104M").unwrap();
    for scenario in [scenario, edited] {
        let expected = [
            (Figure::ClassBlocking(0), 0.5),
            (Figure::ClassBlocking(1), 0.01),
            (Figure::GroupLoss(0), 0.25),
        ];
        assert_eq!(scenario.targets().unwrap(), expected);
    }
}
