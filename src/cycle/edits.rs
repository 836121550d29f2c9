//! A cycle with one value changed. Each call fails as [`Cycle::new`] does.

use super::{Cycle, Excess, Link, Polling};
use crate::Result;
use crate::units::{DataSize, Seconds};

impl Cycle {
    /// The same cycle on another link.
    pub fn with_link(self, link: Link) -> Result<Self> {
        Self { link, ..self }.checked()
    }

    /// The same cycle with another length.
    pub fn with_duration(self, duration: Seconds) -> Result<Self> {
        Self { duration, ..self }.checked()
    }

    /// The same cycle with another guard time.
    pub fn with_guard_time(self, guard_time: Seconds) -> Result<Self> {
        Self { guard_time, guard_size: None, ..self }.checked()
    }

    /// The same cycle with a guard time as long as this size takes, at whatever rate its link has.
    pub fn with_guard_size(self, guard_size: DataSize) -> Result<Self> {
        Self { guard_size: Some(guard_size), ..self }.checked()
    }

    /// The same cycle with another time between a report and its grant. It is added to each round
    /// trip. The default is 0.
    pub fn with_response_time(self, response_time: Seconds) -> Result<Self> {
        Self { response_time, ..self }.checked()
    }

    /// The same cycle with another size of report.
    pub fn with_report_size(self, report_size: DataSize) -> Result<Self> {
        Self { report_size, ..self }.checked()
    }

    /// The same cycle under another rule for polling. It fails as [`with_rules`](Self::with_rules) does.
    pub fn with_polling(self, polling: Polling) -> Result<Self> {
        let cycle = Self { polling, ..self }.in_range()?;
        cycle.check_length().map(|()| cycle)
    }

    /// The same cycle under another rule for unused grants.
    pub fn with_excess(self, excess: Excess) -> Result<Self> {
        Self { excess, ..self }.checked()
    }
}
