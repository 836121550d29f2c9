//! Equation 3: the effect of deciding requests once a cycle.
//!
//! A cycle applies all its departures and then all its arrivals. To second order, the occupancy
//! halfway through the arrivals has the distribution of continuous time. The other half is added here.

use crate::Result;
use crate::error::copied;
use crate::knapsack::{Knapsack, Occupancy};

/// The equation takes a step for each request in half a cycle, up to this many.
const MOST_ADMISSION_STEPS: f64 = 32.0;
/// Keeps the sum over all classes finite.
const MOST_ASKING: f64 = 1e100;

/// Each occupancy's share of the cycles. The knapsack's holding times are in cycles.
pub(super) fn after_admission(knapsack: &Knapsack, occupancy: &Occupancy) -> Result<Vec<f64>> {
    let (classes, capacity) = (knapsack.classes(), knapsack.capacity());
    let is_reached: Vec<bool> = (0..=capacity).map(|units| occupancy.is_reached(units)).collect();
    // The requests of one class that would be admitted in half a cycle at this occupancy.
    let admitted = |index: usize, units: usize| {
        let class = &classes[index];
        if units + class.span() > capacity || !is_reached[units + class.size()] {
            return 0.0;
        }
        let busy_sources = class.sources().and_then(|_| occupancy.mean_in_service(index, units));
        class.asking(busy_sources.unwrap_or(0.0)).min(MOST_ASKING) / class.holding_time() / 2.0
    };
    let all_admitted = |units: usize| (0..classes.len()).map(|k| admitted(k, units)).sum::<f64>();
    let steps = all_admitted(0).ceil().clamp(1.0, MOST_ADMISSION_STEPS);

    let mut shares = copied(occupancy.probabilities())?;
    let mut arriving = vec![0.0; capacity + 1];
    for _ in 0..steps as usize {
        // Arrivals only raise the occupancy, so one pass upwards solves an implicit step.
        for units in 0..=capacity {
            let (before, arrived) = (shares[units], std::mem::take(&mut arriving[units]));
            if before + arrived <= 0.0 {
                continue;
            }
            let leaving = all_admitted(units) / steps;
            // The trapezoid rule weighs the step's start by ½, which keeps the variance. Where more
            // would then leave than is there, the start gets less weight.
            let at_start = (1.0 / leaving).min(0.5);
            let staying = before * (1.0 - at_start * leaving).max(0.0);
            let after = (staying + arrived) / (1.0 + (1.0 - at_start) * leaving);
            let exposed = (at_start * before + (1.0 - at_start) * after) / steps;
            for (index, class) in classes.iter().enumerate() {
                if let Some(target) = arriving.get_mut(units + class.size()) {
                    *target += exposed * admitted(index, units);
                }
            }
            shares[units] = after;
        }
    }
    Ok(shares)
}
