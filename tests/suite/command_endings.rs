//! What the command leaves when it is interrupted, is killed, or runs out of memory.

use std::fs;
use std::io::Read;
use std::ops::ControlFlow;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, Output, Stdio};

use dycappon::DiagnosticKind;
use dycappon::plan::{Figure, Plan, Variable};
use dycappon::scenario::Scenario;
use serde_json::Value;

use crate::check_command::saved;
use crate::command::{json, scratch};
use crate::support::*;

const SCENARIO: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/frozen/stratified.toml");

/// Starts the command in an empty folder of its own, which is returned too.
fn start(name: &str, arguments: &str) -> (Child, String) {
    let folder = scratch(name);
    let _ = fs::remove_dir_all(&folder);
    fs::create_dir(&folder).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_dycappon"));
    command.args(arguments.split(' ')).arg(SCENARIO).current_dir(&folder);
    (command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap(), folder)
}

/// Waits until it has worked for so many hundredths of a second in all, however busy the machine is.
fn work_for(child: &mut Child, hundredths: u64) {
    let ticks =
        |stat: String| q::<u64>(stat.rsplit(") ").next().unwrap().split(' ').nth(11).unwrap());
    while ticks(fs::read_to_string(format!("/proc/{}/stat", child.id())).unwrap()) < hundredths {
        assert_eq!(child.try_wait().unwrap(), None);
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
}

fn send(child: &Child, signal: i32) {
    let kill = Command::new("sh").args(["-c", &format!("kill -{signal} {}", child.id())]).status();
    assert!(kill.unwrap().success());
}

fn stop(child: Child, signal: i32) -> Output {
    send(&child, signal);
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.signal(), Some(signal));
    output
}

fn files(folder: &str) -> Vec<String> {
    let names = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().file_name());
    let mut names: Vec<String> = names.map(|name| name.into_string().unwrap()).collect();
    names.sort();
    names
}

#[test]
fn an_interrupted_simulation_reports_and_saves_what_is_finished() {
    for signal in [2, 15] {
        let arguments =
            "simulate --duration 20s --replications 10000 --threads 2 --json --save run.json";
        let (mut child, folder) = start("interrupted-run", arguments);
        work_for(&mut child, 20);
        let printed: Value = serde_json::from_slice(&stop(child, signal).stdout).unwrap();
        assert!((1..10_000).contains(&printed["replications"].as_u64().unwrap()));
        assert!(printed["diagnostics"].to_string().contains("cut short"));
        assert_eq!(files(&folder), ["run.json"]);
        assert_eq!(json(&format!("merge {folder}/run.json")), printed);
    }
}

#[test]
fn work_that_is_stopped_with_no_result_leaves_no_file() {
    for (arguments, signal) in [
        ("simulate --duration 30d --save run.json", 2),
        ("simulate --duration 30d --save run.json", 9),
        ("simulate --duration 1s --warm-up 30d --timeline cycles.svg --save run.json", 2),
        (
            "sweep --vary packets.load=0.4 --simulate --duration 30d --csv rows.csv --svg rows.svg",
            2,
        ),
        (
            "plan --vary packets.load --steps 10000 --threads 1 --front --csv front.csv --svg front.svg",
            2,
        ),
    ] {
        let (mut child, folder) = start("stopped", arguments);
        work_for(&mut child, 20);
        assert_eq!((stop(child, signal).stdout, files(&folder)), (vec![], vec![]), "{arguments}");
    }
}

#[test]
fn an_interrupted_sweep_keeps_its_rows() {
    let arguments = "sweep --vary packets.load=0:0.9:1e-5 --json --csv rows.csv --svg rows.svg";
    let (mut child, folder) = start("interrupted-sweep", arguments);
    let mut opening = [0; 1];
    child.stdout.as_mut().unwrap().read_exact(&mut opening).unwrap();
    let printed: Value =
        serde_json::from_slice(&[&opening, &stop(child, 2).stdout[..]].concat()).unwrap();
    let rows = printed["rows"].as_array().unwrap().len();
    assert!(
        rows < 90_000
            && printed["diagnostics"][0]["message"].as_str().unwrap().contains("cut short")
    );
    assert_eq!(files(&folder), ["rows.csv", "rows.svg"]);
    assert_eq!(fs::read_to_string(format!("{folder}/rows.csv")).unwrap().lines().count(), 1 + rows);
}

fn cut_short(output: Output) -> Value {
    let printed: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(printed["diagnostics"][0]["kind"], "short_run");
    printed
}

#[test]
fn an_interrupted_check_keeps_its_rows() {
    let rows = (0..50_000).map(|row| format!("pon{row},{}\n", 0.1 + 1e-6 * f64::from(row)));
    let fleet = saved("long-fleet.csv", format!("name,packets.load\n{}", rows.collect::<String>()));
    let arguments = format!("check --max-p99-delay 1s --json --csv rows.csv --fleet {fleet}");
    let (mut child, folder) = start("interrupted-check", &arguments);
    work_for(&mut child, 100);
    let rows = cut_short(stop(child, 2))["rows"].as_array().unwrap().clone();
    assert!((1..50_000).contains(&rows.len()));
    assert_eq!(rows.last().unwrap()["name"], format!("pon{}", rows.len() - 1));
    let csv = fs::read_to_string(format!("{folder}/rows.csv")).unwrap();
    assert_eq!(csv.lines().count(), 1 + rows.len());
}

#[test]
fn a_plan_outlasts_its_interrupted_simulation() {
    let scenario: Scenario = q(&fs::read_to_string(SCENARIO).unwrap());
    let plan = Plan::new(&scenario, Variable::PacketLoad).target(Figure::Loss, 0.05).threads(1);
    let mut searching = 0;
    let count = |_| {
        searching += 1;
        ControlFlow::Continue(())
    };
    let whole = plan.run_with(count).unwrap();
    let mut calls = 0;
    let stop_after_search = |_| {
        calls += 1;
        if calls > searching { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let kept = plan.verify().run_with(stop_after_search).unwrap();
    assert_eq!((&kept.feasible, whole.feasible.len()), (&whole.feasible, 1));
    assert_eq!((kept.verified.len(), kept.diagnostics[0].kind()), (0, DiagnosticKind::ShortRun));
}

#[test]
fn an_interrupt_that_the_parent_ignores_is_ignored() {
    let script = "trap '' INT; exec \"$0\" simulate \"$1\" --duration 30d";
    let mut command = Command::new("sh");
    command.args(["-c", script, env!("CARGO_BIN_EXE_dycappon"), SCENARIO]);
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    work_for(&mut child, 20);
    send(&child, 2);
    work_for(&mut child, 60);
    stop(child, 15);
}

#[test]
fn a_lack_of_memory_is_status_1() {
    // The readers of TOML and JSON allocate as most code does, with no way to fail.
    let long = scratch("long-list.toml");
    fs::write(&long, format!("packets.onu_weights = [{}]", "1,".repeat(2_000_000))).unwrap();
    let fine = "--set circuits.classes[0].rate=52.001M";
    for arguments in [long, format!("examples/scenarios/paper.toml {fine}")] {
        let script = format!("set -f; ulimit -v 40000; exec \"$0\" analyze {arguments}");
        let mut command = Command::new("sh");
        command.args(["-c", &script, env!("CARGO_BIN_EXE_dycappon")]).env_remove("RUST_BACKTRACE");
        let output = command.current_dir(env!("CARGO_MANIFEST_DIR")).output().unwrap();
        let message = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.code() == Some(1) && message.contains("memory"), "{message}");
    }
}
