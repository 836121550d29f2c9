//! The stationary distribution of a Markov chain on a lattice, whose moves each change one coordinate.
//!
//! The lines along the fastest axis are solved exactly, given the flows between them. Each line then
//! becomes one state of a smaller lattice, which is solved the same way. So the work is linear in the
//! states, and it does not grow as the axes' speeds move apart. No step subtracts.

use super::anderson::Anderson;
use crate::Result;

/// Each state is left and entered again at this rate, which makes a closed line solvable.
const RESTART_RATE: f64 = 1e-40;
/// No probability is smaller, so that every line has a shape.
pub const LEAST_PROBABILITY: f64 = 1e-120;
const MOST_CYCLES: usize = 300;

#[derive(Debug, Clone, Copy)]
pub struct Move {
    pub from: usize,
    pub to: usize,
    pub rate: f64,
}

/// One coordinate, with all moves that change it. States are numbered by the first axis, then by the
/// second, and so on. Moves that differ only in earlier coordinates follow each other, in that order.
#[derive(Debug, Clone)]
pub struct Axis {
    pub len: usize,
    pub moves: Vec<Move>,
}

/// Improves `probabilities` until a cycle moves the eighth root of none by `tolerance`, so that rare
/// states count too. The `axes` are given fastest first. It returns the last such change.
///
/// From anywhere, the chain also jumps to each state at its rate in `restarts`, unless that is empty.
pub fn settle(
    axes: &[Axis],
    restarts: &[f64],
    probabilities: &mut [f64],
    tolerance: f64,
) -> Result<f64> {
    let roots = |all: &[f64]| -> Vec<f64> { all.iter().map(|p| p.sqrt().sqrt().sqrt()).collect() };
    let (mut anderson, mut change) = (Anderson::new(probabilities.len())?, 0.0);
    let mut guess = roots(probabilities);
    for _ in 0..MOST_CYCLES {
        for (probability, root) in probabilities.iter_mut().zip(&guess) {
            *probability = root.powi(8).max(LEAST_PROBABILITY);
        }
        cycle(axes, restarts, probabilities);
        let result = roots(probabilities);
        change = guess.iter().zip(&result).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
        if axes.len() == 1 || change <= tolerance {
            return Ok(if axes.len() == 1 { 0.0 } else { change });
        }
        anderson.improve(&mut guess, &result);
        guess.iter_mut().zip(result).for_each(|(root, last)| *root = root.max(last / 2.0));
    }
    Ok(change)
}

fn cycle(axes: &[Axis], restarts: &[f64], probabilities: &mut [f64]) {
    let [first, others @ ..] = axes else { return probabilities.fill(1.0) };
    let len = first.len;
    let width = first.moves.iter().map(|step| step.from.abs_diff(step.to)).max().unwrap_or(0);
    let mut line = Line::new(len, width);
    if !others.is_empty() {
        balance_marginal(first, restarts, &mut line, probabilities);
    }

    let (mut exits, mut inflows) =
        (vec![restarts.iter().sum(); probabilities.len()], restarts.to_vec());
    inflows.resize(probabilities.len(), 0.0);
    for step in others.iter().flat_map(|axis| &axis.moves) {
        exits[step.from] += step.rate;
        inflows[step.to] += probabilities[step.from] * step.rate;
    }
    let (mut totals, each) = (Vec::new(), first.moves.len() * len / probabilities.len());
    for (at, shape) in probabilities.chunks_mut(len).enumerate() {
        let start = at * len;
        for step in &first.moves[at * each..][..each] {
            *line.rate(step.from - start, step.to - start) += step.rate;
        }
        totals.push(shape.iter().sum());
        line.solve(&mut exits[start..][..len], &mut inflows[start..][..len], shape);
    }

    let between_lines = |alike: &[Move]| Move {
        from: alike[0].from / len,
        to: alike[0].to / len,
        rate: alike.iter().map(|step| probabilities[step.from] * step.rate).sum(),
    };
    let of_lines = |axis: &Axis| Axis {
        len: axis.len,
        moves: axis.moves.chunks(len).map(between_lines).collect(),
    };
    let restarts: Vec<f64> = restarts.chunks(len).map(|line| line.iter().sum()).collect();
    cycle(&others.iter().map(of_lines).collect::<Vec<_>>(), &restarts, &mut totals);
    for (shape, total) in probabilities.chunks_mut(len).zip(totals) {
        shape.iter_mut().for_each(|share| *share = (*share * total).max(LEAST_PROBABILITY));
    }
}

/// Lines pass an error that they share only to each other, so the `axis` is first solved on its own.
fn balance_marginal(axis: &Axis, restarts: &[f64], line: &mut Line, probabilities: &mut [f64]) {
    let (mut before, each) =
        (vec![0.0; axis.len], axis.moves.len() * axis.len / probabilities.len());
    for shape in probabilities.chunks(axis.len) {
        before.iter_mut().zip(shape).for_each(|(sum, probability)| *sum += probability);
    }
    for (at, moves) in axis.moves.chunks(each.max(1)).enumerate() {
        for step in moves {
            let (from, to) = (step.from - at * axis.len, step.to - at * axis.len);
            *line.rate(from, to) += probabilities[step.from] * step.rate / before[from];
        }
    }
    let (mut after, mut inflows) = (before.clone(), vec![0.0; axis.len]);
    restarts.iter().enumerate().for_each(|(state, rate)| inflows[state % axis.len] += rate);
    line.solve(&mut vec![restarts.iter().sum(); axis.len], &mut inflows, &mut after);
    for shape in probabilities.chunks_mut(axis.len) {
        (0..axis.len).for_each(|at| shape[at] *= after[at] / before[at]);
    }
}

/// The rates among the states of one line, none of which moves further than `width`.
struct Line {
    width: usize,
    rates: Vec<f64>,
}

impl Line {
    fn new(len: usize, width: usize) -> Self {
        Self { width, rates: vec![0.0; len * (2 * width + 1)] }
    }

    fn rate(&mut self, from: usize, to: usize) -> &mut f64 {
        &mut self.rates[(2 * from + 1) * self.width + to]
    }

    /// Replaces `shape` by the one that balances the flows, scaled to add up to 1. It eliminates as
    /// Grassmann, Taksar and Heyman do, and leaves the line without rates.
    fn solve(&mut self, exits: &mut [f64], inflows: &mut [f64], shape: &mut [f64]) {
        for at in 0..shape.len() {
            exits[at] += RESTART_RATE;
            inflows[at] += RESTART_RATE * shape[at];
        }
        for last in (0..shape.len()).rev() {
            let earlier = last.saturating_sub(self.width)..last;
            let stay =
                1.0 / (exits[last] + earlier.clone().map(|to| *self.rate(last, to)).sum::<f64>());
            inflows[last] *= stay;
            for other in earlier.clone() {
                inflows[other] += inflows[last] * *self.rate(last, other);
                *self.rate(other, last) *= stay;
                let visits = *self.rate(other, last);
                exits[other] += visits * exits[last];
                for to in earlier.clone() {
                    *self.rate(other, to) += visits * *self.rate(last, to);
                }
            }
        }
        for at in 0..shape.len() {
            let earlier = at.saturating_sub(self.width)..at;
            shape[at] =
                inflows[at] + earlier.map(|from| shape[from] * *self.rate(from, at)).sum::<f64>();
        }
        let total: f64 = shape.iter().sum();
        shape.iter_mut().for_each(|share| *share = (*share / total).max(LEAST_PROBABILITY));
        self.rates.fill(0.0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::markov::{Matrix, Vector, stationary};

    /// Three classes that share a processor unequally, so that there is no product form.
    #[test]
    fn it_agrees_with_the_dense_chain_at_any_ratio_of_speeds() {
        const LEN: usize = 6;
        for ratio in [1.0, 0.3, 1e-7] {
            let (states, mut dense) = (LEN.pow(3), Matrix::zeros((LEN.pow(3), LEN.pow(3))));
            let count = |state: usize, axis: u32| (state / LEN.pow(axis) % LEN) as f64;
            let mut axis = |axis: u32| {
                let (stride, speed, mut moves) =
                    (LEN.pow(axis), f64::powi(ratio, axis as i32), vec![]);
                for block in (0..states).step_by(stride).filter(|&at| count(at, axis) > 0.0) {
                    let ending = |at: usize| {
                        count(at, axis) / (count(at, 0) + 2.0 * count(at, 1) + count(at, 2).powi(2))
                    };
                    let all = block..block + stride;
                    moves.extend(all.clone().map(|to| Move {
                        from: to - stride,
                        to,
                        rate: 0.1 * speed,
                    }));
                    moves.extend(all.map(|from| Move {
                        from,
                        to: from - stride,
                        rate: ending(from) * speed,
                    }));
                }
                moves.iter().for_each(|step| dense[[step.from, step.to]] += step.rate);
                Axis { len: LEN, moves }
            };
            let (axes, mut found) = ([0, 1, 2].map(&mut axis), vec![1.0 / states as f64; states]);
            for rate in [0.0, 0.01] {
                let restarts: Vec<f64> =
                    (0..states).map(|state| rate * f64::from(state % 50 == 7)).collect();
                assert!(settle(&axes, &restarts, &mut found, 1e-10).unwrap() <= 1e-10);
                let mut dense = &dense + &Vector::from(restarts);
                dense.diag_mut().fill(0.0);
                for (found, exact) in found.iter().zip(stationary(&dense)) {
                    approx::assert_relative_eq!(*found, exact, epsilon = 0.0, max_relative = 1e-6);
                }
            }
        }
    }
}
