//! The command, run as a user runs it.

use std::io::Write;
use std::process::{Command, Output, Stdio};

use serde_json::Value;

use crate::scenario_file::PAPER;
use crate::support::*;

/// Runs with the paper's scenario on standard input.
pub fn run(arguments: &str) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_dycappon"));
    command.args(arguments.split_whitespace()).current_dir(env!("CARGO_MANIFEST_DIR"));
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    // A command that does not read its input may have closed it already.
    let _ = child.stdin.take().unwrap().write_all(PAPER.as_bytes());
    child.wait_with_output().unwrap()
}

pub fn text(arguments: &str) -> String {
    let output = run(arguments);
    assert_eq!((output.status.code(), &*String::from_utf8_lossy(&output.stderr)), (Some(0), ""));
    String::from_utf8(output.stdout).unwrap()
}

pub fn json(arguments: &str) -> Value {
    serde_json::from_str(&text(&format!("{arguments} --json"))).unwrap()
}

#[track_caller]
pub fn assert_bad_input(arguments: &str, phrase: &str) {
    let output = run(arguments);
    let message = String::from_utf8(output.stderr).unwrap();
    assert_eq!((output.status.code(), output.stdout.len()), (Some(2), 0), "{arguments}");
    assert!(message.contains(phrase), "{phrase:?} is not in: {message}");
}

#[test]
fn analyze_prints_the_librarys_figures() {
    let analysis = q::<dycappon::scenario::Scenario>(PAPER).analyze().unwrap();
    let printed = json("analyze examples/scenarios/paper.toml");
    assert_eq!(printed, serde_json::to_value(&analysis).unwrap());
    assert_eq!(printed, json("analyze -"));
    for key in [
        "/circuits/blocking/2",
        "/circuits/mean_blocking",
        "/circuits/rate",
        "/circuits/active_onus",
        "/circuits/delay/2",
        "/circuits/max_jitter/2",
        "/published/packet_window",
        "/published/max_load",
        "/published/mean_delay",
        "/refined/max_load",
        "/refined/guaranteed_load",
        "/refined/mean_delay",
        "/refined/std_delay",
        "/refined/p99_delay",
        "/refined/overload_probability",
        "/refined/delay_outside_overload",
        "/refined/loss",
    ] {
        assert!(printed.pointer(key).unwrap().is_f64(), "{key}");
    }
    assert!(printed["circuits"]["method"].is_string() && printed["diagnostics"].is_array());
}

#[test]
fn the_readme_shows_what_analyze_prints() {
    assert!(
        include_str!("../../README.md")
            .contains(text("analyze -").split("\nFor comparison").next().unwrap())
    );
}

#[test]
fn analyze_gives_any_quantile_and_tail() {
    let printed = json("analyze - --quantile 99% --tail 0s");
    assert_eq!(printed["quantiles"][0]["delay"], printed["refined"]["p99_delay"]);
    assert_eq!(printed["tails"][0]["share"], 1.0);
    assert_bad_input("analyze - --tail -1s", "delay: -1 s is out of range");
    let leads = |holding_time: &str| {
        let table = text(&format!("analyze - --set circuits.holding_time={holding_time}"));
        table.find("load that always fits") < table.find("mean delay")
    };
    assert!(leads("1h") && !leads("20ms"));
}

#[test]
fn an_unstable_queue_is_an_answer() {
    let printed = json("analyze - --set circuits.limit=2G --set circuits.load=60%");
    assert!(printed["published"]["mean_delay"].is_null());
    assert_close(printed["published"]["max_load"].as_f64().unwrap(), 0.699175382405072, 1e-9);
    assert!(
        text("analyze - --set packets.load=0.99 --unset circuits")
            .contains("caution: the packet load of 0.99")
    );
}

#[test]
fn blocking_prints_probabilities_and_logarithms() {
    let printed = json(
        "blocking --capacity 2e3 --class size=1000,erlangs=1 --class erlangs=0,size=1 --class size=2001,erlangs=1",
    );
    assert_eq!(numbers(&printed["blocking"]), [0.2, 0.2, 1.0]);
    assert_eq!(printed["time_blocking"], printed["blocking"]);
    assert_all_close(&numbers(&printed["ln_blocking"]), &[0.2_f64.ln(), 0.2_f64.ln(), 0.0], 1e-15);
    assert_eq!(
        (&printed["method"], printed["diagnostics"].as_array().unwrap().len()),
        (&"exact".into(), 1)
    );
    assert!(json("blocking --capacity 5 --class size=1,erlangs=0")["ln_blocking"][0].is_null());
    assert!(text("blocking --capacity 2 --class size=1,erlangs=1").contains("20%"));
}

#[test]
fn bad_input_has_status_two_and_a_cause() {
    for (arguments, phrase) in [
        ("analyze missing.toml", "cannot read missing.toml"),
        (
            "analyze - --set link.onus=0",
            "link.onus: 0 is out of range; it must be a whole number from 1",
        ),
        ("analyze - --set packets.load=-1", "packets.load: -1 is out of range"),
        ("analyze - --set packets.load=nan", "packets.load: \"nan\""),
        (
            "analyze - --set circuits.limit=12G",
            "circuits.limit: 12 Gb/s is more than the link's 10 Gb/s",
        ),
        ("analyze - --set circuits.limit=3", "circuits.limit: \"3\" has no unit"),
        ("analyze - --set circuits.limt=3G", "did you mean circuits.limit?"),
        ("analyze - --set circuits.classes=[]", "circuits.classes: the list is empty"),
        ("analyze - --set circuits.classes[0].rate=52000001b/s", "circuits.resolution"),
        ("analyze - --set packets.load", "KEY=VALUE"),
        ("blocking --capacity 5", "--class"),
        ("blocking --capacity -5 --class size=1,erlangs=1", "from 0 to 100000000"),
        ("blocking --capacity 1e9 --class size=1,erlangs=1", "capacity: 1000000000"),
        ("blocking --capacity 5 --class size=0,erlangs=1", "classes[0].size: 0"),
        ("blocking --capacity 5 --class size=1.5,erlangs=1", "classes[0].size: \"1.5\""),
        ("blocking --capacity 5 --class size=1,erlangs=inf", "classes[0].erlangs: inf"),
        ("blocking --capacity 5 --class size=1,erlangs=1,5", "decimal point"),
        ("blocking --capacity 5 --class size=1,erlang=1", "did you mean erlangs?"),
        ("blocking --capacity 5 --class size=1,size=2", "twice"),
        ("blocking --capacity 5 --class size=1", "classes[0].erlangs: it is missing"),
    ] {
        assert_bad_input(arguments, phrase);
    }
}

#[test]
fn a_name_cannot_break_the_table() {
    let printed = text(
        r#"analyze - --set circuits.classes[0]={"name":"a\n\u001b[2J","rate":"52M","weight":1}"#,
    );
    assert!(printed.contains(r"a\n\u{1b}[2J"));
}

#[test]
fn blocking_takes_reserves_and_sources() {
    let priority =
        "blocking --capacity 20 --class size=1,erlangs=10,reserve=3 --class size=1,erlangs=8";
    for method in ["exact", "roberts"] {
        let answer = json(&format!("{priority} --method {method}"));
        assert_all_close(
            &numbers(&answer["blocking"]),
            &[0.29866701474465035, 0.013101226143699535],
            1e-12,
        );
        assert_eq!(answer["method"], method);
        assert_eq!(
            answer["diagnostics"].to_string().contains("approximation"),
            method == "roberts"
        );
    }
    for population in ["sources=10", "peakedness=0.8"] {
        let answer = json(&format!("blocking --capacity 5 --class size=1,erlangs=2,{population}"));
        assert_close(numbers(&answer["blocking"])[0], 0.016565869050749416, 1e-12);
        assert_close(numbers(&answer["time_blocking"])[0], 0.02659349936682145, 1e-12);
    }
    let equal =
        json("blocking --capacity 9 --class size=1,erlangs=2 --class size=4,erlangs=1 --equalize");
    assert_eq!(numbers(&equal["reserves"]), [3.0, 0.0]);
    assert_eq!(equal["blocking"][0], equal["blocking"][1]);

    let one = "blocking --capacity 5 --class size=1,erlangs=2";
    assert_bad_input(&format!("{one},sources=2"), "2 sources");
    assert_bad_input(&format!("{one},sources=3,peakedness=2"), "keep one");
    assert_bad_input(&format!("{one},reserve=-1"), "classes[0].reserve");
    assert_bad_input(&format!("{one} --method fast"), "exact, roberts");
}

#[test]
fn blocking_finds_a_capacity_a_load_and_derivatives() {
    let found = json("blocking --find capacity --max-blocking 1% --class size=1,erlangs=8.1");
    assert_eq!(found["capacity"], 15);
    let found =
        json("blocking --find load --capacity 15 --class size=1,erlangs=1,max_blocking=0.01");
    assert_close(numbers(&found["erlangs"])[0], 8.108, 1e-4);
    assert_close(numbers(&found["blocking"])[0], 0.01, 1e-10);
    let never = "blocking --find load --capacity 1 --max-blocking 1% --class size=2,erlangs=1";
    assert!(json(never)["erlangs"].is_null() && text(never).starts_with("No load"));
    let slopes = "blocking --capacity 1 --class size=1,erlangs=3 --derivatives";
    assert!(json(slopes)["derivatives"][0][0] == 0.0625 && text(slopes).contains("0.0625"));

    assert_bad_input("blocking --find capacity --class size=1,erlangs=1", "--max-blocking");
    assert_bad_input("blocking --class size=1,erlangs=1", "--capacity");
    assert_bad_input("blocking --capacity 1 --class size=1,erlangs=1,max_blocking=1%", "--find");
}

#[test]
fn analyze_takes_reserves_and_sources() {
    let reserves = "--set circuits.classes[0].reserve=572M --set circuits.classes[1].reserve=468M";
    let circuits =
        &json(&format!("analyze - {reserves} --set circuits.classes[0].sources=8"))["circuits"];
    let (of_requests, of_time) =
        (numbers(&circuits["blocking"]), numbers(&circuits["time_blocking"]));
    assert_all_close(&of_time, &[of_requests[2]; 3], 1e-12);
    assert!(of_requests[0] != of_time[0] && circuits["method"] == "exact");
    assert_eq!(
        json(&format!("analyze - {reserves} --set circuits.method=Roberts"))["circuits"]["method"],
        "roberts"
    );
    assert_bad_input("analyze - --set circuits.method=fast", "circuits.method");
}

/// A path for this test's output, with nothing there yet.
pub fn scratch(name: &str) -> String {
    let path = format!("{}/{name}", env!("CARGO_TARGET_TMPDIR"));
    let _ = std::fs::remove_file(&path);
    path
}

#[test]
fn simulate_prints_saves_merges_and_draws() {
    let simulate = "simulate - --duration 0.1s --seed 3 --set circuits.holding_time=5ms";
    let whole = json(&format!("{simulate} --replications 4 --quantile 99%"));
    for key in ["mean_delay", "std_delay", "p99_delay", "loss", "packet_loss", "carried_load"] {
        assert!(
            whole["packets"][key]["value"].is_number() && whole["packets"][key]["ci95"].is_number()
        );
    }
    assert_eq!(whole["quantiles"][0]["delay"], whole["packets"]["p99_delay"]);

    let [first, second, picture] = ["first.json", "second.json", "timeline.svg"].map(scratch);
    let table = text(&format!("{simulate} --replications 1 --save {first} --timeline {picture}"));
    assert!(table.contains("mean delay") && table.contains("guard times"));
    assert!(std::fs::read_to_string(picture).unwrap().matches("<rect").count() > 6 * 64);
    text(&format!("{simulate} --replications 3 --first-replication 1 --threads 1 --save {second}"));
    assert_eq!(json(&format!("merge {second} {first} --quantile 0.99")), whole);

    assert!(
        json(&format!("{simulate} --set packets.load=0.95"))["packets"]["mean_delay"].is_null()
    );
    assert_bad_input(&format!("merge {first} {first}"), "both runs have replication 0");
    assert_bad_input("merge Cargo.toml", "is not a run");
    assert_bad_input("simulate - --duration 10", "unit");
    assert_bad_input("simulate - --duration -1s", "duration");
    assert_eq!(run(&format!("{simulate} --save no/such/folder.json")).status.code(), Some(1));
}

#[test]
fn show_prints_a_file_that_gives_the_same_scenario() {
    use dycappon::scenario::Scenario;

    let changed = crate::scenario_file::paper_with("-packets; link.distance=3km");
    for json in ["", "--json"] {
        let shown = text(&format!("show - --unset packets --set link.distance=3km {json}"));
        assert_eq!(
            (q::<Scenario>(&shown), shown.starts_with('{')),
            (changed.clone(), !json.is_empty())
        );
        for name in ["every-key.json", "other-keys.toml", "loads.toml"] {
            let path = format!("tests/frozen/{name}");
            let file = std::fs::read_to_string(format!("{}/{path}", env!("CARGO_MANIFEST_DIR")));
            assert_eq!(q::<Scenario>(&text(&format!("show {path} {json}"))), q(&file.unwrap()));
        }
    }
    assert_bad_input("show - --set circuits.limit=11G", "circuits.limit: 11 Gb/s is more");
}

#[test]
fn cautions_come_before_notes_and_those_on_the_paper_come_after_it() {
    let printed = text("analyze - --set circuits.resolution=10M --set circuits.holding_time=1h");
    let order =
        ["Packets (", "caution: ", "note: circuits.res", "For comparison", "note: circuits at"];
    assert!(order.map(|phrase| printed.find(phrase).unwrap()).is_sorted(), "{printed}");
    let notes = |show| {
        text(&format!("sweep - --vary packets.load=0.1:0.4:0.01 --show {show}"))
            .matches("note: ")
            .count()
    };
    assert_eq!((notes("mean_delay"), notes("p99_delay")), (1, 0));
}

#[test]
fn wide_letters_keep_a_tables_columns_in_line() {
    let printed = text("analyze - --set circuits.classes[0].name=専用線路専用線路");
    let line = |start: &str| printed.lines().find(|line| line.starts_with(start)).unwrap();
    assert_eq!(line("  専").chars().count() + 8, line("  156").chars().count());
}
