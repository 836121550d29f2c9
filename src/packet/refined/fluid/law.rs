//! The stationary law of level and state, cell by cell.

use crate::Error;
use crate::numerics::markov::Vector;

/// Masses can grow from level to level. Past this they are scaled down, so that none overflows.
const LARGEST_MASS: f64 = 1e30;

/// Where a cell lies.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Place {
    /// At this index among the low nodes and then the high ones.
    Node(usize),
    Bulk,
}

/// A part of the stationary law.
#[derive(Debug, Clone)]
pub(crate) struct Cell {
    pub place: Place,
    /// The mean level.
    pub level: f64,
    /// The range of levels that it stands for. A node has none.
    pub width: f64,
    /// The probability of being here in each state.
    pub masses: Vector,
}

/// The cells so far, on any one scale.
#[derive(Debug, Default)]
pub(super) struct Law {
    pub cells: Vec<Cell>,
}

impl Law {
    pub fn divide(&mut self, by: f64) {
        self.cells.iter_mut().for_each(|cell| cell.masses /= by);
    }

    /// The masses of the `next` cell. If they are too large, they and all before them are scaled down.
    pub fn kept_in_range(&mut self, next: Vector) -> Vector {
        let total = next.sum();
        if total < LARGEST_MASS {
            return next;
        }
        self.divide(total);
        next / total
    }

    pub fn normalised(mut self) -> Vec<Cell> {
        self.divide(self.cells.iter().map(|cell| cell.masses.sum()).sum());
        self.cells
    }
}

pub(crate) fn not_converged() -> Error {
    Error::limit("packets.load", "the backlog's law did not converge; lower the load, or simulate")
}
