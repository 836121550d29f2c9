//! Circuit traffic as a user describes it.

use super::{CircuitAnalysis, Circuits, HoldingLaw};
use crate::Result;
use crate::cycle::Cycle;
use crate::knapsack::{Knapsack, Method};
use crate::units::{BitRate, Seconds};

/// A kind of circuit that customers ask for.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct CircuitClass {
    pub(crate) rate: BitRate,
    pub(crate) name: Option<String>,
    pub(crate) weight: Option<f64>,
    pub(crate) erlangs: Option<f64>,
    pub(crate) holding_time: Option<Seconds>,
    pub(crate) reserve: BitRate,
    pub(crate) sources: Option<u32>,
}

impl CircuitClass {
    /// Circuits of `rate` each (b_k).
    pub fn new(rate: BitRate) -> Self {
        Self {
            rate,
            name: None,
            weight: None,
            erlangs: None,
            holding_time: None,
            reserve: BitRate::ZERO,
            sources: None,
        }
    }

    /// A label for output. The default is the rate.
    pub fn with_name(self, name: impl Into<String>) -> Self {
        Self { name: Some(name.into()), ..self }
    }

    /// The class's share of all requests (p_k), on any scale. If no class has one, they are equal.
    pub fn with_weight(self, weight: f64) -> Self {
        Self { weight: Some(weight), ..self }
    }

    /// The mean number of these circuits if none were blocked. It takes the place of the weight and
    /// of the traffic's load, and if one class has it, all must.
    pub fn with_erlangs(self, erlangs: f64) -> Self {
        Self { erlangs: Some(erlangs), ..self }
    }

    /// The class's own mean holding time, in place of the traffic's.
    pub fn with_holding_time(self, holding_time: Seconds) -> Self {
        Self { holding_time: Some(holding_time), ..self }
    }

    /// Admits a circuit only if this much of the limit stays free after it. No overhead is added.
    pub fn with_reserve(self, reserve: BitRate) -> Self {
        Self { reserve, ..self }
    }

    /// Requests come from this many customers, who each hold at most one circuit. The class's
    /// demand is then what they would ask for if none were refused.
    pub fn with_sources(self, sources: u32) -> Self {
        Self { sources: Some(sources), ..self }
    }

    /// The rate of one circuit, without overhead.
    pub fn rate(&self) -> BitRate {
        self.rate
    }

    /// What must stay free of the limit after one is admitted.
    pub fn reserve(&self) -> BitRate {
        self.reserve
    }

    /// The number of customers, unless they are endless.
    pub fn sources(&self) -> Option<u32> {
        self.sources
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Demand {
    Load(f64),
    RequestRate(f64),
}

impl Demand {
    pub fn load(self) -> Option<f64> {
        if let Self::Load(load) = self { Some(load) } else { None }
    }

    pub fn request_rate(self) -> Option<f64> {
        if let Self::RequestRate(rate) = self { Some(rate) } else { None }
    }
}

/// Lines of one rate that are already sold. They are always on, and count against the limit.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct PermanentLines {
    pub(crate) name: Option<String>,
    pub(crate) rate: BitRate,
    pub(crate) count: u32,
}

impl PermanentLines {
    /// `count` lines of `rate` each.
    pub fn new(rate: BitRate, count: u32) -> Self {
        Self { name: None, rate, count }
    }

    /// A label for output. The default is the rate.
    pub fn with_name(self, name: impl Into<String>) -> Self {
        Self { name: Some(name.into()), ..self }
    }
}

/// The circuits that a link carries. It is checked when it meets a [`Cycle`].
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct CircuitTraffic {
    pub(crate) limit: BitRate,
    pub(crate) classes: Vec<CircuitClass>,
    pub(crate) permanent: Vec<PermanentLines>,
    pub(crate) demand: Option<Demand>,
    pub(crate) holding_time: Option<Seconds>,
    pub(crate) onus: Option<u32>,
    pub(crate) overhead: f64,
    pub(crate) resolution: Option<BitRate>,
    pub(crate) method: Option<Method>,
    pub(crate) holding_law: HoldingLaw,
}

impl CircuitTraffic {
    /// Circuits that may take up to `limit` (C_c) in all, overhead included.
    pub fn new(limit: BitRate) -> Self {
        Self {
            limit,
            classes: Vec::new(),
            permanent: Vec::new(),
            demand: None,
            holding_time: None,
            onus: None,
            overhead: 0.0,
            resolution: None,
            method: None,
            holding_law: HoldingLaw::Exponential,
        }
    }

    /// Adds a class. Results list the classes in this order.
    pub fn with_class(mut self, class: CircuitClass) -> Self {
        self.classes.push(class);
        self
    }

    /// Adds `count` lines that are already sold. They are always on, and count against the limit.
    pub fn with_permanent(self, rate: BitRate, count: u32) -> Self {
        self.with_lines(PermanentLines::new(rate, count))
    }

    /// The same for lines with a name. Results list the lines in this order.
    pub fn with_lines(mut self, lines: PermanentLines) -> Self {
        self.permanent.push(lines);
        self
    }

    /// The offered load as a share of the link's rate: χ = λ Σ p_k b_k h_k / C. It may be above 1.
    /// It counts the overhead but not the permanent lines.
    pub fn with_load(self, load: f64) -> Self {
        Self { demand: Some(Demand::Load(load)), ..self }
    }

    /// Requests a second over all classes (λ), in place of the load.
    pub fn with_request_rate(self, request_rate: f64) -> Self {
        Self { demand: Some(Demand::RequestRate(request_rate)), ..self }
    }

    /// The mean holding time (1 / μ) of classes that have none of their own.
    pub fn with_holding_time(self, holding_time: Seconds) -> Self {
        Self { holding_time: Some(holding_time), ..self }
    }

    /// The distribution of every class's holding times. The default is exponential.
    pub fn with_holding_law(self, holding_law: HoldingLaw) -> Self {
        Self { holding_law, ..self }
    }

    /// Circuits fall evenly on this many of the ONUs. The default is all of them.
    pub fn with_onus(self, onus: u32) -> Self {
        Self { onus: Some(onus), ..self }
    }

    /// Framing, as a fraction added to the rate of every class and permanent line. The sum is
    /// rounded up to whole bit/s.
    pub fn with_overhead(self, overhead: f64) -> Self {
        Self { overhead, ..self }
    }

    /// Rounds class rates, with their overhead, up to multiples of this. Every figure is then that
    /// of the rounded rates.
    pub fn with_resolution(self, resolution: BitRate) -> Self {
        Self { resolution: Some(resolution), ..self }
    }

    /// How unequal reserves are solved. The default is that of [`Knapsack::set_method`].
    pub fn with_method(self, method: Method) -> Self {
        Self { method: Some(method), ..self }
    }

    /// The most that circuits may take.
    pub fn limit(&self) -> BitRate {
        self.limit
    }

    /// The classes, as they were given.
    pub fn classes(&self) -> &[CircuitClass] {
        &self.classes
    }

    /// Every figure of the circuits on `cycle`.
    ///
    /// # Errors
    ///
    /// A value is missing or out of range, circuits at their limit would overfill the cycle, the
    /// rates' common divisor is too fine, or the exact method has too many states.
    pub fn analyze(&self, cycle: &Cycle) -> Result<CircuitAnalysis> {
        Circuits::new(self, cycle)?.analyze()
    }

    /// The loss system behind the analysis, in units of [`CircuitAnalysis::unit`] and without the
    /// permanent lines. It is `None` if there are no classes.
    ///
    /// # Errors
    ///
    /// As for [`analyze`](Self::analyze).
    pub fn to_knapsack(&self, cycle: &Cycle) -> Result<Option<Knapsack>> {
        Ok(Circuits::new(self, cycle)?.knapsack)
    }
}
