//! A run as it is saved.
//!
//! [`format`] is the file's schema, which never changes but for optional keys. The simulator's own
//! structs are free to change, since [`convert`] stands between the two.

mod checks;
mod convert;
mod format;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::Run;

impl Serialize for Run {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        format::File::from(self).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Run {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::from(format::File::deserialize(deserializer)?).checked().map_err(de::Error::custom)
    }
}
