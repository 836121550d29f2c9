//! The environment as one busy queue sees it: a small chain of lumps, with its service in each.

use super::{Environment, Given, Lumps};
use crate::cycle::Excess;
use crate::numerics::markov::Matrix;
use crate::numerics::partition::Point;
use crate::packet::refined::capacity::Window;
use crate::packet::refined::class::Class;
use crate::packet::refined::pon::Pon;
use crate::packet::refined::service::{Demand, Service};

/// A lump in which the logarithm of the service varies by less than this is not cut.
const ALIKE_SERVICES: f64 = 1e-3;
/// A state with less than this share of its lump's probability adds nothing to the lump's service.
const NEGLIGIBLE_MEMBER: f64 = 1e-5;

/// Some states that are alike to the queue. They have one state of the circuits.
#[derive(Debug, Clone, Copy)]
pub(in crate::packet::refined) struct Lump {
    /// While the queue is busy.
    pub probability: f64,
    /// That a burst which finds the queue idle starts here, given the circuits' state.
    pub entry: f64,
    pub circuit_state: usize,
    pub window: Window,
    /// While the queue has a backlog, and while it has none.
    pub behind: Service,
    pub alone: Service,
    /// How many times as much the max-min rule would offer it.
    pub max_min_gain: f64,
}

pub(in crate::packet::refined) struct Tagged {
    pub lumps: Vec<Lump>,
    pub rates: Matrix,
}

/// Which states form each lump, for a queue of one class.
pub(in crate::packet::refined) struct Lumping {
    pub class: Class,
    /// A state in which no such queue is busy is in none.
    pub lumps: Lumps,
    /// In each of the circuits' states.
    demands: Vec<Demand>,
}

impl Environment<'_> {
    /// Equation 29: how often a busy queue of this `class` sees the `state`, on any scale.
    pub fn presence(&self, class: &Class, state: usize) -> f64 {
        self.chain.probabilities[state] * self.chain.busy(state, self.aggregates.place_of(class))
    }

    /// The states are placed by the queue's service, and by what the others will soon ask for. There
    /// are so many `lumps` if the circuits never change.
    pub fn lumping(&self, class: &Class, lumps: f64) -> Lumping {
        let demands: Vec<Demand> = self
            .chain
            .circuits
            .windows
            .iter()
            .map(|window| self.pon.demand(class, window))
            .collect();
        let (place, mut others, coming) = (
            self.aggregates.place_of(class),
            Vec::new(),
            self.chain.coming_load(class.top_rate(), class.memory()),
        );
        let seen: Vec<usize> =
            (0..self.chain.states()).filter(|&state| self.chain.busy(state, place) > 0.0).collect();
        let point = |&state: &usize| {
            let circuits = self.chain.circuit_state(state);
            let service = self.service(
                self.pon,
                class,
                &demands[circuits],
                state,
                Given::Backlog,
                &mut others,
            );
            let ratio = service.rate / class.peak;
            Point {
                weight: self.presence(class, state),
                place: [if ratio < 1.0 { ratio.ln() } else { 1.0 - 1.0 / ratio }, coming(state)],
                label: 2 * circuits + usize::from(ratio < 1.0),
            }
        };
        let mut points: Vec<Point<2>> = seen.iter().map(point).collect();

        // A state matters as far as the queue has a backlog there. The root lets rare ones count.
        let sum = |points: &[Point<2>], part: fn(&Point<2>) -> f64| -> f64 {
            points.iter().map(|point| point.weight * part(point)).sum()
        };
        let short = sum(&points, |point| (point.label % 2) as f64) / sum(&points, |_| 1.0);
        for (point, &state) in points.iter_mut().zip(&seen) {
            let concern = self.backlogged[place][state].max(short).max((point.label % 2) as f64);
            point.weight = (point.weight * concern.max(f64::EPSILON)).sqrt();
        }
        Lumping {
            class: *class,
            lumps: self.chain.lumps(&seen, points, lumps, ALIKE_SERVICES),
            demands,
        }
    }

    /// The chain of the lumps, for the present π and q.
    pub fn tagged(&self, lumping: &Lumping) -> Tagged {
        let Lumping { class, demands, .. } = lumping;
        let (mut others, fair) = (Vec::new(), Pon { excess: Excess::MaxMin, ..self.pon.clone() });
        let lump = |members: &Vec<usize>| {
            let presence = |&state: &usize| self.presence(class, state);
            let (probability, circuits) =
                (members.iter().map(presence).sum::<f64>(), self.chain.circuit_state(members[0]));
            let felt = || {
                members.iter().filter(|state| presence(state) >= NEGLIGIBLE_MEMBER * probability)
            };
            let (mut behind, mut alone, total) =
                (Service::default(), Service::default(), felt().map(presence).sum::<f64>());
            let mut service = |pon, state, given| {
                self.service(pon, class, &demands[circuits], state, given, &mut others)
            };
            for state in felt() {
                behind.add(presence(state) / total, &service(self.pon, *state, Given::Backlog));
                alone.add(presence(state) / total, &service(self.pon, *state, Given::NoBacklog));
            }
            let likeliest =
                felt().max_by(|a, b| presence(a).total_cmp(&presence(b))).unwrap_or(&members[0]);
            let [by_rule, by_max_min] =
                [self.pon, &fair].map(|pon| service(pon, *likeliest, Given::NoBacklog).offer);
            let window = self.chain.circuits.windows[circuits];
            Lump {
                probability,
                entry: 0.0,
                circuit_state: circuits,
                window,
                behind,
                alone,
                max_min_gain: by_max_min / by_rule,
            }
        };
        let mut lumps: Vec<Lump> = lumping.lumps.members.iter().map(lump).collect();
        let rates = self.chain.lumped_rates(&lumping.lumps, Some(self.aggregates.place_of(class)));
        self.add_entries(lumping, &mut lumps);
        let total: f64 = lumps.iter().map(|lump| lump.probability).sum();
        lumps.iter_mut().for_each(|lump| lump.probability /= total);
        Tagged { lumps, rates }
    }

    /// A burst adds one to its aggregate's count, which may be only part of the way to the next node.
    fn add_entries(
        &self,
        Lumping { class, lumps: Lumps { lump_of, .. }, .. }: &Lumping,
        lumps: &mut [Lump],
    ) {
        let place = self.aggregates.place_of(class);
        let (coordinate, queues) =
            (&self.chain.coordinates[place], self.aggregates.all[place].queues);
        let mut totals = vec![0.0; self.chain.circuits.windows.len()];
        for (state, probability) in self.chain.probabilities.iter().enumerate() {
            let (busy, above) =
                (self.chain.busy(state, place), coordinate.nodes.get(coordinate.of(state) + 1));
            let (starts, rising) = (
                probability * (queues - busy).max(f64::EPSILON),
                above.map_or(0.0, |above| 1.0 / (above - busy)),
            );
            for (to, part) in [(state, 1.0 - rising), (state + coordinate.stride, rising)] {
                let Some(lump) = lump_of.get(to).copied().flatten() else { continue };
                lumps[lump].entry += starts * part;
                totals[lumps[lump].circuit_state] += starts * part;
            }
        }
        lumps.iter_mut().for_each(|lump| lump.entry /= totals[lump.circuit_state]);
    }
}
