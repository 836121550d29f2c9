//! The probability that some request in service is marked, as one that falls on a given ONU is.

use super::wide::Wide;
use super::{ChainDistribution, Knapsack, Method, Occupancy, Workspace};
use crate::Result;
use crate::error::filled;

pub(crate) struct Marked {
    pub occupancy: Occupancy,
    /// That probability at each occupancy.
    pub probabilities: Vec<f64>,
    /// There is none unless the knapsack was solved by its chain.
    pub chain: Option<ChainDistribution>,
}

impl Knapsack {
    /// Each request is marked with the probability `mark`.
    pub(crate) fn marked_occupancy(&self, mark: f64) -> Result<Marked> {
        if let Some(chain) = self.chain()? {
            return self.marked_by_chain(chain, mark);
        }
        let occupancy = self.occupancy()?;
        let probabilities = if self.is_poisson() || occupancy.blocking.method() == Method::Roberts {
            occupancy.any_marked(mark)?
        } else {
            self.marked_by_thinning(&occupancy, mark)?
        };
        Ok(Marked { occupancy, probabilities, chain: None })
    }

    /// The same, if its `chain` is known.
    pub(crate) fn marked_by_chain(&self, chain: ChainDistribution, mark: f64) -> Result<Marked> {
        let (table, probabilities) = chain.by_occupancy(self, mark, |weight| weight)?;
        let mut workspace = Workspace::new();
        self.fill_occupancy(&mut workspace, Method::Exact, Some(table))?;
        Ok(Marked { occupancy: workspace.occupancy, probabilities, chain: Some(chain) })
    }

    /// The weights with no request marked are those of thinned streams.
    fn marked_by_thinning(&self, occupancy: &Occupancy, mark: f64) -> Result<Vec<f64>> {
        let unmarked = Wide::new(1.0 - mark);
        let thinned: Vec<_> =
            self.streams().iter().map(|stream| stream.thinned(unmarked)).collect();
        let none = self.solve_streams(&thinned)?.weights;
        let mut probabilities = filled(none.len(), 0.0)?;
        for ((probability, none), &all) in
            probabilities.iter_mut().zip(none).zip(&occupancy.table.weights)
        {
            *probability = if all.is_zero() { 0.0 } else { (all.minus(none) / all).get() };
        }
        Ok(probabilities)
    }
}
