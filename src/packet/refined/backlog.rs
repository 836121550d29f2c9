//! The backlog's stationary law, and the figures that follow from it.

use nalgebra::DMatrix;

use super::delays::{Delays, Part};
use super::polling::Outcome;
use super::round::{Network, Room};
use crate::Result;
use crate::cycle::Polling;
use crate::packet::fluid::{self, Bulk, Cell, Motion, Node, Place};

/// Nodes across the backlogs that leave nothing over, with one round and with several.
const FLOOR_NODES: usize = 10;
const REPEATED_NODES: usize = 40;
/// Queues within this many deviations of empty or full make the mean service depend on the backlog.
const EDGE_DEVIATIONS: f64 = 3.0;
const EDGE_NODES: usize = 16;
/// Nodes below a full buffer.
const TOP_NODES: usize = 32;

/// In the units of [`Network`], without the flight.
pub(super) struct Figures {
    pub delays: Delays,
    pub loss: f64,
    /// The mean delay in states with enough room, with under a cycle's arrivals left over.
    pub calm_delay: Option<f64>,
}

/// The levels at which cycles are worked out, below and above those of the bulk.
struct Grid {
    low: Vec<f64>,
    step: Option<f64>,
    high: Vec<f64>,
}

impl Grid {
    fn new(network: &Network, rooms: &[Room]) -> Self {
        let unreported = || rooms.iter().map(|room| network.unreported(room));
        let (least, most) =
            (unreported().fold(f64::MAX, f64::min), unreported().fold(0.0, f64::max));
        let (load, buffer) = (network.load, network.buffer.unwrap_or(f64::INFINITY));
        let edge = EDGE_DEVIATIONS * network.scatter();
        let top = most + buffer;
        let floor = (most + load).min(top);
        let is_tight = buffer < 2.0 * load + edge + network.unused();
        let mut low = if network.polling == Polling::Repeated {
            // Many short rounds leave little, so the nodes crowd towards 0.
            let place = |at: usize| (at as f64 / REPEATED_NODES as f64).powf(1.5);
            (0..=REPEATED_NODES).map(|at| floor * place(at)).collect()
        } else if is_tight {
            spaced(least, floor, 2 * FLOOR_NODES)
        } else if most - least > 1e-9 * load {
            spaced(least + load, floor, FLOOR_NODES)
        } else {
            vec![floor]
        };

        let step = edge / EDGE_NODES as f64;
        let high_start = least + buffer - network.unused() - 1.5 * load - edge;
        if high_start > floor + edge + 4.0 * step {
            low.extend(&spaced(floor, floor + edge, EDGE_NODES)[1..]);
            let high = network.buffer.map_or(Vec::new(), |_| spaced(high_start, top, TOP_NODES));
            return Self { low, step: Some(step), high };
        }
        if top > floor * (1.0 + 1e-9) {
            low.extend(&spaced(floor, top, EDGE_NODES + TOP_NODES)[1..]);
        }
        Self { low, step: None, high: Vec::new() }
    }
}

fn spaced(first: f64, last: f64, steps: usize) -> Vec<f64> {
    (0..=steps).map(|at| first + (last - first) * at as f64 / steps as f64).collect()
}

/// `rates[(to, from)]` moves the circuits between `rooms`.
pub(super) fn solve(network: &Network, rooms: &[Room], rates: &DMatrix<f64>) -> Result<Figures> {
    let Grid { low, step, high } = Grid::new(network, rooms);
    let motion = |outcome: &Outcome| Motion {
        drift: network.load - outcome.sent - outcome.lost,
        variance: outcome.variance,
    };
    let at = |&level: &f64| rooms.iter().map(|room| network.cycle(room, level)).collect();
    let outcomes: Vec<Vec<Outcome>> = low.iter().chain(&high).map(at).collect();
    let node = |(&level, all): (&f64, &Vec<Outcome>)| Node {
        level,
        motions: all.iter().map(motion).collect(),
    };
    let mut nodes: Vec<Node> = low.iter().chain(&high).zip(&outcomes).map(node).collect();
    let high = nodes.split_off(low.len());
    let bulk = step.map(|step| {
        let motions = rooms.iter().map(|room| motion(&network.saturated(room, 0.0))).collect();
        Bulk { motions, step, high }
    });
    let cells = fluid::solve(rates, &nodes, bulk.as_ref())?;
    Ok(figures(network, rooms, &cells, &outcomes))
}

fn figures(
    network: &Network,
    rooms: &[Room],
    cells: &[Cell],
    outcomes: &[Vec<Outcome>],
) -> Figures {
    let load = network.load;
    let (mut queued, mut lost, mut calm) = (0.0, 0.0, [0.0; 2]);
    let (mut parts, mut by_bytes) = (Vec::with_capacity(2 * cells.len()), [0.0; 2]);
    for cell in cells {
        // Weights, and their sums with the delay, its square, the span's square and the leftover's.
        let mut sums = [0.0; 6];
        for (state, (room, &mass)) in rooms.iter().zip(&cell.masses).enumerate() {
            let outcome = match cell.place {
                Place::Node(index) => outcomes[index][state],
                Place::Bulk => network.saturated(room, cell.level),
            };
            // The time average of what waits, which Little's law turns into the mean delay.
            queued +=
                mass * (cell.level + load / 2.0 - outcome.sent - outcome.lost + outcome.leaving);
            lost += mass * outcome.lost;
            let bytes = mass * outcome.sent.max(0.0);
            by_bytes = [by_bytes[0] + bytes, by_bytes[1] + bytes * outcome.delay];
            // A full buffer still takes small packets, so its bytes are more packets.
            let dropped = (outcome.lost / load).min(0.9);
            let weight =
                bytes * (1.0 - dropped * network.packet[0] / network.packet[1]) / (1.0 - dropped);
            if room.capacity > load && outcome.leftover < load {
                calm = [calm[0] + weight, calm[1] + weight * outcome.delay];
            }
            let uneven = network.leftover_variance(outcome.leftover, load - room.capacity);
            let square = outcome.delay.powi(2) + outcome.delay_variance;
            let terms =
                [1.0, outcome.delay, square, outcome.span.powi(2), outcome.leftover, uneven];
            sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += weight * term);
        }
        if sums[0] > 1e-40 * load {
            let [_, delay, square, span, leftover, uneven] = sums.map(|sum| sum / sums[0]);
            let (span, width) = (span.sqrt(), cell.width / load);
            let variance = (square - delay * delay).max(0.0) + span.min(width).powi(2) / 12.0;
            let part = Part { weight: sums[0], mean: delay, span: span.max(width), variance };
            parts.extend(part.with_uneven_wait(leftover / load, uneven / (load * load)));
        }
    }
    let scale = queued / by_bytes[1];
    let own_packet = network.packet[0];
    Figures {
        delays: Delays::new(parts, scale, own_packet),
        loss: (lost / load).min(1.0),
        calm_delay: (calm[0] > 1e-12 * by_bytes[0]).then(|| calm[1] / calm[0] + own_packet),
    }
}
