//! The states that a knapsack with reserves can reach, and the moves between them.
//!
//! A state can be reached if its requests are admitted when those with the largest reserves come
//! first. So with the classes in that order, each count is bounded by those before it.

use std::cmp::Reverse;

use num_traits::Float;

use super::graph::{Edge, Graph};
use crate::Result;
use crate::error::{filled, reserve};
use crate::knapsack::stream::Stream;
use crate::knapsack::wide::Wide;
use crate::knapsack::{Class, Knapsack};

/// How far a class's count can go.
#[derive(Debug, Clone, Copy)]
struct Bound {
    class: usize,
    size: usize,
    /// The largest occupancy that admitting one may bring about.
    ceiling: usize,
    sources: usize,
}

impl Bound {
    fn most(&self, occupied_before: usize) -> usize {
        (self.ceiling.saturating_sub(occupied_before) / self.size).min(self.sources)
    }
}

fn bounds<F: Float>(knapsack: &Knapsack<F>) -> Vec<Bound> {
    let bounds = knapsack.layout.terms.iter().map(|term| Bound {
        class: term.class,
        size: term.size,
        ceiling: knapsack.capacity() - term.reserve,
        sources: knapsack.classes[term.class].sources().unwrap_or(usize::MAX),
    });
    let mut bounds: Vec<Bound> = bounds.collect();
    // The longest axis first keeps neighbours close in the list.
    bounds.sort_by_key(|bound| (bound.ceiling, Reverse(bound.most(0))));
    bounds
}

/// Shows `visit` every state in lexicographic order, with its occupancy, until it returns false.
fn walk(bounds: &[Bound], mut visit: impl FnMut(&[u32], usize) -> bool) {
    let (mut counts, mut occupied) = (vec![0_u32; bounds.len()], 0);
    'states: while visit(&counts, occupied) {
        for (count, bound) in counts.iter_mut().zip(bounds).rev() {
            if occupied + bound.size <= bound.ceiling && (*count as usize) < bound.sources {
                (*count, occupied) = (*count + 1, occupied + bound.size);
                continue 'states;
            }
            (*count, occupied) = (0, occupied - *count as usize * bound.size);
        }
        return;
    }
}

/// The number of states at any positive loads, unless it is above `most`.
pub(in crate::knapsack) fn count_states<F: Float>(
    knapsack: &Knapsack<F>,
    most: usize,
) -> Option<usize> {
    // The longest axis of those that come last is counted at once.
    let mut bounds = bounds(knapsack);
    let last_ceiling = bounds.last().map(|bound| bound.ceiling);
    let Some(at) = bounds.iter().position(|bound| Some(bound.ceiling) == last_ceiling) else {
        return Some(1);
    };
    let (last, mut count) = (bounds.remove(at), 0_usize);
    walk(&bounds, |_, occupied| {
        count = count.saturating_add(last.most(occupied) + 1);
        count <= most
    });
    (count <= most).then_some(count)
}

/// A class that can be in service.
pub(super) struct Axis<F> {
    pub class: usize,
    pub stream: Stream<F>,
    /// One over the holding time.
    speed: Wide<F>,
    ceiling: usize,
}

pub(super) struct States<F = f64> {
    pub axes: Vec<Axis<F>>,
    /// Each state's counts, one for each axis.
    counts: Vec<u32>,
    len: usize,
}

impl<F: Float> States<F> {
    pub fn new(knapsack: &Knapsack<F>, at_most: usize) -> Result<Self> {
        let mut bounds = bounds(knapsack);
        bounds.retain(|bound| !knapsack.classes[bound.class].erlangs.is_zero());
        let axes = bounds.iter().map(|&Bound { class, ceiling, .. }| {
            let given: &Class<F> = &knapsack.classes[class];
            let speed = Wide::one() / Wide::new(given.holding_time);
            Axis { class, stream: Stream::new(given), speed, ceiling }
        });
        let mut states = Self { axes: axes.collect(), counts: Vec::new(), len: 0 };
        reserve(&mut states.counts, at_most * bounds.len())?;
        walk(&bounds, |counts, _| {
            states.counts.extend_from_slice(counts);
            states.len += 1;
            true
        });
        Ok(states)
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn get(&self, state: usize) -> &[u32] {
        &self.counts[state * self.axes.len()..][..self.axes.len()]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u32]> {
        (0..self.len).map(|state| self.get(state))
    }

    pub fn occupied(&self, counts: &[u32]) -> usize {
        self.axes.iter().zip(counts).map(|(axis, &count)| axis.stream.size * count as usize).sum()
    }

    /// Shows `visit` each state, an axis on which it has a request, and the state with one fewer.
    pub fn each_departure(&self, mut visit: impl FnMut(usize, usize, usize)) {
        // Taking one off an axis keeps the order of states, so each search goes on from the last.
        let (mut cursors, mut fewer) = (vec![0; self.axes.len()], vec![0; self.axes.len()]);
        for (state, counts) in self.iter().enumerate() {
            fewer.copy_from_slice(counts);
            for axis in (0..counts.len()).filter(|&axis| counts[axis] > 0) {
                fewer[axis] -= 1;
                // Slices this short compare sooner in a loop than by a call.
                while !self.get(cursors[axis]).iter().eq(&fewer) {
                    cursors[axis] += 1;
                }
                fewer[axis] += 1;
                visit(state, axis, cursors[axis]);
            }
        }
    }

    /// The weights under complete sharing, as a first guess.
    pub fn product_form(&self) -> Result<Vec<Wide<F>>> {
        let mut weights = filled(self.len, Wide::one())?;
        self.each_departure(|state, axis, fewer| {
            let count = self.get(state)[axis] as usize;
            weights[state] =
                weights[fewer] * self.axes[axis].stream.rate(count - 1) / Wide::count(count);
        });
        Ok(weights)
    }

    /// Shows `visit` each move's state before, its state after, and its rate.
    pub fn each_move(&self, mut visit: impl FnMut(usize, usize, Wide<F>)) {
        self.each_departure(|state, axis, fewer| {
            let (counts, Axis { stream, speed, ceiling, .. }) = (self.get(state), &self.axes[axis]);
            let count = counts[axis] as usize;
            visit(state, fewer, *speed * Wide::count(count));
            if self.occupied(counts) <= *ceiling {
                visit(fewer, state, *speed * stream.rate(count - 1));
            }
        });
    }

    pub fn graph(&self) -> Result<Graph<F>> {
        let mut edges = Vec::new();
        reserve(&mut edges, 2 * self.counts.iter().filter(|&&count| count > 0).count())?;
        self.each_move(|from, to, rate| edges.push((to as u32, Edge { from: from as u32, rate })));
        Graph::new(self.len, edges)
    }
}
