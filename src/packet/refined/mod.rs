//! Our model of packet delay and loss: a fluid queue that the circuits drive.
//!
//! `docs/delay-model.md` derives it in five steps. Comments here cite that page's equations by their
//! numbers, and use its symbols.
//!
//! | step | module |
//! | --- | --- |
//! | 1. The circuits become a small Markov chain | [`circuits`] |
//! | 2. Each state leaves a capacity | [`capacity`] |
//! | 3. One cycle moves the backlog | [`service`] |
//! | 4. A fluid queue gives the backlog's law | [`fluid`], on the grid of [`backlog`] |
//! | 5. The backlog gives the delay | [`backlog`] |
//!
//! [`settings`] has every number that was chosen and not derived.

mod backlog;
mod capacity;
mod circuits;
mod diagnose;
mod figures;
mod fluid;
mod normal;
mod service;
mod settings;
#[cfg(test)]
mod test_support;

pub use figures::Refined;
pub(crate) use figures::check_quantile;

use super::Packets;
use crate::Result;
use crate::circuit::Circuits;
use crate::cycle::{Cycle, Rounds};
use crate::diagnostic::listed;
use crate::units::Seconds;
use backlog::BacklogFigures;
use capacity::{Capacities, Limits};
use circuits::{Chain, CircuitLaw, Effort};
use diagnose::Solved;
use service::ScaledPon;
use settings::{CLOSEST_TO_LIMIT, HEAVIEST_LOAD, LIGHTEST_LOAD};

impl Packets {
    pub fn refined(&self, circuits: &Circuits) -> Result<Refined> {
        let cycle = &circuits.cycle;
        let law = CircuitLaw::new(circuits)?;
        let mut capacities = Capacities::new(self, circuits, &law);
        let limits = capacities.limits(&law, self.load);
        let is_stable =
            self.load < limits.max_load || (self.buffer.is_some() && limits.max_load > 0.0);
        let backlog = is_stable.then(|| self.solve_backlog(cycle, &law, &mut capacities));

        let mut refined = self.figures(cycle, limits, backlog.transpose()?)?;
        let (method, least_grant) = (law.method, capacities.least_grant);
        let solved = Solved { packets: self, circuits, method, least_grant, refined: &refined };
        (refined.diagnostics, refined.warnings) = listed(solved.diagnose());
        Ok(refined)
    }

    fn solve_backlog(
        &self,
        cycle: &Cycle,
        law: &CircuitLaw,
        capacities: &mut Capacities,
    ) -> Result<BacklogFigures> {
        // Buffers and further rounds need several times the backlog's nodes.
        let effort = match (self.buffer, cycle.layout().rounds) {
            (None, Rounds::One) => Effort::Light,
            (Some(_), Rounds::One) | (_, Rounds::WhileTheyFit) => Effort::Heavy,
        };
        let drifts: Vec<f64> = capacities.throughputs.iter().map(|most| self.load - most).collect();
        let chain = Chain::new(law, &drifts, effort)?;
        let (states, rates) = (capacities.by_state(&chain, cycle), chain.rates());

        // The chain's own limit differs from the exact one by rounding, and the load must be below it.
        let shares = fluid::stationary(&rates);
        let limit: f64 =
            states.iter().zip(&shares).map(|(state, share)| share * state.throughput).sum();
        let most =
            if self.buffer.is_some() { HEAVIEST_LOAD } else { limit * (1.0 - CLOSEST_TO_LIMIT) };
        let load = self.load.max(LIGHTEST_LOAD.min(limit / 2.0)).min(most);
        let pon = ScaledPon::new(cycle, self, &mut capacities.packing, load, limit);
        backlog::solve(&pon, &states, &rates)
    }

    /// From cycles to seconds. There is no `backlog` if the queues are unstable.
    fn figures(
        &self,
        cycle: &Cycle,
        limits: Limits,
        backlog: Option<BacklogFigures>,
    ) -> Result<Refined> {
        let (duration, flight) =
            (cycle.duration().as_secs(), cycle.link().propagation_delay().as_secs());
        let mut refined = Refined {
            load: Some(self.load),
            max_load: Some(limits.max_load),
            guaranteed_load: Some(limits.guaranteed_load),
            overload_probability: Some(limits.overload_probability),
            overload_duration: limits
                .overload_duration
                .map(|spell| Seconds::from_secs(spell * duration)),
            ..Refined::default()
        };
        let Some(BacklogFigures { delays, loss, calm_delay }) = backlog else { return Ok(refined) };

        let delays = delays.scaled(duration, flight);
        let (mean, deviation, p99) = (delays.mean(), delays.deviation(), delays.quantile(0.99));
        if !(mean + deviation + p99 + loss).is_finite() {
            return Err(fluid::not_converged());
        }
        let calm = calm_delay.map(|delay| delay * duration + flight);
        let outside_overload = if limits.overload_probability > 0.0 { calm } else { Some(mean) };
        // All that is offered beyond the load that was solved is dropped.
        let unsolved =
            if self.load > HEAVIEST_LOAD { 1.0 - HEAVIEST_LOAD / self.load } else { 0.0 };
        refined.mean_delay = Some(Seconds::from_secs(mean));
        refined.std_delay = Some(Seconds::from_secs(deviation));
        refined.p99_delay = Some(Seconds::from_secs(p99));
        refined.delay_outside_overload = outside_overload.map(Seconds::from_secs);
        refined.loss = Some(unsolved + (1.0 - unsolved) * loss);
        refined.delays = Some(delays);
        Ok(refined)
    }
}
