//! A key's path, such as `circuits.classes[1].rate`, resolved once.

use super::draft::{Draft, Value};
use super::keys::{self, Key, Kind, SCENARIO, join};
use super::tree::Node;
use crate::units::Dimension;
use crate::{Error, Result};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Step {
    Key(&'static Key),
    Index(usize),
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Place {
    /// In its usual spelling.
    pub path: String,
    pub(super) steps: Vec<Step>,
    pub(super) kind: Kind,
}

impl Place {
    /// `typed` may write an index as `[1]` or `.1`.
    pub fn new(typed: &str) -> Result<Self> {
        let (mut steps, mut kind, mut path) = (Vec::new(), SCENARIO, String::new());
        for part in typed.trim().split(['.', '[']) {
            match (kind, part.trim_end_matches(']').parse()) {
                (Kind::Table(keys), _) => {
                    let key = keys::find(keys, &path, part)?;
                    (kind, path) = (key.kind, join(&path, key.name));
                    steps.push(Step::Key(key));
                }
                (Kind::List(item), Ok(index)) => {
                    (kind, path) = (*item, format!("{path}[{index}]"));
                    steps.push(Step::Index(index));
                }
                (Kind::List(_), Err(_)) => {
                    let reason = format_args!("{path} is a list; name an item, like {path}[0]");
                    return Err(Error::invalid(typed, reason));
                }
                _ => {
                    return Err(Error::invalid(
                        typed,
                        format_args!("{path} has no keys of its own"),
                    ));
                }
            }
        }
        Ok(Self { path, steps, kind })
    }

    /// `None` unless it takes a number.
    pub fn dimension(&self) -> Option<Dimension> {
        self.kind.dimension()
    }

    pub fn is_count(&self) -> bool {
        matches!(self.kind, Kind::Count(..))
    }

    /// Whether setting one of the two would undo the other.
    pub fn clashes_with(&self, other: &Self) -> bool {
        match self.steps.iter().zip(&other.steps).find(|(own, other)| own != other) {
            Some((Step::Key(own), Step::Key(other))) => own.rivals.contains(&other.name),
            parting => parting.is_none(),
        }
    }

    /// Whether [`set`](Self::set) can read this text.
    pub fn check(&self, text: &str) -> Result<()> {
        self.read(text).map(drop)
    }

    fn read(&self, text: &str) -> Result<Value> {
        let node = if matches!(self.kind, Kind::Table(_) | Kind::List(_)) {
            Node::parse_value(text.trim()).map_err(|error| error.at(&self.path))?
        } else {
            Node::Text(unquoted(text).to_owned())
        };
        Value::read(node, self.kind, &self.path)
    }

    pub fn set(&self, draft: &mut Draft, text: &str) -> Result<()> {
        draft.root.put(&self.steps, self.read(text)?, &self.path)
    }

    pub fn set_number(&self, draft: &mut Draft, number: f64) -> Result<()> {
        draft.root.put(&self.steps, Value::from_number(number, self.kind, &self.path)?, &self.path)
    }
}

pub(crate) fn unquoted(text: &str) -> &str {
    let text = text.trim();
    ['"', '\''].iter().find_map(|&q| text.strip_prefix(q)?.strip_suffix(q)).unwrap_or(text)
}
