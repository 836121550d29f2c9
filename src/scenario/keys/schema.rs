//! What a key takes, without the Rust type that it ends up in.

use crate::units::Dimension;

#[derive(Debug, Clone, Copy)]
pub(crate) enum Kind {
    /// It is written with its unit.
    Quantity(Dimension),
    /// A time, or a size that stands for the time that it takes. A bare number is a time.
    TimeOrSize,
    /// It needs no unit, and is written without one.
    Number(Dimension),
    Count {
        least: u32,
        most: u32,
    },
    Text,
    /// True or false.
    Flag,
    /// One number for all, or a number for each of some labels that the user chooses. Without a dimension, each is text.
    Labelled(Option<Dimension>),
    Table(Keys),
    List(&'static Kind),
}

#[derive(Debug)]
pub(crate) struct Key {
    pub name: &'static str,
    pub kind: Kind,
    /// Keys of the same table that this one takes the place of.
    pub alternatives: &'static [&'static str],
    pub span: Span,
}

/// The values over which a plan varies a key, unless it is given a range. Only valid ones are tried.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Span {
    /// By its kind: a quantity by ratio about its value, a count from 1, and a plain number from 0.
    Usual,
    /// From 0 to this, in SI units.
    UpTo(f64),
    UpToLink,
    /// A share of the link, from 0 to 1.
    Share,
    /// The same, but it may be far above 1.
    Load,
    /// By ratio, up to the link's rate.
    Cap,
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
    /// A single number of this `dimension`.
    pub fn measuring(dimension: Dimension) -> Self {
        match dimension {
            Dimension::Rate | Dimension::Size | Dimension::Time | Dimension::Distance => {
                Self::Quantity(dimension)
            }
            Dimension::Share | Dimension::Number | Dimension::Traffic | Dimension::Frequency => {
                Self::Number(dimension)
            }
        }
    }

    /// That of one label's value.
    pub fn of_label(dimension: Option<Dimension>) -> Self {
        dimension.map_or(Self::Text, Self::measuring)
    }

    /// Those of a table. Any other kind has none.
    pub fn keys(self) -> impl Iterator<Item = &'static Key> {
        let keys = if let Self::Table(keys) = self { Some(keys) } else { None };
        keys.into_iter().flat_map(Keys::iter)
    }

    /// `None` unless it is a number.
    pub fn dimension(self) -> Option<Dimension> {
        match self {
            Self::Quantity(dimension)
            | Self::Number(dimension)
            | Self::Labelled(Some(dimension)) => Some(dimension),
            Self::TimeOrSize => Some(Dimension::Time),
            Self::Count { .. } => Some(Dimension::Number),
            Self::Text | Self::Labelled(None) | Self::Flag | Self::Table(_) | Self::List(_) => None,
        }
    }

    /// It ends the sentence "it must be".
    pub fn description(self) -> String {
        let words = match self {
            Self::Quantity(dimension)
            | Self::Number(dimension)
            | Self::Labelled(Some(dimension)) => dimension.description(),
            Self::Count { least, most } => return format!("a whole number from {least} to {most}"),
            Self::TimeOrSize => "a time or a size, like \"1 us\" or \"240 B\"",
            Self::Text | Self::Labelled(None) => "text",
            Self::Flag => "true or false",
            Self::Table(_) => "a table of keys",
            Self::List(_) => "a list",
        };
        words.to_owned()
    }
}
