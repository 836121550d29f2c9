//! The link as one active ONU sees it: a small chain, with that ONU's service in each state.

use super::contest::Contest;
use super::crowd::Crowd;
use super::lumps::{Lumps, Point};
use super::noise::pooled_part;
use super::pipeline::Pipeline;
use super::sharing::{Rivals, Share};
use crate::cycle::Excess;
use crate::numerics::markov::Matrix;
use crate::packet::refined::settings::{BUFFER_MEMORY, LEAST_SEEN_SHARE};

/// What is known of each tier in each state of the crowd. Each pass makes it better.
pub(super) struct Habits {
    /// h: the rate at which an active ONU falls idle.
    pub endings: Vec<Vec<f64>>,
    /// q: the chance that it has a backlog.
    pub lagging: Vec<Vec<f64>>,
    /// For each tier: the mean time for which a backlog lasts on a link that has room again. There
    /// is none before the first pass.
    pub recovery: Option<Vec<f64>>,
}

/// One state of the view.
#[derive(Debug, Clone, Copy)]
pub(super) struct Outlook {
    /// Of the time for which the ONU is active, and of the bursts that find it idle.
    pub share: f64,
    pub entry: f64,
    /// r: what it gets through while it has a backlog.
    pub service: f64,
    /// What the link would let it have while it has none, whatever its buffer.
    pub offer: f64,
    pub offer_variance: f64,
    /// What the max-min rule would.
    pub fair_offer: f64,
    /// What the link would, if the ONU had no cap.
    pub uncapped_offer: f64,
    /// The variance of all modest requests together, and this ONU's part in what they leave over.
    pub pooled_variance: f64,
    pub pooled_part: f64,
    pub pipeline: Pipeline,
}

pub(super) struct View {
    pub outlooks: Vec<Outlook>,
    pub rates: Matrix,
    /// Each state of the crowd that it can be active in, with its state here.
    pub lump_of: Vec<(usize, usize)>,
}

/// A state of the crowd in which the ONU can be active.
struct Seen {
    state: usize,
    /// While it has no backlog, and while it has one. Others are then likelier to have one too.
    alone: Share,
    behind: Share,
    service: f64,
}

/// The crowd in one pass.
pub(super) struct Scene<'a> {
    pub contest: &'a Contest<'a>,
    pub crowd: &'a Crowd,
    pub shares: &'a [f64],
    pub habits: &'a Habits,
    /// Only the last pass gives figures. The others need no more than each queue's motion.
    pub is_last: bool,
}

impl Scene<'_> {
    /// For an ONU of the tier `own`, in at most so many states.
    pub fn view(&self, own: usize, most: usize) -> View {
        let Self { contest, crowd, habits, .. } = *self;
        let (tier, watched) = (&contest.tiers[own], crowd.axis_of(own));
        let presence = |state: usize| {
            self.shares[state] * watched.map_or(1.0, |at| crowd.axes[at].count(state))
        };
        let total: f64 = (0..crowd.len()).map(presence).sum();
        let states = (0..crowd.len()).filter(|&state| presence(state) > LEAST_SEEN_SHARE * total);
        let mut rivals = Vec::new();
        let seen: Vec<Seen> = states.map(|state| self.see(own, state, &mut rivals)).collect();
        let shares: Vec<f64> = seen.iter().map(|one| presence(one.state) / total).collect();
        let mut numbers = vec![None; crowd.len()];
        seen.iter().enumerate().for_each(|(number, one)| numbers[one.state] = Some(number));

        // A state matters as far as the ONU has a backlog there.
        let is_short = |one: &Seen| one.service < tier.peak;
        let short: f64 =
            seen.iter().zip(&shares).map(|(one, p)| p * f64::from(is_short(one))).sum();
        let concern = |(one, share): (&Seen, &f64)| {
            let lagging = if is_short(one) { 1.0 } else { habits.lagging[own][one.state] };
            share * lagging.max(short * short).max(LEAST_SEEN_SHARE)
        };
        let concerns: Vec<f64> = seen.iter().zip(&shares).map(concern).collect();
        let memory = self.memory(own);
        let point = |(one, concern): (&Seen, &f64)| {
            let ratio = one.service / tier.peak;
            Point {
                importance: concern.sqrt(),
                place: [
                    if ratio < 1.0 { ratio.ln() } else { 1.0 - 1.0 / ratio },
                    memory(one.state),
                ],
                side: u8::from(is_short(one)) + u8::from(one.alone.service < tier.peak),
            }
        };
        let points: Vec<Point> = seen.iter().zip(&concerns).map(point).collect();
        let flows = crowd.flows(contest.tiers, &habits.endings, watched, &numbers, &shares);
        let lumps = Lumps::new(&points, &shares, &flows, most);

        let outlooks =
            self.outlooks(own, &seen, &lumps, [&shares, &concerns], &self.entries(own, &numbers));
        let lump_of = seen.iter().map(|one| one.state).zip(lumps.lump_of).collect();
        View { outlooks, rates: lumps.rates, lump_of }
    }

    fn fill(&self, own: usize, state: usize, rivals: &mut Vec<Rivals>) {
        let counts = self.crowd.axes.iter().map(|axis| (&axis.class, axis.count(state)));
        self.contest.fill(rivals, self.crowd.circuit_state(state), counts, own);
        rivals.iter_mut().zip(&self.habits.lagging).for_each(|(one, all)| one.lagging = all[state]);
    }

    fn see(&self, own: usize, state: usize, rivals: &mut Vec<Rivals>) -> Seen {
        let Self { contest: Contest { pon, tiers, supplies, .. }, habits, .. } = *self;
        let supply = &supplies[self.crowd.circuit_state(state)];
        self.fill(own, state, rivals);
        let own_lagging = habits.lagging[own][state];
        let mut lagging = |of: &dyn Fn(usize, f64) -> f64| {
            for (other, rival) in
                rivals.iter_mut().enumerate().filter(|(at, _)| !tiers[*at].is_saturated)
            {
                rival.lagging = of(other, habits.lagging[other][state]);
            }
            pon.share(supply, rivals, tiers[own].terms)
        };
        // Equation 10. Backlogs arise together, but either ONU may have come since.
        let overlap = |other: usize| {
            let ending = habits.endings[other][state].min(habits.endings[own][state]);
            let recovery =
                habits.recovery.as_ref().map_or(1.0 / tiers[own].ending(), |all| all[own]);
            if ending > 0.0 { 1.0 / (1.0 + ending * recovery) } else { 1.0 }
        };
        let behind = lagging(&|other, chance| {
            let if_nested = if chance < own_lagging {
                chance / own_lagging
            } else {
                f64::from(other == own || chance > 0.0)
            };
            chance + overlap(other) * (if_nested - chance)
        });
        let alone = lagging(&|other, chance| {
            let if_nested = if chance > own_lagging {
                (chance - own_lagging) / (1.0 - own_lagging)
            } else {
                0.0
            };
            chance + overlap(other) * (if_nested - chance)
        });
        let service = behind.service.min(pon.ceiling(&tiers[own], supply, &behind));
        Seen { state, alone, behind, service }
    }

    /// By how much the others' demand will exceed its mean, summed over the time that this tier's
    /// queue remembers. Slow rivals count for more than quick ones.
    fn memory(&self, own: usize) -> impl Fn(usize) -> f64 {
        let (tiers, crowd) = (self.contest.tiers, self.crowd);
        let tier = &tiers[own];
        let forgetting = tier.ending() * (tier.top_rate() / tier.peak)
            + tier.top_rate() / (BUFFER_MEMORY * self.contest.pon.usable_buffer(tier));
        let of_circuits = crowd.supplies.shortfalls(1.0 / forgetting);
        let of_axis = |axis: &super::crowd::Axis| {
            let weighted = |value: &dyn Fn(usize) -> f64| -> f64 {
                (0..crowd.len()).map(|state| self.shares[state] * value(state)).sum()
            };
            let mean = weighted(&|state| axis.count(state));
            let variance = weighted(&|state| (axis.count(state) - mean).powi(2));
            // A count of this variance and these starts relaxes at their ratio.
            let relaxing = axis.class.starts(tiers, mean) / variance.max(f64::MIN_POSITIVE);
            let rate = axis
                .class
                .mean(|other| tiers[other].top_rate().min(tier.top_rate().max(tiers[other].mean)));
            rate / (relaxing + forgetting).max(f64::MIN_POSITIVE.sqrt())
        };
        let weights: Vec<f64> = crowd.axes.iter().map(of_axis).collect();
        move |state| {
            let of_bursts =
                crowd.axes.iter().zip(&weights).map(|(axis, weight)| weight * axis.count(state));
            of_circuits[crowd.circuit_state(state)] + of_bursts.sum::<f64>()
        }
    }

    /// How often an idle ONU starts a burst in each state that has a number, on any scale.
    fn entries(&self, own: usize, numbers: &[Option<usize>]) -> Vec<f64> {
        let mut entries = vec![0.0; numbers.iter().flatten().count()];
        let Some(axis) = self.crowd.axis_of(own).map(|at| &self.crowd.axes[at]) else {
            return entries;
        };
        for (state, share) in self.shares.iter().enumerate() {
            let starts = share * axis.class.starts(self.contest.tiers, axis.count(state));
            // It adds one to the count, which may be only part of the way to the next state.
            let (above, step) = axis.above(state).unwrap_or((state, 1.0));
            for (to, part) in [(above, 1.0 / step), (state, 1.0 - 1.0 / step)] {
                numbers[to].into_iter().for_each(|number| entries[number] += starts * part);
            }
        }
        entries
    }

    fn outlooks(
        &self,
        own: usize,
        seen: &[Seen],
        lumps: &Lumps,
        [shares, concerns]: [&[f64]; 2],
        entries: &[f64],
    ) -> Vec<Outlook> {
        let Contest { pon, tiers, supplies, .. } = self.contest;
        let supply = |at: usize| &supplies[self.crowd.circuit_state(seen[at].state)];
        let pipeline = |at: usize| {
            let one = &seen[at];
            let share = if one.service < tiers[own].peak { &one.behind } else { &one.alone };
            pon.pipeline(&tiers[own], supply(at), share)
        };
        let mean = |value: &dyn Fn(usize) -> f64| lumps.means(shares, value);
        let (services, entries) =
            (lumps.means(concerns, |at| seen[at].service), lumps.sums(|at| entries[at]));
        // The least offers decide what chance leaves over.
        let offers = mean(&|at| 1.0 / seen[at].alone.service);
        let offer_variances = mean(&|at| seen[at].alone.variance);
        let all_entries = entries.iter().sum::<f64>();

        // The rest varies little within a lump, so its likeliest state stands for it.
        let mut likeliest = vec![None; lumps.len()];
        for (at, &lump) in lumps.lump_of.iter().enumerate() {
            if likeliest[lump].is_none_or(|best: usize| shares[at] > shares[best]) {
                likeliest[lump] = Some(at);
            }
        }
        let pipelines = match self.is_last {
            true => Pipeline::means(&(0..seen.len()).map(pipeline).collect::<Vec<_>>(), mean),
            false => likeliest.iter().map(|at| pipeline(at.unwrap_or(0))).collect(),
        };
        let mut rivals = Vec::new();
        let outlook = |(lump, at): (usize, Option<usize>)| {
            let at = at.unwrap_or(0);
            self.fill(own, seen[at].state, &mut rivals);
            rivals
                .iter_mut()
                .zip(*tiers)
                .for_each(|(one, tier)| one.lagging = tier.is_saturated.into());
            let [by_rule, fair] = [pon.excess, Excess::MaxMin]
                .map(|rule| pon.share_under(rule, supply(at), &rivals, tiers[own].terms));
            let offer = 1.0 / offers[lump];
            Outlook {
                share: lumps.shares[lump],
                entry: if all_entries > 0.0 {
                    entries[lump] / all_entries
                } else {
                    lumps.shares[lump]
                },
                service: services[lump],
                offer,
                offer_variance: offer_variances[lump],
                fair_offer: offer * fair.service / by_rule.service,
                uncapped_offer: offer * (by_rule.by_link / by_rule.service),
                pooled_variance: pon.sizes.variance(fair.modest_load + tiers[own].peak)
                    / fair.at_cap.powi(2),
                pooled_part: if pon.excess.is_shared() {
                    pooled_part(pon, &rivals, own, fair.by_link)
                } else {
                    0.0
                },
                pipeline: pipelines[lump],
            }
        };
        likeliest.into_iter().enumerate().map(outlook).collect()
    }
}
