//! `dycappon check`.

mod answer;
mod export;
mod fleet;
mod ranking;

use std::io::{self, Write};
use std::path::PathBuf;

use dycappon::plan::{Check, Value};
use dycappon::scenario::Draft;
use dycappon::units::Fraction;

use crate::diagnostics::below;
use crate::input::{self, ScenarioInput};
use crate::output::{Output, csv_file};
use crate::screen::Screen;
use crate::table::printable;
use crate::{BAD_INPUT, Failure, Report, targets};
use answer::{Answer, Pon};

const MISSED: u8 = 3;

#[derive(Debug, clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    scenario: ScenarioInput,

    /// A PON in each row: the column name, and one for each key that differs from the scenario
    #[arg(long, value_name = "FLEET.csv")]
    fleet: Option<PathBuf>,

    /// By how much demand grows in a year, like 20%; it turns headroom into years
    #[arg(long, value_name = "SHARE", allow_hyphen_values = true)]
    growth: Option<Fraction>,

    /// Write the rows as CSV, in the fleet's order; - prints it in place of the table
    #[arg(long, value_name = "OUT.csv")]
    csv: Option<PathBuf>,

    /// The verdicts do not depend on it [default: one a core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,

    #[command(
        flatten,
        next_help_heading = "Targets, in place of the scenario's (a fleet's cell has the last word)"
    )]
    targets: targets::Targets,
}

impl Arguments {
    /// Returns the exit status.
    pub fn run(self, json: bool, screen: &mut Screen) -> Result<u8, Failure> {
        let file = csv_file(&self.csv, json)?;
        self.scenario.protect([&file])?;
        self.fleet.iter().try_for_each(|fleet| input::protect(fleet, "fleet", [&file]))?;
        let draft = self.draft()?;
        let output = file.as_deref().map(Output::create).transpose()?;
        let answer = self.answer(&draft)?;
        output.map(|output| Ok::<_, Failure>(output.finish_with(&answer.csv()?)?)).transpose()?;
        if file == self.csv {
            answer.print(json, screen)?
        } else {
            // A line that was skipped has no row to say so in.
            let _ = write!(io::stderr(), "{}", below(&answer.of_file));
            screen.write(&answer.csv()?)?
        }

        let errors: Vec<&String> =
            answer.rows.iter().filter_map(|row| row.verdict.as_ref().err()).collect();
        if let Some(first) = errors.first() {
            screen.flush()?;
            let counts = format!("{} of {} rows", errors.len(), answer.rows.len());
            // With standard error closed, the status still tells.
            let _ = writeln!(
                io::stderr(),
                "error: {counts} could not be checked; {}",
                printable(first)
            );
            return Ok(BAD_INPUT);
        }
        Ok(if answer.rows.iter().all(Pon::passes) { 0 } else { MISSED })
    }

    /// The scenario as it was written, with the targets of the flags.
    fn draft(&self) -> Result<Draft, Failure> {
        let mut draft = self.scenario.read()?;
        if let Some(Value::Text(targets)) =
            self.targets.apply(draft.to_scenario()?)?.get("targets")?
        {
            draft.set("targets", &targets)?;
        }
        Ok(draft)
    }

    fn answer(&self, draft: &Draft) -> Result<Answer, Failure> {
        let growth = self.growth.map(Fraction::get);
        let check = growth.into_iter().fold(Check::new(), Check::growth);
        let check = self.threads.into_iter().fold(check, Check::threads);
        if let Some(path) = &self.fleet {
            let listed = fleet::Listed::read(path, draft)
                .map_err(|failure| input::in_file(path, failure))?;
            return listed.check(check, growth);
        }
        let verdict = Ok(check.run(&draft.to_scenario()?)?);
        let only = Pon { name: self.scenario.name(), line: None, carried: Vec::new(), verdict };
        Ok(Answer { rows: vec![only], carried: Vec::new(), growth, of_file: Vec::new() })
    }
}
