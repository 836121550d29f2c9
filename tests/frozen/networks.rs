//! Networks. Never edit this file.

use std::ops::ControlFlow;
use std::process::Command;

use dycappon::knapsack::{self, LossLink, LossNetwork, LossRoute, NetworkBlocking};
use dycappon::network::{Analysis, Dimensioning, Link, LinkFigures, LinkSummary, Network, NetworkMethod, Placement, Route, RouteFigures, RouteSummary, Simulation, Summary};
use dycappon::network::{MAX_HOPS, MAX_LINKS, MAX_ROUTES, MAX_WAVELENGTHS};
use dycappon::{Result, strategy};

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/frozen");

#[test]
fn a_loss_network_is_solved() -> Result<()> {
    let links = [LossLink::new(5), LossLink::of_wavelengths([1, 1], knapsack::Placement::FirstFit)];
    let solved: NetworkBlocking = LossNetwork::new(links, [LossRoute::new([0, 1], 1, 2.0)])?.blocking()?;
    assert!((solved.probabilities()[0] - 0.4).abs() < 1e-12 && (solved.carried_erlangs()[0] - 1.2).abs() < 1e-12);
    assert_eq!((solved.bottlenecks(), solved.method(), solved.diagnostics().len()), (&[Some(1)][..], knapsack::NetworkMethod::Exact, 0));
    assert_eq!([NetworkMethod::WavelengthChains, NetworkMethod::ReducedLoad].map(|method| method.to_string()), ["wavelength-chains", "reduced-load"]);
    assert!(MAX_LINKS >= 10_000 && MAX_ROUTES >= 100_000 && MAX_HOPS >= 2_000_000 && MAX_WAVELENGTHS >= 128);
    Ok(())
}

#[test]
fn a_network_is_built_read_solved_and_simulated() -> Result<()> {
    let network = Network::from_bytes(include_bytes!("networks.toml"), |name| std::fs::read(format!("{FOLDER}/{name}")))?;
    let pon = Link::pon("pon", include_str!("deployed.toml").parse()?, ["up"]);
    let up = Link::new("up", "1G".parse()?).with_rate("2G".parse()?);
    let metro = Link::new("metro", "100M".parse()?).with_wavelengths(2, Placement::Random);
    let route = Route::new(["metro"], "100M".parse()?, 2.0).with_name("transit");
    assert!(pon.name() == "pon" && pon.scenario().is_some() && pon.uplinks() == ["up"] && Some(up.limit()) < up.rate());
    assert!(metro.wavelengths() == 2 && metro.placement() == "random".parse()?);
    assert!(route.name() == Some("transit") && route.links() == ["metro"] && route.rate() == metro.limit() && route.erlangs() == 2.0);
    assert_eq!((&network.links()[..3], network.routes()), (&[pon, up, metro][..], &[route][..]));
    assert_eq!(Network::new(network.links().to_vec(), network.routes().to_vec())?, network);
    assert!("links = []".parse::<Network>().is_err());

    let Analysis { method, routes, links, diagnostics, .. } = network.analyze()?;
    let (RouteFigures { name, rate, erlangs, blocking, bottleneck, .. }, link): (_, &LinkFigures) = (&routes[0], &links[1]);
    assert!(method == NetworkMethod::Exact && diagnostics.iter().all(|one| !one.to_string().is_empty()) && links[0].refined.is_some());
    assert!(name == "transit" && rate.as_bps() * erlangs == 2e8 && (blocking - 0.4).abs() < 1e-12 && bottleneck.as_deref() == Some("metro"));
    assert!(link.name == "up" && link.circuit_rate.as_bps() >= 1e8 && link.overload_probability == Some(0.0));
    let Dimensioning { least_limit, limit, analysis, .. } = network.least_limit("metro", 0.1)?;
    assert!(least_limit == Some(limit) && limit.as_bps() == 2e8 && analysis.routes[0].blocking < 0.1);

    let simulation = Simulation::new(&network).requests(5000).replications(4).seed(2).threads(1);
    assert_eq!(simulation.run()?, simulation.run_with(|_| ControlFlow::Continue(()))?);
    let Summary { replications, requests, seed, routes, links, diagnostics, .. } = simulation.run()?;
    let (route, link): (&RouteSummary, &LinkSummary) = (&routes[0], &links[1]);
    assert!((replications, requests, seed) == (4, 5000, 2) && diagnostics.iter().all(|one| !one.to_string().is_empty()));
    assert!(route.name == "transit" && route.rate.as_bps() * route.erlangs == 2e8 && (route.blocking.unwrap().value - 0.4).abs() < 0.1 && route.bottleneck.is_some());
    assert!(link.name == "up" && link.circuit_rate.value >= 1e8 && link.overload_probability.is_some());
    let _ = (strategy::network(), strategy::tree_network());
    Ok(())
}

#[test]
fn the_command_solves_dimensions_and_simulates() {
    for (flags, paths) in [
        ("", "method routes/0/name routes/0/rate routes/0/erlangs routes/0/blocking routes/0/bottleneck links/0/name links/0/circuit_rate links/0/refined/mean_delay links/1/overload_probability diagnostics diagnostics"),
        ("--find-limit metro --max-blocking 10%", "link max_blocking least_limit limit method routes/0/blocking"),
        ("--simulate --requests 1000 --replications 3 --seed 2 --threads 1", "method requests replications seed routes/0/blocking/value routes/0/blocking/ci95 links/1/circuit_rate/value links/1/overload_probability/ci95"),
    ] {
        let output = Command::new(env!("CARGO_BIN_EXE_dycappon")).args(["network", &format!("{FOLDER}/networks.toml"), "--json"]).args(flags.split_whitespace()).output().unwrap();
        let printed: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
        paths.split(' ').for_each(|path| assert!(!printed.pointer(&format!("/{path}")).unwrap().is_null(), "{path}"));
    }
}
