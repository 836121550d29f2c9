//! What a speed test is.

use crate::Result;
use crate::units::check::within;
use crate::units::{DataSize, Fraction, Seconds};

/// A full Ethernet frame, and the TCP payload in it, in bytes.
const FULL_FRAME: f64 = 1518.0;
const TCP_PAYLOAD: f64 = 1448.0;

/// One ONU sends or receives all that it can for a time, from a random moment. Its own traffic is set
/// aside, and everyone else's goes on. Its *plan* is its `max_rate` or, without one, its `peak_rate`.
#[derive(Debug, Clone, Copy, PartialEq)]
#[must_use]
pub struct SpeedTest {
    pub(crate) duration: Seconds,
    pub(crate) payload: Option<f64>,
}

impl Default for SpeedTest {
    fn default() -> Self {
        Self::new(Seconds::from_secs(10.0))
    }
}

impl SpeedTest {
    /// It lasts for 0.1 s to an hour. The default is 10 s.
    pub fn new(duration: Seconds) -> Self {
        Self { duration, payload: None }
    }

    /// The share of the link's bits that it counts. The default is that of TCP in full frames, with
    /// [the packets' overhead](super::PacketTraffic::with_overhead).
    pub fn with_payload(self, payload: f64) -> Self {
        Self { payload: Some(payload), ..self }
    }

    /// How long it lasts.
    pub fn duration(&self) -> Seconds {
        self.duration
    }

    /// The share that it counts, if it was given one.
    pub fn payload(&self) -> Option<f64> {
        self.payload
    }

    /// For packets with this `overhead`.
    pub(super) fn checked(self, overhead: DataSize) -> Result<Testing> {
        let durations = Seconds::from_secs(0.1)..=Seconds::from_secs(3600.0);
        let given = self.payload.map(|share| {
            within(
                "speed_test.payload",
                Fraction::new(share),
                Fraction::new(0.01)..=Fraction::new(1.0),
            )
        });
        let usual = TCP_PAYLOAD / (FULL_FRAME + overhead.as_bytes());
        Ok(Testing {
            seconds: within("speed_test.duration", self.duration, durations)?.as_secs(),
            payload: given.transpose()?.map_or(usual, Fraction::get),
        })
    }
}

/// A speed test that has been checked.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Testing {
    pub seconds: f64,
    pub payload: f64,
}

/// Which way packets go.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Direction {
    Up,
    Down,
}

impl Direction {
    /// In the order of any array that has an entry for each.
    pub const BOTH: [Self; 2] = [Self::Up, Self::Down];

    pub fn word(self) -> &'static str {
        match self {
            Self::Up => "upstream",
            Self::Down => "downstream",
        }
    }
}

/// Refuses a share of the tests for which no result is given.
pub(crate) fn check_test_share(share: f64) -> Result<()> {
    within("share of the tests", Fraction::new(share), Fraction::new(0.01)..=Fraction::new(0.99))
        .map(drop)
}
