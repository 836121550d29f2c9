//! A run as it is saved.
//!
//! [`format`] is the file's schema, which never changes but for optional keys. The simulator's own
//! structs are free to change, since [`convert`] stands between the two.

mod checks;
mod convert;
mod format;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::Run;
use crate::Error;

impl Run {
    /// Reads the bytes of a run that was saved as JSON: UTF-8, or UTF-16 with a byte-order mark as
    /// Windows tools save it.
    ///
    /// # Errors
    ///
    /// They are not a saved run, its format is a later one, or no simulation could have given it.
    pub fn from_bytes(bytes: &[u8]) -> crate::Result<Self> {
        let (text, _, is_malformed) = encoding_rs::UTF_8.decode(bytes);
        if is_malformed {
            return Err(Error::invalid(
                "run",
                "it is not a saved run: it is neither UTF-8 nor UTF-16",
            ));
        }
        let file = serde_json::from_str(&text);
        Self::open(file.map_err(|cause| {
            Error::invalid("run", format_args!("it is not a saved run: {cause}"))
        })?)
    }

    fn open(file: format::File) -> crate::Result<Self> {
        let is_stratified = match file.dycappon_run {
            format::BUSY_QUEUES => file.facts.stratified.is_some(),
            earlier => earlier == format::STRATIFIED,
        };
        Self::from(file).checked(is_stratified)
    }
}

impl Serialize for Run {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        format::File::from(self).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Run {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::open(format::File::deserialize(deserializer)?).map_err(de::Error::custom)
    }
}
