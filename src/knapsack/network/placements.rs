//! Small networks with wavelengths, by the Markov chain of where each request in service lies.
//!
//! It has no product form, so holding times matter. All are taken to be exponential, with one mean.

use std::collections::HashMap;

use super::Placement;
use super::Wide;
use super::distribution::{Fate, LinkDistribution, Solution};
use super::part::{Flow, Part, Pipe};
use crate::error::{filled, make_room};
use crate::knapsack::{Class, Knapsack, chain};
use crate::{ErrorKind, Result};

/// The most states, and the most of those times the slots: a few seconds at worst.
const MOST_STATES: usize = 50_000;
const MOST_COUNTS: usize = 2_000_000;
const MOST_SLOTS: usize = 256;
/// Other links can leave a link this many times fewer states than it would have alone.
const LOOSE_BOUND: f64 = 1000.0;

/// One way to place a flow's request: a wavelength on each of its pipes, by their numbers in the part.
struct Slot {
    flow: usize,
    wavelengths: Vec<usize>,
}

/// The number of requests in each slot.
type State = Vec<u16>;

struct Layout<'a> {
    part: &'a Part,
    /// The number of each pipe's first wavelength, and the end of the last pipe's.
    firsts: Vec<usize>,
    slots: Vec<Slot>,
}

/// `None` if the `part` has too many states, or their chain does not converge.
pub(super) fn solve(part: &Part) -> Result<Option<Solution>> {
    let slack = if part.pipes.len() > 1 { LOOSE_BOUND } else { 1.0 };
    let is_small =
        |pipe: &Pipe| !pipe.has_wavelengths() || states_alone(pipe) <= slack * MOST_STATES as f64;
    let is_narrow = part.pipes.iter().all(|pipe| pipe.capacity() <= MOST_COUNTS);
    let Some(layout) = Layout::new(part).filter(|_| is_narrow && part.pipes.iter().all(is_small))
    else {
        return Ok(None);
    };
    let most = MOST_STATES.min(MOST_COUNTS / layout.slots.len());
    let mut states: Vec<State> = vec![vec![0; layout.slots.len()]];
    let mut numbers = HashMap::from([(states[0].clone(), 0)]);
    let (mut moves, mut weights, mut from) = (Vec::new(), vec![Wide::one()], 0);
    while from < states.len() {
        let free = layout.free(&states[from]);
        for (slot, count) in states[from].clone().into_iter().enumerate() {
            let (offered, probability) = (
                Wide::new(part.flows[layout.slots[slot].flow].erlangs),
                layout.probability(slot, &free),
            );
            // The weights are only a first guess: those of a product form.
            let arrival = (
                count + 1,
                offered * Wide::new(probability),
                offered / Wide::new(f64::from(count + 1)),
            );
            let departure =
                || (count - 1, Wide::new(count.into()), Wide::new(count.into()) / offered);
            for (count, rate, ratio) in
                [Some(arrival), (count > 0).then(departure)].into_iter().flatten()
            {
                if rate.is_zero() {
                    continue;
                }
                let mut next = states[from].clone();
                next[slot] = count;
                let to = *numbers.entry(next).or_insert_with_key(|next| {
                    states.push(next.clone());
                    weights.push(weights[from] * ratio);
                    states.len() - 1
                });
                let len = moves.len() + 1;
                make_room(&mut moves, len)?;
                moves.push((from, to, rate));
            }
        }
        if states.len() > most {
            return Ok(None);
        }
        from += 1;
    }
    match chain::balance(moves, &mut weights) {
        Err(error) if error.kind() == ErrorKind::Limit => Ok(None),
        solved => solved.and_then(|()| layout.figures(&states, &weights)).map(Some),
    }
}

/// The states that a pipe would have with one route of each size, and no other link.
fn states_alone(pipe: &Pipe) -> f64 {
    let count = |&capacity: &usize| {
        let knapsack =
            Knapsack::new(capacity, pipe.sizes.iter().map(|&size| Class::new(size, 1.0)));
        knapsack.ok()?.count_states(MOST_STATES).map(|count| count as f64)
    };
    pipe.capacities.iter().map(|capacity| count(capacity).unwrap_or(f64::INFINITY)).product()
}

impl<'a> Layout<'a> {
    /// `None` if there are too many slots.
    fn new(part: &'a Part) -> Option<Self> {
        let mut firsts = vec![0];
        part.pipes
            .iter()
            .enumerate()
            .for_each(|(at, pipe)| firsts.push(firsts[at] + pipe.capacities.len()));
        let mut slots = Vec::new();
        for (flow, Flow { hops, .. }) in part.flows.iter().enumerate() {
            let mut ways = vec![Vec::new()];
            for hop in hops {
                let own = firsts[hop.pipe]..firsts[hop.pipe + 1];
                let longer =
                    |way: Vec<usize>| own.clone().map(move |next| [&way[..], &[next]].concat());
                ways = ways.into_iter().flat_map(longer).collect();
                if slots.len() + ways.len() > MOST_SLOTS {
                    return None;
                }
            }
            slots.extend(ways.into_iter().map(|wavelengths| Slot { flow, wavelengths }));
        }
        Some(Self { part, firsts, slots })
    }

    /// The units that are free on each wavelength.
    fn free(&self, state: &State) -> Vec<usize> {
        let mut free: Vec<usize> =
            self.part.pipes.iter().flat_map(|pipe| pipe.capacities.iter().copied()).collect();
        for (slot, &count) in self.slots.iter().zip(state) {
            let units = usize::from(count) * self.part.flows[slot.flow].size;
            slot.wavelengths.iter().for_each(|&wavelength| free[wavelength] -= units);
        }
        free
    }

    fn with_room<'f>(
        &self,
        pipe: usize,
        size: usize,
        free: &'f [usize],
    ) -> impl Iterator<Item = usize> + use<'f> {
        (self.firsts[pipe]..self.firsts[pipe + 1])
            .filter(move |&wavelength| free[wavelength] >= size)
    }

    /// That a request of its flow is put in this `slot`. Each link chooses on its own.
    fn probability(&self, slot: usize, free: &[usize]) -> f64 {
        let Slot { flow, wavelengths } = &self.slots[slot];
        let Flow { hops, size, .. } = &self.part.flows[*flow];
        let of_hop = |(pipe, &wavelength): (usize, &usize)| {
            let mut choices = self.with_room(pipe, *size, free);
            match self.part.pipes[pipe].placement {
                Placement::FirstFit => f64::from(choices.next() == Some(wavelength)),
                Placement::Random => {
                    f64::from(free[wavelength] >= *size) / choices.count().max(1) as f64
                }
            }
        };
        hops.iter().map(|hop| hop.pipe).zip(wavelengths).map(of_hop).product()
    }

    fn figures(&self, states: &[State], weights: &[Wide]) -> Result<Solution> {
        let Part { pipes, flows, .. } = self.part;
        let (mut fates, mut total) = (vec![[Wide::zero(); 2]; flows.len()], Wide::zero());
        let mut lacks: Vec<Vec<Wide>> =
            pipes.iter().map(|pipe| vec![Wide::zero(); pipe.sizes.len()]).collect();
        let empty = pipes.iter().map(|pipe| filled(pipe.capacity() + 1, Wide::zero()));
        let mut occupancies = empty.collect::<Result<Vec<_>>>()?;
        for (state, &weight) in states.iter().zip(weights) {
            let free = self.free(state);
            let has_room =
                |pipe: usize, size: usize| self.with_room(pipe, size, &free).next().is_some();
            for (flow, fate) in flows.iter().zip(&mut fates) {
                fate[usize::from(flow.hops.iter().all(|hop| has_room(hop.pipe, flow.size)))] +=
                    weight;
            }
            for (at, pipe) in pipes.iter().enumerate() {
                let unused: usize = free[self.firsts[at]..self.firsts[at + 1]].iter().sum();
                occupancies[at][pipe.capacity() - unused] += weight;
                let too_large =
                    lacks[at].iter_mut().zip(&pipe.sizes).filter(|(_, size)| !has_room(at, **size));
                too_large.for_each(|(lack, _)| *lack += weight);
            }
            total += weight;
        }
        let distribution = |(own, lacks): (&Vec<Wide>, Vec<Wide>)| {
            LinkDistribution::new(own, lacks.into_iter().map(|lack| (lack / total).get()).collect())
        };
        Ok(Solution {
            flows: fates
                .into_iter()
                .map(|[refused, admitted]| Fate::new(refused, admitted))
                .collect(),
            links: occupancies.iter().zip(lacks).map(distribution).collect::<Result<_>>()?,
        })
    }
}
