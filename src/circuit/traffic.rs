//! Circuit traffic as a user describes it.

use super::{CircuitAnalysis, CircuitClass, Circuits, HoldingLaw, PermanentLines};
use crate::Result;
use crate::cycle::Cycle;
use crate::knapsack::{Knapsack, MAX_CLASSES, Method};
use crate::units::{BitRate, Seconds};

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

/// The circuits that a link carries. It is checked when it meets a [`Cycle`].
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct CircuitTraffic {
    /// Without one, it is what the permanent lines take.
    pub(crate) limit: Option<BitRate>,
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
        Self::of_lines([]).with_limit(limit)
    }

    /// Only these permanent `lines`, under a limit that is always just what they take.
    pub fn of_lines(lines: impl Into<Vec<PermanentLines>>) -> Self {
        Self {
            limit: None,
            classes: Vec::new(),
            permanent: lines.into(),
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

    /// Replaces all classes.
    pub fn with_classes(self, classes: impl IntoIterator<Item = CircuitClass>) -> Self {
        // One more than the most is enough to be refused, and an endless list must end.
        Self { classes: classes.into_iter().take(MAX_CLASSES + 1).collect(), ..self }
    }

    /// The lines that are already sold. They are always on, and count against the limit. Results list
    /// them in this order.
    pub fn with_lines(self, lines: impl Into<Vec<PermanentLines>>) -> Self {
        Self { permanent: lines.into(), ..self }
    }

    /// The same circuits under another limit.
    pub fn with_limit(self, limit: BitRate) -> Self {
        Self { limit: Some(limit), ..self }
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
        self.limit.unwrap_or_else(|| {
            let lines = self.permanent_lines(u64::MAX).unwrap_or_default();
            BitRate::from_bps(lines.iter().map(|&(rate, count)| rate as f64 * count as f64).sum())
        })
    }

    /// The classes, as they were given.
    pub fn classes(&self) -> &[CircuitClass] {
        &self.classes
    }

    /// The permanent lines, as they were given.
    pub fn lines(&self) -> &[PermanentLines] {
        &self.permanent
    }

    /// The offered load, if the demand was given that way.
    pub fn load(&self) -> Option<f64> {
        self.demand?.load()
    }

    /// The requests a second, if the demand was given that way.
    pub fn request_rate(&self) -> Option<f64> {
        self.demand?.request_rate()
    }

    /// The mean holding time of classes that have none of their own, if it was given.
    pub fn holding_time(&self) -> Option<Seconds> {
        self.holding_time
    }

    /// The distribution of holding times.
    pub fn holding_law(&self) -> HoldingLaw {
        self.holding_law
    }

    /// The ONUs that can have circuits, unless all can.
    pub fn onus(&self) -> Option<u32> {
        self.onus
    }

    /// The fraction that framing adds.
    pub fn overhead(&self) -> f64 {
        self.overhead
    }

    /// What rates are rounded up to, unless they are exact.
    pub fn resolution(&self) -> Option<BitRate> {
        self.resolution
    }

    /// The method for unequal reserves, if one was chosen.
    pub fn method(&self) -> Option<Method> {
        self.method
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
