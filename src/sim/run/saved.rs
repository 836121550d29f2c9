//! A run as it is saved, and the checks on one that is read back.

use super::{BATCHES, Facts, MANY, Replication, Run, Tally, most_replications};
use crate::{Error, Result};

const FORMAT: u32 = 1;
/// Counts up to this add up over all replications without overflow.
const MOST: u64 = 1 << 50;

#[derive(serde::Serialize, serde::Deserialize)]
pub(super) struct Saved {
    dycappon_run: u32,
    facts: Facts,
    replications: Vec<Replication>,
}

impl From<Run> for Saved {
    fn from(Run { facts, replications }: Run) -> Self {
        Self { dycappon_run: FORMAT, facts, replications }
    }
}

impl TryFrom<Saved> for Run {
    type Error = Error;

    fn try_from(Saved { dycappon_run, facts, replications }: Saved) -> Result<Self> {
        if dycappon_run != FORMAT {
            let reason = format_args!(
                "its format is {dycappon_run}, and this version reads {FORMAT}; upgrade"
            );
            return Err(Error::invalid("run", reason));
        }
        let batches = if replications.len() >= MANY { 1 } else { BATCHES };
        let sound = (1..=most_replications(facts.onus as usize) as usize)
            .contains(&replications.len())
            && (1..=crate::cycle::MAX_ONUS).contains(&facts.onus)
            && [facts.cycle, facts.byte_time].iter().all(|time| (1e-15..=1e3).contains(time))
            && facts.cycles.max(facts.warm_up) <= MOST
            && replications.is_sorted_by(|a, b| a.index < b.index)
            && replications.iter().all(|one| one.batches.len() == batches && one.is_sound(&facts));
        if !sound {
            return Err(Error::invalid(
                "run",
                "the saved run is damaged: its counts do not fit together",
            ));
        }
        Ok(Self { facts, replications })
    }
}

impl Replication {
    fn is_sound(&self, facts: &Facts) -> bool {
        let classes = facts.names.len();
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
                && packets.delays.is_sound(facts.cycle, packets.delivered)
        };
        self.jitter.len() == classes
            && self.batches[0].channel.cycles > 0
            && [0, facts.onus as usize].contains(&self.onus.len())
            && self.queued.iter().all(|&count| count <= MOST)
            && self.batches.iter().all(tally_is_sound)
    }
}
