//! The elastic sources that are sure to fall behind for good.
//!
//! One that starts level with its schedule still pauses by chance for a long while, which would flatter
//! every figure. So these start far behind, as they end up.

use super::engine::Start;
use super::setup::Setup;
use crate::packet::QueueClass;

impl Setup {
    /// Whether a `class` offers more than max-min sharing could give it, which no rule exceeds. Classes
    /// that can drop are taken to send nothing, and no end of a grant to be wasted.
    pub(super) fn is_surely_saturated(&self, class: &QueueClass, start: Start<'_>) -> bool {
        let cycle = self.cycle();
        let assured = |class: &QueueClass| cycle.rate_of(class.allowance.assured).as_bps();
        let cap = |class: &QueueClass| cycle.rate_of(class.allowance.most).as_bps();
        // What the others take, where the rule just gives this class its rate.
        let level = class.rate - assured(class);
        let taken = |other: &QueueClass| {
            f64::from(other.onus) * other.rate.min(assured(other) + level).min(cap(other))
        };
        let lossless =
            self.classes.iter().filter(|class| class.is_elastic || class.buffer.is_none());
        let is_short = || level > 0.0 && lossless.map(taken).sum::<f64>() > self.room(start);
        class.is_elastic && self.settings.rule.is_none() && (class.rate > cap(class) || is_short())
    }

    /// The mean bit/s that the circuits leave for grants, at most.
    fn room(&self, start: Start<'_>) -> f64 {
        let (cycle, circuits) = (self.cycle(), &self.settings.scenario.circuits);
        let rate = |class: usize| circuits.rates[class] as f64;
        let switched: f64 = match (start.held, &self.stationary) {
            (Some(held), _) => held.iter().map(|circuit| rate(circuit.class)).sum(),
            (None, Some(stationary)) => {
                stationary.carried().iter().enumerate().map(|(class, n)| n * rate(class)).sum()
            }
            (None, None) => 0.0,
        };
        let lines = circuits.permanent_onus() as f64;
        let budget = cycle.budget(circuits.permanent_rate as f64 + switched, lines);
        budget / cycle.duration().as_secs() * cycle.link().rate().as_bps()
    }
}
