//! The refined model for ONUs that differ or send in bursts. It follows one ONU of each group.
//!
//! `docs/subscriber-model.md` derives it. Comments here cite that page's equations by their numbers.
//!
//! | step | module |
//! | --- | --- |
//! | 1. The excess rule gives an ONU's service | [`sharing`], from the [`contest`] of the [`tier`]s |
//! | 2. Reports and grants take time and room | [`pipeline`] |
//! | 3. A chain counts the active ONUs | [`crowd`] |
//! | 4. One ONU sees that chain in few states | [`view`], by [`lumps`] |
//! | 5. A fluid queue gives its backlog | [`queue`]; [`passes`] repeats steps 3 to 5 |
//! | 6. The backlog gives the figures | [`fare`], with the [`noise`] of packets, and the [`delay_law`] |
//! | 7. The first group to overload sets the limit | [`limit`] |

mod arrivals;
mod contest;
mod crowd;
mod delay_law;
mod diagnose;
mod fare;
mod figures;
mod limit;
mod lumps;
mod noise;
mod passes;
mod pipeline;
mod pon;
mod queue;
mod sharing;
mod tier;
mod view;

use super::Refined;
use super::capacity::{Capacities, GrantCapacity};
use super::circuits::{Chain, CircuitLaw, Effort};
use super::settings::{BUSY_DEVIATIONS, JAMMED_BELOW, SIDE_EFFORT};
use crate::Result;
use crate::circuit::Circuits;
use crate::cycle::{Cycle, Rounds};
use crate::diagnostic::listed;
use crate::numerics::markov::{Matrix, stationary};
use crate::packet::Packets;
use crowd::Supplies;
use diagnose::Findings;
use figures::Outcome;
use pon::{Pon, Supply};
use tier::Tier;

/// The tiers of one scenario, which can be solved beside any circuits.
struct Tiers<'a> {
    packets: &'a Packets,
    cycle: &'a Cycle,
    pon: Pon,
    all: Vec<Tier>,
    /// The one that overloads first.
    first: usize,
}

impl Packets {
    pub(super) fn refined_by_tiers(
        &self,
        circuits: &Circuits,
        law: &CircuitLaw,
    ) -> Result<Refined> {
        let cycle = &circuits.cycle;
        let all = Tier::all(self, cycle);
        let mut tiers =
            Tiers { packets: self, cycle, pon: Pon::new(self, cycle, &all), all, first: 0 };
        let mut capacities = Capacities::new(self, circuits, law);
        let (levels, worst): (Vec<GrantCapacity>, _) =
            (capacities.by_level(cycle).collect(), capacities.worst);
        let supplies = tiers.supplies(law, &mut capacities)?;
        let mut supply =
            |capacity: GrantCapacity| tiers.pon.supply(capacity, &mut capacities.packing);
        let (least, most) = (supply(worst), supply(levels[0]));
        let mean =
            supply(mean_of(levels.iter().copied().zip(law.levels.iter().map(|level| level.share))));
        tiers.set_limits(&mut capacities, &levels, [least, mean, most]);
        let limits = capacities.limits(law, self.load);

        let overall = tiers.solve(&supplies, limits.max_load, 1.0)?;
        let mut refined = self.figures(cycle, limits, overall.whole.clone());
        let is_always_worst = law.levels.len() == 1 && levels[0].budget <= worst.budget;
        let at_limit = match is_always_worst {
            true => overall.whole.clone(),
            false => {
                tiers
                    .solve(&Supplies::fixed(least), capacities.worst.throughput, SIDE_EFFORT)?
                    .whole
            }
        };
        refined.at_limit = at_limit.map(|whole| whole.at_limit()).unwrap_or_default();
        let calm = || {
            let each = levels.iter().zip(&law.levels).zip(&capacities.throughputs);
            each.filter(|(_, limit)| **limit >= self.load)
                .map(|((own, level), _)| (*own, level.share))
        };
        if limits.overload_probability > 0.0 && overall.whole.is_some() && calm().next().is_some() {
            let supply = tiers.pon.supply(mean_of(calm()), &mut capacities.packing);
            let outcome = tiers.solve(&Supplies::fixed(supply), f64::INFINITY, SIDE_EFFORT)?;
            refined.delay_outside_overload = outcome.whole.map(|whole| whole.mean_delay);
        }
        refined.groups = tiers.groups(&overall);
        refined.limiting_group =
            (!self.groups().is_empty()).then_some(tiers.all[tiers.first].index);

        let solved = super::Solved {
            packets: self,
            circuits,
            law,
            capacities: &capacities,
            spells: None,
            refined: &refined,
        };
        let findings =
            Findings { tiers: &tiers, fares: &overall.fares, solved: &solved, supply: mean };
        refined.diagnostics = listed(findings.diagnose());
        Ok(refined)
    }
}

/// The mean of some capacities, by weights on any scale.
fn mean_of(all: impl Iterator<Item = (GrantCapacity, f64)>) -> GrantCapacity {
    let [mut first_grant, mut budget, mut throughput, mut total] = [0.0; 4];
    for (own, weight) in all {
        first_grant += weight * own.first_grant;
        budget += weight * own.budget;
        throughput += weight * own.throughput;
        total += weight;
    }
    GrantCapacity {
        first_grant: first_grant / total,
        budget: budget / total,
        throughput: throughput / total,
    }
}

impl Supplies {
    fn fixed(supply: Supply) -> Self {
        Self { states: vec![supply], shares: vec![1.0], rates: Matrix::zeros((1, 1)) }
    }
}

impl Tiers<'_> {
    /// The circuits' chain, with most states where they leave too little for a busy moment.
    fn supplies(&self, law: &CircuitLaw, capacities: &mut Capacities) -> Result<Supplies> {
        let variance = |tier: &Tier| tier.onus * tier.mean * (tier.top_rate() - tier.mean).max(0.0);
        let busy =
            self.pon.load + BUSY_DEVIATIONS * self.all.iter().map(variance).sum::<f64>().sqrt();
        let drifts: Vec<f64> = capacities.throughputs.iter().map(|most| busy - most).collect();
        let chains = Chain::all(law, &drifts, Effort::Heavy)?;
        let likeliest =
            (0..chains.len()).max_by(|&a, &b| chains[a].share.total_cmp(&chains[b].share));
        let chain = &chains[likeliest.unwrap_or(0)];
        let (rates, states) = (chain.rates(), capacities.by_state(chain, self.cycle));
        Ok(Supplies {
            states: states
                .into_iter()
                .map(|own| self.pon.supply(own, &mut capacities.packing))
                .collect(),
            shares: stationary(&rates)
                .iter()
                .map(|share| share.max(f64::MIN_POSITIVE.sqrt()))
                .collect(),
            rates,
        })
    }

    /// Makes the throughput at each level the load at which the first tier overloads there. That is
    /// nearly linear in the budget, so it is found for the least, the mean and the most.
    fn set_limits(
        &mut self,
        capacities: &mut Capacities,
        levels: &[GrantCapacity],
        [least, mean, most]: [Supply; 3],
    ) {
        let (first, middle) = self.pon.first_limit(&self.all, &mean);
        self.first = first;
        match self.pon.layout.rounds {
            // Each ONU then has its equal share, and what that carries is known at every level.
            Rounds::One if !self.pon.excess.is_shared() && !self.packets.has_allowances() => {
                let load: f64 = self.all.iter().map(|tier| tier.onus * tier.mean).sum();
                let part = load / (self.pon.onus * self.all[first].mean);
                capacities.throughputs.iter_mut().for_each(|limit| *limit *= part);
                capacities.worst.throughput *= part;
                return;
            }
            Rounds::One | Rounds::WhileTheyFit => {}
        }
        let slope = |end: Supply| match end.budget - mean.budget {
            apart if apart.abs() > JAMMED_BELOW => {
                (self.pon.first_limit(&self.all, &end).1 - middle) / apart
            }
            _ => 0.0,
        };
        let slopes = [slope(least), slope(most)];
        let limit = |budget: f64| {
            (middle + slopes[usize::from(budget > mean.budget)] * (budget - mean.budget)).max(0.0)
        };
        capacities.throughputs = levels.iter().map(|level| limit(level.budget)).collect();
        capacities.worst.throughput = limit(least.budget);
    }

    /// Unlimited queues are stable beside these `supplies` below the load `limit`.
    fn solve(&self, supplies: &Supplies, limit: f64, effort: f64) -> Result<Outcome> {
        let are_unlimited = self.all.iter().all(|tier| tier.buffer.is_none());
        let is_doubtful = |(own, tier): (usize, &Tier)| {
            let service =
                |(supply, share)| share * self.pon.lasting_service(&self.all, own, supply, 1.0);
            let lasting = || supplies.states.iter().zip(&supplies.shares).map(service).sum::<f64>();
            let is_busiest = tier.is_as_busy_as(&self.all[self.first]);
            tier.buffer.is_none()
                && self.pon.load >= limit
                && (is_busiest || lasting() <= tier.mean)
        };
        let doubtful: Vec<bool> = self.all.iter().enumerate().map(is_doubtful).collect();
        let mut fares = passes::fares(&self.pon, &self.all, supplies, &doubtful, effort)?;
        // With no buffer to drop anything, the limit itself says that the busiest overloads.
        if are_unlimited && self.pon.load >= limit {
            fares[self.first].delays = None;
        }
        self.outcome(fares)
    }
}
