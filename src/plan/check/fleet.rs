//! Many PONs, as the rows of a table.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::heading::KeyColumn;
use super::{Check, Verdict, no_targets};
use crate::diagnostic::listed;
use crate::error::make_room;
use crate::scenario::{Draft, Scenario};
use crate::{DiagnosticKind, Error, ErrorKind, Result, workers};

/// The most rows in a [`Fleet`].
pub const MAX_ROWS: usize = 1_000_000;
pub(crate) const MOST_COLUMNS: usize = 2_000;
/// A thread takes up to this many rows at once, since the quickest cost less than handing them over.
const MOST_AT_ONCE: usize = 16;

/// PONs that each differ from one scenario in some keys, as a spreadsheet lists them.
///
/// ```
/// use dycappon::plan::{Check, Fleet};
/// use dycappon::scenario::Draft;
///
/// let mut draft: Draft = include_str!("../../../examples/scenarios/paper.toml").parse()?;
/// draft.set("targets.max_blocking", "1%")?;
/// let mut fleet = Fleet::new(&draft, &["name", "Circuits.Limit (Gb/s)", "link.onus"])?;
/// fleet.add(&["north", "2", ""])?;
/// fleet.add(&["south", "", "16"])?;
/// fleet.add(&["west", "4", "many"])?;
///
/// let rows = Check::new().run_fleet(&fleet, |_| std::ops::ControlFlow::Continue(()))?;
/// assert!(!rows[0].clone()?.pass && rows[1].clone()?.pass);
/// assert_eq!(fleet.column_at_fault(2, rows[2].as_ref().unwrap_err()), Some(2));
/// # Ok::<(), dycappon::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Fleet {
    draft: Draft,
    /// In the order in which they are set.
    keys: Vec<KeyColumn>,
    /// Each has a cell for each key.
    rows: Arc<Vec<Vec<String>>>,
}

impl Fleet {
    /// A heading is a key of the scenario in any letter case. A unit may follow in brackets, for the
    /// cells that have none. Columns with other headings are left to the caller.
    ///
    /// # Errors
    ///
    /// A heading is nearly a key or has an unknown unit, two are the same key, or there are over 2,000.
    pub fn new(draft: &Draft, headings: &[impl AsRef<str>]) -> Result<Self> {
        if headings.len() > MOST_COLUMNS {
            let reason = format_args!("it has more than {MOST_COLUMNS} columns; remove some");
            return Err(Error::limit("fleet", reason));
        }
        let mut keys: Vec<KeyColumn> = Vec::new();
        for (index, heading) in headings.iter().enumerate() {
            let blame = |error: Error| {
                let column = format!("column {} ({:?})", index + 1, heading.as_ref().trim());
                Error::invalid(column, error.reason())
            };
            let Some(key) = KeyColumn::new(index, heading.as_ref(), draft).map_err(blame)? else {
                continue;
            };
            if let Some(same) = keys.iter().find(|other| other.place == key.place) {
                let reason = format_args!("column {} has that key too; keep one", same.index + 1);
                return Err(blame(Error::invalid("", reason)));
            }
            keys.push(key);
        }
        keys.sort_by_cached_key(KeyColumn::turn);
        Ok(Self { draft: draft.clone(), keys, rows: Arc::default() })
    }

    /// Whether the column with this index, counted from 0, is that of a key.
    pub fn is_key(&self, column: usize) -> bool {
        self.keys.iter().any(|key| key.index == column)
    }

    /// Adds a PON. Each cell is a value as in a file, and an empty or missing one keeps the scenario's.
    /// They are read when the fleet is checked.
    ///
    /// # Errors
    ///
    /// There are more than [`MAX_ROWS`].
    pub fn add(&mut self, cells: &[impl AsRef<str>]) -> Result<()> {
        if self.rows.len() == MAX_ROWS {
            let reason = format_args!("it has more than {MAX_ROWS} rows; split it");
            return Err(Error::limit("fleet", reason));
        }
        let cell = |key: &KeyColumn| cells.get(key.index).map_or("", |cell| cell.as_ref().trim());
        let (count, rows) = (self.rows.len(), Arc::make_mut(&mut self.rows));
        make_room(rows, count + 1)?;
        rows.push(self.keys.iter().map(|key| cell(key).to_owned()).collect());
        Ok(())
    }

    /// The column whose cell an `error` of this `row` is about, if one is. Both count from 0.
    pub fn column_at_fault(&self, row: usize, error: &Error) -> Option<usize> {
        let filled = || self.filled(row).map(|(key, _)| key);
        let is_named = |key: &&KeyColumn| error.reason().contains(key.place.name());
        // A cell can also be at odds with another key, whose error then names it.
        let found = (filled().find(|key| key.place.path == error.field()))
            .or_else(|| filled().find(|key| key.place.overlaps(error.field())))
            .or_else(|| filled().filter(|key| key.place.is_beside(error.field())).find(is_named));
        found.map(|key| key.index)
    }

    fn filled(&self, row: usize) -> impl Iterator<Item = (&KeyColumn, &str)> {
        let cells = self.keys.iter().zip(self.rows.get(row).into_iter().flatten());
        cells.filter(|(_, cell)| !cell.is_empty()).map(|(key, cell)| (key, &**cell))
    }

    fn scenario(&self, row: usize) -> Result<Scenario> {
        let mut draft = self.draft.clone();
        for (at, (key, cell)) in self.filled(row).enumerate() {
            let is_alternative =
                |(earlier, _): &(&KeyColumn, &str)| key.place.is_alternative_to(&earlier.place);
            if let Some((alternative, _)) = self.filled(row).take(at).find(is_alternative) {
                let reason =
                    format_args!("it takes the place of {}; fill in one", alternative.place.path);
                return Err(Error::invalid(&key.place.path, reason));
            }
            draft.put(&key.place, key.read(cell)?)?;
        }
        draft.to_scenario()
    }

    fn judge(&self, row: usize, check: Check, tick: workers::Tick<'_>) -> Result<Verdict> {
        let mut verdict = check.run_ticking(&self.scenario(row)?, tick)?;
        if self.keys.is_empty() {
            let text = "no column of the fleet is a key, so every row is the scenario itself; give columns \
                        headings like link.distance";
            let found = DiagnosticKind::FleetColumns.says(text);
            verdict.diagnostics = listed([found].into_iter().chain(verdict.diagnostics));
        }
        Ok(verdict)
    }
}

impl Check {
    /// Judges each PON of a `fleet`, in its order. An invalid one has its error, and the others are
    /// still answered. `progress` gets the share that is done, on the calling thread.
    ///
    /// # Errors
    ///
    /// A setting is out of range, the scenario that the rows differ from is invalid, there are no
    /// targets at all, memory runs out, or `progress` breaks.
    pub fn run_fleet(
        &self,
        fleet: &Fleet,
        progress: impl FnMut(f64) -> ControlFlow<()>,
    ) -> Result<Vec<Result<Verdict>>> {
        let mut verdicts = Vec::new();
        make_room(&mut verdicts, fleet.rows.len())?;
        self.stream_fleet(fleet, |verdict| verdicts.push(verdict), progress)?;
        Ok(verdicts)
    }

    /// As [`run_fleet`](Self::run_fleet), but gives `take` each row when it and those before it are done. So
    /// a check that is stopped keeps its finished rows.
    ///
    /// # Errors
    ///
    /// Those of [`run_fleet`](Self::run_fleet).
    pub fn stream_fleet(
        &self,
        fleet: &Fleet,
        mut take: impl FnMut(Result<Verdict>),
        mut progress: impl FnMut(f64) -> ControlFlow<()>,
    ) -> Result<()> {
        self.check_growth()?;
        let has_own_targets = fleet.keys.iter().any(|key| key.place.overlaps("targets"));
        if fleet.draft.to_scenario()?.targets.0.is_empty() && !has_own_targets {
            return Err(no_targets());
        }
        let (count, threads) = (fleet.rows.len(), workers::threads(self.threads)?);
        let at_once = (count / (MOST_AT_ONCE * threads)).clamp(1, MOST_AT_ONCE);
        let (check, fleet) = (*self, fleet.clone());
        let job = move |part: usize, tick: workers::Tick<'_>| {
            let judge = |row: usize| match fleet.judge(row, check, tick) {
                Err(error)
                    if matches!(error.kind(), ErrorKind::OutOfMemory | ErrorKind::Cancelled) =>
                {
                    Err(error)
                }
                verdict => tick(1).map(|()| verdict),
            };
            (part * at_once..count.min((part + 1) * at_once)).map(judge).collect::<Result<Vec<_>>>()
        };
        let mut done = 0;
        let keep = |part: Vec<Result<Verdict>>| {
            part.into_iter().for_each(&mut take);
            Ok(())
        };
        let mut tick = |rows: u64| {
            done += rows;
            workers::go_on(progress(done as f64 / count as f64))
        };
        let parts = count.div_ceil(at_once);
        workers::stream(threads, parts, parts, job, keep, &mut tick)
    }
}
