//! Self-similar arrivals.

use crate::Result;
use crate::units::check::within;
use crate::units::{Number, Seconds};

/// Each ONU's packets come from sources that turn on and off for Pareto times of shape 3 − 2H. A
/// source that is on sends a Poisson stream. Their sum is self-similar, with Hurst parameter H.
#[derive(Debug, Clone, Copy, PartialEq)]
#[must_use]
pub struct OnOff {
    pub(crate) hurst: f64,
    pub(crate) sources: u32,
    pub(crate) on_time: Seconds,
    pub(crate) off_time: Seconds,
}

impl OnOff {
    pub(crate) const MOST_SOURCES: u32 = 256;

    /// `hurst` is from 0.5 to 0.975. Measured LAN traffic has about 0.8.
    pub fn new(hurst: f64) -> Self {
        let [on_time, off_time] = [10.0, 90.0].map(Seconds::from_millis);
        Self { hurst, sources: 32, on_time, off_time }
    }

    /// The sources at each ONU, from 1 to 256. The default is 32.
    pub fn with_sources(self, sources: u32) -> Self {
        Self { sources, ..self }
    }

    /// The mean time that a source stays on. The default is 10 ms.
    pub fn with_on_time(self, on_time: Seconds) -> Self {
        Self { on_time, ..self }
    }

    /// The mean time that a source stays off. The default is 90 ms.
    pub fn with_off_time(self, off_time: Seconds) -> Self {
        Self { off_time, ..self }
    }

    /// The Hurst parameter.
    pub fn hurst(&self) -> f64 {
        self.hurst
    }

    /// The sources at each ONU.
    pub fn sources(&self) -> u32 {
        self.sources
    }

    /// The mean time that one stays on.
    pub fn on_time(&self) -> Seconds {
        self.on_time
    }

    /// The mean time that one stays off.
    pub fn off_time(&self) -> Seconds {
        self.off_time
    }

    pub(super) fn checked(self) -> Result<Self> {
        let times = || Seconds::from_micros(1.0)..=Seconds::from_secs(86_400.0);
        within("packets.hurst", Number(self.hurst), Number(0.5)..=Number(0.975))?;
        within("packets.sources", self.sources, 1..=Self::MOST_SOURCES)?;
        within("packets.on_time", self.on_time, times())?;
        within("packets.off_time", self.off_time, times())?;
        Ok(self)
    }
}
