//! Recorded traces: their order, their fit, and playing them.

use std::time::Duration;

use dycappon::DiagnosticKind::{self, Rough, ShortRun};
use dycappon::Severity;
use dycappon::scenario::Scenario;
use dycappon::sim::{Backlog, Packet, Run, Simulation};
use dycappon::trace::{Fit, Recorder, Trace};
use dycappon::units::{DataSize, Seconds};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use crate::support::*;

pub const PON: &str = "
link = { rate = '200 Mb/s', distance = '10 km' }
cycle = { duration = '1 ms', guard_time = '1 us', report_size = '64 B', excess = 'max-min' }
";
const PACKETS: &str =
    "packets = { sizes = [{ size = '1000 B' }], groups = [{ onus = 4, rate_per_onu = '1M' }] }";

/// Seconds, bytes and perhaps an ONU.
type Listed = Vec<(f64, f64, Option<u32>)>;

struct Dice(Xoshiro256PlusPlus);

impl Dice {
    fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    fn uniform(&mut self) -> f64 {
        ((self.0.next_u64() >> 11) as f64 + 0.5) / 2_f64.powi(53)
    }

    fn exponential(&mut self) -> f64 {
        -self.uniform().ln()
    }

    /// Packets of 1,000 B on average. `length` draws a time on or off, and `gap` that after a
    /// packet of so many bytes, of mean 1.
    fn bursts(
        &mut self,
        [mean, peak, burst_bytes, seconds]: [f64; 4],
        length: fn(&mut Self) -> f64,
        gap: fn(&mut Self, f64) -> f64,
    ) -> Listed {
        let (on, mut start, mut ahead, mut all) = (8.0 * burst_bytes / peak, 0.0, 0.0, Vec::new());
        while start < seconds {
            let (end, mut time) = (seconds.min(start + on * length(self)), start + ahead);
            while time < end {
                let bytes = if self.uniform() < 0.5 { 500.0 } else { 1500.0 };
                all.push((time, bytes, None));
                time += 8000.0 / peak * gap(self, bytes);
            }
            (start, ahead) = (end + on * (peak / mean - 1.0) * length(self), time - end);
        }
        all
    }

    fn on_off(&mut self, source: [f64; 4]) -> Listed {
        self.bursts(source, Self::exponential, |dice, _| dice.exponential())
    }

    fn poisson(&mut self, mean: f64, seconds: f64) -> Listed {
        self.on_off([mean, mean, 1e6, seconds])
    }
}

fn recorded_by(mut recorder: Recorder, packets: &Listed) -> Trace {
    for &(time, bytes, onu) in packets {
        let time = Duration::from_secs(1_800_000_000) + Duration::from_secs_f64(time);
        recorder.add(time, DataSize::from_bytes(bytes), onu).unwrap();
    }
    recorder.finish().unwrap()
}

fn trace(packets: &Listed) -> Trace {
    recorded_by(Recorder::new(), packets)
}

fn fit(packets: &Listed) -> Fit {
    trace(packets).fit(DataSize::ZERO).unwrap()
}

fn cautions(fit: &Fit) -> Vec<DiagnosticKind> {
    let cautions = fit.diagnostics.iter().filter(|one| one.severity() == Severity::Caution);
    cautions.map(|one| one.kind()).collect()
}

fn pon(changes: &str) -> Scenario {
    changed(&format!("{PON}{PACKETS}"), changes).unwrap()
}

#[test]
fn a_known_source_is_recovered() {
    let sources = [[2e7, 1e8, 2e4, 250.0], [1e6, 1e9, 1e4, 2500.0], [6e7, 1e8, 3e4, 50.0]];
    for (seed, source @ [mean, peak, burst, _]) in (1..).zip(sources) {
        let fit = fit(&Dice::new(seed).on_off(source));
        assert_close(fit.rate.as_bps(), mean, 0.02);
        assert_close(fit.peak_rate.unwrap().as_bps(), peak, 0.15);
        assert_close(fit.burst_size.unwrap().as_bytes(), burst, 0.3);
        assert!(fit.diagnostics.is_empty() && fit.mismatch < 1.3, "{fit:?}");
    }
    let paced =
        fit(&Dice::new(4)
            .bursts([2e7, 1e8, 4e4, 50.0], Dice::exponential, |_, bytes| bytes / 1000.0));
    assert_close(paced.peak_rate.unwrap().as_bps(), 1e8, 0.05);
}

#[test]
fn the_fitted_scenario_has_the_delay_of_the_trace() {
    let trace = trace(&Dice::new(5).on_off([2.5e7, 2e8, 1e5, 100.0]));
    let table = trace.fit(q("20 B")).unwrap().to_toml();
    let scenario = changed(&format!("{PON}{table}"), "packets.groups[0].onus=4").unwrap();
    let played = Simulation::new(&scenario).play(&trace).run().unwrap().summary().packets;
    let (own, model) = (played.mean_delay.unwrap().value, scenario.analyze().unwrap().refined);
    assert!(own > 4e-3);
    assert_close(secs(model.mean_delay), own, 0.2);
    assert_close(model.load.unwrap(), played.carried_load.unwrap().value, 2e-3);
}

#[test]
fn poisson_traffic_has_no_bursts_however_coarse_its_clock() {
    for seed in 0..40 {
        let mut packets = Dice::new(seed).poisson(4e7, [0.1, 0.5, 5.0][seed as usize % 3]);
        if seed % 2 == 0 {
            packets.iter_mut().for_each(|packet| packet.0 = (packet.0 * 1e3).floor() / 1e3);
        }
        let fit = fit(&packets);
        assert_eq!((fit.peak_rate, cautions(&fit)), (None, vec![]), "seed {seed}");
    }
}

#[test]
fn a_poor_description_draws_a_caution() {
    let dice = &mut Dice::new(6);
    let pareto: fn(&mut Dice) -> f64 = |dice| dice.uniform().powf(-1.0 / 1.4) * 0.4 / 1.4;
    let heavy_tail = dice.bursts([1e7, 1e8, 1e4, 200.0], pareto, |dice, _| dice.exponential());
    let two_kinds =
        [dice.on_off([2e6, 1e7, 2e5, 1000.0]), dice.on_off([1e6, 1e9, 1e5, 1000.0])].concat();
    let voice: Listed = (0..5000).map(|at| (0.02 * f64::from(at), 200.0, None)).collect();
    let of_onu =
        |onu: u32, packets: Listed| packets.into_iter().map(move |own| (own.0, own.1, Some(onu)));
    let uneven: Listed =
        of_onu(0, dice.poisson(1e7, 5.0)).chain(of_onu(1, dice.poisson(1e6, 5.0))).collect();
    for (at, packets) in [heavy_tail, two_kinds, voice, uneven].iter().enumerate() {
        assert!(cautions(&fit(packets)).contains(&Rough), "case {at}");
    }
    assert!(cautions(&fit(&dice.on_off([1e7, 1e8, 1e6, 20.0]))).contains(&ShortRun));
    assert!(cautions(&fit(&dice.poisson(1e6, 0.3))).contains(&ShortRun));
}

#[test]
fn onus_are_fitted_as_one_group() {
    let dice = &mut Dice::new(7);
    let mut of_onu = |onu| {
        dice.on_off([1e7, 1e8, 2e4, 30.0]).into_iter().map(move |own| (own.0, own.1, Some(onu)))
    };
    let fit = fit(&[1, 2, 5].into_iter().flat_map(&mut of_onu).collect());
    let group = &fit.packets.groups()[0];
    assert_eq!((group.onus(), cautions(&fit)), (3, vec![]));
    assert_close(group.rate_per_onu().as_bps(), fit.rate.as_bps() / 3.0, 1e-3);
    assert_close(group.peak_rate().unwrap().as_bps(), 1e8, 0.15);
}

#[test]
fn the_size_mix_keeps_the_moments_and_the_largest() {
    let dice = &mut Dice::new(8);
    let mut size = || (64.0 + 1455.0 * dice.uniform().powi(3)).floor();
    let packets: Listed = (0..20_000).map(|at| (f64::from(at), size(), None)).collect();
    let moment = |power| packets.iter().map(|own| own.1.powi(power)).sum::<f64>() / 20_000.0;
    let fit = fit(&packets);
    let mix = fit.packets.sizes();
    assert_close(fit.mean_size.as_bytes(), moment(1), 1e-12);
    assert_close(mix.mean().as_bytes(), moment(1), 2e-3);
    assert_close(mix.std().as_bytes(), (moment(2) - moment(1).powi(2)).sqrt(), 0.02);
    let largest = packets.iter().map(|own| own.1).fold(0.0, f64::max);
    assert_eq!((mix.sizes().len(), mix.sizes()[7].0.as_bytes()), (8, largest));
}

#[test]
fn any_order_in_memory_or_in_a_file_is_the_same_trace() {
    let dice = &mut Dice::new(9);
    let sorted: Listed =
        (0..150_000).map(|at| (1e-4 * f64::from(at), 64.0 + f64::from(at % 977), None)).collect();
    let mut shuffled = sorted.clone();
    (1..shuffled.len()).for_each(|at| shuffled.swap(at, (dice.uniform() * at as f64) as usize));
    let path = format!("{}/spool", env!("CARGO_TARGET_TMPDIR"));
    let file =
        std::fs::File::options().read(true).write(true).create(true).truncate(true).open(path);
    let (clean, spooled) = (fit(&sorted), recorded_by(Recorder::in_file(file.unwrap()), &shuffled));
    let unordered = spooled.fit(DataSize::ZERO).unwrap();
    assert_eq!((&unordered.probes, unordered.duration), (&clean.probes, clean.duration));
    assert_warns(&unordered.diagnostics, "out of order");
}

#[test]
fn bad_packets_and_empty_traces_are_refused() {
    let (mut recorder, now) = (Recorder::new(), Duration::ZERO);
    assert_refused(recorder.add(now, q("0 B"), None), "size", &["out of range"]);
    assert_refused(recorder.add(now, q("64 B"), Some(1 << 16)), "onu", &["65535"]);
    recorder.add(now, q("64 B"), None).unwrap();
    assert_refused(recorder.add(now, q("64 B"), Some(0)), "onu", &["all"]);
    assert_refused(recorder.add(Duration::MAX, q("64 B"), None), "time", &["100 years"]);
    assert_refused(recorder.finish().unwrap().fit(DataSize::ZERO), "trace", &["1 packet"]);
    assert_refused(Recorder::new().finish(), "trace", &["empty"]);
    let run = |packets: &Listed| Simulation::new(&pon("")).play(&trace(packets)).run();
    assert_refused(run(&vec![(0.0, 64.0, Some(4))]), "trace", &["ONU 4", "link.onus is 4"]);
    let stray = vec![(0.0, 64.0, None), (1e9, 64.0, None)];
    assert_refused(run(&stray), "trace", &["stray time"]);
}

#[test]
fn every_packet_is_accounted_for() {
    let bursts = Dice::new(10).on_off([2e7, 1e9, 3e5, 3.0]);
    let last_rush = (0..3000).map(|at| (3.0 + 1e-6 * f64::from(at), 1500.0, None));
    let pipelined = "cycle.polling=pipelined; packets.fragment=true; cycle.duration=50us";
    for packets in [bursts.iter().copied().chain(last_rush).collect(), vec![(0.0, 64.0, None)]] {
        let by_onu: Listed =
            (0..).zip(&packets).map(|(at, own)| (own.0, own.1, Some(at % 2 * 3))).collect();
        for changes in ["", "packets.buffer=50kB; packets.overhead=20B", pipelined] {
            for (packets, plays) in [(&packets, 4), (&by_onu, 1)] {
                let run = Simulation::new(&pon(changes)).play(&trace(packets)).run().unwrap();
                let (seen, all) = (run.summary().packets, plays * packets.len() as u64);
                assert_eq!(
                    (seen.offered, seen.count + seen.dropped, seen.queued_at_end),
                    (all, all, 0)
                );
                assert_eq!(seen.dropped > 0, changes.contains("buffer") && all > 4);
                assert_eq!(Run::from_bytes(&serde_json::to_vec(&run).unwrap()), Ok(run));
            }
        }
    }
}

#[test]
fn a_trace_with_onus_plays_as_sources_of_the_same_packets_do() {
    let whole_nanoseconds = |time: f64| (time * 1e9).round() / 1e9;
    let packets: Listed = (0..)
        .zip(Dice::new(11).on_off([6e7, 4e8, 1e5, 2.0]))
        .map(|(at, own)| (whole_nanoseconds(own.0), own.1, Some(at / 50 % 4)))
        .collect();
    let simulation = Simulation::new(&pon("packets.overhead=20B"));
    let played = simulation.clone().play(&trace(&packets)).run().unwrap().summary().packets;
    let of_onu = move |_, onu| {
        let own = packets.iter().filter(|own| own.2 == Some(onu));
        let packet = |own: &(f64, f64, _)| {
            Packet::new(Seconds::from_secs(own.0), DataSize::from_bytes(own.1))
        };
        own.map(packet).collect::<Vec<_>>().into_iter()
    };
    let given = simulation.sources(of_onu).replications(1).warm_up(q("0 s")).duration(q("3 s"));
    let given = given.run().unwrap().summary().packets;
    assert_eq!(played.count, given.count);
    assert_close(played.mean_delay.unwrap().value, given.mean_delay.unwrap().value, 1e-9);
}

#[test]
fn a_run_says_when_it_is_overloaded_or_cut_short() {
    let heavy = trace(&Dice::new(12).poisson(8e7, 1.0));
    let overloaded = Simulation::new(&pon("")).play(&heavy).run().unwrap().summary().packets;
    assert_eq!((overloaded.backlog, overloaded.mean_delay), (Backlog::Growing, None));
    assert_eq!(overloaded.count, 4 * heavy.count());
    let cut =
        Simulation::new(&pon("link.rate=1G")).play(&heavy).duration(q("0.5 s")).run().unwrap();
    assert_warns(&cut.summary().diagnostics, "ends before the trace");
}

#[test]
fn a_clock_that_is_too_coarse_draws_a_caution() {
    let exact = Dice::new(13).on_off([1e7, 1e8, 1e5, 30.0]);
    let coarse: Listed =
        exact.iter().map(|own| ((own.0 * 100.0).floor() / 100.0, own.1, None)).collect();
    for (packets, is_coarse) in [(&exact, false), (&coarse, true)] {
        let played = Simulation::new(&pon("")).play(&trace(packets)).run().unwrap().summary();
        for diagnostics in [fit(packets).diagnostics, played.diagnostics] {
            assert_eq!(diagnostics.messages().contains("steps of 10 ms"), is_coarse);
        }
    }
}
