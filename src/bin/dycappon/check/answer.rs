//! A check's rows, and their JSON.

use dycappon::Diagnostic;
use dycappon::plan::Verdict;
use serde::ser::{Serialize, Serializer};

use crate::diagnostics::Listed;

#[derive(Debug)]
pub struct Answer {
    /// In the fleet's order.
    pub rows: Vec<Pon>,
    /// The headings of the columns that are no keys.
    pub carried: Vec<String>,
    pub growth: Option<f64>,
    /// What is to be said of the fleet's file, and of no one row.
    pub of_file: Vec<Diagnostic>,
}

#[derive(Debug)]
pub struct Pon {
    pub name: String,
    /// There is none without a fleet.
    pub line: Option<u64>,
    pub carried: Vec<String>,
    pub verdict: Result<Verdict, String>,
}

/// A kind of diagnostic, as the first of some rows has it.
#[derive(Debug)]
pub struct Example<'a> {
    pub diagnostic: &'a Diagnostic,
    pub name: &'a str,
    pub rows: usize,
}

impl Pon {
    pub fn passes(&self) -> bool {
        self.verdict.as_ref().is_ok_and(|verdict| verdict.pass)
    }

    pub fn diagnostics(&self) -> &[Diagnostic] {
        self.verdict.as_ref().map_or(&[], |verdict| &verdict.diagnostics)
    }
}

impl Answer {
    /// One of each kind, or all those of a lone row. Cautions come first.
    pub fn examples(&self) -> Vec<Example<'_>> {
        let mut examples: Vec<Example<'_>> = Vec::new();
        for row in &self.rows {
            for (at, diagnostic) in row.diagnostics().iter().enumerate() {
                let is_alike =
                    |other: &Diagnostic| self.rows.len() > 1 && other.kind() == diagnostic.kind();
                match examples.iter_mut().find(|known| is_alike(known.diagnostic)) {
                    Some(known) => {
                        known.rows += usize::from(!row.diagnostics()[..at].iter().any(is_alike))
                    }
                    None => examples.push(Example { diagnostic, name: &row.name, rows: 1 }),
                }
            }
        }
        examples
            .sort_by_key(|example| example.diagnostic.severity() != dycappon::Severity::Caution);
        examples
    }
}

#[derive(serde::Serialize)]
struct Row<'a> {
    name: &'a str,
    line: Option<u64>,
    columns: Columns<'a>,
    error: Option<&'a String>,
    #[serde(flatten)]
    verdict: &'a Verdict,
}

struct Columns<'a>(&'a [String], &'a [String]);

impl Serialize for Columns<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().zip(self.1))
    }
}

#[derive(serde::Serialize)]
struct Whole<'a> {
    rows: Vec<Row<'a>>,
    #[serde(flatten)]
    examples: Listed,
}

impl Serialize for Answer {
    /// An invalid row has the same keys as the others.
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let none = Verdict::default();
        let rows = self.rows.iter().map(|pon| Row {
            name: &pon.name,
            line: pon.line,
            columns: Columns(&self.carried, &pon.carried),
            error: pon.verdict.as_ref().err(),
            verdict: pon.verdict.as_ref().unwrap_or(&none),
        });
        let examples = self.examples().into_iter().map(|example| example.diagnostic);
        let examples = self.of_file.iter().chain(examples).cloned();
        Whole { rows: rows.collect(), examples: Listed { diagnostics: examples.collect() } }
            .serialize(serializer)
    }
}
