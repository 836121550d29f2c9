//! The knapsack's speed, as ratios within one run: `cargo bench --bench knapsack`.

mod harness;

use std::hint::black_box;

use dycappon::knapsack::{Class, Knapsack, Method, Workspace};
use harness::{race, report};

const SIZES: [usize; 3] = [1, 3, 12];

/// The paper's mix of classes, at 91% of the capacity.
fn erlangs(capacity: usize) -> [f64; 3] {
    [11.3, 6.1, 3.3].map(|erlangs| erlangs * capacity as f64 / 76.0)
}

fn knapsack(capacity: usize) -> Knapsack {
    let classes = SIZES.into_iter().zip(erlangs(capacity)).map(|(b, a)| Class::new(b, a));
    Knapsack::new(capacity, classes).expect("a valid system")
}

/// The four steps of the paper's appendix, then its sum for B_k. Like the library's loop it reuses
/// its memory. It has no guard against overflow.
#[inline(never)]
fn plain(sizes: &[usize], erlangs: &[f64], g: &mut [f64], blocking: &mut [f64]) {
    g[0] = 1.0;
    for occupied in 1..g.len() {
        let mut sum = 0.0;
        for (&size, &erlangs) in sizes.iter().zip(erlangs) {
            if occupied >= size {
                sum += size as f64 * erlangs * g[occupied - size];
            }
        }
        g[occupied] = sum / occupied as f64;
    }
    let total: f64 = g.iter().sum();
    g.iter_mut().for_each(|g| *g /= total);
    for (blocking, &size) in blocking.iter_mut().zip(sizes) {
        *blocking = g[g.len() - size..].iter().sum();
    }
}

fn evaluate(knapsack: &Knapsack) -> impl FnMut() {
    let mut workspace = Workspace::new();
    move || {
        black_box(black_box(knapsack).blocking_in(&mut workspace).expect("enough memory"));
    }
}

fn against_plain(capacity: usize, single_target: &str, batch_target: &str) {
    const POINTS: usize = 1024;
    let (knapsack, loads) = (knapsack(capacity), erlangs(capacity));
    let scales = (0..POINTS).map(|point| 0.5 + point as f64 / POINTS as f64);
    let vectors: Vec<f64> = scales.flat_map(|scale| loads.map(|load| load * scale)).collect();
    let (mut g, mut expected) = (vec![0.0; capacity + 1], vec![0.0; vectors.len()]);
    let (mut workspace, mut results) = (Workspace::new(), vec![0.0; vectors.len()]);
    let (mut tuned, mut single_workspace) = (knapsack.clone(), Workspace::new());

    // All three go through the same load vectors.
    let times = race([
        &mut || {
            for (loads, blocking) in vectors.chunks(3).zip(expected.chunks_mut(3)) {
                plain(black_box(&SIZES), black_box(loads), &mut g, blocking);
            }
        },
        &mut || {
            for loads in vectors.chunks(3) {
                tuned.set_erlangs(black_box(loads)).expect("valid loads");
                black_box(tuned.blocking_in(&mut single_workspace).expect("enough memory"));
            }
        },
        &mut || {
            let vectors = black_box(&vectors);
            knapsack.blocking_batch(vectors, &mut results, &mut workspace).expect("valid loads");
        },
    ]);
    for (&result, &expected) in results.iter().zip(&expected) {
        approx::assert_relative_eq!(result, expected, epsilon = 0.0, max_relative = 1e-11);
    }
    let [plain, single, batch] = times.map(|time| time / POINTS as f64);
    report(&format!("plain / one evaluation, {capacity} units"), plain, single, single_target);
    report(&format!("plain / a point of a batch, {capacity} units"), plain, batch, batch_target);
}

fn equalized(capacity: usize) -> Knapsack {
    let mut reserved = knapsack(capacity);
    for (index, reserve) in reserved.equalizing_reserves().into_iter().enumerate() {
        let class = reserved.classes()[index].with_reserve(reserve);
        reserved.set_class(index, class).expect("a valid class");
    }
    reserved.set_method(Some(Method::Roberts));
    reserved
}

fn reserves_and_inverses() {
    for capacity in [76, 1000, 1_000_000] {
        let [roberts, basic] =
            race([&mut evaluate(&equalized(capacity)), &mut evaluate(&knapsack(capacity))]);
        report(&format!("Roberts / basic, {capacity} units"), roberts, basic, "target: at most 2");
    }
    let [large, small] =
        race([&mut evaluate(&equalized(10_000_000)), &mut evaluate(&equalized(1_000_000))]);
    report("Roberts, 10^7 units / 10^6 units", large, small, "target: linear");

    let one = Knapsack::new(0, [Class::new(1, 50_000.0)]).expect("a valid system");
    for mut demand in [one, knapsack(76 * 50_000 * 10 / 207)] {
        for target in [1e-2, 1e-9] {
            let targets = vec![target; demand.classes().len()];
            demand
                .set_capacity(demand.least_capacity(&targets).expect("an answer"))
                .expect("in range");
            let [search, once] = race([
                &mut || drop(black_box(black_box(&demand).least_capacity(&targets))),
                &mut evaluate(&demand),
            ]);
            let case =
                format!("least capacity / one evaluation, {} classes, {target:e}", targets.len());
            report(&case, search, once, "target: at most 3");
        }
    }
}

fn main() {
    against_plain(1000, "target: at least 3", "target: at least 15");
    against_plain(76, "", "");

    let (large, small) = (knapsack(10_000_000), knapsack(1_000_000));
    let [large_time, small_time] = race([&mut evaluate(&large), &mut evaluate(&small)]);
    report("10^7 units / 10^6 units", large_time, small_time, "target: at most 12");

    let mut extreme = small.clone();
    extreme.set_erlangs(&[1e300, 1.0, 1e-300]).expect("valid loads");
    let [slow, fast] = race([&mut evaluate(&extreme), &mut evaluate(&small)]);
    report("loads from 1e-300 to 1e300 / usual loads, 10^6 units", slow, fast, "");

    reserves_and_inverses();

    // The case of `benches/peers.py`, which reads this line: from plain numbers to a result.
    let from_numbers = || {
        let classes = black_box(SIZES).into_iter().zip(black_box([11.3, 6.1, 3.3]));
        Knapsack::new(black_box(76), classes.map(|(size, erlangs)| Class::new(size, erlangs)))?
            .blocking()
    };
    let [from_scratch, reused] =
        race([&mut || drop(black_box(from_numbers())), &mut evaluate(&knapsack(76))]);
    report("build and evaluate / reuse a workspace, 76 units", from_scratch, reused, "");
}
