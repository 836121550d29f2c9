//! An irreducible Markov chain as a sparse graph, and two ways to find its stationary weights.
//! Neither subtracts, so the smallest weight is as accurate as the largest.

use num_traits::Float;

use crate::Result;
use crate::error::filled;
use crate::knapsack::wide::Wide;

#[derive(Debug, Clone, Copy)]
pub(super) struct Edge<F = f64> {
    pub from: u32,
    pub rate: Wide<F>,
}

pub(super) struct Graph<F = f64> {
    /// Where each state's incoming edges start, and the end of the last.
    starts: Vec<u32>,
    pub edges: Vec<Edge<F>>,
    /// One over each state's total rate out.
    stays: Vec<Wide<F>>,
    /// The largest distance between the ends of an edge.
    band: usize,
}

impl<F: Float> Graph<F> {
    /// From edges paired with the states that they lead to. Parallel edges are merged.
    pub fn new(len: usize, mut listed: Vec<(u32, Edge<F>)>) -> Result<Self> {
        listed.sort_unstable_by_key(|(to, edge)| (u64::from(*to) << 32) | u64::from(edge.from));
        listed.dedup_by(|(to, edge), (kept_to, kept)| {
            let parallel = (*to, edge.from) == (*kept_to, kept.from);
            if parallel {
                kept.rate += edge.rate;
            }
            parallel
        });
        let mut graph = Self {
            starts: filled(len + 1, 0)?,
            edges: filled(listed.len(), Edge { from: 0, rate: Wide::zero() })?,
            stays: filled(len, Wide::zero())?,
            band: 0,
        };
        for (index, (to, edge)) in listed.into_iter().enumerate() {
            graph.edges[index] = edge;
            graph.starts[to as usize + 1] = index as u32 + 1;
            graph.band = graph.band.max(to.abs_diff(edge.from) as usize);
        }
        graph.rates_changed();
        Ok(graph)
    }

    pub fn len(&self) -> usize {
        self.stays.len()
    }

    /// The places in `edges` of those that lead to `state`.
    #[inline(always)]
    pub fn incoming(&self, state: usize) -> std::ops::Range<usize> {
        self.starts[state] as usize..self.starts[state + 1] as usize
    }

    pub fn rates_changed(&mut self) {
        self.stays.fill(Wide::zero());
        for edge in &self.edges {
            self.stays[edge.from as usize] += edge.rate;
        }
        for stay in self.stays.iter_mut().filter(|exit| !exit.is_zero()) {
            *stay = Wide::one() / *stay;
        }
    }

    /// One Gauss-Seidel sweep: each state in turn balances its flow out with its flow in.
    pub fn relax(&self, weights: &mut [Wide<F>], order: impl Iterator<Item = usize>) {
        for state in order {
            let edges = self.edges[self.incoming(state)].iter();
            let inflow = Wide::dot(edges.map(|edge| (weights[edge.from as usize], edge.rate)));
            weights[state] = inflow * self.stays[state];
        }
    }

    /// The multiplications of [`eliminate`](Self::eliminate), in sweeps.
    pub fn sweeps_to_eliminate(&self) -> usize {
        (self.len() * self.band).saturating_mul(self.band) / self.edges.len().max(1)
    }

    /// Grassmann, Taksar and Heyman's elimination within the band. The first weight is kept.
    pub fn eliminate(&self, weights: &mut [Wide<F>]) -> Result<()> {
        let (len, band) = (self.len(), self.band);
        let at = |from: usize, to: usize| from * 2 * band + band + to;
        let mut rates = filled(len * (2 * band + 1), Wide::zero())?;
        for to in 0..len {
            for edge in &self.edges[self.incoming(to)] {
                rates[at(edge.from as usize, to)] = edge.rate;
            }
        }
        for last in (1..len).rev() {
            let first = last.saturating_sub(band);
            let (earlier, row) = rates.split_at_mut(at(last, first));
            let exits = &row[..last - first];
            let exit: Wide<F> = exits.iter().copied().sum();
            for from in first..last {
                let visits = earlier[at(from, last)] / exit;
                earlier[at(from, last)] = visits;
                if !visits.is_zero() {
                    let onward = earlier[at(from, first)..].iter_mut().zip(exits);
                    onward.for_each(|(rate, &exit)| *rate += visits * exit);
                }
            }
        }
        for to in 1..len {
            let earlier = to.saturating_sub(band)..to;
            weights[to] = Wide::dot(earlier.map(|from| (weights[from], rates[at(from, to)])));
        }
        Ok(())
    }
}
