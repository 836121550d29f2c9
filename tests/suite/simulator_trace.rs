//! The simulator against the event-queue simulator, packet by packet.

use std::sync::{Arc, Mutex};

use dycappon::circuit::{CircuitClass, CircuitTraffic};
use dycappon::cycle::{Cycle, Link};
use dycappon::packet::{Group, PacketTraffic, SizeMix};
use dycappon::scenario::Scenario;
use dycappon::sim::{CircuitRequest, Packet, Simulation, Source};
use dycappon::units::{BitRate, DataSize, Distance, Seconds};
use proptest::prelude::*;
use proptest::sample::select;
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use crate::event_queue::{Buffer, Call, Deployed, Network, Simulator, Terms};
use crate::support::*;

const CYCLES: u64 = 60;
const OVERHEAD: f64 = 20.0;
/// Rate and reserve.
const CLASSES: [(f64, f64); 2] = [(2e7, 5e7), (9e7, 0.0)];

pub fn uniform(random: &mut Xoshiro256PlusPlus) -> f64 {
    ((random.next_u64() >> 12) as f64 + 0.5) * f64::EPSILON
}

/// An ONU's arrivals and sizes. ONU 0 offers twice its share.
fn packets(
    net: &Network,
    load: f64,
    seed: u64,
    onu: usize,
) -> impl Iterator<Item = (f64, f64)> + use<> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed ^ onu as u64);
    let gap = 8.0 * 740.0 * net.onus as f64 / (load * net.rate) / if onu == 0 { 2.0 } else { 1.0 };
    (0..).scan(0.0, move |time, _| {
        *time -= gap * uniform(&mut random).ln();
        Some((*time, [64.0, 580.0, 1518.0][random.next_u64() as usize % 3]))
    })
}

type Delays = Arc<Mutex<Vec<Vec<(f64, f64)>>>>;

struct Recorded<I>(I, usize, Delays);

impl<I: Iterator<Item = (f64, f64)>> Source for Recorded<I> {
    fn next_packet(&mut self) -> Option<Packet> {
        self.0
            .next()
            .map(|(time, bytes)| Packet::new(Seconds::from_secs(time), DataSize::from_bytes(bytes)))
    }

    fn delivered(&mut self, arrival: Seconds, delay: Seconds) {
        self.2.lock().unwrap()[self.1].push((arrival.as_secs(), delay.as_secs()));
    }
}

fn scenario(net: &Network) -> Scenario {
    let (time, rate) = (Seconds::from_secs, BitRate::from_bps);
    let link = Link::new(rate(net.rate), net.onus as u32, time(net.propagation_delay)).unwrap();
    let report = DataSize::from_bytes(net.report);
    let cycle = Cycle::with_rules(
        link,
        time(net.cycle),
        time(net.guard),
        report,
        q(net.polling),
        q(net.excess),
    );
    let classes = CLASSES.map(|(b, reserve)| {
        CircuitClass::new(rate(b)).with_reserve(rate(reserve)).with_erlangs(1.0)
    });
    let circuits =
        classes.into_iter().fold(CircuitTraffic::new(rate(net.limit)), CircuitTraffic::with_class);
    let packets = PacketTraffic::new(SizeMix::new([(q("64 B"), 1.0)]).unwrap())
        .with_load(0.1)
        .with_fragment(net.deployed.fragment)
        .with_overhead(DataSize::from_bytes(OVERHEAD));
    let size = |buffer: &Buffer| {
        Some(DataSize::from_bytes(buffer.bytes)).filter(|_| buffer.bytes.is_finite())
    };
    let group = |(onu, buffer): (usize, &Buffer)| {
        let mut group =
            size(buffer).into_iter().fold(Group::new(1, q("1 Mb/s")), Group::with_buffer);
        if let Some(&Terms { propagation_delay, assured_rate, max_rate }) =
            net.deployed.terms.get(onu)
        {
            group = group.with_distance(Distance::from_metres(propagation_delay * 2e8));
            group = group.with_assured_rate(rate(assured_rate)).with_max_rate(rate(max_rate));
        }
        group
    };
    let packets = match net.buffers.iter().all(|own| *own == net.buffers[0])
        && net.deployed.terms.is_empty()
    {
        true => size(&net.buffers[0]).into_iter().fold(packets, PacketTraffic::with_buffer),
        false => packets.with_groups(net.buffers.iter().enumerate().map(group).collect::<Vec<_>>()),
    };
    let cycle = cycle.and_then(|cycle| cycle.with_response_time(time(net.deployed.response)));
    Scenario::new(cycle.unwrap(), Some(circuits.with_holding_time(q("1 s"))), Some(packets))
        .unwrap()
}

prop_compose! {
    fn network()(
        onus in 1_usize..12,
        propagation_delay in 0.0..2e-4,
        guard in 1e-7..5e-6,
        polling in select(vec!["single", "repeated", "late-reports"]),
        excess in select(vec!["equitable", "max-min", "none"]),
        sizes in prop::array::uniform2(select(vec![f64::INFINITY, 4000.0, 30_000.0])),
    ) -> Network {
        let buffers = (0..onus).map(|onu| Buffer::dropping(sizes[usize::from(onu % 5 > 1)])).collect();
        Network { rate: 1e9, onus, propagation_delay, cycle: 2e-3, guard, report: 64.0, polling, excess, limit: 4e8, buffers, deployed: Deployed::default() }
    }
}

prop_compose! {
    fn deployed_network()(
        net in network(),
        pipelined in prop::option::of(select(vec![125e-6, 25e-5, 1e-3])),
        (response, fragment) in (select(vec![0.0, 35e-6]), any::<bool>()),
        terms in prop::collection::vec((0.0..1.0, select(vec![0.0, 1e6, 1e7]), select(vec![2e7, 9e7, 1e9])), 12),
    ) -> Network {
        let own = |&(part, assured_rate, max_rate): &(f64, f64, f64)| Terms { propagation_delay: part * net.propagation_delay, assured_rate, max_rate };
        let terms = terms[..net.onus].iter().map(own).collect();
        let deployed = Deployed { response, fragment: fragment || pipelined.is_some(), terms };
        match pipelined {
            Some(cycle) => Network { cycle, polling: "pipelined", guard: net.guard / 5.0, report: 4.0, deployed, ..net },
            None => Network { deployed, ..net },
        }
    }
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn each_packet_has_the_delay_of_the_event_queue(net in prop_oneof![2 => network(), 3 => deployed_network()], load in 0.02..0.9, seed: u64) {
        let (mut random, mut time) = (Xoshiro256PlusPlus::seed_from_u64(!seed), 0.0);
        let (calls, requests): (Vec<_>, Vec<_>) = (0..100).map(|_| {
            time -= 0.75 * net.cycle * uniform(&mut random).ln();
            let (onu, class) = (random.next_u64() as usize % net.onus, random.next_u64() as usize % 2);
            let (duration, (rate, reserve)) = (15.0 * net.cycle * uniform(&mut random), CLASSES[class]);
            let request = CircuitRequest::new(Seconds::from_secs(time), onu as u32, class, Seconds::from_secs(duration));
            (Call { time, onu, rate, reserve, duration }, request)
        }).unzip();

        let mut streams: Vec<_> = (0..net.onus).map(|onu| packets(&net, load, seed, onu)).collect();
        let mut expected = vec![Vec::new(); net.onus];
        let arrive = |onu: usize, _: &mut f64| streams[onu].next().map(|(time, bytes)| (time, bytes + OVERHEAD)).unwrap();
        let plain = Simulator::run(&net, CYCLES, &calls, arrive, |onu, arrival, delay| expected[onu].push((arrival, delay)));

        let delays: Delays = Arc::new(Mutex::new(vec![Vec::new(); net.onus]));
        let (shared, copy) = (delays.clone(), net.clone());
        let run = Simulation::new(&scenario(&net))
            .sources(move |_, onu| Recorded(packets(&copy, load, seed, onu as usize), onu as usize, shared.clone()))
            .circuit_trace(requests)
            .replications(1)
            .warm_up(Seconds::ZERO)
            .duration(Seconds::from_secs(CYCLES as f64 * net.cycle))
            .run()
            .unwrap();
        for (ours, expected) in delays.lock().unwrap().iter().zip(&expected) {
            prop_assert_eq!(ours.len(), expected.len());
            for (ours, expected) in ours.iter().zip(expected) {
                prop_assert!(ours.0 == expected.0 && (ours.1 - expected.1).abs() < 1e-12, "{ours:?} {expected:?}");
            }
        }

        #[cfg(feature = "serde")]
        prop_assert_eq!(dycappon::sim::Run::from_bytes(&serde_json::to_vec(&run).unwrap()), Ok(run.clone()));
        let summary = run.summary();
        let requests: u64 = summary.circuits.requests.iter().sum();
        prop_assert_eq!((summary.circuits.mean_blocking.unwrap().value * requests as f64).round() as u64, plain.refused);
        let mut all: Vec<f64> = expected.iter().flatten().map(|packet| packet.1).collect();
        prop_assert_eq!(summary.packets.count, all.len() as u64);
        // The plain simulator also sees the arrivals after each ONU's last report.
        prop_assert!(summary.packets.dropped <= plain.dropped);
        if let Some(mean) = summary.packets.mean_delay {
            let moment = |power| all.iter().map(|delay| delay.powi(power)).sum::<f64>() / all.len() as f64;
            assert_close(mean.value, moment(1), 1e-9);
            assert_close(summary.packets.std_delay.unwrap().value, (moment(2) - moment(1).powi(2)).sqrt(), 1e-8);
            let first = &expected[0];
            let first_mean = summary.packets.onu_mean_delay[0].map_or(0.0, Seconds::as_secs);
            assert_close(first_mean * first.len() as f64, first.iter().map(|p| p.1).sum(), 1e-9);
            all.sort_by(f64::total_cmp);
            for share in [0.1, 0.5, 0.99, 1.0] {
                let exact = all[(share * all.len() as f64).ceil() as usize - 1];
                assert_close(run.delay_quantile(share).unwrap().unwrap().value, exact, 1.0 / 128.0);
            }
        }
    }
}

#[test]
fn a_faulty_source_or_trace_is_an_error() {
    let simulation = || {
        Simulation::new(&Scenario::new(paper_cycle(), Some(paper_circuits("2G")), None).unwrap())
            .duration(q("1 s"))
    };
    let from = |trace: [(f64, f64); 2]| {
        let packets = trace.map(|(time, bytes)| {
            Packet::new(Seconds::from_secs(time), DataSize::from_bytes(bytes))
        });
        simulation().sources(move |_, _| packets.into_iter()).run()
    };
    assert_refused(from([(0.2, 64.0), (0.1, 64.0)]), "sources[0].arrival", &["not before 200 ms"]);
    assert_refused(from([(0.2, 64.0), (f64::NAN, 64.0)]), "sources[0].arrival", &["finite"]);
    assert_refused(from([(0.2, 0.0), (0.3, 64.0)]), "sources[0].size", &["1 B"]);
    let call = |class| [CircuitRequest::new(q("1 s"), 0, class, q("1 s"))];
    assert_refused(
        simulation().circuit_trace(call(3)).run(),
        "circuit_trace[0].class",
        &["below 3"],
    );

    let frozen = simulation()
        .replications(1)
        .sources(|_, _| std::iter::repeat(Packet::new(Seconds::ZERO, q("64 B"))));
    assert_warns(&frozen.run().unwrap().summary().diagnostics, "kept growing");
}

/// The diagnostics of 2 s after a warm-up of 1 s.
fn diagnostics(
    replications: u32,
    traced: impl FnOnce(Simulation) -> Simulation,
) -> Vec<dycappon::Diagnostic> {
    let scenario = Scenario::new(paper_cycle(), Some(paper_circuits("2G")), None).unwrap();
    let simulation = Simulation::new(&scenario).warm_up(q("1 s")).duration(q("2 s"));
    let quiet = simulation.circuit_trace([]).replications(replications);
    traced(quiet).run().unwrap().summary().diagnostics
}

/// So many times, 10 ms apart.
fn times(first: f64, count: u32) -> impl Iterator<Item = Seconds> {
    (0..count).map(move |at| Seconds::from_secs(first + 0.01 * f64::from(at)))
}

fn steady_packets(first: f64, count: u32) -> impl Iterator<Item = Packet> {
    times(first, count).map(|time| Packet::new(time, DataSize::from_bytes(100.0)))
}

fn steady_requests(first: f64, count: u32) -> Vec<CircuitRequest> {
    times(first, count).map(|time| CircuitRequest::new(time, 0, 0, q("20 ms"))).collect()
}

#[test]
fn a_trace_that_the_run_misses_draws_a_caution() {
    for (first, count, phrase) in [
        (0.0, 300, None),
        (0.0, 50, Some("came in the warm-up")),
        (0.0, 150, Some("came in the warm-up")),
        (1.7e9, 300, Some("subtract the trace's first time")),
        (1.0, 100, Some("shorten the duration")),
        (2.0, 100, Some("span only")),
    ] {
        for found in [
            diagnostics(1, |run| run.sources(move |_, _| steady_packets(first, count))),
            diagnostics(1, |run| run.circuit_trace(steady_requests(first, count))),
        ] {
            assert_eq!(found.len(), phrase.iter().count(), "{found:?}");
            phrase.into_iter().for_each(|phrase| assert_warns(&found, phrase));
        }
    }
    let one_late = |_, onu| steady_packets(if onu == 3 { 1.7e9 } else { 0.0 }, 300);
    assert_warns(&diagnostics(1, |run| run.sources(one_late)), "one ONU's first packet");
    assert_warns(&diagnostics(1, |run| run.sources(|_, _| steady_packets(0.0, 0))), "no packets");
    let long = steady_requests(0.0, 1000);
    assert_warns(&diagnostics(1, |run| run.circuit_trace(long)), "lengthen the duration");
}

#[test]
fn replications_of_one_trace_draw_a_caution() {
    let same = diagnostics(3, |run| run.sources(|_, _| steady_packets(0.0, 300)));
    assert_warns(&same, "the same packets");
    let requests = steady_requests(0.0, 300);
    assert_warns(&diagnostics(3, |run| run.circuit_trace(requests)), "the same circuit requests");
    let shifted = |replication, _| steady_packets(1e-3 * f64::from(replication), 300);
    assert_eq!(diagnostics(3, |run| run.sources(shifted)), []);
}
