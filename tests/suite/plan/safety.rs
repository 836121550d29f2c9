//! Designs that a plan must not approve in silence.

use dycappon::cycle::{Report, Request, Scheduler};
use dycappon::plan::{Bound, Figure, Plan, Variable};
use dycappon::scenario::{Draft, Scenario};
use dycappon::sim::Simulation;
use dycappon::units::{BitRate, DataSize, Seconds};
use dycappon::{Diagnostic, DiagnosticKind};

use super::{analysis_at, is_feasible, plan};
use crate::support::*;

const P99: Figure = Figure::DelayQuantile(0.99);

/// A 10G-EPON whose businesses hold circuits for hours and months.
const BUSINESSES: &str = "
    link = {rate = '8.71G', onus = 72, distance = '20 km'}
    cycle = {duration = '1 ms', guard_time = '1 us', report_size = '84 B'}
    [circuits]
    limit = '4G'
    onus = 8
    permanent = [{rate = '100M', count = 4}, {rate = '1G'}]
    classes = [
        {rate = '100M', erlangs = 4, holding_time = '90 d'},
        {rate = '1G', erlangs = 0.3, holding_time = '4 h'},
    ]
    [packets]
    rate_per_onu = '45M'
    buffer = '1 MB'
    sizes = [{size = '84 B', weight = 7}, {size = '614 B', weight = 4}, {size = '1538 B', weight = 1}]";

const LINES: &str = "
    link = {rate = '8.71G', onus = 16, distance = '10 km'}
    cycle = {duration = '190 us', guard_time = '1 us', report_size = '84 B'}
    [circuits]
    limit = '4.1G'
    permanent = [{name = 'fronthaul', rate = '1G', count = 4}]
    classes = [{rate = '10M', erlangs = 3, holding_time = '1 h'}]";

/// It is slow enough to simulate in a moment.
const SMALL: &str = "
    link = {rate = '20M', onus = 4, distance = '1 km'}
    cycle = {duration = '5 ms', guard_time = '1 us', report_size = '64 B'}
    packets = {load = 0.2, sizes = [{size = '100 B'}]}";

fn draft(text: &str, changes: &[(&str, &str)]) -> Draft {
    let mut draft: Draft = q(text);
    changes.iter().for_each(|(key, value)| draft.set(key, value).unwrap());
    draft
}

fn of_kind(all: &[Diagnostic], kind: DiagnosticKind) -> Vec<&str> {
    all.iter().filter(|one| one.kind() == kind).map(Diagnostic::message).collect()
}

#[test]
fn a_delay_target_is_not_met_by_dropping_packets() {
    let small_buffers = draft(BUSINESSES, &[("packets.buffer", "32 kB")]);
    for (targets, loss) in [
        (&[(P99, 5e-3)][..], 0.01),
        (&[(Figure::MeanDelay, 5e-3)], 0.01),
        (&[(Figure::MeanDelay, 5e-3), (Figure::DelayQuantile(0.999), 9e-3)], 0.001),
        (&[(P99, 5e-3), (Figure::Loss, 0.2)], 0.2),
    ] {
        let answer = plan(&small_buffers, "packets.load", targets).steps(10).run().unwrap();
        let last = answer.targets.last().unwrap();
        assert_eq!((last.figure, last.at_most), (Figure::Loss, loss));
        assert_eq!(answer.binding, [[Bound::Range, Bound::Target(Figure::Loss)]]);
        let top = analysis_at(&small_buffers, "packets.load", answer.feasible[0][1]).unwrap();
        assert_close(top.refined.loss.unwrap(), loss, 0.01);
        assert_eq!(
            of_kind(&answer.diagnostics, DiagnosticKind::HeavyLoss).len(),
            usize::from(loss > 0.01)
        );
    }
    let circuits_only = plan(&small_buffers, "circuits.limit", &[(Figure::Blocking, 0.1)]);
    assert_eq!(circuits_only.run().unwrap().targets.len(), 1);
}

#[test]
fn an_answer_says_how_bad_its_rare_overloads_are() {
    let businesses = draft(BUSINESSES, &[]);
    let targets = [(Figure::Blocking, 0.01), (P99, 5e-3)];
    let answer = plan(&businesses, "circuits.limit", &targets).between(4e9, 9e9).run().unwrap();
    let at_top = *of_kind(&answer.diagnostics, DiagnosticKind::LongOverload).last().unwrap();
    for phrase in
        ["of the time, for 1.", " h on end", "Packets then wait 20", "7.9 Gb/s, packets can jam"]
    {
        assert!(at_top.contains(phrase), "{phrase}: {at_top}");
    }
}

#[test]
fn the_figures_at_the_limit_are_those_of_lines_that_fill_it() {
    // The second drops 45%. It has one size of packet, since the model lets drops keep the mix.
    let one_size = [("circuits.limit", "6.05G"), ("packets.sizes", "[{size = '614 B'}]")];
    for (changes, lines) in [(&[][..], 40), (&one_size, 60)] {
        let given = draft(BUSINESSES, &[changes, &[("packets.buffer", "100 kB")]].concat());
        let at_limit = given.to_scenario().unwrap().analyze().unwrap().refined.at_limit;
        let mut held = given.clone();
        held.remove("circuits.classes").unwrap();
        held.set("circuits.permanent", &format!("[{{rate = '100M', count = {lines}}}]")).unwrap();
        let run =
            Simulation::new(&held.to_scenario().unwrap()).replications(2).duration(q("0.5 s"));
        let simulated = run.run().unwrap().summary().packets;
        assert_close(secs(at_limit.mean_delay), simulated.mean_delay.unwrap().value, 0.03);
        assert_close(secs(at_limit.p99_delay), simulated.p99_delay.unwrap().value, 0.05);
        assert_close(at_limit.loss.unwrap() + 1e-9, simulated.loss.unwrap().value + 1e-9, 0.1);
    }
}

#[test]
fn a_delay_target_covers_permanent_lines() {
    let (with_class, mut alone) = (draft(LINES, &[]), draft(LINES, &[]));
    alone.remove("circuits.classes").unwrap();
    for lines in [with_class, alone] {
        let answer =
            plan(&lines, "cycle.duration", &[(Figure::CircuitDelay, 250e-6)]).run().unwrap();
        assert_close(answer.feasible[0][1], 200e-6 / (1.0 + 1.0 / 8.71), 1e-5);
        let line = &lines.to_scenario().unwrap().analyze().unwrap().circuits.permanent[0];
        assert_eq!(line.name, "fronthaul");
        assert_close(secs(line.delay), 190e-6 * (1.0 + 1.0 / 8.71) + 50e-6, 1e-12);
    }
}

/// Each ONU in turn gets all the circuits that fit, and then many ONUs get one each.
#[test]
fn the_bounds_on_jitter_are_what_the_scheduler_can_reach() {
    let lines = "[{rate = '1G'}, {rate = '1G', count = 3}, {rate = '2G', count = 0}]";
    let scenario = draft(LINES, &[("circuits.permanent", lines)]).to_scenario().unwrap();
    let circuits = scenario.analyze().unwrap().circuits;
    let reports: Vec<Report> = (0..16).map(|onu| Report::new(onu, DataSize::ZERO)).collect();
    let start_of = |tag: u64, others: &[u32]| {
        let mut olt = Scheduler::new(*scenario.cycle(), q("4.1G")).unwrap();
        let ask = |onu: u32, mbps: f64| Request::new(onu, BitRate::from_mbps(mbps), Seconds::ZERO);
        let lines = (0..4).map(|onu| ask(onu, 1000.0).with_tag(1 + u64::from(onu)));
        let circuits = others.iter().map(|&onu| ask(onu, 10.0)).chain([ask(15, 10.0).with_tag(9)]);
        let gates = olt.poll(&reports, &lines.chain(circuits).collect::<Vec<_>>()).unwrap();
        gates.next_circuits.iter().find(|window| window.tag == tag).unwrap().start.as_secs()
    };
    let moved = |tag: u64, others: &[u32]| start_of(tag, others) - start_of(tag, &[]);
    assert_eq!((moved(1, &[0; 10]), secs(circuits.permanent[0].max_jitter)), (0.0, 0.0));
    assert_close(moved(4, &[0; 10]), secs(circuits.permanent[1].max_jitter), 1e-9);
    assert_eq!(circuits.permanent[2].max_jitter, None);
    assert_close(moved(9, &[4, 5, 6, 7, 8, 9, 10, 11, 12]), secs(circuits.max_jitter[0]), 1e-9);
}

#[test]
fn an_end_does_not_come_from_the_change_of_method() {
    let reserves = draft(include_str!("../../data/method-switch.toml"), &[]);
    let answer = plan(&reserves, "circuits.limit", &[(Figure::Blocking, 0.13)]);
    let low = answer.between(3e9, 6e9).steps(10).run().unwrap().feasible[0][0];
    let exact =
        draft(include_str!("../../data/method-switch.toml"), &[("circuits.method", "exact")]);
    let is_met =
        |limit: f64| is_feasible(&exact, "circuits.limit", limit, &[(Figure::Blocking, 0.13)]);
    assert!(is_met(low) && !is_met(low - 1.0), "{low}");

    let roberts =
        draft(include_str!("../../data/method-switch.toml"), &[("circuits.method", "roberts")]);
    let unchecked = plan(&roberts, "circuits.limit", &[(Figure::Blocking, 0.13)]).run().unwrap();
    assert!(!of_kind(&unchecked.diagnostics, DiagnosticKind::Rough).is_empty());
}

/// With one size, the capacity falls as the cycle grows, until a grant holds one more packet.
#[test]
fn the_teeth_of_whole_packets_are_found_between_the_steps() {
    let teeth = draft(SMALL, &[("packets.sizes", "[{size = '1000 B'}]"), ("cycle.excess", "none")]);
    let most = Plan::new(&teeth.to_scenario().unwrap(), Variable::CycleDuration);
    let answer =
        most.between(2e-3, 20e-3).steps(4).target(Figure::GuaranteedLoad, 0.9).run().unwrap();
    assert!(answer.feasible.len() > 6, "{answer:?}");
    for step in 0..2000 {
        let cycle = 2.0003e-3 + f64::from(step) * 9e-6;
        // 2,500 kB/s, less the round trip and four reports, in four shares.
        let packets = ((cycle - 10e-6 - 4.0 * 26.6e-6) * 2.5e6 / 4.0 / 1000.0).floor();
        assert_eq!(answer.contains(cycle), 4000.0 * packets / (2.5e6 * cycle) >= 0.9, "{cycle}");
    }
}

#[test]
fn verifying_passes_a_sound_answer_and_fails_one_for_bursts() {
    let verified = |changes: &[(&str, &str)]| {
        let unshared = draft(SMALL, &[changes, &[("cycle.excess", "none")]].concat());
        let question = plan(&unshared, "packets.load", &[(P99, 0.012)]);
        question.between(0.1, 1.0).steps(10).verify().run().unwrap()
    };
    let sound = verified(&[]);
    let ends: Vec<_> = sound.verified.iter().map(|end| (end.value, end.pass)).collect();
    assert_eq!(ends, sound.feasible[0].map(|end| (end, true)));
    assert_close(sound.verified[1].figures[0].unwrap().value, 0.012, 0.1);

    let bursts = verified(&[("packets.arrivals", "pareto")]);
    assert_eq!(bursts.feasible, sound.feasible);
    assert!(!bursts.verified[1].pass);
    assert!(of_kind(&bursts.diagnostics, DiagnosticKind::MissedTarget)[0].contains("p99_delay"));
    assert!(!of_kind(&bursts.diagnostics, DiagnosticKind::Rough).is_empty());
}

#[test]
fn verifying_covers_circuits_that_hold_for_days() {
    let leases = "{limit = '8M', holding_time = '3 d', classes = [{rate = '4M', erlangs = 0.5}]}";
    let leased =
        draft(SMALL, &[("circuits", leases), ("packets.buffer", "20 kB"), ("packets.load", "0.7")]);
    let targets = [(Figure::Blocking, 0.1), (Figure::Loss, 0.1), (Figure::CircuitDelay, 1.0)];
    let answer =
        plan(&leased, "circuits.limit", &targets).between(8e6, 8e6).verify().run().unwrap();
    let [blocking, loss, delay] = answer.verified[0].figures[..] else { panic!() };
    // Erlang's formula. With two leases, each grant holds 18 packets: 0.576 of the link in all.
    let both_taken = 0.125 / 1.625;
    assert!((blocking.unwrap().value - both_taken).abs() < 2.0 * blocking.unwrap().ci95);
    assert_close(loss.unwrap().value, both_taken * (1.0 - 0.576 / 0.7), 0.02);
    assert!(delay.is_none() && answer.verified[0].pass);
}

#[test]
fn a_missing_figure_does_not_meet_a_target() {
    let analyze = |load: &str| {
        draft(SMALL, &[("packets.load", load)])
            .to_scenario()
            .as_ref()
            .map(Scenario::analyze)
            .unwrap()
            .unwrap()
    };
    let (light, unstable) = (analyze("0.2"), analyze("1.2"));
    assert_eq!(
        [1.0, 1e-3].map(|most| light.meets(Figure::MeanDelay, most).unwrap()),
        [true, false]
    );
    assert_eq!(
        [0.5, 1.0].map(|least| light.meets(Figure::GuaranteedLoad, least).unwrap()),
        [true, false]
    );
    assert!(!unstable.meets(Figure::MeanDelay, 1.0).unwrap());
    assert_refused(light.meets(Figure::MaxLoad, 0.5), "max_load", &["takes no target"]);
    assert_refused(light.meets(Figure::MeanDelay, f64::NAN), "mean_delay", &[]);
}
