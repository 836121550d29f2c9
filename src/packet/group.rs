//! Subscribers who are alike, as a user describes them.

use super::Downloads;
use crate::cycle::MAX_ONUS;
use crate::units::check::within;
use crate::units::{BitRate, DataSize, Distance};
use crate::{Error, Result};

/// The most groups in a [`PacketTraffic`](super::PacketTraffic).
pub const MAX_GROUPS: usize = 256;

/// ONUs whose subscribers send alike, such as the homes on one plan.
///
/// ```
/// use dycappon::cycle::{Cycle, Excess, Link};
/// use dycappon::packet::{Group, PacketTraffic, SizeMix};
///
/// let link = Link::new("1 Gb/s".parse()?, 32, "100 us".parse()?)?;
/// let cycle = Cycle::new(link, "1 ms".parse()?, "1 us".parse()?, "64 B".parse()?)?;
/// let homes = Group::new(32, "5 Mb/s".parse()?)
///     .with_bursts("200 Mb/s".parse()?, "5 MB".parse()?)
///     .with_elastic(true)
///     .with_buffer("200 kB".parse()?);
/// let packets = PacketTraffic::new(SizeMix::new([("1500 B".parse()?, 1.0)])?).with_groups([homes]);
///
/// let refined = packets.refined(&cycle.with_excess(Excess::MaxMin)?, None)?;
/// assert_eq!(format!("{:.2}", refined.groups[0].speed.unwrap()), "200 Mb/s");
/// # Ok::<(), dycappon::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Group {
    pub(crate) name: Option<String>,
    pub(crate) onus: u32,
    pub(crate) rate_per_onu: BitRate,
    pub(crate) peak_rate: Option<BitRate>,
    pub(crate) burst_size: Option<DataSize>,
    pub(crate) elastic: bool,
    pub(crate) buffer: Option<DataSize>,
    pub(crate) assured_rate: Option<BitRate>,
    pub(crate) max_rate: Option<BitRate>,
    pub(crate) distance: Option<Distance>,
    pub(crate) downstream: Option<Downloads>,
}

impl Group {
    /// So many `onus`, each of which offers a mean `rate_per_onu`.
    /// Their packets are Poisson streams. A group may have no ONUs.
    pub fn new(onus: u32, rate_per_onu: BitRate) -> Self {
        Self {
            name: None,
            onus,
            rate_per_onu,
            peak_rate: None,
            burst_size: None,
            elastic: false,
            buffer: None,
            assured_rate: None,
            max_rate: None,
            distance: None,
            downstream: None,
        }
    }

    /// A label for output and for targets. The default is its index.
    pub fn with_name(self, name: impl Into<String>) -> Self {
        Self { name: Some(name.into()), ..self }
    }

    /// The same group with another number of ONUs.
    pub fn with_onus(self, onus: u32) -> Self {
        Self { onus, ..self }
    }

    /// The same group at another mean rate.
    pub fn with_rate_per_onu(self, rate_per_onu: BitRate) -> Self {
        Self { rate_per_onu, ..self }
    }

    /// Each source turns on and off for exponential times. While on, it sends a Poisson stream at
    /// `peak_rate`, which comes to `burst_size` on average.
    pub fn with_bursts(self, peak_rate: BitRate, burst_size: DataSize) -> Self {
        Self { peak_rate: Some(peak_rate), burst_size: Some(burst_size), ..self }
    }

    /// An elastic source waits while its buffer is full, as TCP does, and never drops. It takes that time
    /// off its later pauses, so it still carries its mean rate. It needs a buffer.
    pub fn with_elastic(self, elastic: bool) -> Self {
        Self { elastic, ..self }
    }

    /// Each ONU's buffer, in place of [the traffic's](super::PacketTraffic::with_buffer).
    pub fn with_buffer(self, buffer: DataSize) -> Self {
        Self { buffer: Some(buffer), ..self }
    }

    /// Each ONU is granted up to this rate before the rest of a cycle is shared. It is rounded down
    /// to whole bytes a cycle.
    pub fn with_assured_rate(self, assured_rate: BitRate) -> Self {
        Self { assured_rate: Some(assured_rate), ..self }
    }

    /// No ONU is granted more than this rate, as its plan says. It is rounded down likewise.
    pub fn with_max_rate(self, max_rate: BitRate) -> Self {
        Self { max_rate: Some(max_rate), ..self }
    }

    /// The fibre to its ONUs, which gives them their own delay. The default is the link's, and it
    /// cannot be more.
    pub fn with_distance(self, distance: Distance) -> Self {
        Self { distance: Some(distance), ..self }
    }

    /// What its ONUs receive. It counts if the traffic has [a downstream](super::PacketTraffic::with_downstream).
    pub fn with_downstream(self, downloads: Downloads) -> Self {
        Self { downstream: Some(downloads), ..self }
    }

    /// What its ONUs receive, if that was given.
    pub fn downstream(&self) -> Option<Downloads> {
        self.downstream
    }

    /// Its label, if it was given one.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// How many ONUs it has.
    pub fn onus(&self) -> u32 {
        self.onus
    }

    /// The mean rate that one offers, before [a total](super::PacketTraffic::with_load) scales it.
    pub fn rate_per_onu(&self) -> BitRate {
        self.rate_per_onu
    }

    /// The rate in a burst, if it has bursts.
    pub fn peak_rate(&self) -> Option<BitRate> {
        self.peak_rate
    }

    /// The mean size of a burst, if it has any.
    pub fn burst_size(&self) -> Option<DataSize> {
        self.burst_size
    }

    /// Whether its sources wait for room.
    pub fn is_elastic(&self) -> bool {
        self.elastic
    }

    /// Its own buffer, if it has one.
    pub fn buffer(&self) -> Option<DataSize> {
        self.buffer
    }

    /// The rate that each ONU is granted first, if it has one.
    pub fn assured_rate(&self) -> Option<BitRate> {
        self.assured_rate
    }

    /// Each ONU's cap, if it has one.
    pub fn max_rate(&self) -> Option<BitRate> {
        self.max_rate
    }

    /// Its own distance, if it has one.
    pub fn distance(&self) -> Option<Distance> {
        self.distance
    }
}

/// What decides which figures a group has.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct GroupTraits {
    pub has_onus: bool,
    /// In each direction in which it has a source.
    pub sources: [Option<SourceTraits>; 2],
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct SourceTraits {
    pub has_bursts: bool,
    pub has_plan: bool,
}

/// The ONUs of all `groups`, which a link must be able to have.
pub(crate) fn total_onus(groups: &[Group]) -> Result<u32> {
    if groups.len() > MAX_GROUPS {
        let reason = format_args!("there are more than {MAX_GROUPS}; merge groups that are alike");
        return Err(Error::limit("packets.groups", reason));
    }
    let mut total = 0;
    for (index, group) in groups.iter().enumerate() {
        total += within(group_key(index, "onus"), group.onus, 0..=MAX_ONUS)?;
    }
    if !(1..=MAX_ONUS).contains(&total) {
        let reason = format_args!("their onus add up to {total}, and a link has 1 to {MAX_ONUS}");
        return Err(Error::invalid("packets.groups", reason));
    }
    Ok(total)
}

/// The path of one of a group's keys.
pub(crate) fn group_key(index: usize, name: &str) -> String {
    format!("packets.groups[{index}].{name}")
}

/// What results call the group at this `index`.
pub(crate) fn group_label(index: usize, name: Option<&str>) -> String {
    name.filter(|name| !name.trim().is_empty()).map_or_else(|| index.to_string(), str::to_owned)
}
