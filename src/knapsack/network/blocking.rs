//! Solving a loss network, each part by the method that suits it.

use super::distribution::{LinkDistribution, Solution};
use super::part::Part;
use super::{LossNetwork, occupancies, placements, reduced_load, tree};
use crate::diagnostic::listed;
use crate::words::words;
use crate::{Diagnostic, DiagnosticKind, Result};

/// How a network's blocking was computed. If its parts need several, it is the last of those here.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum NetworkMethod {
    /// No approximation beyond rounding. With wavelengths, it takes all holding times to be
    /// exponential, with one mean.
    Exact,
    /// **An approximation** for one link with several wavelengths, by a chain for each and one for their sum.
    WavelengthChains,
    /// **An approximation** that solves each link at the load which the others let through, and
    /// corrects that by solving pairs of links exactly.
    ReducedLoad,
}

words!(NetworkMethod, "method", {
    Exact => "exact",
    WavelengthChains => "wavelength-chains",
    ReducedLoad => "reduced-load",
});

/// How the routes of a [`LossNetwork`] fare.
#[derive(Debug, Clone, PartialEq)]
pub struct NetworkBlocking {
    probabilities: Vec<f64>,
    carried_erlangs: Vec<f64>,
    bottlenecks: Vec<Option<usize>>,
    pub(crate) distributions: Vec<LinkDistribution>,
    method: NetworkMethod,
    diagnostics: Vec<Diagnostic>,
}

impl NetworkBlocking {
    /// The share of each route's requests that is blocked.
    pub fn probabilities(&self) -> &[f64] {
        &self.probabilities
    }

    /// The mean number of each route's requests in service.
    pub fn carried_erlangs(&self) -> &[f64] {
        &self.carried_erlangs
    }

    /// For each route, the link that most often has no room for it. `None` if its blocking is 0.
    pub fn bottlenecks(&self) -> &[Option<usize>] {
        &self.bottlenecks
    }

    /// How these figures were found.
    pub fn method(&self) -> NetworkMethod {
        self.method
    }

    /// What a reader of these figures should know. An iteration that did not converge draws a caution.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    fn add(&mut self, network: &LossNetwork, part: &Part, Solution { flows, links }: Solution) {
        for (flow, fate) in part.flows.iter().zip(flows) {
            let lacks = flow.hops.iter().map(|hop| (hop.pipe, links[hop.pipe].lacks[hop.class]));
            let worst =
                lacks.rev().max_by(|a, b| a.1.total_cmp(&b.1)).filter(|_| fate.refused > 0.0);
            for &route in &flow.routes {
                self.probabilities[route] = fate.refused;
                self.carried_erlangs[route] = network.routes[route].erlangs * fate.admitted;
                self.bottlenecks[route] = worst.map(|(pipe, _)| part.pipes[pipe].link);
            }
        }
        for (pipe, distribution) in part.pipes.iter().zip(links) {
            self.distributions[pipe.link] =
                LinkDistribution { step: distribution.step * part.step, ..distribution };
        }
    }
}

impl LossNetwork {
    /// Each route's blocking. It is exact for trees and for small networks, and else an approximation.
    ///
    /// # Errors
    ///
    /// Memory cannot be had, or the links have too many units for any method.
    pub fn blocking(&self) -> Result<NetworkBlocking> {
        let routes = self.routes.len();
        let mut all = NetworkBlocking {
            probabilities: vec![1.0; routes],
            carried_erlangs: vec![0.0; routes],
            bottlenecks: (0..routes).map(|route| self.too_small_for(route)).collect(),
            distributions: vec![LinkDistribution::idle(); self.links.len()],
            method: NetworkMethod::Exact,
            diagnostics: Vec::new(),
        };
        let mut found = Vec::new();
        for part in self.parts()? {
            let solution = match solve_exactly(&part)? {
                Some(solution) => solution,
                None => {
                    let is_alone = part.pipes.len() == 1;
                    let method = if is_alone {
                        NetworkMethod::WavelengthChains
                    } else {
                        NetworkMethod::ReducedLoad
                    };
                    all.method = all.method.max(method);
                    reduced_load::solve(&part, &mut found)?
                }
            };
            all.add(self, &part, solution);
        }
        let approximate = (all.method != NetworkMethod::Exact).then(|| {
            DiagnosticKind::Approximate.says(format_args!(
                "the network is too large to solve exactly, so its figures come from the {} \
                 approximation, which is not measured below a blocking of 0.01%; a simulation checks them",
                all.method
            ))
        });
        all.diagnostics = listed(found.into_iter().chain(approximate));
        Ok(all)
    }
}

fn solve_exactly(part: &Part) -> Result<Option<Solution>> {
    if part.has_wavelengths() {
        return placements::solve(part);
    }
    match tree::solve(part)? {
        None => occupancies::solve(part),
        solved => Ok(solved),
    }
}
