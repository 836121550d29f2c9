//! `dycappon simulate` and `dycappon merge`.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use dycappon::sim::{Run, Simulation};
use dycappon::units::{Fraction, Seconds};

use crate::input::{ScenarioInput, cannot_read};
use crate::output::Output;
use crate::summary::Answer;
use crate::{Failure, progress, timeline};

const LONGEST_STREAM: u64 = 1 << 28;

#[derive(Debug, clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    scenario: ScenarioInput,

    #[command(flatten)]
    settings: Settings,

    /// The results do not depend on it [default: one a core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,

    /// The index of the first replication, for runs that will be merged
    #[arg(long, value_name = "INDEX", default_value_t = 0)]
    first_replication: u32,

    /// Draw the first measured cycles, window by window
    #[arg(long, value_name = "OUT.svg")]
    timeline: Option<PathBuf>,

    /// The cycles to draw
    #[arg(long, value_name = "N", default_value_t = 3, requires = "timeline")]
    timeline_cycles: u32,

    #[command(flatten)]
    results: Results,
}

/// How long and how often to simulate.
#[derive(Debug, Clone, Copy, Default, PartialEq, clap::Args)]
pub struct Settings {
    /// The measured time of each replication, like "10 s" [default: by the holding time]
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    duration: Option<Seconds>,

    /// The time before measuring starts [default: by the holding time]
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    warm_up: Option<Seconds>,

    /// The number of independent replications; with --precision, the least [default: 10]
    #[arg(long, value_name = "N")]
    replications: Option<u32>,

    /// Add replications until the mean delay (without packets, the mean blocking) is this sharp
    #[arg(long, value_name = "SHARE", allow_hyphen_values = true)]
    precision: Option<Fraction>,

    /// The most replications for --precision [default: 500]
    #[arg(long, value_name = "N")]
    max_replications: Option<u32>,

    /// Picks the random streams [default: 1]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,

    /// Hold the circuits in states drawn from their law, and weight the results. It is for circuits
    /// that last far longer than a queue takes to fill; --duration is then that of each state
    #[arg(long)]
    stratify: bool,
}

#[derive(Debug, clap::Args)]
struct Results {
    /// Also give the delay that this share of the packets stays within, like 99.9%
    #[arg(long = "quantile", value_name = "SHARE", value_parser = quantile)]
    quantiles: Vec<f64>,

    /// Save the run, for `dycappon merge`
    #[arg(long, value_name = "OUT.json")]
    save: Option<PathBuf>,
}

#[derive(Debug, clap::Args)]
pub struct MergeArguments {
    /// Saved runs of one scenario and seed, with different replications
    #[arg(required = true, value_name = "RUN.json")]
    files: Vec<PathBuf>,

    #[command(flatten)]
    results: Results,
}

pub fn quantile(text: &str) -> Result<f64, Failure> {
    let share = text.parse::<Fraction>()?.get();
    if (0.0..=1.0).contains(&share) {
        Ok(share)
    } else {
        Err("it must be from 0 to 1, or to 100%".into())
    }
}

impl Settings {
    pub fn apply(&self, simulation: Simulation) -> Simulation {
        fn with<T>(
            simulation: Simulation,
            value: Option<T>,
            set: fn(Simulation, T) -> Simulation,
        ) -> Simulation {
            value.into_iter().fold(simulation, set)
        }
        let simulation = if self.stratify { simulation.stratify() } else { simulation };
        let simulation = with(simulation, self.duration, Simulation::duration);
        let simulation = with(simulation, self.warm_up, Simulation::warm_up);
        let simulation = with(simulation, self.replications, Simulation::replications);
        let simulation = with(simulation, self.precision.map(Fraction::get), Simulation::precision);
        let simulation = with(simulation, self.max_replications, Simulation::max_replications);
        with(simulation, self.seed, Simulation::seed)
    }
}

impl Arguments {
    pub fn run(self) -> Result<Answer, Failure> {
        self.scenario.protect([&self.timeline, &self.results.save])?;
        let scenario = self.scenario.read()?.to_scenario()?;
        let simulation = Simulation::new(&scenario).first_replication(self.first_replication);
        let simulation = self.threads.into_iter().fold(simulation, Simulation::threads);
        let simulation = self.settings.apply(simulation);
        let [picture, save] = Output::create_both([&self.timeline, &self.results.save])?;
        if let Some(picture) = picture {
            let windows = simulation.timeline(self.timeline_cycles)?;
            let svg = timeline::draw(scenario.cycle(), self.timeline_cycles, &windows)?;
            picture.finish_with(svg.as_bytes())?;
        }
        self.results.of(&simulation.run_until(progress::bar())?, save)
    }
}

impl MergeArguments {
    pub fn run(self) -> Result<Answer, Failure> {
        let save = self.results.save.as_deref().map(Output::create).transpose()?;
        let mut all = read(&self.files[0])?;
        for path in &self.files[1..] {
            all.merge(&read(path)?)
                .map_err(|error| format!("{}: {}", path.display(), error.reason()))?;
        }
        self.results.of(&all, save)
    }
}

fn read(path: &Path) -> Result<Run, Failure> {
    let bytes = bytes(path).map_err(|cause| cannot_read(path, &cause))?;
    Ok(Run::from_bytes(&bytes).map_err(|error| {
        format!("{} is not a run from simulate --save: {}", path.display(), error.reason())
    })?)
}

fn bytes(path: &Path) -> io::Result<Vec<u8>> {
    let (file, mut bytes) = (File::open(path)?, Vec::new());
    // A device or a pipe may never end.
    let most = file.metadata()?.len().max(LONGEST_STREAM);
    if file.take(most + 1).read_to_end(&mut bytes)? as u64 > most {
        return Err(io::Error::other(format!("a stream may have at most {LONGEST_STREAM} bytes")));
    }
    Ok(bytes)
}

impl Results {
    fn of(&self, run: &Run, save: Option<Output>) -> Result<Answer, Failure> {
        if let Some(save) = save {
            save.finish_with(&serde_json::to_vec(run)?)?;
        }
        Ok(Answer::new(run, &self.quantiles)?)
    }
}
