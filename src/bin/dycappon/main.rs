//! The `dycappon` command. It reads arguments and prints results, and holds no formulas.

mod analyze;
mod blocking;
mod class;
mod input;
mod output;
mod progress;
mod simulate;
mod summary;
mod table;
mod timeline;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Circuit blocking and packet delay on a passive optical network run by DyCaPPON.
#[derive(Debug, Parser)]
#[command(version)]
struct Arguments {
    #[command(subcommand)]
    command: Command,

    /// Print one JSON object in SI units, in place of the table
    #[arg(long, global = true)]
    json: bool,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Every figure of a scenario file
    Analyze(analyze::Arguments),
    /// Blocking in a loss system of integer units
    Blocking(blocking::Arguments),
    /// Simulate a scenario file, packet by packet
    Simulate(simulate::Arguments),
    /// Combine runs that `simulate --save` wrote
    Merge(simulate::MergeArguments),
}

/// Why a command gave no answer.
type Failure = Box<dyn std::error::Error + Send + Sync>;

/// An answer, which is printed in one of two ways.
trait Report: serde::Serialize {
    fn table(&self) -> String;
    fn warnings(&self) -> &[String];

    fn render(&self, json: bool) -> Result<String, Failure> {
        if json {
            return Ok(serde_json::to_string_pretty(self)? + "\n");
        }
        let warnings = self
            .warnings()
            .iter()
            .map(|warning| format!("\nwarning: {}\n", table::printable(warning)));
        Ok(self.table() + &warnings.collect::<String>())
    }
}

const CANNOT_FINISH: u8 = 1;
const BAD_INPUT: u8 = 2;

fn main() -> ExitCode {
    let Arguments { command, json } = Arguments::parse();
    let text = match command {
        Command::Analyze(arguments) => arguments.run().and_then(|report| report.render(json)),
        Command::Blocking(arguments) => arguments.run().and_then(|report| report.render(json)),
        Command::Simulate(arguments) => arguments.run().and_then(|report| report.render(json)),
        Command::Merge(arguments) => arguments.run().and_then(|report| report.render(json)),
    };
    let text = match text {
        Ok(text) => text,
        Err(failure) => {
            let kind = failure.downcast_ref().map(dycappon::Error::kind);
            let our_fault = kind == Some(dycappon::ErrorKind::OutOfMemory)
                || failure.is::<output::CannotWrite>();
            return fail(&failure, if our_fault { CANNOT_FINISH } else { BAD_INPUT });
        }
    };
    let mut stdout = io::stdout().lock();
    match stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()) {
        // A reader such as `head` has seen all that it wants.
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            fail(&format!("cannot write the output: {error}"), CANNOT_FINISH)
        }
        _ => ExitCode::SUCCESS,
    }
}

fn fail(cause: &dyn std::fmt::Display, status: u8) -> ExitCode {
    // With standard error closed too, only the status can tell.
    let _ = writeln!(io::stderr(), "error: {}", table::printable(&cause.to_string()));
    ExitCode::from(status)
}
