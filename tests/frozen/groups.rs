//! Subscriber groups. Never edit this file.

use std::process::Command;

use dycappon::packet::{Group, GroupFigures, MAX_GROUPS};
use dycappon::plan::{Axis, Figure, Plan, Sweep, Variable};
use dycappon::scenario::Scenario;
use dycappon::sim::{GroupSummary, Run, Simulation};
use dycappon::units::{BitRate, Seconds};
use dycappon::{DiagnosticKind, Result, strategy};

const FILE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/frozen/groups.toml");
const TEXT: &str = include_str!("groups.toml");

#[test]
fn groups_are_built_analysed_simulated_and_planned() -> Result<()> {
    let homes = Group::new(1, "1M".parse()?).with_name("homes").with_onus(4).with_rate_per_onu("4M".parse()?)
        .with_bursts("40M".parse()?, "200 kB".parse()?).with_elastic(true).with_buffer("50 kB".parse()?);
    assert_eq!((homes.name(), homes.onus(), homes.rate_per_onu(), homes.is_elastic()), (Some("homes"), 4, "4M".parse()?, true));
    assert!(homes.peak_rate().is_some() && homes.burst_size() > homes.buffer() && MAX_GROUPS >= 256);
    let (scenario, others): (Scenario, _) = (TEXT.parse()?, Group::new(2, "1M".parse()?));
    assert_eq!(scenario.edit_packets(|packets| packets.with_groups([homes, others]))?, scenario);
    assert_eq!((scenario.packets().unwrap().groups().len(), scenario.group_names()), (2, vec!["homes".into(), "1".into()]));

    let analysis = scenario.analyze()?;
    let own: &GroupFigures = &analysis.refined.groups[0];
    let _: (&str, u32, Option<Seconds>, Option<Seconds>, Option<f64>) = (&own.name, own.onus, own.mean_delay, own.p99_delay, own.loss);
    assert!(own.speed > Some("35M".parse()?) && own.full_speed > Some(0.5) && own.delay_quantile(0.5)? < own.p99_delay);
    assert_eq!((analysis.refined.limiting_group, DiagnosticKind::HeldBack.to_string()), (Some(0), "held_back".into()));
    let figures = [Figure::Speed, Figure::FullSpeed, Figure::MeanDelay, Figure::DelayQuantile(0.9), Figure::Loss];
    let of_one = [Figure::GroupSpeed(0), Figure::GroupFullSpeed(0), Figure::GroupMeanDelay(0), Figure::GroupDelayQuantile(0, 0.9), Figure::GroupLoss(0)];
    for ((all, one), name) in figures.into_iter().zip(of_one).zip(["speed[0]", "full_speed[0]", "mean_delay[0]", "p90_delay[0]", "loss[0]"]) {
        assert_eq!((all.of_group(0), one.of_all(), one.group(), name.parse()?), (Some(one), all, Some(0), one));
        assert!(analysis.figure(one)?.is_some());
    }

    for run in [Simulation::new(&scenario).duration("2 s".parse()?).run()?, Run::from_bytes(include_bytes!("groups-run.json"))?] {
        let packets = run.summary().packets;
        let own: &GroupSummary = &packets.groups[0];
        assert!(own.name == "homes" && [own.mean_delay, own.p99_delay, own.loss, own.speed, own.full_speed].iter().all(Option::is_some));
        let (loss, throughput): (Option<f64>, Option<BitRate>) = (packets.onu_loss[5], packets.onu_throughput[5]);
        assert!(loss == Some(0.0) && (throughput.unwrap().as_bps() - 1e6).abs() < 3e5);
    }

    let variables = [Variable::GroupOnus(0), Variable::GroupRate(0), Variable::GroupPeakRate(0), Variable::GroupBuffer(0)];
    for (variable, key) in variables.into_iter().zip(["onus", "rate_per_onu", "peak_rate", "buffer"]) {
        assert_eq!(format!("packets.groups[0].{key}").parse::<Variable>()?, variable);
    }
    let answer = Plan::new(&scenario, Variable::GroupOnus(0)).between(1.0, 20.0).target(Figure::Speed, 35e6).run()?;
    assert!((5.0..15.0).contains(&answer.feasible[0][1]) && answer.group_names[0] == "homes");
    let sweep = Sweep::new(&TEXT.parse()?).vary(Axis::new("packets.groups[0].onus", "1,2")?)?;
    let column = sweep.columns([Figure::Speed])?[0];
    assert_eq!((column.group, column.key(), sweep.group_names().len()), (Some(0), "refined.groups[0].speed".into(), 2));
    let _ = (strategy::group(), strategy::scenario_with_groups(), proptest::arbitrary::any::<Group>());
    Ok(())
}

#[test]
fn the_command_takes_groups() {
    let plan = "plan --vary packets.groups[0].onus=1:9 --min-speed homes=30M --min-full-speed 10% --max-loss 1=1% \
                --max-mean-delay homes=1s --max-p99-delay 1=1s --max-quantile-delay homes=99.9%=1s";
    for (words, paths) in [
        ("analyze", "/refined/limiting_group /refined/groups/0/name /refined/groups/0/onus /refined/groups/0/speed /refined/groups/0/full_speed \
                     /refined/groups/1/mean_delay /refined/groups/1/p99_delay /refined/groups/1/loss"),
        ("simulate --duration 1s", "/packets/groups/0/speed/ci95 /packets/groups/0/full_speed /packets/groups/1/name /packets/groups/1/mean_delay \
                                    /packets/groups/1/p99_delay /packets/groups/1/loss /packets/onu_loss/5 /packets/onu_throughput/5"),
        (plan, "/group_names/1 /feasible/0/1"),
    ] {
        let output = Command::new(env!("CARGO_BIN_EXE_dycappon")).args(words.split_whitespace()).args([FILE, "--json"]).output().unwrap();
        let printed: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
        paths.split_whitespace().for_each(|path| assert!(!printed.pointer(path).unwrap().is_null(), "{path}"));
    }
    let output = Command::new(env!("CARGO_BIN_EXE_dycappon")).args(["init", "homes"]).output().unwrap();
    assert!(!String::from_utf8(output.stdout).unwrap().parse::<Scenario>().unwrap().group_names().is_empty());
}
