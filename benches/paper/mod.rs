//! The paper's scenario, with changes.

use dycappon::scenario::{Draft, Scenario};

/// Rates that cut the limit into a million units.
pub const REAL_RATES: [(&str, &str); 2] =
    [("circuits.classes[0].rate", "52.004 Mb/s"), ("circuits.classes[1].rate", "156.008 Mb/s")];

pub fn paper_draft(changes: &[(&str, &str)]) -> dycappon::Result<Draft> {
    let mut draft: Draft = include_str!("../../examples/scenarios/paper.toml").parse()?;
    changes.iter().try_for_each(|(key, value)| draft.set(key, value))?;
    Ok(draft)
}

pub fn paper_with(changes: &[(&str, &str)]) -> dycappon::Result<Scenario> {
    paper_draft(changes)?.to_scenario()
}
