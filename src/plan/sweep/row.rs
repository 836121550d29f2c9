//! One point of a sweep, with its figures.

use serde::ser::{Serialize, SerializeMap, Serializer};

use super::Value;
use crate::diagnostic::listed;
use crate::scenario::Analysis;
use crate::sim::{Run, Summary};
use crate::words::words;
use crate::{Diagnostic, Error};

/// What became of a point.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// It has its figures. If only blocking was asked for, its packets may yet be unstable.
    Ok,
    /// Its packets have no delay, since their queues can grow without end. The other figures stand.
    Unstable,
    /// It was refused, and has no figures.
    Invalid,
}

words!(Status, "status", { Ok => "ok", Unstable => "unstable", Invalid => "invalid" });

/// One point. Serialised, it is an item of `rows` in `dycappon sweep --json`.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Row {
    /// Each axis's key, with its value here.
    pub point: Vec<(String, Value)>,
    /// What became of it.
    pub status: Status,
    /// Why the point is invalid, or why it could not be simulated.
    pub error: Option<Error>,
    /// The share of each class's requests that is refused.
    pub blocking: Vec<f64>,
    /// That of all requests.
    pub mean_blocking: Option<f64>,
    /// Every figure, unless the point is invalid or only blocking was asked for.
    pub analysis: Option<Analysis>,
    /// The simulation's figures, if one was asked for.
    pub simulated: Option<Summary>,
    /// The diagnostics of all of those. Notes on the paper's formula stay beside its figures, in
    /// `analysis.published`.
    pub diagnostics: Vec<Diagnostic>,
    /// The simulation itself, which gives any quantile.
    pub(super) run: Option<Run>,
}

impl Row {
    pub(super) fn new(point: Vec<(String, Value)>) -> Self {
        Self {
            point,
            status: Status::Ok,
            error: None,
            blocking: Vec::new(),
            mean_blocking: None,
            analysis: None,
            simulated: None,
            diagnostics: Vec::new(),
            run: None,
        }
    }

    pub(super) fn add(&mut self, more: impl IntoIterator<Item = Diagnostic>) {
        let known = std::mem::take(&mut self.diagnostics);
        self.diagnostics = listed(known.into_iter().chain(more));
    }
}

struct Point<'a>(&'a [(String, Value)]);

impl Serialize for Point<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(key, value)| (key, value)))
    }
}

#[derive(serde::Serialize)]
struct Blocking<'a> {
    blocking: &'a [f64],
    mean_blocking: Option<f64>,
}

impl Serialize for Row {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (mut map, analysis) = (serializer.serialize_map(None)?, self.analysis.as_ref());
        map.serialize_entry("point", &Point(&self.point))?;
        map.serialize_entry("status", &self.status)?;
        map.serialize_entry("error", &self.error.as_ref().map(Error::to_string))?;
        let blocking = Blocking { blocking: &self.blocking, mean_blocking: self.mean_blocking };
        match analysis {
            Some(analysis) => map.serialize_entry("circuits", &analysis.circuits)?,
            None => map.serialize_entry(
                "circuits",
                &Some(blocking).filter(|_| self.status != Status::Invalid),
            )?,
        }
        map.serialize_entry("refined", &analysis.map(|analysis| &analysis.refined))?;
        map.serialize_entry(
            "downstream",
            &analysis.and_then(|analysis| analysis.downstream.as_ref()),
        )?;
        map.serialize_entry("published", &analysis.map(|analysis| &analysis.published))?;
        map.serialize_entry("simulated", &self.simulated)?;
        map.serialize_entry("diagnostics", &self.diagnostics)?;
        map.end()
    }
}
