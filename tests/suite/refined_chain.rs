//! The refined model's small chain against the full one.

use dycappon::packet::Refined;
use dycappon::scenario::Scenario;
use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;

use crate::full_chain::{Class, mean_backlog};
use crate::oracle::ProductForm;
use crate::scenario_file::PAPER;
use crate::support::*;

/// A unit is 100 Mb/s. Packets are single bytes, since the full chain leaves out the unused ends of grants.
fn model_of(capacity: usize, classes: &[Class], load: f64) -> Refined {
    let list = classes.iter().map(|Class { size, erlangs, holding_time, reserve }| {
        format!(
            "{{rate='{size}00M',erlangs={erlangs},holding_time='{holding_time}s',reserve='{reserve}00M'}}"
        )
    });
    let text = format!(
        "{}[circuits]\nlimit='{capacity}00M'\nclasses=[{}]\n[packets]\nload={load}\nsizes=[{{size='1 B'}}]",
        PAPER.split("[circuits]").next().unwrap(),
        list.collect::<Vec<_>>().join(","),
    );
    q::<Scenario>(&text).analyze().unwrap().refined
}

/// The model's mean backlog over the full chain's.
fn against_the_full_chain(capacity: usize, classes: &[Class], load: f64) -> f64 {
    let model = model_of(capacity, classes, load);
    let drift = |units: usize, circuits: usize| {
        let onus = 32.0 * (1.0 - (31.0_f64 / 32.0).powi(circuits as i32));
        let overhead = onus * 5e-6 + 32.0 * (5e-6 + (64.0 + 0.5) * 8e-10);
        load - (1.0 - (units as f64 / 100.0).max(0.096) - overhead / 2e-3)
    };
    load * (secs(model.mean_delay) - secs(model.delay_outside_overload))
        / mean_backlog(capacity, classes, drift)
}

#[test]
fn the_backlog_is_the_full_chains_when_holding_times_differ() {
    let systems: [(usize, &[_], f64); 7] = [
        (40, &[(1, 8.0, 0), (10, 1.0, 0)], 0.62),
        (40, &[(2, 8.0, 0), (5, 3.0, 0)], 0.56),
        (40, &[(1, 12.0, 0), (8, 0.5, 0)], 0.65),
        (40, &[(2, 8.0, 6), (8, 2.0, 0)], 0.56),
        (36, &[(2, 3.0, 0), (3, 2.0, 0), (12, 0.8, 0)], 0.62),
        (30, &[(2, 4.0, 0), (4, 2.0, 0), (6, 2.0, 0)], 0.63),
        (42, &[(3, 1.0, 0), (5, 1.0, 0), (7, 0.5, 0), (12, 0.3, 0)], 0.62),
    ];
    let mut errors = Vec::new();
    for (capacity, classes, load) in systems {
        for ratio in [1e-4_f64, 1e-2, 0.1, 1.0, 10.0, 100.0, 1e4] {
            let class = |(at, &(size, erlangs, reserve)): (usize, _)| {
                let power = at as f64 / (classes.len() - 1) as f64;
                Class {
                    size,
                    erlangs,
                    reserve,
                    holding_time: 1e3 * ratio.powf(power) / ratio.min(1.0),
                }
            };
            let classes: Vec<Class> = classes.iter().enumerate().map(class).collect();
            errors.push(against_the_full_chain(capacity, &classes, load) - 1.0);
            print!("{:+6.1}%", 100.0 * errors[errors.len() - 1]);
        }
        println!("  {classes:?}");
    }
    assert!(errors.iter().all(|error| error.abs() < 0.03));
}

#[test]
fn the_backlog_is_the_full_chains_on_random_systems() {
    assert!(errors_on_random_systems(60, 330)[59] < 0.1);
}

#[test]
#[ignore = "it takes minutes; docs/packet-model.md has the command"]
fn the_backlog_is_the_full_chains_on_larger_systems() {
    let errors = errors_on_random_systems(400, 800);
    let within = errors.iter().filter(|&&error| error < 0.1).count();
    println!(
        "median {:.3}, 95% {:.3}, worst {:.3}; {within} within 10%",
        errors[200], errors[380], errors[399]
    );
    assert!(errors[380] < 0.024 && errors[398] < 0.1 && errors[399] < 0.14);
}

/// Their sizes, in rising order. Holding times differ by up to 10^4.
fn errors_on_random_systems(count: usize, most_states: usize) -> Vec<f64> {
    let class = (1..13_usize, 0.3..1.5_f64, 0.0..4.0_f64);
    let systems =
        (25..45_usize, prop::collection::vec(class, 2..5), 0.3..1.3_f64, 0.1..0.95_f64, 0..4);
    let (mut runner, mut errors) = (TestRunner::new(seeded(1)), Vec::new());
    while errors.len() < count {
        let (capacity, drawn, busy, share, kind) = systems.new_tree(&mut runner).unwrap().current();
        let largest = drawn.iter().map(|class| class.0).max().unwrap();
        let class = |&(size, part, power): &(usize, f64, f64)| Class {
            size,
            erlangs: busy * part * capacity as f64 / (size * drawn.len()) as f64,
            holding_time: 1e3 * 10_f64.powf(power),
            reserve: if kind == 0 { largest - size } else { 0 },
        };
        let classes: Vec<Class> = drawn.iter().map(class).collect();
        let loads: Vec<_> = classes.iter().map(|class| (class.size, class.erlangs)).collect();
        if ProductForm::new(capacity, &loads).states.len() > most_states {
            continue;
        }
        let idle = model_of(capacity, &classes, 0.0);
        let (safe, most) = (idle.guaranteed_load.unwrap(), idle.max_load.unwrap());
        let load = safe + share * (most - safe);
        if model_of(capacity, &classes, load).overload_probability > Some(0.002) {
            let error = against_the_full_chain(capacity, &classes, load) - 1.0;
            if error.abs() > 0.05 {
                println!(
                    "{:+.1}%: {capacity} units, a load of {load:.4}, {classes:.3?}",
                    100.0 * error
                );
            }
            errors.push(error.abs());
        }
    }
    errors.sort_by(f64::total_cmp);
    errors
}
