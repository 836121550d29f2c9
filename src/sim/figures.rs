//! The figures of an analysis that a simulation measures too.

use super::{Estimate, Summary};
use crate::scenario::Figure;

/// The index is that of a class. A figure of the whole ignores it.
type Reader = fn(&Summary, usize) -> Option<Estimate>;

const MEASURED: &[(Figure, Reader)] = &[
    (Figure::Blocking, |run, class| *run.circuits.blocking.get(class)?),
    (Figure::MeanBlocking, |run, _| run.circuits.mean_blocking),
    (Figure::CircuitRate, |run, _| run.circuits.rate),
    (Figure::MeanDelay, |run, _| run.packets.mean_delay),
    (Figure::StdDelay, |run, _| run.packets.std_delay),
    (Figure::DelayQuantile(0.99), |run, _| run.packets.p99_delay),
    (Figure::Loss, |run, _| run.packets.loss),
];

/// `None` if a summary does not have the figure. One of a single class is read as that of all is.
pub(crate) fn measured(figure: Figure) -> Option<Reader> {
    let is_it = |listed: Figure| match figure.class() {
        Some(class) => listed.of_class(class) == Some(figure),
        None => listed == figure,
    };
    MEASURED.iter().find(|&&(listed, _)| is_it(listed)).map(|&(_, reader)| reader)
}
