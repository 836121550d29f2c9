//! The environment needs to know how long queues stay busy, and each queue needs the environment. So
//! they are solved in turn, until they agree.

use super::backlog::Backlog;
use super::environment::{Environment, Lumping, Lumps};
use super::resolution::Resolution;
use crate::Result;
use crate::numerics::anderson::Anderson;
use crate::workers::Tick;

/// The residual at which they agree: the largest weighted change in any ln h or q.
pub(super) const TOLERANCE: f64 = 2e-3;
/// It gives up after so many iterations, or so many that have not halved the residual.
const MOST_ITERATIONS: [usize; 2] = [40, 12];
/// A lump's weight is the fourth root of its probability, and at least this.
const LEAST_WEIGHT: f64 = 0.01;
/// h stays within these multiples of its first guess. Below the third, its changes count for less.
const CORRECTIONS: [f64; 2] = [1e-6, 1e3];
const SMALL_CORRECTION: f64 = 0.02;

/// Equation 43: improves h and q in the `environment`, and solves it for them. It returns the residual.
///
/// The unknowns are two for each lump of each aggregate: ln h over its first guess, and q. So the
/// states of a lump keep the proportions of that guess.
pub(super) fn solve(
    environment: &mut Environment<'_>,
    resolution: &Resolution,
    tick: Tick<'_>,
) -> Result<f64> {
    environment.chain.solve(&[])?;
    let all = &environment.aggregates.all;
    if all.len() == 1 && !all[0].has_bursts() {
        return Ok(0.0);
    }
    let can_empty = all.iter().filter(|class| !class.grows_without_end());
    let lumpings: Vec<Lumping> =
        can_empty.map(|class| environment.lumping(class, resolution.fixed_point_lumps)).collect();
    let guesses = environment.chain.endings.clone();
    let mut unknowns =
        vec![0.0; 2 * lumpings.iter().map(|lumping| lumping.lumps.members.len()).sum::<usize>()];
    let (mut anderson, mut weights, mut residual) =
        (Anderson::new(unknowns.len())?, Vec::new(), f64::INFINITY);
    let (mut last_halved, mut halved_to) = (0, f64::INFINITY);
    for iteration in 0..MOST_ITERATIONS[0] {
        let mut answers = Vec::new();
        for lumping in &lumpings {
            tick(0)?;
            answers.extend(answer(environment, lumping, &guesses, resolution)?);
        }
        if weights.is_empty() {
            weights = answers
                .iter()
                .flat_map(|(probability, _)| [probability.powf(0.25).max(LEAST_WEIGHT); 2])
                .collect();
        }
        let answers = answers.into_iter().flat_map(|(_, values)| values);
        let answers: Vec<f64> =
            answers.zip(&weights).map(|(value, weight)| value * weight).collect();
        let change =
            unknowns.iter().zip(&answers).map(|(old, new)| (old - new).abs()).fold(0.0, f64::max);
        if change < halved_to / 2.0 {
            (last_halved, halved_to) = (iteration, change);
        }
        if change <= TOLERANCE || iteration >= last_halved + MOST_ITERATIONS[1] {
            return Ok(change);
        }
        if change > std::mem::replace(&mut residual, change) {
            anderson.forget();
        }
        anderson.improve(&mut unknowns, &answers);

        let mut of_lumps = unknowns.chunks_mut(2).zip(weights.iter().step_by(2));
        for Lumping { class, lumps: Lumps { members, .. }, .. } in &lumpings {
            let place = environment.aggregates.place_of(class);
            for (members, (pair, weight)) in members.iter().zip(&mut of_lumps) {
                pair[1] = pair[1].clamp(0.0, *weight);
                let (correction, backlogged) = (
                    (((pair[0] / weight).exp() * (1.0 + SMALL_CORRECTION)) - SMALL_CORRECTION)
                        .clamp(CORRECTIONS[0], CORRECTIONS[1]),
                    pair[1] / weight,
                );
                for &state in members {
                    environment.chain.endings[place][state] = guesses[place][state] * correction;
                    environment.backlogged[place][state] = backlogged;
                }
            }
        }
        environment.chain.solve(&[])?;
    }
    Ok(residual)
}

/// What one aggregate's queue says of each lump's unknowns, after that lump's probability.
fn answer(
    environment: &Environment<'_>,
    lumping: &Lumping,
    guesses: &[Vec<f64>],
    resolution: &Resolution,
) -> Result<Vec<(f64, [f64; 2])>> {
    let (Lumping { class, lumps: Lumps { members, .. }, .. }, tagged) =
        (lumping, environment.tagged(lumping));
    let activity = Backlog::new(environment.pon, class, &tagged, resolution, false)?.activity();
    let guesses = &guesses[environment.aggregates.place_of(class)];
    let of_lump = |at: usize| {
        let presences = || {
            members[at].iter().map(|&state| (environment.presence(class, state), guesses[state]))
        };
        let guess = presences().map(|(p, guess)| p * guess).sum::<f64>()
            / presences().map(|(p, _)| p).sum::<f64>();
        let [busy, backlogged, endings] = activity[at];
        let correction = (((endings / busy / guess).min(CORRECTIONS[1]) + SMALL_CORRECTION)
            / (1.0 + SMALL_CORRECTION))
            .ln();
        (
            tagged.lumps[at].probability,
            [correction, backlogged / busy].map(|value| if value.is_nan() { 0.0 } else { value }),
        )
    };
    Ok((0..members.len()).map(of_lump).collect())
}
