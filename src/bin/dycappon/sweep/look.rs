//! How a column appears in tables and plots.

use dycappon::plan::{Column, Row};
use dycappon::scenario::Origin;

use crate::chart::{Reading, Style};

/// An origin's name in words, its line, and the index of its colour where it has a panel to itself.
#[derive(Debug, Clone, Copy)]
pub struct Look {
    pub words: &'static str,
    pub style: Style,
    pub colour: usize,
}

pub fn look(origin: Origin) -> Look {
    let (words, style, colour) = match origin {
        Origin::Circuits => ("analysis", Style::Solid, 0),
        Origin::Refined => ("refined model", Style::Solid, 0),
        Origin::Published => ("paper's formula", Style::Dashed, 1),
        Origin::Simulated => ("simulation", Style::Marks, 6),
        _ => ("model", Style::Solid, 0),
    };
    Look { words, style, colour }
}

pub fn reading(column: &Column, row: &Row) -> Reading {
    column.read(row).map(|estimate| (estimate.value, estimate.ci95))
}
