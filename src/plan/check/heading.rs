//! What the heading of a fleet's column stands for.

use crate::scenario::{Draft, Place, Setting, TECHNOLOGY, meant_key};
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
    pub fn new(index: usize, heading: &str, draft: &Draft) -> Result<Option<Self>> {
        let (key, unit) = split_unit(heading.trim());
        let refuse = |fault: &str| {
            let reason =
                format_args!("{fault} If it is a column of your own, give it another heading");
            Err(Error::invalid(key, reason))
        };
        let has_groups = draft.contains("packets.groups");
        // With groups, the link's ONUs only follow theirs.
        let is_in_use = |path: &str| draft.contains(path) && !(has_groups && path == "link.onus");
        let place = match Place::loosely(&draft.indexed(key)?) {
            Ok(place) if place.path.contains('.') || place.path == TECHNOLOGY => place,
            Ok(table) => {
                return refuse(&format!("{} is a whole table; name one of its keys.", table.path));
            }
            // Carried along in silence, a misspelt key would leave every row with the wrong value.
            Err(error) => {
                return match meant_key(key, is_in_use) {
                    Some(meant) => refuse(&format!("it is no key; did you mean {meant}?")),
                    None if is_within_a_table(key) => Err(error),
                    None => Ok(None),
                };
            }
        };
        let is_known =
            |unit: &&str| place.dimension().is_some() && place.read(&format!("100 {unit}")).is_ok();
        if let Some(unit) = unit.filter(|unit| !is_known(unit)) {
            return Err(Error::invalid(key, format_args!("{unit:?} is no unit of {}", place.path)));
        }
        Ok(Some(Self { index, place, unit: unit.map(str::to_owned) }))
    }

    /// Whole tables go before their keys, and the items of a list in their order. `link.onus` goes
    /// last, so that it is checked against the groups and does not follow them.
    pub fn turn(&self) -> (bool, usize, usize) {
        let (depth, item) = self.place.depth_and_item();
        (self.place.path == "link.onus", depth, item)
    }

    /// What of a `cell` can change which targets a row has. Of a number, that is only whether it is 0.
    pub fn shape<'a>(&self, cell: &'a str) -> &'a str {
        let is_number = self.place.dimension().is_some() && !cell.contains('=');
        if is_number && cell.contains(|digit| ('1'..='9').contains(&digit)) { "1" } else { cell }
    }

    pub fn read(&self, cell: &str) -> Result<Setting> {
        self.place.read(&with_unit(cell, self.unit.as_deref()))
    }
}

/// The column of each row's own growth.
#[derive(Debug, Clone)]
pub(super) struct GrowthColumn {
    pub index: usize,
    is_in_percent: bool,
}

impl GrowthColumn {
    pub const NAME: &str = "growth";

    /// `None` for any other heading.
    pub fn new(index: usize, heading: &str) -> Result<Option<Self>> {
        match split_unit(heading.trim()) {
            (key, _) if !key.trim().eq_ignore_ascii_case(Self::NAME) => Ok(None),
            (_, unit @ (None | Some("%"))) => {
                Ok(Some(Self { index, is_in_percent: unit.is_some() }))
            }
            (_, Some(unit)) => {
                let reason = format_args!("{unit:?} is no unit of a growth in a year; write (%)");
                Err(Error::invalid(Self::NAME, reason))
            }
        }
    }

    /// Demand that does not grow has none.
    pub fn read(&self, cell: &str) -> Result<Option<f64>> {
        let growth = Dimension::Share.parse(&with_unit(cell, self.is_in_percent.then_some("%")));
        let growth = growth.map_err(|error| error.at(Self::NAME))?;
        Ok(Some(growth).filter(|growth| !(-1.0..=0.0).contains(growth)))
    }
}

/// The `unit` of a heading is for a `cell` that has none.
fn with_unit(cell: &str, unit: Option<&str>) -> String {
    let is_bare = Dimension::Number.parse(cell).is_ok() && !cell.ends_with('%');
    unit.filter(|_| is_bare).map_or(cell.to_owned(), |unit| format!("{cell} {unit}"))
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
