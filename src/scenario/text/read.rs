//! From a tree of text to settings: each key is looked up, and each value checked against its kind.

use std::collections::BTreeMap;

use super::lookup::{find, join};
use super::tree::Node;
use crate::scenario::keys::{FOR_ALL, Keys, Kind, SCENARIO, Setting};
use crate::units::Dimension;
use crate::{Error, Result};

/// A number in SI units, as a program gives it. Unlike one in a file, it needs no unit.
pub(super) fn from_number(number: f64, kind: Kind, path: &str) -> Result<Setting> {
    match kind {
        Kind::Quantity(_) | Kind::TimeOrSize | Kind::Labelled(_) => Ok(Setting::Number(number)),
        Kind::Number(_)
        | Kind::Count { .. }
        | Kind::Text
        | Kind::Flag
        | Kind::Table(_)
        | Kind::List(_) => from_node(Node::Number(number), kind, path, SCENARIO),
    }
}

/// A whole file of this `kind`. An error that concerns no key has this `name` for its field.
pub(crate) fn settings_of(tree: Node, kind: Kind, name: &str) -> Result<Setting> {
    let is_table = matches!(tree, Node::Table(_));
    from_node(tree, kind, "", kind).map_err(|error| if is_table { error } else { error.at(name) })
}

/// `file` is the kind of all that the `path` leads through.
pub(super) fn from_node(node: Node, kind: Kind, path: &str, file: Kind) -> Result<Setting> {
    let wrong = |node: &Node, cause: &str| {
        Error::invalid(path, format_args!("{node} {cause}; it must be {}", kind.description()))
    };
    let number = match (kind, node) {
        (Kind::Table(keys), Node::Table(entries)) => return from_table(entries, keys, path, file),
        (Kind::List(kind), Node::List(items)) => {
            let read = |(index, item)| from_node(item, *kind, &format!("{path}[{index}]"), file);
            return items
                .into_iter()
                .enumerate()
                .map(read)
                .collect::<Result<_>>()
                .map(Setting::List);
        }
        (Kind::Labelled(dimension), node) => {
            let mut labelled = BTreeMap::new();
            add_labelled(&mut labelled, &[], node, dimension, path)?;
            return Ok(Setting::of_labels(labelled));
        }
        (Kind::Text, Node::Text(text)) => return Ok(Setting::Text(text)),
        (Kind::Text, node @ Node::Number(_)) => return Ok(Setting::Text(node.to_string())),
        (Kind::Text, node @ Node::Date(_)) => {
            return Err(Error::invalid(
                path,
                format_args!("{node} reads as a date; put it in quotes"),
            ));
        }
        (Kind::Flag, Node::Bool(flag)) => return Ok(Setting::Flag(flag)),
        // So it comes from `--set`, and in capitals from a spreadsheet.
        (Kind::Flag, Node::Text(text)) => {
            let flag = text.trim().to_lowercase().parse().map(Setting::Flag);
            return flag.map_err(|_| wrong(&Node::Text(text), "is the wrong kind of value"));
        }
        (_, node @ Node::Date(_)) => return Err(wrong(&node, "is a date or a time of day")),
        // The advice for any number would suggest a fraction.
        (Kind::Count { .. }, Node::Text(text)) => Dimension::Number.parse(&text).map_err(|_| {
            let is_number = text.trim().parse::<f64>().is_ok();
            wrong(
                &Node::Text(text),
                if is_number { "is out of range" } else { "is not a plain number" },
            )
        })?,
        (Kind::TimeOrSize, Node::Text(text)) => {
            return time_or_size(&text).map_err(|error| error.at(path));
        }
        (_, Node::Text(text)) => match kind.dimension() {
            Some(dimension) => dimension.parse(&text).map_err(|error| error.at(path))?,
            None => return Err(wrong(&Node::Text(text), "is the wrong kind of value")),
        },
        (Kind::Number(_) | Kind::Count { .. }, Node::Number(number)) => number,
        // Zero is the same in every unit.
        (Kind::Quantity(_) | Kind::TimeOrSize, Node::Number(0.0)) => 0.0,
        (Kind::Quantity(_) | Kind::TimeOrSize, node @ Node::Number(_)) => {
            return Err(wrong(&node, "has no unit"));
        }
        (_, node) => return Err(wrong(&node, "is the wrong kind of value")),
    };
    if let Kind::Count { least, most } = kind
        && f64::from((number as u32).clamp(least, most)) != number
    {
        return Err(wrong(&Node::Number(number), "is out of range"));
    }
    Ok(Setting::Number(number))
}

/// A label is what a flag has before its last `=`. It may stand in the text, or as the key of a table.
fn add_labelled(
    labelled: &mut BTreeMap<String, Setting>,
    labels: &[&str],
    node: Node,
    dimension: Option<Dimension>,
    path: &str,
) -> Result<()> {
    let mut add = |more: Option<&str>, node: Node| {
        let labels = [labels, more.map(str::trim).as_slice()].concat();
        add_labelled(labelled, &labels, node, dimension, path)
    };
    if let Node::Text(text) = &node
        && let Some((label, value)) = text.rsplit_once('=')
    {
        return add(Some(label), Node::Text(value.to_owned()));
    }
    let value = match node {
        Node::Null => return Ok(()),
        Node::List(items) => return items.into_iter().try_for_each(|item| add(None, item)),
        Node::Table(entries) => {
            return entries.into_iter().try_for_each(|(label, item)| add(Some(&label), item));
        }
        Node::Bool(_) | Node::Number(_) | Node::Text(_) | Node::Date(_) => node,
    };
    let (label, field) = match labels {
        [] => (FOR_ALL.to_owned(), path.to_owned()),
        _ => (labels.join("="), join(path, labels.join("=").escape_debug())),
    };
    let number = from_node(value, Kind::of_label(dimension), &field, SCENARIO)?;
    match labelled.insert(label, number) {
        Some(_) => Err(Error::invalid(field, "it is given twice; keep one")),
        None => Ok(()),
    }
}

fn time_or_size(text: &str) -> Result<Setting> {
    match (Dimension::Time.parse(text), Dimension::Size.parse(text)) {
        (Ok(seconds), _) => Ok(Setting::Number(seconds)),
        (Err(_), Ok(bits)) => Ok(Setting::Bits(bits)),
        (Err(as_time), Err(as_size)) if as_time.reason() == as_size.reason() => Err(as_time),
        (Err(as_time), Err(_)) => {
            let reason = format_args!("{}; or give a size, like \"240 B\"", as_time.reason());
            Err(Error::invalid(as_time.field(), reason))
        }
    }
}

fn from_table(entries: Vec<(String, Node)>, keys: Keys, path: &str, file: Kind) -> Result<Setting> {
    let mut table = BTreeMap::new();
    for (name, node) in entries {
        let key = find(keys, path, &name, file)?;
        let field = join(path, key.name);
        // JSON writers use null for a key that is not set.
        if node == Node::Null {
            continue;
        }
        if let Some(alternative) =
            key.alternatives.iter().find(|&alternative| table.contains_key(alternative))
        {
            let reason = format!("it takes the place of {}; keep one", join(path, alternative));
            return Err(Error::invalid(field, reason));
        }
        if table.insert(key.name, from_node(node, key.kind, &field, file)?).is_some() {
            return Err(Error::invalid(field, "the key is given twice; keep one"));
        }
    }
    Ok(Setting::Table(table))
}
