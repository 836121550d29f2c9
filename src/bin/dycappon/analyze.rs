//! `dycappon analyze`.

use dycappon::circuit::CircuitAnalysis;
use dycappon::packet::{Published, Refined};
use dycappon::scenario::Analysis;
use dycappon::units::{Fraction, Seconds};

use crate::input::ScenarioInput;
use crate::simulate::quantile;
use crate::table::{Table, cell, number, percent};
use crate::{Failure, Report};

#[derive(Debug, clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    scenario: ScenarioInput,

    /// Also give the delay that this share of the packets stays within, like 99.9%
    #[arg(long = "quantile", value_name = "SHARE", value_parser = quantile)]
    quantiles: Vec<f64>,

    /// Also give the share of the packets with a longer delay than this, like "10 ms"
    #[arg(long = "tail", value_name = "TIME", allow_hyphen_values = true)]
    tails: Vec<Seconds>,
}

#[derive(Debug, serde::Serialize)]
pub struct Answer {
    #[serde(flatten)]
    analysis: Analysis,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    quantiles: Vec<Quantile>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    tails: Vec<Tail>,
}

#[derive(Debug, serde::Serialize)]
struct Quantile {
    share: f64,
    delay: Option<Seconds>,
}

#[derive(Debug, serde::Serialize)]
struct Tail {
    delay: Seconds,
    share: Option<f64>,
}

impl Arguments {
    pub fn run(self) -> Result<Answer, Failure> {
        let analysis = self.scenario.read()?.to_scenario()?.analyze()?;
        let quantile =
            |&share| Ok(Quantile { share, delay: analysis.refined.delay_quantile(share)? });
        let tail = |&delay| Ok(Tail { delay, share: analysis.refined.delay_tail(delay)? });
        Ok(Answer {
            quantiles: self.quantiles.iter().map(quantile).collect::<dycappon::Result<_>>()?,
            tails: self.tails.iter().map(tail).collect::<dycappon::Result<_>>()?,
            analysis,
        })
    }
}

impl Report for Answer {
    fn table(&self) -> String {
        let Analysis { refined, .. } = &self.analysis;
        let packets = refined.load.map(|_| self.refined(refined));
        let parts = [
            Some(circuits(&self.analysis.circuits)),
            packets,
            Some(published(&self.analysis.published)),
        ];
        parts.into_iter().flatten().collect::<Vec<_>>().join("\n")
    }

    fn warnings(&self) -> &[String] {
        &self.analysis.warnings
    }
}

impl Answer {
    fn refined(&self, refined: &Refined) -> String {
        let row = |label: &str, value: String| (label.to_owned(), value);
        let mut delays = vec![
            row("mean delay", cell(refined.mean_delay)),
            row("  deviation", cell(refined.std_delay)),
            row("  99% within", cell(refined.p99_delay)),
        ];
        let quantile =
            |one: &Quantile| (format!("  {} within", Fraction::new(one.share)), cell(one.delay));
        delays.extend(self.quantiles.iter().map(quantile));
        delays.extend(
            self.tails.iter().map(|one| (format!("  over {}", one.delay), percent(one.share))),
        );
        delays.push(row("loss", percent(refined.loss)));
        let mut overload = vec![
            row("load that always fits", percent(refined.guaranteed_load)),
            row("time in overload", percent(refined.overload_probability)),
        ];
        if refined.overload_probability > Some(0.0) {
            overload.push(row("  mean spell", cell(refined.overload_duration)));
            overload.push(row("  mean delay outside it", cell(refined.delay_outside_overload)));
        }
        let loads = [
            row("offered load", percent(refined.load)),
            row("stability limit", percent(refined.max_load)),
        ];
        let (first, second) =
            if refined.has_long_overloads() { (overload, delays) } else { (delays, overload) };
        let mut table = Table::default();
        for (label, value) in first.into_iter().chain(second).chain(loads) {
            table.row(&label, [value]);
        }
        format!("Packets (the refined model)\n{}", table.render())
    }
}

fn circuits(circuits: &CircuitAnalysis) -> String {
    let mut text = format!("Circuits (method: {})\n", circuits.method);
    if !circuits.names.is_empty() {
        let mut classes = Table::default();
        classes.row("class", ["rate", "erlangs", "blocking", "delay", "max jitter"]);
        for (class, name) in circuits.names.iter().enumerate() {
            let cells = [
                circuits.class_rates[class].to_string(),
                number(circuits.erlangs[class]),
                percent(circuits.blocking[class]),
                cell(circuits.delay[class]),
                cell(circuits.max_jitter[class]),
            ];
            classes.row(name, cells);
        }
        text += &(classes.render() + "\n");
    }
    let mut means = Table::default();
    means.row("mean blocking", [percent(circuits.mean_blocking)]);
    means.row("mean rate", [cell(Some(circuits.rate))]);
    means.row("mean partition", [cell(Some(circuits.partition))]);
    means.row("ONUs with circuits", [number(circuits.active_onus)]);
    text + &means.render()
}

fn published(published: &Published) -> String {
    let mut table = Table::default();
    table.row("packet window", [cell(Some(published.packet_window))]);
    if let Some(parts) = published.components {
        table.row("stability limit", [percent(published.max_load)]);
        table.row("  at any circuit load, at least", [percent(published.max_load_bound)]);
        table.row("mean delay", [cell(published.mean_delay)]);
        table.row("  reporting", [cell(Some(parts.reporting))]);
        table.row("  report to partition", [cell(Some(parts.report_to_partition))]);
        table.row("  queueing", [cell(parts.queueing)]);
        table.row("  transmission", [cell(Some(parts.transmission))]);
        table.row("  propagation", [cell(Some(parts.propagation))]);
        table.row("  at any circuit load, at most", [cell(published.mean_delay_bound)]);
    }
    format!(
        "For comparison, the paper's formula (real delays can be far from it)\n{}",
        table.render()
    )
}
