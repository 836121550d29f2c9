//! `dycappon analyze`.

use dycappon::circuit::CircuitAnalysis;
use dycappon::packet::Published;
use dycappon::scenario::Analysis;

use crate::input::ScenarioInput;
use crate::table::{Table, cell, number, percent};
use crate::{Failure, Report};

#[derive(Debug, clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    scenario: ScenarioInput,
}

impl Arguments {
    pub fn run(self) -> Result<Analysis, Failure> {
        Ok(self.scenario.read()?.to_scenario()?.analyze()?)
    }
}

impl Report for Analysis {
    fn table(&self) -> String {
        [circuits(&self.circuits), published(&self.published)].join("\n")
    }

    fn warnings(&self) -> &[String] {
        &self.warnings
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
        table.row("offered load", [percent(published.load)]);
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
        "Packets (the paper's approximation; real delays can be far longer)\n{}",
        table.render()
    )
}
