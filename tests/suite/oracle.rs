//! Answers by brute force, which share nothing with the library.

use dycappon::knapsack::Class;

/// Every state of a loss system, with its probability.
pub struct ProductForm {
    pub states: Vec<State>,
}

pub struct State {
    pub counts: Vec<usize>,
    pub occupied: usize,
    pub ln_probability: f64,
}

pub fn ln_sum(terms: impl Iterator<Item = f64> + Clone) -> f64 {
    let top = terms.clone().fold(f64::NEG_INFINITY, f64::max);
    if top == f64::NEG_INFINITY {
        top
    } else {
        top + terms.map(|t| (t - top).exp()).sum::<f64>().ln()
    }
}

impl ProductForm {
    /// Poisson classes, as (size, erlangs).
    pub fn new(capacity: usize, classes: &[(usize, f64)]) -> Self {
        let sizes: Vec<usize> = classes.iter().map(|class| class.0).collect();
        Self::with_arrivals(capacity, &sizes, |class, _| classes[class].1)
    }

    /// `arrivals(class, n)` is the request rate, times the holding time, while n are in service.
    pub fn with_arrivals(
        capacity: usize,
        sizes: &[usize],
        arrivals: impl Fn(usize, usize) -> f64,
    ) -> Self {
        let mut states = vec![State { counts: vec![], occupied: 0, ln_probability: 0.0 }];
        for (class, &size) in sizes.iter().enumerate() {
            for state in std::mem::take(&mut states) {
                let mut ln_probability = state.ln_probability;
                for n in 0..=(capacity - state.occupied) / size {
                    let counts = [&state.counts[..], &[n]].concat();
                    states.push(State {
                        counts,
                        occupied: state.occupied + n * size,
                        ln_probability,
                    });
                    if arrivals(class, n) <= 0.0 {
                        break;
                    }
                    ln_probability += arrivals(class, n).ln() - ((n + 1) as f64).ln();
                }
            }
        }
        let total = ln_sum(states.iter().map(|state| state.ln_probability));
        states.iter_mut().for_each(|state| state.ln_probability -= total);
        Self { states }
    }

    /// Solves the balance equations of the whole Markov chain, by dense elimination.
    pub fn balanced(capacity: usize, classes: &[Class]) -> Self {
        let sizes: Vec<usize> = classes.iter().map(Class::size).collect();
        let all = Self::with_arrivals(capacity, &sizes, |k, n| arrivals(&classes[k], n)).states;
        let place = |counts: &[usize]| all.iter().position(|state| state.counts == counts);
        let mut rates = vec![vec![0.0; all.len()]; all.len()];
        for (from, state) in all.iter().enumerate() {
            for (k, class) in classes.iter().enumerate() {
                let mut counts = state.counts.clone();
                counts[k] += 1;
                let Some(to) = place(&counts) else { continue };
                rates[to][from] = counts[k] as f64 / class.holding_time();
                if state.occupied + class.size() + class.reserve() <= capacity {
                    rates[from][to] = arrivals(class, state.counts[k]) / class.holding_time();
                }
            }
        }
        for last in (1..all.len()).rev() {
            let (rest, row) = rates.split_at_mut(last);
            let leaving: f64 = row[0][..last].iter().sum();
            for from in rest.iter_mut().filter(|from| from[last] > 0.0) {
                from[last] /= leaving;
                (0..last).for_each(|to| from[to] += from[last] * row[0][to]);
            }
        }
        let mut weights = vec![1.0];
        (1..all.len())
            .for_each(|to| weights.push((0..to).map(|from| weights[from] * rates[from][to]).sum()));
        let total: f64 = weights.iter().sum();
        let states = all.into_iter().zip(weights);
        Self {
            states: states
                .map(|(state, w)| State { ln_probability: (w / total).ln(), ..state })
                .collect(),
        }
    }

    /// The logarithm of the mean of `f`, which must not be negative.
    pub fn ln_mean(&self, f: impl Fn(&State) -> f64) -> f64 {
        ln_sum(self.states.iter().map(|state| state.ln_probability + f(state).ln()))
    }

    pub fn mean(&self, f: impl Fn(&State) -> f64) -> f64 {
        self.ln_mean(f).exp()
    }
}

/// A class's request rate, times its holding time, while `n` are in service.
pub fn arrivals(class: &Class, n: usize) -> f64 {
    let (a, z, n) = (class.erlangs(), class.peakedness(), n as f64);
    match class.sources() {
        Some(sources) => (sources as f64 - n) * a / (sources as f64 - a),
        None if a == 0.0 => 0.0,
        None => a / z + n * (1.0 - 1.0 / z),
    }
}
