//! The figures that a plan can hold to a target.

use std::fmt::{self, Display, Formatter};
use std::str::FromStr;

use crate::circuit::{CircuitAnalysis, Circuits};
use crate::packet::Refined;
use crate::scenario::Scenario;
use crate::units::check::within;
use crate::units::{Dimension, Number, Seconds};
use crate::words::{choose, letters};
use crate::{Error, Result};

/// A figure of which less is better. It prints and parses as the name that each variant gives.
///
/// Those of packets come from the [refined model](Refined), which is an approximation.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Figure {
    /// `blocking`: that of the class which is blocked most.
    Blocking,
    /// `blocking[1]`: that of one class, counted from 0.
    ClassBlocking(usize),
    /// `mean_blocking`: the share of all requests that is refused.
    MeanBlocking,
    /// `mean_delay`: the mean delay of packets.
    MeanDelay,
    /// `p99_delay`, `p99.9_delay` and so on: the delay that this share of the packets stays within.
    DelayQuantile(f64),
    /// `overload_probability`: the share of time that circuits leave too little room.
    OverloadProbability,
    /// `loss`: the share of the offered bits that is dropped.
    Loss,
    /// `circuit_delay`: the longest delay of any class of circuits.
    CircuitDelay,
    /// `jitter`, or `max_jitter`: the most that a window of any class can move.
    Jitter,
}

const NAMES: [(&str, Figure); 10] = [
    ("blocking", Figure::Blocking),
    ("blocking[0]", Figure::ClassBlocking(0)),
    ("mean_blocking", Figure::MeanBlocking),
    ("mean_delay", Figure::MeanDelay),
    ("p99_delay", Figure::DelayQuantile(0.99)),
    ("overload_probability", Figure::OverloadProbability),
    ("loss", Figure::Loss),
    ("circuit_delay", Figure::CircuitDelay),
    ("jitter", Figure::Jitter),
    // As an analysis calls it. A figure prints as its first name.
    ("max_jitter", Figure::Jitter),
];

/// The model that gives a figure. Each costs far more than the one before.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Model {
    Timing,
    Blocking,
    Packets,
}

/// A figure that does not exist is worse than any that does.
pub(super) const MISSING: f64 = f64::INFINITY;

impl Figure {
    /// What it measures.
    pub fn dimension(self) -> Dimension {
        match self {
            Self::MeanDelay | Self::DelayQuantile(_) | Self::CircuitDelay | Self::Jitter => {
                Dimension::Time
            }
            _ => Dimension::Share,
        }
    }

    pub(super) fn model(self) -> Model {
        match self {
            Self::CircuitDelay | Self::Jitter => Model::Timing,
            Self::Blocking | Self::ClassBlocking(_) | Self::MeanBlocking => Model::Blocking,
            _ => Model::Packets,
        }
    }

    /// Refuses a figure of traffic that the scenario lacks.
    pub(super) fn check(self, scenario: &Scenario) -> Result<()> {
        let (classes, of_packets) = (scenario.circuits.rates.len(), self.model() == Model::Packets);
        match self {
            _ if of_packets && scenario.packets.is_none() => {
                Err(Error::invalid(self, "the scenario has no packets"))
            }
            _ if !of_packets && classes == 0 => {
                Err(Error::invalid(self, "the scenario has no classes of circuits"))
            }
            Self::ClassBlocking(class) => within(self, class, 0..=classes - 1).map(drop),
            Self::DelayQuantile(share) => {
                within("quantile", Number(share), Number(0.0)..=Number(1.0 - 1e-9)).map(drop)
            }
            _ => Ok(()),
        }
    }

    pub(super) fn of_timing(self, circuits: &CircuitAnalysis) -> f64 {
        let times = if self == Self::Jitter { &circuits.max_jitter } else { &circuits.delay };
        times.iter().map(|time| time.map_or(MISSING, Seconds::as_secs)).fold(0.0, f64::max)
    }

    pub(super) fn of_blocking(self, circuits: &Circuits, blocking: &[f64]) -> f64 {
        match self {
            Self::ClassBlocking(class) => blocking[class],
            // Where no one asks, no one is refused.
            Self::MeanBlocking => circuits.mean_blocking(blocking).unwrap_or(0.0),
            _ => blocking.iter().copied().fold(0.0, f64::max),
        }
    }

    pub(super) fn of_packets(self, refined: &Refined) -> Result<f64> {
        let value = match self {
            Self::DelayQuantile(share) => refined.delay_quantile(share)?.map(Seconds::as_secs),
            Self::OverloadProbability => refined.overload_probability,
            Self::Loss => refined.loss,
            _ => refined.mean_delay.map(Seconds::as_secs),
        };
        Ok(value.unwrap_or(MISSING))
    }
}

impl Display for Figure {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match *self {
            Self::ClassBlocking(class) => f.pad(&format!("blocking[{class}]")),
            Self::DelayQuantile(share) => f.pad(&format!("p{}_delay", Number(100.0 * share))),
            _ => f.pad(NAMES.iter().find(|(_, named)| named == self).map_or("", |&(name, _)| name)),
        }
    }
}

impl FromStr for Figure {
    type Err = Error;

    /// Ignores case, and takes `-` or a space for `_`.
    fn from_str(text: &str) -> Result<Self> {
        let typed = letters(text);
        let inside = |start: &str, end: &str| {
            let number = typed.strip_prefix(start)?.strip_suffix(end)?;
            // The sign of a number would have gone with the dashes.
            Some(number).filter(|_| !text.contains(&format!("-{number}")))
        };
        let class = inside("blocking[", "]").and_then(|class| class.parse().ok());
        let share =
            inside("p", "delay").and_then(|p| Dimension::Share.parse(&format!("{p}%")).ok());
        let own = class.map(Self::ClassBlocking).or(share.map(Self::DelayQuantile));
        own.map_or_else(|| choose("figure", text, &NAMES), Ok)
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for Figure {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
