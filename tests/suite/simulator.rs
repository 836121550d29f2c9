//! The simulator's statistics, verdicts and settings.

use std::ops::ControlFlow;

use dycappon::ErrorKind;
use dycappon::scenario::Draft;
use dycappon::sim::{Activity, Backlog, Estimate, Run, Simulation, Summary};

use crate::scenario_file::{PAPER, paper_with};
use crate::support::*;

fn simulate(changes: &str, duration: &str) -> Summary {
    reopened(Simulation::new(&paper_with(changes)).duration(q(duration)).run().unwrap()).summary()
}

/// The checks on a saved run must pass every real one.
fn reopened(run: Run) -> Run {
    Run::from_bytes(&serde_json::to_vec(&run).unwrap()).unwrap()
}

/// Within two intervals, which chance alone all but never passes.
#[track_caller]
fn assert_near(estimate: Option<Estimate>, expected: f64, sharpness: f64) {
    let Estimate { value, ci95, .. } = estimate.unwrap();
    assert!(
        (value - expected).abs() <= 2.0 * ci95 && ci95 <= sharpness * expected,
        "{estimate:?} {expected}"
    );
}

const CIRCUITS: &str =
    "-packets; link.onus=4; circuits.limit=2G; circuits.load=0.2; circuits.holding_time=1h";

#[test]
fn blocking_matches_the_knapsack_for_each_law() {
    let finite = "circuits.classes[0].sources=8; circuits.classes[2].sources=2";
    let reserved = "circuits.classes[0].reserve=572M; circuits.classes[1].holding_time=10h";
    let laws = ["exponential", "fixed", "pareto"].map(|law| format!("circuits.holding_law={law}"));
    let mut variants: Vec<String> =
        laws.iter().flat_map(|law| [law.clone(), format!("{law}; {finite}")]).collect();
    variants.extend([
        reserved.to_owned(),
        "circuits.permanent=[{rate=\"100M\", count=7}]; circuits.onus=3".to_owned(),
    ]);
    for variant in variants {
        let changes = format!("{CIRCUITS}; {variant}");
        let expected = paper_with(&changes).analyze().unwrap().circuits;
        let Summary { circuits, channel, diagnostics, .. } = simulate(&changes, "100 d");
        for class in 0..3 {
            assert_near(circuits.blocking[class], expected.blocking[class], 0.2);
            // The bound can be reached, and the two are rounded in their own ways.
            let reached = secs(circuits.max_jitter[class]) / secs(expected.max_jitter[class]);
            assert!((0.3..1.0 + 1e-12).contains(&reached), "{variant}: {reached}");
        }
        assert_near(circuits.mean_blocking, expected.mean_blocking.unwrap(), 0.1);
        assert_near(circuits.rate, expected.rate.as_bps(), 0.02);
        assert_close(channel.guards, (4.0 + expected.active_onus) * 5e-6 / 2e-3, 0.01);
        assert_eq!(diagnostics, []);
    }
}

#[test]
fn a_run_starts_from_the_stationary_law() {
    let reserved = "circuits.classes[0].reserve=572M; circuits.classes[2].holding_time=100h";
    for variant in ["", "circuits.classes[2].sources=2", reserved] {
        let scenario = paper_with(&format!("{CIRCUITS}; {variant}"));
        let run = Simulation::new(&scenario)
            .duration(q("20 ms"))
            .warm_up(q("4 ms"))
            .replications(3000)
            .run();
        let summary = run.unwrap().summary();
        assert_near(
            summary.circuits.rate,
            scenario.analyze().unwrap().circuits.rate.as_bps(),
            0.02,
        );
        assert_warns(&summary.diagnostics, "too short for a holding time");
    }
    // If what is left of the first circuits had the wrong law, the rate would dip or swell.
    for law in ["fixed", "pareto"] {
        let scenario =
            paper_with(&format!("{CIRCUITS}; circuits.limit=9G; circuits.holding_law={law}"));
        let run = Simulation::new(&scenario)
            .duration(q("1 h"))
            .warm_up(q("4 ms"))
            .replications(2000)
            .run();
        assert_near(run.unwrap().summary().circuits.rate, 2e9, 0.03);
    }
}

#[test]
fn intervals_cover_95_percent() {
    check_coverage(&[1, 3]);
}

#[test]
#[ignore = "takes half a minute"]
fn intervals_of_ten_replications_cover_95_percent() {
    check_coverage(&[10]);
}

fn check_coverage(replications: &[u32]) {
    let circuits = paper_with(CIRCUITS);
    let known = circuits.analyze().unwrap().circuits;
    // One ONU with late reports sends first in the cycle after its report, so all is known of it.
    let packets = paper_with(
        "-circuits; link.onus=1; cycle.polling=late-reports; packets.load=0.001; packets.sizes=[{size=\"125 B\"}]",
    );
    let (wait, packet) = (96e-6 + 5.0512e-6 + 192e-6 + 1e-7, 1e-7);
    let ahead = 0.001 * 2e-3 / packet / 2.0;
    for &replications in replications {
        let (seeds, mut covered) = (300, [0; 4]);
        for seed in 0..seeds {
            let run = |scenario, duration| {
                let simulation =
                    Simulation::new(scenario).seed(seed).replications(replications).threads(1);
                simulation
                    .duration(q::<dycappon::units::Seconds>(duration))
                    .run()
                    .unwrap()
                    .summary()
            };
            let (circuits, packets) =
                (run(&circuits, "9 d").circuits, run(&packets, "0.4 s").packets);
            let checks = [
                (circuits.blocking[2], known.blocking[2]),
                (circuits.rate, known.rate.as_bps()),
                (packets.mean_delay, 1e-3 + wait + ahead * packet),
                (packets.carried_load, 0.001),
            ];
            for (covered, (estimate, known)) in covered.iter_mut().zip(checks) {
                *covered += u64::from(estimate.is_some_and(|e| (e.value - known).abs() <= e.ci95));
            }
        }
        println!("{replications} replications: {covered:?} of {seeds}");
        // Three deviations of the binomial either side of 285.
        assert!(covered.iter().all(|count| (273..=297).contains(count)), "{covered:?}");
    }
}

#[test]
fn no_blocking_seen_is_not_no_blocking() {
    let circuits = simulate("-packets; circuits.limit=8G", "100 s").circuits;
    let none_seen = circuits.blocking[0].unwrap();
    assert_eq!((none_seen.value, none_seen.ci95), (0.0, 3.0 / circuits.requests[0] as f64));
    // Half a cycle to the report, the rest of that cycle, one more, and the propagation delay.
    assert!((4.5e-3..5.2e-3).contains(&circuits.setup_time.unwrap().value));
}

#[test]
fn every_packet_and_every_moment_is_accounted_for() {
    for changes in [
        "",
        "packets.load=0.95",
        "packets.load=0.95; packets.buffer=200 kB",
        "cycle.polling=repeated; packets.arrivals=pareto; packets.buffer=100 kB",
        "cycle.polling=late-reports; -packets.sizes; packets.mean_size=100.5 B; packets.std_size=300 B; packets.load=0.1",
    ] {
        let Summary { packets, channel, .. } = simulate(changes, "0.2 s");
        assert_eq!(
            packets.queued_at_start + packets.offered,
            packets.count + packets.dropped + packets.queued_at_end
        );
        assert_eq!(packets.dropped > 0, changes.contains("buffer"));
        assert!(packets.loss.unwrap().value >= packets.packet_loss.unwrap().value);
        let shares = [
            channel.circuits,
            channel.packets,
            channel.unused_grants,
            channel.reports,
            channel.guards,
            channel.idle,
        ];
        assert_close(shares.iter().sum(), 1.0, 1e-9);
        assert!(channel.idle > 0.0);
        if packets.backlog == Backlog::Steady {
            assert_eq!(packets.histogram.iter().map(|bin| bin.count).sum::<u64>(), packets.count);
        }
    }
}

#[test]
fn arrivals_have_their_load_and_their_shape() {
    let light = "-circuits; link.rate=1G; link.onus=4; packets.load=0.3";
    let many: Vec<String> =
        (1..=40).map(|n| format!("{{size=\"{} B\", weight={n}}}", 30 * n)).collect();
    let listed = simulate(&format!("{light}; packets.sizes=[{}]", many.join(",")), "1 s").packets;
    assert_near(listed.carried_load, 0.3, 0.01);
    assert_close(
        listed.carried_load.unwrap().value * 1e10 / 8.0 / listed.count as f64,
        810.0,
        0.003,
    );

    let bursty = simulate(
        &format!("{light}; packets.arrivals=pareto; packets.hurst=0.6; packets.sources=4"),
        "10 s",
    );
    assert_near(bursty.packets.carried_load, 0.3, 0.1);
    assert_warns(&bursty.diagnostics, "self-similar");

    // Without shared excess, the heavy ONU cannot send its 24% of the link.
    let uneven = format!("{light}; packets.onu_weights=[8, 1, 1, 0]");
    let shared = simulate(&uneven, "1 s").packets;
    assert!(shared.onu_mean_delay[0].is_some() && shared.onu_mean_delay[3].is_none());
    assert_eq!(
        simulate(&format!("{uneven}; cycle.excess=none"), "1 s").packets.backlog,
        Backlog::Growing
    );
}

/// At a light load, a cycle's grant is the last cycle's arrivals. The variance of their sum over m
/// cycles grows as m^2H.
#[test]
fn self_similar_arrivals_have_their_hurst_parameter() {
    let pareto =
        "packets.arrivals=pareto; packets.on_time=2ms; packets.off_time=2ms; packets.sources=8";
    for (arrivals, hurst) in [(String::new(), 0.5), (format!("{pareto}; packets.hurst=0.8"), 0.8)] {
        let changes = format!(
            "-circuits; link.onus=1; packets.load=0.01; packets.sizes=[{{size=\"64 B\"}}]; {arrivals}"
        );
        let windows =
            Simulation::new(&paper_with(&changes)).duration(q("1 s")).timeline(200_000).unwrap();
        let mut sent = vec![0.0; 200_000];
        for window in windows.iter().filter(|window| window.activity == Activity::Packets) {
            sent[(window.start.as_secs() / 2e-3) as usize] += window.length.as_secs();
        }
        // Differences of neighbouring sums need no mean, whose estimate would bias the slope.
        let spread = |m: usize| {
            let sums: Vec<f64> = sent.chunks(m).map(|cycles| cycles.iter().sum()).collect();
            sums.windows(2).map(|pair| (pair[0] - pair[1]).powi(2)).sum::<f64>()
                / (sums.len() - 1) as f64
        };
        let measured = (spread(500) / spread(20)).ln() / 25_f64.ln() / 2.0;
        assert!((measured - hurst).abs() < 0.05, "{measured}");
    }
}

#[test]
fn overload_and_jams_give_no_delay() {
    let worst_state =
        "-circuits.classes; -circuits.load; circuits.permanent=[{rate=\"125M\", count=32}]";
    let jam = "-circuits; link.rate=100M; packets.load=0.9";
    for (changes, backlog) in [
        (worst_state.to_owned(), Backlog::Growing),
        (format!("{worst_state}; packets.load=0.4"), Backlog::Steady),
        (jam.to_owned(), Backlog::Jammed),
        (format!("{jam}; packets.buffer=10 kB"), Backlog::Jammed),
    ] {
        let Summary { packets, diagnostics, .. } = simulate(&changes, "0.5 s");
        assert_eq!(
            (packets.backlog, packets.mean_delay.is_some()),
            (backlog, backlog == Backlog::Steady)
        );
        assert_eq!(diagnostics.messages().contains("no delay"), backlog != Backlog::Steady);
    }
    let flood =
        Simulation::new(&paper_with("packets.load=50")).replications(1).duration(q("100 s"));
    let Summary { packets, circuits, diagnostics, .. } = reopened(flood.run().unwrap()).summary();
    assert!(packets.queued_at_end < 11_000_000 && circuits.requests[0] > 500);
    assert!((0.5..0.85).contains(&packets.carried_load.unwrap().value));
    assert_warns(&diagnostics, "past 10000000 packets");
}

fn quick() -> Simulation {
    Simulation::new(&paper_with("link.rate=5G; packets.load=0.1; circuits.holding_time=10ms"))
        .duration(q("0.1 s"))
}

#[test]
fn threads_and_merges_keep_the_bits() {
    let whole = quick().replications(12).threads(1).run().unwrap();
    assert_eq!(whole, quick().replications(12).threads(5).run().unwrap());
    assert_ne!(
        whole.summary().packets,
        quick().replications(12).seed(2).run().unwrap().summary().packets
    );

    let part = |first, count| quick().first_replication(first).replications(count).run().unwrap();
    let saved =
        |run: Run| serde_json::from_str::<Run>(&serde_json::to_string(&run).unwrap()).unwrap();
    let mut merged = saved(part(7, 5));
    merged.merge(&saved(part(0, 1))).unwrap();
    merged.merge(&part(1, 6)).unwrap();
    assert_refused(merged.merge(&part(11, 2)), "run", &["replication 11"]);
    assert_refused(merged.merge(&quick().seed(2).run().unwrap()), "run", &["seed"]);
    assert_refused(
        merged.merge(&quick().duration(q("0.2 s")).run().unwrap()),
        "run",
        &["duration"],
    );
    assert_eq!(saved(merged), whole);
}

#[test]
fn a_damaged_run_is_refused() {
    let saved = serde_json::to_value(quick().replications(1).run().unwrap()).unwrap();
    for (path, value) in [
        ("/dycappon_run", "2"),
        ("/replications", "[]"),
        ("/replications/0/batches", "[]"),
        ("/replications/0/batches/3/circuits/refused/0", "1000000"),
        ("/replications/0/batches/3/packets/delays/first", "1"),
        ("/facts/names", "[]"),
        ("/facts/cycles", "5000"),
        ("/facts/holding_time", "-1"),
        ("/replications/0/queued/1", "123456789"),
        ("/replications/0/growth/0", "1e12"),
        ("/replications/0/jitter/0", "1"),
        ("/replications/0/onus/0/delivered", "0"),
        ("/replications/0/batches/3/circuits/rate", "1e13"),
        ("/replications/0/batches/3/circuits/setup_time", "1e3"),
        ("/replications/0/batches/3/packets/dropped", "1"),
        ("/replications/0/batches/3/packets/dropped_bytes", "1e12"),
        ("/replications/0/batches/3/packets/delivered_bytes", "1e12"),
        ("/replications/0/batches/3/packets/delay", "1e6"),
        ("/replications/0/batches/3/packets/squared_delay", "0"),
        ("/replications/0/batches/3/channel/guards", "1"),
    ] {
        let mut damaged = saved.clone();
        *damaged.pointer_mut(path).unwrap() = q(value);
        assert!(serde_json::from_value::<Run>(damaged).is_err(), "{path}");
    }
}

#[test]
fn no_sum_of_a_saved_run_can_be_negative_or_vast() {
    let saved = serde_json::to_value(quick().run().unwrap()).unwrap();
    let batch = saved.pointer("/replications/0/batches/0").unwrap().as_object().unwrap();
    let mut sums = 0;
    for (part, keys) in batch {
        for (key, _) in keys.as_object().unwrap().iter().filter(|(_, value)| value.is_number()) {
            for value in ["-1", "1e300"] {
                let mut damaged = saved.clone();
                damaged["replications"][0]["batches"][0][part][key] = q(value);
                assert!(serde_json::from_value::<Run>(damaged).is_err(), "{part}.{key}");
            }
            sums += 1;
        }
    }
    assert_eq!(sums, 16);
}

#[test]
fn a_run_that_is_stopped_keeps_its_finished_replications() {
    let stop_at = |share: f64| {
        quick().threads(1).run_until(|done| {
            if done < share { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        })
    };
    assert_eq!(stop_at(0.0).unwrap_err().kind(), ErrorKind::Cancelled);
    assert_eq!(stop_at(2.0), quick().run());
    let mut kept = stop_at(0.35).unwrap();
    assert_warns(&kept.summary().diagnostics, "cut short, with 3 of its replications");
    assert_eq!(kept.summary().packets, quick().replications(3).run().unwrap().summary().packets);
    kept.merge(&quick().first_replication(3).replications(7).run().unwrap()).unwrap();
    assert_eq!(Ok(kept), quick().run());
}

#[test]
fn a_precision_is_reached_or_the_cap_is_named() {
    let [one, three] =
        [1, 3].map(|threads| quick().precision(0.0005).threads(threads).run().unwrap());
    let (summary, delay) = (one.summary(), one.summary().packets.mean_delay.unwrap());
    assert!(one == three && summary.replications > 10 && delay.ci95 <= 0.0005 * delay.value);
    let capped = quick().precision(1e-6).max_replications(15).run().unwrap().summary();
    assert_warns(&capped.diagnostics, "not reached in 15 replications");
}

#[test]
fn progress_comes_on_the_calling_thread_and_can_cancel() {
    for threads in [1, 2] {
        let (caller, mut shares) = (std::thread::current().id(), Vec::new());
        let run = quick().threads(threads).run_with(|share| {
            assert_eq!(std::thread::current().id(), caller);
            shares.push(share);
            ControlFlow::Continue(())
        });
        assert!(run.is_ok() && shares.is_sorted() && shares.last() == Some(&1.0));
        let endless =
            quick().threads(threads).duration(q("10 d")).run_with(|_| ControlFlow::Break(()));
        assert_eq!(endless.unwrap_err().kind(), ErrorKind::Cancelled);
    }
}

#[test]
fn a_timeline_has_every_window_in_order() {
    let scenario = paper_with("circuits.load=0.3; cycle.polling=late-reports; packets.load=0.3");
    let windows = Simulation::new(&scenario).duration(q("1 s")).timeline(3).unwrap();
    assert_eq!(windows.iter().filter(|window| window.activity == Activity::Report).count(), 96);
    assert_eq!(windows[0].activity, Activity::Circuit);
    assert!(
        windows
            .windows(2)
            .all(|w| w[0].start.as_secs() + w[0].length.as_secs() <= w[1].start.as_secs() + 1e-15)
    );
}

#[test]
fn settings_are_checked() {
    assert_refused(quick().duration(q("1 ms")).run(), "duration", &["20 ms"]);
    assert_refused(quick().duration(q("100 y")).run(), "duration", &["leave out the packets"]);
    assert_refused(
        quick().warm_up(dycappon::units::Seconds::from_secs(f64::NAN)).run(),
        "warm_up",
        &[],
    );
    assert_refused(quick().replications(0).run(), "replications", &["1 to 10000"]);
    assert_refused(quick().threads(0).run(), "threads", &["1 to"]);
    assert_refused(quick().precision(0.0).run(), "precision", &["to 1"]);
    assert_refused(quick().max_replications(20).run(), "max_replications", &["precision"]);
    assert_refused(quick().run().unwrap().delay_quantile(1.5), "quantile", &["0 to 1"]);
    assert_refused(
        Simulation::new(&paper_with("packets.load=1e9")).run(),
        "packets.load",
        &["offer less"],
    );
    assert_refused(
        Simulation::new(&paper_with("circuits.load=1e12")).run(),
        "circuits.load",
        &["offer less"],
    );

    for (key, value, phrase) in [
        ("packets.buffer", "1000 B", "largest packet"),
        ("packets.onu_weights", "[1, 2]", "there must be 32"),
        ("packets.hurst", "0.8", "no effect"),
        ("packets.arrivals", "bursty", "poisson, pareto"),
        ("circuits.holding_shape", "2", "no effect"),
    ] {
        let mut draft: Draft = q(PAPER);
        draft.set(key, value).unwrap();
        assert_refused(draft.to_scenario(), key, &[phrase]);
    }
    let diagnostics =
        paper_with("packets.buffer=1 MB; packets.arrivals=pareto").analyze().unwrap().diagnostics;
    assert_warns(&diagnostics, "ignores packets.buffer");
    assert_warns(&diagnostics, "ignores packets.arrivals");
}

/// Circuits hold for 0.5 s, and a cycle is 2 ms.
#[test]
fn the_default_warm_up_is_ten_holding_times_where_that_serves() {
    for (load, duration, warm_up) in [(0.01, "8 s", 5.0), (0.01, "1 s", 0.4), (0.5, "1 s", 1.0)] {
        let simulation = Simulation::new(&paper_with(&format!("packets.load={load}")));
        let run = simulation.duration(q(duration)).replications(1).run().unwrap();
        assert_close(run.summary().warm_up.as_secs(), warm_up, 0.005);
    }
}

#[test]
fn a_backlog_that_settles_late_is_not_called_growing() {
    // Grants of one large packet: the queues take thousands of cycles to find their level.
    let scenario = paper_with(
        "-circuits; link={rate='1G',onus=27,distance='94.7km'}; cycle.duration=1.457ms; \
         cycle.guard_time=2us; packets={load=0.215,sizes=[{size='64B'},{size='1518B'}]}",
    );
    let simulation =
        Simulation::new(&scenario).warm_up(q("0 s")).duration(q("6 s")).replications(100);
    let summary = simulation.run().unwrap().summary();
    assert_eq!(summary.packets.backlog, Backlog::Steady);
    assert_warns(&summary.diagnostics, "lengthen warm_up");
}

#[test]
fn a_run_that_can_miss_long_overloads_says_so() {
    // The paper's scenario with few packets to simulate.
    let scenario = paper_with(
        "packets.sizes=[{size='9000 B'}]; link.onus=4; packets.load=0.8; circuits.holding_time=100ms",
    );
    let simulation = Simulation::new(&scenario).duration(q("2 s"));
    let short = simulation.run().unwrap().summary();
    assert_warns(&short.diagnostics, "rare, long spells");

    // Near the limit, a backlog outlasts thousands of circuits.
    let near = "circuits.limit=2G; circuits.holding_time=20ms; cycle.polling=late-reports";
    assert_warns(&simulate(near, "1 s").diagnostics, "rare, long spells");

    let long = simulation.precision(1.0).run().unwrap().summary();
    assert!(
        long.replications > 10 && !long.diagnostics.messages().contains("too short"),
        "{:?}",
        long.diagnostics
    );
    assert_near(long.packets.mean_delay, secs(scenario.analyze().unwrap().refined.mean_delay), 0.5);
}
