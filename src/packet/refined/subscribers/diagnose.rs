//! Where a group's figures need care, what holds it back, and where the model is rough.
//!
//! `docs/subscriber-model.md` lists the last under "Assumptions".

use super::Tiers;
use super::fare::{Fare, Reach};
use super::pon::Supply;
use super::tier::Tier;
use crate::cycle::{Excess, Rounds};
use crate::packet::group_key;
use crate::packet::refined::diagnose::Solved;
use crate::packet::refined::domain::rough;
use crate::packet::refined::settings::{
    BRIEF_BURST, FEW_PACKETS_IN_BUFFER, HELD_BACK_BELOW, LEAST_JUDGED_LOSS, LONG_WAIT,
    MANY_BURSTS_A_CYCLE, MOST_BURSTY_UTILISATION, NEAR_LIMIT, NOTICED_LONG_WAITS, NOTICED_LOSS,
    TIME_AT_EDGE, UNSETTLED_CHANGE,
};
use crate::units::{BitRate, DataSize, Fraction, Number, Seconds};
use crate::{Diagnostic, DiagnosticKind};

/// A buffer that is advised also holds this many deviations of what arrives.
const SPARE_DEVIATIONS: f64 = 3.0;

type Rule<F> = fn(&F, &Tier, &Fare) -> Option<Diagnostic>;

pub(super) struct Findings<'a> {
    pub tiers: &'a Tiers<'a>,
    pub fares: &'a [Fare],
    pub solved: &'a Solved<'a>,
    /// The mean one.
    pub supply: Supply,
}

impl Findings<'_> {
    pub fn diagnose(&self) -> Vec<Diagnostic> {
        let solved = self.solved;
        let rules: [Rule<Self>; 10] = [
            Self::near_limit,
            Self::unsettled,
            Self::at_edge,
            Self::small_buffer,
            Self::brief_bursts,
            Self::unstable,
            Self::heavy_loss,
            Self::long_waits,
            Self::held_by_rule,
            Self::held_by_buffer,
        ];
        let of_tiers = rules.into_iter().flat_map(|rule| {
            let found = self.busiest_first().filter_map(move |(tier, fare)| rule(self, tier, fare));
            // Ranges of weights have no names, so the worst stands for all.
            found.take(if self.tiers.packets.groups().is_empty() { 1 } else { usize::MAX })
        });
        let of_all = [self.further_rounds(), self.many_bursts(), solved.long_overloads()];
        let of_grants = self.tiers.packets.grant_diagnostics();
        of_grants
            .chain(solved.outside_any_domain())
            .chain(of_all.into_iter().flatten())
            .chain(of_tiers)
            .collect()
    }

    /// Those that send anything.
    fn busiest_first(&self) -> impl Iterator<Item = (&Tier, &Fare)> {
        let groups = self.tiers.packets.groups();
        let sends =
            |(tier, _): &(&Tier, &Fare)| groups.get(tier.index).is_none_or(|group| group.sends());
        let mut all: Vec<_> = self.tiers.all.iter().zip(self.fares).filter(sends).collect();
        all.sort_by(|a, b| b.0.mean.total_cmp(&a.0.mean));
        all.into_iter()
    }

    fn who(&self, tier: &Tier) -> String {
        match self.tiers.packets.groups().get(tier.index) {
            Some(group) => format!("group {}", group.name),
            None => format!("ONU {}", tier.index),
        }
    }

    fn key(&self, tier: &Tier, name: &str) -> String {
        match self.tiers.packets.groups().get(tier.index) {
            Some(_) => group_key(tier.index, name),
            None => "packets.onu_weights".to_owned(),
        }
    }

    fn rate(&self, share: f64) -> BitRate {
        self.tiers.cycle.link().rate() * share
    }

    fn above_cap(&self, tier: &Tier) -> Option<String> {
        (tier.mean >= tier.terms.most_sent).then(|| {
            let [mean, most] = [tier.mean, tier.terms.most_sent].map(|share| self.rate(share));
            format!("{} offers {mean:.3}, and its max_rate lets {most:.3} through", self.who(tier))
        })
    }

    fn unstable(&self, tier: &Tier, fare: &Fare) -> Option<Diagnostic> {
        fare.delays.is_none().then(|| {
            if let Some(cause) = self.above_cap(tier) {
                let text = format!("{cause}, so its queues grow without end and it has no delay");
                return DiagnosticKind::Unstable.about(self.key(tier, "max_rate"), text);
            }
            let (load, limit) = (Number(self.tiers.packets.load), Number(self.solved.max_load()));
            let first = self.who(&self.tiers.all[self.tiers.first]);
            let text = format!(
                "the queues of {} can grow without end, so it has no delay. The packet load is {load:.4}, \
                 and {first} overloads first, at {limit:.4}",
                self.who(tier),
            );
            DiagnosticKind::Unstable.about(self.key(tier, "rate_per_onu"), text)
        })
    }

    fn heavy_loss(&self, tier: &Tier, fare: &Fare) -> Option<Diagnostic> {
        (fare.loss > NOTICED_LOSS).then(|| {
            let buffer = self.tiers.packets.buffer_key(tier.index);
            let (field, cure) = match (self.above_cap(tier), fare.lasting_service > tier.mean) {
                (Some(cause), _) => (self.key(tier, "max_rate"), cause),
                (None, true) if tier.peak > tier.terms.most_sent => (
                    buffer.clone(),
                    format!("its bursts exceed its max_rate, so raise that or enlarge {buffer}"),
                ),
                (None, true) => {
                    (buffer.clone(), format!("enlarge {buffer}, or leave it more room"))
                }
                (None, false) => (
                    self.key(tier, "rate_per_onu"),
                    "lower its rate, or leave it more room".to_owned(),
                ),
            };
            let text = format!(
                "{} loses {:.3} of its bits, and its delays are those of the rest; {cure}",
                self.who(tier),
                Fraction::new(fare.loss),
            );
            DiagnosticKind::HeavyLoss.about(field, text)
        })
    }

    fn long_waits(&self, tier: &Tier, fare: &Fare) -> Option<Diagnostic> {
        let delays = fare.delays.as_ref().filter(|_| tier.buffer.is_none())?;
        let share = delays.tail(LONG_WAIT / self.tiers.cycle.duration().as_secs());
        (share > NOTICED_LONG_WAITS).then(|| {
            let text = format!(
                "with unlimited buffers, {:.3} of the packets of {} wait for over {}; real ONUs would \
                 drop them, so set a buffer",
                Fraction::new(share),
                self.who(tier),
                Seconds::from_secs(LONG_WAIT),
            );
            DiagnosticKind::NeedsBuffer.about(self.tiers.packets.buffer_key(tier.index), text)
        })
    }

    fn held_by_rule(&self, tier: &Tier, fare: &Fare) -> Option<Diagnostic> {
        let Reach { by_fair_rule, by_rule, .. } = fare.reach;
        (by_rule < HELD_BACK_BELOW * by_fair_rule).then(|| {
            let text = format!(
                "cycle.excess = {} holds {} to {:.3} while the link has room; with max-min it would \
                 get about {:.3}",
                self.tiers.pon.excess,
                self.who(tier),
                self.rate(by_rule),
                self.rate(by_fair_rule),
            );
            DiagnosticKind::HeldBack.about("cycle.excess", text)
        })
    }

    fn held_by_buffer(&self, tier: &Tier, fare: &Fare) -> Option<Diagnostic> {
        let Reach { by_rule, by_buffer, .. } = fare.reach;
        (by_buffer < HELD_BACK_BELOW * by_rule).then(|| {
            // Until its second grant, a burst's buffer holds all that two cycles and the lag bring.
            let (sizes, cycles) = (&self.tiers.pon.sizes, 2.0 + self.tiers.pon.lag);
            let held = cycles * tier.top_rate().min(self.supply.budget);
            let needed = held + SPARE_DEVIATIONS * sizes.variance(held).sqrt() + sizes.largest;
            let needed = DataSize::from_bits(self.rate(needed).as_bps() * self.tiers.cycle.duration().as_secs());
            let key = self.tiers.packets.buffer_key(tier.index);
            let text = format!(
                "its buffer holds {} to {:.3} while the link has room for {:.3}, since only what was \
                 reported is granted; raise {key} to {needed:.2}, or shorten cycle.duration",
                self.who(tier),
                self.rate(by_buffer),
                self.rate(by_rule),
            );
            DiagnosticKind::HeldBack.about(key, text)
        })
    }

    /// A long backlog depends on the little service that is to spare, and so on any error in it.
    fn near_limit(&self, tier: &Tier, fare: &Fare) -> Option<Diagnostic> {
        let has_bursts = self.tiers.all.iter().any(|tier| tier.switching.is_some());
        let near = if has_bursts && tier.buffer.is_none() {
            1.0 - MOST_BURSTY_UTILISATION
        } else {
            NEAR_LIMIT
        };
        let is_near = |limit: f64, load: f64, near: f64| (load / limit - 1.0).abs() < near;
        let (load, is_first) =
            (self.tiers.packets.load, tier.is_as_busy_as(&self.tiers.all[self.tiers.first]));
        let is_so = fare.was_helped
            || is_near(fare.lasting_service, tier.mean, near)
            || is_first && is_near(self.supply.budget, load, near)
            || is_first && is_near(self.solved.max_load(), load, NEAR_LIMIT);
        // Bursts that wait or drop have no limit to be near.
        let has_limit = tier.buffer.is_none() || tier.switching.is_none();
        (is_so && has_limit && fare.delays.is_some()).then(|| {
            let cause = format!(
                "{} is within {:.2} of its limit, where any error is magnified",
                self.who(tier),
                Fraction::new(near)
            );
            rough(&self.key(tier, "rate_per_onu"), cause)
        })
    }

    /// Backlogs keep ONUs active, and active ONUs make backlogs. Near a collapse that takes many passes.
    fn unsettled(&self, tier: &Tier, fare: &Fare) -> Option<Diagnostic> {
        (fare.last_change > UNSETTLED_CHANGE && fare.delays.is_some()).then(|| {
            let cause = format!(
                "the backlogs of {} feed on each other, and it has not found where they settle",
                self.who(tier)
            );
            rough(&self.key(tier, "rate_per_onu"), cause)
        })
    }

    /// A request that is granted whole wastes nothing, and one that is cut short wastes its end.
    fn at_edge(&self, tier: &Tier, fare: &Fare) -> Option<Diagnostic> {
        (tier.switching.is_none() && fare.time_at_edge > TIME_AT_EDGE).then(|| {
            let cause = format!(
                "{} often asks for within a packet of what it can get, so it matters how its packets fit \
                 the grants, and how many of those are cut short",
                self.who(tier)
            );
            rough(&self.key(tier, "rate_per_onu"), cause)
        })
    }

    fn small_buffer(&self, tier: &Tier, _: &Fare) -> Option<Diagnostic> {
        (tier.buffer? < FEW_PACKETS_IN_BUFFER * self.tiers.pon.sizes.largest).then(|| {
            let key = self.tiers.packets.buffer_key(tier.index);
            rough(&key, format_args!("{key} holds only a few packets"))
        })
    }

    /// Such a burst is over before its first grant, so it matters where in the cycle it falls.
    fn brief_bursts(&self, tier: &Tier, fare: &Fare) -> Option<Diagnostic> {
        let is_felt = fare.speed < HELD_BACK_BELOW * tier.peak || fare.loss > LEAST_JUDGED_LOSS;
        (tier.switching?.on_time < BRIEF_BURST && is_felt).then(|| {
            let cause =
                format!("the bursts of {} fill its buffer in a part of one cycle", self.who(tier));
            rough(&self.key(tier, "burst_size"), cause)
        })
    }

    /// Each of them takes a part of the excess, of which it may need little.
    fn many_bursts(&self) -> Option<Diagnostic> {
        let starts = |tier: &Tier| {
            let own = self.tiers.pon.rivals(tier, &self.supply).bursts;
            own.onus * own.starts
        };
        let is_felt = self
            .busiest_first()
            .any(|(_, fare)| fare.reach.by_rule < HELD_BACK_BELOW * fare.reach.by_fair_rule);
        let is_so = match self.tiers.pon.excess {
            Excess::Equitable => {
                is_felt && self.tiers.all.iter().map(starts).sum::<f64>() > MANY_BURSTS_A_CYCLE
            }
            Excess::MaxMin | Excess::None => false,
        };
        is_so.then(|| rough("cycle.excess", "bursts begin in most cycles, and the equitable rule gives each a part of the excess"))
    }

    fn further_rounds(&self) -> Option<Diagnostic> {
        let cause =
            "where ONUs differ or send in bursts, it takes repeated rounds at their mean length";
        match self.tiers.pon.layout.rounds {
            Rounds::One => None,
            Rounds::WhileTheyFit => Some(rough("cycle.polling", cause)),
        }
    }
}
