//! Permanent lines, the figures at the limit, and plans that are verified. Never edit this file.

use std::process::Command;

use dycappon::circuit::{CircuitTraffic, LineAnalysis, PermanentLines};
use dycappon::packet::AtLimit;
use dycappon::plan::{Figure, Plan, Variable, Verified};
use dycappon::scenario::Scenario;
use dycappon::units::BitRate;
use dycappon::{DiagnosticKind, Result};

const FILE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/frozen/safe_plans.toml");

#[test]
fn lines_have_figures_and_a_plan_is_verified() -> Result<()> {
    let scenario: Scenario = include_str!("safe_plans.toml").parse()?;
    let lines = PermanentLines::new(BitRate::from_mbps(2.0), 2).with_name("sold");
    assert_eq!(scenario.circuits(), Some(&CircuitTraffic::new(BitRate::from_mbps(4.0)).with_lines([lines])));
    let analysis = scenario.analyze()?;
    let LineAnalysis { name, delay, max_jitter, .. } = &analysis.circuits.permanent[0];
    assert!(name == "sold" && (delay.unwrap().as_secs() - 5.505e-3).abs() < 1e-9 && max_jitter.is_some());
    let AtLimit { mean_delay, p99_delay, loss, .. } = analysis.refined.at_limit;
    assert!(mean_delay < p99_delay && loss.unwrap() < 1e-3);
    for figure in [Figure::LineDelay, Figure::LineJitter, Figure::AtLimitMeanDelay, Figure::AtLimitP99Delay, Figure::AtLimitLoss] {
        assert!(analysis.figure(figure)?.is_some());
    }
    assert!(analysis.meets(Figure::MeanDelay, 1.0)? && !analysis.meets(Figure::CircuitDelay, 1e-3)?);

    let answer = Plan::new(&scenario, Variable::PacketLoad).between(0.1, 0.2).at_most(Figure::MeanDelay, 1.0).verify().run()?;
    let Verified { value, pass, figures, .. } = &answer.verified[1];
    assert!(*value == 0.2 && *pass && figures[0].unwrap().value < 0.01);
    assert_eq!([DiagnosticKind::HeavyLoss, DiagnosticKind::MissedTarget].map(|kind| kind.to_string()), ["heavy_loss", "missed_target"]);
    Ok(())
}

#[test]
fn the_command_has_their_keys() {
    let plan = "plan --vary packets.load=0.1:0.2 --max-mean-delay 1s --verify";
    for (subcommand, paths) in [
        ("analyze", "/circuits/permanent/0/name /circuits/permanent/0/delay /circuits/permanent/0/max_jitter"),
        ("analyze", "/refined/at_limit/mean_delay /refined/at_limit/p99_delay /refined/at_limit/loss"),
        (plan, "/verified/0/value /verified/0/pass /verified/0/figures/0/value /verified/0/figures/0/ci95"),
    ] {
        let output = Command::new(env!("CARGO_BIN_EXE_dycappon")).args(subcommand.split(' ')).args([FILE, "--json"]).output().unwrap();
        let printed: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
        paths.split(' ').for_each(|path| assert!(!printed.pointer(path).unwrap().is_null()));
    }
}
