//! Damaged text into every parser. `PROPTEST_CASES` makes a longer run.

use dycappon::plan::{Axis, Figure};
use dycappon::scenario::Draft;
use dycappon::units::Dimension;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::scenario_file::PAPER;
use crate::support::*;

const SAMPLES: [&str; 4] = [
    include_str!("../frozen/own_data.toml"),
    PAPER,
    include_str!("../../examples/scenarios/10g-epon.toml"),
    include_str!("../frozen/every-key.json"),
];

const PIECES: [&str; 48] = [
    "0",
    "1",
    "9",
    "00000",
    ".",
    ",",
    "_",
    "-",
    "+",
    "e",
    "E308",
    "e-324",
    "e99999999999999999999",
    "nan",
    "inf",
    "%",
    " ",
    "\u{a0}",
    "\u{feff}",
    "\0",
    "\n",
    "\r",
    "µ",
    "μ",
    "é",
    "İ",
    "k",
    "M",
    "Gi",
    "b",
    "B",
    "/s",
    "ps",
    "s",
    "min",
    "y",
    "km",
    "\"",
    "'",
    "[",
    "]",
    "{",
    "}",
    "=",
    ":",
    "log",
    "p",
    "null",
];

const DIMENSIONS: [Dimension; 6] = [
    Dimension::Rate,
    Dimension::Size,
    Dimension::Time,
    Dimension::Distance,
    Dimension::Share,
    Dimension::Number,
];

fn config(cases: u32) -> ProptestConfig {
    seeded(std::env::var("PROPTEST_CASES").map_or(cases, |cases| q(&cases)))
}

fn text() -> impl Strategy<Value = String> {
    vec(select(&PIECES), 0..8).prop_map(|pieces| pieces.concat())
}

proptest! {
    #![proptest_config(config(20_000))]

    #[test]
    fn a_quantity_is_refused_or_prints_as_it_parses(start in select(&["", "1", "2.5"]), rest in text()) {
        for dimension in DIMENSIONS {
            match dimension.parse(&format!("{start}{rest}")) {
                Ok(value) if value.is_normal() && value.abs() > 1e-290 => {
                    assert_close(dimension.parse(&dimension.format(value, 17))?, value, 1e-15);
                }
                Ok(value) => prop_assert!(value.is_finite()),
                Err(error) => prop_assert!(!error.reason().is_empty()),
            }
        }
    }

    #[test]
    fn keys_values_and_ranges_are_read_or_refused(
        key in select(&["link.onus", "packets.load", "circuits.classes", "circuits.classes[", "cycle.duration", "p"]),
        more in prop_oneof![3 => Just(String::new()), 1 => text()],
        value in vec(prop_oneof![text(), select(&["1", "3ms", "log3"]).prop_map(str::to_owned)], 1..4),
    ) {
        let (key, value) = (format!("{key}{more}"), value.join(":"));
        let (mut draft, _) = (Draft::new(), key.parse::<Figure>());
        prop_assert!(draft.set(&key, &value).is_ok() || draft == Draft::new());
        if let Ok(axis) = Axis::new(&key, &value) {
            prop_assert!(axis.values().len() > 0);
            prop_assert!(axis.dimension().is_none() || axis.values().take(9).all(|x| !axis.format(&x).contains(['N', 'f'])));
        }
    }
}

proptest! {
    #![proptest_config(config(4000))]

    #[test]
    fn a_damaged_file_is_read_or_refused_with_a_cause(
        sample in select(&SAMPLES),
        edits in vec((any::<Index>(), 0..4_usize, select(&PIECES)), 1..4),
    ) {
        let mut bytes = sample.as_bytes().to_vec();
        for (place, cut, piece) in edits {
            let start = place.index(bytes.len());
            bytes.splice(start..bytes.len().min(start + cut), piece.bytes());
        }
        if let Err(error) = Draft::from_bytes(&bytes).and_then(|draft| draft.to_scenario()) {
            prop_assert!(!error.field().is_empty() && (10..2000).contains(&error.reason().len()), "{}", error);
        }
    }
}

#[test]
fn deep_nesting_and_huge_values_get_short_errors() {
    let deep = 500_000;
    for text in [
        format!("link = {}", "[".repeat(deep)),
        format!("link = {}", "{a=".repeat(deep)),
        format!("[{}a]", "a.".repeat(deep)),
        format!("{}a = 1", "a.".repeat(deep)),
        "{\"link\":".repeat(deep / 2),
        format!("link.rate = '{}'", "9".repeat(deep)),
        format!("link.rate = '1 {}'", "G".repeat(deep)),
        format!("{} = 1", "k".repeat(deep)),
        PAPER.replace("[cycle]", &format!("[cycle]\npolling = '{}'", "x".repeat(deep))),
    ] {
        let error = text.parse::<dycappon::scenario::Scenario>().unwrap_err().to_string();
        assert!(error.len() < 1000, "{}", &error[..200]);
    }
}
