//! A simulator of circuits over a network. It shares no formula with the methods that it judges.

mod engine;
mod summary;

use std::ops::ControlFlow;
use std::sync::Arc;

pub use summary::{LinkSummary, PonSummary, RouteSummary, Summary};

use super::Network;
use super::pons::USUAL_HOLDING_TIME;
use crate::knapsack::Class;
use crate::packet::Direction;
use crate::sim::flows::{self, Effort};
use crate::sim::{Purpose, Random};
use crate::units::Number;
use crate::units::check::within;
use crate::workers::{self, Tick};
use crate::{Error, Result};
use engine::Engine;

/// A replication starts empty, and has forgotten that after this many holding times.
const WARM_UP_HOLDINGS: f64 = 20.0;
/// The warm-up of this many erlangs takes seconds.
const MOST_ERLANGS: f64 = 1e7;
/// By default, the flows of each direction take this many events for each request.
const FLOWS_WORK: f64 = 25.0;
const MOST_REQUESTS: u64 = 1_000_000_000_000;
const MOST_REPLICATIONS: usize = 10_000;
/// Each replication keeps a count for each hop, and these take 400 MB.
const MOST_COUNTS: usize = 50_000_000;

/// The settings for simulating a network: its circuits one by one, and its PONs' speeds by flows.
///
/// ```
/// use dycappon::network::{Link, Network, Route, Simulation};
///
/// let rate = "1 Gb/s".parse()?;
/// let network = Network::new([Link::new("metro", rate)], [Route::new(["metro"], rate, 1.0)])?;
/// let blocking = Simulation::new(&network).requests(10_000).run()?.routes[0].blocking.unwrap();
/// assert!((blocking.value - 0.5).abs() < 2.0 * blocking.ci95);
/// # Ok::<(), dycappon::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Simulation {
    network: Arc<Network>,
    requests: u64,
    replications: u32,
    seed: u64,
    threads: Option<usize>,
    tests: Option<u32>,
}

fn total_erlangs(network: &Network) -> f64 {
    network.layout.loss.routes.iter().map(|route| route.erlangs).sum()
}

/// A link's wavelengths count as one here, and a PON with several has no flows.
fn flow_layout(network: &Network) -> flows::Layout<'_> {
    let (layout, mut links) = (&network.layout, Vec::new());
    for (link, load) in network.links.iter().zip(&layout.loads) {
        links.push(flows::Link {
            scenario: link.scenario().filter(|_| link.wavelengths == 1),
            uplinks: &load.uplinks,
            rate: link.rate.map(|rate| rate.as_bps()),
            permanent_rate: load.permanent_rate,
            room: load.rooms.iter().sum(),
        });
    }
    let routes =
        layout.loss.routes.iter().zip(&layout.demands).map(|(route, demand)| flows::Route {
            links: route.links.clone(),
            rate: demand.rate,
            reserve: 0,
            class: Class::new(1, route.erlangs)
                .with_holding_time(demand.holding_time.unwrap_or(USUAL_HOLDING_TIME)),
        });
    flows::Layout { links, routes: routes.collect() }
}

impl Simulation {
    /// Ten replications of two million requests, with seed 1.
    pub fn new(network: &Network) -> Self {
        Self {
            network: Arc::new(network.clone()),
            requests: 2_000_000,
            replications: 10,
            seed: 1,
            threads: None,
            tests: None,
        }
    }

    /// Those that each replication measures, on all routes together.
    pub fn requests(self, requests: u64) -> Self {
        Self { requests, ..self }
    }

    /// The number of independent replications. Intervals need at least 2.
    pub fn replications(self, replications: u32) -> Self {
        Self { replications, ..self }
    }

    /// As [for one PON](crate::sim::Simulation::tests). By default their work goes with the requests.
    pub fn tests(self, tests: u32) -> Self {
        Self { tests: Some(tests), ..self }
    }

    /// Picks the random streams.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The default is one a core, with the feature `parallel`. The results do not depend on it.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Runs the replications.
    ///
    /// # Errors
    ///
    /// A setting is out of range, or the routes offer more than 10^7 erlangs.
    pub fn run(&self) -> Result<Summary> {
        self.run_with(|_| ControlFlow::Continue(()))
    }

    /// As [`run`](Self::run). `progress` gets the share that is done, on the calling thread, and can cancel.
    pub fn run_with(&self, mut progress: impl FnMut(f64) -> ControlFlow<()>) -> Result<Summary> {
        let Self { ref network, requests, seed, .. } = *self;
        let counts: usize =
            network.layout.loss.routes.iter().map(|route| route.links.len() + 2).sum();
        let most = MOST_REPLICATIONS.min(MOST_COUNTS / (counts + network.links.len()));
        let replications = within("replications", self.replications as usize, 2..=most)?;
        within("requests", requests, 1..=MOST_REQUESTS)?;
        let erlangs = total_erlangs(network);
        if erlangs > MOST_ERLANGS {
            let reason = format_args!(
                "they offer {:.3} erlangs, and at most {MOST_ERLANGS} can be simulated",
                Number(erlangs)
            );
            return Err(Error::limit("routes", reason));
        }

        // A light network's first request would otherwise always find it empty.
        let warm_up = (WARM_UP_HOLDINGS * (erlangs + 1.0)) as u64;
        let groups: usize = network
            .links
            .iter()
            .filter_map(|link| link.scenario())
            .map(|pon| pon.group_names().len())
            .sum();
        let effort =
            Effort::new(self.tests, FLOWS_WORK * requests as f64, 2 * groups * replications)?;
        let shared = Arc::clone(network);
        let replicate = move |index: usize, tick: Tick<'_>| {
            let mut engine = Engine::new(&shared, seed, index as u32);
            engine.run(warm_up, tick)?;
            let (layout, mut random) =
                (flow_layout(&shared), Random::new(seed, index as u32, Purpose::Flows));
            let mut flows = |direction| layout.measure(direction, effort, None, &mut random, tick);
            let flows = [flows(Direction::Up)?, flows(Direction::Down)?];
            Ok((engine.run(requests, tick)?, flows))
        };
        let (mut done, all) = (0, (warm_up + requests) as f64 * replications as f64);
        let mut tick = |more: u64| {
            done += more;
            workers::go_on(progress(done as f64 / all))
        };
        let all =
            workers::run(workers::threads(self.threads)?, replications, replicate, &mut tick)?;
        let (tallies, flows): (Vec<_>, Vec<_>) = all.into_iter().unzip();
        Ok(Summary::new(network, tallies, &flows, requests, seed))
    }
}
