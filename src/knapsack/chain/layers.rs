//! The stationary weights of a chain that is thin across its longest axis, by dense matrices.
//!
//! The states with one count on that axis form a layer, and a move stays in its layer or goes to the
//! next. So layers can be folded into those below, from the top down. That takes plain floats and
//! products of matrices, and is many times as fast as an iteration while the layers are small.

use super::states::States;
use crate::Result;
use crate::error::filled;
use crate::knapsack::wide::Wide;
use crate::numerics::layers::{Layer, Move, weights};

/// The iteration is quicker past this many multiplications for each state.
const MOST_WORK_A_STATE: usize = 150_000;
/// The matrices take at most this many numbers.
const MOST_ENTRIES: usize = 6_000_000;
/// Within these bounds, what plain floats and [`weights`] leave out is far below rounding.
const RATES: std::ops::RangeInclusive<f64> = 1e-15..=1e15;
const LEAST_SHARE_OF_LAYER: f64 = 1e-80;
const LONGEST_STAY: f64 = 1e30;

/// `None` if the layers are too large, or the weights too far apart.
pub(super) fn solve(states: &States) -> Result<Option<Vec<Wide<f64>>>> {
    let Some((layers, members)) = layers(states) else { return Ok(None) };
    let (mut all, mut scale) = (filled(states.len(), Wide::zero())?, Wide::one());
    for (masses, members) in weights(&layers).iter().zip(members) {
        let total = masses.sum();
        if total > LONGEST_STAY || !masses.iter().all(|&mass| mass > LEAST_SHARE_OF_LAYER * total) {
            return Ok(None);
        }
        members.iter().zip(masses).for_each(|(&state, &mass)| all[state] = scale * Wide::new(mass));
        scale = scale * Wide::new(total);
    }
    Ok(Some(all))
}

/// With them come each one's states.
fn layers(states: &States) -> Option<(Vec<Layer>, Vec<Vec<usize>>)> {
    let most = |axis: usize| states.iter().map(|counts| counts[axis] as usize).max().unwrap_or(0);
    let (top, axis) = (0..states.axes.len()).map(|axis| (most(axis), axis)).max()?;
    let layer_of = |state: usize| states.get(state)[axis] as usize;
    let (mut members, mut places) = (vec![Vec::new(); top + 1], vec![0; states.len()]);
    for (state, place) in places.iter_mut().enumerate() {
        let members = &mut members[layer_of(state)];
        *place = members.len();
        members.push(state);
    }
    let layer = |members: &Vec<usize>| Layer { states: members.len(), ..Layer::default() };
    let mut layers: Vec<Layer> = members.iter().map(layer).collect();
    let sum = |power: u32| layers.iter().map(|layer| (layer.states as u64).pow(power)).sum::<u64>();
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
    are_in_range.then_some((layers, members))
}
