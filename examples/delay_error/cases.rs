//! Random scenarios over the whole range for which the model's errors are stated.

use std::fmt::Write;

use dycappon::scenario::Scenario;
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use crate::protocol::{Keys, Protocol};

/// The packets and grants of a simulation of usual length.
pub const USUAL_EVENTS: f64 = 2e8;
/// Such a simulation must cover this many cycles, and this many holding times.
const LEAST_CYCLES: f64 = 4000.0;
const LEAST_HOLDING_TIMES: f64 = 1000.0;

/// Keys of `[packets]`, with the mean and the largest size in bytes.
pub const SIZES: [(&str, f64, f64); 8] = [
    (
        "sizes=[{size='64 B',weight=60},{size='300 B',weight=4},{size='580 B',weight=11},{size='1518 B',weight=25}]",
        494.0,
        1518.0,
    ),
    (
        "sizes=[{size='64 B',weight=7},{size='594 B',weight=4},{size='1518 B',weight=1}]",
        362.0,
        1518.0,
    ),
    ("sizes=[{size='64 B'},{size='1518 B'}]", 791.0, 1518.0),
    ("sizes=[{size='1500 B'}]", 1500.0, 1500.0),
    ("sizes=[{size='200 B'}]", 200.0, 200.0),
    (
        "sizes=[{size='64 B',weight=5},{size='1500 B',weight=3},{size='9000 B',weight=2}]",
        2282.0,
        9000.0,
    ),
    ("sizes=[{size='9000 B'}]", 9000.0, 9000.0),
    ("mean_size='700 B'\nstd_size='1200 B'", 700.0, 3000.0),
];
const CLASS_UNITS: [&[f64]; 5] =
    [&[1.0, 3.0, 12.0], &[1.0, 10.0], &[2.0, 5.0], &[8.0], &[1.0, 2.0, 4.0, 8.0]];

pub struct Dice(Xoshiro256PlusPlus);

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * (self.0.next_u64() >> 11) as f64 / 2_f64.powi(53)
    }

    pub fn by_ratio(&mut self, low: f64, high: f64) -> f64 {
        self.between(low.ln(), high.ln()).exp()
    }

    pub fn pick<T: Copy>(&mut self, all: &[T]) -> T {
        all[self.between(0.0, all.len() as f64) as usize]
    }

    pub fn chance(&mut self, share: f64) -> bool {
        self.between(0.0, 1.0) < share
    }
}

pub struct Case {
    pub text: String,
    pub scenario: Scenario,
    /// In seconds; 0 if no circuit comes or goes.
    pub longest_holding: f64,
    pub events_a_second: f64,
    /// Its circuits hold for so long that it needs a stratified simulation.
    pub is_held: bool,
}

impl Case {
    pub fn new(dice: &mut Dice, keys: Keys) -> Self {
        loop {
            if let Some(case) = draw(dice, keys) {
                return case;
            }
        }
    }
}

/// `None` if the scenario is refused, carries next to no packets, or costs too much to simulate.
fn draw(dice: &mut Dice, keys: Keys) -> Option<Case> {
    let (rate, onus) = (dice.pick(&[1e9, 2.5e9, 1e10, 25e9, 50e9]), dice.by_ratio(0.7, 1024.0));
    let (onus, cycle) = (onus.round(), dice.by_ratio(125e-6, 8e-3));
    let (distance, guard) = (dice.by_ratio(0.1, 60.0), dice.by_ratio(0.05, 5.0));
    let polling = dice.pick(&["single", "repeated", "late-reports"]);
    let excess = dice.pick(&["equitable", "equitable", "max-min", "none"]);
    let (sizes, mean_size, largest) = dice.pick(&SIZES);
    let protocol = Protocol::new(dice, keys, cycle, polling);
    let cycle = protocol.cycle;
    let mut text =
        format!("link = {{rate='{rate} b/s', onus={onus}, distance='{distance:.2} km'}}\n");
    text += &protocol.table(guard, excess);

    let rounds = protocol.rounds(distance * 1e-5 + onus * (guard * 1e-6 + 512.0 / rate));
    let events_a_second = 0.7 * rate / 8.0 / mean_size + 5.0 * rounds * (onus + 4.0) / cycle;
    let affordable = USUAL_EVENTS / events_a_second;
    if affordable < LEAST_CYCLES * cycle {
        return None;
    }
    let holding_times = [10.0 * cycle, (affordable / LEAST_HOLDING_TIMES).min(3.0)];
    let longest_holding = match dice.pick(&["none", "lines", "classes", "classes"]) {
        "none" => 0.0,
        "classes" if holding_times[0] < holding_times[1] => {
            add_classes(dice, &mut text, rate, holding_times)?
        }
        _ => add_lines(dice, &mut text, rate)?,
    };

    writeln!(text, "[packets]\nfragment={}\n{sizes}", protocol.is_split).ok()?;
    let idle: Scenario = format!("{text}load=0").parse().ok()?;
    let limit = idle.analyze().ok()?.refined.max_load.filter(|&limit| limit > 0.05)?;
    // Rounded down, so that a small change to the model draws the same case.
    let limit = (limit * 200.0).floor() / 200.0;
    let has_buffer = dice.chance(0.35);
    // Half of the loads lie near the limit, where any error is magnified.
    let (low, high) = match (has_buffer, dice.chance(0.5)) {
        (false, false) => (0.05, 0.95),
        (false, true) => (0.7, 0.95),
        (true, false) => (0.3, 1.8),
        (true, true) => (0.7, 1.15),
    };
    let load = limit * dice.between(low, high);
    writeln!(text, "load={load:.4}").ok()?;
    if has_buffer {
        let cycles = 1.0 + f64::from(idle.cycle().lag()) / 2.0;
        let bytes = load * rate * cycle / 8.0 / onus * cycles * dice.by_ratio(1.0, 50.0);
        writeln!(text, "buffer='{:.0} B'", bytes.max(largest * dice.by_ratio(3.0, 16.0))).ok()?;
    }
    Some(Case {
        scenario: text.parse().ok()?,
        text,
        longest_holding,
        events_a_second,
        is_held: false,
    })
}

/// Returns the longest holding time, which is 0.
pub fn add_lines(dice: &mut Dice, text: &mut String, rate: f64) -> Option<f64> {
    let count = dice.by_ratio(1.0, 16.0).round();
    let each = (dice.between(0.05, 0.5) * rate / count).round();
    let limit = each * count;
    writeln!(text, "[circuits]\nlimit='{limit} b/s'").ok()?;
    writeln!(text, "permanent=[{{rate='{each} b/s', count={count}}}]").ok()?;
    Some(0.0)
}

/// Returns the longest holding time.
pub fn add_classes(dice: &mut Dice, text: &mut String, rate: f64, times: [f64; 2]) -> Option<f64> {
    let (limit, shared_time) = (dice.between(0.15, 0.6) * rate, dice.by_ratio(times[0], times[1]));
    let (is_mixed, has_reserves) = (dice.chance(0.3), dice.chance(0.15));
    let (units, unit) =
        (dice.pick(&CLASS_UNITS), (rate * dice.by_ratio(3e-8, 12e-8)).round() * 1e5);
    let (offered, mut longest) = (limit * dice.by_ratio(0.2, 1.5), 0.0_f64);
    writeln!(text, "[circuits]\nlimit='{limit:.0} b/s'\nclasses=[").ok()?;
    for size in units {
        let time = if is_mixed { dice.by_ratio(times[0], times[1]) } else { shared_time };
        let reserve = f64::from(has_reserves) * (units[units.len() - 1] - size) * unit;
        let size = size * unit;
        let erlangs = offered / units.len() as f64 / size * dice.between(0.4, 1.6);
        write!(text, "{{rate='{size} b/s', erlangs={erlangs:.4}, ").ok()?;
        writeln!(text, "holding_time='{time:.5} s', reserve='{reserve} b/s'}},").ok()?;
        longest = longest.max(time);
    }
    writeln!(text, "]").ok()?;
    Some(longest)
}
