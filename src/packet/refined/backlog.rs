//! The backlog's stationary law, and the figures that follow from it.

use nalgebra::DMatrix;

use super::delays::{Delays, Part};
use super::grid::Grid;
use super::polling::Outcome;
use super::round::{Network, Room};
use crate::Result;
use crate::cycle::Polling;
use crate::packet::fluid::{self, Bulk, Cell, Motion, Node, Place};

/// Little's law takes differences of whole cycles, so it cannot resolve a shorter delay than this.
const SHORT: f64 = 0.02;

/// In the units of [`Network`], without the flight.
pub(super) struct Figures {
    pub delays: Delays,
    pub loss: f64,
    /// The mean delay in states with enough room, with under a cycle's arrivals left over.
    pub calm_delay: Option<f64>,
}

/// `rates[(to, from)]` moves the circuits between `rooms`.
pub(super) fn solve(network: &Network, rooms: &[Room], rates: &DMatrix<f64>) -> Result<Figures> {
    let Grid { low, step, high } = Grid::new(network, rooms);
    let motions = |outcomes: &[Outcome]| {
        let drift = |outcome: &Outcome| network.load - outcome.sent - outcome.lost;
        outcomes.iter().map(|one| Motion { drift: drift(one), variance: one.variance }).collect()
    };
    let levels = || low.iter().chain(&high).copied();
    let at = |level: f64| rooms.iter().map(|room| network.cycle(room, level)).collect();
    let mut outcomes: Vec<Vec<Outcome>> = levels().map(at).collect();
    // With full buffers, all that is not sent is lost.
    for full in outcomes.last_mut().filter(|_| network.buffer.is_some()).into_iter().flatten() {
        full.lost = full.lost.max(network.load - full.sent);
    }
    let node = |(level, outcomes): (f64, &Vec<Outcome>)| Node { level, motions: motions(outcomes) };
    let mut nodes: Vec<Node> = levels().zip(&outcomes).map(node).collect();
    let high = nodes.split_off(low.len());
    let saturated: Vec<Outcome> = rooms.iter().map(|room| network.saturated(room)).collect();
    let bulk = step.map(|step| Bulk { motions: motions(&saturated), step, high });

    let mut totals = Totals::default();
    for cell in fluid::solve(rates, &nodes, bulk.as_ref())? {
        match cell.place {
            Place::Node(index) => totals.add(network, rooms, &cell, &outcomes[index], 0.0),
            Place::Bulk => totals.add(network, rooms, &cell, &saturated, cell.level),
        }
    }
    let (own_packet, [calm, calm_delay]) = (network.packet[0], totals.calm);
    // Little's law gives the mean more surely than the parts do, above all where packets are dropped.
    // If nearly all are, its sums cancel, and can give less than the time from a report to its grant.
    let is_possible = totals.waiting > network.round_trip * totals.sent;
    let is_resolved =
        network.polling != Polling::Repeated || totals.byte_delay > SHORT * totals.sent;
    let scale = if is_possible && is_resolved { totals.waiting / totals.byte_delay } else { 1.0 };
    Ok(Figures {
        delays: Delays::new(totals.parts, scale, own_packet),
        loss: (totals.lost / network.load).min(1.0),
        calm_delay: (calm > 1e-12 * network.load).then(|| calm_delay / calm + own_packet),
    })
}

/// Means over a cycle.
#[derive(Default)]
struct Totals {
    /// The time average of what waits.
    waiting: f64,
    sent: f64,
    lost: f64,
    /// What is sent, times its delay.
    byte_delay: f64,
    /// The weight of calm cycles, and that times their delay.
    calm: [f64; 2],
    parts: Vec<Part>,
}

impl Totals {
    /// The `outcomes` are those of a backlog that is `more` below the cell's.
    fn add(
        &mut self,
        network: &Network,
        rooms: &[Room],
        cell: &Cell,
        outcomes: &[Outcome],
        more: f64,
    ) {
        let (load, mut sums, mut margins) = (network.load, [0.0; 5], 0.0);
        let (per_load, small) = (1.0 / load, network.packet[0] / network.packet[1]);
        for ((room, &mass), outcome) in rooms.iter().zip(cell.masses.as_slice()).zip(outcomes) {
            let Outcome { sent, lost, leaving, span, delay_variance, .. } = *outcome;
            let (delay, leftover) =
                (outcome.delay + more * per_load, (outcome.leftover + more).max(0.0));
            self.waiting += mass * (cell.level + load / 2.0 - sent - lost + leaving);
            self.lost += mass * lost;
            let mut weight = mass * sent.max(0.0);
            self.sent += weight;
            self.byte_delay += weight * delay;
            if lost > 0.0 {
                // A full buffer still takes small packets, so its bytes are more packets.
                let dropped = (lost * per_load).min(0.9);
                weight *= (1.0 - dropped * small) / (1.0 - dropped);
            }
            if room.capacity > load && leftover < load {
                self.calm = [self.calm[0] + weight, self.calm[1] + weight * delay];
            }
            if let Some(rounds) = outcome.rounds {
                let sizes = network.packet[0] * (network.packet[1] - network.packet[0]).max(0.0);
                let parts = rounds.map(|part| Part {
                    weight: weight * part.weight,
                    variance: part.variance + sizes,
                    ..part
                });
                self.parts.extend(parts.into_iter().filter(|part| part.weight > 1e-15 * load));
                continue;
            }
            // Without the common part, the square keeps its digits.
            let own = outcome.delay - outcomes[0].delay;
            let terms = [1.0, own, own * own + delay_variance, span * span, leftover];
            sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += weight * term);
            margins += weight * (load - room.capacity).abs();
        }
        if sums[0] > 1e-40 * load {
            let [_, own, square, span, leftover] = sums.map(|sum| sum / sums[0]);
            let (span, width) = (span.sqrt(), cell.width / load);
            let part = Part {
                weight: sums[0],
                mean: own + outcomes[0].delay + more / load,
                span: span.max(width),
                variance: (square - own * own).max(0.0) + span.min(width).powi(2) / 12.0,
            };
            let uneven = network.leftover_variance(leftover, margins / sums[0]);
            let uneven = uneven * (1.0 - 1.0 / network.pool()) / (load * load);
            self.parts.extend(part.with_uneven_wait(leftover / load, uneven));
        }
    }
}
