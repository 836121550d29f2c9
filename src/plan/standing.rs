//! A PON's targets for packets, where a network has solved them.

use super::model::Objective;
use super::targets::wishes;
use crate::Result;
use crate::packet::{Refined, Wanted};
use crate::scenario::{Figure, Origin, Scenario, is_met};

/// Each with the most that it may cost.
pub(crate) struct PacketTargets(Vec<(Figure, Objective, f64)>);

impl PacketTargets {
    /// Those of its own for which the `scenario` has the traffic.
    pub fn new(scenario: &Scenario) -> Result<Self> {
        let mut all = Vec::new();
        for wish in wishes(&[], scenario)
            .iter()
            .flatten()
            .filter(|wish| wish.figure.origin() == Origin::Refined)
        {
            if let Ok(objective) = Objective::new(wish.figure, scenario) {
                all.push((wish.figure, objective, wish.most_cost(&objective)?));
            }
        }
        Ok(Self(all))
    }

    /// What must be solved for them. There is nothing without any.
    pub fn wanted(&self) -> Option<Wanted> {
        self.0.iter().map(|(_, objective, _)| objective.wanted()).reduce(Wanted::and)
    }

    pub fn missed(&self, refined: &Refined) -> Vec<Figure> {
        let missed = self
            .0
            .iter()
            .filter(|(_, objective, most)| !is_met(objective.cost_of_packets(refined), *most));
        missed.map(|&(figure, ..)| figure).collect()
    }
}
