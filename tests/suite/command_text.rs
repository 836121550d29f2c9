//! What the command's tables, files and plots make of awkward names and figures.

use std::fs;

use dycappon::scenario::Scenario;

use crate::command::{assert_bad_input, json, scratch, text};
use crate::support::*;

#[test]
fn two_outputs_cannot_be_one_file() {
    let (path, other_name) = (scratch("twice"), scratch("./twice"));
    for command in [
        "simulate - --duration 20ms --save A --timeline B",
        "sweep - --vary packets.load=0.1 --csv A --svg B",
        "plan - --vary packets.load --front --csv A --svg B",
    ] {
        for second in [&path, &other_name] {
            let arguments = command.replace(" B", &format!(" {second}")).replacen(
                " A ",
                &format!(" {path} "),
                1,
            );
            assert_bad_input(&arguments, "two outputs");
            assert!(!fs::exists(&path).unwrap());
        }
    }
}

#[test]
fn direction_marks_never_reach_the_terminal() {
    let name = "a\u{202e}b\u{2066}c\u{200f}\u{9b}\\\"";
    let set = format!("--set circuits.classes[0].name={name} --set circuits.classes[0].rate=5G");
    for command in [
        "analyze -",
        "show -",
        "simulate - --duration 20ms --warm-up 0 --replications 1",
        "sweep - --vary packets.load=0.1",
        "plan - --vary packets.load --steps 2 --max-blocking 1%",
    ] {
        for format in ["", "--json"] {
            let printed = text(&format!("{command} {set} {format}"));
            assert!(!printed.contains(['\u{202e}', '\u{2066}', '\u{200f}', '\u{9b}']), "{printed}");
        }
    }
    // Files and JSON still have the name itself.
    assert_eq!(json(&format!("analyze - {set}"))["circuits"]["names"][0], name);
    assert_eq!(q::<Scenario>(&text(&format!("show - {set}"))).class_names()[0], name);
}

#[test]
fn names_that_look_like_values_stay_text_in_a_spreadsheet() {
    let values =
        ["1/2", "007", "1e5", "50%", "12:30", "2024-01-05", "Mar-1", "TRUE", "#N/A", "(3)"];
    let words = ["gold", "52M", "tier-1", "may"];
    let names = [&values[..], &words].concat().join(",");
    let printed =
        text(&format!("sweep - --blocking-only --vary circuits.classes[0].name={names} --csv -"));
    let cells: Vec<&str> =
        printed.lines().skip(1).map(|line| line.split(',').next().unwrap()).collect();
    assert_eq!(cells[..values.len()], values.map(|value| format!("'{value}")));
    assert_eq!(cells[values.len()..], words);
}

#[test]
fn a_table_has_no_digits_that_the_model_does_not() {
    let light = "- --set packets.buffer=120kB --set packets.load=0.3 --set circuits.load=0.001";
    let analysis = json(&format!("analyze {light}"));
    let [loss, blocking] = ["/refined/loss", "/circuits/blocking/0"]
        .map(|key| analysis.pointer(key).unwrap().as_f64().unwrap());
    assert!(loss < 1e-15 && blocking < 1e-15 && loss * blocking > 0.0, "{loss} {blocking}");
    for command in ["analyze", "sweep --vary link.onus=32"] {
        let printed = text(&format!("{command} {light}"));
        assert!(
            printed.contains("< 1e-15") && !printed.contains(&format!("{loss:.3e}")),
            "{printed}"
        );
        assert!(printed.contains(&format!("{blocking:.3e}")), "{printed}");
    }
}

#[test]
fn a_plot_marks_its_unstable_points() {
    let svg = scratch("unstable.svg");
    let crosses = |loads: &str| {
        text(&format!("sweep - --vary packets.load={loads} --svg {svg}"));
        let drawn = fs::read_to_string(&svg).unwrap();
        let strokes =
            drawn.lines().filter(|line| line.starts_with("<line") && line.contains("#8C8C8C"));
        (strokes.count() / 2, drawn.contains("unstable"))
    };
    // The legend has one too.
    assert_eq!((crosses("0.1,0.5"), crosses("0.1,0.5,0.9,0.95")), ((0, false), (3, true)));
}

#[test]
fn a_saved_run_opens_with_a_byte_order_mark() {
    let (saved, path) = (include_str!("../frozen/run.json"), scratch("marked.json"));
    let marked = format!("\u{feff}{saved}");
    for bytes in
        [marked.clone().into_bytes(), marked.encode_utf16().flat_map(u16::to_le_bytes).collect()]
    {
        fs::write(&path, bytes).unwrap();
        assert_eq!(json(&format!("merge {path}")), json("merge tests/frozen/run.json"));
    }
}
