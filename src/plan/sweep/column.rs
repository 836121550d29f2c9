//! The figures of a sweep's rows, as the columns of a table.

use super::{Row, Sweep};
use crate::Result;
use crate::scenario::{Analysis, Figure, Origin, Reader, Results, Scope};
use crate::sim::{Estimate, measured};

/// One figure from one origin and, if each class has the figure, of one class. A figure of
/// permanent lines is that of the worst.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Column {
    /// What it shows.
    pub figure: Figure,
    /// Where its values come from.
    pub origin: Origin,
    /// An index into [`Sweep::class_names`].
    pub class: Option<usize>,
}

impl Sweep {
    /// The columns that this sweep's rows have for `figures`, in that order. With
    /// [`blocking_only`](Self::blocking_only), other figures have none.
    ///
    /// # Errors
    ///
    /// A figure's class or quantile is out of range.
    pub fn columns(&self, figures: impl IntoIterator<Item = Figure>) -> Result<Vec<Column>> {
        let (class_count, mut columns) = (self.class_names().len(), Vec::new());
        for figure in figures {
            figure.check_parameter(class_count)?;
            let definition = figure.definition();
            if self.is_blocking_only
                && !matches!(definition.reader, Reader::Blocking | Reader::MeanBlocking)
            {
                continue;
            }
            let classes = match definition.scope {
                Scope::Whole | Scope::EachLine => vec![None],
                Scope::EachClass => (0..class_count).map(Some).collect(),
                Scope::OneClass(class) => vec![Some(class)],
            };
            let simulated =
                self.simulation.as_ref().and(measured(figure)).map(|_| Origin::Simulated);
            for class in classes {
                let origins = definition.readers().map(Reader::origin).chain(simulated);
                columns.extend(origins.map(|origin| Column { figure, origin, class }));
            }
        }
        Ok(columns)
    }
}

impl Column {
    /// Its heading in CSV, such as `refined.mean_delay` or `circuits.blocking[0]`.
    pub fn key(&self) -> String {
        let (definition, origin) = (self.figure.definition(), self.origin);
        // JSON has no key for the worst of the lines, nor for any quantile.
        if self.figure.unlisted_share().is_some() || matches!(definition.scope, Scope::EachLine) {
            return format!("{origin}.{}", self.figure);
        }
        let index = self.class.map_or(String::new(), |class| format!("[{class}]"));
        let part = definition.part.map_or(String::new(), |part| format!("{part}."));
        format!("{origin}.{part}{}{index}", definition.key)
    }

    /// Its value in `row`, if that exists. Only a simulated one has an interval above 0.
    pub fn read(&self, row: &Row) -> Option<Estimate> {
        let class = self.class.unwrap_or(0);
        match self.origin {
            Origin::Simulated => measured(self.figure)?(row.simulated.as_ref()?, class),
            Origin::Circuits | Origin::Refined | Origin::Published => {
                let results = Results {
                    blocking: &row.blocking,
                    mean_blocking: row.mean_blocking,
                    ..row.analysis.as_ref().map(Analysis::results).unwrap_or_default()
                };
                let definition = self.figure.definition();
                let reader = definition.readers().find(|reader| reader.origin() == self.origin)?;
                let value = match definition.scope {
                    Scope::EachLine => definition.read(&results, 0),
                    Scope::Whole | Scope::EachClass | Scope::OneClass(_) => {
                        reader.read(&results, class)
                    }
                };
                Some(Estimate { value: value?, ci95: 0.0 })
            }
        }
    }
}
