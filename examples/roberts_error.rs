//! Measures Roberts' recursion against the exact chain, for the table in `docs/knapsack.md`.

use dycappon::knapsack::{Class, Knapsack, Method};

/// Sizes, and each class's share of the offered units.
const MIXES: [&[(usize, f64)]; 3] =
    [&[(1, 0.16), (3, 0.27), (12, 0.57)], &[(1, 0.5), (4, 0.5)], &[(2, 0.3), (5, 0.7)]];

/// The relative error of the blocking that equalizing reserves give to all classes.
fn error(mix: &[(usize, f64)], capacity: usize, load: f64, ratio: f64) -> dycappon::Result<f64> {
    let largest = mix[mix.len() - 1].0;
    let classes = mix.iter().map(|&(size, share)| {
        Class::new(size, load * share * capacity as f64 / size as f64)
            .with_reserve(largest - size)
            .with_holding_time(if size == largest { ratio } else { 1.0 })
    });
    let mut knapsack = Knapsack::new(capacity, classes)?;
    let mut blocking = |method: Method| -> dycappon::Result<f64> {
        knapsack.set_method(Some(method));
        Ok(knapsack.blocking()?.probabilities()[0])
    };
    Ok(blocking(Method::Roberts)? / blocking(Method::Exact)? - 1.0)
}

fn main() -> dycappon::Result<()> {
    println!("| largest class's holding time / the others' | median size of error | range |");
    println!("| --- | --- | --- |");
    for ratio in [0.01, 0.1, 1.0, 10.0, 100.0] {
        let mut all = Vec::new();
        for mix in MIXES {
            for capacity in [24, 38, 76, 120] {
                for load in [0.4, 0.6, 0.8, 1.0, 1.3] {
                    all.push(100.0 * error(mix, capacity, load, ratio)?);
                }
            }
        }
        all.sort_by(f64::total_cmp);
        let (least, most) = (all[0], all[all.len() - 1]);
        all.sort_by(|a, b| a.abs().total_cmp(&b.abs()));
        println!("| {ratio} | {:.1}% | {least:+.1}% to {most:+.1}% |", all[all.len() / 2].abs());
    }
    Ok(())
}
