//! Trees, in one pass up and one down: equations 2 to 5.
//!
//! In a tree, any two links have no route in common, or one has all the routes of the other.

use std::collections::VecDeque;

use super::Wide;
use super::distribution::{Fate, LinkDistribution, Solution, weights};
use super::part::Part;
use super::product::Multiplier;
use crate::Result;
use crate::error::{filled, reserve};
use crate::knapsack::table::sum;
use crate::knapsack::{MAX_DISTRIBUTION_CAPACITY, MAX_TABLE, MAX_WORK};

/// The multiplications of all convolutions: a few seconds.
const MOST_WORK: u64 = 30_000_000_000;

/// Some flows, whose units are counted together.
struct Node {
    content: Content,
    /// The most units that they can hold.
    capacity: usize,
    /// The pipes that carry just these flows.
    pipes: Vec<usize>,
}

enum Content {
    /// Those that start on one pipe.
    Flows(Vec<usize>),
    /// Those of two earlier nodes.
    Both([usize; 2]),
}

/// `None` if the `part` is no tree, or is too large.
pub(super) fn solve(part: &Part) -> Result<Option<Solution>> {
    let Some(nodes) = nodes(part).filter(|nodes| is_affordable(part, nodes)) else {
        return Ok(None);
    };
    let mut multiplier = Multiplier::default();

    // Equation 2.
    let mut inside: Vec<Vec<Wide>> = Vec::new();
    for Node { content, capacity, .. } in &nodes {
        let own = match *content {
            Content::Flows(ref flows) => Some(weights(*capacity, classes(part, flows))?),
            Content::Both([a, b]) => {
                multiplier.convolve(&inside[a], &inside[b], 0..capacity + 1, MOST_WORK)?
            }
        };
        let Some(own) = own else { return Ok(None) };
        inside.push(own);
    }

    let unsolved = Fate { refused: 0.0, admitted: 1.0 };
    let mut solution = Solution {
        flows: vec![unsolved; part.flows.len()],
        links: vec![LinkDistribution::idle(); part.pipes.len()],
    };
    let root = nodes.len() - 1;
    let mut waiting = vec![(root, Room::whole(nodes[root].capacity)?)];
    while let Some((index, room)) = waiting.pop() {
        let (node, own) = (&nodes[index], &inside[index]);
        for &pipe in &node.pipes {
            let (capacity, sizes) = (part.pipes[pipe].capacity(), &part.pipes[pipe].sizes);
            solution.links[pipe] =
                LinkDistribution::of_shared(&room.occupancies(own)?, capacity, sizes)?;
        }
        match node.content {
            Content::Both([a, b]) => {
                for (child, sibling) in [(a, b), (b, a)] {
                    let left =
                        room.beside(&inside[sibling], nodes[child].capacity, &mut multiplier)?;
                    let Some(left) = left else { return Ok(None) };
                    waiting.push((child, left));
                }
            }
            // Equation 5. A new request is one more child, beside all that is in service.
            Content::Flows(ref flows) => {
                let largest = flows.iter().map(|&flow| part.flows[flow].size).max().unwrap_or(1);
                let Some(free) = room.beside(own, largest, &mut multiplier)? else {
                    return Ok(None);
                };
                for &flow in flows {
                    let size = part.flows[flow].size;
                    solution.flows[flow] =
                        Fate::new(sum(&free.exactly[..size]), free.at_least[size]);
                }
            }
        }
    }
    Ok(Some(solution))
}

/// Flows that start on one pipe of a tree have the same links, so they differ in size.
fn classes<'a>(part: &'a Part, flows: &'a [usize]) -> impl Iterator<Item = (usize, f64)> + 'a {
    flows.iter().map(|&flow| (part.flows[flow].size, part.flows[flow].erlangs))
}

fn is_affordable(part: &Part, nodes: &[Node]) -> bool {
    let is_solvable = |node: &Node| match &node.content {
        Content::Flows(flows) => node.capacity as u64 * flows.len() as u64 <= MAX_WORK,
        Content::Both(_) => true,
    };
    let lists = |node: &Node| node.capacity * (1 + node.pipes.len());
    !part.flows.is_empty()
        && nodes.iter().all(|node| node.capacity <= MAX_DISTRIBUTION_CAPACITY && is_solvable(node))
        && nodes.iter().map(lists).fold(0, usize::saturating_add) <= MAX_TABLE
}

/// H(h): the weight of the states outside a node that leave it just h units. The last is for that many or more.
struct Room {
    exactly: Vec<Wide>,
    at_least: Vec<Wide>,
}

impl Room {
    fn new(exactly: Vec<Wide>) -> Result<Self> {
        let (mut at_least, mut above) = (filled(exactly.len(), Wide::zero())?, Wide::zero());
        for (sum, &weight) in at_least.iter_mut().zip(&exactly).rev() {
            above += weight;
            *sum = above;
        }
        Ok(Self { exactly, at_least })
    }

    /// That of the root, which nothing else restricts.
    fn whole(capacity: usize) -> Result<Self> {
        let mut exactly = filled(capacity + 1, Wide::zero())?;
        exactly[capacity] = Wide::one();
        Self::new(exactly)
    }

    /// Equation 3: what is left beside a `sibling` with these weights, for a child of this `capacity`.
    fn beside(
        &self,
        sibling: &[Wide],
        capacity: usize,
        multiplier: &mut Multiplier,
    ) -> Result<Option<Self>> {
        // The last weight is far above its neighbours, and would spoil the tilt of a product.
        let top = self.exactly.len() - 1;
        let Some(mut left) =
            multiplier.correlate(sibling, &self.exactly[..top], capacity + 1, MOST_WORK)?
        else {
            return Ok(None);
        };
        for (room, weight) in left.iter_mut().enumerate() {
            *weight +=
                sibling.get(top - room).map_or(Wide::zero(), |&taken| taken * self.exactly[top]);
        }
        left[capacity] =
            Wide::dot(sibling.iter().copied().zip(self.at_least[capacity..].iter().copied()));
        Self::new(left).map(Some)
    }

    /// Equation 4: the weight of each occupancy of a node, from its weights `alone`.
    fn occupancies(&self, alone: &[Wide]) -> Result<Vec<Wide>> {
        let mut all = Vec::new();
        reserve(&mut all, alone.len())?;
        all.extend(alone.iter().zip(&self.at_least).map(|(&inside, &outside)| inside * outside));
        Ok(all)
    }
}

/// Each after its children, so the root is last. `None` if the `part` is no tree.
fn nodes(part: &Part) -> Option<Vec<Node>> {
    let Part { pipes, flows, .. } = part;
    // A pipe has no more flows than its parent. Along each flow, that order must give the same parents.
    let rank = |&pipe: &usize| (pipes[pipe].users.len(), pipe);
    let mut parents: Vec<Option<Option<usize>>> = vec![None; pipes.len()];
    let mut starting = vec![Vec::new(); pipes.len()];
    for (index, flow) in flows.iter().enumerate() {
        let mut path: Vec<usize> = flow.hops.iter().map(|hop| hop.pipe).collect();
        path.sort_unstable_by_key(rank);
        starting[path[0]].push(index);
        for (at, &pipe) in path.iter().enumerate() {
            let parent = path.get(at + 1).copied();
            if *parents[pipe].get_or_insert(parent) != parent {
                return None;
            }
        }
    }
    let mut upwards: Vec<usize> = (0..pipes.len()).collect();
    upwards.sort_unstable_by_key(rank);
    let mut limits = vec![usize::MAX; pipes.len()];
    for &pipe in upwards.iter().rev() {
        limits[pipe] =
            pipes[pipe].capacity().min(parents[pipe]?.map_or(usize::MAX, |parent| limits[parent]));
    }

    let (mut nodes, mut children) = (Vec::<Node>::new(), vec![Vec::new(); pipes.len()]);
    for pipe in upwards {
        let (mut own, flows) =
            (std::mem::take(&mut children[pipe]), std::mem::take(&mut starting[pipe]));
        if !flows.is_empty() {
            own.push(nodes.len());
            nodes.push(Node {
                content: Content::Flows(flows),
                capacity: limits[pipe],
                pipes: Vec::new(),
            });
        }
        // Children are joined in pairs of like size, so that few products are long.
        own.sort_by_key(|&node| nodes[node].capacity);
        let mut queue = VecDeque::from(own);
        let whole = loop {
            let (a, b) = (queue.pop_front()?, queue.pop_front());
            let Some(b) = b else { break a };
            let capacity = limits[pipe].min(nodes[a].capacity.saturating_add(nodes[b].capacity));
            queue.push_back(nodes.len());
            nodes.push(Node { content: Content::Both([a, b]), capacity, pipes: Vec::new() });
        };
        nodes[whole].pipes.push(pipe);
        parents[pipe]?.into_iter().for_each(|parent| children[parent].push(whole));
    }
    Some(nodes)
}
