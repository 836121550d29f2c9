//! A plan's targets, as they are given and as they are searched for.

use super::model::Objective;
use super::{Figure, MAX_TARGETS};
use crate::scenario::Sense;
use crate::units::{Quantity, rounded};
use crate::{Error, Result};

/// The loss that a target for the mean delay allows.
const LOSS_WITH_MEAN_DELAY: f64 = 0.01;

/// Without a `sense`, it has its figure's.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Given {
    pub figure: Figure,
    pub sense: Option<Sense>,
    pub bound: Quantity,
}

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
            let reason = "more of it is better, so its target must be the least it may be";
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
pub(super) fn with_implied_loss(given: &[Given]) -> Result<Vec<Wish>> {
    if given.len() > MAX_TARGETS {
        let reason = format_args!("there are more than {MAX_TARGETS}; keep one for each figure");
        return Err(Error::limit("targets", reason));
    }
    let wish = |&Given { figure, sense, bound }: &Given| {
        let sense = sense.map_or_else(|| figure.checked_sense(), Ok)?;
        Ok(Wish { figure, sense, bound: bound.of(figure.dimension(), figure)? })
    };
    let given: Vec<Wish> = given.iter().map(wish).collect::<Result<_>>()?;
    let has_own = given.iter().any(|wish| wish.figure == Figure::Loss);
    let least = given.iter().filter_map(Wish::implied_loss).reduce(f64::min).filter(|_| !has_own);
    let loss = least.map(|bound| Wish { figure: Figure::Loss, sense: Sense::AtMost, bound });
    Ok(given.into_iter().chain(loss).collect())
}
