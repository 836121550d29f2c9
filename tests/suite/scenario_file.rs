//! Scenario text, and changes by key.

use dycappon::scenario::{Draft, MAX_TEXT_BYTES, Scenario};

use crate::support::*;

pub const PAPER: &str = include_str!("../../examples/scenarios/paper.toml");

/// The paper's scenario with changes, as `key=value` or `-key`, between semicolons.
#[track_caller]
pub fn paper_draft(changes: &str) -> Draft {
    let mut draft: Draft = q(PAPER);
    for change in changes.split(';').map(str::trim).filter(|change| !change.is_empty()) {
        match change.split_once('=') {
            Some((key, value)) => draft.set(key, value).unwrap(),
            None => draft.remove(&change[1..]).unwrap(),
        }
    }
    draft
}

#[track_caller]
pub fn paper_with(changes: &str) -> Scenario {
    paper_draft(changes).to_scenario().unwrap()
}

fn paper() -> Scenario {
    Scenario::new(paper_cycle(), Some(paper_circuits("4G")), Some(paper_packets())).unwrap()
}

fn edited(from: &str, to: &str) -> dycappon::Result<Scenario> {
    assert!(PAPER.contains(from), "{from}");
    PAPER.replacen(from, to, 1).parse()
}

#[test]
fn toml_json_and_typed_parts_agree() {
    let json = r#"{
        "link": {"rate": "10G", "onus": 32.0, "distance": "19.2 km"},
        "cycle": {"duration": "2ms", "guard_time": "5 µs", "report_size": "64 bytes", "polling": "Single"},
        "circuits": {"limit": "4 Gbps", "load": "10%", "holding_time": "0.5 s", "onus": null, "classes": [
            {"rate": "52M", "weight": 53.56}, {"rate": "156M", "weight": 28.88}, {"rate": "624M", "weight": 15.56}]},
        "packets": {"load": 0.7, "sizes": [{"size": "64 B", "weight": 60}, {"size": "300 B", "weight": 4},
            {"size": "580 B", "weight": 11}, {"size": "1518 B", "weight": 25}]}
    }"#;
    assert_eq!(q::<Scenario>(PAPER), paper());
    assert_eq!(q::<Scenario>(json), paper());
    assert_eq!(serde_json::from_str::<Vec<Scenario>>(&format!("[{json}]")).unwrap(), [paper()]);
}

#[test]
fn reads_files_as_they_get_saved() {
    let marked = format!("\u{feff}{}", PAPER.replace('\n', "\r\n"));
    let files = [
        marked.clone().into_bytes(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        PAPER.replace(' ', "\u{a0}").into_bytes(),
        PAPER.replace('\n', "\r").into_bytes(),
    ];
    for file in files {
        assert_eq!(Draft::from_bytes(&file).unwrap().to_scenario().unwrap(), paper());
    }
    assert_refused(Draft::from_bytes(b"[link]\n# 96 \xb5s"), "scenario", &["line 2", "UTF-8"]);
}

#[test]
fn either_traffic_may_be_left_out() {
    let without = |table| {
        let mut draft = q::<Draft>(PAPER);
        draft.remove(table).unwrap();
        draft.to_scenario().unwrap().analyze().unwrap()
    };
    let whole = paper().analyze().unwrap();
    assert_eq!(without("packets").circuits, whole.circuits);
    assert_eq!(without("packets").published.packet_window, whole.published.packet_window);
    assert_eq!(without("packets").published.max_load, None);
    assert_close(without("circuits").published.packet_window.as_secs(), 1646.3616e-6, 1e-14);
}

#[test]
fn errors_name_the_key_and_the_cause() {
    for (from, to, field, phrases) in [
        ("guard_time", "gaurd_time", "cycle.gaurd_time", &["did you mean cycle.guard_time?"][..]),
        ("guard_time", "guard", "cycle.guard", &["did you mean cycle.guard_time?"]),
        ("[packets]", "[Packet]", "Packet", &["did you mean packets?"]),
        (
            "weight = 28",
            "wieght = 28",
            "circuits.classes[1].wieght",
            &["circuits.classes[1].weight?"],
        ),
        (
            "onus = 32",
            "onus = 32\npolling = \"single\"",
            "link.polling",
            &["did you mean cycle.polling?"],
        ),
        ("\"2 ms\"", "2", "cycle.duration", &["2 has no unit", "\"2 ms\""]),
        ("\"2 ms\"", "\"2\"", "cycle.duration", &["has no unit"]),
        ("\"2 ms\"", "2 ms", "scenario", &["line 9", "needs quotes"]),
        ("\"2 ms\"", "“2 ms”", "scenario", &["line 9", "straight quotes"]),
        ("\"4 Gb/s\"", "\"1,500 Mb/s\"", "circuits.limit", &["1,500 Mb/s", "comma"]),
        ("\"4 Gb/s\"", "\"12 Gb/s\"", "circuits.limit", &["12 Gb/s", "10 Gb/s"]),
        ("onus = 32", "onus = 0", "link.onus", &["0", "from 1 to 65536"]),
        ("onus = 32", "onus = -3", "link.onus", &["-3", "from 1 to 65536"]),
        ("onus = 32", "onus = 2.5", "link.onus", &["2.5", "whole"]),
        ("onus = 32", "onus = true", "link.onus", &["true", "wrong kind"]),
        ("onus = 32", "", "link.onus", &["missing"]),
        (
            "onus = 32",
            "onus = 32\ndistance = \"1 km\"",
            "link.propagation_delay",
            &["link.distance"],
        ),
        ("load = 0.7", "load = nan", "packets.load", &["NaN", "at least 0"]),
        ("load = 0.1", "load = inf", "circuits.load", &["inf", "finite"]),
        (", weight = 4 ", "", "packets.sizes[1].weight", &["missing"]),
    ] {
        assert_refused(edited(from, to), field, phrases);
    }
    assert_refused("".parse::<Scenario>(), "link", &["missing"]);
    assert_refused(r#"{"link": {"onus": 1, "onus": 2}}"#.parse::<Draft>(), "link.onus", &["twice"]);
    assert_refused("{\n\"link\": }".parse::<Draft>(), "scenario", &["line 2", "JSON"]);
}

#[test]
fn limits_size_and_depth() {
    let padded =
        |len: usize| format!("{PAPER}#{}", "x".repeat(len - PAPER.len() - 1)).parse::<Scenario>();
    assert!(padded(MAX_TEXT_BYTES).is_ok());
    assert_refused(padded(MAX_TEXT_BYTES + 1), "scenario", &["longer"]);
    for text in [
        format!("a = {}", "[".repeat(100_000)),
        "{\"a\":".repeat(100_000),
        format!("{}b = 1", "a.".repeat(100_000)),
    ] {
        assert!(text.parse::<Draft>().is_err());
    }
}

#[test]
fn keys_change_a_draft() {
    let mut draft = q::<Draft>(PAPER);
    draft.set("link.distance", "\"20 km\"").unwrap();
    draft.set("circuits.classes", r#"[{ rate = "1G", weight = 1 }]"#).unwrap();
    draft.set("circuits.classes.0.erlangs", "2").unwrap();
    draft.set("circuits.classes[1]", r#"{"rate": "2G", "erlangs": 0, "name": "trunk"}"#).unwrap();
    draft.set_number("circuits.permanent[0].rate", 3e9).unwrap();
    draft.remove("circuits.load").unwrap();
    draft.set("packets.rate_per_onu", "100M").unwrap();

    let scenario = draft.to_scenario().unwrap();
    let analysis = scenario.analyze().unwrap();
    assert_eq!(scenario.cycle().link().propagation_delay(), q("100 us"));
    assert_eq!(analysis.circuits.names, ["1 Gb/s", "trunk"]);
    assert_all_close(&analysis.circuits.blocking, &[2.0 / 3.0, 1.0], 1e-15);
    assert_eq!(analysis.published.load, Some(0.32));
}

#[test]
fn a_failed_change_loses_nothing() {
    let mut draft = q::<Draft>(PAPER);
    assert_refused(draft.set("link.distance", "20"), "link.distance", &["no unit"]);
    assert_refused(draft.set("circuits.limt", "1G"), "circuits.limt", &["circuits.limit?"]);
    assert_refused(
        draft.set("circuits.permanent[1].rate", "1G"),
        "circuits.permanent[1].rate",
        &["index 1"],
    );
    assert_refused(
        draft.set("circuits.classes.rate", "1G"),
        "circuits.classes.rate",
        &["is a list"],
    );
    assert_refused(draft.set("link.rate.peak", "1G"), "link.rate.peak", &["no keys"]);
    assert_refused(draft.set("packets.sizes", "[{"), "packets.sizes", &["TOML"]);
    assert_refused(draft.set_number("link", 1.0), "link", &["table"]);
    assert_eq!(draft, q(PAPER));
}

#[test]
fn pasted_text_is_refused_with_its_cure_and_a_blank_name_is_none() {
    for (text, cure) in [("```toml\n[link]", "code fence"), ("// saved\n{}", "no comments")] {
        assert_refused(text.parse::<Scenario>(), "scenario", &[cure]);
    }
    assert_eq!(paper_with("circuits.classes[0].name=' '").class_names()[0], "52 Mb/s");
}

#[test]
fn the_shortest_cycle_that_is_named_holds_the_circuits_too() {
    let lines = "-packets; circuits.permanent=[{rate='100M', count=8}]";
    let reason = |changes: &str| {
        paper_draft(&format!("{lines}; {changes}")).to_scenario().unwrap_err().reason().to_owned()
    };
    // 64 guard times and 32 reports in 60% of the cycle; or 40 and 32, and the round trip.
    let advice = reason("cycle.duration=100us");
    assert!(
        advice.ends_with("fits is 536.064 us, or 393.639 us with the least circuits.limit"),
        "{advice}"
    );
    paper_with(&format!("{lines}; cycle.duration=536.064us"));
    paper_with(&format!("{lines}; cycle.duration=393.639us; circuits.limit=800M"));
    assert!(reason("cycle.duration=536.063us").contains("largest limit"));
    assert!(
        reason("cycle.duration=100us; circuits.limit=10G")
            .ends_with("fits is 393.639 us, with the least circuits.limit")
    );
}

#[test]
fn a_holding_time_that_no_class_takes_draws_a_warning() {
    let scenario = paper_with("-packets; circuits.classes=[{rate='1G', holding_time='1 h'}]");
    assert_warns(&scenario.analyze().unwrap().diagnostics, "circuits.holding_time has no effect");
}

#[test]
fn a_hint_fits_the_mistake() {
    let onus = |value: &str| edited("onus = 32", &format!("onus = {value}"));
    let count = "a whole number from 1 to 65536";
    assert_refused(onus("\"n/a\""), "link.onus", &["\"n/a\" is not a plain number", count]);
    assert_refused(onus("2024-01-05"), "link.onus", &["2024-01-05 is a date", count]);
    assert_refused(onus("99999999999999999999999"), "link.onus", &["out of range", count]);
    assert_refused(onus("0xFFFFFFFFFFFFFFFFFF"), "link.onus", &["out of range", count]);
    for huge in ["9".repeat(50), "1e999".into(), format!("0x{}", "F".repeat(40))] {
        assert_refused(onus(&huge), "scenario", &["line 5", "the number is too large"]);
    }
    for bare in ["n/a", "2024-13-45T10:00:00Z"] {
        assert_refused(onus(bare), "scenario", &["text needs quotes"]);
    }
    let json = "{\"link\":\n{\"onus\": 1e999}}".parse::<Scenario>();
    assert_refused(json, "scenario", &["line 2", "the number is too large"]);
    let named = edited("weight = 53.56", "weight = 53.56, name = 2024-01-05");
    assert_refused(named, "circuits.classes[0].name", &["put it in quotes"]);
}
