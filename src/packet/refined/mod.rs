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
//! That is for ONUs that are alike and send Poisson streams. [`subscribers`] builds on steps 1, 2 and 4
//! for all others.
//!
//! [`settings`] has every number that was chosen and not derived, and [`domain`] says where the steps fail.

mod backlog;
mod capacity;
mod circuits;
mod diagnose;
mod domain;
mod figures;
mod fluid;
mod service;
mod settings;
mod solution;
mod subscribers;
#[cfg(test)]
mod test_support;

pub(crate) use figures::check_quantile;
pub use figures::{AtLimit, GroupFigures, Refined};

use super::{Packets, QueueClass};
use crate::Result;
use crate::circuit::Circuits;
use crate::cycle::{Cycle, Rounds};
use crate::diagnostic::listed;
use crate::numerics::markov::{Matrix, stationary};
use crate::units::Seconds;
use backlog::BacklogFigures;
use capacity::{Capacities, GrantCapacity, Limits, Packing};
pub(crate) use circuits::CircuitLaw;
use circuits::{Chain, Effort};
use diagnose::Solved;
use service::ScaledPon;
use settings::{CLOSEST_TO_LIMIT, HEAVIEST_LOAD, LIGHTEST_LOAD};
use solution::Solution;

impl Packets {
    pub fn refined(&self, circuits: &Circuits) -> Result<Refined> {
        self.refined_beside(circuits, &CircuitLaw::new(circuits)?)
    }

    /// `law` is that of the `circuits`.
    pub fn refined_beside(&self, circuits: &Circuits, law: &CircuitLaw) -> Result<Refined> {
        let mut groups = self.present();
        let is_like = |first: &QueueClass, other: &QueueClass| {
            other.follows_arrivals() && (other.rate, other.buffer) == (first.rate, first.buffer)
        };
        let first = groups.clone().next().filter(|_| !self.has_allowances());
        match first.filter(|first| groups.all(|other| is_like(first, other))) {
            Some(_) => self.refined_alike(circuits, law),
            None => self.refined_by_tiers(circuits, law),
        }
    }

    fn buffer(&self) -> Option<crate::units::DataSize> {
        self.present().next()?.buffer
    }

    /// The seconds of flight that there are, each after its share of the ONUs.
    fn flights(&self, cycle: &Cycle) -> Vec<(f64, f64)> {
        let (link, groups) = (cycle.link(), self.groups().iter().filter(|group| group.onus > 0));
        let share = |group: &QueueClass| f64::from(group.onus) / f64::from(link.onus());
        let all: Vec<(f64, f64)> =
            groups.map(|group| (share(group), group.propagation_delay)).collect();
        let first = all.first().map_or(link.propagation_delay().as_secs(), |&(_, flight)| flight);
        if all.iter().all(|&(_, flight)| flight == first) { vec![(1.0, first)] } else { all }
    }

    /// For groups that differ at most in their flight.
    fn groups_alike(&self, overall: Option<&Solution>) -> Vec<GroupFigures> {
        let first = self.groups().iter().find(|group| group.onus > 0);
        let figures = |group: &QueueClass| {
            let (all, first) = overall.zip(first).filter(|_| group.onus > 0)?;
            let delays = all.of_first_flight.as_ref().unwrap_or(&all.delays).clone();
            Some(GroupFigures::new(
                group,
                delays.scaled(1.0, group.propagation_delay - first.propagation_delay),
                all.loss,
            ))
        };
        let or_none = |group| figures(group).unwrap_or_else(|| GroupFigures::named(group));
        self.groups().iter().map(or_none).collect()
    }

    fn refined_alike(&self, circuits: &Circuits, law: &CircuitLaw) -> Result<Refined> {
        let cycle = &circuits.cycle;
        let mut capacities = Capacities::new(self, circuits, law);
        let limits = capacities.limits(law, self.load);
        let overall =
            self.is_stable(limits.max_load).then(|| self.overall(cycle, law, &mut capacities));
        let overall = overall.transpose()?;

        let worst = capacities.worst;
        let is_always_worst =
            law.levels.len() == 1 && capacities.throughputs[0] <= worst.throughput;
        let at_limit = if is_always_worst {
            overall.as_ref().map(Solution::at_limit)
        } else {
            let held = || {
                let backlog =
                    self.solve(cycle, &[worst], &Matrix::zeros((1, 1)), &mut capacities.packing)?;
                Solution::new(backlog, cycle, self.load, &self.flights(cycle))
            };
            self.is_stable(worst.throughput)
                .then(held)
                .transpose()?
                .as_ref()
                .map(Solution::at_limit)
        };

        let spells = overall.as_ref().and_then(|overall| overall.spells);
        let groups = self.groups_alike(overall.as_ref());
        let limiting_group = self.groups().iter().position(|group| group.onus > 0);
        let mut refined =
            Refined { groups, limiting_group, ..self.figures(cycle, limits, overall) };
        refined.at_limit = at_limit.unwrap_or_default();
        let solved = Solved {
            packets: self,
            circuits,
            law,
            capacities: &capacities,
            spells,
            refined: &refined,
        };
        refined.diagnostics = listed(solved.diagnose());
        Ok(refined)
    }

    fn is_stable(&self, limit: f64) -> bool {
        self.load < limit || (self.buffer().is_some() && limit > 0.0)
    }

    /// With the circuits coming and going.
    fn overall(
        &self,
        cycle: &Cycle,
        law: &CircuitLaw,
        capacities: &mut Capacities,
    ) -> Result<Solution> {
        // Buffers and further rounds need several times the backlog's nodes.
        let effort = match (self.buffer(), cycle.layout().rounds) {
            (None, Rounds::One) => Effort::Light,
            (Some(_), Rounds::One) | (_, Rounds::WhileTheyFit) => Effort::Heavy,
        };
        let drifts: Vec<f64> = capacities.throughputs.iter().map(|most| self.load - most).collect();
        let mut all = Vec::new();
        for chain in Chain::all(law, &drifts, effort)? {
            let states = capacities.by_state(&chain, cycle);
            all.push((
                chain.share,
                self.solve(cycle, &states, &chain.rates(), &mut capacities.packing)?,
            ));
        }
        Solution::new(BacklogFigures::blended(all), cycle, self.load, &self.flights(cycle))
    }

    /// `rates` moves the circuits between `states`.
    fn solve(
        &self,
        cycle: &Cycle,
        states: &[GrantCapacity],
        rates: &Matrix,
        packing: &mut Packing,
    ) -> Result<BacklogFigures> {
        // The chain's own limit differs from the exact one by rounding, and the load must be below it.
        let shares = stationary(rates);
        let mean = |value: fn(&GrantCapacity) -> f64| -> f64 {
            states.iter().zip(&shares).map(|(state, share)| share * value(state)).sum()
        };
        let limit = mean(|state| state.throughput);
        let most =
            if self.buffer().is_some() { HEAVIEST_LOAD } else { limit * (1.0 - CLOSEST_TO_LIMIT) };
        let load = self.load.max(LIGHTEST_LOAD.min(limit / 2.0)).min(most);
        let pon = ScaledPon::new(cycle, self, packing, load, limit);
        let mut figures = backlog::solve(&pon, states, rates, &shares)?;
        // However coarse the grid is beside a tiny buffer, no more is carried than is granted.
        figures.loss = figures.loss.max(1.0 - mean(|state| state.budget) / load);
        Ok(figures)
    }

    /// There is no `solution` if the queues are unstable.
    fn figures(&self, cycle: &Cycle, limits: Limits, solution: Option<Solution>) -> Refined {
        let in_seconds = |cycles: f64| Seconds::from_secs(cycles * cycle.duration().as_secs());
        let limits = Refined {
            load: Some(self.load),
            max_load: Some(limits.max_load),
            guaranteed_load: Some(limits.guaranteed_load),
            overload_probability: Some(limits.overload_probability),
            overload_duration: limits.overload_duration.map(in_seconds),
            ..Refined::default()
        };
        let Some(solution) = solution else { return limits };
        let has_overload = limits.overload_probability > Some(0.0);
        Refined {
            mean_delay: Some(solution.mean_delay),
            std_delay: Some(solution.std_delay),
            p99_delay: Some(solution.p99_delay),
            delay_outside_overload: if has_overload {
                solution.calm_delay
            } else {
                Some(solution.mean_delay)
            },
            loss: Some(solution.loss),
            delays: Some(solution.delays),
            ..limits
        }
    }
}
