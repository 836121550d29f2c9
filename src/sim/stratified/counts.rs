//! The distribution of each class's number in service, given the units that all take together.

use crate::Result;
use crate::error::reserve;
use crate::knapsack::{ChainDistribution, Class, Knapsack, Method, Occupancy};
use crate::sim::random::Random;

#[derive(Debug)]
pub(super) enum Counts {
    /// The states of the exact chain for reserves, by rising units.
    Listed(Vec<State>),
    /// The product form. With unequal reserves it is as rough as Roberts' recursion.
    Product {
        classes: Vec<Class>,
        /// Each class with sources, and the distribution of the classes that are drawn after it.
        finite: Vec<(usize, Occupancy)>,
        /// The distribution of the Poisson classes alone.
        endless: Box<Occupancy>,
    },
}

#[derive(Debug)]
pub(super) struct State {
    units: usize,
    counts: Vec<u32>,
    ln_weight: f64,
}

impl Counts {
    pub fn new(knapsack: &Knapsack, chain: Option<ChainDistribution>) -> Result<Self> {
        let classes = knapsack.classes().to_vec();
        if let Some(chain) = chain {
            let state = |(state, (_, ln_weight))| {
                let counts: Vec<u32> =
                    (0..classes.len()).map(|class| chain.count(state, class)).collect();
                let units =
                    classes.iter().zip(&counts).map(|(class, &n)| class.size() * n as usize);
                State { units: units.sum(), counts, ln_weight }
            };
            let mut listed = Vec::new();
            reserve(&mut listed, chain.shares().len())?;
            listed.extend(chain.shares().enumerate().map(state));
            listed.sort_unstable_by(|a, b| (a.units, &a.counts).cmp(&(b.units, &b.counts)));
            return Ok(Self::Listed(listed));
        }
        let (mut rest, mut finite) = (knapsack.clone(), Vec::new());
        rest.set_method(Some(Method::Roberts));
        for (index, class) in classes.iter().enumerate().filter(|(_, c)| c.sources().is_some()) {
            rest.set_class(index, Class::new(class.size(), 0.0).with_reserve(class.reserve()))?;
            finite.push((index, rest.occupancy()?));
        }
        Ok(Self::Product { classes, finite, endless: Box::new(rest.occupancy()?) })
    }

    pub fn draw(&self, mut units: usize, random: &mut Random) -> Vec<usize> {
        match self {
            Self::Listed(states) => {
                let states = &states[states.partition_point(|state| state.units < units)..];
                let alike = states.iter().take_while(|state| state.units == units);
                let picked = pick_by_logarithm(alike.map(|state| state.ln_weight), random);
                states[picked].counts.iter().map(|&count| count as usize).collect()
            }
            Self::Product { classes, finite, endless } => {
                let mut counts = vec![0; classes.len()];
                for (index, rest) in finite {
                    counts[*index] = draw_finite(&classes[*index], rest, units, random);
                    units -= counts[*index] * classes[*index].size();
                }
                // Take out the circuit that holds a random unit. The rest has the distribution of its own units.
                while let Some(index) = random.pick(classes.iter().enumerate().map(|(index, c)| {
                    endless.mean_in_service(index, units).unwrap_or(0.0) * c.size() as f64
                })) {
                    counts[index] += 1;
                    units -= classes[index].size();
                }
                counts
            }
        }
    }
}

/// The number of `class` in service, while it and the `rest` take `units`.
fn draw_finite(class: &Class, rest: &Occupancy, units: usize, random: &mut Random) -> usize {
    let capacity = rest.probabilities().len() - 1;
    let most = units.min(capacity.saturating_sub(class.reserve())) / class.size();
    let ln_weights = (0..=most).scan(0.0, |own: &mut f64, count| {
        let others = rest.ln_weight(units - count * class.size()).unwrap_or(f64::NEG_INFINITY);
        let both = *own + others;
        *own += (class.asking(count as f64) / (count + 1) as f64).ln();
        Some(both)
    });
    pick_by_logarithm(ln_weights, random)
}

fn pick_by_logarithm(ln_weights: impl Iterator<Item = f64> + Clone, random: &mut Random) -> usize {
    let largest = ln_weights.clone().fold(f64::NEG_INFINITY, f64::max);
    random.pick(ln_weights.map(move |ln_weight| (ln_weight - largest).exp())).unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sim::random::Purpose;

    #[test]
    fn draws_have_the_units_and_the_knapsacks_means() {
        let [small, large] = [Class::new(1, 4.0), Class::new(3, 1.5)];
        for classes in [
            [small, large],
            [small.with_sources(6), large],
            [small.with_sources(9), large.with_sources(3)],
            [small.with_reserve(2), large.with_holding_time(10.0)],
        ] {
            let knapsack = Knapsack::new(12, classes).unwrap();
            let (counts, distribution) = (
                Counts::new(&knapsack, knapsack.chain().unwrap()).unwrap(),
                knapsack.occupancy().unwrap(),
            );
            let mut random = Random::new(1, 0, Purpose::States);
            for units in [0, 4, 9, 12] {
                let draws = (0..10_000).map(|_| counts.draw(units, &mut random));
                let checked = draws.inspect(|drawn| assert_eq!(drawn[0] + 3 * drawn[1], units));
                let mean = checked.map(|drawn| drawn[1] as f64).sum::<f64>() / 1e4;
                assert!(
                    (mean - distribution.mean_in_service(1, units).unwrap()).abs() < 0.03,
                    "{units}"
                );
            }
        }
    }
}
