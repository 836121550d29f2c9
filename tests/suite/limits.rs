//! Each limit, at its last value and one past it.

use std::fmt::Debug;
use std::ops::ControlFlow;

use dycappon::circuit::{CircuitClass, CircuitTraffic};
use dycappon::knapsack::{self, Class, Knapsack, Method};
use dycappon::packet::{self, PacketTraffic, SizeMix};
use dycappon::plan::{self, Axis, Figure, Plan, Sweep, Variable};
use dycappon::scenario::{self, Scenario};
use dycappon::sim::{self, Simulation};
use dycappon::units::{BitRate, DataSize};
use dycappon::{Result, cycle};

use crate::scenario_file::{PAPER, paper_draft, paper_with};
use crate::support::*;

/// Returns the answer at the limit. The error past it must name the field.
#[track_caller]
fn at_most<T: Debug>(limit: usize, field: &str, call: impl Fn(usize) -> Result<T>) -> T {
    let error = call(limit + 1).map(drop).expect_err(field);
    assert_eq!(error.field(), field, "{error}");
    call(limit).unwrap()
}

/// With twice as many erlangs as units, Erlang B is 1/2 + 1 / (2 units), to second order.
fn crowded(units: usize) -> Result<Knapsack> {
    Knapsack::new(units, [Class::new(1, 2.0 * units as f64)])
}

#[test]
fn capacity() {
    let blocking = at_most(knapsack::MAX_CAPACITY, "capacity", |units| crowded(units)?.blocking());
    assert_close(blocking.probabilities()[0], 0.5 + 0.5e-8, 1e-12);
    let most = knapsack::MAX_DISTRIBUTION_CAPACITY;
    let full =
        at_most(most, "capacity", |units| Ok(crowded(units)?.occupancy()?.probabilities()[units]));
    assert_close(full, 0.5 + 0.5e-7, 1e-12);
}

#[test]
fn classes_and_their_product_with_capacity() {
    let alike = |units, classes| Knapsack::new(units, vec![Class::new(1, 0.002); classes]);
    let blocking =
        at_most(knapsack::MAX_CLASSES, "classes", |classes| alike(2, classes)?.blocking());
    assert_close(blocking.probabilities()[999], 0.4, 1e-12);
    at_most(knapsack::MAX_WORK as usize / 1000, "capacity", |units| alike(units, 1000));

    let circuits = |units: usize, classes| {
        let traffic =
            CircuitTraffic::new(BitRate::from_bps(units as f64 * 1e3)).with_holding_time(q("1 h"));
        std::iter::repeat_n(CircuitClass::new(q("1 kb/s")).with_erlangs(0.002), classes)
            .fold(traffic, CircuitTraffic::with_class)
    };
    let scenario = |traffic| Scenario::new(paper_cycle(), Some(traffic), Some(paper_packets()));
    let analysis = at_most(knapsack::MAX_CLASSES, "circuits.classes", |classes| {
        scenario(circuits(2, classes))?.analyze()
    });
    assert_close(analysis.circuits.mean_blocking.unwrap(), 0.4, 1e-12);
    at_most(dycappon::circuit::MAX_WORK as usize / 1000, "circuits.resolution", |units| {
        scenario(circuits(units, 1000))
    });
}

#[test]
fn states_of_the_exact_chain() {
    // One circuit of the second class fills the link, which adds one state.
    at_most(knapsack::MAX_STATES, "method", |states| {
        let units = states - 1;
        let mut link =
            Knapsack::new(units, [Class::new(1, 2.0).with_reserve(1), Class::new(units, 1.0)])?;
        link.set_method(Some(Method::Exact));
        link.blocking()
    });
}

#[test]
fn packet_sizes_and_onus() {
    let delay = at_most(packet::MAX_SIZES, "packets.sizes", |count| {
        let sizes = SizeMix::new(
            (1..=count)
                .map(|bytes| (DataSize::from_bytes(bytes as f64), 1.0 / (bytes * bytes) as f64)),
        )?;
        let scenario = Scenario::new(
            *paper_with("link.onus=4").cycle(),
            None,
            Some(PacketTraffic::new(sizes).with_load(0.1)),
        )?;
        Ok(scenario.analyze()?.refined.mean_delay)
    });
    assert_close(secs(delay), 3.1e-3, 0.05);

    let [model, simulated] = at_most(cycle::MAX_ONUS as usize, "link.onus", |onus| {
        let mut draft = paper_draft("cycle.duration=2s; packets.load=0.01; -circuits");
        draft.set_number("link.onus", onus as f64)?;
        let scenario = draft.to_scenario()?;
        let run = Simulation::new(&scenario)
            .duration(q("20 s"))
            .warm_up(q("6 s"))
            .replications(1)
            .run()?;
        Ok([
            secs(scenario.analyze()?.refined.mean_delay),
            run.summary().packets.mean_delay.unwrap().value,
        ])
    });
    assert_close(model, simulated, 0.01);
}

#[test]
fn rounds_in_a_cycle() {
    at_most(cycle::MAX_ROUNDS as usize, "cycle.polling", |rounds| {
        // A round of reports alone takes a millisecond.
        let link = cycle::Link::new(q("512 kb/s"), 1, q("0"))?;
        let (duration, polling) = (q(&format!("{rounds} ms")), cycle::Polling::Repeated);
        cycle::Cycle::with_rules(
            link,
            duration,
            q("0"),
            q("64 B"),
            polling,
            cycle::Excess::Equitable,
        )
    });
}

#[test]
fn scenario_text() {
    let padded =
        |bytes: usize| format!("{PAPER}{}", "#".repeat(bytes - PAPER.len())).parse::<Scenario>();
    assert_eq!(at_most(scenario::MAX_TEXT_BYTES, "scenario", padded), q(PAPER));
}

#[test]
fn sweeps_and_plans() {
    let first = at_most(plan::MAX_POINTS, "circuits.load", |points| {
        let sweep = Sweep::new(&paper_draft(""))
            .vary(Axis::new("circuits.load", &format!("0.1:1:log{points}"))?)?;
        let mut first = None;
        let _ = sweep.blocking_only().run(|row| {
            first = row.mean_blocking;
            ControlFlow::Break(())
        });
        Ok(first)
    });
    assert_close(
        first.unwrap(),
        q::<Scenario>(PAPER).analyze().unwrap().circuits.mean_blocking.unwrap(),
        1e-12,
    );

    let plan = || Plan::new(&paper_with("-packets"), Variable::CircuitLoad);
    at_most(plan::MAX_STEPS as usize, "steps", |steps| {
        plan().at_most(Figure::Blocking, 0.1).steps(steps as u32).run()
    });
    at_most(plan::MAX_TARGETS, "targets", |targets| {
        (0..targets).fold(plan(), |plan, _| plan.at_most(Figure::Blocking, 0.1)).run()
    });
}

#[test]
fn replications_and_the_backlog() {
    let scenario = paper_with("-packets; circuits.holding_time=1s");
    at_most(sim::MAX_REPLICATIONS as usize, "replications", |count| {
        Simulation::new(&scenario).duration(q("20 ms")).replications(count as u32).run().map(drop)
    });

    // Packets pile up at 8.8 million a second.
    let diagnostics = |seconds: &str| {
        let scenario = paper_with("-circuits; packets.sizes=[{size='500 B'}]; packets.load=4.34");
        let simulation =
            Simulation::new(&scenario).warm_up(q("0")).duration(q(seconds)).replications(1);
        simulation.run().unwrap().summary().diagnostics.messages()
    };
    let past = format!("past {} packets", sim::MAX_BACKLOG);
    assert!(!diagnostics("1.1 s").contains(&past) && diagnostics("1.2 s").contains(&past));
}
