//! A key by its name, or the one that was probably meant.

use std::fmt::Display;

use crate::Error;
use crate::scenario::keys::{Key, Keys, Kind};
use crate::scenario::targets::QUANTILE_KEY;

/// `parent.name`, or `name` at the top.
pub(super) fn join(parent: &str, name: impl Display) -> String {
    if parent.is_empty() { name.to_string() } else { format!("{parent}.{name}") }
}

/// Finds `name` among the keys of the table at `parent`, or suggests the nearest in that kind of `file`.
pub(super) fn find(
    keys: Keys,
    parent: &str,
    name: &str,
    file: Kind,
) -> crate::Result<&'static Key> {
    keys.iter().find(|key| key.name == name).ok_or_else(|| {
        let name: String = name.chars().take(60).collect();
        let typed = name.trim().to_lowercase().replace(['-', ' '], "_");
        let likeness = |key: &Key| {
            let part = typed.len() > 2 && (key.name.contains(&typed) || typed.contains(key.name));
            strsim::normalized_damerau_levenshtein(&typed, key.name) + if part { 0.4 } else { 0.0 }
        };
        let nearest = keys.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
        let suggestion = match (home_of(&typed, file, ""), nearest) {
            // The nearest would be the target for another share of the packets.
            _ if is_quantile_target(&typed) && keys.iter().any(|key| key.name == QUANTILE_KEY) => {
                Some(join(parent, QUANTILE_KEY))
            }
            (_, Some(key)) if likeness(key) > 0.75 => Some(join(parent, key.name)),
            (Some(path), _) => Some(path),
            (None, key) => key.filter(|key| likeness(key) > 0.4).map(|key| join(parent, key.name)),
        };
        let suggestion = suggestion.map_or(".".into(), |path| format!("; did you mean {path}?"));
        let known: Vec<&str> = keys.iter().map(|key| key.name).collect();
        let reason = format!("the key is unknown{suggestion} Known here: {}", known.join(", "));
        Error::invalid(join(parent, name.escape_debug()), reason)
    })
}

/// Like `max_p999_delay`.
fn is_quantile_target(typed: &str) -> bool {
    let share = typed.strip_prefix("max_p").filter(|rest| rest.starts_with(char::is_numeric));
    share.is_some_and(|rest| !rest.starts_with("99_"))
}

/// The path of a key that is spelt right but stands in the wrong table.
fn home_of(name: &str, kind: Kind, path: &str) -> Option<String> {
    match kind {
        Kind::List(item) => home_of(name, *item, &format!("{path}[]")),
        Kind::Table(keys) if keys.iter().any(|key| key.name == name) => Some(join(path, name)),
        Kind::Table(keys) => {
            keys.iter().find_map(|key| home_of(name, key.kind, &join(path, key.name)))
        }
        Kind::Quantity(_)
        | Kind::TimeOrSize
        | Kind::Number(_)
        | Kind::Count { .. }
        | Kind::Labelled(_)
        | Kind::Text
        | Kind::Flag => None,
    }
}
