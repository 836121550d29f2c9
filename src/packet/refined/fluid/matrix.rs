//! Square matrices of rates and times. A row is the state left, and a column the state reached.

use multiversion::multiversion;
use ndarray::{Array1, Array2};

use crate::packet::refined::settings::{LEAK_RATE, NEGLIGIBLE_ENTRY};

/// Its rows lie one after another in memory.
pub(crate) type Matrix = Array2<f64>;
pub(crate) type Vector = Array1<f64>;

const IN_ORDER: &str = "arrays are only made in standard order here";

/// The chain's own stationary law.
pub(crate) fn stationary(rates: &Matrix) -> Vector {
    let times = sojourns(rates.clone(), first_state(rates.nrows())).row(0).to_owned();
    &times / times.sum()
}

/// For each state: the mean of `values` along the chain's path from there, over an exponential `time`.
pub(crate) fn recent_mean(rates: &Matrix, values: &Vector, time: f64) -> Vector {
    sojourns(rates.clone(), Vector::from_elem(values.len(), 1.0 / time)).dot(values) / time
}

/// 1 at the first state. A chain that leaves and restarts only there shows its stationary law.
pub(super) fn first_state(states: usize) -> Vector {
    Vector::from_shape_fn(states, |state| f64::from(state == 0))
}

/// The mean time spent in each state before leaving, for a chain with these `rates` and `exits`.
///
/// It inverts the generator as Grassmann, Taksar and Heyman do: each pivot is a sum of rates, never
/// a difference. A general inverse would lose the slow rates beside the fast ones.
pub(super) fn sojourns(mut rates: Matrix, mut exits: Vector) -> Matrix {
    exits += LEAK_RATE;
    eliminate(rates.as_slice_mut().expect(IN_ORDER), exits.as_slice_mut().expect(IN_ORDER));
    flushed(rates)
}

/// Gauss-Jordan in place: columns up to the pivot hold times, and later ones still hold rates.
#[multiversion(targets("x86_64+avx2"))]
fn eliminate(rows: &mut [f64], exits: &mut [f64]) {
    let states = exits.len();
    for state in 0..states {
        let (before, rest) = rows.split_at_mut(state * states);
        let (pivot, after) = rest.split_at_mut(states);
        let stay = 1.0 / (exits[state] + pivot[state + 1..].iter().sum::<f64>());
        pivot[state] = 0.0;
        pivot.iter_mut().for_each(|entry| *entry *= stay);
        let chance_of_exit = exits[state] * stay;
        let others = (0..state).chain(state + 1..states);
        let rows = before.chunks_exact_mut(states).chain(after.chunks_exact_mut(states));
        for (other, row) in others.zip(rows) {
            // What went to this state now goes on to wherever that leads.
            let rate = row[state];
            if rate > NEGLIGIBLE_ENTRY {
                row.iter_mut().zip(&*pivot).for_each(|(entry, onward)| *entry += rate * onward);
                exits[other] += rate * chance_of_exit;
            }
            row[state] = rate * stay;
        }
        pivot[state] = stay;
    }
}

/// With negligible entries set to 0.
pub(super) fn flushed(matrix: Matrix) -> Matrix {
    matrix.mapv_into(|entry| if entry < NEGLIGIBLE_ENTRY { 0.0 } else { entry })
}

/// diag(`rows`) × `matrix` × diag(`columns`).
pub(super) fn scaled(rows: &Vector, matrix: &Matrix, columns: &Vector) -> Matrix {
    let (mut scaled, columns) = (matrix.clone(), columns.as_slice().expect(IN_ORDER));
    let all_rows = scaled.as_slice_mut().expect(IN_ORDER).chunks_exact_mut(columns.len());
    for (row, of_row) in all_rows.zip(rows) {
        row.iter_mut()
            .zip(columns)
            .for_each(|(entry, of_column)| *entry = *entry * of_row * of_column);
    }
    scaled
}

/// Adds `vector` × `matrix` to `sum`. Going by rows is far quicker than ndarray's own product.
pub(super) fn add_product(sum: &mut Vector, vector: &Vector, matrix: &Matrix) {
    let sum = sum.as_slice_mut().expect(IN_ORDER);
    for (row, factor) in matrix.as_slice().expect(IN_ORDER).chunks_exact(sum.len()).zip(vector) {
        sum.iter_mut().zip(row).for_each(|(sum, entry)| *sum += entry * factor);
    }
}

pub(super) fn product(left: &Matrix, right: &Matrix) -> Matrix {
    // A link whose circuits never change has one state, and the general routine is slow to set up.
    if left.len() == 1 { left * right } else { left.dot(right) }
}
