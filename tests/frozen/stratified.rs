//! Stratified runs, and runs that are cut short. Never edit this file.

use std::ops::ControlFlow;
use std::process::Command;

use dycappon::Result;
use dycappon::scenario::Scenario;
use dycappon::sim::{Run, Simulation};

const FILE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/frozen/stratified.toml");

#[test]
fn a_stratified_run_is_made_opened_and_cut_short() -> Result<()> {
    let scenario: Scenario = include_str!("stratified.toml").parse()?;
    let simulation = Simulation::new(&scenario).stratify().duration("1 s".parse()?).threads(1);
    let saved = Run::from_bytes(include_bytes!("stratified-run.json"))?;
    let cut = simulation.run_until(|done| if done < 0.5 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })?;
    assert!(cut.summary().replications < 10);
    for summary in [simulation.run()?, saved, cut].map(|run| run.summary()) {
        let states: Option<u32> = summary.held_states;
        assert!(states >= Some(2) && (0.08..0.14).contains(&summary.packets.loss.unwrap().value));
    }
    Ok(())
}

#[test]
fn the_command_stratifies() {
    for (subcommand, path) in [("simulate", "/held_states"), ("sweep --simulate --vary packets.load=0.4", "/rows/0/simulated/held_states")] {
        let mut command = Command::new(env!("CARGO_BIN_EXE_dycappon"));
        let output = command.args(subcommand.split(' ')).args([FILE, "--stratify", "--duration", "1s", "--json"]).output().unwrap();
        let printed: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
        assert!(printed.pointer(path).unwrap().is_u64());
    }
}
