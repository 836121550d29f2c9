//! The chance that some request in service is marked, as one that falls on a given ONU is.

use super::wide::Wide;
use super::{ChainLaw, Knapsack, Method, Occupancy, Workspace};
use crate::Result;
use crate::error::filled;

pub(crate) struct Marked {
    pub occupancy: Occupancy,
    /// That chance at each occupancy.
    pub chances: Vec<f64>,
    /// There is none unless the knapsack was solved by its chain.
    pub chain: Option<ChainLaw>,
}

impl Knapsack {
    /// Each request is marked with the chance `mark`.
    pub(crate) fn marked_occupancy(&self, mark: f64) -> Result<Marked> {
        if let Some(chain) = self.chain()? {
            return self.marked_by_chain(chain, mark);
        }
        let occupancy = self.occupancy()?;
        let chances = if self.is_poisson() || occupancy.blocking.method() == Method::Roberts {
            occupancy.any_marked(mark)?
        } else {
            self.marked_by_thinning(&occupancy, mark)?
        };
        Ok(Marked { occupancy, chances, chain: None })
    }

    /// The same, if its `chain` is known.
    pub(crate) fn marked_by_chain(&self, chain: ChainLaw, mark: f64) -> Result<Marked> {
        let (table, chances) = chain.by_occupancy(self, mark, |weight| weight)?;
        let mut workspace = Workspace::new();
        self.fill_occupancy(&mut workspace, Method::Exact, Some(table))?;
        Ok(Marked { occupancy: workspace.occupancy, chances, chain: Some(chain) })
    }

    /// The weights with no request marked are those of thinned streams.
    fn marked_by_thinning(&self, occupancy: &Occupancy, mark: f64) -> Result<Vec<f64>> {
        let unmarked = Wide::new(1.0 - mark);
        let thinned: Vec<_> =
            self.streams().iter().map(|stream| stream.thinned(unmarked)).collect();
        let none = self.solve_streams(&thinned)?.weights;
        let mut chances = filled(none.len(), 0.0)?;
        for ((chance, none), &all) in chances.iter_mut().zip(none).zip(&occupancy.table.weights) {
            *chance = if all.is_zero() { 0.0 } else { (all.minus(none) / all).get() };
        }
        Ok(chances)
    }
}
