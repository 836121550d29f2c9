//! `dycappon show`.

use dycappon::scenario::MAX_TEXT_BYTES;

use crate::Failure;
use crate::input::ScenarioInput;
use crate::screen::Screen;

#[derive(Debug, clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    scenario: ScenarioInput,
}

impl Arguments {
    /// It prints the scenario and nothing else, so that the output is itself a scenario file.
    pub fn run(self, json: bool, screen: &mut Screen) -> Result<(), Failure> {
        let scenario = self.scenario.read()?.to_scenario()?;
        let text = if json { scenario.to_json() + "\n" } else { scenario.to_toml() };
        if text.len() > MAX_TEXT_BYTES {
            let reason = "so it could not be read back; shorten its lists";
            let length = format!("its normal form is longer than {MAX_TEXT_BYTES} bytes");
            return Err(format!("scenario: {length}, {reason}").into());
        }
        Ok(screen.write(text.as_bytes())?)
    }
}
