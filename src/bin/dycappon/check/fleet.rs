//! A fleet file: its rows for the library, and the names and other columns that go past it.

use std::path::Path;

use dycappon::plan::{Check, Fleet, Verdict};
use dycappon::scenario::Draft;

use super::answer::{Answer, Pon};
use crate::sheet::{DELIMITERS, Marks, Row, Sheet, place};
use crate::{Failure, input, progress};

const LONGEST_FILE: usize = 1 << 28;

#[derive(Debug)]
pub struct Listed {
    fleet: Fleet,
    headings: Vec<String>,
    name_column: usize,
    /// Those that are neither the name nor a key.
    other_columns: Vec<usize>,
    entries: Vec<Entry>,
}

#[derive(Debug)]
struct Entry {
    line: u64,
    name: String,
    others: Vec<String>,
    /// A row with one is not in the library's fleet.
    fault: Option<(usize, String)>,
}

fn is_name(heading: &str) -> bool {
    heading.eq_ignore_ascii_case("name")
}

/// A row that sums the table would else be checked as one huge PON.
fn checked_name(cell: &str) -> Result<String, String> {
    match &*cell.trim_end_matches(':').to_lowercase() {
        "" => Err("the row has no name".to_owned()),
        "total" | "totals" | "subtotal" | "grand total" | "sum" => {
            Err(format!("{cell:?} looks like a sum of other rows; remove it, or rename that PON"))
        }
        "```" => Err("this is the end of a code fence; remove it".to_owned()),
        name if name.contains('\n') && name.contains([',', ';', '\t']) => {
            Err("the name runs on over the next row; a quote may not be closed".to_owned())
        }
        _ => Ok(cell.to_owned()),
    }
}

/// The `verdict` of one of the fleet's rows, after the column of its error. That error names its key unless the
/// column's heading does.
fn blamed(
    fleet: &Fleet,
    headings: &[String],
    row: usize,
    verdict: dycappon::Result<Verdict>,
) -> (Option<usize>, Result<Verdict, String>) {
    let column = verdict.as_ref().err().and_then(|error| fleet.column_at_fault(row, error));
    let in_words =
        |error: dycappon::Error| match column.is_some_and(|at| headings[at] == error.field()) {
            true => error.reason().to_owned(),
            false => error.to_string(),
        };
    (column, verdict.map_err(in_words))
}

impl Listed {
    pub fn read(path: &Path, draft: &Draft) -> Result<Self, Failure> {
        // A title can have the word too, so a row that also has a key, or nearly one, comes first.
        let has_keys = |row: &[String]| {
            !Fleet::new(draft, row).is_ok_and(|fleet| (0..row.len()).all(|at| !fleet.is_key(at)))
        };
        let rank =
            |row: &[String]| row.iter().any(|heading| is_name(heading)).then(|| has_keys(row));
        let mut sheet = Sheet::open(input::open(path)?, DELIMITERS, rank, "the heading name")?;
        let headings = sheet.headings.clone();
        if headings.iter().any(|heading| heading.contains(char::REPLACEMENT_CHARACTER)) {
            return Err("its header is not UTF-8; save the file as CSV in UTF-8".into());
        }
        let fleet = Fleet::new(draft, &headings)?;
        let (names, other_columns): (Vec<usize>, Vec<usize>) = (0..headings.len())
            .filter(|&at| !fleet.is_key(at))
            .partition(|&at| is_name(&headings[at]));
        let &[name_column] = &names[..] else {
            return Err("several columns have the heading name; keep one".into());
        };
        let marks = sheet.marks(|column| fleet.is_key(column));
        let mut listed = Self { fleet, headings, name_column, other_columns, entries: Vec::new() };
        let mut bytes = 0;
        while let Some(row) = sheet.next()? {
            bytes += listed.add(&row, marks)?;
            if bytes > LONGEST_FILE {
                return Err(format!("it has over {LONGEST_FILE} bytes; split it").into());
            }
        }
        if listed.entries.is_empty() {
            return Err("it has a header, but no rows".into());
        }
        Ok(listed)
    }

    /// Returns about the bytes that it takes.
    fn add(&mut self, row: &Row<'_>, marks: Marks) -> Result<usize, Failure> {
        let value = |column: usize| {
            let value = row.cell(column).and_then(|cell| match self.fleet.is_key(column) {
                true => marks.plain(cell).map(String::from),
                false if column == self.name_column => checked_name(cell),
                false => Ok(cell.to_owned()),
            });
            value.map_err(|reason| (column, reason))
        };
        let values: Result<Vec<String>, _> =
            row.check_length().and_then(|()| (0..self.headings.len()).map(value).collect());
        values.iter().try_for_each(|values| self.fleet.add(values))?;
        self.entries.push(Entry {
            line: row.line,
            name: row.shown(self.name_column),
            others: self.other_columns.iter().map(|&column| row.shown(column)).collect(),
            fault: values.err(),
        });
        Ok((0..self.headings.len())
            .map(|column| row.shown(column).len() + size_of::<usize>())
            .sum())
    }

    pub fn check(self, check: Check, growth: Option<f64>) -> Result<Answer, Failure> {
        let mut verdicts = check.run_fleet(&self.fleet, progress::bar())?.into_iter().enumerate();
        // Spreadsheets often save empty columns beside a table.
        let is_used = |&other: &usize| {
            !self.headings[self.other_columns[other]].is_empty()
                || self.entries.iter().any(|entry| !entry.others[other].is_empty())
        };
        let used: Vec<usize> = (0..self.other_columns.len()).filter(is_used).collect();
        let carried = self.own_headings(used.iter().map(|&other| self.other_columns[other]));
        let pon = |Entry { line, name, mut others, fault }: Entry| {
            let (column, verdict) = match fault {
                Some((column, reason)) => (Some(column), Err(reason)),
                None => verdicts
                    .next()
                    .map(|(row, verdict)| blamed(&self.fleet, &self.headings, row, verdict))?,
            };
            let verdict = verdict
                .map_err(|cause| format!("{}: {cause}", place(line, column, &self.headings)));
            let carried = used.iter().map(|&other| std::mem::take(&mut others[other])).collect();
            Some(Pon { name, line: Some(line), carried, verdict })
        };
        Ok(Answer { rows: self.entries.into_iter().filter_map(pon).collect(), carried, growth })
    }

    /// One that is empty, repeated or among those of the output gets the number of its column.
    fn own_headings(&self, columns: impl Iterator<Item = usize>) -> Vec<String> {
        let heading = |column: usize| {
            let own = &self.headings[column];
            let is_taken =
                self.headings[..column].contains(own) || super::export::HEADINGS.contains(&&**own);
            match own.is_empty() || is_taken {
                true => format!("{own} (column {})", column + 1).trim_start().to_owned(),
                false => own.clone(),
            }
        };
        columns.map(heading).collect()
    }
}
