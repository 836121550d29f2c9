//! Loss networks in integer units, against enumeration, closed forms and a plain Markov chain.

use std::collections::BTreeMap;

use dycappon::knapsack::{
    LossLink, LossNetwork, LossRoute, MAX_LINKS, NetworkBlocking, NetworkMethod, Placement,
    erlang_b,
};
use dycappon::{DiagnosticKind, ErrorKind};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;

use crate::oracle::ln_sum;
use crate::support::*;

/// Its links, its size and its erlangs.
type Route = (Vec<usize>, usize, f64);

fn solve(
    links: impl IntoIterator<Item = LossLink>,
    routes: &[Route],
) -> dycappon::Result<NetworkBlocking> {
    let routes =
        routes.iter().map(|(links, size, erlangs)| LossRoute::new(&links[..], *size, *erlangs));
    LossNetwork::new(links, routes)?.blocking()
}

fn shared(capacities: &[usize], routes: &[Route]) -> NetworkBlocking {
    solve(capacities.iter().copied().map(LossLink::new), routes).unwrap()
}

/// The free units of each link in every state, with the logarithm of its weight.
fn states(capacities: &[usize], routes: &[Route]) -> Vec<(Vec<usize>, f64)> {
    let mut all = vec![(capacities.to_vec(), 0.0)];
    for (links, size, erlangs) in routes {
        for (mut free, mut ln) in all.clone() {
            for count in 1.. {
                if links.iter().any(|&link| free[link] < *size) {
                    break;
                }
                links.iter().for_each(|&link| free[link] -= size);
                ln += (erlangs / f64::from(count)).ln();
                all.push((free.clone(), ln));
            }
        }
    }
    all
}

fn assert_enumerated(capacities: &[usize], routes: &[Route]) {
    let (solved, states) = (shared(capacities, routes), states(capacities, routes));
    let share = |holds: &dyn Fn(&[usize]) -> bool| {
        let own = states.iter().filter(|state| holds(&state.0)).map(|state| state.1);
        (ln_sum(own) - ln_sum(states.iter().map(|state| state.1))).exp()
    };
    assert_eq!((solved.method(), solved.diagnostics()), (NetworkMethod::Exact, &[][..]));
    for (at, (links, size, erlangs)) in routes.iter().enumerate() {
        let fits = |free: &[usize]| links.iter().all(|&link| free[link] >= *size);
        assert_close(solved.probabilities()[at], share(&|free| !fits(free)), 1e-11);
        assert_close(solved.carried_erlangs()[at], erlangs * share(&fits), 1e-11);
        let lack = |link: usize| share(&|free| free[link] < *size);
        let most = links.iter().map(|&link| lack(link)).fold(0.0, f64::max);
        assert_close(solved.bottlenecks()[at].map_or(0.0, lack), most, 1e-9);
    }
}

fn load() -> impl Strategy<Value = f64> {
    prop_oneof![3 => 0.1..8.0, 1 => (-12.0..12.0).prop_map(|power: f64| 10_f64.powf(power))]
}

/// Each route's blocking on links of wavelengths, from the chain of the circuits in service, by plain iteration.
fn chain(links: &[(Vec<usize>, Placement)], routes: &[Route]) -> Vec<f64> {
    type Circuits = Vec<(usize, Vec<usize>)>;
    // Each way to place a request, with its probability.
    let ways = |circuits: &Circuits, route: usize| {
        let mut ways = vec![(Vec::new(), 1.0)];
        for &link in &routes[route].0 {
            let mut free = links[link].0.clone();
            for (other, chosen) in circuits {
                let hop = routes[*other].0.iter().position(|&own| own == link);
                hop.into_iter().for_each(|hop| free[chosen[hop]] -= routes[*other].1);
            }
            let most = if links[link].1 == Placement::FirstFit { 1 } else { usize::MAX };
            let open: Vec<usize> =
                (0..free.len()).filter(|&at| free[at] >= routes[route].1).take(most).collect();
            let longer = |(way, probability): &(Vec<usize>, f64)| -> Vec<_> {
                open.iter()
                    .map(|&at| ([&way[..], &[at]].concat(), probability / open.len() as f64))
                    .collect()
            };
            ways = ways.iter().flat_map(longer).collect();
        }
        ways
    };
    let (mut all, mut numbers, mut moves) =
        (vec![Circuits::new()], BTreeMap::from([(Circuits::new(), 0)]), Vec::new());
    while moves.len() < all.len() {
        let now = all[moves.len()].clone();
        let ends = (0..now.len()).map(|at| ([&now[..at], &now[at + 1..]].concat(), 1.0));
        let starts = (0..routes.len())
            .flat_map(|route| ways(&now, route).into_iter().map(move |way| (route, way)));
        let starts = starts.map(|(route, (way, probability))| {
            ([&now[..], &[(route, way)]].concat(), routes[route].2 * probability)
        });
        let mut own = Vec::new();
        for (mut next, rate) in ends.chain(starts) {
            next.sort();
            let number = *numbers.entry(next.clone()).or_insert(all.len());
            all.extend((number == all.len()).then_some(next));
            own.push((number, rate));
        }
        moves.push(own);
    }
    let pace = 1.0 + moves.iter().map(|own| own.iter().map(|one| one.1).sum()).fold(0.0, f64::max);
    let mut shares = vec![1.0 / all.len() as f64; all.len()];
    for _ in 0..(40.0 * pace) as u32 {
        for (from, share) in shares.clone().into_iter().enumerate() {
            for &(to, rate) in &moves[from] {
                shares[from] -= share * rate / pace;
                shares[to] += share * rate / pace;
            }
        }
    }
    let blocked = |route| {
        all.iter()
            .zip(&shares)
            .filter(|(state, _)| ways(state, route).is_empty())
            .map(|one| one.1)
            .sum()
    };
    (0..routes.len()).map(blocked).collect()
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_tree_is_what_enumeration_gives(
        links in vec((any::<Index>(), 0..16_usize), 1..7),
        routes in vec((any::<Index>(), 1..5_usize, load()), 1..6),
    ) {
        let parent = |&link: &usize| (link > 0).then(|| links[link].0.index(link));
        let to_root = |start: Index| std::iter::successors(Some(start.index(links.len())), parent).collect();
        let routes: Vec<Route> = routes.into_iter().map(|(start, size, load)| (to_root(start), size, load)).collect();
        assert_enumerated(&links.iter().map(|link| link.1).collect::<Vec<_>>(), &routes);
    }

    #[test]
    fn any_small_network_is_what_enumeration_gives(
        capacities in vec(0..10_usize, 5),
        routes in vec((1..32_usize, 1..4_usize, load()), 1..7),
    ) {
        let links = |picked: usize| (0..5).filter(|link| picked >> link & 1 == 1).collect();
        let routes: Vec<Route> = routes.into_iter().map(|(picked, size, load)| (links(picked), size, load)).collect();
        assert_enumerated(&capacities, &routes);
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn a_few_wavelengths_are_what_their_chain_gives(
        links in vec((vec(1..5_usize, 1..3), any::<bool>()), 2),
        routes in vec((1..4_usize, 1..4_usize, 0.2..3.0), 2..4),
    ) {
        let placement = |is_random| if is_random { Placement::Random } else { Placement::FirstFit };
        let links: Vec<_> = links.into_iter().map(|(own, is_random)| (own, placement(is_random))).collect();
        let picked = |bits: usize| (0..2).filter(|link| bits >> link & 1 == 1).collect();
        let routes: Vec<Route> = routes.into_iter().map(|(bits, size, load)| (picked(bits), size, load)).collect();
        let solved = solve(links.iter().map(|(own, placement)| LossLink::of_wavelengths(&own[..], *placement)), &routes)?;
        assert_eq!(solved.method(), NetworkMethod::Exact);
        assert_all_close(solved.probabilities(), &chain(&links, &routes), 1e-8);
    }
}

#[test]
fn wide_branches_under_one_root_are_one_knapsack() {
    for (capacity, scale) in [(3000, 1.0), (3000, 0.25), (3000, 1e6), (40, 1e-6), (200, 1e290)] {
        let classes = [(1, 700.0 * scale), (3, 300.0 * scale), (12, 100.0 * scale)];
        let routes = (1..=20)
            .flat_map(|link| classes.map(|(size, erlangs)| (vec![link, 0], size, erlangs / 20.0)));
        let solved = shared(&[capacity; 21], &routes.collect::<Vec<_>>());
        let whole = knapsack(capacity, &classes).blocking().unwrap();
        assert_all_close(&solved.probabilities()[57..], whole.probabilities(), 1e-10);
        assert_close(20.0 * solved.carried_erlangs()[0], whole.carried_erlangs()[0], 1e-9);
    }
}

#[test]
fn a_deep_tree_needs_no_deep_stack() {
    let routes: Vec<Route> = (0..1500).map(|first| ((first..1500).collect(), 1, 0.01)).collect();
    let solved = shared(&[20; 1500], &routes);
    assert_eq!(solved.method(), NetworkMethod::Exact);
    assert_close(solved.probabilities()[0], erlang_b(20, 15.0).unwrap(), 1e-10);
}

#[test]
fn circuits_of_one_size_fill_wavelengths_as_one_link() {
    let link = LossLink::of_wavelengths([100; 40], Placement::Random);
    let solved = solve([link], &[(vec![0], 7, 530.0)]).unwrap();
    assert_eq!(solved.method(), NetworkMethod::Exact);
    assert_close(solved.probabilities()[0], erlang_b(40 * 14, 530.0).unwrap(), 1e-11);
}

#[test]
fn wavelengths_outside_the_measured_range_draw_a_caution() {
    let cases: [(_, _, [(usize, f64); 2], _); 4] = [
        (16, 4, [(1, 30.0), (4, 8.0)], "only a few"),
        (4, 170, [(1, 300.0), (20, 18.0)], "differ so much"),
        (8, 40, [(1, 100.0), (4, 25.0)], "order of magnitude"),
        (4, 2000, [(101, 40.0), (150, 20.0)], "rounded"),
    ];
    for (count, capacity, classes, phrase) in cases {
        let link = LossLink::of_wavelengths(vec![capacity; count], Placement::FirstFit);
        let solved =
            solve([link], &classes.map(|(size, erlangs)| (vec![0], size, erlangs))).unwrap();
        let first = &solved.diagnostics()[0];
        assert!(
            first.kind() == DiagnosticKind::Rough && first.to_string().contains(phrase),
            "{first}"
        );
    }
}

#[test]
fn wavelengths_that_hardly_ever_refuse_draw_none() {
    let links = [LossLink::of_wavelengths([76; 4], Placement::FirstFit), LossLink::new(57)];
    let classes = [(1, 3.2), (3, 1.7), (12, 0.9)];
    let solved = solve(links, &classes.map(|(size, erlangs)| (vec![0, 1], size, erlangs))).unwrap();
    assert_all_close(
        solved.probabilities(),
        knapsack(57, &classes).blocking().unwrap().probabilities(),
        1e-4,
    );
    assert!(solved.diagnostics().iter().all(|one| one.kind() != DiagnosticKind::Rough));
}

#[test]
fn a_heavy_ring_converges_where_plain_iteration_oscillates() {
    // Each route takes four of twelve links, so all have Erlang's B at one thinned load.
    let routes: Vec<Route> = (0..12)
        .map(|first| ((first..first + 4).map(|link| link % 12).collect(), 1, 200.0))
        .collect();
    let next = |blocking: f64| erlang_b(100, 800.0 * (1.0 - blocking).powi(3)).unwrap();
    let plain: Vec<f64> =
        std::iter::successors(Some(0.0), |&last| Some(next(last))).take(200).collect();
    assert!((plain[199] - plain[198]).abs() > 0.5);

    let solved = shared(&[100; 12], &routes);
    assert_eq!(solved.method(), NetworkMethod::ReducedLoad);
    assert!(solved.diagnostics().iter().any(|one| one.kind() == DiagnosticKind::Approximate));
    assert!(solved.diagnostics().iter().all(|one| !one.to_string().contains("converge")));
    // So heavy a load keeps each link within a few units of full.
    for carried in solved.carried_erlangs() {
        assert_close(4.0 * carried, 98.0, 0.1);
    }
}

#[test]
fn bad_networks_are_refused_by_their_place() {
    let two = || [5, 5].map(LossLink::new);
    assert_refused(solve([], &[]), "links", &["empty"]);
    assert_refused(solve(two(), &[(vec![], 1, 1.0)]), "routes[0].links", &["empty"]);
    assert_refused(solve(two(), &[(vec![0, 2], 1, 1.0)]), "routes[0].links[1]", &["2"]);
    assert_refused(solve(two(), &[(vec![1, 0, 1], 1, 1.0)]), "routes[0].links[2]", &["twice"]);
    assert_refused(solve(two(), &[(vec![0], 0, 1.0)]), "routes[0].size", &["at least 1"]);
    assert_refused(solve(two(), &[(vec![0], 1, f64::NAN)]), "routes[0].erlangs", &["NaN"]);
    let none = LossLink::of_wavelengths([], Placement::Random);
    assert_refused(solve([none], &[]), "links[0].wavelengths", &["0"]);
    let endless = solve(std::iter::repeat(LossLink::new(1)), &[]).unwrap_err();
    assert!(
        endless.kind() == ErrorKind::Limit && endless.reason().contains(&MAX_LINKS.to_string())
    );
}
