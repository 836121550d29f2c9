//! The scenario file, and changes to it by key.

mod assemble;
mod draft;
mod keys;
mod place;
mod tree;

use std::str::FromStr;

pub use draft::Draft;
pub(crate) use place::{Place, unquoted};

use super::Scenario;
use crate::{Error, Result};

/// The longest scenario text, in bytes.
pub const MAX_TEXT_BYTES: usize = 4 << 20;

impl FromStr for Scenario {
    type Err = Error;

    /// Reads TOML, or JSON with the same keys.
    fn from_str(text: &str) -> Result<Self> {
        text.parse::<Draft>()?.to_scenario()
    }
}

impl<'de> serde::Deserialize<'de> for Scenario {
    /// Reads a scenario that is part of a larger file, in any self-describing format.
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let draft = Draft::from_tree(tree::Node::deserialize(deserializer)?);
        draft.and_then(|draft| draft.to_scenario()).map_err(serde::de::Error::custom)
    }
}
