//! The upstream channel.

use crate::Result;
use crate::units::check::within;
use crate::units::{BitRate, Distance, Seconds};

/// The most ONUs on a link.
pub const MAX_ONUS: u32 = 65_536;

/// Whole numbers of bit/s up to here are exact in an `f64`.
const FASTEST: BitRate = BitRate::from_bps(1e15);
const LONGEST_DELAY: Seconds = Seconds::from_secs(1.0);

/// Light in fibre takes 5 µs a kilometre.
const METRES_A_SECOND: f64 = 2e8;

/// An upstream channel shared by ONUs that are ranged to one distance from the OLT.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Link {
    rate: BitRate,
    onus: u32,
    propagation_delay: Seconds,
}

impl Link {
    /// `rate` (C) is what remains after line coding and FEC. `propagation_delay` (τ) is one way.
    ///
    /// # Errors
    ///
    /// A value is out of range: 1 b/s to 1,000 Tb/s, 1 to [`MAX_ONUS`] ONUs, or 0 to 1 s.
    pub fn new(rate: BitRate, onus: u32, propagation_delay: Seconds) -> Result<Self> {
        let delays = Seconds::ZERO..=LONGEST_DELAY;
        Ok(Self {
            rate: within("link.rate", rate, BitRate::from_bps(1.0)..=FASTEST)?,
            onus: within("link.onus", onus, 1..=MAX_ONUS)?,
            propagation_delay: within("link.propagation_delay", propagation_delay, delays)?,
        })
    }

    /// As [`new`](Self::new), with a delay of 5 µs for each kilometre of fibre.
    pub fn from_distance(rate: BitRate, onus: u32, distance: Distance) -> Result<Self> {
        let farthest = Distance::from_metres(LONGEST_DELAY.as_secs() * METRES_A_SECOND);
        let metres = within("link.distance", distance, Distance::ZERO..=farthest)?.as_metres();
        Self::new(rate, onus, Seconds::from_secs(metres / METRES_A_SECOND))
    }

    /// The channel's bit rate, C.
    pub fn rate(&self) -> BitRate {
        self.rate
    }

    /// The number of ONUs, J.
    pub fn onus(&self) -> u32 {
        self.onus
    }

    /// The one-way delay between an ONU and the OLT, τ.
    pub fn propagation_delay(&self) -> Seconds {
        self.propagation_delay
    }
}
