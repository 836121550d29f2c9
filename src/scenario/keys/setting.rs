//! The value of a key, whatever its type.

use std::collections::BTreeMap;

/// The label of the value for all that have none of their own.
pub(crate) const FOR_ALL: &str = "*";

/// A value of the kind that its key takes. Quantities are in SI units.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Setting {
    Number(f64),
    /// A size, which a key that takes a time has been given in its place.
    Bits(f64),
    Text(String),
    Flag(bool),
    /// Numbers by their labels. One for all that stands alone is a plain number instead.
    Labelled(BTreeMap<String, Setting>),
    Table(BTreeMap<&'static str, Setting>),
    List(Vec<Setting>),
}

impl Setting {
    pub fn empty_table() -> Self {
        Self::Table(BTreeMap::new())
    }

    pub fn of_labels(labelled: BTreeMap<String, Self>) -> Self {
        let alone = labelled.get(FOR_ALL).filter(|_| labelled.len() == 1).cloned();
        alone.unwrap_or(Self::Labelled(labelled))
    }

    /// A plain value is the one for all.
    pub fn by_label(&self) -> Vec<(&str, &Self)> {
        let Self::Labelled(all) = self else { return vec![(FOR_ALL, self)] };
        all.iter().map(|(label, setting)| (&**label, setting)).collect()
    }

    pub fn labelled_numbers(&self) -> Vec<(&str, f64)> {
        self.by_label()
            .into_iter()
            .filter_map(|(label, setting)| Some((label, setting.number()?)))
            .collect()
    }

    pub fn number(&self) -> Option<f64> {
        if let &Self::Number(number) = self { Some(number) } else { None }
    }

    pub fn text(&self) -> Option<&str> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }

    pub fn flag(&self) -> Option<bool> {
        if let &Self::Flag(flag) = self { Some(flag) } else { None }
    }

    /// A table's value for this key.
    pub fn get(&self, name: &str) -> Option<&Self> {
        if let Self::Table(table) = self { table.get(name) } else { None }
    }

    pub fn get_mut(&mut self, name: &str) -> Option<&mut Self> {
        if let Self::Table(table) = self { table.get_mut(name) } else { None }
    }

    /// Takes a key out of a table.
    pub fn remove(&mut self, name: &str) {
        if let Self::Table(table) = self {
            table.remove(name);
        }
    }

    /// A list's items. Any other value has none.
    pub fn items(&self) -> &[Self] {
        if let Self::List(items) = self { items } else { &[] }
    }
}
