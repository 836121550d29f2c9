//! Steps 4 and 5: the backlog's stationary law, and the delay and loss that follow from it.

mod delays;
mod full_buffers;
mod grid;
mod passed_noise;
#[cfg(test)]
mod tests;
mod totals;

pub(super) use delays::{Delays, Part};
pub(super) use totals::BacklogFigures;

use super::capacity::GrantCapacity;
use super::fluid::{self, Bulk, Node, Place};
use super::service::{Outcome, ScaledPon};
use crate::Result;
use crate::cycle::Rounds;
use crate::numerics::markov::{Matrix, Vector};
use grid::Grid;
use totals::Totals;

/// `rates` moves the circuits between `states`, which have these `shares` of the time.
pub(super) fn solve(
    pon: &ScaledPon,
    states: &[GrantCapacity],
    rates: &Matrix,
    shares: &Vector,
) -> Result<BacklogFigures> {
    let Grid { low, step, high, drops_begin } = Grid::new(pon, states);
    let levels = || low.iter().chain(&high).copied();
    let cycles_at = |level: f64| states.iter().map(|capacity| pon.cycle(capacity, level)).collect();
    let mut by_node: Vec<Vec<Outcome>> = levels().map(cycles_at).collect();
    match pon.layout.rounds {
        Rounds::One => {}
        Rounds::WhileTheyFit => passed_noise::add(pon, &levels().collect::<Vec<_>>(), &mut by_node),
    }
    // With full buffers, all that is not sent is dropped.
    for full in by_node.last_mut().filter(|_| pon.buffer.is_some()).into_iter().flatten() {
        full.dropped = full.dropped.max(pon.load - full.sent);
    }
    let saturated: Vec<Outcome> = states.iter().map(|capacity| pon.saturated(capacity)).collect();

    let motions = |outcomes: &[Outcome]| outcomes.iter().map(|one| one.motion(pon.load)).collect();
    let node = |(level, outcomes): (f64, &Vec<Outcome>)| Node::new(level, motions(outcomes));
    let mut nodes: Vec<Node> = levels().zip(&by_node).map(node).collect();
    let high = nodes.split_off(low.len());
    let least_step = grid::step_for_spells(pon, states, rates, shares);
    let bulk =
        step.map(|step| Bulk { motions: motions(&saturated), step: step.max(least_step), high });

    let cells = fluid::solve(rates, &nodes, bulk.as_ref())?;
    if pon.buffer.is_some() {
        full_buffers::correct_ages(&cells, &mut by_node, rates, drops_begin, pon.load);
    }

    let mut totals = Totals::new(pon, states);
    for cell in cells {
        match cell.place {
            Place::Node(index) => totals.add(&cell, &by_node[index], 0.0),
            Place::Bulk => totals.add(&cell, &saturated, cell.level),
        }
    }
    Ok(totals.figures())
}
