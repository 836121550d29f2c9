//! Answers by brute force, which share nothing with the library.

/// Every state of a loss system, with its probability from the product form.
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

    /// The logarithm of the mean of `f`, which must not be negative.
    pub fn ln_mean(&self, f: impl Fn(&State) -> f64) -> f64 {
        ln_sum(self.states.iter().map(|state| state.ln_probability + f(state).ln()))
    }

    pub fn mean(&self, f: impl Fn(&State) -> f64) -> f64 {
        self.ln_mean(f).exp()
    }
}
