//! The reduced-load approximation: equation 8.
//!
//! Each link is solved alone, at the load that the other links let through. The links take turns, so
//! each sees the newest figures of the rest. Solving all at once from the old ones would oscillate.

use super::distribution::{Fate, LinkDistribution, Solution, weights};
use super::pairs;
use super::part::{Part, Pipe};
use super::wavelengths::Wavelengths;
use crate::knapsack::{Class, Knapsack, MAX_DISTRIBUTION_CAPACITY, MAX_TABLE, Workspace};
use crate::units::Fraction;
use crate::{Diagnostic, DiagnosticKind, Error, Result};

/// It has converged when a sweep changes no share by more than this part of itself.
const TOLERANCE: f64 = 1e-7;
/// The same where a link has wavelengths, whose rounds cost far more.
const WAVELENGTH_TOLERANCE: f64 = 3e-4;
/// The multiplications of one sweep, and of all: a few seconds.
const MOST_SWEEP_WORK: f64 = 1e8;
const MOST_WORK: f64 = 4e9;
const MOST_SWEEPS: u32 = 2000;
/// Its steps are halved if so many sweeps bring no new least change, down to this part of a whole one.
const PATIENCE: u32 = 10;
const LEAST_STRIDE: f64 = 1.0 / 16.0;
/// A smaller share has no digits left to converge.
const LEAST_SHARE: f64 = 1e-290;
/// With wavelengths, a smaller share is only an order of magnitude, and would take many rounds to settle.
const LEAST_WAVELENGTH_SHARE: f64 = 1e-5;
/// A link's error does not matter to a route if it causes less than this share of its blocking.
const FELT_SHARE: f64 = 0.01;

/// One pipe, as the iteration holds it.
pub(super) struct Thinned {
    /// For each of its sizes: the load that reaches it, and what it does with that.
    pub erlangs: Vec<f64>,
    pub fates: Vec<Fate>,
    /// Another pipe has all its flows and no more room, so it is never the only one to refuse.
    pub is_redundant: bool,
    solver: Solver,
}

enum Solver {
    Shared(Knapsack),
    Wavelengths(Box<Wavelengths>),
}

/// Adds any cautions to those that were `found`.
pub(super) fn solve(part: &Part, found: &mut Vec<Diagnostic>) -> Result<Solution> {
    let (mut pipes, work) = prepare(part)?;
    let tolerance = if part.has_wavelengths() { WAVELENGTH_TOLERANCE } else { TOLERANCE };
    let (mut workspace, mut stride) = (Workspace::new(), 1.0_f64);
    let (mut change, mut least, mut waited) = (f64::INFINITY, f64::INFINITY, 0);
    for sweeps in 1..=MOST_SWEEPS {
        change = sweep(part, &mut pipes, stride, &mut workspace)?;
        let of_products: f64 =
            pipes.iter().filter_map(Thinned::wavelengths).map(Wavelengths::work_so_far).sum();
        if change <= tolerance || f64::from(sweeps) * work + of_products > MOST_WORK {
            break;
        }
        (least, waited) = if change < least { (change, 0) } else { (least, waited + 1) };
        if waited == PATIENCE {
            (stride, waited) = ((stride / 2.0).max(LEAST_STRIDE), 0);
        }
    }
    if change > tolerance {
        let cause = format_args!(
            "did not converge: its last step still changed a share by {:.2}",
            Fraction::new(change)
        );
        found.push(rough(&part.pipes[0], cause));
    }
    let corrected = pairs::correct(part, &pipes, found)?;
    for (pipe, own) in part.pipes.iter().zip(&pipes) {
        let felt = pipe.users.iter().filter_map(|&(flow, class)| {
            let lack = own.fates[class].refused;
            (lack >= FELT_SHARE * corrected.flows[flow].refused).then_some(lack)
        });
        let cause = own
            .wavelengths()
            .zip(felt.reduce(f64::min))
            .and_then(|(model, least)| model.doubt(least));
        found.extend(cause.map(|cause| rough(pipe, cause)));
    }
    let distribution = |((pipe, own), lacks): ((&Pipe, &Thinned), Vec<f64>)| match &own.solver {
        Solver::Shared(_) => {
            let classes = pipe.sizes.iter().copied().zip(own.erlangs.iter().copied());
            LinkDistribution::new(&weights(pipe.capacity(), classes)?, lacks)
        }
        Solver::Wavelengths(model) => model.distribution(lacks),
    };
    let links = part
        .pipes
        .iter()
        .zip(&pipes)
        .zip(corrected.lacks)
        .map(distribution)
        .collect::<Result<_>>()?;
    Ok(Solution { flows: corrected.flows, links })
}

pub(super) fn rough(pipe: &Pipe, cause: impl std::fmt::Display) -> Diagnostic {
    let text = format_args!("the approximation {cause}; check with a simulation");
    DiagnosticKind::Rough.about(format_args!("links[{}]", pipe.link), text)
}

/// With the pipes comes the work of one sweep.
fn prepare(part: &Part) -> Result<(Vec<Thinned>, f64)> {
    let mut work: f64 = part.flows.iter().map(|flow| (flow.hops.len() as f64).powi(2)).sum();
    if work > MOST_SWEEP_WORK {
        return Err(Error::limit(
            "routes",
            "they are too many and too long to solve; simulate the network, or split it",
        ));
    }
    let (mut all, mut units) = (Vec::<Thinned>::new(), 0_usize);
    for (index, pipe) in part.pipes.iter().enumerate() {
        let model = pipe.has_wavelengths().then(|| Box::new(Wavelengths::new(pipe)));
        work += model.as_ref().map_or(0.0, |model| model.work())
            + pipe.capacity() as f64 * pipe.sizes.len() as f64;
        units = units.saturating_add(pipe.capacity());
        if pipe.capacity() > MAX_DISTRIBUTION_CAPACITY
            || units > MAX_TABLE
            || work > MOST_SWEEP_WORK
        {
            let reason = format_args!(
                "it holds {} times the common divisor of the sizes, and with the links that share its \
                 routes that is too much to solve; round the sizes to a coarser unit, or simulate the network",
                pipe.capacity()
            );
            return Err(Error::limit(format_args!("links[{}]", pipe.link), reason));
        }
        let classes = pipe.sizes.iter().map(|&size| Class::new(size, 0.0));
        let solver = match model {
            Some(model) => Solver::Wavelengths(model),
            None => Solver::Shared(Knapsack::new(pipe.capacity(), classes)?),
        };
        let (erlangs, fates) = (
            vec![0.0; pipe.sizes.len()],
            vec![Fate { refused: 0.0, admitted: 1.0 }; pipe.sizes.len()],
        );
        all.push(Thinned { erlangs, fates, is_redundant: is_redundant(part, index), solver });
    }
    Ok((all, work))
}

fn is_redundant(part: &Part, index: usize) -> bool {
    let (pipe, hops) = (&part.pipes[index], |&(flow, _): &(usize, usize)| &part.flows[flow].hops);
    // Of two that are alike, the first counts.
    let tightness =
        |at: usize| (part.pipes[at].capacity(), std::cmp::Reverse(part.pipes[at].users.len()), at);
    let covers =
        |other: usize| pipe.users.iter().all(|user| hops(user).iter().any(|hop| hop.pipe == other));
    let mut others = hops(&pipe.users[0]).iter().map(|hop| hop.pipe);
    !pipe.has_wavelengths()
        && others.any(|other| tightness(other) < tightness(index) && covers(other))
}

impl Thinned {
    fn wavelengths(&self) -> Option<&Wavelengths> {
        match &self.solver {
            Solver::Shared(_) => None,
            Solver::Wavelengths(model) => Some(model),
        }
    }

    /// The share of one size's requests that it lets through to the other pipes.
    pub fn passes(&self, class: usize) -> f64 {
        if self.is_redundant { 1.0 } else { self.fates[class].admitted }
    }
}

/// The load of a `flow` that the pipes other than this one let through.
pub(super) fn reaching(part: &Part, pipes: &[Thinned], flow: usize, pipe: usize) -> f64 {
    let others = part.flows[flow].hops.iter().filter(|hop| hop.pipe != pipe);
    others.fold(part.flows[flow].erlangs, |load, hop| load * pipes[hop.pipe].passes(hop.class))
}

/// What a knapsack does with these `erlangs`.
pub(super) fn fates(
    knapsack: &mut Knapsack,
    erlangs: &[f64],
    workspace: &mut Workspace,
) -> Result<Vec<Fate>> {
    knapsack.set_erlangs(erlangs)?;
    let blocking = knapsack.blocking_in(workspace)?;
    let fate = |(&refused, ln): (&f64, &f64)| Fate { refused, admitted: -ln.exp_m1() };
    Ok(blocking.probabilities().iter().zip(blocking.ln_probabilities()).map(fate).collect())
}

/// Moves each pipe's shares by this `stride` towards those of its load. Returns the largest relative gap.
fn sweep(
    part: &Part,
    pipes: &mut [Thinned],
    stride: f64,
    workspace: &mut Workspace,
) -> Result<f64> {
    let mut largest: f64 = 0.0;
    let least = if part.has_wavelengths() { LEAST_WAVELENGTH_SHARE } else { LEAST_SHARE };
    for (index, pipe) in part.pipes.iter().enumerate() {
        let mut erlangs = vec![0.0; pipe.sizes.len()];
        pipe.users
            .iter()
            .for_each(|&(flow, class)| erlangs[class] += reaching(part, pipes, flow, index));
        let own = &mut pipes[index];
        let wanted = match &mut own.solver {
            Solver::Shared(knapsack) => fates(knapsack, &erlangs, workspace)?,
            Solver::Wavelengths(model) => model.improve(&erlangs, stride)?,
        };
        own.erlangs = erlangs;
        for (fate, wanted) in own.fates.iter_mut().zip(wanted) {
            for (share, wanted) in
                [(&mut fate.refused, wanted.refused), (&mut fate.admitted, wanted.admitted)]
            {
                largest = largest.max((wanted - *share).abs() / wanted.max(*share).max(least));
                // The mean is geometric, since a share can have to fall by many powers of ten.
                *share = if *share > 0.0 && stride < 1.0 {
                    share.powf(1.0 - stride) * wanted.powf(stride)
                } else {
                    wanted
                };
            }
        }
    }
    Ok(largest)
}
