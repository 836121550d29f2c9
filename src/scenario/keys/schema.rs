//! What a key takes, without the Rust type that it ends up in.

use crate::units::Dimension;

#[derive(Debug, Clone, Copy)]
pub(crate) enum Kind {
    /// It is written with its unit.
    Quantity(Dimension),
    Number,
    Count {
        least: u32,
        most: u32,
    },
    Text,
    Table(Keys),
    List(&'static Kind),
}

#[derive(Debug)]
pub(crate) struct Key {
    pub name: &'static str,
    pub kind: Kind,
    /// Keys of the same table that this one takes the place of.
    pub rivals: &'static [&'static str],
}

/// The keys of one table, by their index.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Keys(pub fn(usize) -> Option<&'static Key>);

impl Keys {
    /// In the order in which they are read and written.
    pub fn iter(self) -> impl Iterator<Item = &'static Key> {
        (0..).map_while(self.0)
    }
}

impl Kind {
    /// `None` unless it is a number.
    pub fn dimension(self) -> Option<Dimension> {
        match self {
            Self::Quantity(dimension) => Some(dimension),
            Self::Number | Self::Count { .. } => Some(Dimension::Number),
            Self::Text | Self::Table(_) | Self::List(_) => None,
        }
    }

    /// It ends the sentence "it must be".
    pub fn description(self) -> String {
        let words = match self {
            Self::Quantity(Dimension::Rate) => "a bit rate, like \"10 Gb/s\"",
            Self::Quantity(Dimension::Size) => "a size, like \"64 B\"",
            Self::Quantity(Dimension::Time) => "a time, like \"2 ms\"",
            Self::Quantity(Dimension::Distance) => "a distance, like \"20 km\"",
            Self::Quantity(Dimension::Share | Dimension::Number) | Self::Number => "a number",
            Self::Count { least, most } => return format!("a whole number from {least} to {most}"),
            Self::Text => "text",
            Self::Table(_) => "a table of keys",
            Self::List(_) => "a list",
        };
        words.to_owned()
    }
}
