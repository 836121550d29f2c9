//! Reads scenarios from standard input, one JSON object a line, and prints the refined model's
//! figures for each in the same way. A scenario that is refused gives `null`.
//!
//! `benches/settings.py` runs it to measure the model's settings.

use std::error::Error;
use std::io;

use dycappon::packet::Refined;
use dycappon::scenario::Scenario;

fn refined(text: &str) -> Option<Refined> {
    let scenario: Scenario = text.parse().ok()?;
    scenario.packets()?.refined(scenario.cycle(), scenario.circuits()).ok()
}

fn main() -> Result<(), Box<dyn Error>> {
    for line in io::stdin().lines() {
        println!("{}", serde_json::to_string(&refined(&line?))?);
    }
    Ok(())
}
