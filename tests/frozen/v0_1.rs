//! The Rust API, the files and the command, as version 0.1 has them. Never edit this file.

use std::ops::ControlFlow;
use std::process::Command;

use approx::assert_relative_eq;
use dycappon::circuit::{self, CircuitAnalysis, CircuitClass, CircuitTraffic, HoldingLaw};
use dycappon::cycle::{self, CircuitId, CircuitWindow, Cycle, Decision, Excess, Gates, Grant, GrantRule};
use dycappon::cycle::{Link, Polling, Report, Request, Scheduler, Timing};
use dycappon::knapsack::{self, Blocking, Class, Knapsack, Method, Occupancy, Workspace, erlang_b};
use dycappon::packet::{self, DelayComponents, OnOff, PacketTraffic, Published, Refined, SizeMix};
use dycappon::plan::{self, Axis, Bound, Feasibility, Figure, Plan, Point, Resolution, Row, Status, Sweep};
use dycappon::plan::{Target, Value, Variable};
use dycappon::scenario::{self, Analysis, Draft, Scenario};
use dycappon::sim::{self, Activity, Backlog, Bin, ChannelShares, CircuitRequest, CircuitSummary, Estimate};
use dycappon::sim::{Packet, PacketSummary, Run, Simulation, Source, Summary, Window};
use dycappon::units::{BitRate, DataSize, Dimension, Distance, Fraction, Seconds};
use dycappon::{Error, ErrorKind, Result, strategy};
use proptest::strategy::Strategy;

const LOADS: &str = include_str!("loads.toml");

fn near(value: f64, exact: f64) {
    assert_relative_eq!(value, exact, epsilon = 0.0, max_relative = 1e-9);
}

/// Asserts at compile time that each field is there, with its type.
macro_rules! has {
    ($type:ty: $($field:ident: $kind:ty),+) => { let _ = |it: $type| { $(let _: &$kind = &it.$field;)+ }; };
}

#[test]
fn types_keep_their_fields_and_threads() {
    type Time = Option<Seconds>;
    type Share = Option<f64>;
    type Measured = Option<Estimate>;
    has!(Timing: circuit_partition: Seconds, packet_start: Seconds, overhead: Seconds, packet_window: Seconds, grant_limit: Seconds);
    has!(Report: onu: u32, queue: DataSize);
    has!(Request: onu: u32, rate: BitRate, timestamp: Seconds, duration: Time, reserve: BitRate, tag: u64);
    has!(Decision: onu: u32, tag: u64, circuit: Option<CircuitId>);
    has!(CircuitWindow: circuit: CircuitId, onu: u32, tag: u64, start: Seconds, length: Seconds);
    has!(Grant: start: Seconds, length: Seconds, size: DataSize, report_start: Seconds);
    has!(Gates: cycle: u64, round: u32, ends_cycle: bool, grants: Vec<Grant>, decisions: Vec<Decision>,
        circuits: Vec<CircuitWindow>, next_circuits: Vec<CircuitWindow>);
    has!(CircuitAnalysis: names: Vec<String>, class_rates: Vec<BitRate>, erlangs: Vec<f64>, blocking: Vec<f64>,
        time_blocking: Vec<f64>, carried_erlangs: Vec<f64>, mean_blocking: Share, rate: BitRate, partition: Seconds,
        active_onus: f64, delay: Vec<Time>, max_jitter: Vec<Time>, unit: Option<BitRate>, method: Method);
    has!(Refined: load: Share, max_load: Share, guaranteed_load: Share, mean_delay: Time, std_delay: Time, p99_delay: Time,
        overload_probability: Share, overload_duration: Time, delay_outside_overload: Time, loss: Share);
    has!(Published: packet_window: Seconds, load: Share, unused_time: Time, max_load: Share, mean_delay: Time,
        components: Option<DelayComponents>, max_load_bound: Share, mean_delay_bound: Time);
    has!(DelayComponents: reporting: Seconds, report_to_partition: Seconds, queueing: Time, transmission: Seconds, propagation: Seconds);
    has!(Analysis: circuits: CircuitAnalysis, refined: Refined, published: Published);
    has!(Estimate: value: f64, ci95: f64);
    has!(Summary: replications: u32, duration: Seconds, warm_up: Seconds, seed: u64, circuits: CircuitSummary,
        packets: PacketSummary, channel: ChannelShares);
    has!(CircuitSummary: names: Vec<String>, requests: Vec<u64>, blocking: Vec<Measured>, mean_blocking: Measured,
        rate: Measured, setup_time: Measured, max_jitter: Vec<Time>);
    has!(PacketSummary: backlog: Backlog, mean_delay: Measured, std_delay: Measured, p99_delay: Measured, loss: Measured,
        packet_loss: Measured, carried_load: Measured, count: u64, offered: u64, dropped: u64, queued_at_start: u64,
        queued_at_end: u64, onu_mean_delay: Vec<Time>, histogram: Vec<Bin>);
    has!(ChannelShares: circuits: f64, packets: f64, unused_grants: f64, reports: f64, guards: f64, idle: f64);
    has!(Bin: low: Seconds, high: Seconds, count: u64);
    has!(Window: activity: Activity, onu: u32, start: Seconds, length: Seconds);
    has!(Feasibility: variable: Variable, class_names: Vec<String>, range: [f64; 2], held_fixed: Vec<String>,
        feasible: Vec<[f64; 2]>, binding: Vec<[Bound; 2]>, targets: Vec<Target>, conflict: Vec<Figure>,
        nearest: Option<Point>, front_figures: Option<[Figure; 2]>, front: Vec<Point>);
    has!(Target: figure: Figure, at_most: f64, feasible: Vec<[f64; 2]>, least: Share, resolution: Resolution);
    has!(Point: value: f64, figures: Vec<Share>);
    has!(Row: point: Vec<(String, Value)>, status: Status, error: Option<Error>, blocking: Vec<f64>, mean_blocking: Share,
        analysis: Option<Analysis>, simulated: Option<Summary>);

    fn shared<T: Send + Sync + Clone + std::fmt::Debug>() {}
    fn sent<T: Send>() {}
    let _ = (shared::<(Error, Knapsack, Workspace, Blocking, Occupancy<f32>, Scenario, Draft, Analysis)>, sent::<Scheduler>);
    let _ = shared::<(Simulation, Run, Summary, Plan, Feasibility, Sweep, Axis, Row)>;
    let _ = (ErrorKind::Limit, ErrorKind::OutOfMemory, ErrorKind::Cancelled, Backlog::Growing, Backlog::Jammed);
    let _ = (Activity::Circuit, Activity::Report, Bound::Scenario, Resolution::Step(1.0), Resolution::Relative(1.0));
    let _ = (Polling::LateReports, Excess::None, HoldingLaw::Fixed, HoldingLaw::Exponential, Status::Invalid);
    let _ = (Dimension::Size, Dimension::Distance, Dimension::Number, Variable::CircuitLoad, Variable::PacketLoad);
    let _ = (Variable::CycleDuration, Variable::Onus, Variable::LinkRate, Value::Text(String::new()));
    let _ = (strategy::knapsack().boxed(), strategy::knapsack_with_policies().boxed(), strategy::scenario().boxed());
    let _ = (strategy::stable_scenario().boxed(), strategy::cycle().prop_flat_map(strategy::reports).boxed());
}

#[test]
fn limits_do_not_fall() {
    let sizes: [usize; 12] = [knapsack::MAX_CAPACITY, knapsack::MAX_DISTRIBUTION_CAPACITY, knapsack::MAX_CLASSES,
        knapsack::MAX_STATES, knapsack::MAX_TABLE, packet::MAX_SIZES, scenario::MAX_TEXT_BYTES, sim::MAX_BACKLOG,
        sim::MAX_CIRCUITS, sim::MAX_WINDOWS, plan::MAX_POINTS, plan::MAX_TARGETS];
    let work: [u64; 4] = [knapsack::MAX_WORK, knapsack::MAX_CURVE_WORK, circuit::MAX_WORK, sim::MAX_EVENTS];
    let counts: [u32; 4] = [cycle::MAX_ONUS, cycle::MAX_ROUNDS, sim::MAX_REPLICATIONS, plan::MAX_STEPS];
    let now = sizes.map(|x| x as f64).into_iter().chain(work.map(|x| x as f64)).chain(counts.map(f64::from));
    let then = [1e8, 1e7, 1e3, 5e5, 3e7, 65536.0, 4194304.0, 1e7, 1e6, 1e6, 1e7, 1100.0, 2e9, 1e8, 2e8, 1e13, 65536.0, 1e4, 1e4, 1e4];
    assert!(now.zip(then).all(|(now, then)| now >= then) && knapsack::DEFAULT_EXACT_STATES > 0);
}

#[test]
fn units_and_errors() -> Result<()> {
    assert_eq!([BitRate::from_gbps(1.0), BitRate::from_mbps(1e3), "1G".parse()?], [BitRate::from_bps(1e9); 3]);
    assert_eq!([Seconds::from_millis(2.0), Seconds::from_micros(2e3), "2 ms".parse()?], [Seconds::from_secs(2e-3); 3]);
    assert_eq!((DataSize::from_bytes(1.0).as_bits(), DataSize::from_bits(8.0).as_bytes()), (8.0, 1.0));
    assert_eq!((Distance::from_km(1.0).as_metres(), Distance::from_metres(0.0)), (1e3, Distance::ZERO));
    assert_eq!((Fraction::new(0.5).to_string(), "50%".parse::<Fraction>()?.get()), ("50%".into(), 0.5));
    assert_eq!((Dimension::Rate.parse("1G")?, Dimension::Time.format(2e-3, 3)), (1e9, "2 ms".into()));
    let error = Link::new(BitRate::ZERO, 1, Seconds::ZERO).unwrap_err();
    assert_eq!((error.kind(), error.field(), error.reason().is_empty()), (ErrorKind::Invalid, "link.rate", false));
    Ok(())
}

#[test]
fn knapsacks() -> Result<()> {
    let (mut link, workspace) = (Knapsack::new(1, [Class::new(1, 9.0)])?, &mut Workspace::new());
    link.set_capacity(2)?;
    link.set_erlangs(&[1.0])?;
    let (blocking, occupancy, mut batch) = (link.blocking()?, link.occupancy()?, [0.0]);
    link.blocking_batch(&[1.0], &mut batch, workspace)?;
    for value in [
        blocking.probabilities()[0], blocking.time_probabilities()[0], f64::exp(blocking.ln_probabilities()[0]),
        1.0 - blocking.carried_erlangs()[0], 1.0 - blocking.mean_occupancy(), occupancy.probabilities()[2], batch[0],
        occupancy.expect(|units| f64::from(units == 2)), erlang_b(2, 1.0)?, link.blocking_by_capacity()?[2],
        link.blocking_in(workspace)?.probabilities()[0], link.occupancy_in(workspace)?.blocking().probabilities()[0],
    ] {
        near(value, 0.2);
    }
    near(link.blocking_derivatives()?[0], 0.24);
    near(link.most_erlangs(&[0.2])?.unwrap()[0], 1.0);
    assert_eq!((link.least_capacity(&[0.1])?, occupancy.mean_in_service(0, 2), link.capacity()), (3, Some(2.0), 2));
    link.set_class(0, Class::new(1, 1.0).with_reserve(1).with_holding_time(2.0).with_peakedness(1.0).with_sources(2))?;
    link.set_method(Some(Method::Roberts));
    let class = link.classes()[0];
    assert_eq!((class.size(), class.erlangs(), class.reserve(), class.span()), (1, 1.0, 1, 2));
    assert_eq!((class.holding_time(), class.sources(), class.peakedness()), (2.0, Some(2), 0.5));
    assert_eq!((link.method(), blocking.method(), link.equalizing_reserves()), (Method::Exact, Method::Exact, vec![0]));
    Ok(())
}

#[test]
fn a_file_is_the_scenario_that_the_builders_give() -> Result<()> {
    let link = Link::from_distance("2.5G".parse()?, 4, "10 km".parse()?)?;
    let (duration, guard, report) = ("1 ms".parse()?, "2 us".parse()?, "84 B".parse()?);
    let cycle = Cycle::with_rules(link, duration, guard, report, Polling::Repeated, Excess::MaxMin)?;
    assert_eq!((cycle.duration(), cycle.guard_time(), cycle.report_size(), cycle.excess()), (duration, guard, report, Excess::MaxMin));
    assert_eq!((link.rate().as_bps(), link.onus(), link.propagation_delay().as_secs()), (2.5e9, 4, 5e-5));
    let circuits = CircuitTraffic::new("800M".parse()?)
        .with_holding_time("1 s".parse()?).with_holding_law(HoldingLaw::Pareto(3.0)).with_onus(2).with_overhead(0.04)
        .with_resolution("26M".parse()?).with_method(Method::Exact).with_lines([dycappon::circuit::PermanentLines::new("100M".parse()?, 1)])
        .with_class(CircuitClass::new("50M".parse()?).with_name("small").with_erlangs(3.0).with_reserve("150M".parse()?).with_sources(10))
        .with_class(CircuitClass::new("200M".parse()?).with_name("large").with_erlangs(0.5).with_holding_time("2 s".parse()?));
    let sizes = SizeMix::from_moments("600 B".parse()?, "400 B".parse()?)?;
    assert_eq!((sizes.mean().as_bytes(), sizes.std().as_bytes(), sizes.sizes().len()), (600.0, 400.0, 0));
    let packets = PacketTraffic::new(sizes)
        .with_rate_per_onu("200M".parse()?).with_overhead("20 B".parse()?).with_buffer("1 MiB".parse()?).with_onu_weights([2.0, 1.0, 1.0, 1.0])
        .with_on_off(OnOff::new(0.7).with_sources(8).with_on_time("5 ms".parse()?).with_off_time("20 ms".parse()?));
    let class = &circuits.classes()[0];
    assert_eq!((circuits.limit(), class.rate(), class.reserve(), class.sources()), ("800M".parse()?, "50M".parse()?, "150M".parse()?, Some(10)));
    assert_eq!((packets.sizes().mean(), packets.buffer()), ("600 B".parse()?, Some("1 MiB".parse()?)));
    let built = Scenario::new(cycle, Some(circuits), Some(packets))?;
    assert_eq!(Draft::from_bytes(include_bytes!("every-key.json"))?.to_scenario()?, built);
    assert_eq!(serde_json::from_str::<Scenario>(include_str!("every-key.json")).unwrap(), built);
    assert_eq!((built.class_names()[1].as_str(), built.cycle().polling()), ("large", Polling::Repeated));

    let other: Scenario = include_str!("other-keys.toml").parse()?;
    let circuits = CircuitTraffic::new("200M".parse()?).with_load(9.0).with_request_rate(0.5).with_holding_time("2 s".parse()?)
        .with_holding_law(HoldingLaw::Fixed).with_method(Method::Roberts).with_class(CircuitClass::new("100M".parse()?).with_weight(1.0));
    let packets = PacketTraffic::new(SizeMix::new([("64 B".parse()?, 1.0), ("1500 B".parse()?, 1.0)])?).with_load(9.0).with_rate("300M".parse()?);
    assert_eq!((other.circuits(), other.packets()), (Some(&circuits), Some(&packets)));
    near(circuits.analyze(other.cycle())?.blocking[0], 0.2);
    assert_eq!(circuits.to_knapsack(other.cycle())?.unwrap().capacity(), 2);
    near(packets.published(&CircuitAnalysis::without_circuits(other.cycle()))?.load.unwrap(), 0.3);
    near(packets.refined(other.cycle(), None)?.load.unwrap(), 0.3);

    let mut draft: Draft = LOADS.parse()?;
    draft.set("packets.load", "40%")?;
    draft.set_number("circuits.limit", 1e9)?;
    draft.remove("cycle.excess")?;
    let Analysis { circuits, refined, .. } = draft.to_scenario()?.analyze()?;
    near(circuits.blocking[0], 0.5);
    assert!(refined.delay_quantile(0.5)? < refined.p99_delay && refined.delay_tail(Seconds::ZERO)? == Some(1.0));
    assert!(!refined.has_long_overloads() && draft.contains("link") && !Draft::new().contains("link"));
    Ok(())
}

#[derive(Clone)]
struct Exactly;

impl GrantRule for Exactly {
    fn size_grants(&mut self, requests: &[u64], _budget: u64, grants: &mut [u64]) {
        grants.copy_from_slice(requests);
    }
}

struct Silence;

impl Source for Silence {
    fn next_packet(&mut self) -> Option<Packet> {
        None
    }

    fn delivered(&mut self, _arrival: Seconds, _delay: Seconds) {}
}

#[test]
fn the_scheduler_and_the_simulator() -> Result<()> {
    let scenario: Scenario = LOADS.parse()?;
    let cycle = Cycle::new(scenario.cycle().link(), "2 ms".parse()?, "5 us".parse()?, "64 B".parse()?)?;
    near(cycle.timing("1G".parse()?, 1.0)?.circuit_partition.as_secs(), 2e-4);
    let mut olt = Scheduler::new(cycle, "1G".parse()?)?;
    olt.set_grant_rule(Box::new(Exactly));
    let request = Request::new(1, "1G".parse()?, Seconds::ZERO).with_duration("1 s".parse()?).with_reserve(BitRate::ZERO).with_tag(7);
    let gates = olt.poll(&[Report::new(3, "100 B".parse()?)], &[request])?.clone();
    assert_eq!((gates.grants[3].size.as_bytes(), gates.next_circuits[0].tag), (100.0, 7));
    assert!(gates.decisions[0].circuit.unwrap().get() > 0);
    olt.release(gates.decisions[0].circuit.unwrap())?;

    let simulation = Simulation::new(&scenario).duration("0.1 s".parse()?).warm_up("10 ms".parse()?).replications(2).seed(3).threads(2);
    let mut run = simulation.run()?;
    run.merge(&simulation.clone().first_replication(2).precision(1.0).max_replications(2).run_with(|_| ControlFlow::Continue(()))?)?;
    assert!((2e-3..4e-3).contains(&run.delay_quantile(0.5)?.unwrap().value) && run.summary().packets.backlog == Backlog::Steady);
    assert!(simulation.timeline(1)?.iter().any(|window| window.activity == Activity::Packets));
    let packet = Packet::new("20 ms".parse()?, "100 B".parse()?);
    assert_eq!((packet.arrival().as_secs(), packet.size().as_bytes()), (0.02, 100.0));
    let traced = simulation.grant_rule(Exactly).circuit_trace([CircuitRequest::new("20 ms".parse()?, 0, 0, "1 s".parse()?)]);
    assert_eq!(traced.clone().sources(move |_, _| [packet].into_iter()).run()?.summary().packets.count, 64);
    assert_eq!(traced.sources(|_, _| Silence).run()?.summary().circuits.requests, [2]);

    let saved: Run = serde_json::from_str(include_str!("run.json")).unwrap();
    assert_eq!((saved.summary().replications, saved.summary().packets.count), (2, 5));
    Ok(())
}

#[test]
fn plans_and_sweeps() -> Result<()> {
    let plan = Plan::new(&LOADS.parse()?, Variable::CircuitLimit).between(0.0, 3.5e9).steps(10).threads(1);
    let others = [Figure::ClassBlocking(0), Figure::MeanBlocking, Figure::DelayQuantile(0.5), Figure::OverloadProbability,
        Figure::Loss, Figure::CircuitDelay, Figure::Jitter];
    let plan = others.into_iter().fold(plan, |plan, figure| plan.at_most(figure, 1.0)).at_most(Figure::Blocking, 0.25);
    let answer = plan.clone().front(Figure::Blocking, Figure::MeanDelay).run()?;
    assert_eq!((&answer.feasible[..], answer.binding[0]), (&[[2e9, 3.5e9]][..], [Bound::Target(Figure::Blocking), Bound::Range]));
    assert!(answer.contains(3e9) && answer.targets[7].resolution == Resolution::Exact);
    assert_eq!(plan.run_with(|_| ControlFlow::Continue(()))?.feasible, answer.feasible);
    assert_eq!(("loss".parse::<Figure>()?.dimension(), "link.rate".parse::<Variable>()?.dimension()), (Dimension::Share, Dimension::Rate));

    let axis = Axis::new("circuits.limit", "1G:2G:1G")?;
    assert_eq!((axis.key(), axis.dimension(), axis.values().len()), ("circuits.limit", Some(Dimension::Rate), 2));
    assert_eq!(axis.format(&Value::Number(1e9)), "1 Gb/s");
    let sweep = Sweep::new(&LOADS.parse()?).vary(axis)?.vary(Axis::from_numbers("packets.load", &[0.9])?)?.threads(2);
    assert_eq!((sweep.points(), sweep.axes().len(), sweep.class_names()), (2, 2, vec!["1 Gb/s".to_owned()]));
    let mut statuses = Vec::new();
    let mut keep = |row: Row| { statuses.push(row.status); ControlFlow::Continue(()) };
    let _: Vec<dycappon::Diagnostic> = sweep.run(&mut keep)?;
    let short = |simulation: Simulation| simulation.duration(Seconds::from_millis(20.0)).replications(1);
    sweep.blocking_only().simulate(short).run_with(keep, |_| ControlFlow::Continue(()))?;
    assert_eq!(statuses, [Status::Unstable, Status::Unstable, Status::Ok, Status::Ok]);
    Ok(())
}

/// `commands.txt` has blocks of a command's arguments, and then the JSON keys that it must print.
#[test]
fn the_command_keeps_its_flags_and_keys() {
    for block in include_str!("commands.txt").replace('\r', "").split("\n\n") {
        let (line, keys) = block.split_once('\n').unwrap();
        let arguments = line.split(' ').map(|word| word.replace("OUT/", concat!(env!("CARGO_TARGET_TMPDIR"), "/frozen-")));
        let mut command = Command::new(env!("CARGO_BIN_EXE_dycappon"));
        let output = command.current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/frozen")).args(arguments).arg("--json").output().unwrap();
        assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
        let printed: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
        for key in keys.split_whitespace() {
            assert!(printed.pointer(key).is_some(), "{line}: {key}");
        }
    }
    let headings = std::fs::read_to_string(concat!(env!("CARGO_TARGET_TMPDIR"), "/frozen-rows.csv")).unwrap();
    let headings: Vec<&str> = headings.lines().next().unwrap().split(',').collect();
    assert!(include_str!("columns.txt").lines().all(|column| headings.contains(&column)));
}
