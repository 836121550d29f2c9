//! A kind of request, and its validation.

use std::fmt::Display;

use num_traits::Float;

use super::wide::float;
use crate::units::Number;
use crate::{Error, Result};

/// A kind of request. [`Knapsack::new`](super::Knapsack::new) checks it.
///
/// ```
/// use dycappon::knapsack::{Class, Knapsack};
///
/// // Two customers share one line, so a request is blocked only while the other one has it.
/// let blocking = Knapsack::new(1, [Class::new(1, 1.0).with_sources(2)])?.blocking()?;
/// assert_eq!(blocking.probabilities(), [0.5]);
/// assert_eq!(blocking.time_probabilities(), [2.0 / 3.0]);
/// # Ok::<(), dycappon::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
#[must_use]
pub struct Class<F = f64> {
    pub(super) size: usize,
    pub(super) erlangs: F,
    pub(super) reserve: usize,
    pub(super) holding_time: F,
    pub(super) population: Population<F>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Population<F> {
    Endless,
    Sources(usize),
    /// Above 1, once the class has been checked.
    Peaky(F),
}

impl<F: Float> Class<F> {
    /// Poisson requests for `size` units each (b_k). `erlangs` (a_k) is the mean number that would
    /// be in service if none were blocked.
    pub fn new(size: usize, erlangs: F) -> Self {
        Self { size, erlangs, reserve: 0, holding_time: F::one(), population: Population::Endless }
    }

    /// The same for so many `requests` in a unit of time, which each hold for `holding_time` of those.
    pub fn from_requests(size: usize, requests: F, holding_time: F) -> Self {
        Self::new(size, requests * holding_time).with_holding_time(holding_time)
    }

    /// The same class with another load.
    pub fn with_erlangs(self, erlangs: F) -> Self {
        Self { erlangs, ..self }
    }

    /// Admits a request only if `reserve` units stay free after it.
    #[doc(alias("trunk reservation", "bandwidth reservation"))]
    pub fn with_reserve(self, reserve: usize) -> Self {
        Self { reserve, ..self }
    }

    /// The mean holding time, on any scale that the classes share. The default is 1. It matters
    /// only to the exact solution for unequal reserves.
    pub fn with_holding_time(self, holding_time: F) -> Self {
        Self { holding_time, ..self }
    }

    /// Requests come from this many customers, who each hold at most one (Engset's model). There
    /// must be more sources than erlangs. It replaces a peakedness.
    #[doc(alias("Engset", "finite sources"))]
    pub fn with_sources(self, sources: usize) -> Self {
        Self { population: Population::Sources(sources), ..self }
    }

    /// The variance over the mean of the number that would be in service if none were blocked.
    ///
    /// Above 1, each request in service draws more (Pascal's model). Below 1 it stands for
    /// erlangs / (1 − peakedness) sources, which must be a whole number. It replaces the sources.
    #[doc(alias("Pascal", "BPP", "Delbrouck"))]
    pub fn with_peakedness(self, peakedness: F) -> Self {
        Self { population: Population::Peaky(peakedness), ..self }
    }

    /// The units that one request needs.
    pub fn size(&self) -> usize {
        self.size
    }

    /// The offered load.
    pub fn erlangs(&self) -> F {
        self.erlangs
    }

    /// The units that must stay free after a request is admitted.
    pub fn reserve(&self) -> usize {
        self.reserve
    }

    /// The mean holding time.
    pub fn holding_time(&self) -> F {
        self.holding_time
    }

    /// The number of customers, unless it is endless.
    pub fn sources(&self) -> Option<usize> {
        if let Population::Sources(sources) = self.population { Some(sources) } else { None }
    }

    /// The variance over the mean of the offered load: 1 for Poisson requests.
    pub fn peakedness(&self) -> F {
        match self.population {
            Population::Endless => F::one(),
            Population::Sources(sources) => F::one() - self.erlangs / float(sources),
            Population::Peaky(peakedness) => peakedness,
        }
    }

    /// The free units that a request must find: its size and its reserve.
    pub fn span(&self) -> usize {
        self.size.saturating_add(self.reserve)
    }

    pub(super) fn in_f64(&self) -> Class {
        let population = match self.population {
            Population::Endless => Population::Endless,
            Population::Sources(sources) => Population::Sources(sources),
            Population::Peaky(peakedness) => Population::Peaky(number(peakedness).0),
        };
        let (erlangs, holding_time) = (number(self.erlangs).0, number(self.holding_time).0);
        Class { size: self.size, erlangs, reserve: self.reserve, holding_time, population }
    }

    pub(super) fn is_poisson(&self) -> bool {
        matches!(self.population, Population::Endless)
    }

    #[inline(always)]
    pub(super) fn checked(mut self, index: usize) -> Result<Self> {
        let field = |key: &str| format!("classes[{index}].{key}");
        if self.size == 0 {
            return Err(Error::range(field("size"), 0, "at least 1"));
        }
        if !is_positive(self.holding_time) {
            return Err(Error::range(field("holding_time"), number(self.holding_time), POSITIVE));
        }
        if self.sources() == Some(0) {
            return Err(Error::range(field("sources"), 0, "at least 1"));
        }
        self.check_load(format_args!("classes[{index}].erlangs"), self.erlangs)?;
        self.erlangs = without_sign(self.erlangs);
        if let Population::Peaky(peakedness) = self.population {
            self.population = population(field("peakedness"), self.erlangs, peakedness)?;
        }
        Ok(self)
    }

    #[inline(always)]
    pub(super) fn check_load(&self, field: impl Display, erlangs: F) -> Result<()> {
        check_erlangs(&field, erlangs)?;
        match self.sources() {
            Some(sources) if erlangs >= float(sources) => Err(too_few(field, erlangs, sources)),
            _ => Ok(()),
        }
    }
}

impl Class {
    /// Requests in a holding time, while `busy` of its customers have or await a circuit. A peaky class
    /// counts as Poisson.
    pub(crate) fn asking(&self, busy: f64) -> f64 {
        self.sources().map_or(self.erlangs, |sources| {
            (sources as f64 - busy).max(0.0) * self.erlangs / (sources as f64 - self.erlangs)
        })
    }
}

const POSITIVE: &str = "finite and above 0";

fn is_positive<F: Float>(value: F) -> bool {
    value.is_finite() && value > F::zero()
}

#[cold]
fn too_few<F: Float>(field: impl Display, erlangs: F, sources: usize) -> Error {
    let reason = format_args!(
        "{} erlangs need more than the class's {sources} sources, since a source holds one request \
         at a time; offer less, add sources, or leave them out for endless ones",
        number(erlangs)
    );
    Error::invalid(field, reason)
}

fn population<F: Float>(field: String, erlangs: F, peakedness: F) -> Result<Population<F>> {
    if !is_positive(peakedness) {
        return Err(Error::range(field, number(peakedness), POSITIVE));
    }
    if peakedness > F::one() {
        return Ok(Population::Peaky(peakedness));
    }
    if peakedness == F::one() || erlangs.is_zero() {
        return Ok(Population::Endless);
    }
    let sources = erlangs / (F::one() - peakedness);
    let whole = sources.round();
    let is_whole = (sources - whole).abs() <= F::epsilon().sqrt() * whole && whole > erlangs;
    whole.to_usize().filter(|_| is_whole).map(Population::Sources).ok_or_else(|| {
        let (peakedness, erlangs, sources) = (number(peakedness), number(erlangs), number(sources));
        let reason = format_args!(
            "{peakedness} with {erlangs} erlangs stands for {sources:.9} sources, which must be a \
             whole number above the erlangs; give sources in its place"
        );
        Error::invalid(field, reason)
    })
}

pub(super) fn number<F: Float>(value: F) -> Number {
    Number(value.to_f64().unwrap_or(f64::NAN))
}

/// Turns −0 into 0.
pub(super) fn without_sign<F: Float>(value: F) -> F {
    value + F::zero()
}

#[inline(always)]
pub(super) fn check_erlangs<F: Float>(field: impl Display, erlangs: F) -> Result<()> {
    if erlangs.is_finite() && erlangs >= F::zero() {
        return Ok(());
    }
    Err(Error::range(field, number(erlangs), "finite and at least 0"))
}
