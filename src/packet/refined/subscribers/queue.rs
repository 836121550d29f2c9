//! One ONU's backlog, as a fluid queue that its own bursts and the link drive: equations 11, 12 and 19.
//!
//! Its states are those of the view with the source off, if it has bursts, and then with it on.

use ndarray::s;

use super::tier::Tier;
use super::view::{Outlook, View};
use crate::Result;
use crate::numerics::markov::{Matrix, Vector, stationary};
use crate::packet::refined::fluid::{self, Bulk, Cell, Motion, Node, Place};
use crate::packet::refined::settings::{NEAR_LIMIT, STEPS_AN_EXCURSION};

/// A buffer has at most 2^40 steps, and at least this much room, so that its levels differ.
const FINEST_STEP: f64 = 1e-12;
const LEAST_ROOM: f64 = 1e-6;

pub(super) struct Queue {
    /// The stationary law, from the lowest level up. The first cell is the empty queue.
    pub cells: Vec<Cell>,
    /// In each state of the view.
    pub services: Vec<f64>,
    /// The level of a full buffer, if it is ever reached.
    pub room: Option<f64>,
    /// The first state with the source on.
    pub first_on: usize,
    /// An unlimited queue that is known to be stable was not so in the view, and got more service.
    pub was_helped: bool,
}

/// What the crowd's chain learns from a queue, for each state of the view.
pub(super) struct Lessons {
    pub endings: Vec<f64>,
    pub lagging: Vec<f64>,
    pub recovery: f64,
}

impl Outlook {
    /// Whether a source that is on builds a backlog from none.
    pub fn is_short(&self, tier: &Tier) -> bool {
        self.offer.min(self.pipeline.ceiling) < tier.peak && self.service < tier.peak
    }
}

impl View {
    /// What an ONU whose queue never empties gets through.
    pub fn lasting_service(&self) -> f64 {
        stationary(&self.rates).iter().zip(&self.outlooks).map(|(p, own)| p * own.service).sum()
    }

    /// The rates between the queue's states, while a source that is on turns off at `ending(state)`.
    fn with_source(&self, tier: &Tier, ending: impl Fn(usize) -> f64) -> Matrix {
        let Some(switching) = tier.switching else { return self.rates.clone() };
        let states = self.outlooks.len();
        let mut rates = Matrix::zeros((2 * states, 2 * states));
        rates.slice_mut(s![..states, ..states]).assign(&self.rates);
        rates.slice_mut(s![states.., states..]).assign(&self.rates);
        for state in 0..states {
            rates[[state, states + state]] = 1.0 / switching.off_time;
            rates[[states + state, state]] = ending(state);
        }
        rates
    }

    /// The mean rise of the backlog in one spell of too little service.
    fn excursion(&self, tier: &Tier, services: &[f64]) -> f64 {
        let is_rising = |state: &usize| services[*state] < tier.peak;
        let (mut rise, mut ends) = (0.0, 0.0);
        for state in (0..services.len()).filter(is_rising) {
            let out =
                (0..services.len()).filter(|to| !is_rising(to)).map(|to| self.rates[[state, to]]);
            rise += self.outlooks[state].share * (tier.peak - services[state]);
            ends += self.outlooks[state].share * (tier.ending() + out.sum::<f64>());
        }
        rise / ends
    }

    /// The share of the backlogs that begin with their burst, and not as the link fills.
    pub fn early_backlogs(&self, tier: &Tier) -> f64 {
        let is_short = |state: &usize| self.outlooks[*state].is_short(tier);
        let (short, others): (Vec<usize>, Vec<usize>) =
            (0..self.outlooks.len()).partition(is_short);
        let early = tier.ending() * short.iter().map(|&at| self.outlooks[at].entry).sum::<f64>();
        let into_short = |&from: &usize| {
            self.outlooks[from].share * short.iter().map(|&to| self.rates[[from, to]]).sum::<f64>()
        };
        if early > 0.0 { early / (early + others.iter().map(into_short).sum::<f64>()) } else { 0.0 }
    }

    /// The room of a full buffer depends on the service, so this is its mean where the buffer fills.
    fn room(&self, tier: &Tier, buffer: f64) -> f64 {
        let weight = |own: &Outlook| own.share * (tier.peak - own.service).max(0.0);
        let mean = |value: fn(&Outlook) -> f64| -> f64 {
            let sum: f64 = self.outlooks.iter().map(|own| weight(own) * value(own)).sum();
            sum / self.outlooks.iter().map(weight).sum::<f64>()
        };
        let (lasting, service) = (mean(|own| own.pipeline.room), mean(|own| own.service));
        let first = mean(|own| own.pipeline.first_room).max(0.0);
        let more = room_for_short_bursts(tier, buffer, first, service) - lasting;
        (lasting + self.early_backlogs(tier) * more).max(LEAST_ROOM * tier.peak)
    }
}

/// Equation 19. A burst that fits in the `buffer` is never held back, even if a long one has only
/// this `room`. The result gives a fluid of this `service` the same mean loss, or the same wait.
fn room_for_short_bursts(tier: &Tier, buffer: f64, room: f64, service: f64) -> f64 {
    let Some(switching) = tier.switching.filter(|_| room < buffer) else { return room };
    let (length, ratio) = (switching.on_time, service / tier.peak);
    // Equation 22. The last burst may still be on its way, and a fluid counts only its backlog.
    let (served, size) = ((buffer - room) / service, length * tier.peak);
    let left = size * ((room - buffer) / size).exp_m1() * (-served / switching.off_time).exp_m1();
    let filled = (buffer - left) / tier.peak;
    if filled >= served {
        return room;
    }
    // The harm to the bursts that fill the buffer, over that to a fluid's that fill its room.
    let harm = match tier.is_elastic {
        true => 1.0 + ratio * (served - filled) / (length * (1.0 - ratio)),
        false => (1.0 - ratio * ((filled - served) / length).exp()) / (1.0 - ratio),
    };
    ((tier.peak - service) * (filled - length * harm.ln())).max(room)
}

impl Queue {
    pub fn new(tier: &Tier, view: &View, usable_buffer: f64) -> Result<Self> {
        let (outlooks, states) = (&view.outlooks, view.outlooks.len());
        let first_on = if tier.switching.is_some() { states } else { 0 };
        let mut services: Vec<f64> = outlooks.iter().map(|own| own.service).collect();
        let mut queue = Self {
            cells: Vec::new(),
            services: services.clone(),
            room: None,
            first_on,
            was_helped: false,
        };
        if !outlooks.iter().any(|own| own.is_short(tier)) {
            return Ok(queue.resting_at(Place::Node(0), 0.0, tier, view));
        }
        queue.room = tier.buffer.map(|_| view.room(tier, usable_buffer));
        if let Some(room) =
            queue.room.filter(|_| first_on == 0 && services.iter().all(|&own| own <= tier.peak))
        {
            return Ok(queue.resting_at(Place::Node(1), room, tier, view));
        }
        if queue.room.is_none() {
            let help = tier.mean / (1.0 - NEAR_LIMIT / 2.0) / view.lasting_service();
            queue.was_helped = help > 1.0;
            services.iter_mut().for_each(|service| *service *= help.max(1.0));
            queue.services.clone_from(&services);
            if services.iter().all(|&own| own >= tier.peak) {
                return Ok(queue.resting_at(Place::Node(0), 0.0, tier, view));
            }
        }

        // Equation 11.
        let drifts = services[..first_on]
            .iter()
            .map(|own| -own)
            .chain(services.iter().map(|own| tier.peak - own));
        let motions: Vec<Motion> = drifts.map(|drift| Motion { drift, variance: 0.0 }).collect();
        let mut empty = Node::new(0.0, motions.clone());
        for (motion, own) in empty.motions[first_on..].iter_mut().zip(outlooks) {
            motion.drift *= f64::from(own.is_short(tier));
        }
        // An ONU that is off and empty is idle. Its next burst finds the link as bursts do.
        empty.rates = tier.switching.map(|switching| {
            let mut rates = view.with_source(tier, |_| tier.ending());
            let entries: Vector =
                outlooks.iter().map(|own| own.entry / switching.off_time).collect();
            rates.slice_mut(s![..states, ..states]).fill(0.0);
            rates.slice_mut(s![..states, states..]).assign(&entries);
            rates
        });
        let full = queue.room.map(|room| Node {
            // Equation 12. The clock of an elastic burst runs only as fast as its packets get in.
            rates: tier.is_elastic.then(|| {
                view.with_source(tier, |at| tier.ending() * (services[at] / tier.peak).min(1.0))
            }),
            ..Node::new(room, motions.clone())
        });
        let (excursion, room) =
            (view.excursion(tier, &services), queue.room.unwrap_or(f64::INFINITY));
        let step =
            (excursion.min(room) / STEPS_AN_EXCURSION).max(FINEST_STEP * queue.room.unwrap_or(0.0));
        let bulk = Bulk { motions, step, high: full.into_iter().collect() };
        queue.cells = fluid::solve_from(
            &view.with_source(tier, |_| tier.ending()),
            &[empty],
            &bulk,
            likeliest(outlooks, tier),
        )?;
        Ok(queue)
    }

    /// With a backlog that never moves.
    fn resting_at(mut self, place: Place, level: f64, tier: &Tier, view: &View) -> Self {
        let on = tier.mean / tier.peak;
        let share = |(at, own): (usize, &Outlook)| {
            own.share * if at < self.first_on { 1.0 - on } else { on }
        };
        let all = view.outlooks[..self.first_on].iter().chain(&view.outlooks);
        self.cells =
            vec![Cell { place, level, width: 0.0, masses: all.enumerate().map(share).collect() }];
        self
    }

    pub fn lessons(&self, tier: &Tier, view: &View) -> Lessons {
        let states = self.services.len();
        let (mut lagging, mut modest, mut emptied) =
            (vec![0.0; states], vec![0.0; states], vec![0.0; states]);
        for (index, Cell { place, masses, width, .. }) in self.cells.iter().enumerate() {
            for state in 0..states {
                let (on, off) = (
                    masses[self.first_on + state],
                    if self.first_on > 0 { masses[state] } else { 0.0 },
                );
                if *place == Place::Node(0) {
                    let kind = if view.outlooks[state].is_short(tier) {
                        &mut lagging
                    } else {
                        &mut modest
                    };
                    kind[state] += on;
                    emptied[state] += on * tier.ending();
                } else {
                    lagging[state] += on + off;
                }
                // The level next to the empty queue is a cell of its own.
                if index == 1 {
                    emptied[state] += off * self.services[state] / width;
                }
            }
        }
        let (mut recovering, mut begun) = (0.0, 0.0);
        for state in (0..states).filter(|&state| !view.outlooks[state].is_short(tier)) {
            let from_short = (0..states).filter(|&from| view.outlooks[from].is_short(tier));
            recovering += lagging[state];
            begun += from_short.map(|from| lagging[from] * view.rates[[from, state]]).sum::<f64>();
        }
        let per_active =
            |sums: &[f64]| (0..states).map(|at| sums[at] / (lagging[at] + modest[at])).collect();
        Lessons {
            endings: per_active(&emptied),
            lagging: per_active(&lagging),
            recovery: if begun > 0.0 { recovering / begun } else { 0.0 },
        }
    }
}

/// A state in which the queue is often empty.
fn likeliest(outlooks: &[Outlook], tier: &Tier) -> usize {
    let weight = |own: &Outlook| {
        own.share * (own.service - if tier.switching.is_some() { 0.0 } else { tier.peak })
    };
    (0..outlooks.len())
        .max_by(|&a, &b| weight(&outlooks[a]).total_cmp(&weight(&outlooks[b])))
        .unwrap_or(0)
}
