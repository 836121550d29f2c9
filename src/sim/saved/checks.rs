//! The checks on a run that is read back.

use crate::sim::run::{Conditions, MANY, Replication, Run};
use crate::sim::setup::most_replications;
use crate::sim::tally::{BATCHES, Tally};
use crate::{Error, Result};

/// Counts up to this add up over all replications without overflow.
const MOST: u64 = 1 << 50;

impl Run {
    pub(super) fn checked(self) -> Result<Self> {
        let Self { conditions, replications } = &self;
        let batches = if replications.len() >= MANY { 1 } else { BATCHES };
        let sound = (1..=most_replications(conditions.onus as usize) as usize)
            .contains(&replications.len())
            && (1..=crate::cycle::MAX_ONUS).contains(&conditions.onus)
            && [conditions.cycle, conditions.byte_time]
                .iter()
                .all(|time| (1e-15..=1e3).contains(time))
            && conditions.cycles.max(conditions.warm_up) <= MOST
            && replications.is_sorted_by(|a, b| a.index < b.index)
            && replications
                .iter()
                .all(|one| one.batches.len() == batches && one.is_sound(conditions));
        if !sound {
            return Err(Error::invalid(
                "run",
                "the saved run is damaged: its counts do not fit together",
            ));
        }
        Ok(self)
    }
}

impl Replication {
    fn is_sound(&self, conditions: &Conditions) -> bool {
        let classes = conditions.names.len();
        let tally_is_sound = |Tally { circuits, packets, channel }: &Tally| {
            let counts = [circuits.cycles, channel.cycles, packets.offered, packets.delivered];
            [circuits.requests.len(), circuits.refused.len()] == [classes; 2]
                && circuits
                    .refused
                    .iter()
                    .zip(&circuits.requests)
                    .all(|(refused, all)| refused <= all)
                && circuits.requests.iter().fold(0_u64, |sum, &count| sum.saturating_add(count))
                    <= MOST
                && counts.iter().all(|&count| count <= MOST)
                && packets.dropped <= packets.offered
                && packets.delays.is_sound(conditions.cycle, packets.delivered)
        };
        self.jitter.len() == classes
            && self.batches[0].channel.cycles > 0
            && [0, conditions.onus as usize].contains(&self.onus.len())
            && self.queued.iter().all(|&count| count <= MOST)
            && self.batches.iter().all(tally_is_sound)
    }
}
