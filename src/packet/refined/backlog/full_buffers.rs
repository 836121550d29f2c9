//! The age of what nearly full buffers hold: equation 37.
//!
//! One cycle knows only its own drops. But a long queue was taken in over many cycles, in which the
//! backlog moved about below the top, and the circuits may have changed.

use crate::numerics::markov::{Matrix, Vector, recent_mean};
use crate::packet::refined::fluid::{Cell, Place};
use crate::packet::refined::service::Outcome;

/// Puts right the delays at the nodes from the level where `drops_begin`.
pub(super) fn correct_ages(
    cells: &[Cell],
    by_node: &mut [Vec<Outcome>],
    rates: &Matrix,
    drops_begin: f64,
    load: f64,
) {
    let near_full = || {
        cells.iter().filter(|cell| cell.level >= drops_begin).filter_map(|cell| match cell.place {
            Place::Node(node) => Some((node, &cell.masses)),
            Place::Bulk => None,
        })
    };
    let states = rates.nrows();
    let (mut masses, mut accepted, mut amount) =
        (Vector::zeros(states), Vector::zeros(states), 0.0);
    for (node, own) in near_full() {
        for (state, outcome) in by_node[node].iter().enumerate() {
            masses[state] += own[state];
            accepted[state] += own[state] * outcome.queue.accepted_rate;
            amount += own[state] * outcome.queue.amount;
        }
    }
    let age = amount / accepted.sum();
    // Where next to nothing queues, there is no age to put right, and its inverse would leave the range.
    if !(age > f64::EPSILON && age.is_finite()) {
        return;
    }
    let in_state = |state: usize| {
        Some(accepted[state] / masses[state]).filter(|rate| *rate > 0.0).unwrap_or(load)
    };
    let now = Vector::from_shape_fn(states, in_state);
    let recent = recent_mean(rates, &now, age / 2.0);
    // A state gives only the mean of its past. This is what the real past varies about that mean.
    let weights = &masses / masses.sum();
    let apart = &recent - weights.dot(&recent);
    let unexplained = weights.dot(&(&apart * (&now - &recent))).max(0.0);
    for (node, _) in near_full() {
        for (Outcome { delay, queue, .. }, rate) in by_node[node].iter_mut().zip(&recent) {
            delay.mean += queue.amount.max(0.0) * (1.0 / rate - 1.0 / queue.accepted_rate);
            delay.variance += (queue.amount / (rate * rate)).powi(2) * unexplained;
        }
    }
}
