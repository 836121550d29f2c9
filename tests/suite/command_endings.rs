//! What the command leaves when it is interrupted, is killed, or runs out of memory.

use std::fs;
use std::io::Read;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, Output, Stdio};

use serde_json::Value;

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

/// Waits until it has worked for a fifth of a second, however busy the machine is.
fn let_it_work(child: &mut Child) {
    let ticks =
        |stat: String| q::<u64>(stat.rsplit(") ").next().unwrap().split(' ').nth(11).unwrap());
    while ticks(fs::read_to_string(format!("/proc/{}/stat", child.id())).unwrap()) < 20 {
        assert_eq!(child.try_wait().unwrap(), None);
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
}

fn stop(child: Child, signal: i32) -> Output {
    let kill = Command::new("sh").args(["-c", &format!("kill -{signal} {}", child.id())]).status();
    let output = child.wait_with_output().unwrap();
    assert_eq!((kill.unwrap().success(), output.status.signal()), (true, Some(signal)));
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
        let_it_work(&mut child);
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
        let_it_work(&mut child);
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
