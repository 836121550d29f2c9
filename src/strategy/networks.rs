//! Networks of a few links.

use proptest::collection::vec;
use proptest::prelude::{Just, Strategy, any, prop_oneof};
use proptest::sample::{Index, select};

use super::{erlangs, scenario, valid};
use crate::network::{Link, Network, Placement, Route};
use crate::units::BitRate;

/// Every limit and rate is a multiple of this many Mb/s.
const UNIT: f64 = 50.0;

fn name(index: usize) -> String {
    format!("link {index}")
}

fn rate(units: u8) -> BitRate {
    BitRate::from_mbps(UNIT * f64::from(units))
}

/// One to four links of up to 600 Mb/s, with up to six routes over any of them. The last link may
/// have two wavelengths. A route may be too large to fit.
pub fn network() -> impl Strategy<Value = Network> {
    let route = (1..16_u8, 1..=4_u8, erlangs());
    let placements = select(&[Placement::FirstFit, Placement::Random]);
    let wavelengths = (prop_oneof![3 => Just(1), 1 => Just(2)], placements);
    valid((vec(0..=12_u8, 1..=4), vec(route, 1..=6), wavelengths).prop_map(
        |(limits, routes, (count, placement))| {
            let link = |(index, &limit): (usize, &u8)| {
                let link = Link::new(name(index), rate(limit));
                if index + 1 == limits.len() {
                    link.with_wavelengths(count, placement)
                } else {
                    link
                }
            };
            // The bits of a number from 1 up pick the links.
            let route = |(picked, size, erlangs): (u8, u8, f64)| {
                let picked = 1 + (picked - 1) % ((1 << limits.len()) - 1);
                Route::new(
                    (0..limits.len()).filter(|link| picked >> link & 1 == 1).map(name),
                    rate(size),
                    erlangs,
                )
            };
            Network::new(limits.iter().enumerate().map(link), routes.into_iter().map(route))
        },
    ))
}

/// A tree of up to eight links, with up to eight routes that each lead to its root, and up to two
/// PONs from [`scenario`]. It is solved exactly.
pub fn tree_network() -> impl Strategy<Value = Network> {
    let links = vec((any::<Index>(), 0..=60_u8), 1..=8);
    let routes = vec((any::<Index>(), 1..=12_u8, erlangs()), 1..=8);
    valid((links, routes, vec((any::<Index>(), scenario()), 0..=2)).prop_map(
        |(links, routes, pons)| {
            let parent = |&link: &usize| (link > 0).then(|| links[link].0.index(link));
            let to_root = |start: Index| {
                std::iter::successors(Some(start.index(links.len())), parent).map(name)
            };
            // Each link has room for the permanent lines beside its own limit.
            let sold =
                pons.iter().map(|(_, pon)| BitRate::from_bps(pon.circuits.permanent_rate as f64));
            let sold = sold.fold(BitRate::ZERO, |sum, rate| sum + rate);
            let plain = links
                .iter()
                .enumerate()
                .map(|(index, &(_, limit))| Link::new(name(index), rate(limit) + sold));
            let pons = pons.into_iter().enumerate().map(|(index, (start, pon))| {
                Link::pon(format!("pon {index}"), pon, to_root(start))
            });
            let routes = routes
                .into_iter()
                .map(|(start, size, erlangs)| Route::new(to_root(start), rate(size), erlangs));
            Network::new(plain.chain(pons), routes)
        },
    ))
}
