//! The scheduler's promises, over random sequences of reports.

use std::collections::BTreeMap;

use dycappon::circuit::{CircuitClass, CircuitTraffic};
use dycappon::cycle::{
    CircuitWindow, Cycle, Excess, Gates, GrantRule, Link, Polling, Report, Request, Scheduler,
};
use dycappon::units::{BitRate, DataSize, Seconds};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use crate::support::*;

const ONUS: u32 = 6;
const RATES: [f64; 3] = [1e7, 6e7, 2.5e8];
const TINY: f64 = 1e-15;

prop_compose! {
    fn cycle()(
        propagation_delay in 0.0..2e-4,
        guard in 0.0..2e-5,
        polling in select(vec![Polling::Single, Polling::Repeated, Polling::LateReports]),
        excess in select(vec![Excess::Equitable, Excess::MaxMin, Excess::None]),
    ) -> Cycle {
        let link = Link::new(q("1 Gb/s"), ONUS, Seconds::from_secs(propagation_delay)).unwrap();
        Cycle::with_rules(link, q("2 ms"), Seconds::from_secs(guard), q("64 B"), polling, excess).unwrap()
    }
}

/// A cycle's queues in bytes, and its requests as ONU, class, timestamp and cycles.
type Step = (Vec<u32>, Vec<(u32, usize, f64, f64)>);

fn steps() -> impl Strategy<Value = Vec<Step>> {
    let queues = vec(prop_oneof![Just(0), 0_u32..3000, 0_u32..200_000], ONUS as usize);
    vec((queues, vec((0..ONUS, 0_usize..3, 0.0..1.0, 0.1..9.0), 0..4)), 1..30)
}

/// Every round's gates, with the queues that it was given. A request's tag is its index in `calls`.
fn play(cycle: Cycle, limit: f64, steps: &[Step]) -> Vec<(Gates, Vec<u32>)> {
    let mut olt = Scheduler::new(cycle, BitRate::from_bps(limit)).unwrap();
    let (mut rounds, mut tags) = (Vec::new(), 0..);
    for (queues, calls) in steps.iter().cloned().chain(vec![(vec![0; ONUS as usize], vec![]); 11]) {
        let mut requests: Vec<_> = calls
            .iter()
            .map(|&(onu, class, time, cycles)| {
                let request =
                    Request::new(onu, BitRate::from_bps(RATES[class]), Seconds::from_secs(time));
                request
                    .with_duration(Seconds::from_secs(cycles * 2e-3))
                    .with_tag(tags.next().unwrap())
            })
            .collect();
        let reports: Vec<_> = (0..)
            .zip(&queues)
            .map(|(onu, &bytes)| Report::new(onu, DataSize::from_bytes(bytes.into())))
            .collect();
        loop {
            let gates = olt.poll(&reports, &std::mem::take(&mut requests)).unwrap();
            rounds.push((gates.clone(), queues.clone()));
            if gates.ends_cycle {
                break;
            }
        }
    }
    rounds
}

fn calls(steps: &[Step]) -> Vec<(u32, usize, f64, f64)> {
    steps.iter().flat_map(|step| step.1.clone()).collect()
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn windows_keep_apart_and_within_their_bounds(cycle in cycle(), limit in 0.0..1e9, steps in steps()) {
        let (guard, report, calls) = (cycle.guard_time().as_secs(), 512e-9, calls(&steps));
        let mut free = 0.0;
        for (gates, queues) in play(cycle, limit, &steps) {
            if gates.round == 0 {
                free = 0.0;
                for burst in gates.circuits.chunk_by(|a, b| a.onu == b.onu) {
                    for window in burst {
                        prop_assert!((window.start.as_secs() - free).abs() < TINY, "no gaps");
                        free += window.length.as_secs();
                    }
                    free += guard;
                    prop_assert_eq!(burst.len(), gates.circuits.iter().filter(|w| w.onu == burst[0].onu).count());
                }
                prop_assert!(gates.circuits.iter().map(|w| RATES[calls[w.tag as usize].1]).sum::<f64>() <= limit);
                free = free.max(2.0 * cycle.link().propagation_delay().as_secs());
            } else {
                free += 2.0 * cycle.link().propagation_delay().as_secs();
            }
            let late = cycle.polling() == Polling::LateReports;
            let mut bursts = Vec::new();
            for (grant, &queue) in gates.grants.iter().zip(&queues) {
                prop_assert!(grant.size.as_bytes() <= queue.into() && grant.size.as_bytes().fract() == 0.0);
                assert_close(grant.length.as_secs(), grant.size.as_bits() / 1e9, 1e-15);
                prop_assert!(late || grant.report_start.as_secs() == grant.start.as_secs() + grant.length.as_secs());
                bursts.push((grant.start.as_secs(), grant.length.as_secs() + if late { 0.0 } else { report }));
            }
            bursts.extend(gates.grants.iter().filter(|_| late).map(|grant| (grant.report_start.as_secs(), report)));
            for (start, length) in bursts {
                prop_assert!(start >= free - TINY);
                free = start + length + guard;
            }
            prop_assert!(free <= 2e-3 + TINY);
        }
    }

    #[test]
    fn circuits_get_their_bits_whatever_the_queues(cycle in cycle(), limit in 2.5e8..7e8, steps in steps()) {
        let first_rounds = |steps: &[Step]| {
            let rounds = play(cycle, limit, steps).into_iter().map(|round| round.0).filter(|gates| gates.round == 0);
            rounds.map(|gates| (gates.decisions, gates.circuits, gates.next_circuits)).collect::<Vec<_>>()
        };
        let (cycles, calls) = (first_rounds(&steps), calls(&steps));
        let idle: Vec<Step> = steps.iter().map(|step| (vec![0; ONUS as usize], step.1.clone())).collect();
        prop_assert_eq!(&cycles, &first_rounds(&idle));
        prop_assert!(cycles.windows(2).all(|pair| pair[0].2 == pair[1].1), "windows are as announced");

        let classes = RATES.map(|rate| CircuitClass::new(BitRate::from_bps(rate)).with_erlangs(1.0));
        let traffic = classes.into_iter().fold(CircuitTraffic::new(BitRate::from_bps(limit)), CircuitTraffic::with_class);
        let bounds = traffic.with_holding_time(q("1 s")).analyze(&cycle).unwrap().max_jitter;
        let mut seen = BTreeMap::<_, Vec<_>>::new();
        for (number, (_, windows, _)) in cycles.iter().enumerate() {
            windows.iter().for_each(|window| seen.entry(window.tag).or_default().push((number, *window)));
        }
        for (number, (decisions, _, planned)) in cycles.iter().enumerate() {
            prop_assert!(decisions.is_sorted_by_key(|decision| calls[decision.tag as usize].2), "oldest first");
            let taken: f64 = planned.iter().map(|window| RATES[calls[window.tag as usize].1]).sum();
            for decision in decisions {
                let (_, class, _, length) = calls[decision.tag as usize];
                let Some(windows) = seen.remove(&decision.tag) else {
                    prop_assert!(decision.circuit.is_none() && taken + RATES[class] > limit);
                    continue;
                };
                prop_assert!(windows.iter().map(|w| w.0).eq(number + 1..=number + length.ceil() as usize));
                for (_, window) in &windows {
                    assert_close(window.length.as_secs() * 1e9, RATES[class] * 2e-3, 1e-15);
                    let shifts = windows.iter().map(|other| window.start.as_secs() - other.1.start.as_secs());
                    prop_assert!(shifts.fold(0.0, f64::max) <= bounds[class].unwrap().as_secs() + TINY);
                }
            }
        }
        prop_assert!(seen.is_empty());
    }
}

#[test]
fn the_excess_rules_share_as_they_say() {
    let grants = |mut rule: Excess| {
        let mut grants = [0; 4];
        rule.size_grants(&[10, 110, 500, 900], 401, &mut grants);
        grants
    };
    assert_eq!(grants(Excess::None), [10, 100, 100, 100]);
    assert_eq!(grants(Excess::Equitable), [10, 110, 130, 130]);
    assert_eq!(grants(Excess::MaxMin), [10, 110, 140, 140]);
}

#[test]
fn new_circuits_go_last_and_released_ones_close_up() {
    let mut olt = Scheduler::new(paper_cycle(), q("4 Gb/s")).unwrap();
    let call =
        |onu, tag| Request::new(onu, q("1 Gb/s"), Seconds::from_secs(tag as f64)).with_tag(tag);
    let order =
        |gates: &Gates| gates.next_circuits.iter().map(|window| window.tag).collect::<Vec<_>>();
    let gates = olt
        .poll(&[], &[call(9, 1), call(2, 2), call(9, 3), call(5, 4).with_reserve(q("1 b/s"))])
        .unwrap();
    assert_eq!(order(gates), [1, 3, 2]);
    let first = gates.decisions[0].circuit.unwrap();
    olt.release(first).unwrap();
    assert_refused(olt.release(first), "circuit", &["not an open circuit"]);
    let gates = olt.poll(&[], &[call(0, 5), call(2, 6)]).unwrap();
    assert_eq!((gates.circuits.len(), order(gates)), (3, vec![3, 2, 6, 5]));
}

struct Greedy;

impl GrantRule for Greedy {
    fn size_grants(&mut self, _: &[u64], budget: u64, grants: &mut [u64]) {
        grants[..2].copy_from_slice(&[budget, 1]);
    }
}

#[test]
fn a_malformed_round_changes_nothing() {
    let [mut olt, mut twin] = [(); 2].map(|()| Scheduler::new(paper_cycle(), q("4 Gb/s")).unwrap());
    let (report, call) = (Report::new(3, q("5000 B")), Request::new(3, q("1 Gb/s"), Seconds::ZERO));
    let nan = Seconds::from_secs(f64::NAN);
    for _ in 0..3 {
        for (bad, field) in [
            (Report::new(32, q("1 B")), "reports[1].onu"),
            (report, "reports[1].onu"),
            (Report::new(0, DataSize::from_bits(f64::NAN)), "reports[1].queue"),
            (Report::new(0, DataSize::from_bits(-8.0)), "reports[1].queue"),
        ] {
            assert_refused(olt.poll(&[report, bad], &[call]), field, &[]);
        }
        for (bad, field) in [
            (Request::new(32, q("1 Gb/s"), Seconds::ZERO), "requests[1].onu"),
            (Request::new(0, BitRate::ZERO, Seconds::ZERO), "requests[1].rate"),
            (Request::new(0, q("1 Gb/s"), nan), "requests[1].timestamp"),
            (call.with_duration(nan), "requests[1].duration"),
            (call.with_reserve(BitRate::from_bps(-1.0)), "requests[1].reserve"),
        ] {
            assert_refused(olt.poll(&[report], &[call, bad]), field, &[]);
        }
        olt.set_grant_rule(Box::new(Greedy));
        assert_refused(olt.poll(&[report], &[call]), "grant_rule", &["more than the budget"]);
        olt.set_grant_rule(Box::new(Excess::Equitable));
        assert_eq!(olt.poll(&[report], &[call]), twin.poll(&[report], &[call]));
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_round_tells_what_ended_and_when_to_poll(cycle in cycle(), limit in 0.0..1e9, steps in steps()) {
        let rounds = play(cycle, limit, &steps);
        for ((gates, _), (next, _)) in rounds.iter().zip(&rounds[1..]) {
            let is_gone = |window: &&CircuitWindow| gates.round == 0 && gates.next_circuits.iter().all(|other| other.circuit != window.circuit);
            prop_assert_eq!(gates.circuits.iter().filter(is_gone).copied().collect::<Vec<_>>(), &gates.ended[..]);
            if gates.ends_cycle {
                prop_assert_eq!(gates.next_poll, cycle.duration());
            } else {
                let last_report = gates.grants[ONUS as usize - 1].report_start + q("512 ns") + cycle.guard_time();
                assert_close(gates.next_poll / last_report, 1.0, 1e-12);
                assert_close((gates.next_poll + 2.0 * cycle.link().propagation_delay()) / next.grants[0].start, 1.0, 1e-12);
            }
        }
    }
}

#[test]
fn a_new_limit_binds_only_later_requests() {
    let mut olt = Scheduler::new(paper_cycle(), q("2G")).unwrap();
    let ask = |olt: &mut Scheduler| {
        olt.poll(&[], &[Request::new(0, q("1G"), Seconds::ZERO)]).unwrap().clone()
    };
    let first = ask(&mut olt).decisions[0].circuit.unwrap();
    olt.set_circuit_limit(q("0.5G")).unwrap();
    assert_refused(olt.set_circuit_limit(q("11G")), "circuits.limit", &[]);
    let gates = ask(&mut olt);
    assert_eq!((gates.decisions[0].circuit, gates.next_circuits.len()), (None, 1));
    olt.set_circuit_limit(q("1G")).unwrap();
    olt.release(first).unwrap();
    let gates = ask(&mut olt);
    assert!(gates.decisions[0].circuit.is_some() && gates.ended[0].circuit == first);
}
