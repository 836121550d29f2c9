//! The scenario file: reading it, changing it by key, and writing it.

mod draft;
mod likeness;
mod lookup;
mod names;
mod place;
mod read;
mod spaces;
mod technology;
mod tree;
mod unseen;
mod write;

use std::str::FromStr;

pub use draft::{Draft, Value};
pub(crate) use likeness::meant_key;
pub(crate) use place::{Place, unquoted};
pub(crate) use read::settings_of;
pub(crate) use technology::{TECHNOLOGY, preset as technology};
pub use tree::MAX_TEXT_BYTES;
pub(crate) use tree::Node;
pub(crate) use write::Written;

use super::Scenario;
use super::keys::SCENARIO;
use crate::{Error, Result};

impl Scenario {
    /// The scenario in normal form: every key that has a value, defaults included, in a fixed order.
    /// Parsing it gives an equal scenario, if it is within [`MAX_TEXT_BYTES`].
    ///
    /// ```
    /// use dycappon::scenario::{Draft, Scenario, Value};
    ///
    /// let scenario: Scenario = include_str!("../../../examples/scenarios/10g-epon.toml").parse()?;
    /// assert_eq!(scenario.to_toml().parse::<Scenario>()?, scenario);
    /// assert_eq!(scenario.get("link.distance")?, Some(Value::Number(20_000.0)));
    ///
    /// // Change one key, and keep all the others.
    /// let mut draft = Draft::from(&scenario);
    /// draft.set("link.distance", "10 km")?;
    /// assert_eq!(draft.to_scenario()?.circuits(), scenario.circuits());
    /// # Ok::<(), dycappon::Error>(())
    /// ```
    pub fn to_toml(&self) -> String {
        // Tables of numbers, text and lists always serialise.
        unseen::escaped_toml(&toml::to_string(self).unwrap_or_default())
    }

    /// As [`to_toml`](Self::to_toml), in JSON. Quantities keep their units, as in any scenario file.
    pub fn to_json(&self) -> String {
        unseen::escaped_json(&serde_json::to_string_pretty(self).unwrap_or_default())
    }

    /// The value that `key` has in the normal form, as [`Draft::get`] gives it. There is none for a
    /// key that another stands in place of, such as `packets.load` beside `packets.rate`.
    ///
    /// # Errors
    ///
    /// The key is unknown.
    pub fn get(&self, key: &str) -> Result<Option<Value>> {
        Draft::from(self).get(key)
    }
}

impl FromStr for Scenario {
    type Err = Error;

    /// Reads TOML, or JSON with the same keys.
    fn from_str(text: &str) -> Result<Self> {
        text.parse::<Draft>()?.to_scenario()
    }
}

impl serde::Serialize for Scenario {
    /// Writes the [normal form](Self::to_toml).
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Written { setting: &self.to_settings(), kind: SCENARIO }.serialize(serializer)
    }
}

impl<'de> serde::Deserialize<'de> for Scenario {
    /// Reads a scenario that is part of a larger file, in any self-describing format.
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let draft = Draft::from_tree(tree::Node::deserialize(deserializer)?);
        draft.and_then(|draft| draft.to_scenario()).map_err(serde::de::Error::custom)
    }
}
