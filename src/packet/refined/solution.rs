//! A solved backlog's figures, in seconds and with the flight.

use super::backlog::{BacklogFigures, Delays};
use super::figures::AtLimit;
use super::fluid::not_converged;
use super::settings::HEAVIEST_LOAD;
use crate::Result;
use crate::cycle::Cycle;
use crate::units::Seconds;

pub(super) struct Solution {
    pub delays: Delays,
    pub mean_delay: Seconds,
    pub std_delay: Seconds,
    pub p99_delay: Seconds,
    pub loss: f64,
    pub calm_delay: Option<Seconds>,
    pub spells: Option<Spells>,
}

/// Means over the cycles in which the circuits leave too little room.
#[derive(Debug, Clone, Copy)]
pub(super) struct Spells {
    pub delay: Seconds,
    pub loss: f64,
}

impl Solution {
    pub fn new(backlog: BacklogFigures, cycle: &Cycle, offered_load: f64) -> Result<Self> {
        let (duration, flight) =
            (cycle.duration().as_secs(), cycle.link().propagation_delay().as_secs());
        let delays = backlog.delays.scaled(duration, flight);
        let (mean, deviation, p99) = (delays.mean(), delays.deviation(), delays.quantile(0.99));
        if !(mean + deviation + p99 + backlog.loss).is_finite() {
            return Err(not_converged());
        }
        // All that is offered beyond the load that was solved is dropped.
        let unsolved = 1.0 - HEAVIEST_LOAD / offered_load.max(HEAVIEST_LOAD);
        let whole_loss = |loss: f64| unsolved + (1.0 - unsolved) * loss;
        let in_seconds = |cycles: f64| Seconds::from_secs(cycles * duration + flight);
        Ok(Self {
            delays,
            mean_delay: Seconds::from_secs(mean),
            std_delay: Seconds::from_secs(deviation),
            p99_delay: Seconds::from_secs(p99),
            loss: whole_loss(backlog.loss),
            calm_delay: backlog.calm_delay.map(in_seconds),
            spells: backlog
                .overloaded
                .map(|them| Spells { delay: in_seconds(them.delay), loss: whole_loss(them.loss) }),
        })
    }

    pub fn at_limit(&self) -> AtLimit {
        let &Self { mean_delay, p99_delay, loss, .. } = self;
        AtLimit { mean_delay: Some(mean_delay), p99_delay: Some(p99_delay), loss: Some(loss) }
    }
}
