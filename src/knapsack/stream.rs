//! How a class's requests depend on the number that it has in service.

use num_traits::Float;

use super::Class;
use super::class::Population;
use super::wide::{Wide, float};

/// With n in service, requests come at `base + n × slope` a holding time. The slope is 0 for
/// Poisson requests, negative for Engset's sources and positive for Pascal's.
#[derive(Debug, Clone, Copy)]
pub(super) struct Stream<F> {
    pub size: usize,
    pub base: Wide<F>,
    pub slope: Slope<F>,
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Slope<F> {
    Flat,
    /// Each idle source asks at the rate `each`.
    Falling {
        sources: usize,
        each: Wide<F>,
    },
    Rising(Wide<F>),
}

impl<F: Float> Stream<F> {
    pub fn new(class: &Class<F>) -> Self {
        let (size, erlangs) = (class.size, Wide::new(class.erlangs));
        match class.population {
            Population::Endless => Self { size, base: erlangs, slope: Slope::Flat },
            Population::Sources(sources) => {
                let idle = Wide::new(float::<F>(sources) - class.erlangs);
                Self::finite(size, sources, erlangs / idle)
            }
            Population::Peaky(peakedness) => Self {
                size,
                base: erlangs / Wide::new(peakedness),
                slope: Slope::Rising(Wide::new((peakedness - F::one()) / peakedness)),
            },
        }
    }

    fn finite(size: usize, sources: usize, each: Wide<F>) -> Self {
        Self { size, base: each * Wide::count(sources), slope: Slope::Falling { sources, each } }
    }

    pub fn rate(&self, in_service: usize) -> Wide<F> {
        match self.slope {
            Slope::Flat => self.base,
            Slope::Falling { sources, each } => {
                each * Wide::count(sources.saturating_sub(in_service))
            }
            Slope::Rising(slope) => self.base + slope * Wide::count(in_service),
        }
    }

    /// The stream whose time averages are what this one's requests find on arrival.
    pub fn as_seen_by_a_request(&self) -> Self {
        match self.slope {
            Slope::Falling { sources, each } => Self::finite(self.size, sources - 1, each),
            Slope::Flat | Slope::Rising(_) => Self { base: self.rate(1), ..*self },
        }
    }

    /// The stream that gives each state `factor` to the power of its count, times the weight.
    pub fn thinned(&self, factor: Wide<F>) -> Self {
        let slope = match self.slope {
            Slope::Flat => Slope::Flat,
            Slope::Falling { sources, each } => Slope::Falling { sources, each: each * factor },
            Slope::Rising(slope) => Slope::Rising(slope * factor),
        };
        Self { size: self.size, base: self.base * factor, slope }
    }
}
