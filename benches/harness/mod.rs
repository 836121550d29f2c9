//! Times rivals against each other in one run.
//!
//! Benchmark crates report each case alone. Our targets are ratios, so rivals here take turns in
//! short slices, and whatever else the machine is doing slows them alike.

use std::time::{Duration, Instant};

const SLICE: Duration = Duration::from_millis(10);
const ROUNDS: usize = 31;

/// The median seconds a call of each rival.
pub fn race<const N: usize>(mut rivals: [&mut dyn FnMut(); N]) -> [f64; N] {
    let calls = rivals.each_mut().map(|rival| {
        let (start, mut calls) = (Instant::now(), 0_u32);
        while start.elapsed() < SLICE {
            rival();
            calls += 1;
        }
        calls
    });
    let mut samples = [[0.0; ROUNDS]; N];
    for round in 0..ROUNDS {
        for ((rival, &calls), samples) in rivals.iter_mut().zip(&calls).zip(&mut samples) {
            let start = Instant::now();
            (0..calls).for_each(|_| rival());
            samples[round] = start.elapsed().as_secs_f64() / f64::from(calls);
        }
    }
    samples.map(|mut samples| {
        samples.sort_by(f64::total_cmp);
        samples[ROUNDS / 2]
    })
}

/// Prints `first / second`, with the target that it is held to.
pub fn report(case: &str, first: f64, second: f64, target: &str) {
    let [a, b] = [first, second].map(dycappon::units::Seconds::from_secs);
    println!("{case:<58} {a:>9.3} / {b:>9.3} = {:>7.2}   {target}", first / second);
}
