//! The circuits that a replication starts with, drawn from their stationary distribution.

use super::random::Random;
use crate::Result;
use crate::circuit::{Circuits, in_scenario};
use crate::knapsack::{Class, Knapsack, Method, Occupancy};

/// Settling takes this many of the longest holding time, or at most this many steps over a class.
const SETTLING_TIME: f64 = 20.0;
const MOST_STEPS: usize = 20_000_000;
/// Beyond this ratio of holding times, the distribution hardly moves and settling would only take longer.
const WIDEST_RATIO: f64 = 1000.0;

#[derive(Debug)]
pub(super) struct Stationary {
    pub knapsack: Knapsack,
    pub occupancy: Occupancy,
}

impl Stationary {
    pub fn new(circuits: &Circuits) -> Result<Option<Self>> {
        let Some(mut knapsack) = circuits.knapsack.clone() else { return Ok(None) };
        knapsack.set_method(Some(Method::Roberts));
        Ok(Some(Self { occupancy: knapsack.occupancy().map_err(in_scenario)?, knapsack }))
    }

    /// Nearly the mean number of each class in service.
    pub fn carried(&self) -> &[f64] {
        self.occupancy.blocking().carried_erlangs()
    }

    /// Each class's number in service.
    pub fn draw(&self, random: &mut Random) -> Vec<usize> {
        let classes = self.knapsack.classes();
        let mut counts = vec![0; classes.len()];
        let mut units = random.pick(self.occupancy.probabilities().iter().copied()).unwrap_or(0);
        // Take out the circuit that holds a random unit. For Poisson classes under complete sharing,
        // the rest then has the stationary distribution of its own occupancy.
        while let Some(index) = random.pick(classes.iter().enumerate().map(|(index, class)| {
            let all_busy = class.sources() == Some(counts[index]);
            let in_service = self.occupancy.mean_in_service(index, units).filter(|_| !all_busy);
            in_service.unwrap_or(0.0) * class.size() as f64
        })) {
            counts[index] += 1;
            units -= classes[index].size();
        }
        if classes.iter().any(|class| class.reserve() > 0 || class.sources().is_some()) {
            self.settle(&mut counts, random);
        }
        counts
    }

    /// Runs the circuits' own Markov chain, which makes up for a draw that was only close.
    fn settle(&self, counts: &mut [usize], random: &mut Random) {
        let classes = self.knapsack.classes();
        let longest = classes.iter().map(Class::holding_time).fold(0.0, f64::max);
        let speeds: Vec<f64> = classes
            .iter()
            .map(|class| (longest / class.holding_time()).min(WIDEST_RATIO))
            .collect();
        let mut free = self.knapsack.capacity()
            - classes.iter().zip(&*counts).map(|(c, n)| c.size() * n).sum::<usize>();
        let (mut rates, mut time) = (vec![[0.0; 2]; classes.len()], 0.0);
        for _ in 0..MOST_STEPS / classes.len() {
            for (index, class) in classes.iter().enumerate() {
                let asking = if class.span() <= free {
                    class.asking(counts[index] as f64).min(1e300)
                } else {
                    0.0
                };
                rates[index] = [asking, counts[index] as f64].map(|rate| rate * speeds[index]);
            }
            let rates = rates.as_flattened().iter().copied();
            time += random.exponential() / rates.clone().sum::<f64>();
            let Some(event) = random.pick(rates).filter(|_| time < SETTLING_TIME) else { break };
            let (count, size) = (&mut counts[event / 2], classes[event / 2].size());
            (*count, free) =
                if event % 2 == 0 { (*count + 1, free - size) } else { (*count - 1, free + size) };
        }
    }
}
