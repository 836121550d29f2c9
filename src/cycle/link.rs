//! The upstream channel.

use std::fmt::Display;

use crate::units::check::within;
use crate::units::{BitRate, Distance, Seconds};
use crate::{Error, Result};

/// The most ONUs on a link.
pub const MAX_ONUS: u32 = 65_536;

/// Whole numbers of bit/s up to here are exact in an `f64`.
const FASTEST: BitRate = BitRate::from_bps(1e15);
const LONGEST_DELAY: Seconds = Seconds::from_secs(1.0);

/// Light in fibre takes 5 µs a kilometre.
const METRES_A_SECOND: f64 = 2e8;
/// A distance and a delay that differ by less than this share are the same but for rounding.
const SAME_DISTANCE: f64 = 1e-12;

fn fibre(delay: Seconds) -> Distance {
    Distance::from_metres(delay.as_secs() * METRES_A_SECOND)
}

/// An upstream channel shared by ONUs, which the OLT ranges to the distance of the farthest.
#[derive(Debug, Clone, Copy)]
pub struct Link {
    pub(crate) rate: BitRate,
    pub(crate) onus: u32,
    pub(crate) propagation_delay: Seconds,
    /// Where the delay was given as a length of fibre, so that it can be shown as it was given.
    pub(crate) distance: Option<Distance>,
}

/// A length of fibre equals the delay that it has.
impl PartialEq for Link {
    fn eq(&self, other: &Self) -> bool {
        let Self { rate, onus, propagation_delay, distance: _ } = *self;
        (rate, onus, propagation_delay) == (other.rate, other.onus, other.propagation_delay)
    }
}

impl Link {
    /// `rate` (C) is what remains after line coding and FEC. `propagation_delay` (τ) is one way.
    ///
    /// # Errors
    ///
    /// A value is out of range: 1 b/s to 1,000 Tb/s, 1 to [`MAX_ONUS`] ONUs, or 0 to 1 s.
    pub fn new(rate: BitRate, onus: u32, propagation_delay: Seconds) -> Result<Self> {
        Self { rate, onus, propagation_delay, distance: None }.in_range()
    }

    /// As [`new`](Self::new), with a delay of 5 µs for each kilometre of fibre.
    pub fn from_distance(rate: BitRate, onus: u32, distance: Distance) -> Result<Self> {
        Self { rate, onus, propagation_delay: Seconds::ZERO, distance: Some(distance) }.in_range()
    }

    /// Checks each value, and turns a distance into its delay.
    pub(crate) fn in_range(mut self) -> Result<Self> {
        if let Some(distance) = self.distance {
            within("link.distance", distance, Distance::ZERO..=fibre(LONGEST_DELAY))?;
            self.propagation_delay = Seconds::from_secs(distance.as_metres() / METRES_A_SECOND);
        }
        within("link.rate", self.rate, BitRate::from_bps(1.0)..=FASTEST)?;
        within("link.onus", self.onus, 1..=MAX_ONUS)?;
        within("link.propagation_delay", self.propagation_delay, Seconds::ZERO..=LONGEST_DELAY)?;
        Ok(self)
    }

    /// The length of fibre to the farthest ONU, however it was given.
    pub(crate) fn reach(&self) -> Distance {
        self.distance.unwrap_or_else(|| fibre(self.propagation_delay))
    }

    /// The seconds of propagation delay from an ONU at its own `distance`, or else from the farthest.
    pub(crate) fn propagation_from(
        &self,
        field: impl Display,
        distance: Option<Distance>,
    ) -> Result<f64> {
        let farthest = self.propagation_delay.as_secs();
        let Some(distance) = distance else { return Ok(farthest) };
        let own = within(&field, distance, Distance::ZERO..=fibre(LONGEST_DELAY))?;
        let propagation_delay = own.as_metres().abs() / METRES_A_SECOND;
        if propagation_delay > farthest * (1.0 + SAME_DISTANCE) {
            let reason = format_args!(
                "{own} is beyond the {} to which the OLT ranges all ONUs; set link.distance to the \
                 farthest",
                self.reach()
            );
            return Err(Error::invalid(field, reason));
        }
        Ok(if propagation_delay < farthest * (1.0 - SAME_DISTANCE) {
            propagation_delay
        } else {
            farthest
        })
    }

    /// The channel's bit rate, C.
    pub fn rate(&self) -> BitRate {
        self.rate
    }

    /// The number of ONUs, J.
    pub fn onus(&self) -> u32 {
        self.onus
    }

    /// The one-way delay between the farthest ONU and the OLT, τ.
    pub fn propagation_delay(&self) -> Seconds {
        self.propagation_delay
    }

    /// The length of fibre, if the delay was given that way.
    pub fn distance(&self) -> Option<Distance> {
        self.distance
    }

    /// The same link at another rate. It fails as [`new`](Self::new) does.
    pub fn with_rate(self, rate: BitRate) -> Result<Self> {
        Self { rate, ..self }.in_range()
    }

    /// The same link with another number of ONUs. It fails as [`new`](Self::new) does.
    pub fn with_onus(self, onus: u32) -> Result<Self> {
        Self { onus, ..self }.in_range()
    }
}
