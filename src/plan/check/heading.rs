//! What the heading of a fleet's column stands for.

use crate::scenario::{Place, Setting, meant_key};
use crate::units::Dimension;
use crate::{Error, Result};

#[derive(Debug, Clone)]
pub(super) struct KeyColumn {
    pub index: usize,
    pub place: Place,
    /// That of cells which have none.
    unit: Option<String>,
}

impl KeyColumn {
    /// `None` for a heading that has nothing to do with a key.
    pub fn new(index: usize, heading: &str) -> Result<Option<Self>> {
        let (key, unit) = split_unit(heading.trim());
        let place = match Place::loosely(key) {
            Ok(place) => place,
            // Carried along in silence, a misspelt key would leave every row with the wrong value.
            Err(error) => {
                return match meant_key(key) {
                    Some(meant) => {
                        let reason = format_args!(
                            "it is no key; did you mean {meant}? If it is a column of your own, give it \
                             another heading"
                        );
                        Err(Error::invalid(key, reason))
                    }
                    None if is_within_a_table(key) => Err(error),
                    None => Ok(None),
                };
            }
        };
        if let Some(unit) = unit {
            place
                .read(&format!("100 {unit}"))
                .ok()
                .filter(|_| place.dimension().is_some())
                .ok_or_else(|| {
                    Error::invalid(key, format_args!("{unit:?} is no unit of {}", place.path))
                })?;
        }
        Ok(Some(Self { index, place, unit: unit.map(str::to_owned) }))
    }

    /// Whole tables go before their keys, and the items of a list in their order. `link.onus` goes
    /// last, so that it is checked against the groups and does not follow them.
    pub fn turn(&self) -> (bool, usize, usize) {
        let (depth, item) = self.place.depth_and_item();
        (self.place.path == "link.onus", depth, item)
    }

    pub fn read(&self, cell: &str) -> Result<Setting> {
        let is_bare = Dimension::Number.parse(cell).is_ok() && !cell.ends_with('%');
        match self.unit.as_ref().filter(|_| is_bare) {
            Some(unit) => self.place.read(&format!("{cell} {unit}")),
            None => self.place.read(cell),
        }
    }
}

/// Splits `link.distance (km)`. Square brackets hold a unit too, unless they hold an index.
fn split_unit(heading: &str) -> (&str, Option<&str>) {
    let bracketed = |[open, close]: [char; 2]| heading.strip_suffix(close)?.rsplit_once(open);
    let found = bracketed(['(', ')']).or_else(|| {
        bracketed(['[', ']']).filter(|(_, unit)| unit.trim().parse::<usize>().is_err())
    });
    found.map_or((heading, None), |(key, unit)| (key, Some(unit.trim())))
}

fn is_within_a_table(key: &str) -> bool {
    key.split_once('.').is_some_and(|(table, _)| Place::loosely(table).is_ok())
}
