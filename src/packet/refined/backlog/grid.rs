//! The backlogs at which a cycle is worked out.
//!
//! From the bottom up there are: the floor, where queues hold no more than a cycle's arrivals; the
//! edge, where some queues are still empty; the bulk, where all are busy and none is full; and the
//! nodes below full buffers.

use crate::cycle::Rounds;
use crate::numerics::markov::{Matrix, Vector};
use crate::packet::refined::capacity::GrantCapacity;
use crate::packet::refined::service::ScaledPon;
use crate::packet::refined::settings::{
    COARSE_ENDS_SHARE, CYCLES_TO_PEAK, EDGE_DEVIATIONS, EDGE_NODES, FLOOR_NODES,
    FURTHER_EDGE_NODES, REPEATED_FLOOR_CROWDING, REPEATED_FLOOR_NODES, STEPS_A_SPELL, TOP_NODES,
};

/// Levels that differ by less than this ratio are one.
const SAME_LEVEL: f64 = 1e-9;
/// Below a vast buffer the high nodes span at least this share of it, so that they are different floats.
const LEAST_TOP_SPAN: f64 = 1e-10;
/// The fluid solver needs a bulk of this many steps. The high nodes cover at least as many packets.
const LEAST_STEPS: f64 = 4.0;

pub(super) struct Grid {
    pub low: Vec<f64>,
    /// That of the bulk between the low and the high nodes. A small buffer has no bulk.
    pub step: Option<f64>,
    pub high: Vec<f64>,
    /// Buffers are nearly full from this level on.
    pub drops_begin: f64,
}

impl Grid {
    pub fn new(pon: &ScaledPon, states: &[GrantCapacity]) -> Self {
        let unreported = || states.iter().map(|capacity| pon.unreported(capacity));
        let least_unreported = unreported().fold(f64::MAX, f64::min);
        let most_unreported = unreported().fold(0.0, f64::max);
        // What has been granted for the cycles of the lag leaves less of a buffer to the backlog.
        let throughputs = || states.iter().map(|capacity| capacity.throughput.min(pon.fresh()));
        let [least_ahead, most_ahead] =
            [throughputs().fold(f64::MAX, f64::min), throughputs().fold(0.0, f64::max)]
                .map(|sent| pon.lag * sent);
        let (load, buffer) = (pon.load, pon.buffer.unwrap_or(f64::INFINITY) - least_ahead);
        let taken_beside = pon.buffer_end + (most_ahead - least_ahead);
        let (edge, top) = (EDGE_DEVIATIONS * pon.deviation_at_onu(), most_unreported + buffer);
        let floor = (most_unreported + load).min(top);
        let mut low = match pon.layout.rounds {
            Rounds::WhileTheyFit => {
                let place = |at: usize| at as f64 / REPEATED_FLOOR_NODES as f64;
                let crowded = |at: usize| floor * place(at).powf(REPEATED_FLOOR_CROWDING);
                (0..=REPEATED_FLOOR_NODES).map(crowded).collect()
            }
            // Drops can hold the backlog below that of a whole cycle's arrivals.
            Rounds::One if buffer < 2.0 * load + edge + taken_beside => {
                spaced(least_unreported, floor, 2 * FLOOR_NODES)
            }
            Rounds::One if most_unreported - least_unreported > SAME_LEVEL * load => {
                spaced(least_unreported + load, floor, FLOOR_NODES)
            }
            Rounds::One => vec![floor],
        };

        // A single ONU's queue moves by whole packets.
        let is_pooled = pon.pool() > 1.0;
        let least_step = if is_pooled { 0.0 } else { pon.onus * pon.sizes.mean_by_byte };
        let step = (edge / EDGE_NODES as f64).max(least_step);
        let is_coarse = is_pooled && pon.unused_ends.mean > COARSE_ENDS_SHARE * load;
        let count = EDGE_NODES + if is_coarse { FURTHER_EDGE_NODES } else { 0 };
        // The further nodes lie ever wider apart.
        let rise = |level: &mut f64, at: usize| {
            *level += step * (at as f64 / EDGE_NODES as f64).max(1.0);
            Some(*level)
        };
        let edge_nodes: Vec<f64> = (0..count).scan(floor, rise).collect();

        let drops_begin = least_unreported + buffer
            - taken_beside
            - CYCLES_TO_PEAK * load
            - edge.max(LEAST_STEPS * least_step);
        if drops_begin > edge_nodes[count - 1] + LEAST_STEPS * step {
            low.extend(edge_nodes);
            let first_high = drops_begin.min(top * (1.0 - LEAST_TOP_SPAN));
            let high = pon.buffer.map(|_| spaced(first_high, top, TOP_NODES));
            return Self {
                low,
                step: Some(step),
                high: high.unwrap_or_default(),
                drops_begin: first_high,
            };
        }
        if top > floor * (1.0 + SAME_LEVEL) {
            let steps = ((top - floor) / least_step).clamp(1.0, (count + TOP_NODES) as f64);
            low.extend(&spaced(floor, top, steps as usize)[1..]);
        }
        Self { low, step: None, high: Vec::new(), drops_begin }
    }
}

/// Long spells of overload need no fine steps in the bulk, and each halving of them costs a doubling.
pub(super) fn step_for_spells(
    pon: &ScaledPon,
    states: &[GrantCapacity],
    rates: &Matrix,
    shares: &Vector,
) -> f64 {
    let rise = |state: usize| (pon.load - states[state].throughput).max(0.0);
    let mean = |power: i32| {
        (0..states.len()).map(|state| shares[state] * rise(state).powi(power)).sum::<f64>()
    };
    let change = |((from, to), rate): ((usize, usize), &f64)| {
        shares[from] * rate * (rise(from) - rise(to)).powi(2)
    };
    let changing: f64 = rates.indexed_iter().map(change).sum();
    // A usual rise, times the cycles for which it lasts. Neither jumps as a state's drift passes 0.
    let spell = mean(2) / mean(1) * (2.0 * mean(2) / changing);
    if pon.buffer.is_none() && spell.is_finite() { spell / STEPS_A_SPELL } else { 0.0 }
}

fn spaced(first: f64, last: f64, steps: usize) -> Vec<f64> {
    (0..=steps).map(|at| first + (last - first) * at as f64 / steps as f64).collect()
}
