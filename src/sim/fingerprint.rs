//! What tells the runs of one scenario from those of another.

use super::Simulation;
use crate::scenario::Setting;

const FNV_OFFSET: u64 = 0xcbf2_9ce4_8422_2325;
const FNV_PRIME: u64 = 0x100_0000_01b3;

/// A hash of the crate's version, the scenario's keys and any trace of circuits or recorded packets.
///
/// It is FNV-1a over bytes that are laid down here, so every compiler and machine gives the same.
pub(super) fn fingerprint(simulation: &Simulation) -> String {
    let mut hash = Hash::default();
    hash.text(env!("CARGO_PKG_VERSION"));
    let mut scenario = simulation.scenario.clone();
    // A distance and its delay make the same link.
    scenario.circuits.cycle.link.distance = None;
    scenario.targets = Default::default();
    hash.setting(&scenario.to_settings());
    let own_parts =
        [simulation.sources.is_some(), simulation.rule.is_some(), simulation.trace.is_some()];
    own_parts.into_iter().for_each(|is_given| hash.whole(is_given.into()));
    for request in simulation.trace.iter().flatten() {
        hash.number(request.time.as_secs());
        hash.whole(request.onu.into());
        hash.whole(request.class as u64);
        hash.number(request.duration.as_secs());
    }
    if let Some(trace) = simulation.recorded() {
        hash.whole(trace.count());
        hash.number(trace.size().as_bits());
        hash.number(trace.duration().as_secs());
    }
    format!("{:016x}", hash.0)
}

/// Lengths go first, so that no two inputs give the same bytes.
#[derive(Debug)]
pub(super) struct Hash(u64);

impl Default for Hash {
    fn default() -> Self {
        Self(FNV_OFFSET)
    }
}

impl Hash {
    pub fn get(&self) -> u64 {
        self.0
    }

    fn bytes(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            self.0 = (self.0 ^ u64::from(byte)).wrapping_mul(FNV_PRIME);
        }
    }

    pub fn whole(&mut self, whole: u64) {
        self.bytes(&whole.to_le_bytes());
    }

    pub fn number(&mut self, number: f64) {
        // Adding 0 turns −0 into 0.
        self.whole((number + 0.0).to_bits());
    }

    fn text(&mut self, text: &str) {
        self.whole(text.len() as u64);
        self.bytes(text.as_bytes());
    }

    fn setting(&mut self, setting: &Setting) {
        match setting {
            Setting::Number(number) => self.number(*number),
            Setting::Bits(bits) => self.text(&format!("{:x} bits", (bits + 0.0).to_bits())),
            Setting::Text(text) => self.text(text),
            Setting::Flag(flag) => self.whole((*flag).into()),
            // Only targets have labels, and they change no run.
            Setting::Labelled(_) => {}
            Setting::Table(table) => {
                self.whole(table.len() as u64);
                for (name, setting) in table {
                    self.text(name);
                    self.setting(setting);
                }
            }
            Setting::List(items) => {
                self.whole(items.len() as u64);
                items.iter().for_each(|item| self.setting(item));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The value is from the test vectors of the FNV specification.
    #[test]
    fn the_hash_is_fnv_1a() {
        let mut hash = Hash(FNV_OFFSET);
        hash.bytes(b"foobar");
        assert_eq!(hash.0, 0x8594_4171_f739_67e8);
    }

    #[test]
    fn texts_that_join_alike_differ() {
        let of = |texts: [&str; 2]| {
            let mut hash = Hash(FNV_OFFSET);
            hash.setting(&Setting::List(texts.map(|text| Setting::Text(text.into())).to_vec()));
            hash.0
        };
        assert_ne!(of(["ab", "c"]), of(["a", "bc"]));
    }
}
