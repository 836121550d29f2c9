//! The environment: a Markov chain of the circuits' state, and of each aggregate's busy queues.
//!
//! | file | gives |
//! | --- | --- |
//! | [`aggregates`] | the classes that are counted together |
//! | [`counts`] | the counts that have states, and the rates between them |
//! | [`tagged`] | the chain as one busy queue sees it, in a few lumps |

mod aggregates;
mod counts;
mod tagged;
#[cfg(test)]
mod tests;

pub(super) use aggregates::Aggregates;
pub(super) use tagged::{Lump, Lumping, Tagged};

use super::capacity::{CircuitStates, Window};
use super::class::Class;
use super::pon::Pon;
use super::resolution::Resolution;
use super::service::{Demand, Service};
use crate::Result;
use crate::numerics::lattice::{self, Axis, Move};
use counts::{Range, first_ending};

/// The other aggregates' load is this many deviations from its mean with about this probability.
const UNUSUAL_LOAD: (f64, f64) = (2.0, 0.02);
/// The change in the eighth root of any probability at which the chain counts as solved.
const SETTLED: f64 = 2e-4;

/// One coordinate of a state's number.
#[derive(Clone, Default)]
struct Coordinate {
    /// The busy queues at each of its values. It has one if they never change.
    nodes: Vec<f64>,
    stride: usize,
}

impl Coordinate {
    fn of(&self, state: usize) -> usize {
        state / self.stride % self.nodes.len()
    }
}

pub(super) struct Environment<'a> {
    pub pon: &'a Pon,
    pub aggregates: Aggregates,
    circuits: &'a CircuitStates,
    /// One for each aggregate, and then the circuits'.
    coordinates: Vec<Coordinate>,
    /// Those that change, fastest first, each with its moves.
    order: Vec<usize>,
    axes: Vec<Axis>,
    /// n, in each state, for each aggregate.
    busy: Vec<f64>,
    /// In each of the circuits' states, for each aggregate.
    demands: Vec<Vec<Demand>>,
    /// π.
    probabilities: Vec<f64>,
    /// h and q: for each aggregate, in each state. The fixed point improves them.
    pub endings: Vec<Vec<f64>>,
    pub backlogged: Vec<Vec<f64>>,
}

/// Whose backlog the others' are conditioned on.
#[derive(Clone, Copy)]
enum Given {
    Backlog,
    NoBacklog,
}

impl<'a> Environment<'a> {
    /// With a first guess at h and q.
    pub fn new(
        pon: &'a Pon,
        classes: &[Class],
        circuits: &'a CircuitStates,
        resolution: &Resolution,
    ) -> Self {
        let aggregates = Aggregates::new(classes, resolution.aggregates);
        let (all, last) = (&aggregates.all, aggregates.all.len());
        let nodes =
            nodes(pon, all, circuits, resolution)
                .into_iter()
                .chain([vec![0.0; circuits.windows.len()]]);
        let mut coordinates: Vec<Coordinate> =
            nodes.map(|nodes| Coordinate { nodes, stride: 1 }).collect();

        let speed = |at: usize| {
            all.get(at).map_or(circuits.speed(), |class| first_ending(class, class.top_rate()))
        };
        let mut order: Vec<usize> =
            (0..=last).filter(|&at| coordinates[at].nodes.len() > 1).collect();
        order.sort_by(|&a, &b| speed(b).total_cmp(&speed(a)));
        let mut states = 1;
        for &at in &order {
            coordinates[at].stride = states;
            states *= coordinates[at].nodes.len();
        }
        let of_state =
            |state: usize| coordinates[..last].iter().map(move |one| one.nodes[one.of(state)]);
        let demands = |window: &Window| all.iter().map(|class| pon.demand(class, window)).collect();
        let mut environment = Self {
            busy: (0..states).flat_map(of_state).collect(),
            demands: circuits.windows.iter().map(demands).collect(),
            probabilities: (0..states)
                .map(|state| circuits.probabilities[coordinates[last].of(state)])
                .collect(),
            backlogged: all.iter().map(|class| vec![class.is_saturated.into(); states]).collect(),
            endings: Vec::new(),
            axes: Vec::new(),
            pon,
            aggregates,
            circuits,
            coordinates,
            order,
        };
        environment.endings = (0..last).map(|at| environment.first_endings(at)).collect();
        environment
    }

    pub fn states(&self) -> usize {
        self.probabilities.len()
    }

    /// n.
    fn busy(&self, state: usize, aggregate: usize) -> f64 {
        self.busy[state * self.aggregates.all.len() + aggregate]
    }

    fn circuit_state(&self, state: usize) -> usize {
        self.coordinates[self.aggregates.all.len()].of(state)
    }

    fn first_endings(&self, aggregate: usize) -> Vec<f64> {
        let (class, mut others) = (&self.aggregates.all[aggregate], Vec::new());
        let ending = |state: usize| {
            if !class.has_bursts() || self.busy(state, aggregate) == 0.0 {
                return class.ending;
            }
            let demand = &self.demands[self.circuit_state(state)][aggregate];
            first_ending(
                class,
                self.service(self.pon, class, demand, state, Given::NoBacklog, &mut others).rate,
            )
        };
        (0..self.states()).map(ending).collect()
    }

    /// That of a busy queue of this `class`, which has this `demand`. `others` is scratch space.
    fn service(
        &self,
        pon: &Pon,
        class: &Class,
        demand: &Demand,
        state: usize,
        given: Given,
        others: &mut Vec<Demand>,
    ) -> Service {
        let (place, circuits) = (self.aggregates.place_of(class), self.circuit_state(state));
        let tagged = self.backlogged[place][state];
        others.clone_from(&self.demands[circuits]);
        for (at, other) in others.iter_mut().enumerate() {
            let backlogged = self.backlogged[at][state];
            other.busy = self.busy(state, at);
            // Equation 30. Backlogs have one cause, so the rarer lie within the more common.
            other.backlogged = match given {
                Given::Backlog if at == place => 1.0,
                Given::Backlog => (backlogged / tagged.max(f64::MIN_POSITIVE)).min(1.0),
                Given::NoBacklog if backlogged > tagged => (backlogged - tagged) / (1.0 - tagged),
                Given::NoBacklog => f64::from(self.aggregates.all[at].is_saturated) * backlogged,
            };
        }
        others[place].busy = (others[place].busy - self.aggregates.queues_of(class)).max(0.0);
        pon.service(&self.circuits.windows[circuits], demand, others)
    }

    /// Finds π for the present h.
    pub fn solve(&mut self) -> Result<()> {
        self.axes = self.order.iter().map(|&at| self.axis(at)).collect();
        if self.aggregates.all.iter().any(Class::has_bursts) {
            lattice::settle(&self.axes, &mut self.probabilities, SETTLED)?;
        }
        Ok(())
    }

    /// Equation 26: all moves of one `coordinate`.
    fn axis(&self, coordinate: usize) -> Axis {
        let &Coordinate { ref nodes, stride } = &self.coordinates[coordinate];
        let (len, mut moves) = (nodes.len(), Vec::new());
        for first in (0..self.states()).step_by(stride) {
            let (at, alike) = (first / stride % len, first..first + stride);
            let step = |from: usize, to: usize, rate: f64| Move {
                from,
                to: from + to * stride - at * stride,
                rate,
            };
            let Some(class) = self.aggregates.all.get(coordinate) else {
                let rates = self.circuits.rates.row(at).into_iter().enumerate();
                for (to, &rate) in rates.filter(|&(to, &rate)| to != at && rate > 0.0) {
                    moves.extend(alike.clone().map(|from| step(from, to, rate)));
                }
                continue;
            };
            let births = (class.queues - nodes[at]).max(0.0) * class.starting();
            let of_state = |state: usize| {
                counts::rates(nodes, at, births, nodes[at] * self.endings[coordinate][state])
            };
            let rates: Vec<[f64; 2]> = alike.clone().map(of_state).collect();
            for (way, to) in
                [at + 1, at.wrapping_sub(1)].into_iter().enumerate().filter(|&(_, to)| to < len)
            {
                moves.extend(
                    alike.clone().zip(&rates).map(|(from, rates)| step(from, to, rates[way])),
                );
            }
        }
        Axis { len, moves }
    }
}

/// Each aggregate's counts. Nodes go to whichever has the largest steps of load between its own.
fn nodes(
    pon: &Pon,
    aggregates: &[Class],
    circuits: &CircuitStates,
    resolution: &Resolution,
) -> Vec<Vec<f64>> {
    let range = |class: &Class| {
        let others = || aggregates.iter().filter(|other| other.index != class.index);
        let load: f64 = others().map(|other| other.queues * other.mean.min(other.top_rate())).sum();
        let unusual = UNUSUAL_LOAD.0 * others().map(Class::load_variance).sum::<f64>().sqrt();
        let usual = circuits.mean_window();
        let mut cases = vec![(1.0, usual, load)];
        cases.extend(
            [load + unusual, (load - unusual).max(0.0)].map(|load| (UNUSUAL_LOAD.1, usual, load)),
        );
        // A rare state of the circuits can make all of a loss, so it counts as less rare.
        cases.extend(
            circuits
                .probabilities
                .iter()
                .zip(&circuits.windows)
                .map(|(p, window)| (p.sqrt(), *window, load)),
        );
        Range::new(pon, class, &cases, resolution.tail)
    };
    let bursty: Vec<(&Class, Range)> = aggregates
        .iter()
        .filter(|class| class.has_bursts())
        .map(|class| (class, range(class)))
        .collect();
    let most: Vec<usize> =
        bursty.iter().map(|(_, range)| range.most_nodes().min(resolution.nodes)).collect();
    let extent = |((class, range), &most): (&(&Class, Range), &usize)| {
        let measure = range.measure(most.min(5));
        (measure[measure.len() - 1][0] - measure[0][0]) * class.top_rate()
    };
    let extents: Vec<f64> = bursty.iter().zip(&most).map(extent).collect();
    let mut lens: Vec<usize> = most.iter().map(|&most| most.min(3)).collect();
    let allowed = resolution.states / (circuits.windows.len() as f64).sqrt();
    loop {
        let states: f64 = lens.iter().map(|&len| len as f64).product();
        let can_grow =
            |&at: &usize| lens[at] < most[at] && states * (1.0 + 1.0 / lens[at] as f64) <= allowed;
        let step = |&at: &usize| extents[at].sqrt() / (lens[at] - 1) as f64;
        let Some(coarsest) =
            (0..lens.len()).filter(can_grow).max_by(|a, b| step(a).total_cmp(&step(b)))
        else {
            break;
        };
        lens[coarsest] += 1;
    }
    let mut counted = bursty.iter().zip(lens).map(|((_, range), len)| range.nodes(len));
    let of_class = |class: &Class| {
        class.has_bursts().then(|| counted.next()).flatten().unwrap_or(vec![class.queues])
    };
    aggregates.iter().map(of_class).collect()
}
