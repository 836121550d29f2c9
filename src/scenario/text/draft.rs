//! A scenario's keys and values, before they are checked against each other.

use std::collections::BTreeMap;
use std::str::FromStr;

use super::keys::{self, Key, Kind, SCENARIO, join};
use super::tree::Node;
use crate::units::{BitRate, DataSize, Distance, Fraction, Seconds};
use crate::{Error, Result};

/// A scenario that is still being edited, by the keys of the scenario file.
///
/// Keys and units are checked as they come. Ranges, and how values fit together, are checked by
/// [`to_scenario`](Self::to_scenario), so changes can come in any order. A change that fails leaves
/// the draft as it was.
///
/// ```
/// use dycappon::scenario::Draft;
///
/// let mut draft: Draft = include_str!("../../../examples/scenarios/paper.toml").parse()?;
/// draft.set("circuits.limit", "2 Gb/s")?;
/// draft.set_number("circuits.classes[2].rate", 2.4e9)?;
/// assert_eq!(draft.to_scenario()?.analyze()?.circuits.blocking[2], 1.0);
/// # Ok::<(), dycappon::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Draft {
    pub(super) root: Value,
}

/// A value of the kind that its key takes. Quantities are in SI units.
#[derive(Debug, Clone, PartialEq)]
pub(super) enum Value {
    Number(f64),
    Text(String),
    Table(BTreeMap<&'static str, Value>),
    List(Vec<Value>),
}

enum Step {
    Key(&'static Key),
    Index(usize),
}

impl Draft {
    /// A draft with no keys.
    pub fn new() -> Self {
        Self { root: Value::Table(BTreeMap::new()) }
    }

    /// Reads a file's bytes: UTF-8, or UTF-16 with a byte-order mark as Windows tools save it.
    ///
    /// # Errors
    ///
    /// The bytes are in neither encoding, or as for parsing text.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        Self::from_tree(Node::decode(bytes)?)
    }

    pub(super) fn from_tree(tree: Node) -> Result<Self> {
        Ok(Self { root: Value::read(tree, SCENARIO, "")? })
    }

    /// Sets `key`, such as `circuits.classes[1].rate`, to a value written as in a file. Quotes may
    /// be left off. An index at the end of a list adds an item, and a key that stands in place of
    /// another, such as `link.distance`, removes that other.
    ///
    /// # Errors
    ///
    /// The key is unknown, or the value is not of its kind.
    pub fn set(&mut self, key: &str, value: &str) -> Result<()> {
        let (steps, kind) = resolve(key)?;
        let value = value.trim();
        let node = if matches!(kind, Kind::Table(_) | Kind::List(_)) {
            Node::parse_value(value).map_err(|error| error.at(key))?
        } else {
            let unquoted = ['"', '\''].iter().find_map(|&q| value.strip_prefix(q)?.strip_suffix(q));
            Node::Text(unquoted.unwrap_or(value).to_owned())
        };
        self.root.put(&steps, Value::read(node, kind, key)?, key)
    }

    /// As [`set`](Self::set), with a number in SI units: seconds, bit/s, bits or metres.
    pub fn set_number(&mut self, key: &str, value: f64) -> Result<()> {
        let (steps, kind) = resolve(key)?;
        self.root.put(&steps, Value::from_number(value, kind, key)?, key)
    }

    /// Removes a key, a table or an item of a list, if it is there.
    ///
    /// # Errors
    ///
    /// The key is unknown.
    pub fn remove(&mut self, key: &str) -> Result<()> {
        let (steps, _) = resolve(key)?;
        let Some((last, way)) = steps.split_last() else { return Ok(()) };
        match (way.iter().try_fold(&mut self.root, Value::child), last) {
            (Some(Value::Table(table)), Step::Key(key)) => drop(table.remove(key.name)),
            (Some(Value::List(list)), &Step::Index(at)) if at < list.len() => drop(list.remove(at)),
            _ => {}
        }
        Ok(())
    }

    /// Whether [`set_number`](Self::set_number) would take this value.
    #[cfg(feature = "capi")]
    pub(crate) fn check_number(key: &str, value: f64) -> Result<()> {
        Value::from_number(value, resolve(key)?.1, key).map(drop)
    }

    /// The number of items in the list at `key`.
    #[cfg(feature = "capi")]
    pub(crate) fn list_len(&mut self, key: &str) -> Result<usize> {
        match resolve(key)?.0.iter().try_fold(&mut self.root, Value::child) {
            Some(Value::List(list)) => Ok(list.len()),
            _ => Ok(0),
        }
    }
}

impl Default for Draft {
    fn default() -> Self {
        Self::new()
    }
}

impl FromStr for Draft {
    type Err = Error;

    /// Reads TOML, or JSON with the same keys.
    fn from_str(text: &str) -> Result<Self> {
        Self::from_tree(Node::parse(text)?)
    }
}

/// The way to `path`, which may write an index as `[1]` or `.1`, and what it leads to.
fn resolve(path: &str) -> Result<(Vec<Step>, Kind)> {
    let (mut steps, mut kind, mut so_far) = (Vec::new(), SCENARIO, String::new());
    for part in path.trim().split(['.', '[']) {
        match (kind, part.trim_end_matches(']').parse()) {
            (Kind::Table(keys), _) => {
                let key = keys::find(keys, &so_far, part)?;
                (kind, so_far) = (key.kind, join(&so_far, key.name));
                steps.push(Step::Key(key));
            }
            (Kind::List(item), Ok(index)) => {
                (kind, so_far) = (*item, format!("{so_far}[{index}]"));
                steps.push(Step::Index(index));
            }
            (Kind::List(_), Err(_)) => {
                let reason = format_args!("{so_far} is a list; name an item, like {so_far}[0]");
                return Err(Error::invalid(path, reason));
            }
            _ => return Err(Error::invalid(path, format_args!("{so_far} has no keys of its own"))),
        }
    }
    Ok((steps, kind))
}

impl Value {
    fn from_number(number: f64, kind: Kind, path: &str) -> Result<Self> {
        match kind {
            Kind::Rate | Kind::Size | Kind::Time | Kind::Distance => Ok(Self::Number(number)),
            _ => Self::read(Node::Number(number), kind, path),
        }
    }

    fn read(node: Node, kind: Kind, path: &str) -> Result<Self> {
        let wrong = |node: &Node, cause: &str| {
            let field = if path.is_empty() { "scenario" } else { path };
            Error::invalid(field, format_args!("{node} {cause}; it must be {}", kind.description()))
        };
        let number = match (kind, node) {
            (Kind::Table(keys), Node::Table(entries)) => {
                return Self::read_table(entries, keys, path);
            }
            (Kind::List(kind), Node::List(items)) => {
                let read = |(index, item)| Self::read(item, *kind, &format!("{path}[{index}]"));
                return items
                    .into_iter()
                    .enumerate()
                    .map(read)
                    .collect::<Result<_>>()
                    .map(Self::List);
            }
            (Kind::Text, Node::Text(text)) => return Ok(Self::Text(text)),
            (Kind::Text, node @ Node::Number(_)) => return Ok(Self::Text(node.to_string())),
            (Kind::Rate, Node::Text(text)) => text.parse().map(BitRate::as_bps),
            (Kind::Size, Node::Text(text)) => text.parse().map(DataSize::as_bits),
            (Kind::Time, Node::Text(text)) => text.parse().map(Seconds::as_secs),
            (Kind::Distance, Node::Text(text)) => text.parse().map(Distance::as_metres),
            (Kind::Number | Kind::Count(..), Node::Text(text)) => text.parse().map(Fraction::get),
            (Kind::Number | Kind::Count(..), Node::Number(number)) => Ok(number),
            (
                Kind::Rate | Kind::Size | Kind::Time | Kind::Distance,
                node @ Node::Number(number),
            ) => {
                // Zero is the same in every unit.
                if number == 0.0 { Ok(0.0) } else { Err(wrong(&node, "has no unit")) }
            }
            (_, node) => Err(wrong(&node, "is the wrong kind of value")),
        };
        let number =
            number.map_err(|error| if path.is_empty() { error } else { error.at(path) })?;
        if let Kind::Count(least, most) = kind
            && f64::from((number as u32).clamp(least, most)) != number
        {
            return Err(wrong(&Node::Number(number), "is out of range"));
        }
        Ok(Self::Number(number))
    }

    fn read_table(entries: Vec<(String, Node)>, keys: &'static [Key], path: &str) -> Result<Self> {
        let mut table = BTreeMap::new();
        for (name, node) in entries {
            let key = keys::find(keys, path, &name)?;
            let field = join(path, key.name);
            // JSON writers use null for a key that is not set.
            if node == Node::Null {
                continue;
            }
            if let Some(rival) = key.rivals.iter().find(|&rival| table.contains_key(rival)) {
                let reason = format_args!("it takes the place of {}; keep one", join(path, rival));
                return Err(Error::invalid(field, reason));
            }
            if table.insert(key.name, Self::read(node, key.kind, &field)?).is_some() {
                return Err(Error::invalid(field, "the key is given twice; keep one"));
            }
        }
        Ok(Self::Table(table))
    }

    fn child(&mut self, step: &Step) -> Option<&mut Self> {
        match (self, step) {
            (Self::Table(table), Step::Key(key)) => table.get_mut(key.name),
            (Self::List(list), &Step::Index(index)) => list.get_mut(index),
            _ => None,
        }
    }

    /// Stores `value` at the end of `steps`. New parents are attached last, so an error changes nothing.
    fn put(&mut self, steps: &[Step], value: Self, path: &str) -> Result<()> {
        let Some((step, rest)) = steps.split_first() else {
            *self = value;
            return Ok(());
        };
        if let Some(child) = self.child(step) {
            return child.put(rest, value, path);
        }
        let mut child = match rest.first() {
            Some(Step::Index(_)) => Self::List(Vec::new()),
            _ => Self::Table(BTreeMap::new()),
        };
        child.put(rest, value, path)?;
        match (self, step) {
            (Self::Table(table), Step::Key(key)) => {
                table.retain(|name, _| !key.rivals.contains(name));
                table.insert(key.name, child);
            }
            (Self::List(list), &Step::Index(index)) if index > list.len() => {
                let valid = format!("from 0 to {}, which adds an item", list.len());
                return Err(Error::range(path, format_args!("index {index}"), valid));
            }
            (Self::List(list), _) => list.push(child),
            _ => return Err(Error::invalid(path, "it lies inside a plain value")),
        }
        Ok(())
    }
}
