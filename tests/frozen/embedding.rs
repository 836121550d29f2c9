//! Typed edits, getters and targets, trunk groups, ranges and whole rounds. Never edit this file.

use std::process::Command;
use std::time::Duration;

use dycappon::Result;
use dycappon::circuit::{CircuitTraffic, HoldingLaw, PermanentLines};
use dycappon::cycle::{CircuitWindow, Cycle, Excess, Link, Polling, Request, Scheduler};
use dycappon::knapsack::{Class, Knapsack, LoadKind, Method, TrunkGroup};
use dycappon::packet::{OnOff, PacketTraffic, SizeMix};
use dycappon::plan::{Figure, Plan, Variable};
use dycappon::scenario::{Scenario, SolvedCircuits};
use dycappon::strategy::Ranges;
use dycappon::units::{BitRate, DataSize, Dimension, Distance, Fraction, Quantity, Seconds};
use proptest::prelude::{any, any_with};

#[test]
fn a_scenario_is_edited_read_and_planned() -> Result<()> {
    let given: Scenario = include_str!("safe_plans.toml").parse()?;
    let scenario = given
        .edit_cycle(|it| it.with_link(it.link().with_rate("20M".parse()?)?.with_onus(2)?)?.with_duration(it.duration() * 2.0))?
        .edit_cycle(|it| it.with_guard_time(Seconds::ZERO)?.with_report_size(it.report_size())?.with_polling(Polling::Single)?.with_excess(Excess::MaxMin))?
        .edit_circuits(|it| it.with_limit(BitRate::from_mbps(5.0)).with_classes([]))?
        .edit_packets(|it| it.clone().with_sizes(it.sizes().clone()))?;
    let (circuits, packets): (&CircuitTraffic, &PacketTraffic) = (scenario.circuits().unwrap(), scenario.packets().unwrap());
    let lines: &PermanentLines = &circuits.lines()[0];
    assert_eq!((lines.name(), lines.rate().as_bps(), lines.count(), scenario.cycle().link().distance()), (Some("sold"), 2e6, 2, Some(Distance::from_km(1.0))));
    let _: (Option<f64>, Option<f64>, Option<Seconds>, HoldingLaw) = (circuits.load(), circuits.request_rate(), circuits.holding_time(), circuits.holding_law());
    let _: (Option<u32>, f64, Option<BitRate>, Option<Method>) = (circuits.onus(), circuits.overhead(), circuits.resolution(), circuits.method());
    let _: (Option<f64>, Option<BitRate>, Option<BitRate>, DataSize) = (packets.load(), packets.rate(), packets.rate_per_onu(), packets.overhead());
    let (_, on_off): (Option<&[f64]>, OnOff) = (packets.onu_weights(), packets.on_off().unwrap_or(OnOff::new(0.8)));
    let _: (f64, u32, Seconds, Seconds) = (on_off.hurst(), on_off.sources(), on_off.on_time(), on_off.off_time());
    let class = dycappon::circuit::CircuitClass::new(BitRate::ZERO).with_rate(lines.rate());
    let _: (Option<&str>, Option<f64>, Option<f64>, Option<Seconds>) = (class.name(), class.weight(), class.erlangs(), class.holding_time());

    let solved: SolvedCircuits = scenario.solve_circuits()?;
    assert!(solved.analyze(packets)?.meets(Figure::MeanDelay, Duration::from_secs(1))?);
    let plan = Plan::new(&scenario, Variable::PacketLoad).between(Fraction::new(0.1), 0.2);
    assert_eq!(plan.target(Figure::MeanDelay, Quantity::from(Seconds::from_secs(1.0))).run()?.feasible, [[0.1, 0.2]]);

    let mut olt = Scheduler::new(*scenario.cycle(), BitRate::ZERO)?;
    olt.set_circuit_limit(lines.rate())?;
    olt.poll(&[], &[Request::new(0, lines.rate(), Seconds::ZERO).with_duration(scenario.cycle().duration())])?;
    let gates = olt.poll(&[], &[])?;
    let (ended, next_poll): (&[CircuitWindow], Seconds) = (&gates.ended, gates.next_poll);
    assert_eq!((ended.len(), Duration::try_from(next_poll)?), (1, Duration::from_millis(10)));
    Ok(())
}

#[test]
fn quantities_ranges_and_trunk_groups() -> Result<()> {
    let (rate, time): (BitRate, Seconds) = serde_json::from_str(r#"["10mbit", 2]"#).unwrap();
    let mut size: DataSize = [rate * time, time * rate, -(2.0 * (rate * time))].into_iter().sum();
    size += rate * Seconds::from(Duration::from_secs(1)) / 2.0;
    assert_eq!((size / rate, size / time / rate), (Seconds::from_secs(0.5), 0.25));
    assert_eq!((Dimension::Traffic.parse("72 CCS")?, Dimension::Frequency.parse("120/min")?), (2.0, 2.0));

    let ranges = Ranges::default().capacity(1..=2).size(1..=2).classes(1..=2).erlangs(1.0..=2.0).link_rate(rate..=rate).onus(1..=2);
    let ranges = ranges.distance(Distance::ZERO..="12 mi".parse()?).cycle(time..=time).circuit_limit(0.1..=0.2).holding_time(time..=time).packet_load(0.1..=0.2);
    let _ = (any_with::<Scenario>(ranges), any::<(Knapsack, Class, Link, Cycle, Polling, Excess, SizeMix, PacketTraffic)>());

    let class = Class::from_requests(1, 2.0, 4.0).with_erlangs(0.5).with_sources(1);
    for kind in [LoadKind::Offered, LoadKind::Carried, LoadKind::Attempted, LoadKind::FirstAttempts(0.5)] {
        let group = TrunkGroup::new(1, class, kind)?;
        assert_eq!((group.least_capacity(0.01)?, group.most_sources(0.01)?, group.to_knapsack()?.capacity()), (1, 1, 1));
        assert!(group.most_erlangs(0.01)? > Some(0.9));
    }
    Ok(())
}

#[test]
fn blocking_has_their_flags_and_keys() {
    let run = |arguments: &str| String::from_utf8(Command::new(env!("CARGO_BIN_EXE_dycappon")).arg("blocking").args(arguments.split(' ')).output().unwrap().stdout).unwrap();
    for (arguments, path) in [
        ("--capacity 5 --class size=1,carried=2", "/given/erlangs"),
        ("--capacity 5 --class size=1,requests=60/h,holding_time=3min,retry=50%", "/given/kind"),
        ("--capacity 5 --class size=1,attempted=1,sources=9 --find sources --max-blocking 1%", "/sources/0"),
        ("--capacity 5:6:1 --class size=1,erlangs=1:2:1", "/rows/3/blocking/0"),
    ] {
        let printed: serde_json::Value = serde_json::from_str(&run(&format!("{arguments} --json"))).unwrap();
        assert!(!printed.pointer(path).unwrap().is_null());
    }
    let csv = run("--capacity 5 --class size=1,attempted=1,sources=9 --csv -");
    for heading in "capacity attempted sources[0] erlangs[0] blocking[0] time_blocking[0] carried_erlangs[0] method".split(' ') {
        assert!(csv.lines().next().unwrap().split(',').any(|cell| cell == heading));
    }
}
