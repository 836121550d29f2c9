//! The stationary weights of a chain that is thin across its longest axis, by dense matrices.
//!
//! The states with one count on that axis form a layer, and a move stays in its layer or goes to the
//! next. So layers can be folded into those below, from the top down. That takes plain floats and
//! products of matrices, and is many times as fast as an iteration while the layers are small.

use super::states::States;
use crate::Result;
use crate::error::filled;
use crate::knapsack::wide::Wide;
use crate::markov::{Matrix, Vector, first_state, flow, sojourns};

/// The iteration is quicker past this many multiplications for each state.
const MOST_WORK_A_STATE: usize = 150_000;
/// The matrices take at most this many numbers.
const MOST_ENTRIES: usize = 6_000_000;
/// Within these bounds, what plain floats and [`sojourns`] leave out is far below rounding.
const RATES: std::ops::RangeInclusive<f64> = 1e-15..=1e15;
const LEAST_SHARE_OF_LAYER: f64 = 1e-80;
const LONGEST_STAY: f64 = 1e30;

/// A move between places within layers.
#[derive(Clone, Copy)]
struct Move {
    from: usize,
    to: usize,
    rate: f64,
}

#[derive(Clone, Default)]
struct Layer {
    states: Vec<usize>,
    within: Vec<Move>,
    up: Vec<Move>,
    down: Vec<Move>,
}

/// `None` if the layers are too large, or the weights too far apart.
pub(super) fn solve(states: &States) -> Result<Option<Vec<Wide<f64>>>> {
    let Some(layers) = layers(states) else { return Ok(None) };
    // For each layer, the mean time spent in each state before the chain falls below it.
    let mut times: Vec<Matrix> = Vec::with_capacity(layers.len());
    for (at, layer) in layers.iter().enumerate().rev() {
        let size = layer.states.len();
        let (mut rates, mut exits) = (Matrix::zeros((size, size)), Vector::zeros(size));
        layer.within.iter().for_each(|step| rates[[step.from, step.to]] = step.rate);
        layer.down.iter().for_each(|step| exits[step.from] = step.rate);
        for (up, above) in layer.up.iter().zip(times.last().into_iter().cycle()) {
            let row = rates.row_mut(up.from).into_slice().unwrap_or_default();
            let above = above.row(up.to).to_slice().unwrap_or_default();
            for down in &layers[at + 1].down {
                row[down.to] += up.rate * above[down.from] * down.rate;
            }
        }
        // The lowest cannot be left, so its time is counted between restarts at one state.
        times.push(sojourns(rates, if at == 0 { first_state(size) } else { exits }));
    }

    let (mut weights, mut scale) = (filled(states.len(), Wide::zero())?, Wide::one());
    let mut rising = first_state(layers[0].states.len());
    for (at, (layer, times)) in layers.iter().zip(times.iter().rev()).enumerate() {
        let masses = flow(&rising, times);
        let total = masses.sum();
        if total > LONGEST_STAY || !masses.iter().all(|&mass| mass > LEAST_SHARE_OF_LAYER * total) {
            return Ok(None);
        }
        layer
            .states
            .iter()
            .zip(&masses)
            .for_each(|(&state, &mass)| weights[state] = scale * Wide::new(mass));
        rising = Vector::zeros(layers.get(at + 1).map_or(0, |above| above.states.len()));
        layer.up.iter().for_each(|step| rising[step.to] = masses[step.from] / total * step.rate);
        scale = scale * Wide::new(total);
    }
    Ok(Some(weights))
}

fn layers(states: &States) -> Option<Vec<Layer>> {
    let most = |axis: usize| states.iter().map(|counts| counts[axis] as usize).max().unwrap_or(0);
    let (top, axis) = (0..states.axes.len()).map(|axis| (most(axis), axis)).max()?;
    let layer_of = |state: usize| states.get(state)[axis] as usize;
    let (mut layers, mut places) = (vec![Layer::default(); top + 1], vec![0; states.len()]);
    for (state, place) in places.iter_mut().enumerate() {
        let members = &mut layers[layer_of(state)].states;
        *place = members.len();
        members.push(state);
    }
    let sum =
        |power: u32| layers.iter().map(|layer| (layer.states.len() as u64).pow(power)).sum::<u64>();
    if sum(2) > MOST_ENTRIES as u64 || sum(3) > MOST_WORK_A_STATE as u64 * states.len() as u64 {
        return None;
    }

    // Only the ratios of rates matter, so the first sets their scale.
    let (mut unit, mut are_in_range) = (None, true);
    states.each_move(|from, to, rate| {
        let rate = (rate / *unit.get_or_insert(rate)).get();
        are_in_range &= RATES.contains(&rate);
        let Layer { within, up, down, .. } = &mut layers[layer_of(from)];
        let moves = match layer_of(to).cmp(&layer_of(from)) {
            std::cmp::Ordering::Less => down,
            std::cmp::Ordering::Equal => within,
            std::cmp::Ordering::Greater => up,
        };
        moves.push(Move { from: places[from], to: places[to], rate });
    });
    are_in_range.then_some(layers)
}
