//! The environment as one busy queue sees it: a small chain of lumps, with its service in each.

use super::{Environment, Given};
use crate::cycle::Excess;
use crate::numerics::lattice::Move;
use crate::numerics::markov::Matrix;
use crate::numerics::partition::{Point, partition, spread};
use crate::packet::refined::capacity::Window;
use crate::packet::refined::class::Class;
use crate::packet::refined::pon::Pon;
use crate::packet::refined::service::{Demand, Service};

/// A lump in which the logarithm of the service varies by less than this is not cut.
const ALIKE_SERVICES: f64 = 1e-3;
/// A state with less than this share of its lump's probability adds nothing to the lump's service.
const NEGLIGIBLE_MEMBER: f64 = 1e-5;
/// Every two lumps keep this share of their flow, so that none is cut off.
const LEAST_KEPT_FLOW: f64 = 0.02;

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
    pub members: Vec<Vec<usize>>,
    /// Each state's lump and its place in the plane. There is no lump where no such queue is busy.
    lump_of: Vec<Option<usize>>,
    places: Vec<[f64; 2]>,
    /// In each of the circuits' states.
    demands: Vec<Demand>,
}

impl Environment<'_> {
    /// Equation 29: how often a busy queue of this `class` sees the `state`, on any scale.
    pub fn presence(&self, class: &Class, state: usize) -> f64 {
        self.probabilities[state] * self.busy(state, self.aggregates.place_of(class))
    }

    /// The states are placed by the queue's service, and by what the others will soon ask for. There
    /// are so many `lumps` if the circuits never change.
    pub fn lumping(&self, class: &Class, lumps: f64) -> Lumping {
        let demands: Vec<Demand> =
            self.circuits.windows.iter().map(|window| self.pon.demand(class, window)).collect();
        let (place, mut others, coming) =
            (self.aggregates.place_of(class), Vec::new(), self.coming_load(class));
        let seen: Vec<usize> =
            (0..self.states()).filter(|&state| self.busy(state, place) > 0.0).collect();
        let point = |&state: &usize| {
            let circuits = self.circuit_state(state);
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
        let [of_service, of_load] = [0, 1].map(|coordinate| spread(points.iter(), coordinate).1);
        let scale = if of_load > 0.0 { (of_service / of_load).sqrt() } else { 0.0 };
        points.iter_mut().for_each(|point| point.place[1] *= scale);

        let negligible = sum(&points, |_| 1.0) * ALIKE_SERVICES * ALIKE_SERVICES;
        let mut members = partition(
            &points,
            (lumps * (self.circuits.windows.len() as f64).sqrt()) as usize,
            negligible,
        );
        let (mut lump_of, mut places) = (vec![None; self.states()], vec![[0.0; 2]; self.states()]);
        for (lump, members) in members.iter_mut().enumerate() {
            for member in members {
                (places[seen[*member]], lump_of[seen[*member]]) =
                    (points[*member].place, Some(lump));
                *member = seen[*member];
            }
        }
        Lumping { class: *class, members, lump_of, places, demands }
    }

    /// What the busy queues of a state will ask for, over the time that a queue of this `class` remembers.
    fn coming_load(&self, class: &Class) -> impl Fn(usize) -> f64 {
        let forgetting = 1.0 / class.memory();
        let weight = |(at, other): (usize, &Class)| {
            if !other.has_bursts() {
                return 0.0;
            }
            let moment = |power: i32| -> f64 {
                (0..self.states())
                    .map(|state| self.probabilities[state] * self.busy(state, at).powi(power))
                    .sum()
            };
            // A count relaxes at its births over its variance.
            let (mean, square) = (moment(1), moment(2));
            let births = (other.queues - mean).max(0.0) * other.starting();
            let relaxing = births / (square - mean * mean).max(f64::MIN_POSITIVE.sqrt());
            other.top_rate().min(class.top_rate().max(other.mean))
                / (relaxing + forgetting).max(f64::MIN_POSITIVE.sqrt())
        };
        let weights: Vec<f64> = self.aggregates.all.iter().enumerate().map(weight).collect();
        move |state| {
            weights.iter().enumerate().map(|(at, weight)| weight * self.busy(state, at)).sum()
        }
    }

    /// The chain of the lumps, for the present π and q.
    pub fn tagged(&self, lumping: &Lumping) -> Tagged {
        let Lumping { class, demands, .. } = lumping;
        let (mut others, fair) = (Vec::new(), Pon { excess: Excess::MaxMin, ..self.pon.clone() });
        let lump = |members: &Vec<usize>| {
            let presence = |&state: &usize| self.presence(class, state);
            let (probability, circuits) =
                (members.iter().map(presence).sum::<f64>(), self.circuit_state(members[0]));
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
            let window = self.circuits.windows[circuits];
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
        let mut lumps: Vec<Lump> = lumping.members.iter().map(lump).collect();
        let rates = self.lumped_rates(lumping, &lumps);
        self.add_entries(lumping, &mut lumps);
        let total: f64 = lumps.iter().map(|lump| lump.probability).sum();
        lumps.iter_mut().for_each(|lump| lump.probability /= total);
        Tagged { lumps, rates }
    }

    /// Equation 31. A step between two lumps is longer than the move that makes it, so it must be rarer.
    fn lumped_rates(
        &self,
        Lumping { class, members, lump_of, places, .. }: &Lumping,
        lumps: &[Lump],
    ) -> Matrix {
        let centre = |(members, lump): (&Vec<usize>, &Lump)| {
            [0, 1].map(|at| {
                members
                    .iter()
                    .map(|&state| {
                        self.presence(class, state) / lump.probability * places[state][at]
                    })
                    .sum()
            })
        };
        let centres: Vec<[f64; 2]> = members.iter().zip(lumps).map(centre).collect();
        // The product of a step between two lumps and a move between two places.
        let along = |[from, to]: [usize; 2], start: [f64; 2], end: [f64; 2]| -> f64 {
            (0..2).map(|at| (centres[to][at] - centres[from][at]) * (end[at] - start[at])).sum()
        };
        let place = self.aggregates.place_of(class);
        let (mut flows, mut progress) =
            (Matrix::zeros([lumps.len(); 2]), Matrix::zeros([lumps.len(); 2]));
        for &Move { from, to, rate } in self.axes.iter().flat_map(|axis| &axis.moves) {
            let Some(pair) = lump_of[from].zip(lump_of[to]).filter(|(from, to)| from != to) else {
                continue;
            };
            // The tagged queue is not the one that comes or goes.
            let (pair, before, after) = (pair.into(), self.busy(from, place), self.busy(to, place));
            let flow = self.probabilities[from]
                * rate
                * if before == after { before } else { (before + after - 1.0) / 2.0 };
            flows[pair] += flow;
            progress[pair] += flow * along(pair, places[from], places[to]);
        }
        Matrix::from_shape_fn(flows.dim(), |(from, to)| {
            let (there, back) = (flows[[from, to]], flows[[to, from]]);
            let length = along([from, to], centres[from], centres[to]);
            let rarer = (progress[[from, to]] + progress[[to, from]]) / ((there + back) * length);
            let is_thinned = rarer < 1.0 && lumps[from].circuit_state == lumps[to].circuit_state;
            let kept = if is_thinned { rarer.max(LEAST_KEPT_FLOW) } else { 1.0 };
            (there - (1.0 - kept) * there.min(back)) / lumps[from].probability
        })
    }

    /// A burst adds one to its aggregate's count, which may be only part of the way to the next node.
    fn add_entries(&self, Lumping { class, lump_of, .. }: &Lumping, lumps: &mut [Lump]) {
        let place = self.aggregates.place_of(class);
        let (coordinate, queues) = (&self.coordinates[place], self.aggregates.all[place].queues);
        let mut totals = vec![0.0; self.circuits.windows.len()];
        for (state, probability) in self.probabilities.iter().enumerate() {
            let (busy, above) =
                (self.busy(state, place), coordinate.nodes.get(coordinate.of(state) + 1));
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
