//! The PONs of a network: what it cannot honour of their scenarios, and how their packets fare.

use super::uplinks::Uplinks;
use super::{Link, Network};
use crate::circuit::{HoldingLaw, Stream};
use crate::error::filled;
use crate::knapsack::{LinkDistribution, Method, NetworkBlocking};
use crate::packet::{CircuitDistribution, Refined, Wanted};
use crate::scenario::Scenario;
use crate::workers::unwatched;
use crate::{Diagnostic, DiagnosticKind, Result};

/// The seconds that a route is taken to hold on a PON that has no classes.
pub(super) const USUAL_HOLDING_TIME: f64 = 3600.0;
/// A PON takes the figures of one of this many before it, if their circuits agree to this share.
const REMEMBERED: usize = 16;
const SAME_WITHIN: f64 = 1e-11;

/// What a network ignores in the scenarios of these `links`, and what they have to say of their circuits.
pub(super) fn not_honoured(links: &[Link]) -> Vec<Diagnostic> {
    let has_wavelengths = links.iter().any(|link| link.wavelengths > 1);
    let of_pon = |(index, link): (usize, &Link)| {
        let found = link
            .scenario()
            .map(|scenario| ignored_keys(scenario, link.wavelengths, has_wavelengths));
        found.into_iter().flatten().map(move |one| (index, one))
    };
    gathered(links, links.iter().enumerate().flat_map(of_pon))
}

fn ignored_keys(
    scenario: &Scenario,
    wavelengths: u32,
    network_has_wavelengths: bool,
) -> Vec<Diagnostic> {
    let (circuits, classes) =
        (&scenario.circuits, scenario.circuits().map_or(&[][..], |given| given.classes()));
    let ignored = |class: Option<usize>, key: &str, instead: &str| {
        let field = format!("circuits.classes[{}].{key}", class?);
        let text = format_args!(
            "a network ignores {field}, and {instead}; only the PON's own analysis honours it"
        );
        Some(DiagnosticKind::Rough.about(&field, text))
    };
    let times = &circuits.offered.holding_times;
    let has_other_times = times.iter().any(|&time| time != times[0])
        || circuits.holding_law != HoldingLaw::Exponential;
    let own = [
        ignored(circuits.reserves.iter().position(|&reserve| reserve > 0), "reserve", "admits any circuit that fits"),
        ignored(classes.iter().position(|class| class.sources().is_some()), "sources", "takes them to be endless"),
        (network_has_wavelengths && has_other_times).then(|| {
            let text = "holding times are not all exponential with one mean, as the figures of links with wavelengths assume";
            DiagnosticKind::Rough.about("circuits.holding_time", text)
        }),
        (wavelengths > 1 && scenario.packets.is_some()).then(|| {
            let text = "packets are not modelled on several wavelengths, so they have no figures; give each wavelength a link";
            DiagnosticKind::Rough.about("packets", text)
        }),
    ];
    // The network says for itself which classes never fit, and solves no chain for reserves.
    let is_kept = |one: &Diagnostic| {
        !matches!(one.kind(), DiagnosticKind::AlwaysBlocked | DiagnosticKind::Rough)
    };
    own.into_iter()
        .flatten()
        .chain(circuits.diagnose(Method::Exact).into_iter().filter(is_kept))
        .collect()
}

/// One diagnostic for each kind and key among those that were `found` on links, with the first one's words.
pub(super) fn gathered(
    links: &[Link],
    found: impl Iterator<Item = (usize, Diagnostic)>,
) -> Vec<Diagnostic> {
    let mut kinds: Vec<(Vec<usize>, Diagnostic)> = Vec::new();
    for (link, one) in found {
        match kinds
            .iter_mut()
            .find(|(_, first)| (first.kind(), first.field()) == (one.kind(), one.field()))
        {
            Some((places, _)) => {
                places.extend(Some(link).filter(|link| places.last() != Some(link)))
            }
            None => kinds.push((vec![link], one)),
        }
    }
    let placed = |(places, first): (Vec<usize>, Diagnostic)| {
        let field = format!("links[{}].scenario.{}", places[0], first.field().unwrap_or_default());
        let others = match places[1..] {
            [] => String::new(),
            [other] => format!(" (and {})", links[other].name),
            ref more => format!(" (and {} more PONs)", more.len()),
        };
        let text = format_args!("on {}{others}, {first}", links[places[0]].name);
        first.kind().about(field.trim_end_matches('.'), text)
    };
    kinds.into_iter().map(placed).collect()
}

/// The circuits that a network lets through to one PON.
struct Admitted {
    /// The most that they can take, in bit/s.
    room: u64,
    streams: Vec<Stream>,
    /// The share of time at each multiple of this many bit/s.
    step: u64,
    shares: Vec<f64>,
}

impl Admitted {
    fn is_like(&self, other: &Self) -> bool {
        let is_near = |a: f64, b: f64| (a - b).abs() <= SAME_WITHIN * a;
        let is_same = |(a, b): (&Stream, &Stream)| {
            (a.rate, a.holding_time) == (b.rate, b.holding_time) && is_near(a.erlangs, b.erlangs)
        };
        (self.room, self.step, self.streams.len(), self.shares.len())
            == (other.room, other.step, other.streams.len(), other.shares.len())
            && self.streams.iter().zip(&other.streams).all(is_same)
            && self.shares.iter().zip(&other.shares).all(|(&a, &b)| is_near(a, b))
    }
}

/// Solves the packets of each PON in turn.
pub(super) struct Packets<'a> {
    network: &'a Network,
    solved: &'a NetworkBlocking,
    uplinks: &'a Uplinks,
    wanted: Wanted,
    /// Each with its link's index.
    recent: Vec<(usize, Admitted, Refined)>,
    /// With the links that they are about.
    pub notes: Vec<(usize, Diagnostic)>,
}

impl<'a> Packets<'a> {
    pub fn new(
        network: &'a Network,
        solved: &'a NetworkBlocking,
        uplinks: &'a Uplinks,
        wanted: Wanted,
    ) -> Self {
        Self { network, solved, uplinks, wanted, recent: Vec::new(), notes: Vec::new() }
    }

    /// Those of a link that these routes use, if it is a PON with packets.
    pub fn of(&mut self, index: usize, users: &[usize]) -> Result<Option<Refined>> {
        let link = &self.network.links[index];
        let Some(scenario) = link.scenario().filter(|_| link.wavelengths == 1) else {
            return Ok(None);
        };
        let Some(packets) = &scenario.packets else { return Ok(None) };
        let admitted = self.admitted(index, scenario, users)?;
        let is_twin = |other: &Link| other.carrier == link.carrier && other.uplinks == link.uplinks;
        let known = self
            .recent
            .iter()
            .rev()
            .take(REMEMBERED)
            .find(|one| one.1.is_like(&admitted) && is_twin(&self.network.links[one.0]));
        if let Some((_, _, refined)) = known {
            return Ok(Some(refined.clone()));
        }
        let solve = || {
            let circuits = scenario.circuits.with_streams(admitted.room, &admitted.streams)?;
            let distribution =
                CircuitDistribution::with_shares(&circuits, admitted.step, &admitted.shares)?;
            let beyond = self.uplinks.beyond(index);
            let beyond = beyond.each_ref().map(Option::as_ref);
            packets.refined_in_network(
                &circuits,
                &distribution,
                self.wanted,
                beyond,
                &mut unwatched,
            )
        };
        let mut refined = solve().map_err(|error| {
            let field = format!("links[{index}].scenario.{}", error.field());
            error.at(field)
        })?;
        self.uplinks.mark_overloads(index, &mut refined);
        self.recent.push((index, admitted, refined.clone()));
        Ok(Some(refined))
    }

    /// Equation 15 of `docs/network-model.md`.
    fn admitted(&mut self, index: usize, scenario: &Scenario, users: &[usize]) -> Result<Admitted> {
        let (layout, LinkDistribution { shares, step, .. }) =
            (&self.network.layout, &self.solved.distributions[index]);
        let step = *step as u64 * layout.unit;
        let carried: Vec<usize> = users
            .iter()
            .copied()
            .filter(|&route| layout.loss.too_small_for(route).is_none())
            .collect();
        let links_of = |route: usize| &layout.loss.routes[route].links;
        let is_common = |link: &&usize| carried.iter().all(|&route| links_of(route).contains(link));
        let common =
            carried.first().into_iter().flat_map(|&route| links_of(route)).filter(is_common);
        let room = common
            .chain([&index])
            .map(|&link| layout.loads[link].rooms.iter().sum::<u64>())
            .min()
            .unwrap_or(0);

        // An approximate distribution can reach past that room.
        let mut kept = filled(shares.len().min((room / step) as usize + 1), 0.0)?;
        let len = kept.len();
        kept.copy_from_slice(&shares[..len]);
        let usual_time = scenario.circuits.offered.holding_times.iter().copied().reduce(f64::max);
        let mut streams: Vec<Stream> = Vec::new();
        for route in carried {
            let demand = &layout.demands[route];
            let has_room: f64 =
                shares.iter().take(((room - demand.rate) / step) as usize + 1).sum();
            let erlangs = (self.solved.carried_erlangs()[route] / has_room)
                .min(layout.loss.routes[route].erlangs);
            let holding_time = demand.holding_time.or(usual_time).unwrap_or(USUAL_HOLDING_TIME);
            match streams
                .iter_mut()
                .find(|one| (one.rate, one.holding_time) == (demand.rate, holding_time))
            {
                Some(same) => same.erlangs += erlangs,
                None => streams.push(Stream { rate: demand.rate, erlangs, holding_time }),
            }
            if demand.holding_time.is_none() {
                let text = "routes have no holding time, so for the packets' figures they hold as long as the \
                            PON's longest class, or for an hour if it has none";
                self.notes.push((index, DiagnosticKind::Approximate.about("circuits", text)));
            }
        }
        Ok(Admitted { room, streams, step, shares: kept })
    }
}
