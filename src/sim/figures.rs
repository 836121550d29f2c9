//! The figures of an analysis that a simulation measures too.

use super::{Estimate, Run, Summary};
use crate::Result;
use crate::scenario::Figure;

/// The index is that of a class or a group. A figure of the whole ignores it.
type Reader = fn(&Summary, usize) -> Option<Estimate>;

const MEASURED: &[(Figure, Reader)] = &[
    (Figure::Blocking, |run, class| *run.circuits.blocking.get(class)?),
    (Figure::MeanBlocking, |run, _| run.circuits.mean_blocking),
    (Figure::CircuitRate, |run, _| run.circuits.rate),
    (Figure::MeanDelay, |run, _| run.packets.mean_delay),
    (Figure::StdDelay, |run, _| run.packets.std_delay),
    (Figure::DelayQuantile(0.99), |run, _| run.packets.p99_delay),
    (Figure::Loss, |run, _| run.packets.loss),
    (Figure::CarriedRate, |run, group| run.packets.groups.get(group)?.carried_rate),
    (Figure::Speed, |run, group| run.packets.groups.get(group)?.speed),
    (Figure::FullSpeed, |run, group| run.packets.groups.get(group)?.full_speed),
    (Figure::GroupMeanDelay(0), |run, group| run.packets.groups.get(group)?.mean_delay),
    (Figure::GroupDelayQuantile(0, 0.99), |run, group| run.packets.groups.get(group)?.p99_delay),
    (Figure::GroupLoss(0), |run, group| run.packets.groups.get(group)?.loss),
];

/// `None` if a summary does not have the figure. The reader of one class or group reads any other too.
pub(crate) fn measured(figure: Figure) -> Option<Reader> {
    let listed = |figure: Figure| MEASURED.iter().find(|(listed, _)| *listed == figure);
    let of_first_group = figure.group().and_then(|_| figure.of_all().of_group(0)).and_then(listed);
    of_first_group.or_else(|| listed(figure.of_all())).map(|&(_, reader)| reader)
}

/// Whether a run has the figure, in its summary or as a quantile.
pub(crate) fn is_measured(figure: Figure) -> bool {
    measured(figure).is_some() || figure.definition().reader.share().is_some()
}

impl Run {
    /// The quantile that this `figure` is, of all packets or of one group's. `None` if it is none.
    pub(crate) fn quantile_figure(&self, figure: Figure) -> Option<Result<Option<Estimate>>> {
        let share = figure.definition().reader.share()?;
        Some(match figure.group() {
            Some(group) => self.group_delay_quantile(group, share),
            None => self.delay_quantile(share),
        })
    }
}
