//! The stationary weights of a large chain, by multilevel aggregation (Horton and Leutenegger).
//!
//! A sweep balances each state with its neighbours, but moves weight over a distance only slowly.
//! So each state is grouped with the one that feeds it most, and the smaller chain of groups is
//! solved the same way. Fast moves merge first, which leaves slow classes and rare passages to a
//! chain that is small enough to solve outright.

use super::graph::{Edge, Graph};
use crate::error::{copied, filled, reserve};
use crate::numerics::anderson::Anderson;
use crate::{Error, Result};

type Wide = crate::knapsack::wide::Wide<f64>;

/// The iteration ends when a cycle changes no weight by more than this, relative to itself.
const TOLERANCE: f64 = 1e-12;
const MOST_CYCLES: usize = 400;

/// Groups are formed anew when the logarithm of a weight has moved this far.
const REGROUP_AFTER: f64 = 1.0;
/// A state pairs only with one that brings it at least this share of its largest inflow.
const STRONG: f64 = 0.5;

/// What an elimination may cost, in sweeps: for the whole chain, and for a level of each cycle.
const SWEEPS_TO_ELIMINATE_ALL: usize = 400;
const SWEEPS_TO_ELIMINATE_LEVEL: usize = 16;

/// Turns positive `weights` into the stationary ones, on any scale.
pub(super) fn solve(graph: Graph, weights: &mut [Wide]) -> Result<()> {
    if graph.sweeps_to_eliminate() <= SWEEPS_TO_ELIMINATE_ALL {
        return graph.eliminate(weights);
    }
    let mut top = Level { graph, groups: None };
    // Logarithms are taken relative to `anchor`, so they are small and keep their digits.
    let mut anchor = copied(weights)?;
    let (mut before, mut after) = (filled(weights.len(), 0.0)?, filled(weights.len(), 0.0)?);
    let mut anderson = Anderson::new(weights.len())?;
    for _ in 0..MOST_CYCLES {
        top.cycle(weights, 0)?;
        let scale = anchor.iter().copied().sum::<Wide>() / weights.iter().copied().sum();
        let (mut change, mut moved) = (0.0_f64, 0.0_f64);
        for state in 0..weights.len() {
            after[state] = (weights[state] * scale / anchor[state]).ln();
            change = change.max((after[state] - before[state]).abs());
            moved = moved.max(after[state].abs());
        }
        if change <= TOLERANCE {
            return Ok(());
        }
        if moved > REGROUP_AFTER {
            top.groups = None;
            anchor.copy_from_slice(weights);
            before.fill(0.0);
            anderson.forget();
            continue;
        }
        anderson.improve(&mut before, &after);
        for ((weight, &anchor), ln) in weights.iter_mut().zip(&anchor).zip(&mut before) {
            *ln = ln.clamp(-2.0 * REGROUP_AFTER, 2.0 * REGROUP_AFTER);
            *weight = anchor * Wide::new(ln.exp());
        }
    }
    let reason = "the exact chain did not converge; use the method roberts, an approximation";
    Err(Error::limit("method", reason))
}

struct Level {
    graph: Graph,
    groups: Option<Box<Groups>>,
}

/// The next level, whose rates are the flows between groups, and whose weights are corrections.
struct Groups {
    of_state: Vec<u32>,
    /// Where each edge of the finer level adds its flow. One within a group is out of range.
    of_edge: Vec<u32>,
    level: Level,
    corrections: Vec<Wide>,
}

const NONE: u32 = u32::MAX;

impl Level {
    fn cycle(&mut self, weights: &mut [Wide], depth: usize) -> Result<()> {
        let graph = &self.graph;
        if graph.sweeps_to_eliminate() <= SWEEPS_TO_ELIMINATE_LEVEL {
            return graph.eliminate(weights);
        }
        graph.relax(weights, 0..graph.len());
        let groups = match &mut self.groups {
            Some(groups) => groups,
            empty => empty.insert(Box::new(Groups::new(graph, weights)?)),
        };
        let coarse = &mut groups.level.graph;
        coarse.edges.iter_mut().for_each(|edge| edge.rate = Wide::zero());
        for (edge, &place) in graph.edges.iter().zip(&groups.of_edge) {
            if let Some(sum) = coarse.edges.get_mut(place as usize) {
                sum.rate += weights[edge.from as usize] * edge.rate;
            }
        }
        coarse.rates_changed();
        groups.corrections.fill(Wide::one());
        // Two visits to every second level: the work still shrinks with depth.
        for _ in 0..1 + depth % 2 {
            groups.level.cycle(&mut groups.corrections, depth + 1)?;
        }
        for (weight, &group) in weights.iter_mut().zip(&groups.of_state) {
            *weight = *weight * groups.corrections[group as usize];
        }
        graph.relax(weights, (0..graph.len()).rev());
        Ok(())
    }
}

impl Groups {
    fn new(graph: &Graph, weights: &[Wide]) -> Result<Self> {
        let (of_state, len) = pair_up(graph, weights)?;
        let crossings = || {
            (0..graph.len())
                .flat_map(|to| graph.incoming(to).map(move |place| (to, place)))
                .map(|(to, place)| {
                    (place, of_state[graph.edges[place].from as usize], of_state[to])
                })
                .filter(|&(_, from, to)| from != to)
        };
        let mut edges = Vec::new();
        reserve(&mut edges, graph.edges.len())?;
        edges.extend(crossings().map(|(_, from, to)| (to, Edge { from, rate: Wide::one() })));
        let coarse = Graph::new(len, edges)?;
        let mut of_edge = filled(graph.edges.len(), NONE)?;
        for (place, from, to) in crossings() {
            let incoming = coarse.incoming(to as usize);
            let offset = coarse.edges[incoming.clone()].partition_point(|edge| edge.from < from);
            of_edge[place] = (incoming.start + offset) as u32;
        }
        let corrections = filled(len, Wide::one())?;
        Ok(Self { of_state, of_edge, level: Level { graph: coarse, groups: None }, corrections })
    }
}

/// Each state's group, and their number. A state pairs with a free one that feeds it strongly, or
/// else joins the group of the one that feeds it most.
fn pair_up(graph: &Graph, weights: &[Wide]) -> Result<(Vec<u32>, usize)> {
    let (mut groups, mut len) = (filled(graph.len(), NONE)?, 0);
    let mut unpaired = Vec::new();
    reserve(&mut unpaired, graph.len())?;
    for state in 0..graph.len() {
        if groups[state] != NONE {
            continue;
        }
        let (mut largest, mut largest_free) = ((Wide::zero(), state), (Wide::zero(), state));
        for edge in &graph.edges[graph.incoming(state)] {
            let inflow = (weights[edge.from as usize] * edge.rate, edge.from as usize);
            if inflow.0 > largest.0 {
                largest = inflow;
            }
            if inflow.0 > largest_free.0 && groups[inflow.1] == NONE {
                largest_free = inflow;
            }
        }
        if largest_free.0 >= largest.0 * Wide::new(STRONG) {
            (groups[state], groups[largest_free.1]) = (len, len);
            len += 1;
        } else {
            unpaired.push((state, largest.1));
        }
    }
    // Joining comes last, or a whole run of states that feed each other would become one group.
    for (state, feeder) in unpaired {
        if groups[state] == NONE {
            groups[state] = groups[feeder];
        }
    }
    Ok((groups, len as usize))
}
