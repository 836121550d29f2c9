//! What a plan varies, and what it holds fixed meanwhile.

use std::fmt::{self, Display, Formatter};
use std::str::FromStr;

use crate::packet::{Group, PacketTraffic, QueueClass, group_key};
use crate::scenario::Scenario;
use crate::units::{BitRate, DataSize, Dimension, Distance, Seconds};
use crate::words::choose;
use crate::{Error, Result};

/// The cycle and the link are searched from this many times less than they are to as many more.
const REACH: f64 = 100.0;
const USUAL_DISTANCE: Distance = Distance::from_metres(200e3);
const USUAL_ONUS: f64 = 4096.0;
/// Where a buffer is unlimited, its range lies about this.
const USUAL_BUFFER: DataSize = DataSize::from_bytes(1e6);

/// What a plan varies. It prints and parses as its key in a scenario file.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Variable {
    /// `circuits.limit`, from 0 to the link's rate.
    CircuitLimit,
    /// `circuits.load`, from 0 to 1 or to ten times what it is. All classes grow alike.
    CircuitLoad,
    /// `packets.load`, from 0 to 1 or to what it is. The mean rates of any groups grow alike.
    PacketLoad,
    /// `cycle.duration`, from a hundredth of what it is to a hundred times that.
    CycleDuration,
    /// `link.onus`, from 1 to 4,096 or to what it is. Only `packets.rate_per_onu` grows with it.
    Onus,
    /// `link.rate`, from a hundredth to a hundred times. Both kinds of demand keep their bit rates.
    LinkRate,
    /// `packets.groups[k].onus`, from 1 to 4,096 or to what it is. `link.onus` follows it.
    GroupOnus(usize),
    /// `packets.groups[k].rate_per_onu`, from 0 to the link's rate or to what it is.
    GroupRate(usize),
    /// `packets.groups[k].peak_rate`, from a hundredth to a hundred times. Bursts keep their size.
    GroupPeakRate(usize),
    /// `packets.groups[k].buffer`, from a hundredth to a hundred times what it is, or else 1 MB.
    GroupBuffer(usize),
    /// `link.distance`, from 0 to 200 km or to what it is. Groups and lines with a distance of their
    /// own stay there.
    Distance,
    /// `packets.groups[k].assured_rate`, from 0 to the link's rate or to what it is.
    GroupAssuredRate(usize),
    /// `packets.groups[k].max_rate`, from a ten-thousandth of the link's rate to all of it, or to what it is.
    GroupMaxRate(usize),
}

impl Variable {
    const OF_THE_WHOLE: [Self; 7] = [
        Self::CircuitLimit,
        Self::CircuitLoad,
        Self::PacketLoad,
        Self::CycleDuration,
        Self::Onus,
        Self::LinkRate,
        Self::Distance,
    ];
    const OF_A_GROUP: [fn(usize) -> Self; 6] = [
        Self::GroupOnus,
        Self::GroupRate,
        Self::GroupPeakRate,
        Self::GroupBuffer,
        Self::GroupAssuredRate,
        Self::GroupMaxRate,
    ];

    /// The group that it is of, if any, and its key within that or within the scenario.
    fn key(self) -> (Option<usize>, &'static str) {
        match self {
            Self::CircuitLimit => (None, "circuits.limit"),
            Self::CircuitLoad => (None, "circuits.load"),
            Self::PacketLoad => (None, "packets.load"),
            Self::CycleDuration => (None, "cycle.duration"),
            Self::Onus => (None, "link.onus"),
            Self::LinkRate => (None, "link.rate"),
            Self::GroupOnus(group) => (Some(group), "onus"),
            Self::GroupRate(group) => (Some(group), "rate_per_onu"),
            Self::GroupPeakRate(group) => (Some(group), "peak_rate"),
            Self::GroupBuffer(group) => (Some(group), "buffer"),
            Self::Distance => (None, "link.distance"),
            Self::GroupAssuredRate(group) => (Some(group), "assured_rate"),
            Self::GroupMaxRate(group) => (Some(group), "max_rate"),
        }
    }
}

impl Display for Variable {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.key() {
            (Some(group), name) => f.pad(&group_key(group, name)),
            (None, key) => f.pad(key),
        }
    }
}

impl FromStr for Variable {
    type Err = Error;

    /// Ignores case. A group's index may be written `[1]` or `.1`.
    fn from_str(text: &str) -> Result<Self> {
        let index = text.split(['.', '[', ']']).find_map(|part| part.trim().parse::<usize>().ok());
        let group = index.unwrap_or(0);
        let all = Self::OF_THE_WHOLE.into_iter().chain(Self::OF_A_GROUP.map(|of| of(group)));
        let named: Vec<(String, Self)> =
            all.map(|variable| (variable.to_string(), variable)).collect();
        choose("variable", &text.replace(&format!(".{group}."), &format!("[{group}].")), &named)
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for Variable {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl Variable {
    /// What it measures.
    pub fn dimension(self) -> Dimension {
        match self {
            Self::CircuitLimit
            | Self::LinkRate
            | Self::GroupRate(_)
            | Self::GroupPeakRate(_)
            | Self::GroupAssuredRate(_)
            | Self::GroupMaxRate(_) => Dimension::Rate,
            Self::CircuitLoad | Self::PacketLoad => Dimension::Share,
            Self::CycleDuration => Dimension::Time,
            Self::Onus | Self::GroupOnus(_) => Dimension::Number,
            Self::GroupBuffer(_) => Dimension::Size,
            Self::Distance => Dimension::Distance,
        }
    }

    /// Whether it moves an ONU's equal share of a cycle, whatever the circuits do.
    pub(super) fn changes_shares(self) -> bool {
        match self {
            Self::CycleDuration
            | Self::LinkRate
            | Self::Onus
            | Self::GroupOnus(_)
            | Self::Distance => true,
            Self::CircuitLimit
            | Self::CircuitLoad
            | Self::PacketLoad
            | Self::GroupRate(_)
            | Self::GroupPeakRate(_)
            | Self::GroupBuffer(_)
            | Self::GroupAssuredRate(_)
            | Self::GroupMaxRate(_) => false,
        }
    }

    pub(super) fn keeps_circuits(self) -> bool {
        !self.changes_shares() && ![Self::CircuitLimit, Self::CircuitLoad].contains(&self)
    }

    /// The scenario from which a search sets out. A group whose number is sought has at least one ONU.
    pub(super) fn starting_from(self, scenario: &Scenario) -> Result<Scenario> {
        match self.group_in(scenario).ok().filter(|group| group.onus == 0) {
            Some(_) if matches!(self, Self::GroupOnus(_)) => self.set(scenario, 1.0),
            Some(_) | None => Ok(scenario.clone()),
        }
    }

    fn group_in(self, scenario: &Scenario) -> Result<&QueueClass> {
        let groups = scenario.packets.as_ref().map_or(&[][..], |packets| packets.groups());
        self.key().0.and_then(|group| groups.get(group)).ok_or_else(|| match groups.len() {
            0 => Error::invalid(self, "the scenario has no groups"),
            count => {
                Error::invalid(self, format_args!("the scenario's groups are 0 to {}", count - 1))
            }
        })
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
        let given = |group: usize| scenario.packets()?.groups().get(group);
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
                Some(packets) if packets.load == 0.0 && !packets.groups().is_empty() => {
                    refuse("no group has any rate to scale; give one a rate_per_onu")
                }
                Some(packets) => Ok(packets.load),
                None => refuse("the scenario has no packets"),
            },
            Self::CycleDuration => Ok(scenario.cycle().duration().as_secs()),
            Self::Onus if scenario.packets().and_then(PacketTraffic::onu_weights).is_some() => {
                refuse("packets.onu_weights fixes their number; remove it")
            }
            Self::Onus if !scenario.group_names().is_empty() => {
                refuse("it is the sum of the groups; vary one, like packets.groups[0].onus")
            }
            Self::Onus => Ok(link.onus().into()),
            Self::LinkRate => Ok(link.rate().as_bps()),
            Self::GroupOnus(_) => Ok(self.group_in(scenario)?.onus.into()),
            Self::GroupRate(_) => Ok(self.group_in(scenario)?.rate),
            Self::GroupPeakRate(_) => match self.group_in(scenario)?.bursts {
                Some(bursts) => Ok(bursts.peak),
                None => refuse("the group has no bursts; give it a peak_rate and a burst_size"),
            },
            Self::GroupBuffer(_) => {
                Ok(self.group_in(scenario)?.buffer.unwrap_or(USUAL_BUFFER).as_bits())
            }
            Self::Distance => Ok(link.reach().as_metres()),
            Self::GroupAssuredRate(at) => {
                self.group_in(scenario)?;
                Ok(given(at).and_then(Group::assured_rate).map_or(0.0, BitRate::as_bps))
            }
            Self::GroupMaxRate(at) => {
                self.group_in(scenario)?;
                Ok(given(at).and_then(Group::max_rate).unwrap_or(link.rate()).as_bps())
            }
        }
    }

    /// `own` is its value in `scenario`.
    pub(super) fn usual_range(self, scenario: &Scenario, own: f64) -> [f64; 2] {
        let link_rate = scenario.cycle().link().rate().as_bps();
        match self {
            Self::CircuitLimit => [0.0, link_rate],
            Self::CircuitLoad => [0.0, (10.0 * own).clamp(1.0, f64::MAX)],
            Self::PacketLoad => [0.0, own.max(1.0)],
            Self::CycleDuration
            | Self::LinkRate
            | Self::GroupPeakRate(_)
            | Self::GroupBuffer(_) => [own / REACH, own * REACH],
            Self::GroupRate(_) | Self::GroupAssuredRate(_) => [0.0, own.max(link_rate)],
            Self::GroupMaxRate(_) => [own.min(link_rate / (REACH * REACH)), own.max(link_rate)],
            Self::Distance => [0.0, own.max(USUAL_DISTANCE.as_metres())],
            Self::Onus | Self::GroupOnus(_) => [1.0, own.max(USUAL_ONUS)],
        }
    }

    /// `scenario`, with this variable at `value`.
    pub(super) fn set(self, scenario: &Scenario, value: f64) -> Result<Scenario> {
        let mut cycle = *scenario.cycle();
        let (mut circuits, mut packets) =
            (scenario.circuits().cloned(), scenario.packets().cloned());
        let in_group = |index: usize, change: &dyn Fn(&mut Group)| {
            scenario.edit_packets(|mut packets| {
                packets.groups.get_mut(index).into_iter().for_each(change);
                packets
            })
        };
        match self {
            // A group without ONUs would meet any target.
            Self::GroupOnus(_) if value < 1.0 => {
                return Err(Error::range(self, value, "at least 1"));
            }
            Self::GroupOnus(at) => return in_group(at, &|own| own.onus = value as u32),
            Self::GroupRate(at) => {
                return in_group(at, &|own| own.rate_per_onu = BitRate::from_bps(value));
            }
            Self::GroupPeakRate(at) => {
                return in_group(at, &|own| own.peak_rate = Some(BitRate::from_bps(value)));
            }
            Self::GroupBuffer(at) => {
                return in_group(at, &|own| own.buffer = Some(DataSize::from_bits(value)));
            }
            Self::GroupAssuredRate(at) => {
                return in_group(at, &|own| own.assured_rate = Some(BitRate::from_bps(value)));
            }
            Self::GroupMaxRate(at) => {
                return in_group(at, &|own| own.max_rate = Some(BitRate::from_bps(value)));
            }
            Self::Distance => cycle.link.distance = Some(Distance::from_metres(value)),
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
            if self.key().0.is_some() {
                "the groups' other keys".to_owned()
            } else if self == Self::PacketLoad && !packets.groups().is_empty() {
                "the mix of packet sizes, and the groups' bursts; their mean rates grow alike"
                    .to_owned()
            } else if self == Self::PacketLoad {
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
