//! The `dycappon` command. It reads arguments and prints results, and holds no formulas.

mod analyze;
mod blocking;
mod chart;
mod check;
mod diagnostics;
mod distribution;
mod fit;
mod init;
mod input;
mod network;
mod output;
mod plan;
mod progress;
mod screen;
mod sheet;
mod show;
mod signals;
mod simulate;
mod speed_tests;
mod spreadsheet;
mod summary;
mod sweep;
mod table;
mod targets;
mod timeline;
mod trace;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{Parser, Subcommand};
use dycappon::ErrorKind;

use screen::Screen;

/// Circuit blocking and packet delay on a passive optical network run by DyCaPPON.
#[derive(Debug, Parser)]
#[command(version)]
struct Arguments {
    #[command(subcommand)]
    command: Command,

    /// Print one JSON object in place of the table; its figures are in SI units
    #[arg(long, global = true)]
    json: bool,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Print a scenario file to start from
    Init(init::Arguments),
    /// Print a scenario in normal form, with its defaults and any changes
    Show(show::Arguments),
    /// Every figure of a scenario file
    Analyze(analyze::Arguments),
    /// The values of one key that meet your targets
    Plan(plan::Arguments),
    /// Whether a PON, or each of a fleet, meets its targets, and for how much more demand
    Check(check::Arguments),
    /// The figures over ranges of any keys, as a table, CSV or a plot
    Sweep(sweep::Arguments),
    /// Simulate a scenario file, packet by packet
    Simulate(simulate::Arguments),
    /// Combine runs that `simulate --save` wrote
    Merge(simulate::MergeArguments),
    /// The packet sizes and the group that match a capture or a list of packets
    Fit(fit::Arguments),
    /// Blocking and speeds from end to end, in a network of PONs and links
    Network(network::Arguments),
    /// Blocking in a loss system of integer units
    Blocking(blocking::Arguments),
}

/// Why a command gave no answer.
type Failure = Box<dyn std::error::Error + Send + Sync>;

/// An answer, which is printed in one of two ways.
trait Report: serde::Serialize {
    /// The figures for people to read, and then their diagnostics.
    fn text(&self) -> String;

    fn print(&self, json: bool, screen: &mut Screen) -> Result<(), Failure> {
        let text = if json {
            table::printable_json(&serde_json::to_string_pretty(self)?) + "\n"
        } else {
            self.text()
        };
        Ok(screen.write(text.as_bytes())?)
    }
}

const CANNOT_FINISH: u8 = 1;
const BAD_INPUT: u8 = 2;

/// Returns the exit status.
fn run(Arguments { command, json }: Arguments) -> Result<u8, Failure> {
    let (screen, mut status) = (&mut Screen::new(), 0);
    match command {
        Command::Init(arguments) => arguments.run().print(json, screen)?,
        Command::Show(arguments) => arguments.run(json, screen)?,
        Command::Analyze(arguments) => arguments.run()?.print(json, screen)?,
        Command::Plan(arguments) => arguments.run()?.print(json, screen)?,
        Command::Check(arguments) => status = arguments.run(json, screen)?,
        Command::Sweep(arguments) => arguments.run(json, screen)?,
        Command::Simulate(arguments) => arguments.run()?.print(json, screen)?,
        Command::Merge(arguments) => arguments.run()?.print(json, screen)?,
        Command::Fit(arguments) => arguments.run(json, screen)?,
        Command::Network(arguments) => arguments.run(json, screen)?,
        Command::Blocking(arguments) => arguments.run(json, screen)?,
    }
    screen.flush()?;
    Ok(status)
}

/// Prints the cause, and returns the status for it.
fn complain(failure: &Failure) -> u8 {
    let kind = failure.downcast_ref().map(dycappon::Error::kind);
    let message = match kind == Some(ErrorKind::Cancelled) {
        true => "interrupted before there was a result to keep".to_owned(),
        false => table::printable(&failure.to_string()),
    };
    // With standard error closed too, only the status can tell.
    let _ = writeln!(io::stderr(), "error: {message}");
    let is_ours = kind == Some(ErrorKind::OutOfMemory)
        || failure.downcast_ref().map(io::Error::kind) == Some(io::ErrorKind::OutOfMemory)
        || failure.is::<output::CannotWrite>();
    if is_ours { CANNOT_FINISH } else { BAD_INPUT }
}

fn main() -> ExitCode {
    signals::exit_on_abort(CANNOT_FINISH);
    let status = run(Arguments::parse()).unwrap_or_else(|failure| complain(&failure));
    signals::pass_on_interrupt();
    ExitCode::from(status)
}
