//! Which states the crowd's chain has. Its work is bounded, so each class gets them by its need.

use super::axis::{CountLaw, Span};
use super::{Axis, Class, Crowd, Supplies};
use crate::numerics::markov::{Vector, recent_mean};
use crate::packet::refined::settings::{
    BUSY_CIRCUITS_SHARE, BUSY_DEVIATIONS, CIRCUIT_STATES, CROWD_WORK, LEAST_AXIS_STATES,
    MORE_STATES_FOR_LAST_CLASS, MOST_AXIS_STATES, MOST_BURST_CLASSES, MOST_CROWD_STATES,
};
use crate::packet::refined::subscribers::contest::Contest;
use crate::packet::refined::subscribers::lumps::{Flow, Lumps, Point};
use crate::packet::refined::subscribers::pon::Supply;

/// Lumps that have lost more of the spread than this were not made by the budget.
const MOST_STRETCH: f64 = 1.25;
/// Over this many cycles, the memory of any circuits has either faded or not begun to.
pub(in crate::packet::refined::subscribers) const LONGEST_MEMORY: f64 = 1e9;

/// What one coordinate of the chain could use.
struct Need {
    /// The deviation that it gives the load, times its range in such deviations.
    reach: f64,
    least: usize,
    most: usize,
    states: usize,
}

impl Crowd {
    /// It has this `effort` times the usual number of states.
    pub fn new(contest: &Contest<'_>, supplies: &Supplies, effort: f64) -> Self {
        let (tiers, [usual, busy]) = (contest.tiers, supplies.usual_and_busy());
        let classes = Class::all(tiers, &contest.usual_rates(usual));
        // Each class's law while the others stand at these `counts`.
        let laws = |circuits: usize, counts: &[f64]| -> Vec<CountLaw> {
            let law = |(at, class): (usize, &Class)| {
                let mut counts = counts.to_vec();
                CountLaw::new(class.onus(tiers), |active| {
                    counts[at] = active;
                    let ending = contest.first_ending(circuits, &classes, &counts, at);
                    class.starts(tiers, active - 1.0) / (active * ending)
                })
            };
            classes.iter().enumerate().map(law).collect()
        };
        let calm = laws(supplies.roomiest(), &vec![0.0; classes.len()]);
        let counts = |laws: &[CountLaw], deviations: f64| -> Vec<f64> {
            let count = |(law, class): (&CountLaw, &Class)| {
                (law.mean + deviations * law.deviation).min(class.onus(tiers))
            };
            laws.iter().zip(&classes).map(count).collect()
        };
        let usual_laws = laws(usual, &counts(&laws(usual, &counts(&calm, 0.0)), 0.0));
        let busy_counts = counts(&usual_laws, BUSY_DEVIATIONS);
        let busy_laws = laws(busy, &busy_counts);
        let span = |at: usize| Span::new(&calm[at], &usual_laws[at], &busy_laws[at]);
        let spans: Vec<Span> = (0..classes.len()).map(span).collect();

        let cap =
            contest.first_service(usual, &classes, &counts(&usual_laws, BUSY_DEVIATIONS / 2.0));
        let need = |(class, span): (&Class, &Span)| {
            let rate = class.mean(|tier| tiers[tier].peak.min(cap));
            Need::new(rate * span.range(), span.counts().min(MOST_AXIS_STATES))
        };
        let mut needs: Vec<Need> = classes.iter().zip(&spans).map(need).collect();
        let most = if classes.is_empty() { usize::MAX } else { CIRCUIT_STATES };
        let range = supplies.states[supplies.roomiest()].budget - supplies.states[busy].budget;
        needs.push(Need::new(range, supplies.states.len().min(most)));
        allot(
            &mut needs,
            effort
                * if classes.len() < MOST_BURST_CLASSES { 1.0 } else { MORE_STATES_FOR_LAST_CLASS },
        );

        let supplies = supplies.lumped(needs[classes.len()].states);
        let axis = |(at, class): (usize, Class)| {
            let counts = spans[at].axis(needs[at].states);
            Axis { class, widths: usual_laws[at].widths(&counts), counts, stride: 0 }
        };
        let mut axes: Vec<Axis> = classes.into_iter().enumerate().map(axis).collect();
        // The solver's work is linear in the last axis, and cubic in the others.
        axes.sort_by_key(|axis| axis.counts.len());
        let mut stride = supplies.states.len();
        for axis in &mut axes {
            (axis.stride, stride) = (stride, stride * axis.counts.len());
        }
        Self { supplies, axes }
    }
}

impl Need {
    fn new(reach: f64, most: usize) -> Self {
        Self { reach, least: LEAST_AXIS_STATES.min(most), most, states: 0 }
    }
}

/// Gives a further state to the coordinate with the coarsest steps, while the work allows. The last
/// need is that of the circuits. There may be this many times `more` states than usual.
fn allot(needs: &mut [Need], more: f64) {
    needs.iter_mut().for_each(|need| need.states = need.least);
    let is_affordable = |needs: &[Need]| {
        let all: usize = needs.iter().map(|need| need.states).product();
        let Some(longest) = needs[..needs.len() - 1].iter().map(|need| need.states).max() else {
            return true;
        };
        let work = longest * (all / longest).pow(3);
        all as f64 <= more * MOST_CROWD_STATES as f64
            && work as f64 <= more * more * CROWD_WORK as f64
    };
    loop {
        // A state more is worth the square of the step that it shortens.
        let worth = |at: &usize| needs[*at].reach / (needs[*at].states as f64).powf(1.5);
        let open = (0..needs.len()).filter(|&at| needs[at].states < needs[at].most);
        let Some(at) = open.max_by(|a, b| worth(a).total_cmp(&worth(b))) else { return };
        needs[at].states += 1;
        if !is_affordable(needs) {
            needs[at].states -= 1;
            needs[at].most = needs[at].states;
        }
    }
}

impl Supplies {
    fn roomiest(&self) -> usize {
        let budget = |at: &usize| self.states[*at].budget;
        (0..self.states.len()).max_by(|a, b| budget(a).total_cmp(&budget(b))).unwrap_or(0)
    }

    /// The states with the median budget, and with one that is seldom undercut.
    fn usual_and_busy(&self) -> [usize; 2] {
        let mut order: Vec<usize> = (0..self.states.len()).collect();
        order.sort_by(|&a, &b| self.states[a].budget.total_cmp(&self.states[b].budget));
        [0.5, BUSY_CIRCUITS_SHARE].map(|share| {
            let mut below = 0.0;
            let is_reached = |&at: &usize| {
                below += self.shares[at];
                below >= share
            };
            order.iter().copied().find(is_reached).unwrap_or(0)
        })
    }

    /// For each state: by how much the budget falls short of its mean, summed over the next `time`.
    pub fn shortfalls(&self, time: f64) -> Vector {
        let mean: f64 = self.states.iter().zip(&self.shares).map(|(own, p)| own.budget * p).sum();
        let below = self.states.iter().map(|own| mean - own.budget).collect();
        let time = time.min(LONGEST_MEMORY);
        recent_mean(&self.rates, &below, time) * time
    }

    fn lumped(&self, most: usize) -> Self {
        if self.states.len() <= most {
            return self.clone();
        }
        let (memory, shares) = (self.shortfalls(LONGEST_MEMORY), &self.shares);
        let point = |at: usize| Point {
            importance: shares[at].sqrt(),
            place: [self.states[at].budget, memory[at]],
            side: 0,
        };
        let flow = |((from, to), rate): ((usize, usize), &f64)| Flow {
            from,
            to,
            size: shares[from] * rate,
        };
        let flows: Vec<Flow> =
            self.rates.indexed_iter().map(flow).filter(|one| one.size > 0.0).collect();
        let lumps =
            Lumps::new(&(0..shares.len()).map(point).collect::<Vec<_>>(), shares, &flows, most);
        let parts: [fn(&Supply) -> f64; 3] =
            [|own| own.first_grant, |own| own.budget, |own| own.unused_end];
        let [first_grants, budgets, unused_ends] =
            parts.map(|part| lumps.means(shares, |at| part(&self.states[at])));
        // Means vary less than what they stand for, so they are moved apart until they vary as much.
        let all: Vec<f64> = self.states.iter().map(|own| own.budget).collect();
        let mean: f64 = all.iter().zip(shares).map(|(budget, share)| budget * share).sum();
        let variance = |budgets: &[f64], shares: &[f64]| -> f64 {
            budgets.iter().zip(shares).map(|(budget, share)| share * (budget - mean).powi(2)).sum()
        };
        let stretch =
            (variance(&all, shares) / variance(&budgets, &lumps.shares)).sqrt().min(MOST_STRETCH);
        let least = all.iter().copied().fold(f64::MAX, f64::min);
        let supply = |at: usize| Supply {
            first_grant: first_grants[at],
            budget: (mean + stretch * (budgets[at] - mean)).max(least),
            unused_end: unused_ends[at],
        };
        Self {
            states: (0..lumps.len()).map(supply).collect(),
            shares: lumps.shares,
            rates: lumps.rates,
        }
    }
}
