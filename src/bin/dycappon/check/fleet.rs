//! A fleet file: its rows for the library, and the names and other columns that go past it.

use std::collections::HashSet;
use std::path::Path;

use dycappon::DiagnosticKind::{RepeatedName, ShortRun, SkippedLines};
use dycappon::plan::{Check, Fleet, Verdict};
use dycappon::scenario::Draft;
use dycappon::{Diagnostic, ErrorKind};

use super::answer::{Answer, Pon};
use crate::sheet::{DELIMITERS, Marks, Row, Sheet, place};
use crate::{Failure, input, progress};

const LONGEST_FILE: usize = 1 << 28;
/// A name that begins or ends with one of these is that of a sum of other rows.
const TOTALS: [&str; 6] = ["total", "totals", "subtotal", "subtotals", "sum", "average"];
const MOST_LISTED: usize = 20;

#[derive(Debug)]
pub struct Listed {
    fleet: Fleet,
    headings: Vec<String>,
    name_column: usize,
    /// Those that are neither the name nor a key.
    other_columns: Vec<usize>,
    entries: Vec<Entry>,
    /// The lines that are no PONs, in words.
    skipped: Vec<String>,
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

fn is_total(name: &str) -> bool {
    let mut words = name
        .split(|c: char| c.is_whitespace() || ":()".contains(c))
        .filter(|word| !word.is_empty());
    let ends = [words.next(), words.next_back()].into_iter().flatten();
    ends.map(|word| word.to_lowercase().replace("sub-", "sub")).any(|word| TOTALS.contains(&&*word))
}

/// The first few `items`, and how many more there are.
fn first_of(items: &[String]) -> String {
    let (first, rest) = items.split_at(items.len().min(MOST_LISTED));
    let more = (!rest.is_empty()).then(|| format!(", and {} more", rest.len()));
    first.join(", ") + &more.unwrap_or_default()
}

fn checked_name(cell: &str) -> Result<String, String> {
    match cell {
        "" => Err("the row has no name".to_owned()),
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
        let fleet = Fleet::new(draft, &headings)?;
        let (names, other_columns): (Vec<usize>, Vec<usize>) = (0..headings.len())
            .filter(|&at| !fleet.is_key(at))
            .partition(|&at| is_name(&headings[at]));
        let &[name_column] = &names[..] else {
            return Err("several columns have the heading name; keep one".into());
        };
        let marks = sheet.marks(|column| fleet.is_key(column));
        let mut listed = Self {
            fleet,
            headings,
            name_column,
            other_columns,
            entries: Vec::new(),
            skipped: Vec::new(),
        };
        let mut bytes = 0;
        while let Some(row) = sheet.next()? {
            bytes += listed.add(&row, marks)?;
            if bytes > LONGEST_FILE {
                return Err(format!("it has over {LONGEST_FILE} bytes; split it").into());
            }
        }
        if listed.entries.is_empty() {
            return Err(match listed.skipped.is_empty() {
                true => "it has a header, but no rows".into(),
                false => "every row is a total, or a lone text with no key's cell".into(),
            });
        }
        Ok(listed)
    }

    /// Whether it has one cell, and that is no key's. A row that also has an address, say, is a PON with the
    /// scenario's own values. A broken row is left to get its error.
    fn is_lone_text(&self, row: &Row<'_>) -> bool {
        let columns = 0..self.headings.len();
        let filled: Vec<usize> = columns.clone().filter(|&at| !row.cell(at).is_empty()).collect();
        matches!(filled[..], [only] if !self.fleet.is_key(only))
            && columns.into_iter().any(|column| self.fleet.is_key(column))
            && row.check_length().is_ok()
            && !row.cell(self.name_column).contains('\n')
    }

    /// Returns about the bytes that it takes.
    fn add(&mut self, row: &Row<'_>, marks: Marks) -> Result<usize, Failure> {
        let cells = || (0..self.headings.len()).map(|column| row.cell(column));
        let bytes = cells().map(|cell| cell.len() + size_of::<usize>()).sum();
        let name = row.cell(self.name_column);
        // A total would be checked as one huge PON, and a footer would pass as the scenario itself.
        if is_total(name) || self.is_lone_text(row) {
            let text = [name].into_iter().chain(cells()).find(|cell| !cell.is_empty());
            self.skipped.push(format!("{} ({:?})", row.line, text.unwrap_or_default()));
            return Ok(bytes);
        }
        let value = |column: usize| {
            let value = match row.cell(column) {
                cell if self.fleet.is_key(column) => marks.plain(cell).map(String::from),
                cell if column == self.name_column => checked_name(cell),
                cell => Ok(cell.to_owned()),
            };
            value.map_err(|reason| (column, reason))
        };
        let values: Result<Vec<String>, _> =
            row.check_length().and_then(|()| (0..self.headings.len()).map(value).collect());
        values.iter().try_for_each(|values| self.fleet.add(values))?;
        self.entries.push(Entry {
            line: row.line,
            name: row.cell(self.name_column).to_owned(),
            others: self.other_columns.iter().map(|&column| row.cell(column).to_owned()).collect(),
            fault: values.err(),
        });
        Ok(bytes)
    }

    fn diagnose(&self) -> Vec<Diagnostic> {
        let mut names = HashSet::new();
        let repeats = self
            .entries
            .iter()
            .filter(|entry| !entry.name.is_empty() && !names.insert(&entry.name));
        let repeats: Vec<String> =
            repeats.map(|entry| format!("{} ({:?})", entry.line, entry.name)).collect();
        let all = [
            (
                RepeatedName,
                "these lines repeat an earlier name, and are checked as further PONs",
                &repeats,
            ),
            (
                SkippedLines,
                "these lines are totals, or a lone text with no key's cell, and were skipped",
                &self.skipped,
            ),
        ];
        let found = all.into_iter().filter(|(_, _, lines)| !lines.is_empty());
        found
            .map(|(kind, text, lines)| kind.says(format_args!("{text}: {}", first_of(lines))))
            .collect()
    }

    pub fn check(self, check: Check, growth: Option<f64>) -> Result<Answer, Failure> {
        let mut verdicts = Vec::new();
        let is_cut_short =
            match check.stream_fleet(&self.fleet, |row| verdicts.push(row), progress::bar()) {
                Err(error) if error.kind() == ErrorKind::Cancelled && !verdicts.is_empty() => true,
                outcome => outcome.map(|()| false)?,
            };
        let mut verdicts = verdicts.into_iter().enumerate();
        // Spreadsheets often save empty columns beside a table.
        let is_used = |&other: &usize| {
            !self.headings[self.other_columns[other]].is_empty()
                || self.entries.iter().any(|entry| !entry.others[other].is_empty())
        };
        let used: Vec<usize> = (0..self.other_columns.len()).filter(is_used).collect();
        let carried = self.own_headings(used.iter().map(|&other| self.other_columns[other]));
        let (mut of_file, count) = (self.diagnose(), self.entries.len());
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
        let rows: Vec<Pon> = self.entries.into_iter().map_while(pon).collect();
        if is_cut_short {
            let text = format!("the check was cut short, after {} of {count} rows", rows.len());
            of_file.insert(0, ShortRun.says(text));
        }
        Ok(Answer { rows, carried, growth, of_file })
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
