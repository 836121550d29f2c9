//! Extreme values into every entry point. Each must give sound numbers or an error that names a field,
//! within the cap on memory and without hanging. `PROPTEST_CASES` makes a longer run.

use std::fmt::Debug;
use std::ops::ControlFlow;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use dycappon::Result;
use dycappon::cycle::{Excess, GrantRule, Report, Request, Scheduler};
use dycappon::knapsack::{Class, Knapsack, LoadKind, Method, TrunkGroup, Workspace, erlang_b};
use dycappon::network::{self, Link, Network, Placement, Route};
use dycappon::plan::{Axis, Check, Figure, Plan, Sweep};
use dycappon::scenario::{Draft, Scenario};
use dycappon::sim::{CircuitRequest, Packet, Simulation};
use dycappon::trace::Recorder;
use dycappon::units::{BitRate, DataSize, Dimension, Seconds};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

const HANG: Duration = Duration::from_secs(120);

const FLOATS: [f64; 20] = [
    0.0,
    -0.0,
    5e-324,
    1e-300,
    1e-30,
    1e-9,
    1e-3,
    0.5,
    1.0,
    8.0,
    1e3,
    65_536.0,
    8e7,
    u32::MAX as f64,
    1e15,
    1e30,
    1e308,
    -1.0,
    f64::NAN,
    f64::INFINITY,
];
const COUNTS: [usize; 9] =
    [0, 1, 2, 7, 40, u32::MAX as usize, usize::MAX / 2, usize::MAX - 1, usize::MAX];

const BASES: [&str; 3] = [
    include_str!("../../examples/scenarios/paper.toml"),
    include_str!("../../examples/scenarios/1g-epon.toml"),
    include_str!("../frozen/every-key.json"),
];

const KEYS: &str = "link.rate link.onus link.propagation_delay link.distance cycle.duration \
    cycle.guard_time cycle.report_size circuits.limit circuits.load circuits.request_rate \
    circuits.holding_time circuits.holding_shape circuits.onus circuits.overhead circuits.resolution \
    circuits.classes[0].rate circuits.classes[0].weight circuits.classes[0].erlangs \
    circuits.classes[0].holding_time circuits.classes[0].reserve circuits.classes[0].sources \
    circuits.classes[1].rate circuits.classes[1].erlangs circuits.classes[1].holding_time \
    circuits.permanent[0].rate circuits.permanent[0].count packets.load packets.rate \
    packets.rate_per_onu packets.sizes[0].size packets.sizes[0].weight packets.mean_size \
    packets.std_size packets.overhead packets.buffer packets.onu_weights[0] packets.hurst \
    packets.sources packets.on_time packets.off_time";

const VARIABLES: [&str; 6] =
    ["circuits.limit", "circuits.load", "packets.load", "cycle.duration", "link.onus", "link.rate"];

fn config(cases: u32) -> ProptestConfig {
    let cases = std::env::var("PROPTEST_CASES").map_or(cases, |cases| cases.parse().unwrap());
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(2921),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

/// Ends the test program if `work` hangs.
fn watched(case: &impl Debug, work: impl FnOnce()) {
    let (case, (alive, ended)) = (format!("{case:?}"), mpsc::channel::<()>());
    std::thread::spawn(move || {
        if ended.recv_timeout(HANG) == Err(RecvTimeoutError::Timeout) {
            // The test harness would keep a printed line to itself.
            std::io::Write::write_all(
                &mut std::io::stderr(),
                format!("this hangs: {case}\n").as_bytes(),
            )
            .unwrap();
            std::process::exit(1);
        }
    });
    work();
    drop(alive);
}

/// A logarithm may be −∞, but no other figure is infinite.
#[track_caller]
fn sound<T: Debug>(result: Result<T>) -> Option<T> {
    match &result {
        Ok(value) => {
            let shown = format!("{value:?}").replace("-inf", "");
            let mut words = shown.split(|c: char| !c.is_alphabetic());
            assert!(!words.any(|word| word == "NaN" || word == "inf"), "{shown:.3000}");
        }
        Err(error) => assert!(!error.field().is_empty() && error.reason().len() > 9, "{error}"),
    }
    result.ok()
}

#[track_caller]
fn assert_shares(shares: impl IntoIterator<Item = f64>) {
    shares.into_iter().for_each(|share| assert!((0.0..=1.0).contains(&share), "{share}"));
}

/// Runs until the end, or a few reports of progress.
fn simulate(simulation: &Simulation) {
    let mut reports = 0..4;
    let progress = |share: f64| {
        assert_shares([share]);
        reports.next().map_or(ControlFlow::Break(()), |_| ControlFlow::Continue(()))
    };
    sound(simulation.run_with(progress).map(|run| (run.summary(), run.delay_quantile(1.0))));
}

fn drive(base: &str, changes: &[(&str, f64)], variable: &str) {
    let mut draft: Draft = base.parse().unwrap();
    changes.iter().for_each(|&(key, value)| _ = sound(draft.set_number(key, value)));
    let Some(scenario) = sound(draft.to_scenario()) else { return };
    if let Some(analysis) = sound(scenario.analyze()) {
        let refined = &analysis.refined;
        assert_shares(analysis.circuits.blocking.iter().copied());
        assert_shares(
            [refined.loss, refined.max_load, refined.overload_probability].into_iter().flatten(),
        );
        assert!(
            refined
                .mean_delay
                .is_none_or(|delay| delay > scenario.cycle().link().propagation_delay())
        );
        for value in FLOATS {
            sound(refined.delay_quantile(value));
            assert_shares(sound(refined.delay_tail(Seconds::from_secs(value))).flatten());
        }
    }
    let cycles = |count: f64| Seconds::from_secs(count * scenario.cycle().duration().as_secs());
    simulate(
        &Simulation::new(&scenario).duration(cycles(11.0)).warm_up(cycles(1.0)).replications(1),
    );
    let plan = Plan::new(&scenario, variable.parse().unwrap()).steps(2).threads(1);
    let mut calls = 0..6;
    let progress = |_| calls.next().map_or(ControlFlow::Break(()), |_| ControlFlow::Continue(()));
    sound(
        plan.at_most(Figure::Jitter, 1e3)
            .at_most(Figure::OverloadProbability, 1.0)
            .run_with(progress),
    );
}

#[test]
fn each_key_of_a_group() {
    let base = include_str!("../frozen/groups.toml");
    let of_group = ["onus", "rate_per_onu", "peak_rate", "burst_size", "buffer"];
    let others =
        ["link.rate", "link.distance", "cycle.duration", "circuits.classes[0].holding_time"];
    let keys = of_group
        .iter()
        .flat_map(|key| [0, 1].map(|group| format!("packets.groups[{group}].{key}")));
    for (at, key) in keys.chain(others.map(String::from)).enumerate() {
        let variable = format!(
            "packets.groups[0].{}",
            ["onus", "rate_per_onu", "peak_rate", "buffer"][at % 4]
        );
        for value in FLOATS {
            watched(&(&key, value), || drive(base, &[(&key, value)], &variable));
        }
    }
}

#[test]
fn each_key_of_a_scenario() {
    // Each key takes each value in one of the scenarios, and in a longer run in all.
    let turns = if std::env::var_os("PROPTEST_CASES").is_some() { BASES.len() } else { 1 };
    let values = KEYS.split(' ').flat_map(|key| FLOATS.map(|value| (key, value)));
    for (at, (key, value)) in values.enumerate() {
        let variable = VARIABLES[at / BASES.len() % VARIABLES.len()];
        for base in BASES.iter().cycle().skip(at).take(turns) {
            watched(&(key, value, variable), || drive(base, &[(key, value)], variable));
        }
    }
}

fn float() -> impl Strategy<Value = f64> {
    select(&FLOATS)
}

/// Mostly a plain value, so that a call gets past its first check.
fn or_plain(plain: f64) -> impl Strategy<Value = f64> {
    prop_oneof![2 => Just(plain), 1 => float()]
}

fn count() -> impl Strategy<Value = usize> {
    prop_oneof![3 => select(&COUNTS[..5]), 1 => select(&COUNTS)]
}

fn class() -> impl Strategy<Value = Class> {
    let parts = (count(), float(), count(), or_plain(1.0), 0..4, count(), float());
    parts.prop_map(|(size, erlangs, reserve, time, kind, sources, peakedness)| {
        let class = Class::new(size, erlangs).with_holding_time(time);
        [
            class,
            class.with_reserve(reserve),
            class.with_sources(sources),
            class.with_peakedness(peakedness),
        ][kind as usize]
    })
}

proptest! {
    #![proptest_config(config(1000))]

    #[test]
    fn several_keys_of_a_scenario(
        base in 0..BASES.len(),
        changes in vec((select(KEYS.split(' ').collect::<Vec<_>>()), select(&FLOATS[..17])), 2..5),
        variable in select(&VARIABLES),
    ) {
        watched(&(base, &changes, variable), || drive(BASES[base], &changes, variable));
    }

    #[test]
    fn knapsacks(capacity in count(), classes in vec(class(), 0..4), value in float(), index in count(), is_exact: bool) {
        watched(&(capacity, &classes, value), || {
            assert_shares(sound(erlang_b(capacity, value)));
            assert_shares(sound(erlang_b(capacity, value as f32)).map(f64::from));
            let Some(mut knapsack) = sound(Knapsack::new(capacity, classes.clone())) else { return };
            knapsack.set_method(Some(if is_exact { Method::Exact } else { Method::Roberts }));
            let (values, mut out) = (vec![value; classes.len()], vec![0.0; classes.len()]);
            assert_shares(sound(knapsack.blocking()).iter().flat_map(|all| all.probabilities().to_vec()));
            sound(knapsack.occupancy().map(|all| (all.expect(|units| units as f64), all.mean_in_service(0, index), all.mean_in_service(index, 0))));
            assert_shares(sound(knapsack.blocking_by_capacity()).into_iter().flatten());
            sound(knapsack.blocking_derivatives());
            sound(knapsack.blocking_batch(&values, &mut out, &mut Workspace::new()));
            assert_shares(out);
            sound(knapsack.most_erlangs(&values));
            assert_eq!(knapsack.equalizing_reserves().len(), classes.len());
            sound(knapsack.set_class(index, classes[0]));
            sound(knapsack.set_erlangs(&values));
            sound(knapsack.set_capacity(index));
        });
    }

    #[test]
    fn the_scheduler(
        limit in or_plain(4e9),
        onu in count(),
        [queue, rate, time, duration, reserve] in [or_plain(8e3), or_plain(1e6), or_plain(0.0), or_plain(1.0), or_plain(0.0)],
        asked in vec(count(), 0..4),
    ) {
        let cycle = *BASES[0].parse::<Scenario>()?.cycle();
        sound(cycle.timing(BitRate::from_bps(rate), time));
        let Some(mut olt) = Scheduler::new(cycle, BitRate::from_bps(limit)).ok() else { return Ok(()) };
        let request = Request::new(onu as u32, BitRate::from_bps(rate), Seconds::from_secs(time));
        let request = request.with_duration(Seconds::from_secs(duration)).with_reserve(BitRate::from_bps(reserve));
        for _ in 0..3 {
            sound(olt.poll(&[Report::new(onu as u32, DataSize::from_bits(queue))], &[request; 2]));
        }
        for mut rule in [Excess::Equitable, Excess::MaxMin, Excess::None] {
            let (asked, mut grants): (Vec<u64>, _) = (asked.iter().map(|&bytes| bytes as u64).collect(), [0; 3]);
            rule.size_grants(&asked, onu as u64, &mut grants);
            prop_assert!(grants.iter().map(|&grant| u128::from(grant)).sum::<u128>() <= onu as u128);
        }
    }
}

proptest! {
    #![proptest_config(config(150))]

    #[test]
    fn least_capacities(classes in vec(class(), 1..3), target in float()) {
        if let Ok(knapsack) = Knapsack::new(0, classes.clone()) {
            watched(&(&classes, target), || _ = sound(knapsack.least_capacity(&vec![target; classes.len()])));
        }
    }

    #[test]
    fn simulations(
        [duration, warm_up, precision, time, size] in [or_plain(0.02), or_plain(0.0), or_plain(1.0), or_plain(0.0), or_plain(8e3)],
        counts in (prop_oneof![4 => Just(2), 1 => count()], prop_oneof![4 => Just(2), 1 => count()], count()),
        kind in 0..4,
    ) {
        let ((replications, threads, index), time) = (counts, Seconds::from_secs(time));
        let simulation = Simulation::new(&BASES[1].parse()?).replications(replications as u32).threads(threads);
        let simulation = simulation.duration(Seconds::from_secs(duration)).warm_up(Seconds::from_secs(warm_up));
        let simulation = match kind {
            0 => simulation.precision(precision).max_replications(index as u32),
            1 => simulation.first_replication(index as u32).seed(index as u64),
            2 => simulation.sources(move |_, _| std::iter::repeat_n(Packet::new(time, DataSize::from_bits(size)), index.min(1000))),
            _ => simulation.circuit_trace([CircuitRequest::new(time, index as u32, index, Seconds::from_secs(size))]),
        };
        watched(&(duration, warm_up, precision, time, size, counts, kind), || {
            simulate(&simulation);
            // A timeline cannot be cancelled, and a long warm-up is work that was asked for.
            if !(10.0..=1e9).contains(&warm_up) {
                sound(simulation.timeline(index as u32));
            }
        });
    }

    #[test]
    fn plans_and_sweeps(variable in select(&VARIABLES), (low, high, most, share) in (float(), float(), or_plain(0.1), or_plain(0.5)), steps in count()) {
        watched(&(variable, low, high, most, share, steps), || {
            let draft: Draft = BASES[0].parse().unwrap();
            let plan = Plan::new(&draft.to_scenario().unwrap(), variable.parse().unwrap()).between(low.min(high), low.max(high));
            let plan = plan.steps(steps as u32).at_most(Figure::MeanBlocking, most).at_most(Figure::DelayQuantile(share), most);
            sound(plan.front(Figure::Blocking, Figure::Loss).run());
            let sweep = Axis::from_numbers(variable, &[low, high]).and_then(|axis| Sweep::new(&draft).vary(axis));
            let visit = |row| sound(Ok(row)).map_or(ControlFlow::Break(()), |_| ControlFlow::Continue(()));
            sound(sweep.and_then(|sweep| sweep.threads(steps).run(visit)));
            assert!(Dimension::Time.format(low, steps).len() < 40);
        });
    }
}

proptest! {
    #![proptest_config(config(700))]

    #[test]
    fn trunk_groups(
        (capacity, size, sources) in (select(&COUNTS[..]), select(&COUNTS[1..5]), select(&COUNTS[..])),
        (erlangs, share, target) in (select(&FLOATS[..]), select(&FLOATS[..]), select(&FLOATS[..8])),
        (kind, population) in (0..4_usize, 0..3_usize),
    ) {
        let kind = [LoadKind::Offered, LoadKind::Carried, LoadKind::Attempted, LoadKind::FirstAttempts(share)][kind];
        let class = Class::new(size, erlangs);
        let class = [class, class.with_sources(sources), class.with_peakedness(share)][population];
        watched(&(capacity, class, kind, target), || {
            let Some(group) = sound(TrunkGroup::new(capacity, class, kind)) else { return };
            sound(group.to_knapsack().and_then(|link| link.blocking()));
            sound(group.most_erlangs(target));
            sound(group.most_sources(target));
            if erlangs * class.peakedness() < 1e4 && class.peakedness() < 1e4 {
                sound(group.least_capacity(target));
            }
        });
    }
}

proptest! {
    #![proptest_config(config(120))]

    #[test]
    fn networks(
        links in vec((or_plain(4e3), prop_oneof![3 => Just(1), 1 => count()], any::<bool>()), 3),
        routes in vec((1..8_usize, prop_oneof![Just(1e3), Just(3e2), float()], or_plain(2.0)), 1..5),
        target in or_plain(0.01),
    ) {
        watched(&(&links, &routes, target), || {
            let link = |(at, &(limit, wavelengths, is_random)): (usize, &(f64, usize, bool))| {
                let placement = if is_random { Placement::Random } else { Placement::FirstFit };
                Link::new(at.to_string(), BitRate::from_bps(limit)).with_wavelengths(wavelengths as u32, placement)
            };
            let route = |&(picked, rate, erlangs): &(usize, f64, f64)| {
                let names = (0..3).filter(|at| picked >> at & 1 == 1).map(|at| at.to_string());
                Route::new(names, BitRate::from_bps(rate), erlangs)
            };
            let built = Network::new(links.iter().enumerate().map(link), routes.iter().map(route));
            let Some(network) = sound(built) else { return };
            assert_shares(sound(network.analyze()).iter().flat_map(|all| &all.routes).map(|route| route.blocking));
            sound(network.least_limit("0", target));
            let mut reports = 0..4;
            let progress = |_| reports.next().map_or(ControlFlow::Break(()), |_| ControlFlow::Continue(()));
            sound(network::Simulation::new(&network).requests(50).replications(2).run_with(progress));
        });
    }
}

proptest! {
    #![proptest_config(config(60))]

    #[test]
    fn checks(
        (key, value) in (select(vec!["packets.load", "circuits.load", "circuits.limit", "packets.buffer"]), select(&FLOATS[..])),
        figure in select(vec![Figure::Blocking, Figure::MeanBlocking, Figure::MeanDelay, Figure::Loss, Figure::GuaranteedLoad]),
        (bound, growth) in (select(&FLOATS[..9]), select(&FLOATS[5..9])),
    ) {
        watched(&(key, value, figure, bound, growth), || {
            let mut draft: Draft = BASES[0].parse().unwrap();
            let scenario = draft.set_number(key, value).and_then(|()| draft.to_scenario()?.with_target(figure, bound));
            let verdict = sound(scenario.and_then(|scenario| Check::new().growth(growth).run(&scenario)));
            assert!(verdict.is_none_or(|own| own.pass == own.headroom.is_none_or(|factor| factor >= 1.0)));
        });
    }

    #[test]
    fn traces(
        packets in vec((select(vec![0.0, 1e-9, 1e-3, 1.0, 3e9, 1e19]), select(&FLOATS[7..14]), 0..40_u32), 0..40),
        (has_onus, overhead) in (any::<bool>(), select(vec![0.0, 8.0, 8e7])),
    ) {
        watched(&(&packets, has_onus, overhead), || {
            let mut recorder = Recorder::new();
            for &(time, bits, onu) in &packets {
                sound(recorder.add(Duration::from_secs_f64(time), DataSize::from_bits(bits), has_onus.then_some(onu)));
            }
            let Some(trace) = sound(recorder.finish()) else { return };
            sound(trace.fit(DataSize::from_bits(overhead)));
            simulate(&Simulation::new(&BASES[0].parse().unwrap()).play(&trace));
        });
    }
}
