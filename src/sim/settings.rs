//! What to simulate, for how long, and how often.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, PoisonError};

use super::engine::Engine;
use super::flows::{Layout, Measured};
use super::setup::Setup;
use super::{CircuitRequest, Purpose, Random, Run, Source, stratified};
use crate::cycle::GrantRule;
use crate::packet::Direction;
use crate::scenario::Scenario;
use crate::trace::Trace;
use crate::units::Seconds;
use crate::{ErrorKind, Result, workers};

type MakeSource = dyn Fn(u32, u32) -> Box<dyn Source> + Send + Sync;
pub(crate) type MakeRule = dyn Fn() -> Box<dyn GrantRule> + Send + Sync;

/// What takes the place of the scenario's packets.
#[derive(Clone)]
pub(super) enum Sources {
    Own(Arc<MakeSource>),
    Recorded(Trace),
}

pub(super) const DEFAULT_REPLICATIONS: u32 = 10;

/// A scenario, with the settings for simulating it. They are checked when it runs.
#[derive(Clone)]
#[must_use]
pub struct Simulation {
    pub(super) scenario: Scenario,
    pub(super) duration: Option<Seconds>,
    pub(super) warm_up: Option<Seconds>,
    pub(super) replications: Option<u32>,
    pub(super) first_replication: u32,
    pub(super) precision: Option<f64>,
    pub(super) max_replications: Option<u32>,
    pub(super) seed: u64,
    pub(super) threads: Option<usize>,
    pub(super) sources: Option<Sources>,
    pub(super) rule: Option<Arc<MakeRule>>,
    pub(super) trace: Option<Vec<CircuitRequest>>,
    pub(super) is_stratified: bool,
    pub(super) tests: Option<u32>,
}

impl Simulation {
    /// Ten replications with seed 1.
    pub fn new(scenario: &Scenario) -> Self {
        Self {
            scenario: scenario.clone(),
            duration: None,
            warm_up: None,
            replications: None,
            first_replication: 0,
            precision: None,
            max_replications: None,
            seed: 1,
            threads: None,
            sources: None,
            rule: None,
            trace: None,
            is_stratified: false,
            tests: None,
        }
    }

    /// The measured time of each replication, at least 10 cycles. The default is 1,000 of the
    /// longest holding time, or about 3 × 10^7 packets if that is less.
    pub fn duration(self, duration: Seconds) -> Self {
        Self { duration: Some(duration), ..self }
    }

    /// The time before measuring starts. The default is 10 of the longest holding time, but no more
    /// than the duration and no less than 200 cycles. Where the link can overload, it is at least a
    /// tenth of the duration.
    pub fn warm_up(self, warm_up: Seconds) -> Self {
        Self { warm_up: Some(warm_up), ..self }
    }

    /// The number of independent replications; with a [`precision`](Self::precision), the least.
    pub fn replications(self, replications: u32) -> Self {
        Self { replications: Some(replications), ..self }
    }

    /// The index of the first replication. Runs of different indices [merge](Run::merge).
    pub fn first_replication(self, first_replication: u32) -> Self {
        Self { first_replication, ..self }
    }

    /// Adds replications until the mean delay's interval is within this share of its value. Without
    /// packets, that holds for the mean blocking.
    pub fn precision(self, precision: f64) -> Self {
        Self { precision: Some(precision), ..self }
    }

    /// The most replications that a precision may take. The default is 500.
    pub fn max_replications(self, max_replications: u32) -> Self {
        Self { max_replications: Some(max_replications), ..self }
    }

    /// The speed tests of each group, in each direction and replication. They and the downstream are simulated
    /// by flows. The default is 1,000, or as many as take about half as long as the packets.
    pub fn tests(self, tests: u32) -> Self {
        Self { tests: Some(tests), ..self }
    }

    /// Picks the random streams.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The default is one a core. Without the `parallel` feature there is only the calling thread.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Holds the circuits in states drawn from their distribution, rare overloaded ones included, and weights
    /// the results. It is for circuits that last far longer than a queue takes to fill, and the
    /// summary has a caution where they do not.
    ///
    /// Each replication holds [several states](super::Summary::held_states). The duration is then
    /// that of each state, and the warm-up the least that one gets. No circuit is asked for, so there
    /// is no blocking, set-up time or jitter. It needs the scenario's own packets and circuits, and at
    /// least 2 replications.
    ///
    /// ```
    /// use dycappon::circuit::{CircuitClass, CircuitTraffic};
    /// use dycappon::cycle::{Cycle, Link};
    /// use dycappon::packet::{PacketTraffic, SizeMix};
    /// use dycappon::{scenario::Scenario, sim::Simulation};
    ///
    /// let link = Link::new("100 Mb/s".parse()?, 2, "10 us".parse()?)?;
    /// let cycle = Cycle::new(link, "2 ms".parse()?, "1 us".parse()?, "64 B".parse()?)?;
    /// let lease = CircuitClass::new("75 Mb/s".parse()?).with_erlangs(1e-3);
    /// let circuits =
    ///     CircuitTraffic::new("75 Mb/s".parse()?).with_class(lease).with_holding_time("30 d".parse()?);
    /// let packets = PacketTraffic::new(SizeMix::new([("500 B".parse()?, 1.0)])?)
    ///     .with_load(0.48)
    ///     .with_buffer("100 kB".parse()?);
    /// let scenario = Scenario::new(cycle, Some(circuits), Some(packets))?;
    ///
    /// // The lease is taken once in 80 years, and half of the packets are then lost.
    /// let summary = Simulation::new(&scenario).stratify().run()?.summary();
    /// assert!((summary.packets.loss.unwrap().value - 0.5e-3).abs() < 1e-5);
    /// # Ok::<(), dycappon::Error>(())
    /// ```
    pub fn stratify(self) -> Self {
        self.stratify_if(true)
    }

    pub(crate) fn stratify_if(self, is_stratified: bool) -> Self {
        Self { is_stratified, ..self }
    }

    /// Takes packets from `make(replication, onu)`, in place of the scenario's load and sizes. The summary
    /// has a caution if replications get the same packets, or the measured time misses most of them.
    pub fn sources<S: Source + 'static>(
        self,
        make: impl Fn(u32, u32) -> S + Send + Sync + 'static,
    ) -> Self {
        let boxed = move |replication, onu| Box::new(make(replication, onu)) as Box<dyn Source>;
        Self { sources: Some(Sources::Own(Arc::new(boxed))), ..self }
    }

    /// Plays all of a `trace` in place of the scenario's packets, and goes on until the queues are empty.
    /// If its packets have no ONUs, every ONU plays them all from a random offset, wrapping round.
    ///
    /// The defaults are then one replication and no warm-up, so every packet is counted.
    pub fn play(self, trace: &Trace) -> Self {
        Self { sources: Some(Sources::Recorded(trace.clone())), ..self }
    }

    pub(super) fn recorded(&self) -> Option<&Trace> {
        match self.sources.as_ref()? {
            Sources::Recorded(trace) => Some(trace),
            Sources::Own(_) => None,
        }
    }

    pub(super) fn least_replications(&self) -> u32 {
        self.replications.unwrap_or(self.recorded().map_or(DEFAULT_REPLICATIONS, |_| 1))
    }

    /// Sizes grants by a copy of `rule` in each replication, in place of `cycle.excess`.
    pub fn grant_rule(self, rule: impl GrantRule + Clone + Sync + 'static) -> Self {
        Self { rule: Some(Arc::new(move || Box::new(rule.clone()))), ..self }
    }

    /// Takes these requests, in order of time, in place of the scenario's demand for circuits. Each
    /// replication then starts with only the permanent lines.
    pub fn circuit_trace(self, requests: impl Into<Vec<CircuitRequest>>) -> Self {
        Self { trace: Some(requests.into()), ..self }
    }

    /// These settings, for the scenario and the threads of `other`.
    #[cfg(feature = "capi")]
    pub(crate) fn for_scenario_of(&self, other: Self) -> Self {
        Self { scenario: other.scenario, threads: other.threads, ..self.clone() }
    }

    /// Runs the replications.
    ///
    /// # Errors
    ///
    /// A setting or a source's packet is out of range, or the run is past a limit of this module.
    /// An overloaded or jammed link is no error: the [summary](Run::summary) says so.
    pub fn run(&self) -> Result<Run> {
        self.run_with(|_| ControlFlow::Continue(()))
    }

    /// As [`run`](Self::run). Several times a second, `progress` gets the share of the work that is
    /// done, on the calling thread. The share falls back when a precision adds replications.
    ///
    /// # Errors
    ///
    /// Also [`Cancelled`](crate::ErrorKind::Cancelled), if `progress` breaks.
    pub fn run_with(&self, progress: impl FnMut(f64) -> ControlFlow<()>) -> Result<Run> {
        Setup::new(self)?.run(progress)
    }

    /// As [`run_with`](Self::run_with), but if `progress` breaks, the result has the replications
    /// that were finished, and a caution that says so.
    ///
    /// # Errors
    ///
    /// [`Cancelled`](crate::ErrorKind::Cancelled) only if none was finished, or under 2 in a
    /// stratified run.
    pub fn run_until(&self, progress: impl FnMut(f64) -> ControlFlow<()>) -> Result<Run> {
        let setup = Setup::new(self)?;
        let mut run = Run::new(&setup);
        let least = if self.is_stratified { 2 } else { 1 };
        match setup.run_into(&mut run, progress) {
            Err(error) if error.kind() == ErrorKind::Cancelled && run.len() >= least => {
                run.is_cut_short =
                    self.precision.is_some() || run.len() < self.least_replications();
                Ok(run)
            }
            outcome => outcome.map(|()| run),
        }
    }
}

impl Setup {
    /// Upstream, and then downstream if there is one. There are none for the caller's own packets or circuits.
    fn measure_flows(&self, replication: u32, tick: workers::Tick<'_>) -> Result<Vec<Measured>> {
        let Simulation { scenario, sources, trace, rule, seed, .. } = &self.settings;
        let own = scenario.packets.as_ref().filter(|_| sources.is_none() && trace.is_none());
        let ways =
            own.map_or(
                0,
                |packets| if packets.downstream.is_some() { 2 } else { packets.has_groups.into() },
            );
        let (layout, mut random) =
            (Layout::of_scenario(scenario), Random::new(*seed, replication, Purpose::Flows));
        let mut all = Vec::new();
        for direction in Direction::BOTH.into_iter().take(ways) {
            all.extend(layout.measure(
                direction,
                self.effort,
                rule.as_deref(),
                &mut random,
                tick,
            )?);
        }
        // The packets give the upstream's speeds.
        all.iter_mut()
            .take(1)
            .flat_map(|up| &mut up.groups)
            .for_each(|group| group.speeds = Vec::new());
        Ok(all)
    }

    pub(crate) fn run(self, progress: impl FnMut(f64) -> ControlFlow<()>) -> Result<Run> {
        let mut run = Run::new(&self);
        self.run_into(&mut run, progress).map(|()| run)
    }

    /// Even after an error, `run` has every replication that was finished.
    fn run_into(
        self,
        run: &mut Run,
        mut progress: impl FnMut(f64) -> ControlFlow<()>,
    ) -> Result<()> {
        let setup = Arc::new(self);
        let (settings, threads) = (&setup.settings, workers::threads(setup.settings.threads)?);
        let (mut wanted, mut cycles_done) = (settings.least_replications(), 0.0);
        while run.len() < wanted {
            let first = settings.first_replication + run.len();
            let all_cycles = f64::from(wanted) * setup.cycles_to_report();
            let mut tick = |cycles: u64| {
                cycles_done += cycles as f64;
                workers::go_on(progress((cycles_done / all_cycles).min(1.0)))
            };
            // In waves, so that the batches of many replications are never all held at once.
            let wave = (wanted - run.len()).min(64 * threads as u32);
            let finished = Arc::new(Mutex::new(Vec::new()));
            let (shared, keep) = (Arc::clone(&setup), Arc::clone(&finished));
            let job = move |index: usize, tick: workers::Tick<'_>| {
                let index = first + index as u32;
                let mut replication = match &shared.strata {
                    Some(strata) => stratified::replicate(&shared, strata, index, tick)?,
                    None => Engine::replicate(&shared, index, tick)?,
                };
                replication.flows = shared.measure_flows(index, tick)?;
                keep.lock().unwrap_or_else(PoisonError::into_inner).push(replication);
                Ok(())
            };
            let outcome = workers::run(threads, wave as usize, job, &mut tick);
            run.extend(std::mem::take(
                &mut finished.lock().unwrap_or_else(PoisonError::into_inner),
            ));
            outcome?;
            if let Some(precision) = settings.precision.filter(|_| run.len() == wanted) {
                wanted = run.replications_for(precision).min(setup.max_replications);
            }
        }
        Ok(())
    }
}

impl fmt::Debug for Simulation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Simulation");
        fields.field("scenario", &self.scenario).field("duration", &self.duration);
        fields
            .field("replications", &self.least_replications())
            .field("seed", &self.seed)
            .finish_non_exhaustive()
    }
}
