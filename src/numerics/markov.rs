//! Dense matrices of a Markov chain's rates, probabilities and times. A row is the state left, and a column
//! the state reached. Nothing here subtracts, so a rare state is as accurate as a common one.

use multiversion::multiversion;
use ndarray::linalg::general_mat_mul;
use ndarray::{Array1, Array2, Axis, s};

/// Its rows lie one after another in memory.
pub type Matrix = Array2<f64>;
pub type Vector = Array1<f64>;

const IN_ORDER: &str = "arrays are only made in standard order here";

/// Every state is left at this further rate, so that no pivot is 0.
const LEAK_RATE: f64 = 1e-60;
/// Smaller entries are 0. Products of larger ones are never subnormal, which would be slow.
const NEGLIGIBLE_ENTRY: f64 = 1e-150;
/// A large chain loses this many states at a time, so that most of the work is products of matrices.
const PANEL: usize = 24;
const MOST_WITHOUT_PANELS: usize = 36;
/// With no more multiplications than this, setting up the general product costs more than it saves.
const SMALL_PRODUCT: usize = 512;

/// The chain's own stationary distribution.
pub fn stationary(rates: &Matrix) -> Vector {
    let times = sojourns(rates.clone(), first_state(rates.nrows())).row(0).to_owned();
    &times / times.sum()
}

/// For each state: the mean of `values` along the chain's path from there, over an exponential `time`.
pub fn recent_mean(rates: &Matrix, values: &Vector, time: f64) -> Vector {
    sojourns(rates.clone(), Vector::from_elem(values.len(), 1.0 / time)).dot(values) / time
}

/// 1 at the first state. A chain that leaves and restarts only there shows its stationary distribution.
pub fn first_state(states: usize) -> Vector {
    Vector::from_shape_fn(states, |state| f64::from(state == 0))
}

/// The mean time spent in each state before leaving, for a chain with these `rates` and `exits`.
///
/// It inverts the generator as Grassmann, Taksar and Heyman do: each pivot is a sum of rates, never
/// a difference. A general inverse would lose the slow rates beside the fast ones.
pub fn sojourns(mut rates: Matrix, mut exits: Vector) -> Matrix {
    exits += LEAK_RATE;
    if exits.len() <= MOST_WITHOUT_PANELS {
        return by_states(rates, exits);
    }
    for first in (0..exits.len()).step_by(PANEL) {
        eliminate_panel(&mut rates, &mut exits, first);
    }
    flushed(rates)
}

fn by_states(mut rates: Matrix, mut exits: Vector) -> Matrix {
    eliminate(rates.as_slice_mut().expect(IN_ORDER), exits.as_slice_mut().expect(IN_ORDER));
    flushed(rates)
}

/// Gauss-Jordan in place: columns up to the pivot hold times, and later ones still hold rates.
#[multiversion(targets("x86_64+avx512f+avx512vl+avx512dq+avx512bw", "x86_64+avx2"))]
fn eliminate(rows: &mut [f64], exits: &mut [f64]) {
    // A known length lets the compiler keep the pivot in registers.
    match exits.len() {
        PANEL => eliminate_rows(rows, exits, PANEL),
        states => eliminate_rows(rows, exits, states),
    }
}

#[inline(always)]
fn eliminate_rows(rows: &mut [f64], exits: &mut [f64], states: usize) {
    let (mut pivot, mut kept) = ([0.0; MOST_WITHOUT_PANELS], [0.0; MOST_WITHOUT_PANELS]);
    let (pivot, kept, exits) = (&mut pivot[..states], &mut kept[..states], &mut exits[..states]);
    for state in 0..states {
        let own = &rows[state * states..][..states];
        let stay = 1.0 / (exits[state] + own[state + 1..].iter().sum::<f64>());
        // The pivot's own column turns from a rate into a time, so nothing of it is kept.
        for column in 0..states {
            kept[column] = f64::from(column != state);
            pivot[column] = (own[column] * kept[column] + (1.0 - kept[column])) * stay;
        }
        let probability_of_exit = exits[state] * stay;
        for (row, exit) in rows.chunks_exact_mut(states).zip(&mut *exits) {
            // What went to this state now goes on to wherever that leads.
            let rate = row[state] * f64::from(row[state] > NEGLIGIBLE_ENTRY);
            (0..states)
                .for_each(|column| row[column] = row[column] * kept[column] + rate * pivot[column]);
            *exit += rate * probability_of_exit;
        }
        rows[state * states..][..states].copy_from_slice(pivot);
    }
}

/// One step of [`eliminate`], with the states from `first` on in place of one pivot.
fn eliminate_panel(rows: &mut Matrix, exits: &mut Vector, first: usize) {
    let end = exits.len().min(first + PANEL);
    let own_exits = exits.slice(s![first..end]).to_owned();
    let leaving = rows.slice(s![first..end, end..]).sum_axis(Axis(1)) + &own_exits;
    let into_panel = take_columns(rows, first..end);
    let stays = by_states(into_panel.slice(s![first..end, ..]).to_owned(), leaving);
    let mut pivot = flushed(stays.dot(&rows.slice(s![first..end, ..])));
    pivot.slice_mut(s![.., first..end]).assign(&stays);

    for others in [0..first, end..exits.len()] {
        let others = s![others, ..];
        general_mat_mul(1.0, &into_panel.slice(others), &pivot, 1.0, &mut rows.slice_mut(others));
    }
    *exits += &into_panel.dot(&stays.dot(&own_exits));
    rows.slice_mut(s![first..end, ..]).assign(&pivot);
}

/// Leaves 0 in their place.
fn take_columns(matrix: &mut Matrix, columns: std::ops::Range<usize>) -> Matrix {
    let (mut taken, width) = (Matrix::zeros((matrix.nrows(), columns.len())), matrix.ncols());
    let rows = matrix.as_slice_mut().expect(IN_ORDER).chunks_exact_mut(width);
    for (taken, row) in
        taken.as_slice_mut().expect(IN_ORDER).chunks_exact_mut(columns.len()).zip(rows)
    {
        taken.swap_with_slice(&mut row[columns.clone()]);
    }
    flushed(taken)
}

/// With negligible entries set to 0.
pub fn flushed(mut matrix: Matrix) -> Matrix {
    flush(matrix.as_slice_mut().expect(IN_ORDER));
    matrix
}

#[multiversion(targets("x86_64+avx2"))]
fn flush(entries: &mut [f64]) {
    // A branch would become a masked store, which some processors do slowly.
    entries.iter_mut().for_each(|entry| *entry *= f64::from(*entry >= NEGLIGIBLE_ENTRY));
}

/// `sum` + `vector` × `matrix`. Going by rows is far quicker than ndarray's own product.
pub fn plus_flow(mut sum: Vector, vector: &Vector, matrix: &Matrix) -> Vector {
    let (factors, rows) = (vector.as_slice().expect(IN_ORDER), matrix.as_slice().expect(IN_ORDER));
    add_rows(sum.as_slice_mut().expect(IN_ORDER), factors, rows);
    sum
}

/// `vector` × `matrix`.
pub fn flow(vector: &Vector, matrix: &Matrix) -> Vector {
    plus_flow(Vector::zeros(matrix.ncols()), vector, matrix)
}

#[multiversion(targets("x86_64+avx2"))]
fn add_rows(sum: &mut [f64], factors: &[f64], rows: &[f64]) {
    for (row, factor) in rows.chunks_exact(sum.len().max(1)).zip(factors) {
        sum.iter_mut().zip(row).for_each(|(sum, entry)| *sum += entry * factor);
    }
}

/// `sum` + `left` × `right`, without its negligible entries.
pub fn plus_product(mut sum: Matrix, left: &Matrix, right: &Matrix) -> Matrix {
    if left.len() * right.ncols() > SMALL_PRODUCT {
        general_mat_mul(1.0, left, right, 1.0, &mut sum);
    } else if !left.is_empty() && !right.is_empty() {
        let sums = sum.as_slice_mut().expect(IN_ORDER).chunks_exact_mut(right.ncols());
        for (sum, factors) in sums.zip(left.as_slice().expect(IN_ORDER).chunks_exact(left.ncols()))
        {
            add_rows(sum, factors, right.as_slice().expect(IN_ORDER));
        }
    }
    flushed(sum)
}

pub fn product(left: &Matrix, right: &Matrix) -> Matrix {
    plus_product(Matrix::zeros((left.nrows(), right.ncols())), left, right)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// In balance, the times that are spent in each state flow out as fast as they flow in.
    #[test]
    fn the_times_balance_each_state() {
        for states in [1, 7, 24, 37, 72, 100] {
            let rate = |(from, to): (usize, usize)| {
                f64::from(from != to) * 0.1_f64.powi((from * 7 + to * to) as i32 % 23)
            };
            let rates = Matrix::from_shape_fn((states, states), rate);
            let exits = Vector::from_shape_fn(states, |state| 1e-30 * (1 + state % 3) as f64);
            let times = sojourns(rates.clone(), exits.clone());
            let outflow = &times * &(rates.sum_axis(Axis(1)) + &exits);
            let inflow = times.dot(&rates) + Matrix::eye(states);
            let pairs = outflow.iter().zip(&inflow).map(|(out, into)| out / into);
            // Every path leaves just once.
            for ratio in pairs.chain(times.dot(&exits)) {
                approx::assert_relative_eq!(ratio, 1.0, max_relative = 1e-13);
            }
        }
    }
}
