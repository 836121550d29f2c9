//! The tiers' fares as the figures of each group, and of all packets together.

use super::Tiers;
use super::fare::Fare;
use super::tier::Tier;
use crate::Result;
use crate::packet::QueueClass;
use crate::packet::refined::GroupFigures;
use crate::packet::refined::backlog::Delays;
use crate::packet::refined::fluid::not_converged;
use crate::packet::refined::solution::Solution;
use crate::units::BitRate;

pub(super) struct Outcome {
    pub fares: Vec<Fare>,
    /// There is none if any queue grows without end.
    pub whole: Option<Solution>,
}

impl Tiers<'_> {
    fn in_seconds(&self, tier: &Tier, fare: &Fare) -> Option<Delays> {
        Some(fare.delays.clone()?.scaled(self.cycle.duration().as_secs(), tier.flight))
    }

    pub(super) fn outcome(&self, fares: Vec<Fare>) -> Result<Outcome> {
        let sum = |each: fn(&Fare) -> f64| -> f64 {
            self.all.iter().zip(&fares).map(|(tier, fare)| tier.onus * each(fare)).sum()
        };
        let mean = |fare: &Fare| fare.delays.as_ref().map_or(0.0, Delays::mean);
        if !sum(|fare| fare.loss + fare.speed + fare.full_speed).is_finite()
            || !sum(mean).is_finite()
        {
            return Err(not_converged());
        }
        let (packets, loss) = (
            sum(|fare| fare.packets),
            sum(|fare| fare.offered * fare.loss) / sum(|fare| fare.offered),
        );
        let weighted = self.all.iter().zip(&fares).map(|(tier, fare)| {
            Some((tier.onus * fare.packets / packets, self.in_seconds(tier, fare)?))
        });
        let whole = weighted
            .collect::<Option<Vec<_>>>()
            .map(|all| Solution::of_delays(Delays::blended(all.into_iter()), loss));
        Ok(Outcome { whole: whole.transpose()?, fares })
    }

    /// A group without ONUs has no figures.
    pub(super) fn groups(&self, outcome: &Outcome) -> Vec<GroupFigures> {
        let figures = |(index, group): (usize, &QueueClass)| {
            let none = GroupFigures::named(group);
            let Some(at) = self.all.iter().position(|tier| tier.index == index) else {
                return none;
            };
            let fare = &outcome.fares[at];
            let Some(delays) = self.in_seconds(&self.all[at], fare) else {
                return none;
            };
            GroupFigures {
                speed: group.bursts.map(|bursts| {
                    BitRate::from_bps(bursts.peak * (fare.speed / self.all[at].peak))
                }),
                full_speed: group.bursts.map(|_| fare.full_speed.min(1.0)),
                ..GroupFigures::new(group, delays, fare.loss)
            }
        };
        self.packets.groups().iter().enumerate().map(figures).collect()
    }
}
