//! The packets of a CSV file, with the columns `time`, `size` and perhaps `onu`.

use std::io::Read;
use std::time::Duration;

use dycappon::trace::Recorder;
use dycappon::units::{DataSize, Seconds};

use crate::sheet::{Marks, Row, Sheet, place};
use crate::{Failure, input};

/// The later names are those that Wireshark and tshark export.
const TIME: &[&str] = &["time", "frame.time_epoch", "frame.time_relative"];
const SIZE: &[&str] = &["size", "length", "frame.len"];
const ONU: &[&str] = &["onu"];

const BILLION: i128 = 1_000_000_000;
/// Seconds since 1970 stay below this, and milliseconds since then do not.
const LATEST_SECOND: i128 = 1_000 * BILLION;

#[derive(Debug)]
struct Column {
    index: usize,
    /// That of its heading, as in `time (ms)`.
    unit: Option<String>,
}

/// A heading's name in small letters, and any unit in brackets after it.
fn name_and_unit(heading: &str) -> (String, Option<String>) {
    let (name, unit) =
        heading.split_once(['(', '[']).map_or((heading, None), |(a, b)| (a, Some(b)));
    (
        name.trim().to_lowercase(),
        unit.map(|unit| unit.trim_end_matches([')', ']']).trim().to_owned()),
    )
}

/// The columns that have the first of these `names` which there is.
fn columns(headings: &[String], names: &[&str]) -> Vec<Column> {
    let named = |name: &&str| -> Vec<Column> {
        let all = headings.iter().map(|heading| name_and_unit(heading)).enumerate();
        all.filter(|(_, heading)| heading.0 == *name)
            .map(|(index, heading)| Column { index, unit: heading.1 })
            .collect()
    };
    names.iter().map(named).find(|found| !found.is_empty()).unwrap_or_default()
}

fn only(headings: &[String], names: &[&str]) -> Result<Option<Column>, String> {
    let mut found = columns(headings, names);
    match &found[..] {
        [first, second, ..] => Err(format!(
            "columns {} and {} are both {}; keep one",
            first.index + 1,
            second.index + 1,
            names[0]
        )),
        _ => Ok(found.pop()),
    }
}

/// The columns that are read.
#[derive(Debug)]
struct Layout {
    time: Column,
    size: Column,
    onu: Option<Column>,
    marks: Marks,
    /// What a time of 1 and a size of 1 stand for.
    nanoseconds: i128,
    bytes: f64,
}

impl Layout {
    fn new(sheet: &Sheet<'_>) -> Result<Self, Failure> {
        let headings = &sheet.headings;
        let (time, size) =
            only(headings, TIME)?.zip(only(headings, SIZE)?).ok_or("it has no header")?;
        let onu = only(headings, ONU)?;
        // Without that column every ONU plays the whole trace, which is many times the traffic.
        let is_like_onu = |heading: &&String| {
            let first_word = heading.split(|c: char| !c.is_alphabetic()).next().unwrap_or_default();
            ["onu", "onus", "onuid", "ont", "ontid"].contains(&&*first_word.to_lowercase())
        };
        if let Some(heading) = headings.iter().find(is_like_onu).filter(|_| onu.is_none()) {
            return Err(format!(
                "column {heading:?} is not read; did you mean onu? If not, rename it"
            )
            .into());
        }
        let unknown = |column: &Column, reason: &str| {
            format!("column {:?}: {reason}", headings[column.index])
        };
        let nanoseconds = nanoseconds_in(time.unit.as_deref().unwrap_or("s"));
        let bytes = format!("1 {}", size.unit.as_deref().unwrap_or("B")).parse::<DataSize>();
        Ok(Self {
            nanoseconds: nanoseconds.map_err(|reason| unknown(&time, &reason))?,
            bytes: bytes.map_err(|error| unknown(&size, error.reason()))?.as_bytes(),
            marks: sheet.marks(|column| [time.index, size.index].contains(&column)),
            time,
            size,
            onu,
        })
    }

    /// An error has its column.
    fn packet(&self, row: &Row<'_>) -> Result<(Duration, DataSize, Option<u32>), (usize, String)> {
        row.check_length()?;
        let time = self.cell(row, &self.time, TIME[0], |text| self.time_of(text))?;
        let size = self.cell(row, &self.size, SIZE[0], |text| match text.parse::<f64>() {
            Ok(number) => Ok(DataSize::from_bytes(number * self.bytes)),
            Err(_) => text.parse().map_err(|error: dycappon::Error| error.reason().to_owned()),
        })?;
        let onu = self.onu.as_ref().map(|column| {
            self.cell(row, column, ONU[0], |text| {
                let whole = text.parse().ok().filter(|&onu: &f64| f64::from(onu as u32) == onu);
                whole
                    .map(|onu| onu as u32)
                    .ok_or_else(|| format!("{text:?} is not a whole number from 0"))
            })
        });
        Ok((time, size, onu.transpose()?))
    }

    fn cell<T>(
        &self,
        row: &Row<'_>,
        column: &Column,
        what: &str,
        parse: impl FnOnce(&str) -> Result<T, String>,
    ) -> Result<T, (usize, String)> {
        let value = row.cell(column.index).and_then(|text| match text {
            "" => Err(format!("the packet has no {what}")),
            text => parse(&self.marks.plain(text)?),
        });
        value.map_err(|reason| (column.index, reason))
    }

    /// From an origin before any that is allowed, since times may be negative.
    fn time_of(&self, text: &str) -> Result<Duration, String> {
        let number = text.trim_end_matches(|c: char| c.is_alphabetic() || c.is_whitespace());
        let bad = || format!("{text:?} is no time; give seconds from any origin, like 12.000345");
        let scale = match text[number.len()..].trim() {
            "" => self.nanoseconds,
            unit => nanoseconds_in(unit).map_err(|_| bad())?,
        };
        // One with over 38 digits is left to a float.
        let as_float = || Some((number.parse::<f64>().ok()? * scale as f64).round() as i128);
        let nanoseconds = exactly(number, scale).or_else(as_float).ok_or_else(bad)?;
        if nanoseconds.unsigned_abs() >= (LATEST_SECOND * BILLION).unsigned_abs() {
            return Err(format!(
                "{text:?} is too large for seconds; give its unit in the heading, like \"time (ms)\""
            ));
        }
        let shifted = nanoseconds + LATEST_SECOND * BILLION;
        Ok(Duration::new((shifted / BILLION) as u64, (shifted % BILLION) as u32))
    }
}

fn nanoseconds_in(unit: &str) -> Result<i128, String> {
    let one = format!("1 {unit}").parse::<Seconds>().map_err(|error| error.reason().to_owned())?;
    Ok((one.as_secs() * 1e9).round() as i128)
}

/// A decimal `number` times `scale`. A float would round a time since 1970 to a quarter of a microsecond.
fn exactly(number: &str, scale: i128) -> Option<i128> {
    let (digits, power) = number.split_once(['e', 'E']).unwrap_or((number, "0"));
    let (whole, decimals) = digits.split_once('.').unwrap_or((digits, ""));
    let append =
        |so_far: i128, digit: char| so_far.checked_mul(10)?.checked_add(digit.to_digit(10)?.into());
    let mut all =
        whole.strip_prefix(['+', '-']).unwrap_or(whole).chars().chain(decimals.chars()).peekable();
    all.peek()?;
    let scaled = all.try_fold(0, append)?.checked_mul(scale)?;
    let power = power.parse::<i32>().ok()?.checked_sub(decimals.len() as i32)?;
    let shift = 10_i128.checked_pow(power.unsigned_abs())?;
    let size = if power < 0 {
        scaled.checked_add(shift / 2)? / shift
    } else {
        scaled.checked_mul(shift)?
    };
    Some(if whole.starts_with('-') { -size } else { size })
}

pub fn read(source: impl Read, recorder: &mut Recorder) -> Result<(), Failure> {
    let is_header =
        |row: &[String]| [TIME, SIZE].iter().all(|names| !columns(row, names).is_empty());
    let mut sheet =
        Sheet::open(source, |row| is_header(row).then_some(()), "the headings time and size")?;
    let (layout, headings) = (Layout::new(&sheet)?, sheet.headings.clone());
    while let Some(row) = sheet.next()? {
        let (time, size, onu) = layout.packet(&row).map_err(|(column, reason)| {
            format!("{}: {reason}", place(row.line, Some(column), &headings))
        })?;
        let added = recorder.add(time, size, onu);
        added.map_err(|error| input::at_place(format_args!("line {}", row.line), error))?;
    }
    Ok(())
}
