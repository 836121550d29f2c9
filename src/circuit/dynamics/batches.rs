//! The effect of deciding requests once a cycle.
//!
//! A cycle applies all its departures and then all its arrivals. To second order, the occupancy halfway
//! through the arrivals has the law of continuous time. The other half of them is added here.

use crate::Result;
use crate::error::copied;
use crate::knapsack::{Knapsack, Occupancy};

/// The half cycle is taken in steps of about one request, up to this many.
const MOST_STEPS: f64 = 32.0;

/// Each occupancy's share of the cycles. The knapsack's holding times are in cycles.
pub(super) fn after_admission(knapsack: &Knapsack, occupancy: &Occupancy) -> Result<Vec<f64>> {
    let (classes, capacity) = (knapsack.classes(), knapsack.capacity());
    let is_reached: Vec<bool> = (0..=capacity).map(|units| occupancy.is_reached(units)).collect();
    let admitted = |index: usize, units: usize| {
        let class = &classes[index];
        if units + class.span() > capacity || !is_reached[units + class.size()] {
            return 0.0;
        }
        let busy = class.sources().and_then(|_| occupancy.mean_in_service(index, units));
        class.asking(busy.unwrap_or(0.0)).min(1e100) / class.holding_time() / 2.0
    };
    let all = |units: usize| (0..classes.len()).map(|index| admitted(index, units)).sum::<f64>();
    let steps = all(0).ceil().clamp(1.0, MOST_STEPS);

    let mut shares = copied(occupancy.probabilities())?;
    let mut arriving = vec![0.0; capacity + 1];
    for _ in 0..steps as usize {
        for units in 0..=capacity {
            let (before, new) = (shares[units], std::mem::take(&mut arriving[units]));
            let leaving = if before + new > 0.0 { all(units) / steps } else { continue };
            // The trapezoid rule keeps the variance. It leans to the step's end where it must, to stay positive.
            let early = (1.0 / leaving).min(0.5);
            let after =
                (before * (1.0 - early * leaving).max(0.0) + new) / (1.0 + (1.0 - early) * leaving);
            let exposed = (early * before + (1.0 - early) * after) / steps;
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
