//! Measured packets: a trace to [play](crate::sim::Simulation::play), or to [fit](Trace::fit)
//! a group of subscribers to.
//!
//! ```
//! use std::time::Duration;
//!
//! use dycappon::trace::Recorder;
//! use dycappon::units::DataSize;
//!
//! // Once a second, 1,000 packets come at 100 Mb/s.
//! let mut recorder = Recorder::new();
//! for (second, packet) in (0..200).flat_map(|second| (0..1000).map(move |packet| (second, packet))) {
//!     let time = Duration::from_secs(1_700_000_000 + second) + Duration::from_micros(100 * packet);
//!     recorder.add(time, "1250 B".parse()?, None)?;
//! }
//! let fit = recorder.finish()?.fit(DataSize::ZERO)?;
//! assert_eq!((fit.count, format!("{:.2}", fit.rate)), (200_000, "10 Mb/s".to_owned()));
//! assert!(fit.peak_rate.is_some());
//! # Ok::<(), dycappon::Error>(())
//! ```
//!
//! The library opens no file. The command reads CSV, pcap and pcapng. `docs/traces.md` has the method
//! of the fit, and its measured errors.

mod fit;
mod recorder;
mod sizes;
mod store;

use std::sync::Arc;

pub use fit::{Fit, Probe};
pub use recorder::Recorder;
pub(crate) use store::Cursor;

use crate::units::{DataSize, Seconds};
use crate::{Diagnostic, Result};
use sizes::SizeCounts;
use store::Store;

/// The most packets in a trace.
pub const MAX_PACKETS: u64 = 10_000_000_000;

const NANOSECOND: f64 = 1e-9;

/// Packets in their order of time. A [`Recorder`] makes one, and copies share its packets.
#[derive(Debug, Clone)]
pub struct Trace(Arc<Recorded>);

#[derive(Debug)]
struct Recorded {
    /// By ONU, and then by time.
    store: Store,
    /// Each ONU's part of it. Without ONUs there is one for all.
    streams: Vec<Stream>,
    has_onus: bool,
    /// The earliest and the latest time in the store.
    ends: [i64; 2],
    /// The nanoseconds of which every gap is a multiple.
    resolution: u64,
    /// The packets that share their time with an earlier one.
    tied: u64,
    sizes: SizeCounts,
    diagnostics: Vec<Diagnostic>,
}

#[derive(Debug, Clone, Default)]
struct Stream {
    places: std::ops::Range<u64>,
    bytes: u64,
}

impl Trace {
    /// The number of packets.
    pub fn count(&self) -> u64 {
        self.0.sizes.count()
    }

    /// From the first packet to the last.
    pub fn duration(&self) -> Seconds {
        Seconds::from_secs(self.seconds_to(self.0.ends[1]))
    }

    /// The bytes of all packets, as they were recorded.
    pub(crate) fn size(&self) -> DataSize {
        DataSize::from_bytes(self.0.streams.iter().map(|stream| stream.bytes as f64).sum())
    }

    /// One more than the last ONU, if its packets have ONUs.
    pub(crate) fn onus(&self) -> Option<u32> {
        self.0.has_onus.then_some(self.0.streams.len() as u32)
    }

    /// The step of its clock, if that is so coarse that over 1% of its packets share a time.
    pub(crate) fn coarse_step(&self) -> Option<Seconds> {
        (100 * self.0.tied > self.count())
            .then(|| Seconds::from_secs(self.0.resolution as f64 * NANOSECOND))
    }

    pub(crate) fn diagnostics(&self) -> &[Diagnostic] {
        &self.0.diagnostics
    }

    /// The seconds from the first packet to a `time` in the store.
    fn seconds_to(&self, time: i64) -> f64 {
        time.abs_diff(self.0.ends[0]) as f64 / 1e9
    }

    /// The packets of this `stream` from this many seconds on, and those before them. Each cursor reads
    /// so many `at_once`.
    pub(crate) fn split(&self, stream: usize, seconds: f64, at_once: usize) -> Result<[Cursor; 2]> {
        let all = self.0.streams.get(stream).map_or(0..0, |stream| stream.places.clone());
        let middle =
            self.0.store.first_where(all.clone(), |time| self.seconds_to(time) >= seconds)?;
        Ok([middle..all.end, all.start..middle]
            .map(|places| Cursor::new(self.clone(), places, at_once)))
    }
}
