//! Packet traffic as a user describes it, and its validation.

use super::{Published, SizeMix};
use crate::circuit::{CircuitAnalysis, Footprint, Taken};
use crate::cycle::Excess;
use crate::units::check::{non_negative, snap, whole_bytes, within};
use crate::units::{BitRate, DataSize};
use crate::{Error, Result};

const RATES: std::ops::RangeInclusive<BitRate> = BitRate::ZERO..=BitRate::from_bps(1e18);

#[derive(Debug, Clone, Copy, PartialEq)]
enum Demand {
    Load(f64),
    Rate(BitRate),
    RatePerOnu(BitRate),
}

/// The best-effort packets that a link carries. It is checked when it meets the circuits.
///
/// It needs one of [`load`](Self::load), [`rate`](Self::rate) and
/// [`rate_per_onu`](Self::rate_per_onu). Each counts bits on the link, overhead included.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct PacketTraffic {
    sizes: SizeMix,
    demand: Option<Demand>,
    overhead: DataSize,
}

impl PacketTraffic {
    /// Packets of these sizes, which arrive as Poisson streams, evenly over the ONUs.
    pub fn new(sizes: SizeMix) -> Self {
        Self { sizes, demand: None, overhead: DataSize::ZERO }
    }

    /// The offered load as a share of the link's rate, π.
    pub fn load(self, load: f64) -> Self {
        Self { demand: Some(Demand::Load(load)), ..self }
    }

    /// The bit rate that all ONUs offer together.
    pub fn rate(self, rate: BitRate) -> Self {
        Self { demand: Some(Demand::Rate(rate)), ..self }
    }

    /// The mean bit rate that one ONU offers.
    pub fn rate_per_onu(self, rate: BitRate) -> Self {
        Self { demand: Some(Demand::RatePerOnu(rate)), ..self }
    }

    /// Bytes added to every packet, such as Ethernet's 20 B of preamble and gap.
    pub fn overhead(self, overhead: DataSize) -> Self {
        Self { overhead, ..self }
    }

    /// The paper's model of these packets beside `circuits`.
    ///
    /// # Errors
    ///
    /// A value is missing or out of range, or the largest packet fits in no grant.
    pub fn published(&self, circuits: &CircuitAnalysis) -> Result<Published> {
        Ok(Packets::new(self, &circuits.footprint)?.published(&circuits.footprint))
    }
}

/// Packet traffic that has been checked against its cycle and circuits.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Packets {
    /// With the overhead.
    pub sizes: SizeMix,
    pub load: f64,
    pub warnings: Vec<String>,
}

impl Packets {
    pub fn new(traffic: &PacketTraffic, circuits: &Footprint) -> Result<Self> {
        let link = circuits.cycle.link();
        let share = |rate: BitRate| rate.as_bps() / link.rate().as_bps();
        let load = match traffic.demand {
            Some(Demand::Load(load)) => non_negative("packets.load", load)?,
            Some(Demand::Rate(rate)) => share(within("packets.rate", rate, RATES)?),
            Some(Demand::RatePerOnu(rate)) => {
                let each = within("packets.rate_per_onu", rate, RATES)?.as_bps();
                share(BitRate::from_bps(each * f64::from(link.onus())))
            }
            None => {
                let reason = "it is missing; give it, packets.rate or packets.rate_per_onu";
                return Err(Error::invalid("packets.load", reason));
            }
        };
        let sizes = traffic.sizes.grown_by(whole_bytes("packets.overhead", traffic.overhead, 0.0)?);
        let warnings = check_grants(&sizes, circuits)?.into_iter().collect();
        Ok(Self { sizes, load: load.abs(), warnings })
    }
}

/// Packets are never split, so a queue stops while its first packet is larger than its grant.
fn check_grants(sizes: &SizeMix, circuits: &Footprint) -> Result<Option<String>> {
    let Footprint { cycle, least, most, .. } = circuits;
    let grant = |taken: &Taken, sharers: u32| {
        let bits = cycle.budget_after(taken.lead, taken.active_onus) * cycle.link().rate().as_bps();
        DataSize::from_bytes(snap(bits / 8.0 / f64::from(sharers)).floor())
    };
    let (onus, packet) = (cycle.link().onus(), sizes.largest());
    let best = grant(least, if cycle.excess() == Excess::None { onus } else { 1 });
    if packet > best {
        let field = if sizes.sizes().is_empty() { "packets.mean_size" } else { "packets.sizes" };
        let reason = format!(
            "a packet of {packet:.6} can never be sent, since no grant exceeds {best}; lengthen \
             cycle.duration or use smaller packets"
        );
        return Err(Error::invalid(field, reason));
    }
    let worst = grant(most, onus);
    Ok((packet > worst).then(|| {
        format!(
            "an ONU's grant can fall to {worst}, below a packet of {packet:.6}, so full queues can \
             jam; lengthen cycle.duration or lower circuits.limit"
        )
    }))
}
