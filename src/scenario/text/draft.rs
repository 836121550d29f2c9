//! A scenario's keys and values, before they are checked against each other.

use std::collections::BTreeMap;
use std::str::FromStr;

use super::keys::{self, Key, Kind, SCENARIO, join};
use super::place::{Place, Step};
use super::tree::Node;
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
        Place::new(key)?.set(self, value)
    }

    /// As [`set`](Self::set), with a number in SI units: seconds, bit/s, bits or metres.
    pub fn set_number(&mut self, key: &str, value: f64) -> Result<()> {
        Place::new(key)?.set_number(self, value)
    }

    /// Removes a key, a table or an item of a list, if it is there.
    ///
    /// # Errors
    ///
    /// The key is unknown.
    pub fn remove(&mut self, key: &str) -> Result<()> {
        let steps = Place::new(key)?.steps;
        let Some((last, way)) = steps.split_last() else { return Ok(()) };
        match (way.iter().try_fold(&mut self.root, Value::child), last) {
            (Some(Value::Table(table)), Step::Key(key)) => drop(table.remove(key.name)),
            (Some(Value::List(list)), &Step::Index(at)) if at < list.len() => drop(list.remove(at)),
            _ => {}
        }
        Ok(())
    }

    /// Whether `key` is known, and has a value.
    pub fn contains(&self, key: &str) -> bool {
        Place::new(key).is_ok_and(|place| self.root.find(&place.steps).is_some())
    }

    /// Whether [`set_number`](Self::set_number) would take this value.
    #[cfg(feature = "capi")]
    pub(crate) fn check_number(key: &str, value: f64) -> Result<()> {
        Value::from_number(value, Place::new(key)?.kind, key).map(drop)
    }

    /// The number of items in the list at `key`.
    #[cfg(feature = "capi")]
    pub(crate) fn list_len(&self, key: &str) -> Result<usize> {
        match self.root.find(&Place::new(key)?.steps) {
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

impl Value {
    pub fn from_number(number: f64, kind: Kind, path: &str) -> Result<Self> {
        match kind {
            Kind::Rate | Kind::Size | Kind::Time | Kind::Distance => Ok(Self::Number(number)),
            _ => Self::read(Node::Number(number), kind, path),
        }
    }

    pub fn read(node: Node, kind: Kind, path: &str) -> Result<Self> {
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
            (_, Node::Text(text)) => match kind.dimension() {
                Some(dimension) => dimension.parse(&text),
                None => Err(wrong(&Node::Text(text), "is the wrong kind of value")),
            },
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
                let reason = format!("it takes the place of {}; keep one", join(path, rival));
                return Err(Error::invalid(field, reason));
            }
            if table.insert(key.name, Self::read(node, key.kind, &field)?).is_some() {
                return Err(Error::invalid(field, "the key is given twice; keep one"));
            }
        }
        Ok(Self::Table(table))
    }

    fn find(&self, steps: &[Step]) -> Option<&Self> {
        steps.iter().try_fold(self, |value, step| match (value, step) {
            (Self::Table(table), Step::Key(key)) => table.get(key.name),
            (Self::List(list), &Step::Index(index)) => list.get(index),
            _ => None,
        })
    }

    fn child(&mut self, step: &Step) -> Option<&mut Self> {
        match (self, step) {
            (Self::Table(table), Step::Key(key)) => table.get_mut(key.name),
            (Self::List(list), &Step::Index(index)) => list.get_mut(index),
            _ => None,
        }
    }

    /// Stores `value` at the end of `steps`. New parents are attached last, so an error changes nothing.
    pub fn put(&mut self, steps: &[Step], value: Self, path: &str) -> Result<()> {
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
