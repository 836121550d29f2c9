//! Small networks of any shape, by a recursion over the occupancies of all links at once: equation 7.

use super::Wide;
use super::distribution::{Fate, LinkDistribution, Solution};
use super::part::{Flow, Part};
use crate::Result;
use crate::error::{filled, make_room};

/// The most states, and the most of those times the flows and the links: under a second.
const MOST_STATES: usize = 2_000_000;
const MOST_WORK: usize = 100_000_000;
/// A bound on the states can be this many times their number, so below that it is worth a try.
const LOOSE_BOUND: f64 = 8.0;

/// A state is one number, with a field of bits for each link's occupancy. A spare bit above each
/// field shows when the link overflows.
struct Fields {
    shifts: Vec<u32>,
    /// Added to a state, it carries into the spare bit of each link that is over its capacity.
    bias: u128,
    spare_bits: u128,
}

impl Fields {
    fn new(part: &Part) -> Option<Self> {
        let (mut fields, mut shift) = (Self { shifts: Vec::new(), bias: 0, spare_bits: 0 }, 0);
        for pipe in &part.pipes {
            let (capacity, bits) = (pipe.capacity() as u128, pipe.capacity().ilog2() + 1);
            if shift + bits >= u128::BITS {
                return None;
            }
            fields.shifts.push(shift);
            fields.bias |= ((1 << bits) - 1 - capacity) << shift;
            fields.spare_bits |= 1 << (shift + bits);
            shift += bits + 1;
        }
        Some(fields)
    }

    fn fits(&self, state: u128) -> bool {
        (state + self.bias) & self.spare_bits == 0
    }
}

/// Offers one flow's request to each state in turn. What it admits comes out in rising order.
struct Cursor {
    /// What a request adds to a state, and to the sum of all occupancies.
    step: u128,
    units: usize,
    /// a b × links.
    factor: Wide,
    next: usize,
    refused: Wide,
    admitted: Wide,
}

#[derive(Clone, Copy)]
struct State {
    occupancies: u128,
    units: usize,
    weight: Wide,
}

/// `None` if the `part` has too many states.
pub(super) fn solve(part: &Part) -> Result<Option<Solution>> {
    let most = MOST_STATES.min(MOST_WORK / (part.flows.len() + part.pipes.len()));
    let is_narrow = part.pipes.iter().all(|pipe| pipe.capacity() <= MOST_STATES);
    let is_small = is_narrow && bound_on_states(part) <= LOOSE_BOUND * most as f64;
    let Some(fields) = Fields::new(part).filter(|_| is_small) else { return Ok(None) };
    let cursor = |flow: &Flow| Cursor {
        step: flow.hops.iter().map(|hop| (flow.size as u128) << fields.shifts[hop.pipe]).sum(),
        units: flow.size * flow.hops.len(),
        factor: Wide::new(flow.erlangs) * Wide::count(flow.size * flow.hops.len()),
        next: 0,
        refused: Wide::zero(),
        admitted: Wide::zero(),
    };
    let mut cursors: Vec<Cursor> = part.flows.iter().map(cursor).collect();
    let mut states = vec![State { occupancies: 0, units: 0, weight: Wide::one() }];
    loop {
        let offers = cursors.iter_mut().filter_map(|cursor| cursor.offer(&states, &fields));
        let Some(occupancies) = offers.min() else { break };
        let (mut inflow, mut units) = (Wide::zero(), 0);
        for cursor in &mut cursors {
            let from = states
                .get(cursor.next)
                .filter(|from| from.occupancies + cursor.step == occupancies);
            let Some(from) = from else { continue };
            (inflow, units) = (inflow + from.weight * cursor.factor, from.units + cursor.units);
            (cursor.admitted, cursor.next) = (cursor.admitted + from.weight, cursor.next + 1);
        }
        // A flow with no load leads to states that never occur.
        if !inflow.is_zero() {
            let len = states.len() + 1;
            if len > most {
                return Ok(None);
            }
            make_room(&mut states, len)?;
            states.push(State { occupancies, units, weight: inflow / Wide::count(units) });
        }
    }

    let mut links = Vec::new();
    for (pipe, &shift) in part.pipes.iter().zip(&fields.shifts) {
        let (capacity, mask) = (pipe.capacity(), (2 << pipe.capacity().ilog2()) - 1);
        let mut weights = filled(capacity + 1, Wide::zero())?;
        states.iter().for_each(|state| {
            weights[(state.occupancies >> shift) as usize & mask] += state.weight
        });
        links.push(LinkDistribution::of_shared(&weights, capacity, &pipe.sizes)?);
    }
    let flows = cursors.iter().map(|cursor| Fate::new(cursor.refused, cursor.admitted)).collect();
    Ok(Some(Solution { flows, links }))
}

impl Cursor {
    /// The next state that its request leads to. It passes over those that refuse it.
    fn offer(&mut self, states: &[State], fields: &Fields) -> Option<u128> {
        loop {
            let from = states.get(self.next)?;
            if fields.fits(from.occupancies + self.step) {
                return Some(from.occupancies + self.step);
            }
            (self.refused, self.next) = (self.refused + from.weight, self.next + 1);
        }
    }
}

/// A state is fixed by the links' occupancies, and also by the number of each flow in service.
fn bound_on_states(part: &Part) -> f64 {
    let counts = |flow: &Flow| {
        let narrowest = flow.hops.iter().map(|hop| part.pipes[hop.pipe].capacity()).min();
        (narrowest.unwrap_or(0) / flow.size + 1) as f64
    };
    let by_links: f64 = part.pipes.iter().map(|pipe| (pipe.capacity() + 1) as f64).product();
    by_links.min(part.flows.iter().map(counts).product())
}
