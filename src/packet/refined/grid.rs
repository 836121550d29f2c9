//! The backlogs at which a cycle is worked out.

use super::round::{Network, Room};
use crate::cycle::Polling;

/// Nodes across the backlogs that leave nothing over, with one round and with several.
const FLOOR_NODES: usize = 10;
const REPEATED_NODES: usize = 40;
/// Queues within this many deviations of empty or full make the mean service depend on the backlog.
const EDGE_DEVIATIONS: f64 = 3.0;
const EDGE_NODES: usize = 16;
/// Once the ends of grants are this share of the load, the few empty queues beside a large mean
/// backlog matter too, and get further nodes.
const COARSE: f64 = 0.03;
const FURTHER_NODES: usize = 56;
/// Nodes below a full buffer.
const TOP_NODES: usize = 32;

pub(super) struct Grid {
    pub low: Vec<f64>,
    /// That of the bulk between the low and the high nodes. A small buffer has none.
    pub step: Option<f64>,
    pub high: Vec<f64>,
}

impl Grid {
    pub fn new(network: &Network, rooms: &[Room]) -> Self {
        let unreported = || rooms.iter().map(|room| network.unreported(room));
        let (least, most) =
            (unreported().fold(f64::MAX, f64::min), unreported().fold(0.0, f64::max));
        let (load, buffer) = (network.load, network.buffer.unwrap_or(f64::INFINITY));
        let (edge, top) = (EDGE_DEVIATIONS * network.scatter(), most + buffer);
        let floor = (most + load).min(top);
        let mut low = if network.polling == Polling::Repeated {
            // Many short rounds leave little, so the nodes crowd towards 0.
            let place = |at: usize| (at as f64 / REPEATED_NODES as f64).powf(1.5);
            (0..=REPEATED_NODES).map(|at| floor * place(at)).collect()
        } else if buffer < 2.0 * load + edge + network.ends.mean {
            // Drops can hold the backlog below that of a whole cycle's arrivals.
            spaced(least, floor, 2 * FLOOR_NODES)
        } else if most - least > 1e-9 * load {
            spaced(least + load, floor, FLOOR_NODES)
        } else {
            vec![floor]
        };

        // One ONU's queue moves by whole packets.
        let packet = if network.pool() > 1.0 { 0.0 } else { network.onus * network.packet[1] };
        let step = (edge / EDGE_NODES as f64).max(packet);
        let is_coarse = network.pool() > 1.0 && network.ends.mean > COARSE * load;
        let count = EDGE_NODES + if is_coarse { FURTHER_NODES } else { 0 };
        let rise = |level: &mut f64, at: usize| {
            *level += step * (at as f64 / EDGE_NODES as f64).max(1.0);
            Some(*level)
        };
        let above: Vec<f64> = (0..count).scan(floor, rise).collect();
        let high_start = least + buffer - network.ends.mean - 1.5 * load - edge.max(4.0 * packet);
        if high_start > above[count - 1] + 4.0 * step {
            low.extend(above);
            // Below a vast buffer, the nodes must still be different floats.
            let high =
                network.buffer.map(|_| spaced(high_start.min(top * (1.0 - 1e-10)), top, TOP_NODES));
            return Self { low, step: Some(step), high: high.unwrap_or_default() };
        }
        if top > floor * (1.0 + 1e-9) {
            let steps = ((top - floor) / packet).clamp(1.0, (count + TOP_NODES) as f64);
            low.extend(&spaced(floor, top, steps as usize)[1..]);
        }
        Self { low, step: None, high: Vec::new() }
    }
}

fn spaced(first: f64, last: f64, steps: usize) -> Vec<f64> {
    (0..=steps).map(|at| first + (last - first) * at as f64 / steps as f64).collect()
}
