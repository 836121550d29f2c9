//! The mean backlog of a fluid queue that every state (n_1, …, n_K) of the circuits drives.
//!
//! It shares nothing with the library's solver: Ψ comes from the Riccati equation, by the doubling of
//! Guo, Lin and Xu.

use ndarray::{Array1, Array2, s};

use crate::oracle::ProductForm;

#[derive(Debug, Clone, Copy)]
pub struct Class {
    pub size: usize,
    pub erlangs: f64,
    pub holding_time: f64,
    pub reserve: usize,
}

/// `drift(units, circuits)` is never 0.
pub fn mean_backlog(
    capacity: usize,
    classes: &[Class],
    drift: impl Fn(usize, usize) -> f64,
) -> f64 {
    let loads: Vec<_> = classes.iter().map(|class| (class.size, class.erlangs)).collect();
    let mut states = ProductForm::new(capacity, &loads).states;
    let drift_of = |state: &crate::oracle::State| drift(state.occupied, state.counts.iter().sum());
    states.sort_by_key(|state| drift_of(state) < 0.0);
    let (all, rising) = (states.len(), states.iter().filter(|state| drift_of(state) > 0.0).count());
    let falling = all - rising;

    let mut generator = Array2::<f64>::zeros((all, all));
    for (from, state) in states.iter().enumerate() {
        for (k, class) in classes.iter().enumerate() {
            let mut counts = state.counts.clone();
            counts[k] += 1;
            let Some(to) = states.iter().position(|state| state.counts == counts) else { continue };
            generator[(to, from)] = counts[k] as f64 / class.holding_time;
            if state.occupied + class.size + class.reserve <= capacity {
                generator[(from, to)] = class.erlangs / class.holding_time;
            }
        }
    }
    (0..all).for_each(|at| generator[(at, at)] = -generator.row(at).sum());
    let times: Array1<f64> = states.iter().map(|state| 1.0 / drift_of(state).abs()).collect();
    let by_level = Array2::from_diag(&times).dot(&generator);
    let (up, turn_down) =
        (by_level.slice(s![..rising, ..rising]), by_level.slice(s![..rising, rising..]));
    let (turn_up, down) =
        (by_level.slice(s![rising.., ..rising]), by_level.slice(s![rising.., rising..]));

    let (one_up, one_down) = (Array2::<f64>::eye(rising), Array2::<f64>::eye(falling));
    let shift = largest(&by_level);
    let (a, d) = (&one_up * shift - up, &one_down * shift - down);
    let (over_a, over_d) = (inverse(a.clone()), inverse(d.clone()));
    let w = inverse(a - turn_down.dot(&over_d).dot(&turn_up));
    let v = inverse(d - turn_up.dot(&over_a).dot(&turn_down));
    let (mut e, mut f) = (&one_down - v * (2.0 * shift), &one_up - &w * (2.0 * shift));
    let mut g = over_d.dot(&turn_up).dot(&w) * (2.0 * shift);
    let mut psi = w.dot(&turn_down).dot(&over_d) * (2.0 * shift);
    while largest(&f) > 1e-14 {
        let left = e.dot(&inverse(&one_down - g.dot(&psi)));
        let right = f.dot(&inverse(&one_up - psi.dot(&g)));
        (g, psi) = (&g + left.dot(&g).dot(&f), &psi + right.dot(&psi).dot(&e));
        (e, f) = (left.dot(&e), right.dot(&f));
    }

    let mut at_zero = turn_up.dot(&psi) + down;
    at_zero.column_mut(0).fill(1.0);
    let leaving = inverse(at_zero).row(0).to_owned();
    let decay = inverse(-(psi.dot(&turn_up) + up));
    let (rising_times, falling_times) = (times.slice(s![..rising]), times.slice(s![rising..]));
    let time_a_level = psi.dot(&falling_times) + rising_times;
    let above = leaving.dot(&turn_up).dot(&decay);
    let total = leaving.dot(&falling_times) + above.dot(&time_a_level);
    above.dot(&decay).dot(&time_a_level) / total
}

fn largest(matrix: &Array2<f64>) -> f64 {
    matrix.fold(0.0, |most, entry| entry.abs().max(most))
}

/// Gauss-Jordan with partial pivoting.
fn inverse(matrix: Array2<f64>) -> Array2<f64> {
    let n = matrix.nrows();
    let beside_unit = |at: usize| {
        matrix.row(at).into_iter().copied().chain((0..n).map(|to| f64::from(to == at))).collect()
    };
    let mut rows: Vec<Vec<f64>> = (0..n).map(beside_unit).collect();
    for at in 0..n {
        let best = (at..n).max_by(|&a, &b| rows[a][at].abs().total_cmp(&rows[b][at].abs()));
        rows.swap(at, best.unwrap());
        let pivot: Vec<f64> = rows[at].iter().map(|entry| entry / rows[at][at]).collect();
        for row in &mut rows {
            let times = row[at];
            row[at..].iter_mut().zip(&pivot[at..]).for_each(|(entry, by)| *entry -= times * by);
        }
        rows[at] = pivot;
    }
    Array2::from_shape_fn((n, n), |(row, column)| rows[row][n + column])
}

#[test]
fn the_oracle_has_the_closed_form_of_one_source() {
    let class = Class { size: 1, erlangs: 0.25, holding_time: 2.0, reserve: 0 };
    let mean = mean_backlog(1, &[class], |units, _| if units == 1 { 2.0 } else { -1.0 });
    crate::support::assert_close(mean, 0.2 * 3.0 / (0.25 - 0.125), 1e-10);
}
