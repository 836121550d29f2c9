//! What the other queues are granted while the tagged one has no backlog. It decides when grants come.

use super::demand::Demand;
use crate::packet::refined::capacity::Window;

#[derive(Debug, Clone, Copy, Default)]
pub(in crate::packet::refined) struct Load {
    /// What they ask for while none of them has a backlog. It can be over the budget.
    pub calm: f64,
    pub mean: f64,
    mean_square: f64,
    /// The rate at which the bursts end, the tagged queue's among them, weighted by their loads.
    pub turnover: f64,
}

impl Load {
    /// If no queue gets over `level` beyond what is assured. Backlogs come together, so there is either
    /// none or a larger one.
    pub(super) fn new(window: &Window, level: f64, tagged: &Demand, others: &[Demand]) -> Self {
        let (mut asked, mut more, mut probability) = (0.0, 0.0, f64::MIN_POSITIVE);
        let granted = |demand: &Demand, request: f64| request.min(level + demand.assured);
        for demand in others {
            let [rate, most] = [demand.rate(), demand.most()].map(|asked| granted(demand, asked));
            let behind = demand.busy * demand.backlogged;
            asked += demand.busy * rate;
            more += behind * (most - rate);
            probability = probability.max(behind / (1.0 + (behind - demand.backlogged).max(0.0)));
        }
        let (mut of_bursts, mut ended) = (f64::MIN_POSITIVE, 0.0);
        for demand in others.iter().chain([tagged]).filter(|demand| demand.ending > 0.0) {
            let rate = granted(demand, demand.rate());
            let pace = if demand.is_lossless { rate / demand.peak } else { 1.0 };
            of_bursts += demand.busy * rate;
            ended += demand.busy * rate * pace * demand.ending;
        }
        let [calm, high] = [asked, asked + more / probability].map(|load| load.min(window.budget));
        Self {
            calm: asked,
            mean: calm + probability * (high - calm),
            mean_square: calm * calm + probability * (high * high - calm * calm),
            turnover: ended / of_bursts,
        }
    }

    /// Adds a `weight` of the `other`, towards a mean.
    pub(super) fn add(&mut self, weight: f64, other: &Self) {
        self.calm += weight * other.calm;
        self.mean += weight * other.mean;
        self.mean_square += weight * other.mean_square;
        self.turnover += weight * other.turnover;
    }

    /// Two values with its mean and variance, each after its probability.
    pub(super) fn calm_or_high(&self, window: &Window) -> [(f64, f64); 2] {
        let (calm, mean) = (self.calm.min(window.budget), self.mean);
        let variance = (self.mean_square - mean * mean).max(0.0);
        let high = (mean + variance / (mean - calm)).min(window.budget).max(mean);
        let is_high = if mean > calm { (mean - calm) / (high - calm) } else { 0.0 };
        [(1.0 - is_high, calm.min(mean)), (is_high, high)]
    }
}
