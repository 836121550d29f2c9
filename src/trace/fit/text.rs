//! A fit as the `[packets]` of a scenario file.

use serde::ser::{Serialize, Serializer};

use super::Fit;
use crate::packet::{Group, PacketTraffic};
use crate::scenario::keys::Stored;
use crate::scenario::{Setting, Written};
use crate::units::DataSize;

pub(super) fn as_in_a_file<S: Serializer>(
    packets: &PacketTraffic,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    let setting = packets.write().unwrap_or_else(Setting::empty_table);
    Written { setting: &setting, kind: PacketTraffic::KIND }.serialize(serializer)
}

impl Fit {
    /// Its `[packets]` table, to add to a scenario file that has none. Defaults are left out, so that
    /// keys such as `buffer` can be added to it.
    pub fn to_toml(&self) -> String {
        let size = |(size, count): &(DataSize, f64)| {
            format!("    {{ size = \"{size}\", weight = {count} }},\n")
        };
        let group = |group: &Group| {
            let bursts = group.peak_rate().zip(group.burst_size());
            format!(
                "\n[[packets.groups]]\nname = {:?}\nonus = {}\nrate_per_onu = \"{}\"\n{}",
                group.name().unwrap_or_default(),
                group.onus(),
                group.rate_per_onu(),
                bursts.map_or(String::new(), |(peak, burst)| {
                    format!("peak_rate = \"{peak}\"\nburst_size = \"{burst}\"\n")
                })
            )
        };
        let overhead = Some(self.packets.overhead()).filter(|&overhead| overhead > DataSize::ZERO);
        format!(
            "[packets]\n{}sizes = [\n{}]\n{}",
            overhead.map_or(String::new(), |overhead| format!("overhead = \"{overhead}\"\n")),
            self.packets.sizes().given().iter().map(size).collect::<String>(),
            self.packets.groups().iter().map(group).collect::<String>(),
        )
    }
}
