//! Holding a scenario, or a fleet, to its targets.

use std::ffi::{c_char, c_void};

use super::diagnostics::dycappon_diagnostics;
use super::error::{dycappon_error, guard};
use super::pointer::{exclusive, free, item, shared, text, texts, write, write_handle};
use super::scenario::dycappon_scenario;
use super::simulation::{dycappon_progress, progress_of};
use super::status::{Failure, Outcome, dycappon_status};
use super::text::KeptTexts;
use crate::plan::{Check, Due, Figure, Fleet, MOST_COLUMNS, Remedy, Verdict};
use crate::words::choose;

/// PONs that each differ from one scenario in some keys, as a spreadsheet lists them.
#[derive(Debug)]
pub struct dycappon_fleet {
    fleet: Fleet,
    horizon: Option<u32>,
}

/// How each PON stands against its targets. For one that is invalid, every getter fails with its error.
#[derive(Debug)]
pub struct dycappon_verdicts {
    all: Vec<crate::Result<Verdict>>,
    due: Vec<Due>,
    remedies: Vec<String>,
    texts: KeptTexts,
}

impl dycappon_verdicts {
    fn new(all: Vec<crate::Result<Verdict>>, check: Check, remedies: &[Remedy]) -> Self {
        let mut due = check.due(remedies.len());
        for year in &mut due {
            all.iter().flatten().for_each(|verdict| year.count(verdict));
        }
        Self {
            all,
            due,
            remedies: remedies.iter().map(Remedy::to_string).collect(),
            texts: KeptTexts::default(),
        }
    }

    fn at(&self, index: usize) -> Outcome<&Verdict> {
        Ok(item("index", &self.all, index)?.as_ref().map_err(Clone::clone)?)
    }
}

fn check_at(growth: f64) -> Check {
    if growth == 0.0 { Check::new() } else { Check::new().growth(growth) }
}

/// Holds a scenario to its own targets, which are keys such as "targets.max_blocking". There is one verdict.
/// `growth` is the share by which demand grows in a year, or 0 if years are not wanted.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_scenario_check(
    scenario: *const dycappon_scenario,
    growth: f64,
    out: *mut *mut dycappon_verdicts,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        write_handle(out, || {
            let scenario = shared("scenario", scenario)?.draft.to_scenario()?;
            let check = check_at(growth);
            Ok(dycappon_verdicts::new(vec![Ok(check.run(&scenario)?)], check, &[]))
        })
    })
}

/// A fleet with no PONs yet. Each of the `count` headings is a key in any letter case or "growth", which a unit may
/// follow in brackets. One that is nearly a key is refused, and the columns of any others are not read.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_fleet_new(
    scenario: *const dycappon_scenario,
    headings: *const *const c_char,
    count: usize,
    out: *mut *mut dycappon_fleet,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        write_handle(out, || {
            let draft = &shared("scenario", scenario)?.draft;
            let fleet = Fleet::new(draft, &texts("headings", headings, count, MOST_COLUMNS)?)?;
            Ok(dycappon_fleet { fleet, horizon: None })
        })
    })
}

/// Frees a fleet.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_fleet_free(fleet: *mut dycappon_fleet) {
    free(fleet);
}

/// Adds a PON. Each of its `count` cells is a value as in a file, and an empty one keeps the scenario's.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_fleet_add(
    fleet: *mut dycappon_fleet,
    cells: *const *const c_char,
    count: usize,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        Ok(exclusive("fleet", fleet)?.fleet.add(&texts("cells", cells, count, MOST_COLUMNS)?)?)
    })
}

/// Adds "split", or a change like "technology=xgs-pon". It is tried on each PON that misses within the horizon.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_fleet_add_remedy(
    fleet: *mut dycappon_fleet,
    remedy: *const c_char,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        Ok(exclusive("fleet", fleet)?.fleet.add_remedy(text("remedy", remedy)?.parse()?)?)
    })
}

/// The years for which the PONs that come due are counted, and get remedies. The default is 3, and the most 50.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_fleet_set_horizon(
    fleet: *mut dycappon_fleet,
    years: u32,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        exclusive("fleet", fleet)?.horizon = Some(years);
        Ok(())
    })
}

/// As `dycappon_scenario_check`, with a verdict for each PON in the order they were added. An invalid PON is
/// no failure. `threads` is 0 for one a core, and `progress` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_fleet_check(
    fleet: *const dycappon_fleet,
    growth: f64,
    threads: usize,
    progress: dycappon_progress,
    context: *mut c_void,
    out: *mut *mut dycappon_verdicts,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        write_handle(out, || {
            // A copy, since the callback may change or free the handle.
            let given = shared("fleet", fleet)?;
            let fleet = given.fleet.clone();
            let check = given.horizon.into_iter().fold(check_at(growth), Check::horizon);
            let check = if threads == 0 { check } else { check.threads(threads) };
            let all = check.run_fleet(&fleet, progress_of(progress, context))?;
            Ok(dycappon_verdicts::new(all, check, fleet.remedies()))
        })
    })
}

/// Frees verdicts.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_verdicts_free(verdicts: *mut dycappon_verdicts) {
    free(verdicts);
}

/// The number of PONs.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_verdicts_count(
    verdicts: *const dycappon_verdicts,
    out: *mut usize,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || write(out, || Ok(shared("verdicts", verdicts)?.all.len())))
}

/// One PON's "pass" (1 or 0), "headroom" or "years", or today's value of a figure that has a target, such as
/// "speed[1]". It is `DYCAPPON_NO_VALUE` for a headroom without end, and as for any other figure. A PON that got
/// remedies also has the first three for each, like "remedies[0].years".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_verdicts_get(
    verdicts: *const dycappon_verdicts,
    index: usize,
    figure: *const c_char,
    out: *mut f64,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        let (verdict, name) = (shared("verdicts", verdicts)?.at(index)?, text("figure", figure)?);
        let standing = |prefix: String, pass: bool, headroom, years| {
            [("pass", Some(pass.into())), ("headroom", headroom), ("years", years)]
                .map(|(name, value)| (format!("{prefix}{name}"), value))
        };
        let remedies = verdict.remedies.iter().enumerate().flat_map(|(at, after)| {
            standing(format!("remedies[{at}]."), after.pass, after.headroom, after.years)
        });
        let own = standing(String::new(), verdict.pass, verdict.headroom, verdict.years);
        let own = own.into_iter().chain(remedies);
        let of_targets =
            verdict.targets.iter().map(|target| (target.figure.to_string(), target.value));
        let usual = name.parse::<Figure>().map_or(name.to_owned(), |figure| figure.to_string());
        let value = choose("figure", &usual, &own.chain(of_targets).collect::<Vec<_>>())?;
        write(out, || value.ok_or_else(|| Failure::no_value("this PON has no such figure")))
    })
}

/// How many PONs miss by a `year`, from 0 to the horizon. With a `remedy` like "split" that the fleet was given, it is
/// how many of those would still pass then with it. That may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_verdicts_count_due(
    verdicts: *const dycappon_verdicts,
    year: usize,
    remedy: *const c_char,
    out: *mut usize,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        let verdicts = shared("verdicts", verdicts)?;
        let due = item("year", &verdicts.due, year)?;
        if remedy.is_null() {
            return write(out, || Ok(due.rows));
        }
        let cured: Vec<_> = verdicts.remedies.iter().zip(due.cured.iter().copied()).collect();
        write(out, || Ok(choose("remedy", text("remedy", remedy)?, &cured)?))
    })
}

/// What ends one PON's headroom: a target's figure, or "scenario" if more demand would be refused. It is
/// `DYCAPPON_NO_VALUE` for a headroom without end.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_verdicts_get_binding(
    verdicts: *const dycappon_verdicts,
    index: usize,
    out: *mut *const c_char,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        let verdicts = shared("verdicts", verdicts)?;
        let binding =
            verdicts.at(index)?.binding.map(|bound| verdicts.texts.keep(&bound.to_string()));
        write(out, || binding.ok_or_else(|| Failure::no_value("its headroom has no end")))
    })
}

/// The name of the `nth` figure that one PON misses, from 0. It is `DYCAPPON_NO_VALUE` after the last.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_verdicts_get_missed(
    verdicts: *const dycappon_verdicts,
    index: usize,
    nth: usize,
    out: *mut *const c_char,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        let verdicts = shared("verdicts", verdicts)?;
        let name = verdicts
            .at(index)?
            .missed
            .get(nth)
            .map(|figure| verdicts.texts.keep(&figure.to_string()));
        write(out, || name.ok_or_else(|| Failure::no_value("it misses no more")))
    })
}

/// One PON's whole verdict, with the keys that a row of `dycappon check --json` has for it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_verdicts_get_json(
    verdicts: *const dycappon_verdicts,
    index: usize,
    out: *mut *const c_char,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        let verdicts = shared("verdicts", verdicts)?;
        write(out, || Ok(verdicts.texts.keep_json(verdicts.at(index)?)))
    })
}

/// What a reader of one PON's verdict should know.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dycappon_verdicts_clone_diagnostics(
    verdicts: *const dycappon_verdicts,
    index: usize,
    out: *mut *mut dycappon_diagnostics,
    error: *mut dycappon_error,
) -> dycappon_status {
    guard(error, || {
        let verdict = shared("verdicts", verdicts)?.at(index)?;
        write_handle(out, || Ok(dycappon_diagnostics::new(&verdict.diagnostics)))
    })
}
