//! Measures the fit on random traces from known sources.
//!
//! `cargo run --release --all-features --example fit_error -- KIND BURSTS CASES FIRST`
//!
//! Case n has seed n. `docs/traces.md` has the kinds and the results. The traces are drawn here, apart from
//! the simulator's own sources.

use std::time::Duration;

use dycappon::cycle::{Cycle, Excess, Link};
use dycappon::scenario::Scenario;
use dycappon::sim::Simulation;
use dycappon::trace::{Fit, Recorder, Trace};
use dycappon::units::{BitRate, DataSize, Seconds};
use dycappon::{DiagnosticKind, Severity};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

type Failure = Box<dyn std::error::Error>;

/// Bytes, and how many in ten have them.
const SIZES: [(f64, u32); 3] = [(64.0, 4), (594.0, 1), (1518.0, 5)];
const MEAN_SIZE: f64 = 844.0;
/// A PON on which a trace is played has no more packets and grants than about this.
const MOST_EVENTS: f64 = 1e8;

struct Dice(Xoshiro256PlusPlus);

impl Dice {
    fn uniform(&mut self) -> f64 {
        ((self.0.next_u64() >> 11) as f64 + 0.5) / 2_f64.powi(53)
    }

    fn by_ratio(&mut self, low: f64, high: f64) -> f64 {
        low * (high / low).powf(self.uniform())
    }

    /// Of mean 1: exponential, or Pareto with this `shape`.
    fn time(&mut self, shape: Option<f64>) -> f64 {
        let chance = self.uniform();
        shape.map_or(-chance.ln(), |shape| (shape - 1.0) / shape * chance.powf(-1.0 / shape))
    }

    fn bytes(&mut self) -> f64 {
        let mut all = SIZES.iter().flat_map(|&(bytes, count)| (0..count).map(move |_| bytes));
        all.nth((10.0 * self.uniform()) as usize).unwrap_or(MEAN_SIZE)
    }
}

/// Rates are in bit/s.
#[derive(Debug, Clone, Copy)]
struct Source {
    mean: f64,
    peak: f64,
    burst_bytes: f64,
    /// That of Pareto times on and off.
    shape: Option<f64>,
    /// Packets follow each other at the peak, and not as a Poisson stream.
    is_paced: bool,
}

impl Source {
    fn new(dice: &mut Dice) -> Self {
        let peak = dice.by_ratio(2e7, 2e9);
        let (mean, burst_bytes) = (peak * dice.by_ratio(0.01, 0.5), dice.by_ratio(1e4, 5e5));
        Self { mean, peak, burst_bytes, shape: None, is_paced: false }
    }

    fn steady(self) -> Self {
        Self { peak: self.mean, ..self }
    }

    fn send(self, seconds: f64, dice: &mut Dice, recorder: &mut Recorder) -> dycappon::Result<()> {
        let on = 8.0 * self.burst_bytes / self.peak;
        let (off, mut start, mut ahead) = (on * (self.peak / self.mean - 1.0), 0.0, 0.0);
        while start < seconds {
            let (end, mut time) = (seconds.min(start + on * dice.time(self.shape)), start + ahead);
            while time < end {
                let bytes = dice.bytes();
                recorder.add(Duration::from_secs_f64(time), DataSize::from_bytes(bytes), None)?;
                time += 8.0 / self.peak
                    * if self.is_paced { bytes } else { MEAN_SIZE * dice.time(None) };
            }
            // The gap that the burst has cut goes on in the next, so that the mean rate is right.
            ahead = time - end;
            start = end + off * dice.time(self.shape);
        }
        Ok(())
    }
}

/// The sources whose packets make up a trace of this `kind`, and its seconds.
fn sources(kind: &str, bursts: f64, dice: &mut Dice) -> Result<(Vec<Source>, f64), Failure> {
    let own = Source::new(dice);
    let seconds = bursts * 8.0 * own.burst_bytes / own.mean;
    let (scale, share) = (dice.by_ratio(5.0, 50.0), dice.by_ratio(0.2, 1.0));
    let small =
        Source { peak: own.peak * scale, burst_bytes: (own.burst_bytes / scale).max(5e3), ..own };
    Ok(match kind {
        "on-off" => (vec![own], seconds),
        "paced" => (vec![Source { is_paced: true, ..own }], seconds),
        "poisson" => (vec![own.steady()], dice.by_ratio(300.0, 1e6) * 8.0 * MEAN_SIZE / own.mean),
        "pareto" => (vec![Source { shape: Some(1.2 + 0.6 * dice.uniform()), ..own }], seconds),
        "mixed" => (vec![own, Source { mean: own.mean * share, ..small }], seconds),
        "background" => (vec![own, Source { mean: own.mean * share, ..own }.steady()], seconds),
        "lan" => {
            let (hosts, shape) =
                (dice.by_ratio(4.0, 30.0).round(), Some(1.2 + 0.6 * dice.uniform()));
            (vec![Source { mean: own.mean / hosts, shape, ..own }; hosts as usize], seconds)
        }
        _ => {
            return Err(
                "the kinds are on-off, paced, poisson, pareto, mixed, background and lan".into()
            );
        }
    })
}

/// The relative errors of the fitted scenario's mean delay and 99th percentile, by the model and then simulated,
/// against the trace's own on the same PON. There are none if that would take too long to play.
fn delay_errors(trace: &Trace, fit: &Fit, dice: &mut Dice) -> Result<Option<Vec<f64>>, Failure> {
    let (onus, load) = (dice.by_ratio(4.0, 32.0).round(), 0.2 + 0.5 * dice.uniform());
    let (group, cycle) = (fit.packets.groups()[0].clone().with_onus(onus as u32), 1e-3);
    if onus * (fit.count as f64 + 2.0 * fit.duration.as_secs() / cycle) > MOST_EVENTS {
        return Ok(None);
    }
    let link = Link::new(
        BitRate::from_bps(onus * fit.rate.as_bps() / load),
        onus as u32,
        "50 us".parse()?,
    )?;
    let cycle = Cycle::new(link, Seconds::from_secs(cycle), "0.5 us".parse()?, "8 B".parse()?)?;
    let packets = fit.packets.clone().with_groups([group]).with_fragment(true);
    let scenario = Scenario::new(cycle.with_excess(Excess::MaxMin)?, None, Some(packets))?;
    let delays = |simulation: Simulation| {
        let packets = simulation.run()?.summary().packets;
        Ok::<_, Failure>([packets.mean_delay, packets.p99_delay].map(|delay| Some(delay?.value)))
    };
    let own = delays(Simulation::new(&scenario).play(trace))?;
    let simulated =
        delays(Simulation::new(&scenario).replications(2).duration(fit.duration / 2.0))?;
    let refined = scenario.analyze()?.refined;
    let modelled = [refined.mean_delay, refined.p99_delay].map(|delay| delay.map(Seconds::as_secs));
    let pairs = modelled.into_iter().chain(simulated).zip(own.into_iter().cycle());
    Ok(pairs.map(|(fitted, own)| Some(fitted? / own? - 1.0)).collect())
}

fn report(what: &str, mut errors: Vec<f64>, bound: f64) {
    errors.sort_by(|a, b| a.abs().total_cmp(&b.abs()));
    let Some(worst) = errors.last() else { return };
    let (median, beyond) =
        (errors[errors.len() / 2].abs(), errors.iter().filter(|own| own.abs() > bound));
    let [median, worst, bound] = [median, *worst, bound].map(|share| 100.0 * share);
    println!(
        "{what}: median {median:.1}%, worst {worst:+.1}%, {} of {} beyond {bound}%",
        beyond.count(),
        errors.len()
    );
}

fn main() -> Result<(), Failure> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [kind, bursts, cases, first] = &arguments[..] else {
        return Err("give a kind, the bursts in a trace, the number of cases and the first".into());
    };
    let (cases, first): (u64, u64) = (cases.parse()?, first.parse()?);
    let (mut errors, mut with_bursts, mut poor) = ([const { Vec::new() }; 7], 0, 0);
    for seed in first..first + cases {
        let (mut dice, mut recorder) =
            (Dice(Xoshiro256PlusPlus::seed_from_u64(seed)), Recorder::new());
        let (sources, seconds) = sources(kind, bursts.parse()?, &mut dice)?;
        sources.iter().try_for_each(|source| source.send(seconds, &mut dice, &mut recorder))?;
        let trace = recorder.finish()?;
        let fit = trace.fit(DataSize::ZERO)?;
        with_bursts += u32::from(fit.peak_rate.is_some());
        poor += u32::from(fit.diagnostics.iter().any(|one| one.kind() == DiagnosticKind::Rough));
        let is_trusted = fit.diagnostics.iter().all(|one| one.severity() != Severity::Caution);
        if let (Some((peak, burst)), &[own], true) =
            (fit.peak_rate.zip(fit.burst_size), &sources[..], is_trusted)
        {
            errors[0].push(fit.rate.as_bps() / own.mean - 1.0);
            errors[1].push(peak.as_bps() / own.peak - 1.0);
            errors[2].push(burst.as_bytes() / own.burst_bytes - 1.0);
        }
        let delays =
            is_trusted.then(|| delay_errors(&trace, &fit, &mut dice)).transpose()?.flatten();
        errors[3..].iter_mut().zip(delays.iter().flatten()).for_each(|(all, &one)| all.push(one));
        println!(
            "case {seed}: mismatch {:.2}, trusted: {is_trusted}, delays {delays:+.3?}",
            fit.mismatch
        );
    }
    println!(
        "of {cases}, {with_bursts} have bursts and {poor} are called poor; of those without a caution:"
    );
    let bounds = [
        ("mean", 0.02),
        ("peak", 0.15),
        ("burst", 0.3),
        ("mean delay, model", 0.2),
        ("99th percentile, model", 0.3),
        ("mean delay, simulated", 0.2),
        ("99th percentile, simulated", 0.3),
    ];
    bounds.into_iter().zip(errors).for_each(|((what, bound), errors)| report(what, errors, bound));
    Ok(())
}
