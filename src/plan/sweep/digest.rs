//! The diagnostics of many rows, with one example of each kind and field.

use std::collections::HashMap;

use super::{Axis, Row, Value};
use crate::diagnostic::listed;
use crate::{Diagnostic, DiagnosticKind};

/// It does not grow with the rows, since a scenario has only so many keys.
#[derive(Debug, Default)]
pub(super) struct Digest {
    examples: Vec<Example>,
    indices: HashMap<(DiagnosticKind, Option<String>), usize>,
}

#[derive(Debug)]
struct Example {
    diagnostic: Diagnostic,
    point: String,
    more_like_it: usize,
}

impl Digest {
    pub fn add(&mut self, axes: &[Axis], row: &Row) {
        let error = row.error.as_ref();
        let error = error.map(|error| DiagnosticKind::Invalid.about(error.field(), error));
        for diagnostic in error.iter().chain(&row.diagnostics) {
            let topic = (diagnostic.kind(), diagnostic.field().map(str::to_owned));
            let index = *self.indices.entry(topic).or_insert(self.examples.len());
            match self.examples.get_mut(index) {
                Some(example) => example.more_like_it += 1,
                None => self.examples.push(Example {
                    diagnostic: diagnostic.clone(),
                    point: point(axes, row),
                    more_like_it: 0,
                }),
            }
        }
    }

    pub fn diagnostics(self) -> Vec<Diagnostic> {
        let placed = |Example { diagnostic, point, more_like_it }: Example| match more_like_it {
            0 => diagnostic.placed(format_args!("at {point}")),
            more => diagnostic.placed(format_args!("at {point} (and {more} more like it)")),
        };
        listed(self.examples.into_iter().map(placed))
    }
}

fn point(axes: &[Axis], row: &Row) -> String {
    let show =
        |(axis, (key, value)): (&Axis, &(String, Value))| format!("{key} = {}", axis.format(value));
    axes.iter().zip(&row.point).map(show).collect::<Vec<_>>().join(" and ")
}
