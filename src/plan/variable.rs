//! What a plan varies.

use std::fmt::{self, Display, Formatter};
use std::str::FromStr;

use super::NumericKey;
use crate::units::Dimension;
use crate::{Error, Result};

/// What a plan varies: any key of a scenario that takes a number. It prints and parses as that key.
///
/// The usual ones have names. `docs/planning.md` has the default ranges.
///
/// ```
/// use dycappon::plan::Variable;
///
/// assert_eq!("packets.groups[1].max_rate".parse::<Variable>()?, Variable::GroupMaxRate(1));
/// let lines: Variable = "circuits.permanent[0].count".parse()?;
/// assert_eq!(lines.to_string(), "circuits.permanent[0].count");
/// # Ok::<(), dycappon::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Variable {
    /// `circuits.limit`.
    CircuitLimit,
    /// `circuits.load`. All classes grow alike.
    CircuitLoad,
    /// `packets.load`. The mean rates of any groups grow alike.
    PacketLoad,
    /// `cycle.duration`.
    CycleDuration,
    /// `link.onus`. Only `packets.rate_per_onu` grows with it.
    Onus,
    /// `link.rate`. Both kinds of demand keep their bit rates.
    LinkRate,
    /// `packets.groups[k].onus`. `link.onus` follows it.
    GroupOnus(usize),
    /// `packets.groups[k].rate_per_onu`.
    GroupRate(usize),
    /// `packets.groups[k].peak_rate`. Bursts keep their size.
    GroupPeakRate(usize),
    /// `packets.groups[k].buffer`.
    GroupBuffer(usize),
    /// `link.distance`. Groups and lines with a distance of their own stay there.
    Distance,
    /// `packets.groups[k].assured_rate`.
    GroupAssuredRate(usize),
    /// `packets.groups[k].max_rate`.
    GroupMaxRate(usize),
    /// Any other.
    Key(NumericKey),
}

impl Variable {
    pub(super) fn key(self) -> NumericKey {
        match self {
            Self::CircuitLimit => NumericKey::CIRCUIT_LIMIT,
            Self::CircuitLoad => NumericKey::CIRCUIT_LOAD,
            Self::PacketLoad => NumericKey::PACKET_LOAD,
            Self::CycleDuration => NumericKey::new("cycle", "duration"),
            Self::Onus => NumericKey::ONUS,
            Self::LinkRate => NumericKey::LINK_RATE,
            Self::Distance => NumericKey::new("link", "distance"),
            Self::GroupOnus(group) => NumericKey::of_group(group, "onus"),
            Self::GroupRate(group) => NumericKey::of_group(group, "rate_per_onu"),
            Self::GroupPeakRate(group) => NumericKey::of_group(group, "peak_rate"),
            Self::GroupBuffer(group) => NumericKey::of_group(group, "buffer"),
            Self::GroupAssuredRate(group) => NumericKey::of_group(group, "assured_rate"),
            Self::GroupMaxRate(group) => NumericKey::of_group(group, "max_rate"),
            Self::Key(key) => key,
        }
    }

    /// What it measures.
    pub fn dimension(self) -> Dimension {
        self.key().dimension()
    }
}

impl Display for Variable {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.key().fmt(f)
    }
}

impl FromStr for Variable {
    type Err = Error;

    /// Ignores case. An index may be written `[1]` or `.1`.
    fn from_str(text: &str) -> Result<Self> {
        use Variable::*;
        let key: NumericKey = text.parse()?;
        let of_whole =
            [CircuitLimit, CircuitLoad, PacketLoad, CycleDuration, Onus, LinkRate, Distance];
        let of_group =
            [GroupOnus, GroupRate, GroupPeakRate, GroupBuffer, GroupAssuredRate, GroupMaxRate];
        let mut named = of_whole.into_iter().chain(of_group.map(|of| of(key.item())));
        Ok(named.find(|variable| variable.key() == key).unwrap_or(Key(key)))
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for Variable {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
