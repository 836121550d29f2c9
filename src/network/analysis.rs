//! Every figure of a network.

use super::layout::Load;
use super::pons::{self, Packets};
use super::uplinks::{Bottleneck, Uplinks};
use super::{Network, NetworkMethod};
use crate::diagnostic::listed;
use crate::knapsack::{LinkDistribution, NetworkBlocking};
use crate::packet::{DownstreamFigures, Refined, Swings, Wanted};
use crate::plan::PacketTargets;
use crate::scenario::Figure;
use crate::units::{BitRate, Fraction};
use crate::{Diagnostic, DiagnosticKind, Error, ErrorKind, Result};

/// A rarer overload takes under a second in thirty years.
const LEAST_NOTICED_OVERLOAD: f64 = 1e-9;

/// Every figure of a network. Serialised, it is what `dycappon network --json` prints.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Analysis {
    /// How the blocking was computed.
    pub method: NetworkMethod,
    /// The routes that were given, and then the classes of each PON.
    pub routes: Vec<RouteFigures>,
    /// In the order in which they were given.
    pub links: Vec<LinkFigures>,
    /// What a reader of these figures should know.
    pub diagnostics: Vec<Diagnostic>,
}

/// How one route fares.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct RouteFigures {
    /// Its label. That of a PON's class starts with the PON's name.
    pub name: String,
    /// That of one circuit.
    pub rate: BitRate,
    /// Its offered load.
    pub erlangs: f64,
    /// The share of its requests that is refused.
    pub blocking: f64,
    /// The name of the link that most often has no room for it. `None` if its blocking is 0.
    pub bottleneck: Option<String>,
}

/// What one link carries.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct LinkFigures {
    /// Its name.
    pub name: String,
    /// The mean rate of its circuits, permanent lines included.
    pub circuit_rate: BitRate,
    /// The share of time in which circuits leave it less than the packet load of its PONs. `None`
    /// unless it has a rate.
    pub overload_probability: Option<f64>,
    /// How a PON's packets fare upstream, beside the circuits that the whole network lets through. Speeds and
    /// speed tests are those that its uplinks allow. The other figures end at the OLT.
    pub refined: Option<Refined>,
    /// How they fare downstream, through those uplinks.
    pub downstream: Option<DownstreamFigures>,
    /// For each of a PON's groups, the links that hold its speed tests back.
    pub bottlenecks: Vec<Bottleneck>,
    /// Those of a PON's own targets for packets that it misses here.
    pub missed: Vec<Figure>,
}

impl Network {
    /// Each route's blocking, each link's load and each PON's packets.
    ///
    /// # Errors
    ///
    /// Memory cannot be had, or the rates' common divisor is too small for links of these limits.
    pub fn analyze(&self) -> Result<Analysis> {
        self.analyze_for(Wanted::ALL)
    }

    pub(super) fn analyze_for(&self, wanted: Wanted) -> Result<Analysis> {
        let (layout, solved) = (&self.layout, self.blocking()?);
        let route = |index: usize| RouteFigures {
            name: layout.demands[index].name.clone(),
            rate: BitRate::from_bps(layout.demands[index].rate as f64),
            erlangs: layout.loss.routes[index].erlangs,
            blocking: solved.probabilities()[index],
            bottleneck: solved.bottlenecks()[index].map(|link| self.links[link].name.clone()),
        };
        let users = layout.users();
        let circuit_rate = |(load, users): (&Load, &Vec<usize>)| {
            let carried = |&route: &usize| {
                solved.carried_erlangs()[route] * layout.demands[route].rate as f64
            };
            // An approximation must not carry the mean past the limit.
            let switched =
                users.iter().map(carried).sum::<f64>().min(load.rooms.iter().sum::<u64>() as f64);
            load.permanent_rate as f64 + switched
        };
        let circuit_rates: Vec<f64> = layout.loads.iter().zip(&users).map(circuit_rate).collect();
        let swings = |link: usize| {
            // Each route counts by its part of the variance.
            let [mut variance, mut remembered] = [f64::MIN_POSITIVE; 2];
            for &route in &users[link] {
                let demand = &layout.demands[route];
                let part = solved.carried_erlangs()[route] * (demand.rate as f64).powi(2);
                variance += part;
                remembered += part * demand.holding_time.unwrap_or(pons::USUAL_HOLDING_TIME);
            }
            let LinkDistribution { shares, step, .. } = &solved.distributions[link];
            Swings::new(shares, *step as f64 * layout.unit as f64, remembered / variance)
        };
        let uplinks = Uplinks::new(self, &circuit_rates, swings);
        let (mut packets, mut links) = (Packets::new(self, &solved, &uplinks, wanted), Vec::new());
        for (index, (link, users)) in self.links.iter().zip(&users).enumerate() {
            let refined = packets.of(index, users)?;
            let targets = link.scenario().map(PacketTargets::new).transpose()?;
            links.push(LinkFigures {
                missed: targets
                    .zip(refined.as_ref())
                    .map_or(Vec::new(), |(targets, refined)| targets.missed(refined)),
                name: link.name.clone(),
                circuit_rate: BitRate::from_bps(circuit_rates[index]),
                overload_probability: link
                    .rate
                    .map(|rate| self.overload(index, rate, &solved.distributions[index])),
                downstream: refined.as_ref().and_then(|refined| refined.downstream.clone()),
                bottlenecks: refined
                    .iter()
                    .flat_map(|refined| uplinks.bottlenecks(self, index, refined))
                    .collect(),
                refined,
            });
        }
        let of_method = solved.diagnostics().iter().map(|found| self.named(found));
        let overloads = self.overloads(links.iter().map(|link| link.overload_probability));
        let of_packets = links.iter().enumerate().flat_map(|(index, link)| {
            link.refined.iter().flat_map(move |refined| {
                refined.diagnostics.iter().map(move |one| (index, one.clone()))
            })
        });
        let of_packets = pons::gathered(&self.links, of_packets.chain(packets.notes));
        let diagnostics = listed(
            of_method
                .chain(uplinks.diagnose(self))
                .chain(overloads)
                .chain(layout.diagnostics.clone())
                .chain(of_packets),
        );
        Ok(Analysis {
            method: solved.method(),
            routes: (0..layout.demands.len()).map(route).collect(),
            links,
            diagnostics,
        })
    }

    pub(super) fn blocking(&self) -> Result<NetworkBlocking> {
        self.layout.loss.blocking().map_err(|error| match error.kind() {
            ErrorKind::Limit if error.field().starts_with("links[") => {
                let (unit, reason) = (
                    BitRate::from_bps(self.layout.unit as f64),
                    error.reason().replace("sizes", "rates"),
                );
                Error::limit(
                    error.field(),
                    format_args!("{reason}. All rates are multiples of {unit}"),
                )
            }
            ErrorKind::Limit
            | ErrorKind::Invalid
            | ErrorKind::OutOfMemory
            | ErrorKind::Cancelled => error,
        })
    }

    /// The loss network knows a link only by its index.
    fn named(&self, found: &Diagnostic) -> Diagnostic {
        let index =
            || found.field()?.strip_prefix("links[")?.strip_suffix(']')?.parse::<usize>().ok();
        index().map_or_else(
            || found.clone(),
            |link| found.placed(format_args!("at link {}", self.links[link].name)),
        )
    }

    fn overload(&self, link: usize, rate: BitRate, distribution: &LinkDistribution) -> f64 {
        let is_overloaded = |&(level, _): &(usize, &f64)| {
            self.layout.is_overloaded(link, rate, level * distribution.step)
        };
        distribution
            .shares
            .iter()
            .enumerate()
            .filter(is_overloaded)
            .fold(0.0, |sum, (_, share)| sum + share)
            .min(1.0)
    }

    /// A caution for the link with the largest of these `shares` of time in overload.
    pub(super) fn overloads(
        &self,
        shares: impl Iterator<Item = Option<f64>>,
    ) -> Option<Diagnostic> {
        let noticed = |(link, share): (usize, Option<f64>)| {
            Some((link, share.filter(|&share| share > LEAST_NOTICED_OVERLOAD)?))
        };
        let all: Vec<(usize, f64)> = shares.enumerate().filter_map(noticed).collect();
        let &(link, share) = all.iter().rev().max_by(|a, b| a.1.total_cmp(&b.1))?;
        let others = if all.len() > 1 {
            format!(", and {} more links overload too", all.len() - 1)
        } else {
            String::new()
        };
        let text = format_args!(
            "circuits leave link {} less than its PONs' packet load of {:.3} for {:.3} of the time{others}. Delays \
             and loss leave those spells out; lower the limit, or raise the rate",
            self.links[link].name,
            BitRate::from_bps(self.layout.loads[link].packet_rate()),
            Fraction::new(share),
        );
        Some(DiagnosticKind::LongOverload.about(format_args!("links[{link}].rate"), text))
    }
}
