//! Whether some words were meant as a key, where they could as well be anything else.

use super::lookup::join;
use crate::scenario::keys::{Kind, SCENARIO};
use crate::units::Dimension;

/// Shorter names are one slip from too many everyday words.
const SHORTEST_WITH_A_SLIP: usize = 8;
const SHORTEST_WITH_TWO_SLIPS: usize = 12;

/// The key that `typed` nearly is: with a slip or two, with other marks between its words, with a unit
/// behind it, or without its tables. Of keys that are as near, it is one that `is_in_use`.
pub(crate) fn meant_key(typed: &str, is_in_use: impl Fn(&str) -> bool) -> Option<String> {
    let own = letters(without_unit(typed.trim()));
    let mut paths = Vec::new();
    add_paths(SCENARIO, "", &mut paths);
    let slips = |path: &String| {
        let tails = path.match_indices('.').map(|(at, _)| &path[at..]);
        // A row's own name is no key.
        let spellings = tails.chain([&**path]).map(letters).filter(|spelling| spelling != "name");
        spellings.filter_map(|spelling| slips_between(&own, &spelling)).min()
    };
    let index = typed.split(|c: char| !c.is_ascii_digit()).find(|digits| !digits.is_empty());
    let indexed = |path: &String| path.replace("[]", &format!("[{}]", index.unwrap_or("0")));
    let near = paths.iter().filter_map(|path| Some((slips(path)?, indexed(path))));
    near.min_by_key(|(slips, path)| (*slips, !is_in_use(path))).map(|(_, path)| path)
}

/// Takes the last word off `distance_km`.
fn without_unit(typed: &str) -> &str {
    let is_unit = |word: &str| {
        let dimensions = [Dimension::Rate, Dimension::Size, Dimension::Time, Dimension::Distance];
        dimensions.iter().any(|dimension| dimension.parse(&format!("1 {word}")).is_ok())
    };
    typed
        .rsplit_once([' ', '_', '-'])
        .filter(|(_, last)| is_unit(last))
        .map_or(typed, |(rest, _)| rest)
}

fn slips_between(typed: &str, key: &str) -> Option<usize> {
    let allowed = [SHORTEST_WITH_A_SLIP, SHORTEST_WITH_TWO_SLIPS];
    let allowed = allowed.iter().filter(|&&length| key.len() >= length).count();
    let is_close = typed.len().abs_diff(key.len()) <= allowed;
    is_close.then(|| strsim::osa_distance(typed, key)).filter(|&slips| slips <= allowed)
}

fn letters(text: &str) -> String {
    text.chars().filter(|c| c.is_alphabetic()).flat_map(char::to_lowercase).collect()
}

/// The path of each key that takes a plain value.
fn add_paths(kind: Kind, path: &str, paths: &mut Vec<String>) {
    match kind {
        Kind::Table(keys) => {
            keys.iter().for_each(|key| add_paths(key.kind, &join(path, key.name), paths));
        }
        Kind::List(item) => add_paths(*item, &format!("{path}[]"), paths),
        Kind::Quantity(_)
        | Kind::TimeOrSize
        | Kind::Number(_)
        | Kind::Count { .. }
        | Kind::Labelled(_)
        | Kind::Text
        | Kind::Flag => paths.push(path.to_owned()),
    }
}
