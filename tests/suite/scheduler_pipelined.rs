//! The scheduler's promises with grants that are sized ahead, assured rates and caps.

use std::collections::VecDeque;

use dycappon::cycle::{
    CircuitWindow, Cycle, Excess, Gates, Grant, GrantRule, Link, MAX_LAG, Polling, Report, Request,
    Scheduler,
};
use dycappon::units::{BitRate, DataSize, Seconds};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use crate::support::*;

const ONUS: usize = 6;
const TINY: f64 = 1e-15;
/// Enough for the longest lag, and then for the longest circuit.
const QUIET_CYCLES: usize = 25;

prop_compose! {
    /// A megabit a second is 25 B in a pipelined one, and 250 B in any other.
    fn cycle()(
        propagation_delay in 0.0..8e-4,
        response in select(vec![0.0, 35e-6]),
        polling in select(vec![Polling::Pipelined, Polling::Pipelined, Polling::Single, Polling::Repeated, Polling::LateReports]),
        excess in select(vec![Excess::Equitable, Excess::MaxMin, Excess::None]),
    ) -> Cycle {
        let (duration, propagation_delay) = if polling == Polling::Pipelined { ("200 us", propagation_delay) } else { ("2 ms", propagation_delay / 4.0) };
        let link = Link::new(q("1 Gb/s"), ONUS as u32, Seconds::from_secs(propagation_delay)).unwrap();
        let cycle = Cycle::with_rules(link, q(duration), q("1 us"), q("4 B"), polling, excess).unwrap();
        cycle.with_response_time(Seconds::from_secs(response)).unwrap()
    }
}

/// Each ONU's assured rate and cap, in Mb/s.
fn rates() -> impl Strategy<Value = Vec<(f64, f64)>> {
    vec((select(vec![0.0, 3.0, 50.0, 100.0]), select(vec![100.0, 250.0, 5000.0])), ONUS)
}

/// The bytes that reach each ONU in a cycle, and its requests as ONU, Mb/s and cycles.
type Step = (Vec<u32>, Vec<(u32, f64, u8)>);

fn steps() -> impl Strategy<Value = Vec<Step>> {
    let arrivals = vec(prop_oneof![Just(0), 0_u32..3000, 0_u32..400_000], ONUS);
    vec((arrivals, vec((0..ONUS as u32, select(vec![10.0, 60.0, 250.0]), 1..9_u8), 0..3)), 1..30)
}

struct Round {
    gates: Gates,
    /// What the poll issued.
    grants: Vec<Grant>,
    circuits: Vec<CircuitWindow>,
    /// As they were reported, and so as the round began.
    queues: Vec<f64>,
}

/// ONUs use all that they are granted. A request's tag is its cycles.
fn play(cycle: Cycle, rates: &[(f64, f64)], steps: &[Step]) -> Vec<Round> {
    let mut olt = Scheduler::new(cycle, q("1 Gb/s")).unwrap();
    for (onu, &(assured, most)) in (0..).zip(rates) {
        olt.set_onu_rates(onu, BitRate::from_mbps(assured), Some(BitRate::from_mbps(most)))
            .unwrap();
    }
    let (mut rounds, mut queues) = (Vec::new(), vec![0.0; ONUS]);
    for (arrivals, calls) in
        steps.iter().cloned().chain(vec![(vec![0; ONUS], vec![]); QUIET_CYCLES])
    {
        let request = |&(onu, rate, cycles): &(u32, f64, u8)| {
            let request = Request::new(onu, BitRate::from_mbps(rate), Seconds::ZERO);
            request.with_duration(cycle.duration() * f64::from(cycles)).with_tag(cycles.into())
        };
        let mut requests: Vec<Request> = calls.iter().map(request).collect();
        queues.iter_mut().zip(arrivals).for_each(|(queue, bytes)| *queue += f64::from(bytes));
        loop {
            let report = |(onu, &bytes)| Report::new(onu, DataSize::from_bytes(bytes));
            let reports: Vec<Report> = (0..).zip(&queues).map(report).collect();
            let gates = olt.poll(&reports, &std::mem::take(&mut requests)).unwrap().clone();
            let (before, is_last) = (queues.clone(), gates.ends_cycle);
            queues
                .iter_mut()
                .zip(&gates.grants)
                .for_each(|(queue, grant)| *queue -= grant.size.as_bytes());
            let (grants, circuits) = (olt.issued_grants().to_vec(), olt.issued_circuits().to_vec());
            rounds.push(Round { gates, grants, circuits, queues: before });
            if is_last {
                break;
            }
        }
    }
    rounds
}

fn bytes_a_cycle(cycle: Cycle, mbps: f64) -> f64 {
    mbps * if cycle.polling() == Polling::Pipelined { 25.0 } else { 250.0 }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn windows_never_overlap(cycle in cycle(), rates in rates(), steps in steps()) {
        for rounds in play(cycle, &rates, &steps).chunk_by(|a, b| a.gates.cycle == b.gates.cycle) {
            let circuits = rounds[0].gates.circuits.iter().map(|window| (window.start, window.length, window.onu));
            let grants = rounds.iter().flat_map(|round| (0..).zip(&round.gates.grants));
            let others = grants.flat_map(|(onu, grant)| [(grant.start, grant.length, onu), (grant.report_start, q("32 ns"), onu)]);
            let mut all: Vec<_> = circuits.chain(others).filter(|window| window.1 > Seconds::ZERO).collect();
            all.sort_by(|a, b| a.0.as_secs().total_cmp(&b.0.as_secs()));
            let (mut end, mut sender) = (0.0, all[0].2);
            for (start, length, onu) in all {
                let guard = if onu == sender { 0.0 } else { 1e-6 };
                prop_assert!(start.as_secs() >= end + guard - TINY);
                (end, sender) = (start.as_secs() + length.as_secs(), onu);
            }
            prop_assert!(end + 1e-6 <= cycle.duration().as_secs() + TINY);
        }
    }

    #[test]
    fn no_byte_is_granted_twice_and_no_cap_is_passed(cycle in cycle(), rates in rates(), steps in steps()) {
        for rounds in play(cycle, &rates, &steps).chunk_by(|a, b| a.gates.cycle == b.gates.cycle) {
            for (onu, &(_, most)) in rates.iter().enumerate() {
                let granted = |round: &Round| round.gates.grants[onu].size.as_bytes();
                prop_assert!(rounds.iter().all(|round| granted(round) <= round.queues[onu]));
                prop_assert!(rounds.iter().map(granted).sum::<f64>() <= bytes_a_cycle(cycle, most));
            }
        }
    }

    #[test]
    fn an_assured_rate_is_met_under_any_overload(cycle in cycle(), rates in rates(), steps in steps()) {
        let (rounds, lag) = (play(cycle, &rates, &steps), cycle.lag() as usize);
        for (at, round) in rounds.iter().enumerate().filter(|(_, round)| round.gates.round == 0) {
            for (onu, &(assured, _)) in rates.iter().enumerate() {
                let issued = rounds[at.saturating_sub(lag)..at].iter().map(|earlier| earlier.grants[onu].size.as_bytes());
                let asked = round.queues[onu] - issued.sum::<f64>();
                prop_assert!(round.grants[onu].size.as_bytes() >= asked.min(bytes_a_cycle(cycle, assured)));
            }
        }
    }

    #[test]
    fn what_is_issued_comes_true_a_lag_later(cycle in cycle(), rates in rates(), steps in steps()) {
        let (rounds, lag) = (play(cycle, &rates, &steps), cycle.lag() as usize);
        prop_assert!(rounds.iter().zip(&rounds[lag..]).all(|(then, now)| then.grants == now.gates.grants));
        let cycles: Vec<&Round> = rounds.iter().filter(|round| round.gates.round == 0).collect();
        for (number, &Round { gates, circuits, .. }) in cycles.iter().enumerate().take(cycles.len() - 10) {
            let (first, next) = (number + lag.max(1), &cycles[number + 1].gates);
            prop_assert_eq!((gates.cycle, circuits, &gates.next_circuits), (number as u64, &cycles[first].gates.circuits, &next.circuits));
            let is_gone = |window: &&CircuitWindow| next.circuits.iter().all(|other| other.circuit != window.circuit);
            prop_assert!(gates.circuits.iter().filter(is_gone).eq(&gates.ended));
            for decision in gates.decisions.iter().filter(|decision| decision.circuit.is_some()) {
                let has_it = |at: &usize| cycles[*at].gates.circuits.iter().any(|window| Some(window.circuit) == decision.circuit);
                prop_assert!((0..cycles.len()).filter(has_it).eq(first..first + decision.tag as usize));
            }
        }
    }
}

fn frames(propagation_delay: &str) -> dycappon::Result<Cycle> {
    let link = Link::new(q("1 Gb/s"), 2, q(propagation_delay))?;
    Cycle::with_rules(link, q("125 us"), q("1 us"), q("4 B"), Polling::Pipelined, Excess::MaxMin)
}

#[test]
fn the_lag_is_the_round_trip_in_whole_cycles() {
    for (propagation_delay, response, lag) in [
        ("0 us", "0 us", 0),
        ("1 ns", "0 us", 1),
        ("62.5 us", "0 us", 1),
        ("100 us", "50 us", 2),
        ("100 us", "51 us", 3),
        ("170 us", "35 us", 3),
    ] {
        assert_eq!(
            frames(propagation_delay).unwrap().with_response_time(q(response)).unwrap().lag(),
            lag
        );
    }
    assert_eq!((frames("62.5 ms").unwrap().lag(), paper_cycle().lag()), (MAX_LAG, 0));
    assert_refused(frames("63 ms"), "cycle.duration", &["1000 cycles"]);
    assert_refused(
        frames("100 us").unwrap().with_polling(Polling::Single),
        "cycle.duration",
        &["pipelined"],
    );
}

#[test]
fn a_packet_that_is_reported_again_and_again_is_granted_once() {
    let mut olt = Scheduler::new(frames("100 us").unwrap(), BitRate::ZERO).unwrap();
    let mut queues = VecDeque::from(["1500 B", "1500 B", "1600 B", "100 B", "100 B", "0 B"]);
    let mut poll = || {
        olt.poll(&[Report::new(1, q(queues.pop_front()?))], &[])
            .ok()
            .map(|gates| gates.grants[1].size.as_bytes())
    };
    assert!(std::iter::from_fn(&mut poll).eq([0.0, 0.0, 1500.0, 0.0, 100.0, 0.0]));
}

/// Grants all of the budget to the first ONU, and so many bytes more.
struct Lavish(u64);

impl GrantRule for Lavish {
    fn size_grants(&mut self, _: &[u64], budget: u64, grants: &mut [u64]) {
        grants[0] = budget + self.0;
    }
}

#[test]
fn a_pipelined_round_that_fails_changes_nothing() {
    let [mut olt, mut twin] =
        [(); 2].map(|()| Scheduler::new(frames("100 us").unwrap(), q("1G")).unwrap());
    let call = Request::new(1, q("100M"), Seconds::ZERO).with_duration(q("250 us"));
    for _ in 0..8 {
        let reports = [Report::new(0, q("40 kB"))];
        olt.set_grant_rule(Box::new(Lavish(1)));
        assert_refused(olt.poll(&reports, &[call]), "grant_rule", &["more than the budget"]);
        olt.set_grant_rule(Box::new(Excess::MaxMin));
        assert_eq!(olt.poll(&reports, &[call]), twin.poll(&reports, &[call]));
        assert_eq!(
            (olt.issued_grants(), olt.issued_circuits()),
            (twin.issued_grants(), twin.issued_circuits())
        );
    }
}

#[test]
fn rates_bind_any_rule_and_must_fit() {
    let mut olt = Scheduler::new(frames("0 us").unwrap(), q("1G")).unwrap();
    olt.set_grant_rule(Box::new(Lavish(0)));
    olt.set_onu_rates(0, BitRate::ZERO, Some(q("64M"))).unwrap();
    olt.set_onu_rates(1, q("640M"), None).unwrap();
    let calls = ["400M", "300M"].map(|rate| Request::new(0, q(rate), Seconds::ZERO));
    let gates = olt.poll(&[Report::new(1, q("1 MB"))], &calls).unwrap();
    assert_eq!([0, 1].map(|onu| gates.grants[onu].size.as_bytes()), [1000.0, 10_000.0]);
    assert_eq!([0, 1].map(|at| gates.decisions[at].circuit.is_some()), [false, true]);

    assert_refused(olt.set_onu_rates(0, q("40M"), None), "assured_rate", &["35.4"]);
    assert_refused(
        olt.set_onu_rates(0, q("2M"), Some(q("1M"))),
        "assured_rate",
        &["above the max_rate"],
    );
    assert_refused(olt.set_onu_rates(2, BitRate::ZERO, None), "onu", &[]);
    assert_refused(
        olt.set_onu_rates(0, BitRate::ZERO, Some(BitRate::from_bps(f64::NAN))),
        "max_rate",
        &[],
    );
    olt.set_onu_rates(1, BitRate::ZERO, None).unwrap();
    olt.set_onu_rates(0, q("40M"), None).unwrap();
}
