//! The figures of a row that tables, CSV and plots can show.

use dycappon::plan::Row;
use dycappon::units::{Dimension, Seconds};

use crate::chart::Reading;

#[derive(Debug, Clone, Copy, PartialEq, clap::ValueEnum)]
#[value(rename_all = "snake_case")]
pub enum Shown {
    Blocking,
    MeanBlocking,
    CircuitRate,
    MeanDelay,
    StdDelay,
    P99Delay,
    Loss,
    OverloadProbability,
    DelayOutsideOverload,
    MaxLoad,
    GuaranteedLoad,
    PacketWindow,
    OverloadDuration,
    CircuitDelay,
    #[value(alias = "max_jitter")]
    Jitter,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Source {
    Circuits,
    Refined,
    Published,
    Simulated,
}

#[derive(Debug, Clone, Copy)]
pub struct Column {
    pub shown: Shown,
    pub source: Source,
    /// It matters only for a figure by class.
    pub class: usize,
}

impl Shown {
    /// Its key in JSON, its name in words, its kind, and the sources that give it.
    fn facts(self) -> (&'static str, &'static str, Dimension, &'static [Source]) {
        use Dimension::{Rate, Share, Time};
        use Source::{Circuits, Published, Refined, Simulated};
        match self {
            Self::Blocking => ("blocking", "blocking", Share, &[Circuits, Simulated]),
            Self::MeanBlocking => ("mean_blocking", "mean blocking", Share, &[Circuits, Simulated]),
            Self::CircuitRate => ("rate", "circuit rate", Rate, &[Circuits, Simulated]),
            Self::MeanDelay => ("mean_delay", "mean delay", Time, &[Refined, Published, Simulated]),
            Self::StdDelay => ("std_delay", "delay deviation", Time, &[Refined, Simulated]),
            Self::P99Delay => ("p99_delay", "p99 delay", Time, &[Refined, Simulated]),
            Self::Loss => ("loss", "loss", Share, &[Refined, Simulated]),
            Self::OverloadProbability => ("overload_probability", "in overload", Share, &[Refined]),
            Self::DelayOutsideOverload => {
                ("delay_outside_overload", "delay outside overload", Time, &[Refined])
            }
            Self::MaxLoad => ("max_load", "stability limit", Share, &[Refined, Published]),
            Self::GuaranteedLoad => ("guaranteed_load", "load that fits", Share, &[Refined]),
            Self::PacketWindow => ("packet_window", "packet window", Time, &[Published]),
            Self::OverloadDuration => ("overload_duration", "spell of overload", Time, &[Refined]),
            Self::CircuitDelay => ("delay", "circuit delay", Time, &[Circuits]),
            Self::Jitter => ("max_jitter", "max jitter", Time, &[Circuits]),
        }
    }

    pub fn words(self) -> &'static str {
        self.facts().1
    }

    pub fn dimension(self) -> Dimension {
        self.facts().2
    }

    pub fn is_blocking(self) -> bool {
        matches!(self, Self::Blocking | Self::MeanBlocking)
    }

    pub fn is_by_class(self) -> bool {
        matches!(self, Self::Blocking | Self::CircuitDelay | Self::Jitter)
    }

    pub fn columns(self, classes: usize, is_simulated: bool) -> impl Iterator<Item = Column> {
        let sources = self
            .facts()
            .3
            .iter()
            .filter(move |&&source| is_simulated || source != Source::Simulated);
        let classes = if self.is_by_class() { classes } else { 1 };
        (0..classes).flat_map(move |class| {
            sources.clone().map(move |&source| Column { shown: self, source, class })
        })
    }
}

impl Source {
    pub fn words(self) -> &'static str {
        match self {
            Self::Circuits => "analysis",
            Self::Refined => "refined model",
            Self::Published => "paper's formula",
            Self::Simulated => "simulation",
        }
    }
}

impl Column {
    /// Like `refined.mean_delay`, or `circuits.blocking[0] 52 Mb/s`.
    pub fn key(self, class_names: &[String]) -> String {
        let key = format!("{:?}.{}", self.source, self.shown.facts().0).to_lowercase();
        match self.shown.is_by_class() {
            true => format!("{key}[{}] {}", self.class, class_names[self.class]),
            false => key,
        }
    }

    pub fn read(self, row: &Row) -> Reading {
        if self.source == Source::Simulated {
            let (circuits, packets) =
                row.simulated.as_ref().map(|run| (&run.circuits, &run.packets))?;
            let estimate = match self.shown {
                Shown::Blocking => *circuits.blocking.get(self.class)?,
                Shown::MeanBlocking => circuits.mean_blocking,
                Shown::CircuitRate => circuits.rate,
                Shown::MeanDelay => packets.mean_delay,
                Shown::StdDelay => packets.std_delay,
                Shown::P99Delay => packets.p99_delay,
                _ => packets.loss,
            };
            return estimate.map(|estimate| (estimate.value, estimate.ci95));
        }
        Some((self.modelled(row)?, 0.0))
    }

    fn modelled(self, row: &Row) -> Option<f64> {
        let (analysis, secs) =
            (row.analysis.as_ref(), |time: Option<Seconds>| time.map(Seconds::as_secs));
        let (refined, published) =
            (analysis.map(|all| &all.refined), analysis.map(|all| &all.published));
        match (self.shown, self.source) {
            (Shown::Blocking, _) => row.blocking.get(self.class).copied(),
            (Shown::MeanBlocking, _) => row.mean_blocking,
            (Shown::CircuitRate, _) => Some(analysis?.circuits.rate.as_bps()),
            (Shown::MeanDelay, Source::Published) => secs(published?.mean_delay),
            (Shown::MeanDelay, _) => secs(refined?.mean_delay),
            (Shown::StdDelay, _) => secs(refined?.std_delay),
            (Shown::P99Delay, _) => secs(refined?.p99_delay),
            (Shown::Loss, _) => refined?.loss,
            (Shown::OverloadProbability, _) => refined?.overload_probability,
            (Shown::DelayOutsideOverload, _) => secs(refined?.delay_outside_overload),
            (Shown::MaxLoad, Source::Published) => published?.max_load,
            (Shown::MaxLoad, _) => refined?.max_load,
            (Shown::GuaranteedLoad, _) => refined?.guaranteed_load,
            (Shown::PacketWindow, _) => Some(published?.packet_window.as_secs()),
            (Shown::OverloadDuration, _) => secs(refined?.overload_duration),
            (Shown::CircuitDelay, _) => secs(*analysis?.circuits.delay.get(self.class)?),
            (Shown::Jitter, _) => secs(*analysis?.circuits.max_jitter.get(self.class)?),
        }
    }
}
