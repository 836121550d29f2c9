//! Follows the circuits through the scheduler's gates: refusals, set-up times and jitter.

use super::callers::{class_of, place_of};
use super::tally::CircuitTally;
use crate::Result;
use crate::cycle::{CircuitId, Gates};
use crate::error::make_room;

/// The earliest and the latest start that a circuit's window has had within its cycles.
#[derive(Debug, Clone, Copy)]
struct Range {
    circuit: CircuitId,
    earliest: f64,
    latest: f64,
}

#[derive(Debug)]
pub(super) struct Ledger {
    cycle: f64,
    ranges: Vec<Range>,
    spare: Vec<Range>,
    newest: CircuitId,
    /// Each class's circuits in the next cycle.
    pub active: Vec<usize>,
    pub jitter: Vec<Option<f64>>,
    pub tally: CircuitTally,
}

impl Ledger {
    pub fn new(classes: usize, cycle: f64) -> Self {
        Self {
            cycle,
            ranges: Vec::new(),
            spare: Vec::new(),
            newest: CircuitId(0),
            active: vec![0; classes],
            jitter: vec![None; classes],
            tally: CircuitTally::new(classes),
        }
    }

    pub fn count_decisions(&mut self, gates: &Gates) {
        for decision in &gates.decisions {
            if let (Some(class), Some(_)) = (class_of(decision.tag), place_of(decision.tag)) {
                self.tally.requests[class] += 1;
                self.tally.refused[class] += u64::from(decision.circuit.is_none());
            }
        }
    }

    /// Reads the next cycle's windows. `sent` has the requests' times within the last cycle.
    pub fn follow_windows(&mut self, gates: &Gates, sent: &[f64]) -> Result<()> {
        std::mem::swap(&mut self.ranges, &mut self.spare);
        self.ranges.clear();
        make_room(&mut self.ranges, gates.next_circuits.len())?;
        self.active.fill(0);
        // Circuits keep their order, so one pass pairs the old list with the new.
        let (mut known, newest_known) = (self.spare.iter(), self.newest);
        for window in &gates.next_circuits {
            let (circuit, start) = (window.circuit, window.start.as_secs());
            let old =
                (circuit <= newest_known).then(|| known.find(|range| range.circuit == circuit));
            let (earliest, latest) = match old.flatten() {
                Some(range) => (range.earliest.min(start), range.latest.max(start)),
                None => {
                    let made = place_of(window.tag).map(|place| sent[place]);
                    self.tally.setup_time +=
                        made.map_or(0.0, |made| 2.0 * self.cycle + start - made);
                    self.newest = self.newest.max(circuit);
                    (start, start)
                }
            };
            self.ranges.push(Range { circuit, earliest, latest });
            if let Some(class) = class_of(window.tag) {
                self.active[class] += 1;
                self.jitter[class] = Some(self.jitter[class].unwrap_or(0.0).max(latest - earliest));
            }
        }
        Ok(())
    }

    pub fn take_tally(&mut self) -> CircuitTally {
        std::mem::replace(&mut self.tally, CircuitTally::new(self.active.len()))
    }
}
