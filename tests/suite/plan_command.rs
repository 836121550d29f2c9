//! `dycappon plan`, `sweep` and `init`, run as a user runs them.

use std::fs;
use std::io::Read;
use std::process::{Command, Stdio};

use dycappon::scenario::Scenario;
use serde_json::{Value, json as object};

use crate::command::{assert_bad_input, json, scratch, text};
use crate::support::*;
use crate::sweep::{paper_sweep, rows};

fn table(csv: &str) -> Vec<Vec<String>> {
    let mut reader = csv::ReaderBuilder::new().has_headers(false).from_reader(csv.as_bytes());
    reader.records().map(|record| record.unwrap().iter().map(str::to_owned).collect()).collect()
}

#[test]
fn init_prints_scenarios_that_work_as_they_are() {
    for name in ["paper", "1g-epon", "10G-EPON", "xgs-pon"] {
        let printed = text(&format!("init {name}"));
        let path = format!(
            "{}/examples/scenarios/{}.toml",
            env!("CARGO_MANIFEST_DIR"),
            name.to_lowercase()
        );
        assert_eq!(printed, fs::read_to_string(path).unwrap());
        let analysis = q::<Scenario>(&printed).analyze().unwrap();
        assert!(analysis.refined.mean_delay.is_some() && analysis.circuits.diagnostics.is_empty());
    }
    assert_bad_input("init bpon", "10g-epon");
}

#[test]
fn plan_gives_the_intervals_and_what_binds() {
    let answer = json(
        "plan - --vary circuits.limit --max-blocking 1% --max-blocking 624M=5% --max-mean-delay 6ms",
    );
    assert_eq!(answer["feasible"], object!([[2704e6, 3068e6 - 1.0]]));
    assert_eq!(answer["binding"], object!([["blocking[2]", "mean_delay"]]));
    assert_eq!(answer["targets"][1]["at_most"], 0.01);

    let all = "--max-mean-blocking 1% --max-p99-delay 50ms --max-quantile-delay 50%=9ms --max-loss 0 \
               --max-overload-probability 5% --max-circuit-delay 9ms --max-jitter 4ms";
    let answer = json(&format!("plan - --vary cycle.duration=1ms:8ms --steps 20 {all}"));
    assert_eq!(
        (answer["targets"].as_array().unwrap().len(), &answer["range"]),
        (7, &object!([1e-3, 8e-3]))
    );
    assert_eq!(answer["feasible"].as_array().unwrap().len(), 1);

    let printed = text("plan - --vary circuits.limit --max-blocking 1% --max-mean-delay 4ms");
    assert!(
        printed.contains("conflict: blocking of 624 Mb/s, and mean delay.\nThe nearest value is"),
        "{printed}"
    );
}

#[test]
fn plan_writes_the_front() {
    let [csv, svg] = ["front.csv", "front.svg"].map(scratch);
    let answer =
        json(&format!("plan - --vary circuits.limit=2G:4G --front --csv {csv} --svg {svg}"));
    let cells = table(&fs::read_to_string(csv).unwrap());
    assert_eq!(cells[0][..3], ["circuits.limit (bit/s)", "mean_blocking", "mean_delay (s)"]);
    assert_eq!(cells.len(), 1 + answer["front"].as_array().unwrap().len());
    assert_eq!(answer["front"][4]["figures"][1], q::<f64>(&cells[5][2]));
    assert!(fs::read_to_string(svg).unwrap().contains("mean blocking"));
}

#[test]
fn sweep_prints_the_librarys_rows_as_json_and_csv() {
    let axes = ["circuits.limit=2G,20G", "packets.load=0.5:0.9:0.4"];
    let (arguments, expected) =
        (format!("sweep - --vary {} --vary {}", axes[0], axes[1]), rows(&paper_sweep("", &axes)));
    assert_eq!(json(&arguments)["rows"], serde_json::to_value(&expected).unwrap());
    let cells = table(&text(&format!("{arguments} --csv -")));
    let column = |name: &str| {
        let at = cells[0].iter().position(|heading| heading == name).unwrap();
        cells[1..].iter().map(|row| row[at].clone()).collect::<Vec<_>>()
    };
    assert_eq!(column("status"), ["ok", "unstable", "invalid", "invalid"]);
    assert_eq!(q::<f64>(&column("circuits.blocking[2] 624 Mb/s")[1]), expected[1].blocking[2]);
    let delay = secs(expected[0].analysis.as_ref().unwrap().refined.mean_delay);
    assert_eq!(column("refined.mean_delay (s)"), [&delay.to_string(), "", "", ""]);
    assert!(column("error")[2].starts_with("circuits.limit: "));
    assert!(text(&arguments).contains("is more than the link's"));
}

#[test]
fn a_name_stays_text_in_csv_and_svg() {
    let svg = scratch("names.svg");
    let printed = text(&format!(
        "sweep - --set circuits.classes[1].name=<b>&é;=1+1 --vary circuits.classes[0].name==SUM(A1),@x \
         --vary circuits.load=0.1,0.2,0.3 --simulate --duration 40ms --replications 2 --csv - --svg {svg}"
    ));
    let cells = table(printed.strip_prefix('\u{feff}').unwrap());
    assert_eq!([&cells[1][0], &cells[4][0]], ["'=SUM(A1)", "'@x"]);
    for part in cells.iter().flatten().flat_map(|cell| cell.split(';')) {
        assert!(!part.starts_with(['=', '+', '-', '@']), "{part}");
    }
    let svg = fs::read_to_string(svg).unwrap();
    assert!(svg.contains("&lt;b&gt;&amp;é") && !svg.contains("<b>"));
    assert!(
        ["simulation, 95% interval", "paper&apos;s formula", " ms"]
            .iter()
            .all(|words| svg.contains(words))
    );
}

#[test]
fn rows_stream_and_a_closed_pipe_ends_the_sweep_but_not_its_files() {
    let csv = scratch("piped.csv");
    for (step, files) in [("1e-6", vec![]), ("1e-4", vec!["--csv", &csv])] {
        let arguments = format!(
            "sweep examples/scenarios/paper.toml --blocking-only --vary circuits.load=0:1:{step}"
        );
        let mut command = Command::new(env!("CARGO_BIN_EXE_dycappon"));
        command.args(arguments.split(' ')).args(files).current_dir(env!("CARGO_MANIFEST_DIR"));
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0; 100]).unwrap();
        let output = child.wait_with_output().unwrap();
        assert_eq!((output.status.code(), output.stderr), (Some(0), vec![]));
    }
    assert_eq!(fs::read_to_string(csv).unwrap().lines().count(), 10_002);
}

#[test]
fn a_plot_can_be_drawn_of_one_point_or_of_no_valid_one() {
    let svg = scratch("sparse.svg");
    for axis in [
        "packets.load=0",
        "packets.load=2,3",
        "circuits.load=1e-300:1e300:log9",
        "link.rate=1b/s,2b/s",
    ] {
        let printed: Value = json(&format!("sweep - --vary {axis} --svg {svg}"));
        assert!(
            printed["rows"].is_array()
                && fs::read_to_string(&svg).unwrap().trim_end().ends_with("</svg>")
        );
    }
}

#[test]
fn bad_plans_and_sweeps_are_refused_before_any_output() {
    for (arguments, phrase) in [
        ("plan - --vary circuits.limit", "--max-blocking 1%"),
        ("plan - --vary cycle.polling --max-loss 0", "cycle.polling"),
        ("plan - --vary circuits.limit=1G --max-loss 0", "LOW:HIGH"),
        ("plan - --vary circuits.limit --max-blocking gold=1%", "no class is named \"gold\""),
        ("plan - --vary circuits.limit --max-blocking 5", "500% is out of range"),
        ("plan - --vary circuits.limit --max-mean-delay 4", "unit"),
        ("sweep - --vary packets.load", "KEY=VALUES"),
        ("sweep - --vary packets.load=0.1 --seed 2", "without --simulate"),
        ("sweep - --vary packets.load=0.1 --simulate --duration -1s", "duration"),
        ("sweep - --vary packets.load=0.1 --threads 0", "threads"),
        ("sweep - --vary cycle.polling=single --svg x.svg", "takes numbers"),
        ("sweep - --vary packets.load=0:1:0.01 --vary link.onus=1:20:1 --svg x.svg", "20 curves"),
        ("sweep - --vary packets.load=0.1 --svg x --csv x", "two outputs"),
    ] {
        assert_bad_input(arguments, phrase);
    }
}

#[test]
fn an_output_is_neither_the_scenario_nor_a_dash() {
    let (path, paper) = (scratch("own.toml"), text("init paper"));
    fs::write(&path, &paper).unwrap();
    for call in [
        "sweep --vary packets.load=0.1 --csv",
        "plan --vary circuits.limit --front --svg",
        "simulate --save",
    ] {
        assert_bad_input(&format!("{call} {path} {path}"), "is the scenario");
    }
    assert_eq!(fs::read_to_string(&path).unwrap(), paper);
    assert_bad_input("plan - --vary circuits.limit --front --csv -", "name a file");
    assert_bad_input("simulate - --timeline -", "name a file");
}

#[test]
fn a_sweep_has_each_figure_that_a_plan_can_target() {
    let (cells, analysis) =
        (table(&text("sweep - --vary packets.load=0.7 --csv -")), json("analyze -"));
    for (heading, key) in [
        ("circuits.max_jitter[2] 624 Mb/s (s)", "/circuits/max_jitter/2"),
        ("circuits.delay[1] 156 Mb/s (s)", "/circuits/delay/1"),
        ("refined.overload_duration (s)", "/refined/overload_duration"),
    ] {
        let column = cells[0].iter().position(|cell| cell == heading).unwrap();
        assert_eq!(cells[1][column].parse().ok(), analysis.pointer(key).unwrap().as_f64());
    }
    assert!(text("sweep - --vary circuits.limit=2G,4G --show jitter").contains("max jitter"));
}
