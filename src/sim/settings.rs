//! What to simulate, for how long, and how often.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;

use super::engine::Engine;
use super::setup::Setup;
use super::{CircuitRequest, Run, Source};
use crate::cycle::GrantRule;
use crate::scenario::Scenario;
use crate::units::Seconds;
use crate::{Result, workers};

type MakeSource = dyn Fn(u32, u32) -> Box<dyn Source> + Send + Sync;
type MakeRule = dyn Fn() -> Box<dyn GrantRule> + Send + Sync;

/// A scenario, with the settings for simulating it. They are checked when it runs.
#[derive(Clone)]
#[must_use]
pub struct Simulation {
    pub(super) scenario: Scenario,
    pub(super) duration: Option<Seconds>,
    pub(super) warm_up: Option<Seconds>,
    pub(super) replications: u32,
    pub(super) first_replication: u32,
    pub(super) precision: Option<f64>,
    pub(super) max_replications: Option<u32>,
    pub(super) seed: u64,
    pub(super) threads: Option<usize>,
    pub(super) sources: Option<Arc<MakeSource>>,
    pub(super) rule: Option<Arc<MakeRule>>,
    pub(super) trace: Option<Vec<CircuitRequest>>,
}

impl Simulation {
    /// Ten replications with seed 1.
    pub fn new(scenario: &Scenario) -> Self {
        Self {
            scenario: scenario.clone(),
            duration: None,
            warm_up: None,
            replications: 10,
            first_replication: 0,
            precision: None,
            max_replications: None,
            seed: 1,
            threads: None,
            sources: None,
            rule: None,
            trace: None,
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
        Self { replications, ..self }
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

    /// Picks the random streams.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The default is one a core. Without the `parallel` feature there is only the calling thread.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Takes packets from `make(replication, onu)`, in place of the scenario's load and sizes.
    pub fn sources<S: Source + 'static>(
        self,
        make: impl Fn(u32, u32) -> S + Send + Sync + 'static,
    ) -> Self {
        Self {
            sources: Some(Arc::new(move |replication, onu| Box::new(make(replication, onu)))),
            ..self
        }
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
}

impl Setup {
    pub(crate) fn run(self, mut progress: impl FnMut(f64) -> ControlFlow<()>) -> Result<Run> {
        let setup = Arc::new(self);
        let (settings, threads) = (&setup.settings, workers::threads(setup.settings.threads)?);
        let (mut run, mut wanted, mut cycles_done) = (Run::new(&setup), settings.replications, 0.0);
        while run.len() < wanted {
            let (first, all_cycles) = (
                settings.first_replication + run.len(),
                f64::from(wanted) * (setup.warm_up + setup.cycles) as f64,
            );
            let mut tick = |cycles: u64| {
                cycles_done += cycles as f64;
                workers::go_on(progress((cycles_done / all_cycles).min(1.0)))
            };
            // In waves, so that the batches of many replications are never all held at once.
            let wave = (wanted - run.len()).min(64 * threads as u32);
            let shared = Arc::clone(&setup);
            let job = move |index: usize, tick: workers::Tick<'_>| {
                Engine::replicate(&shared, first + index as u32, tick)
            };
            run.extend(workers::run(threads, wave as usize, job, &mut tick)?);
            if let Some(precision) = settings.precision.filter(|_| run.len() == wanted) {
                wanted = run.replications_for(precision).min(setup.max_replications);
            }
        }
        Ok(run)
    }
}

impl fmt::Debug for Simulation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Simulation");
        fields.field("scenario", &self.scenario).field("duration", &self.duration);
        fields
            .field("replications", &self.replications)
            .field("seed", &self.seed)
            .finish_non_exhaustive()
    }
}
