//! A fit as the `[packets]` of a scenario file.

use serde::ser::{Serialize, Serializer};

use super::Fit;
use crate::packet::{Group, PacketTraffic};
use crate::scenario::keys::Stored;
use crate::scenario::{Setting, Written};
use crate::units::{BitRate, DataSize};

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
        let source = |mean: BitRate, bursts: Option<(BitRate, DataSize)>| {
            let bursts = bursts
                .map(|(peak, burst)| format!("peak_rate = \"{peak}\"\nburst_size = \"{burst}\"\n"));
            format!("rate_per_onu = \"{mean}\"\n{}", bursts.unwrap_or_default())
        };
        let group = |group: &Group| {
            // Dotted keys, so that more of the group's own can follow.
            let downloads = group
                .downstream()
                .map(|own| source(own.rate_per_onu, own.peak_rate.zip(own.burst_size)));
            format!(
                "\n[[packets.groups]]\nname = {:?}\nonus = {}\n{}{}",
                group.name().unwrap_or_default(),
                group.onus(),
                source(group.rate_per_onu(), group.peak_rate().zip(group.burst_size())),
                downloads
                    .iter()
                    .flat_map(|keys| keys.lines())
                    .map(|key| format!("downstream.{key}\n"))
                    .collect::<String>()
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
