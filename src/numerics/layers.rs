//! The stationary distribution of a Markov chain whose moves stay in a layer of states or go to the next.
//!
//! Layers are folded into those below them, from the top down. The work is linear in their number,
//! and cubic in the size of one.

use super::markov::{Matrix, Vector, first_state, flow, sojourns};

/// A move between places within layers.
#[derive(Debug, Clone, Copy)]
pub struct Move {
    pub from: usize,
    pub to: usize,
    pub rate: f64,
}

#[derive(Debug, Clone, Default)]
pub struct Layer {
    pub states: usize,
    pub within: Vec<Move>,
    pub up: Vec<Move>,
    pub down: Vec<Move>,
}

/// Each layer's weights, from the lowest up. Each is on the scale on which those of the layer below
/// add up to 1, so that none overflows.
pub fn weights(layers: &[Layer]) -> Vec<Vector> {
    // For each layer, the mean time spent in each state before the chain falls below it.
    let mut times: Vec<Matrix> = Vec::with_capacity(layers.len());
    for (at, layer) in layers.iter().enumerate().rev() {
        let size = layer.states;
        let (mut rates, mut exits) = (Matrix::zeros((size, size)), Vector::zeros(size));
        layer.within.iter().for_each(|step| rates[[step.from, step.to]] += step.rate);
        layer.down.iter().for_each(|step| exits[step.from] += step.rate);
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

    let mut rising = first_state(layers[0].states);
    let climb = |(at, times): (usize, &Matrix)| {
        let weights = flow(&rising, times);
        let total = weights.sum().max(f64::MIN_POSITIVE);
        rising = Vector::zeros(layers.get(at + 1).map_or(0, |above| above.states));
        for step in &layers[at].up {
            rising[step.to] += weights[step.from] / total * step.rate;
        }
        weights
    };
    times.iter().rev().enumerate().map(climb).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A switch that is on a quarter of the time, beside a count that is Poisson with a mean of 200.
    #[test]
    fn independent_parts_have_the_product_of_their_distributions() {
        let both = |rate: f64| (0..2).map(|at| Move { from: at, to: at, rate }).collect();
        let layer = |count: u32| Layer {
            states: 2,
            within: vec![Move { from: 0, to: 1, rate: 1e-9 }, Move { from: 1, to: 0, rate: 3e-9 }],
            up: if count < 900 { both(200.0) } else { Vec::new() },
            down: both(count.into()),
        };
        let all = weights(&(0..=900).map(layer).collect::<Vec<_>>());
        for count in [1_u32, 200, 700] {
            let (layer, over_last) = (&all[count as usize], 200.0 / f64::from(count));
            approx::assert_relative_eq!(layer[0], 0.75 * over_last, max_relative = 1e-9);
            approx::assert_relative_eq!(layer[1], 0.25 * over_last, max_relative = 1e-9);
        }
    }
}
