//! Promises about speed tests and loads, in files, plans and checks.

use dycappon::plan::{Bound, Check, Figure, Plan};
use dycappon::scenario::Scenario;

use super::{PON, pon};
use crate::support::*;

#[test]
fn figures_print_and_parse_with_their_shares() {
    for (name, figure) in [
        ("p20_test_speed", Figure::TestSpeed(0.8)),
        ("p2.5_test_share", Figure::TestShare(0.975)),
        ("p5_down_test_speed[1]", Figure::GroupDownTestSpeed(1, 0.95)),
        ("mean_down_test_speed[0]", Figure::GroupMeanDownTestSpeed(0)),
    ] {
        assert_eq!((q::<Figure>(name), figure.to_string()), (figure, name.to_owned()));
    }
}

#[test]
fn a_share_of_the_tests_has_one_bound() {
    let scenario = pon("targets.min_test_speed=['80%=80%', 'homes=95%=450M']");
    assert_eq!(
        scenario.targets().unwrap(),
        [(Figure::TestShare(0.8), 0.8), (Figure::GroupTestSpeed(0, 0.95), 4.5e8)]
    );
    let replaced = scenario.with_target(Figure::TestSpeed(0.8), 6e8).unwrap();
    assert_eq!(
        replaced.targets().unwrap(),
        [(Figure::GroupTestSpeed(0, 0.95), 4.5e8), (Figure::TestSpeed(0.8), 6e8)]
    );
    assert_eq!(q::<Scenario>(&replaced.to_toml()), replaced);

    // A group's own rate takes the place of the share of the plan that binds all.
    let own = scenario.with_target(Figure::GroupTestSpeed(0, 0.8), 1e6).unwrap();
    let figures: Vec<Figure> =
        Check::new().run(&own).unwrap().targets.iter().map(|one| one.figure).collect();
    assert_eq!(
        figures,
        [Figure::GroupTestSpeed(0, 0.95), Figure::GroupTestSpeed(0, 0.8), Figure::DownLoad]
    );
}

#[test]
fn bad_promises_are_refused_by_their_key() {
    for promise in ["80%", "80%=450", "80%=120%", "100%=80%", "80%=fast", "offices=80%=80%"] {
        assert_refused(
            changed(PON, &format!("targets.min_test_speed={promise}")),
            "targets.min_test_speed",
            &[],
        );
    }
    let steady =
        "packets.groups[0].downstream={rate_per_onu='1M'}; targets.min_down_test_speed=80%=80%";
    assert_refused(Check::new().run(&pon(steady)), "targets.min_down_test_speed", &["plan"]);
}

#[test]
fn headroom_grows_both_directions_and_says_which_binds() {
    let check = |targets: &str| Check::new().run(&pon(targets)).unwrap();
    let both = "targets.min_test_speed=80%=80%; targets.min_down_test_speed=80%=80%";
    for (changes, binding) in [
        ("", Figure::GroupDownTestShare(0, 0.8)),
        ("packets.rate=350M", Figure::GroupTestShare(0, 0.8)),
    ] {
        let verdict = check(&format!("{both}; packets.groups[0].rate_per_onu=2M; {changes}"));
        assert_eq!(verdict.binding, Some(Bound::Target(binding)));
        let (factor, up) =
            (verdict.headroom.unwrap(), if changes.is_empty() { 64.0 } else { 350.0 });
        let grown = pon(&format!(
            "packets.rate={}M; downstream.packet_rate={}M",
            up * factor,
            640.0 * factor
        ));
        assert_close(grown.analyze().unwrap().figure(binding).unwrap().unwrap(), 0.8, 0.01);
    }
    // With a target for the upstream alone, the downstream still fills.
    let verdict = check("targets.min_speed=1M; packets.groups[0].rate_per_onu=2M");
    assert_eq!(verdict.binding, Some(Bound::Target(Figure::DownLoad)));
    assert_close(verdict.headroom.unwrap(), 2500.0 / 640.0, 0.01);
    assert_close(
        check("targets.max_down_load=50%; downstream.multicast=290M").headroom.unwrap(),
        1.5,
        0.01,
    );
    let lines = "circuits={limit='180M', permanent=[{rate='180M'}]}";
    assert_close(check(&format!("targets.max_load=40%; {lines}")).headroom.unwrap(), 2.0, 0.01);
}

#[test]
fn a_plan_finds_the_fastest_plan_and_simulation_bears_it_out() {
    let scenario =
        pon("packets.groups[0].downstream.peak_rate=2.5G; packets.groups[0].rate_per_onu=0");
    let plan = Plan::new(&scenario, q("packets.groups[0].downstream.max_rate"))
        .between(1e9, 2.5e9)
        .steps(6);
    let answer = plan.target(Figure::DownTestShare(0.8), 0.8).verify().run().unwrap();
    let [_, fastest] = answer.feasible[0];
    assert!((1.2e9..2.4e9).contains(&fastest), "{fastest}");
    assert!(answer.verified.iter().all(|end| end.pass));
    assert!(answer.diagnostics.iter().all(|one| one.kind() != dycappon::DiagnosticKind::ShortRun));
    assert_close(answer.verified[1].figures[0].unwrap().value, 0.8, 0.02);
}
