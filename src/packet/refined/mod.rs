//! Our model of packet delay and loss: a fluid queue that the circuits drive.
//!
//! `docs/delay-model.md` derives it, and measures its errors.

mod backlog;
mod caveats;
mod delays;
mod grid;
mod packing;
mod polling;
mod repeated;
mod round;
mod spread;

use nalgebra::DMatrix;

use super::{Packets, fluid};
use crate::Result;
use crate::circuit::{Chain, Circuits, Dynamics, Level};
use crate::cycle::{Excess, Polling};
use crate::units::check::{snap, within};
use crate::units::{Number, Seconds};
use delays::Delays;
use packing::Packing;
use round::{Network, Room};

/// Delay at lighter loads is the same, and at heavier ones buffers are just as full.
const LIGHTEST: f64 = 1e-9;
const HEAVIEST: f64 = 2.0;
/// A lower limit comes only from rare breaks in a jam, and counts as 0.
const JAMMED: f64 = 1e-6;
/// The closest to its limit that the load can be told from it.
const CLOSEST: f64 = 1e-11;

/// How packets fare under the protocol. Each option is `None` if the scenario has no packets.
///
/// It is an approximation: `docs/delay-model.md` has its measured errors, and its warnings say where
/// to [simulate](crate::sim) instead. Loads are shares of the link.
///
/// ```
/// use dycappon::circuit::{CircuitClass, CircuitTraffic};
/// use dycappon::cycle::{Cycle, Link};
/// use dycappon::packet::{PacketTraffic, SizeMix};
/// use dycappon::scenario::Scenario;
///
/// let link = Link::new("10 Gb/s".parse()?, 32, "96 us".parse()?)?;
/// let cycle = Cycle::new(link, "2 ms".parse()?, "5 us".parse()?, "64 B".parse()?)?;
/// let circuits = CircuitTraffic::new("4 Gb/s".parse()?)
///     .with_class(CircuitClass::new("1 Gb/s".parse()?))
///     .with_load(0.1)
///     .with_holding_time("1 h".parse()?);
/// let packets = PacketTraffic::new(SizeMix::new([("500 B".parse()?, 1.0)])?).with_load(0.6);
/// let refined = Scenario::new(cycle, Some(circuits), Some(packets))?.analyze()?.refined;
///
/// // Four circuits at once leave too little room. That is rare, but lasts for a quarter of an hour.
/// assert_eq!(format!("{:.3}", refined.overload_probability.unwrap()), "0.015");
/// assert_eq!(format!("{:.2}", refined.overload_duration.unwrap()), "900 s");
/// assert_eq!(format!("{:.2}", refined.delay_quantile(0.5)?.unwrap()), "3.1 ms");
/// assert!(refined.mean_delay.unwrap() > "1 s".parse()?);
/// # Ok::<(), dycappon::Error>(())
/// ```
#[derive(Debug, Clone, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Refined {
    /// The offered load.
    pub load: Option<f64>,
    /// The load below which unlimited queues are stable: the mean of what full queues get through.
    pub max_load: Option<f64>,
    /// The load that fits whatever the circuits do.
    pub guaranteed_load: Option<f64>,
    /// From arrival at the ONU to the last bit's arrival at the OLT. Without buffers, delays and
    /// loss are `None` unless the load is below `max_load`.
    pub mean_delay: Option<Seconds>,
    /// The delay's standard deviation.
    pub std_delay: Option<Seconds>,
    /// Its 99th percentile.
    pub p99_delay: Option<Seconds>,
    /// The share of time that circuits leave too little room for the load.
    pub overload_probability: Option<f64>,
    /// The mean length of such a spell. `None` if there are none, or they never end.
    pub overload_duration: Option<Seconds>,
    /// The mean delay outside those spells, once their backlog is under a cycle's arrivals.
    pub delay_outside_overload: Option<Seconds>,
    /// The share of the offered bits that is dropped.
    pub loss: Option<f64>,
    /// What a reader of these figures should know.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub warnings: Vec<String>,
    #[cfg_attr(feature = "serde", serde(skip))]
    delays: Option<Delays>,
}

impl Refined {
    /// The delay that this share of the packets stays within. `None` if there is no mean delay.
    ///
    /// # Errors
    ///
    /// The share is not from 0 to 1 − 10^−9.
    pub fn delay_quantile(&self, share: f64) -> Result<Option<Seconds>> {
        within("quantile", Number(share), Number(0.0)..=Number(1.0 - 1e-9))?;
        Ok(self.delays.as_ref().map(|delays| Seconds::from_secs(delays.quantile(share))))
    }

    /// The share of the delivered packets whose delay is longer. `None` if there is no mean delay.
    ///
    /// # Errors
    ///
    /// The delay is negative or not finite.
    pub fn delay_tail(&self, delay: Seconds) -> Result<Option<f64>> {
        within("delay", delay, Seconds::ZERO..=Seconds::from_secs(f64::MAX))?;
        Ok(self.delays.as_ref().map(|delays| delays.tail(delay.as_secs())))
    }

    /// Whether spells of overload last so long that the mean and the deviation mislead: 100 times
    /// the delay outside them. `guaranteed_load` and the figures of overload then say more.
    pub fn has_long_overloads(&self) -> bool {
        let times = self.overload_duration.zip(self.delay_outside_overload);
        times.is_some_and(|(spell, delay)| spell.as_secs() > 100.0 * delay.as_secs())
    }
}

impl Packets {
    pub fn refined(&self, circuits: &Circuits) -> Result<Refined> {
        let (cycle, dynamics) = (&circuits.cycle, Dynamics::new(circuits)?);
        let (duration, onus) = (cycle.duration().as_secs(), f64::from(cycle.link().onus()));
        let start = |rate: f64, active_onus: f64| cycle.lead(rate) + cycle.guards(active_onus);
        let grant =
            |start: f64| (cycle.budget_bytes(start) / u64::from(cycle.link().onus())) as f64;
        let spare = snap(dynamics.highest_rate) as u64 - circuits.permanent_rate;
        let latest = start(dynamics.highest_rate, circuits.most_active_onus(spare) as f64);
        // A further round can have any budget.
        let least = if cycle.polling() == Polling::Repeated { 0.0 } else { grant(latest) };
        let mut packing = Packing::new(&self.sizes, least, grant(start(0.0, 0.0)));
        // Where nothing is shared, the busiest ONU fills its grant first.
        let busiest = self.onu_shares.iter().flatten().filter(|_| cycle.excess() == Excess::None);
        let sharers = busiest.map(|share| 1.0 / share).fold(onus, f64::min);
        let as_load = |bytes: f64| sharers * cycle.sending_time(8.0 * bytes) / duration;
        let safe = as_load(packing.carried(grant(latest)));
        let room = |level: &Level| {
            let start = start(level.rate, level.active_onus);
            let deviation =
                cycle.guards(level.onus_variance.sqrt()) / cycle.sending_time(8.0) / onus;
            [
                start / duration,
                as_load(packing.carried_about(grant(start), deviation, grant(latest))),
            ]
        };

        let levels = &dynamics.levels;
        let rooms: Vec<[f64; 2]> = levels.iter().map(room).collect();
        let max_load: f64 = levels.iter().zip(&rooms).map(|(at, room)| at.share * room[1]).sum();
        let max_load = if max_load < JAMMED { 0.0 } else { max_load };
        let guaranteed = rooms.iter().map(|room| room[1]).fold(safe.min(max_load), f64::min);
        let overloaded: Vec<bool> = rooms.iter().map(|room| room[1] < self.load).collect();
        let overload = levels.iter().zip(&overloaded).map(|(at, &is)| at.share * f64::from(is));
        let (overload, entries) = (overload.sum::<f64>().min(1.0), dynamics.entries(&overloaded));
        let spell = Some(overload / entries * duration).filter(|spell| spell.is_finite());
        let mut refined = Refined {
            load: Some(self.load),
            max_load: Some(max_load),
            guaranteed_load: Some(guaranteed),
            overload_probability: Some(overload),
            overload_duration: spell.map(Seconds::from_secs),
            ..Refined::default()
        };
        if self.load < max_load || (self.buffer.is_some() && max_load > 0.0) {
            // Buffers and further rounds need several times the backlog's nodes.
            let is_light = self.buffer.is_none() && cycle.polling() != Polling::Repeated;
            let chain = dynamics.chain(&rooms, |room| self.load - room[1], is_light)?;
            self.add_delays(circuits, chain, &mut packing, &mut refined)?;
        }
        refined.warnings =
            caveats::all(self, circuits, &refined, dynamics.is_roberts, grant(latest));
        Ok(refined)
    }

    fn add_delays(
        &self,
        circuits: &Circuits,
        chain: Chain<2>,
        packing: &mut Packing,
        refined: &mut Refined,
    ) -> Result<()> {
        let (cycle, states) = (&circuits.cycle, chain.values.len());
        let (duration, flight) = (cycle.duration().as_secs(), cycle.round_trip() / 2.0);
        let room = |(&[start, capacity], &extra_onus): (&[f64; 2], &f64)| {
            let later = (cycle.guards(extra_onus) / duration).clamp(-capacity, capacity);
            let (start, capacity) = (start + later, capacity - later);
            let budget = (cycle.budget_after(start * duration, 0.0) / duration).max(capacity);
            Room { start, budget, capacity }
        };
        let rooms: Vec<Room> = chain.values.iter().zip(&chain.extra_onus).map(room).collect();
        let rates = DMatrix::from_vec(states, states, chain.rates);
        let shares = fluid::stationary(&rates);
        let limit: f64 = rooms.iter().zip(&shares).map(|(room, share)| share * room.capacity).sum();
        let most = if self.buffer.is_some() { HEAVIEST } else { limit * (1.0 - CLOSEST) };
        let network = Network::new(
            cycle,
            self,
            packing,
            self.load.max(LIGHTEST.min(limit / 2.0)).min(most),
            limit,
        );
        let figures = backlog::solve(&network, &rooms, &rates)?;

        let delays = figures.delays.scaled(duration, flight);
        let [mean, deviation, p99] =
            [delays.mean(), delays.deviation(), delays.quantile(0.99)].map(Seconds::from_secs);
        if !(mean.as_secs() + deviation.as_secs() + p99.as_secs() + figures.loss).is_finite() {
            return Err(fluid::not_converged());
        }
        (refined.mean_delay, refined.std_delay, refined.p99_delay) =
            (Some(mean), Some(deviation), Some(p99));
        let calm = figures.calm_delay.map(|delay| Seconds::from_secs(delay * duration + flight));
        refined.delay_outside_overload =
            if refined.overload_probability > Some(0.0) { calm } else { Some(mean) };
        let unsolved = if self.load > HEAVIEST { 1.0 - HEAVIEST / self.load } else { 0.0 };
        refined.loss = Some(unsolved + (1.0 - unsolved) * figures.loss);
        refined.delays = Some(delays);
        Ok(())
    }
}
