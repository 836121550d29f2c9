//! Every key of the scenario file, and the kind of value that it takes.

use std::fmt::Display;

use crate::Error;
use crate::cycle::MAX_ONUS;
use crate::units::Dimension;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Rate,
    Size,
    Time,
    Distance,
    Number,
    /// A whole number from the first to the second.
    Count(u32, u32),
    Text,
    Table(&'static [Key]),
    List(&'static Kind),
}

#[derive(Debug, PartialEq)]
pub(super) struct Key {
    pub name: &'static str,
    pub kind: Kind,
    /// Keys of the same table that this one takes the place of.
    pub rivals: &'static [&'static str],
}

const fn key(name: &'static str, kind: Kind) -> Key {
    Key { name, kind, rivals: &[] }
}

const fn either(name: &'static str, kind: Kind, rivals: &'static [&'static str]) -> Key {
    Key { name, kind, rivals }
}

pub(super) const SCENARIO: Kind = Kind::Table(&[
    key("link", Kind::Table(LINK)),
    key("cycle", Kind::Table(CYCLE)),
    key("circuits", Kind::Table(CIRCUITS)),
    key("packets", Kind::Table(PACKETS)),
]);

const LINK: &[Key] = &[
    key("rate", Kind::Rate),
    key("onus", Kind::Count(1, MAX_ONUS)),
    either("propagation_delay", Kind::Time, &["distance"]),
    either("distance", Kind::Distance, &["propagation_delay"]),
];

const CYCLE: &[Key] = &[
    key("duration", Kind::Time),
    key("guard_time", Kind::Time),
    key("report_size", Kind::Size),
    key("polling", Kind::Text),
    key("excess", Kind::Text),
];

const CIRCUITS: &[Key] = &[
    key("limit", Kind::Rate),
    either("load", Kind::Number, &["request_rate"]),
    either("request_rate", Kind::Number, &["load"]),
    key("holding_time", Kind::Time),
    key("classes", Kind::List(&Kind::Table(CLASS))),
    key(
        "permanent",
        Kind::List(&Kind::Table(&[
            key("rate", Kind::Rate),
            key("count", Kind::Count(0, u32::MAX)),
        ])),
    ),
    key("onus", Kind::Count(1, MAX_ONUS)),
    key("overhead", Kind::Number),
    key("resolution", Kind::Rate),
    key("method", Kind::Text),
    key("holding_law", Kind::Text),
    key("holding_shape", Kind::Number),
];

const CLASS: &[Key] = &[
    key("name", Kind::Text),
    key("rate", Kind::Rate),
    either("weight", Kind::Number, &["erlangs"]),
    either("erlangs", Kind::Number, &["weight"]),
    key("holding_time", Kind::Time),
    key("reserve", Kind::Rate),
    key("sources", Kind::Count(1, u32::MAX)),
];

const PACKET_SIZE: &[Key] = &[key("size", Kind::Size), key("weight", Kind::Number)];

const PACKETS: &[Key] = &[
    either("load", Kind::Number, &["rate", "rate_per_onu"]),
    either("rate", Kind::Rate, &["load", "rate_per_onu"]),
    either("rate_per_onu", Kind::Rate, &["load", "rate"]),
    either("sizes", Kind::List(&Kind::Table(PACKET_SIZE)), &["mean_size", "std_size"]),
    either("mean_size", Kind::Size, &["sizes"]),
    either("std_size", Kind::Size, &["sizes"]),
    key("overhead", Kind::Size),
    key("buffer", Kind::Size),
    key("onu_weights", Kind::List(&Kind::Number)),
    key("arrivals", Kind::Text),
    key("hurst", Kind::Number),
    key("sources", Kind::Count(1, 256)),
    key("on_time", Kind::Time),
    key("off_time", Kind::Time),
];

impl Kind {
    /// `None` unless it is a number.
    pub fn dimension(self) -> Option<Dimension> {
        match self {
            Self::Rate => Some(Dimension::Rate),
            Self::Size => Some(Dimension::Size),
            Self::Time => Some(Dimension::Time),
            Self::Distance => Some(Dimension::Distance),
            Self::Number | Self::Count(..) => Some(Dimension::Number),
            Self::Text | Self::Table(_) | Self::List(_) => None,
        }
    }

    pub fn description(self) -> String {
        let words = match self {
            Self::Rate => "a bit rate, like \"10 Gb/s\"",
            Self::Size => "a size, like \"64 B\"",
            Self::Time => "a time, like \"2 ms\"",
            Self::Distance => "a distance, like \"20 km\"",
            Self::Number => "a number",
            Self::Count(least, most) => return format!("a whole number from {least} to {most}"),
            Self::Text => "text",
            Self::Table(_) => "a table of keys",
            Self::List(_) => "a list",
        };
        words.to_owned()
    }
}

/// `parent.name`, or `name` at the top.
pub(super) fn join(parent: &str, name: impl Display) -> String {
    if parent.is_empty() { name.to_string() } else { format!("{parent}.{name}") }
}

/// Finds `name` among the keys of the table at `parent`, or suggests the nearest.
pub(super) fn find(keys: &'static [Key], parent: &str, name: &str) -> crate::Result<&'static Key> {
    keys.iter().find(|key| key.name == name).ok_or_else(|| {
        let name: String = name.chars().take(60).collect();
        let typed = name.trim().to_lowercase().replace(['-', ' '], "_");
        let likeness = |key: &Key| {
            let part = typed.len() > 2 && (key.name.contains(&typed) || typed.contains(key.name));
            strsim::normalized_damerau_levenshtein(&typed, key.name) + if part { 0.4 } else { 0.0 }
        };
        let nearest = keys.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
        let suggestion = match (home_of(&typed, SCENARIO, ""), nearest) {
            (_, Some(key)) if likeness(key) > 0.75 => Some(join(parent, key.name)),
            (Some(path), _) => Some(path),
            (None, key) => key.filter(|key| likeness(key) > 0.4).map(|key| join(parent, key.name)),
        };
        let suggestion = suggestion.map_or(String::new(), |path| format!(" did you mean {path}?"));
        let known: Vec<&str> = keys.iter().map(|key| key.name).collect();
        let reason = format!("the key is unknown;{suggestion} Known here: {}", known.join(", "));
        Error::invalid(join(parent, name.escape_debug()), reason)
    })
}

/// The path of a key that is spelt right but stands in the wrong table.
fn home_of(name: &str, kind: Kind, path: &str) -> Option<String> {
    match kind {
        Kind::List(item) => home_of(name, *item, &format!("{path}[]")),
        Kind::Table(keys) if keys.iter().any(|key| key.name == name) => Some(join(path, name)),
        Kind::Table(keys) => {
            keys.iter().find_map(|key| home_of(name, key.kind, &join(path, key.name)))
        }
        _ => None,
    }
}
