//! The cells of a fleet's rows, packed so that a million rows stay small.

use std::collections::HashMap;

use crate::error::make_room;
use crate::{Error, Result};

/// Rows are compared with the first so many distinct ones, whose verdicts are then kept.
const MOST_REMEMBERED: usize = 1 << 14;

#[derive(Debug, Clone, Default)]
pub(super) struct Cells {
    text: Vec<u8>,
    /// Where each cell ends in the text.
    ends: Vec<u32>,
    pub rows: usize,
}

impl Cells {
    /// Every row has as many `cells`.
    pub fn add(&mut self, cells: &[&str]) -> Result<()> {
        let bytes = self.text.len() + cells.iter().map(|cell| cell.len()).sum::<usize>();
        if u32::try_from(bytes).is_err() {
            return Err(Error::limit("fleet", "its cells have over 4 GiB; split it"));
        }
        let count = self.ends.len() + cells.len();
        make_room(&mut self.text, bytes)?;
        make_room(&mut self.ends, count)?;
        for cell in cells {
            self.text.extend(cell.bytes());
            self.ends.push(self.text.len() as u32);
        }
        self.rows += 1;
        Ok(())
    }

    /// There are none beyond the last row.
    pub fn row(&self, row: usize) -> impl Iterator<Item = &str> {
        let width = if row < self.rows { self.ends.len() / self.rows } else { 0 };
        (row * width..(row + 1) * width).map(|at| {
            let start = at.checked_sub(1).map_or(0, |before| self.ends[before]);
            str::from_utf8(&self.text[start as usize..self.ends[at] as usize]).unwrap_or_default()
        })
    }

    /// For each row, the first that has the same cells. That may be the row itself.
    pub fn originals(&self) -> Vec<u32> {
        let mut seen: HashMap<Vec<&str>, u32> = HashMap::new();
        let original = |row: usize| {
            let cells: Vec<&str> = self.row(row).collect();
            match seen.len() < MOST_REMEMBERED {
                true => *seen.entry(cells).or_insert(row as u32),
                false => seen.get(&cells).copied().unwrap_or(row as u32),
            }
        };
        (0..self.rows).map(original).collect()
    }
}
