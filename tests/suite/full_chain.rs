//! The mean backlog of a fluid queue that every state (n_1, …, n_K) of the circuits drives.
//!
//! It shares nothing with the library's solver: Ψ comes from the Riccati equation, by the doubling of
//! Guo, Lin and Xu.

use nalgebra::{DMatrix, DVector};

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

    let mut generator = DMatrix::zeros(all, all);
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
    let times = DVector::from_iterator(all, states.iter().map(|state| 1.0 / drift_of(state).abs()));
    let by_level = DMatrix::from_diagonal(&times) * generator;
    let block = |row, column, shape| by_level.view((row, column), shape).into_owned();
    let (up, turn_down) = (block(0, 0, (rising, rising)), block(0, rising, (rising, falling)));
    let (turn_up, down) =
        (block(rising, 0, (falling, rising)), block(rising, rising, (falling, falling)));

    let inverse = |matrix: DMatrix<f64>| matrix.try_inverse().unwrap();
    let (one_up, one_down) =
        (DMatrix::identity(rising, rising), DMatrix::identity(falling, falling));
    let shift = by_level.amax();
    let (a, d) = (&one_up * shift - &up, &one_down * shift - &down);
    let w = inverse(&a - &turn_down * inverse(d.clone()) * &turn_up);
    let v = inverse(&d - &turn_up * inverse(a) * &turn_down);
    let (mut e, mut f) = (&one_down - v * (2.0 * shift), &one_up - &w * (2.0 * shift));
    let mut g = inverse(d.clone()) * &turn_up * &w * (2.0 * shift);
    let mut psi = w * &turn_down * inverse(d) * (2.0 * shift);
    while f.amax() > 1e-14 {
        let (left, right) =
            (&e * inverse(&one_down - &g * &psi), &f * inverse(&one_up - &psi * &g));
        (g, psi) = (&g + &left * &g * &f, &psi + &right * &psi * &e);
        (e, f) = (left * e, right * f);
    }

    let mut at_zero = (down + &turn_up * &psi).transpose();
    at_zero.row_mut(0).fill(1.0);
    let leaving = inverse(at_zero).column(0).transpose();
    let decay = inverse(-(up + &psi * &turn_up));
    let time_a_level = times.rows(0, rising) + psi * times.rows(rising, falling);
    let above = &leaving * turn_up * &decay;
    let total = (leaving * times.rows(rising, falling) + &above * &time_a_level)[0];
    (above * decay * time_a_level)[0] / total
}

#[test]
fn the_oracle_has_the_closed_form_of_one_source() {
    let class = Class { size: 1, erlangs: 0.25, holding_time: 2.0, reserve: 0 };
    let mean = mean_backlog(1, &[class], |units, _| if units == 1 { 2.0 } else { -1.0 });
    crate::support::assert_close(mean, 0.2 * 3.0 / (0.25 - 0.125), 1e-10);
}
