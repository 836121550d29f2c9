//! What a plan varies, and what it holds fixed meanwhile.

use crate::packet::PacketTraffic;
use crate::scenario::Scenario;
use crate::units::{BitRate, Dimension, Seconds};
use crate::words::words;
use crate::{Error, Result};

/// The cycle and the link are searched from this many times less than they are to as many more.
const REACH: f64 = 100.0;
const USUAL_ONUS: f64 = 4096.0;

/// What a plan varies. It prints and parses as its key in a scenario file.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Variable {
    /// `circuits.limit`, from 0 to the link's rate.
    CircuitLimit,
    /// `circuits.load`, from 0 to 1 or to ten times what it is. All classes grow alike.
    CircuitLoad,
    /// `packets.load`, from 0 to 1 or to what it is.
    PacketLoad,
    /// `cycle.duration`, from a hundredth of what it is to a hundred times that.
    CycleDuration,
    /// `link.onus`, from 1 to 4,096 or to what it is. Only `packets.rate_per_onu` grows with it.
    Onus,
    /// `link.rate`, from a hundredth to a hundred times. Both kinds of demand keep their bit rates.
    LinkRate,
}

words!(Variable, "variable", {
    CircuitLimit => "circuits.limit",
    CircuitLoad => "circuits.load",
    PacketLoad => "packets.load",
    CycleDuration => "cycle.duration",
    Onus => "link.onus",
    LinkRate => "link.rate",
});

impl Variable {
    /// What it measures.
    pub fn dimension(self) -> Dimension {
        match self {
            Self::CircuitLimit | Self::LinkRate => Dimension::Rate,
            Self::CircuitLoad | Self::PacketLoad => Dimension::Share,
            Self::CycleDuration => Dimension::Time,
            Self::Onus => Dimension::Number,
        }
    }

    pub(super) fn show(self, value: f64) -> String {
        format!("{self} = {}", self.dimension().format(value, 14))
    }

    /// Its value in `scenario`.
    ///
    /// # Errors
    ///
    /// The scenario has no such value, or does not say what else would change with it.
    pub(super) fn value_in(self, scenario: &Scenario) -> Result<f64> {
        let (circuits, link) = (&scenario.circuits, scenario.cycle().link());
        let refuse = |reason: &str| Err(Error::invalid(self, reason));
        match self {
            Self::CircuitLimit if scenario.circuits().is_none() => {
                refuse("the scenario has no circuits")
            }
            Self::CircuitLimit => Ok(circuits.limit as f64),
            Self::CircuitLoad if circuits.offered.request_shares.is_none() => {
                refuse("no class has any demand to scale; give classes weights or erlangs")
            }
            Self::CircuitLoad if circuits.load().is_infinite() => {
                refuse("it is over 1e308; offer less")
            }
            Self::CircuitLoad => Ok(circuits.load()),
            Self::PacketLoad => match &scenario.packets {
                Some(packets) => Ok(packets.load),
                None => refuse("the scenario has no packets"),
            },
            Self::CycleDuration => Ok(scenario.cycle().duration().as_secs()),
            Self::Onus if scenario.packets().and_then(PacketTraffic::onu_weights).is_some() => {
                refuse("packets.onu_weights fixes their number; remove it")
            }
            Self::Onus => Ok(link.onus().into()),
            Self::LinkRate => Ok(link.rate().as_bps()),
        }
    }

    /// `own` is its value in `scenario`.
    pub(super) fn usual_range(self, scenario: &Scenario, own: f64) -> [f64; 2] {
        match self {
            Self::CircuitLimit => [0.0, scenario.cycle().link().rate().as_bps()],
            Self::CircuitLoad => [0.0, (10.0 * own).clamp(1.0, f64::MAX)],
            Self::PacketLoad => [0.0, own.max(1.0)],
            Self::CycleDuration | Self::LinkRate => [own / REACH, own * REACH],
            Self::Onus => [1.0, own.max(USUAL_ONUS)],
        }
    }

    /// `scenario`, with this variable at `value`.
    pub(super) fn set(self, scenario: &Scenario, value: f64) -> Result<Scenario> {
        let mut cycle = *scenario.cycle();
        let (mut circuits, mut packets) =
            (scenario.circuits().cloned(), scenario.packets().cloned());
        match self {
            Self::CircuitLimit => {
                circuits = circuits.map(|circuits| circuits.with_limit(BitRate::from_bps(value)));
            }
            Self::CircuitLoad => {
                circuits =
                    circuits.map(|given| given.scaled_to_load(value, scenario.circuits.load()));
            }
            Self::PacketLoad => packets = packets.map(|packets| packets.with_load(value)),
            Self::CycleDuration => cycle.duration = Seconds::from_secs(value),
            Self::Onus => cycle.link.onus = value as u32,
            Self::LinkRate => {
                let multiple = value / cycle.link.rate.as_bps();
                circuits = circuits.map(|circuits| circuits.on_faster_link(multiple));
                packets = packets.map(|packets| packets.on_faster_link(multiple));
                cycle.link.rate = BitRate::from_bps(value);
            }
        }
        Scenario::new(cycle.in_range()?, circuits, packets)
    }

    /// What stays as it is, of all that a reader might expect to move.
    pub(super) fn held_fixed(self, scenario: &Scenario) -> Vec<String> {
        let (circuits, link) = (&scenario.circuits, scenario.cycle().link());
        let rate = |load: f64| match load * link.rate().as_bps() {
            f64::INFINITY => "over 1e308 b/s".to_owned(),
            rate => Dimension::Rate.format(rate, 6),
        };
        let limit = scenario
            .circuits()
            .filter(|_| self != Self::CircuitLimit)
            .map(|_| format!("the circuit limit, {}", BitRate::from_bps(circuits.limit as f64)));
        let demand = circuits.knapsack.as_ref().map(|_| {
            if self != Self::CircuitLoad {
                return format!("the demand for circuits, {} in all", rate(circuits.load()));
            }
            format!(
                "the mix of classes, and their holding times; their erlangs grow alike from a load of {}",
                Dimension::Share.format(circuits.load(), 6)
            )
        });
        let each = self == Self::Onus
            && scenario.packets().and_then(PacketTraffic::rate_per_onu).is_some();
        let packets = scenario.packets.as_ref().map(|packets| {
            if self == Self::PacketLoad {
                "the mix of packet sizes".to_owned()
            } else if each {
                format!("packets, {} an ONU", rate(packets.load / f64::from(link.onus())))
            } else {
                format!("packets, {} in all", rate(packets.load))
            }
        });
        [limit, demand, packets].into_iter().flatten().collect()
    }
}
