//! `dycappon check`, on fleet files as spreadsheets save them.

use serde_json::{Value, json};

use crate::command::{assert_bad_input, run};

const CHECK: &str = "check - --unset packets --max-blocking 1%";
const CLEAN: &str = "name,address,circuits.limit,circuits.load\n\
                     north,\"1, Rue Haute\",4 Gb/s,0.05\nsüd,,2.5 Gb/s,\n007,-2 Quay,,0.25\n";

pub fn saved(name: &str, bytes: impl AsRef<[u8]>) -> String {
    let path = format!("{}/{name}", env!("CARGO_TARGET_TMPDIR"));
    std::fs::write(&path, bytes).unwrap();
    path
}

/// The exit status, and what is printed.
fn outcome(arguments: &str) -> (i32, String) {
    let output = run(arguments);
    (output.status.code().unwrap(), String::from_utf8(output.stdout).unwrap())
}

fn rows(name: &str, fleet: impl AsRef<[u8]>) -> (i32, Vec<Value>) {
    let (status, printed) = outcome(&format!("{CHECK} --json --fleet {}", saved(name, fleet)));
    let all: Value = serde_json::from_str(&printed).unwrap_or_else(|_| panic!("status {status}"));
    (status, all["rows"].as_array().unwrap().clone())
}

#[test]
fn a_file_as_it_is_saved_gives_the_rows_of_a_clean_one() {
    let without_lines = |(status, mut rows): (i32, Vec<Value>)| {
        rows.iter_mut().for_each(|row| row["line"] = Value::Null);
        (status, rows)
    };
    let clean = without_lines(rows("saved.csv", CLEAN));
    assert_eq!((clean.0, &clean.1[0]["columns"]), (3, &json!({"address": "1, Rue Haute"})));
    let semicolons = "name;address;circuits.limit;circuits.load\n\
                      north;1, Rue Haute;4 Gb/s;0,05\nsüd;;2,500 Gb/s;\n007;-2 Quay;;25 %\n";
    let units_above = "address\tCircuits.Load (%)\t NAME \tcircuits.limit (Gb/s)\t\t\n\
                       1, Rue Haute\t5\tnorth\t4\t\t\n\t\t süd\t2.5\n-2 Quay\t25\t007\n";
    let wide = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>();
    for variant in [
        format!("\u{feff}{}", CLEAN.replace('\n', "\r\n")).into_bytes(),
        CLEAN.replace('\n', "\r").trim_end().into(),
        format!("PONs, by name; 2026\n,,,\n\n{}", CLEAN.replace('\n', "\n,,,\n\n")).into(),
        format!("Name,Q3 review\n{CLEAN}").into(),
        CLEAN.replace("süd", "name,address,circuits.limit,circuits.load\nsüd").into(),
        format!("sep=;\n{semicolons}").into(),
        units_above.into(),
        wide(&format!("\u{feff}{units_above}")),
    ] {
        assert_eq!(
            without_lines(rows("saved.csv", &variant)),
            clean,
            "{}",
            String::from_utf8_lossy(&variant)
        );
    }
}

#[test]
fn a_bad_row_has_its_line_and_column_and_the_others_are_answered() {
    let fleet = "Title\n\nname,note,circuits.limit\na,\"two\nlines\",4G\n\nb,,4\nc,,\"1,500 Mb/s\"\n\
                 ,x,4G\ne,,2,5G\nf,,20G\ng,,4G\nTotal,,9G\n```\n";
    for line_end in ["\n", "\r\n", "\r"] {
        let (status, rows) = rows("bad-rows.csv", fleet.replace('\n', line_end));
        let expected = [
            "",
            "line 7, column 3 (circuits.limit): \"4\" has no unit",
            "line 8, column 3 (circuits.limit): \"1,500 Mb/s\" has a comma",
            "line 9, column 1 (name): the row has no name",
            "line 10, column 4: the row has 4 cells",
            "line 11, column 3 (circuits.limit): ",
            "",
        ];
        assert_eq!((status, rows.len(), &rows[0]["line"]), (2, expected.len(), &json!(4)));
        for (row, start) in rows.iter().zip(expected) {
            assert!(row["error"].as_str().unwrap_or("").starts_with(start), "{row}");
            assert_eq!(
                (row["pass"] == true, row["headroom"].is_f64()),
                (start.is_empty(), start.is_empty())
            );
        }
    }
    for (fleet, phrase) in [
        (&b"name;circuits.load;link.distance\na;0,1;1.500 m\nb;0,1\n"[..], "could mark thousands"),
        (b"name;link.distance (m)\na;9.000\nb;9\n", "could mark thousands"),
        (b"name,link.onus\n\"a,4\n\"c,4\nb,32\n", "a quote may not be closed"),
    ] {
        let (_, rows) = rows("bad-rows.csv", fleet);
        assert!(
            rows[0]["error"].as_str().unwrap().contains(phrase) && rows[1]["pass"] == true,
            "{phrase}"
        );
    }
    let address = "name,link.onus,address\na,32,\"Mill House\nFlat 2, 12 Mill Lane, Leeds\"\n";
    assert_eq!(rows("bad-rows.csv", address).0, 0);
}

#[test]
fn totals_and_footers_are_skipped_and_a_stray_letter_spoils_no_verdict() {
    let fleet = b"name,stra\xdfe,link.onus\na,M\xfcnchen,32\nSubtotal olt1,,900\nsummit,,16\nolt2 Total:,,900\n\
                  a,,16\nExported 2026-01-01\n,by the monitor\n```\n";
    let answer = crate::command::json(&format!(
        "check - --max-blocking 1% --fleet {}",
        saved("totals.csv", fleet)
    ));
    let of = |list: &str, key: &str| -> Vec<_> {
        answer[list].as_array().unwrap().iter().map(|one| one[key].clone()).collect()
    };
    assert_eq!(
        (of("rows", "line"), of("rows", "pass")),
        (vec![json!(2), json!(4), json!(6)], vec![json!(true); 3])
    );
    assert_eq!(of("diagnostics", "kind")[..2], ["repeated_name", "skipped_lines"]);
    let skipped = of("diagnostics", "message")[1].to_string();
    assert!(
        ["3 (", "5 (", "7 (", "8 (", "9 ("].iter().all(|line| skipped.contains(line)),
        "{skipped}"
    );
}

#[test]
fn a_file_that_cannot_be_read_says_why() {
    for (fleet, phrase) in [
        (&b""[..], "it is empty"),
        (b"name,link.onus\n,\n", "no rows"),
        (b"pon,link.onus\na,4\n", "no row has the heading name"),
        (b"name,link.onu\na,4\n", "column 2 (\"link.onu\"): it is no key; did you mean link.onus?"),
        (b"name,link.onus\nTotal,4\nb\n", "every row is a total"),
        (b"PK\x03\x04\0\0", "not plain text"),
        (b"name,link.onus\na,4\n\"b,4\nc,4\n", "line 3: a quote is not closed"),
        (b"name,x,y\n\"a,,\nb,,\n\"c\",,\n", "line 2: a quote is not closed"),
    ] {
        assert_bad_input(&format!("{CHECK} --fleet {}", saved("unread.csv", fleet)), phrase);
    }
    let fleet = saved("own.csv", CLEAN);
    assert_bad_input(&format!("{CHECK} --fleet {fleet} --csv {fleet}"), "is the fleet");
    assert_bad_input(&format!("check - --fleet {fleet}"), "targets: there are none");
}

#[test]
fn the_table_is_by_headroom_and_the_csv_keeps_order_and_text() {
    let fleet = saved("ranked.csv", CLEAN);
    let (_, table) = outcome(&format!("{CHECK} --fleet {fleet}"));
    let names: Vec<&str> =
        table.lines().skip(2).take(3).flat_map(|line| line.split_whitespace().next()).collect();
    assert_eq!(names, ["süd", "007", "north"]);
    assert!(table.contains("blocking of 624 Mb/s") && table.contains("1, Rue Haute"));

    let (status, csv) = outcome(&format!("{CHECK} --fleet {fleet} --growth 10% --csv -"));
    let lines: Vec<&str> = csv.lines().collect();
    assert!(
        status == 3
            && lines[0].starts_with("\u{feff}name,address,pass,headroom,years,binding,missed,")
    );
    assert!(
        lines[1].starts_with("north,\"1, Rue Haute\",true,")
            && lines[3].starts_with("'007,'-2 Quay,false,0.")
    );
}

#[test]
fn flags_take_the_place_of_the_files_targets() {
    let strict = "--unset packets --set targets.max_blocking=0.01%";
    assert_eq!(outcome(&format!("check - {strict}")).0, 3);
    assert_eq!(outcome(&format!("check - {strict} --max-blocking 1%")).0, 0);
    assert_eq!(outcome(&format!("check - {strict} --max-blocking 624M=1%")).0, 3);
    let plan = |more: &str| outcome(&format!("plan - --vary circuits.limit {more}"));
    assert_eq!(plan(strict), plan("--unset packets --max-blocking 0.01%"));
    assert_eq!(
        plan(&format!("{strict} --max-blocking 1%")),
        plan("--unset packets --max-blocking 1%")
    );
}
