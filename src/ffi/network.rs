//! Building a network, and solving it.

use std::ffi::{c_char, c_void};

use super::error::{dycappon_error, guard};
use super::network_result::dycappon_network_result;
use super::pointer::{bytes, exclusive, free, shared, text, texts, write_handle};
use super::scenario::dycappon_scenario;
use super::simulation::{dycappon_progress, progress_of};
use super::status::{Outcome, dycappon_status};
use crate::Error;
use crate::knapsack::LossNetwork;
use crate::network::{Link, MAX_LINKS, Network, Placement, Route, Simulation};
use crate::units::BitRate;

/// A circuit gets the lowest wavelength that has room.
pub const DYCAPPON_PLACEMENT_FIRST_FIT: i32 = 1270;
/// It gets any that has room.
pub const DYCAPPON_PLACEMENT_RANDOM: i32 = 1271;

/// Links, and the routes over them. `docs/networks.md` describes both.
///
/// They may be added in any order. Names and ranges are checked by each call that solves it.
#[derive(Debug, Default)]
pub struct dycappon_network {
    links: Vec<Link>,
    routes: Vec<Route>,
}

impl dycappon_network {
    fn checked(&self) -> Outcome<Network> {
        Ok(Network::new(self.links.clone(), self.routes.clone())?)
    }

    fn add(&mut self, link: Link) -> Outcome {
        LossNetwork::check_counts(self.links.len() + 1, 0, 0)?;
        self.links.push(link);
        Ok(())
    }
}

/// A network with no links.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_network_new(
    out: *mut *mut dycappon_network,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || write_handle(out, || Ok(dycappon_network::default())))
}

/// A network from TOML or JSON text, which must be whole and valid. Its scenarios must stand inline.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_network_parse(
    text: *const c_char,
    out: *mut *mut dycappon_network,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        write_handle(out, || {
            let no_files = |_: &str| {
                Err("no file is opened from here; give it inline, or call dycappon_network_add_pon")
            };
            let network = Network::from_bytes(bytes("text", text)?, no_files)?;
            Ok(dycappon_network {
                links: network.links().to_vec(),
                routes: network.routes().to_vec(),
            })
        })
    })
}

/// Frees a network.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_network_free(network: *mut dycappon_network) {
    free(network);
}

/// Adds a link of which circuits may take this `limit`, on each of its `wavelengths`. `placement` is a
/// `DYCAPPON_PLACEMENT_*`. `rate` is all that an uplink can carry, or 0 if that does not matter.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_network_add_link(
    network: *mut dycappon_network,
    name: *const c_char,
    limit: f64,
    wavelengths: u32,
    placement: i32,
    rate: f64,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        let placement = match placement {
            DYCAPPON_PLACEMENT_FIRST_FIT => Placement::FirstFit,
            DYCAPPON_PLACEMENT_RANDOM => Placement::Random,
            other => {
                return Err(Error::range(
                    "placement",
                    other,
                    "one of the DYCAPPON_PLACEMENT_* constants",
                )
                .into());
            }
        };
        let link = Link::new(text("name", name)?, BitRate::from_bps(limit))
            .with_wavelengths(wavelengths, placement);
        let link = if rate == 0.0 { link } else { link.with_rate(BitRate::from_bps(rate)) };
        exclusive("network", network)?.add(link)
    })
}

/// Adds a copy of a `scenario` as a link. Its circuits and packets go on over the `uplinks` with these names.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_network_add_pon(
    network: *mut dycappon_network,
    name: *const c_char,
    scenario: *const dycappon_scenario,
    uplinks: *const *const c_char,
    count: usize,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        let scenario = shared("scenario", scenario)?.draft.to_scenario()?;
        exclusive("network", network)?.add(Link::pon(
            text("name", name)?,
            scenario,
            texts("uplinks", uplinks, count, MAX_LINKS)?,
        ))
    })
}

/// Adds a class of circuits that needs its `rate` on each of the `links` with these names. Its `name` may be "".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_network_add_route(
    network: *mut dycappon_network,
    name: *const c_char,
    links: *const *const c_char,
    count: usize,
    rate: f64,
    erlangs: f64,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        let route =
            Route::new(texts("links", links, count, MAX_LINKS)?, BitRate::from_bps(rate), erlangs);
        let (route, routes) =
            (route.with_name(text("name", name)?), &mut exclusive("network", network)?.routes);
        LossNetwork::check_counts(1, routes.len() + 1, 0)?;
        routes.push(route);
        Ok(())
    })
}

/// Each route's blocking, each link's load and each PON's packets.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_network_analyze(
    network: *const dycappon_network,
    out: *mut *mut dycappon_network_result,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        write_handle(out, || Ok(shared("network", network)?.checked()?.analyze()?.into()))
    })
}

/// The same at the least limit of the link with this `link_name` at which no route over it has more than
/// `max_blocking`. `dycappon_network_result_get_least_limit` gives that limit.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_network_find_limit(
    network: *const dycappon_network,
    link_name: *const c_char,
    max_blocking: f64,
    out: *mut *mut dycappon_network_result,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        write_handle(out, || {
            Ok(shared("network", network)?
                .checked()?
                .least_limit(text("link_name", link_name)?, max_blocking)?
                .into())
        })
    })
}

/// The same at the least rate of the uplink with this `link_name` at which its PONs meet their scenarios'
/// targets for packets. `dycappon_network_result_get_least_limit` gives that rate.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_network_find_rate(
    network: *const dycappon_network,
    link_name: *const c_char,
    out: *mut *mut dycappon_network_result,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        write_handle(out, || {
            Ok(shared("network", network)?
                .checked()?
                .least_rate(text("link_name", link_name)?)?
                .into())
        })
    })
}

/// Simulates the circuits and the speeds, on a thread for each core. Each of at least 2 `replications` measures so
/// many `requests`. `progress` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_network_simulate(
    network: *const dycappon_network,
    requests: u64,
    replications: u32,
    seed: u64,
    progress: dycappon_progress,
    context: *mut c_void,
    out: *mut *mut dycappon_network_result,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        write_handle(out, || {
            let simulation = Simulation::new(&shared("network", network)?.checked()?);
            let simulation = simulation.requests(requests).replications(replications).seed(seed);
            Ok(simulation.run_with(progress_of(progress, context))?.into())
        })
    })
}
