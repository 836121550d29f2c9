//! The noise that a cycle of several rounds passes on to the next: equation 38.
//!
//! Its rounds are played at their means, which gives the next backlog but not its variance. More
//! arrivals than usual act as a larger backlog would. So the neighbouring nodes show how much of them
//! the cycle clears, and how much it leaves.

use crate::packet::refined::service::{Outcome, ScaledPon};
use crate::packet::refined::settings::BACKLOG_PULL;

/// Gauss and Hermite's five scores for a normal law, with their weights.
const SCORES: [(f64, f64); 5] = [
    (-2.856_970, 0.011_257_4),
    (-1.355_626, 0.222_075_9),
    (0.0, 0.533_333_4),
    (1.355_626, 0.222_075_9),
    (2.856_970, 0.011_257_4),
];

pub(super) fn add(pon: &ScaledPon, levels: &[f64], by_node: &mut [Vec<Outcome>]) {
    let deviation = pon.deviation_in_all();
    for state in 0..by_node[0].len() {
        // The backlog at which each node's cycles open, and that at which they end.
        let ends = |(level, outcomes): (&f64, &Vec<Outcome>)| {
            let (outcome, drift) = (&outcomes[state], outcomes[state].motion(pon.load).drift);
            // Played cycles are pulled only part of the way back to their node.
            let opening = level + outcome.played_share * drift * (1.0 / BACKLOG_PULL - 1.0);
            (opening, opening + drift)
        };
        let (mut opening, next): (Vec<f64>, Vec<f64>) =
            levels.iter().zip(&*by_node).map(ends).unzip();
        // The dither can put two neighbours out of order.
        (1..opening.len()).for_each(|node| opening[node] = opening[node].max(opening[node - 1]));
        for (node, outcomes) in by_node.iter_mut().enumerate() {
            let outcome = &mut outcomes[state];
            if outcome.played_share > 0.0 {
                let after =
                    |score: f64| interpolate(&opening, &next, opening[node] + score * deviation);
                let ends = SCORES.map(|(score, weight)| (after(score), weight));
                let mean: f64 = ends.iter().map(|(end, weight)| weight * end).sum();
                let variance: f64 =
                    ends.iter().map(|(end, weight)| weight * (end - mean).powi(2)).sum();
                outcome.variance += outcome.played_share * variance;
                // What the noise leaves over would have been sent as the cycle ends.
                let deferred = outcome.played_share * (mean - next[node]);
                outcome.sent -= deferred;
                outcome.leaving_moment -= deferred;
            }
        }
    }
}

/// Linear between the `levels`, and constant beyond them.
fn interpolate(levels: &[f64], values: &[f64], level: f64) -> f64 {
    let above = levels.partition_point(|&node| node < level);
    if above == 0 || above == levels.len() {
        return values[above.saturating_sub(1)];
    }
    let part = (level - levels[above - 1]) / (levels[above] - levels[above - 1]);
    values[above - 1] + part * (values[above] - values[above - 1])
}
