//! `dycappon sweep`.

mod columns;
mod lines;
mod plot;
mod sinks;

use std::cell::RefCell;
use std::path::PathBuf;

use clap::ValueEnum;
use dycappon::plan::{Axis, Sweep};
use dycappon::scenario::Draft;

use crate::Failure;
use crate::chart::COLOURS;
use crate::input::ScenarioInput;
use crate::output::Output;
use crate::screen::Screen;
use crate::simulate::Settings;
use columns::{Column, Shown};
use lines::{Format, Lines};
use plot::Plot;
use sinks::Sinks;

/// A table shows each class's blocking up to this many, and else their mean.
const FEW_CLASSES: usize = 4;

#[derive(Debug, clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    scenario: ScenarioInput,

    /// A key with a range (0.1:0.8:0.05), a logarithmic one (10ms:10s:log7) or a list (2G,4G). With
    /// several, every combination is run
    #[arg(long, value_name = "KEY=VALUES", required = true)]
    vary: Vec<String>,

    /// The figures of the table and the plot; CSV has all of these, and JSON more
    #[arg(long, value_name = "FIGURE", value_delimiter = ',')]
    show: Vec<Shown>,

    /// Give only blocking, which is far quicker
    #[arg(long)]
    blocking_only: bool,

    /// Write the rows as CSV; - prints it in place of the table
    #[arg(long, value_name = "OUT.csv")]
    csv: Option<PathBuf>,

    /// Plot the figures against the key that has the most values
    #[arg(long, value_name = "OUT.svg")]
    svg: Option<PathBuf>,

    /// The rows do not depend on it [default: one a core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,

    /// Also simulate each point
    #[arg(long, help_heading = "Simulation")]
    simulate: bool,

    #[command(flatten, next_help_heading = "Simulation")]
    settings: Settings,
}

impl Arguments {
    pub fn run(self, json: bool, screen: &mut Screen) -> Result<(), Failure> {
        self.scenario.protect([&self.csv, &self.svg])?;
        let draft = self.scenario.read()?;
        let sweep = self.sweep(&draft)?;
        let (axes, names) = (sweep.axes(), sweep.class_names());
        let columns = |figures: &[Shown]| -> Vec<Column> {
            let wanted = figures.iter().filter(|shown| shown.is_blocking() || !self.blocking_only);
            wanted.flat_map(|shown| shown.columns(names.len(), self.simulate)).collect()
        };
        let (in_table, in_plot) = self.figures(&draft, &sweep, names.len())?;
        let lines = |format: Format| {
            let figures = if format == Format::Csv { Shown::value_variants() } else { &in_table };
            Lines::new(format, axes, &names, columns(figures))
        };
        let file = self.csv.clone().filter(|path| path.as_os_str() != "-");
        let format = match (json, file == self.csv) {
            (true, false) => {
                return Err("--csv - and --json would both be printed; keep one".into());
            }
            (true, true) => Format::Json,
            (false, true) => Format::Table,
            (false, false) => Format::Csv,
        };
        let plot =
            self.svg.as_ref().map(|_| Plot::new(&sweep, &names, columns(&in_plot))).transpose()?;
        let [csv, svg] = Output::create_both([&file, &self.svg])?;
        let csv = csv.map(|output| (lines(Format::Csv), output));
        let sinks = RefCell::new(Sinks::new((lines(format), screen), csv, plot.zip(svg)));
        let outcome = sweep.run_with(
            |row| sinks.borrow_mut().add(&row),
            |share| sinks.borrow_mut().show_progress(share),
        );
        sinks.into_inner().finish(outcome)
    }

    fn sweep(&self, draft: &Draft) -> Result<Sweep, Failure> {
        let mut sweep = self.threads.into_iter().fold(Sweep::new(draft), Sweep::threads);
        for text in &self.vary {
            let missing = || {
                format!(
                    "--vary: {text:?} has no values; write KEY=VALUES, like packets.load=0.1:0.8:0.1"
                )
            };
            let (key, values) = text.split_once('=').ok_or_else(missing)?;
            sweep = sweep.vary(Axis::new(key, values)?)?;
        }
        let (sweep, settings) =
            (if self.blocking_only { sweep.blocking_only() } else { sweep }, self.settings);
        match self.simulate {
            true => Ok(sweep.simulate(move |simulation| settings.apply(simulation))),
            false if settings == Settings::default() => Ok(sweep),
            false => Err("a simulation's settings have no effect without --simulate".into()),
        }
    }

    /// Those of the table, and those of the plot.
    fn figures(
        &self,
        draft: &Draft,
        sweep: &Sweep,
        classes: usize,
    ) -> Result<(Vec<Shown>, Vec<Shown>), Failure> {
        if self.blocking_only && !self.show.iter().all(|shown| shown.is_blocking()) {
            return Err(
                "--show: with --blocking-only there are only blocking and mean_blocking".into()
            );
        }
        if !self.show.is_empty() {
            return Ok((self.show.clone(), self.show.clone()));
        }
        let varies = |start: &str| sweep.axes().iter().any(|axis| axis.key().starts_with(start));
        let has = |key: &str| draft.contains(key) || varies(key);
        let (has_packets, has_buffer) =
            (has("packets") && !self.blocking_only, has("packets.buffer"));
        let is_few = classes <= FEW_CLASSES;
        let table = [
            (Shown::Blocking, is_few && !(self.simulate && has_packets)),
            (Shown::MeanBlocking, classes > 0),
            (Shown::CircuitRate, !has_packets),
            (Shown::MeanDelay, has_packets),
            (Shown::P99Delay, has_packets),
            (Shown::Loss, has_packets && has_buffer),
            (Shown::OverloadProbability, has_packets),
        ];
        let moves = classes > 0 && (!has_packets || varies("circuits") || varies("link.rate"));
        let by_class = is_few && classes * Plot::curves(sweep) <= COLOURS.len();
        let plot = [
            (Shown::MeanDelay, has_packets),
            (Shown::Loss, has_packets && has_buffer),
            (if by_class { Shown::Blocking } else { Shown::MeanBlocking }, moves),
            (Shown::CircuitRate, !has_packets && classes == 0),
        ];
        let chosen = |all: &[(Shown, bool)]| {
            all.iter().filter(|(_, is)| *is).map(|&(shown, _)| shown).collect()
        };
        Ok((chosen(&table), chosen(&plot)))
    }
}
