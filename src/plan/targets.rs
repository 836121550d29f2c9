//! A plan's targets, as they are given and as they are searched for.

use super::model::Objective;
use super::{Figure, MAX_TARGETS};
use crate::scenario::Sense;
use crate::units::rounded;
use crate::{Error, Result};

/// The loss that a target for the mean delay allows.
const LOSS_WITH_MEAN_DELAY: f64 = 0.01;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Wish {
    pub figure: Figure,
    pub sense: Sense,
    pub bound: f64,
}

impl Wish {
    /// The most that its `objective` may cost.
    pub fn most_cost(&self, objective: &Objective) -> Result<f64> {
        let Self { figure, sense, bound } = *self;
        if sense != objective.sense {
            let reason = match objective.sense {
                Sense::AtMost => "less of it is better, so its target must be the most it may be",
                Sense::AtLeast => "more of it is better, so its target must be the least it may be",
            };
            return Err(Error::invalid(figure, reason));
        }
        figure.check_target(bound)?;
        Ok(objective.signed(bound.abs()))
    }

    /// Delays are those of the packets that arrive. A full buffer keeps them short by dropping the
    /// others, so a delay target means nothing without a bound on the loss.
    fn implied_loss(&self) -> Option<f64> {
        if let Figure::DelayQuantile(share) = self.figure {
            return Some(rounded(1.0 - share, 7));
        }
        (self.figure == Figure::MeanDelay).then_some(LOSS_WITH_MEAN_DELAY)
    }
}

/// The `given` targets, and last the loss that their delays imply, if they have none for it.
pub(super) fn with_implied_loss(given: &[Wish]) -> Result<Vec<Wish>> {
    if given.len() > MAX_TARGETS {
        let reason = format_args!("there are more than {MAX_TARGETS}; keep one for each figure");
        return Err(Error::limit("targets", reason));
    }
    let has_own = given.iter().any(|wish| wish.figure == Figure::Loss);
    let least = given.iter().filter_map(Wish::implied_loss).reduce(f64::min).filter(|_| !has_own);
    let loss = least.map(|bound| Wish { figure: Figure::Loss, sense: Sense::AtMost, bound });
    Ok(given.iter().copied().chain(loss).collect())
}
