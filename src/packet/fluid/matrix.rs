//! Matrices of rates and times. A column is the state left, and a row the state reached.

use multiversion::multiversion;
use nalgebra::{DMatrix, DVector};

use super::LEAK;

/// Products of two entries above this are never subnormal, which would be slow.
const NEGLIGIBLE: f64 = 1e-150;

/// The mean time spent in each state before leaving, for a chain with these `rates` and `exits`.
///
/// It inverts the generator as Grassmann, Taksar and Heyman do: each pivot is a sum of rates, never
/// a difference. A general inverse would lose the slow rates beside the fast ones.
pub(super) fn sojourns(mut rates: DMatrix<f64>, mut exits: DVector<f64>) -> DMatrix<f64> {
    exits.add_scalar_mut(LEAK);
    eliminate(rates.as_mut_slice(), exits.as_mut_slice());
    flushed(rates)
}

/// Gauss-Jordan in place: rows up to the pivot hold times, and later ones still hold rates.
#[multiversion(targets("x86_64+avx2"))]
fn eliminate(columns: &mut [f64], exits: &mut [f64]) {
    let states = exits.len();
    for state in 0..states {
        let (before, rest) = columns.split_at_mut(state * states);
        let (pivot, after) = rest.split_at_mut(states);
        let stay = 1.0 / (exits[state] + pivot[state + 1..].iter().sum::<f64>());
        pivot[state] = 0.0;
        pivot.iter_mut().for_each(|entry| *entry *= stay);
        let leaving = exits[state] * stay;
        let others = (0..state).chain(state + 1..states);
        let columns = before.chunks_exact_mut(states).chain(after.chunks_exact_mut(states));
        for (other, column) in others.zip(columns) {
            let rate = column[state];
            if rate > NEGLIGIBLE {
                column.iter_mut().zip(&*pivot).for_each(|(entry, onward)| *entry += rate * onward);
                exits[other] += rate * leaving;
            }
            column[state] = rate * stay;
        }
        pivot[state] = stay;
    }
}

pub(super) fn flushed(mut matrix: DMatrix<f64>) -> DMatrix<f64> {
    for entry in matrix.as_mut_slice() {
        *entry = if *entry < NEGLIGIBLE { 0.0 } else { *entry };
    }
    matrix
}

pub(super) fn with_scaled_columns(mut matrix: DMatrix<f64>, by: &DVector<f64>) -> DMatrix<f64> {
    for (column, factor) in matrix.as_mut_slice().chunks_exact_mut(by.len()).zip(by.as_slice()) {
        column.iter_mut().for_each(|entry| *entry *= factor);
    }
    matrix
}

pub(super) fn with_scaled_rows(mut matrix: DMatrix<f64>, by: &DVector<f64>) -> DMatrix<f64> {
    for column in matrix.as_mut_slice().chunks_exact_mut(by.len()) {
        column.iter_mut().zip(by.as_slice()).for_each(|(entry, factor)| *entry *= factor);
    }
    matrix
}

/// Each matrix times its vector, summed. For such small sizes it is far quicker than a general product.
pub(super) fn sum_of_products(
    matrices: &[DMatrix<f64>; 2],
    vectors: [&DVector<f64>; 2],
) -> DVector<f64> {
    let mut sum = vec![0.0; vectors[0].len()];
    for (matrix, vector) in matrices.iter().zip(vectors) {
        for (column, factor) in matrix.as_slice().chunks_exact(sum.len()).zip(vector.as_slice()) {
            sum.iter_mut().zip(column).for_each(|(sum, entry)| *sum += entry * factor);
        }
    }
    sum.into()
}
