//! A check's rows as CSV.

use dycappon::plan::{Bound, Figure, Verdict};

use super::answer::{Answer, Pon};
use crate::Failure;
use crate::spreadsheet::{self, number, text};
use crate::targets::name_of;

/// Those that stand between the fleet's own columns and the figures.
pub const HEADINGS: [&str; 7] =
    ["pass", "headroom", "years", "binding", "missed", "error", "warnings"];

/// Like `speed[1] fast`.
fn labelled(figure: Figure, verdict: &Verdict) -> String {
    let name = name_of(figure, &verdict.class_names, &verdict.group_names);
    name.map_or(figure.to_string(), |name| format!("{figure} {name}"))
}

impl Answer {
    pub fn csv(&self) -> Result<Vec<u8>, Failure> {
        let mut figures: Vec<Figure> = Vec::new();
        for target in
            self.rows.iter().flat_map(|row| &row.verdict).flat_map(|verdict| &verdict.targets)
        {
            if !figures.contains(&target.figure) {
                figures.push(target.figure);
            }
        }
        let of_figures =
            figures.iter().map(|one| spreadsheet::heading(&one.to_string(), Some(one.dimension())));
        let own =
            ["name"].into_iter().chain(self.carried.iter().map(String::as_str)).chain(HEADINGS);
        let headings: Vec<String> = own.map(text).chain(of_figures).collect();
        let lines = self.rows.iter().map(|row| spreadsheet::line(&cells(row, &figures)));
        let lines = lines.collect::<Result<Vec<_>, _>>()?.concat();
        Ok([spreadsheet::first_line(&headings, lines.is_ascii())?, lines].concat())
    }
}

fn cells(row: &Pon, figures: &[Figure]) -> Vec<String> {
    let none = Verdict::default();
    let verdict = row.verdict.as_ref().unwrap_or(&none);
    let binding = verdict.binding.map_or(String::new(), |bound| {
        if let Bound::Target(figure) = bound {
            labelled(figure, verdict)
        } else {
            bound.to_string()
        }
    });
    let missed: Vec<String> =
        verdict.missed.iter().map(|&figure| labelled(figure, verdict)).collect();
    let own: [String; HEADINGS.len()] = [
        verdict.pass.to_string(),
        number(verdict.headroom),
        number(verdict.years),
        text(&binding),
        text(&missed.join(" | ")),
        text(row.verdict.as_ref().err().map_or("", String::as_str)),
        text(&crate::diagnostics::in_one_cell(&verdict.diagnostics)),
    ];
    let value =
        |figure: &Figure| verdict.targets.iter().find(|target| target.figure == *figure)?.value;
    let carried = row.carried.iter().map(|cell| spreadsheet::as_it_was(cell));
    [text(&row.name)]
        .into_iter()
        .chain(carried)
        .chain(own)
        .chain(figures.iter().map(value).map(number))
        .collect()
}
