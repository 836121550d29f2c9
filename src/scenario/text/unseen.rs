//! Characters that do not show, such as marks that reverse the text, are written as escapes.

use serde::Deserialize;

use super::spaces::map_spans;

fn is_unseen(c: char) -> bool {
    // After a letter, the standard library escapes only what does not print.
    ('\u{7f}'..='\u{ffff}').contains(&c) && format!("a{c}").escape_debug().count() > 2
}

pub(super) fn escaped_json(json: &str) -> String {
    let escape = |c: char| if is_unseen(c) { format!("\\u{:04x}", u32::from(c)) } else { c.into() };
    json.chars().map(escape).collect()
}

/// A string in single quotes has no escapes, so each one that needs them is written anew.
pub(super) fn escaped_toml(toml: &str) -> String {
    let rewritten = |string: &str| {
        let value =
            toml::de::ValueDeserializer::parse(string).and_then(String::deserialize).ok()?;
        Some(escaped_json(&serde_json::to_string(&value).ok()?))
    };
    map_spans(toml, str::to_owned, |string| {
        string
            .contains(is_unseen)
            .then(|| rewritten(string))
            .flatten()
            .unwrap_or_else(|| string.into())
    })
}
