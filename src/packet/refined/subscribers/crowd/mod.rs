//! The Markov chain of all that competes for the link: the state of the circuits, and how many ONUs of
//! each class are active. An ONU is active while it is in a burst or has a backlog.

mod axis;
mod classes;
mod layout;

use super::lumps::Flow;
use super::pon::Supply;
use super::tier::Tier;
use crate::numerics::markov::{Matrix, Vector};
use crate::packet::refined::fluid::{Layer, layered};
use axis::{across, geometric_mean};
pub(super) use classes::Class;

/// Every count is left at least this often, so that no state is cut off.
const SLOWEST_CHANGE: f64 = 1e-30;

/// The circuits, as a chain of what they leave.
#[derive(Debug, Clone)]
pub(super) struct Supplies {
    pub states: Vec<Supply>,
    pub shares: Vec<f64>,
    pub rates: Matrix,
}

/// A class, with the counts that it has states for.
pub(super) struct Axis {
    pub class: Class,
    pub counts: Vec<f64>,
    /// How many counts each stands for.
    widths: Vec<f64>,
    /// How far apart states lie whose counts are neighbours.
    stride: usize,
}

/// States are numbered by the circuits' first, and then by each axis in turn.
pub(super) struct Crowd {
    pub supplies: Supplies,
    pub axes: Vec<Axis>,
}

impl Axis {
    fn index(&self, state: usize) -> usize {
        // Division of short integers is far quicker.
        (state as u32 / self.stride as u32 % self.counts.len() as u32) as usize
    }

    pub fn count(&self, state: usize) -> f64 {
        self.counts[self.index(state)]
    }

    /// The state with the next count, and how many more that is.
    pub fn above(&self, state: usize) -> Option<(usize, f64)> {
        let next = self.counts.get(self.index(state) + 1)?;
        Some((state + self.stride, next - self.count(state)))
    }
}

impl Crowd {
    pub fn len(&self) -> usize {
        self.axes.last().map_or(self.supplies.states.len(), |last| last.stride * last.counts.len())
    }

    pub fn circuit_state(&self, state: usize) -> usize {
        state % self.supplies.states.len()
    }

    /// The axis that counts this `tier`, if it has bursts.
    pub fn axis_of(&self, tier: usize) -> Option<usize> {
        self.axes.iter().position(|axis| axis.class.members.iter().any(|member| member.0 == tier))
    }

    /// Gives `visit` each change of state, with its rate. `endings` has the rate at which an active
    /// ONU of each tier falls idle, in each state. One ONU of the `watched` axis stays active.
    fn changes(
        &self,
        tiers: &[Tier],
        endings: &[Vec<f64>],
        watched: Option<usize>,
        mut visit: impl FnMut(usize, usize, f64),
    ) {
        let Supplies { rates, .. } = &self.supplies;
        for ((from, to), &rate) in
            rates.indexed_iter().filter(|&((a, b), &rate)| a != b && rate > 0.0)
        {
            (0..self.len())
                .step_by(rates.nrows())
                .for_each(|base| visit(base + from, base + to, rate));
        }
        for (at, axis) in self.axes.iter().enumerate() {
            let ending = |state: usize| axis.class.mean(|tier| endings[tier][state]);
            let (onus, own) = (axis.class.onus(tiers), f64::from(watched == Some(at)));
            // For each step: the ONUs that can fall idle, the rate of starts, and its length.
            let middle = |ends: &[f64]| {
                let idle = geometric_mean(onus - ends[1], onus - ends[0]);
                let active = geometric_mean(ends[0] - own, ends[1] - own);
                (active, axis.class.starts(tiers, onus - idle), ends[1] - ends[0])
            };
            let steps: Vec<(f64, f64, f64)> = axis.counts.windows(2).map(middle).collect();
            for low in 0..self.len() {
                let index = axis.index(low);
                let Some(&(active, starts, step)) = steps.get(index) else { continue };
                let (high, part) = (low + axis.stride, (step + 1.0) / (2.0 * step));
                let each = part * ending(high) + (1.0 - part) * ending(low);
                let [up, down] = across(step, starts, active * each);
                visit(low, high, up.max(SLOWEST_CHANGE) / axis.widths[index]);
                visit(high, low, down.max(SLOWEST_CHANGE) / axis.widths[index + 1]);
            }
        }
    }

    /// Each state's share of the time.
    pub fn shares(&self, tiers: &[Tier], endings: &[Vec<f64>]) -> Vec<f64> {
        let Some(last) = self.axes.last() else { return self.supplies.shares.clone() };
        let inner = last.stride;
        let empty = Layer {
            rates: Matrix::zeros((inner, inner)),
            up: Vector::zeros(inner),
            down: Vector::zeros(inner),
        };
        let mut layers = vec![empty; last.counts.len()];
        self.changes(tiers, endings, None, |from, to, rate| {
            let layer = &mut layers[from / inner];
            match (to / inner).cmp(&(from / inner)) {
                std::cmp::Ordering::Equal => layer.rates[[from % inner, to % inner]] += rate,
                std::cmp::Ordering::Greater => layer.up[from % inner] += rate,
                std::cmp::Ordering::Less => layer.down[from % inner] += rate,
            }
        });
        layered(layers).iter().flatten().copied().collect()
    }

    /// The flows that an active ONU of the `watched` axis sees, among the states that are `seen`. Those
    /// have the `shares`, and `seen` gives their numbers.
    pub fn flows(
        &self,
        tiers: &[Tier],
        endings: &[Vec<f64>],
        watched: Option<usize>,
        seen: &[Option<usize>],
        shares: &[f64],
    ) -> Vec<Flow> {
        let mut flows = Vec::with_capacity(2 * (self.axes.len() + 1) * shares.len());
        self.changes(tiers, endings, watched, |from, to, rate| {
            let both = seen[from].zip(seen[to]);
            flows.extend(both.map(|(from, to)| Flow { from, to, size: shares[from] * rate }));
        });
        flows
    }
}
