//! How the circuits' rate moves in time, as the protocol runs them: in whole cycles.
//!
//! [`Dynamics`] has the stationary law of the rate. Its [`Chain`] follows the rate with a few states.

mod bins;
mod joint;
mod lumping;

use super::{Circuits, in_scenario};
use crate::Result;
use crate::error::reserve;
use crate::knapsack::{Class, Knapsack, Method, Occupancy};

pub(crate) use lumping::Chain;

/// The most units × classes. A finer knapsack is rounded, which bounds the work.
const MOST_WORK: usize = 1_000_000;
/// Finite sources can cost the square of the units.
const MOST_UNITS_WITH_SOURCES: usize = 4_000;
/// The share of time below which an occupancy cannot show in any figure.
const NEVER: f64 = 1e-250;

/// One value of the circuits' total rate.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Level {
    units: usize,
    /// Its share of the cycles.
    pub share: f64,
    /// In bit/s, permanent lines included.
    pub rate: f64,
    /// The mean number of ONUs that then have circuits.
    pub active_onus: f64,
}

pub(crate) struct Dynamics {
    /// From the lowest rate up.
    pub levels: Vec<Level>,
    /// The highest rate that circuits could reach at any load.
    pub highest_rate: f64,
    /// Whether reserves were solved by Roberts' recursion.
    pub is_roberts: bool,
    /// There is none if no class is ever in service.
    system: Option<System>,
}

struct System {
    /// Only classes that can be in service. Holding times are whole cycles.
    knapsack: Knapsack,
    occupancy: Occupancy,
    /// The cycles for which each class's number in service stays correlated.
    memories: Vec<f64>,
}

impl Dynamics {
    pub fn new(circuits: &Circuits) -> Result<Self> {
        let (base, base_onus) = (circuits.permanent_rate as f64, circuits.permanent_onus() as f64);
        let idle = Level { units: 0, share: 1.0, rate: base, active_onus: base_onus };
        let fitting = circuits.fitting_rates().count();
        let highest_rate = if fitting > 0 { circuits.limit as f64 } else { base };
        let (classes, memories) = in_whole_cycles(circuits);
        let Some(given) = circuits.knapsack.as_ref().filter(|_| !classes.is_empty()) else {
            return Ok(Self { levels: vec![idle], highest_rate, is_roberts: false, system: None });
        };

        let has_sources = classes.iter().any(|class| class.sources().is_some());
        let most = (MOST_WORK / classes.len()).max(1000);
        let most = if has_sources { most.min(MOST_UNITS_WITH_SOURCES) } else { most };
        let step = given.capacity().div_ceil(most);
        let mut knapsack = rounded(given.capacity(), &classes, step)?;
        knapsack.set_method((given.method() == Method::Roberts).then_some(Method::Roberts));
        // Rounding trades many small circuits for fewer, each of which must mark more ONUs.
        let count = |classes: &[Class]| classes.iter().map(|c| c.erlangs().min(1e18)).sum::<f64>();
        let (mark, stands_for) =
            (1.0 / f64::from(circuits.onus), count(&classes) / count(knapsack.classes()));
        let mark = if step > 1 { -(stands_for * (-mark).ln_1p()).exp_m1() } else { mark };
        let (occupancy, hit) = knapsack.marked_occupancy(mark).map_err(in_scenario)?;

        let rate = |units: usize| base + (units * step) as f64 * circuits.unit as f64;
        let level = |(units, share): (usize, f64)| {
            let active_onus = base_onus + (f64::from(circuits.onus) - base_onus) * hit[units];
            Level { units, share, rate: rate(units), active_onus }
        };
        let mut levels = Vec::new();
        reserve(&mut levels, knapsack.capacity() + 1)?;
        levels.extend(batched(&knapsack, &occupancy).map(level));
        let reached = (0..=knapsack.capacity()).rfind(|&at| occupancy.ln_weight(at).is_some());
        let is_complete = step == 1 && classes.len() == fitting;
        Ok(Self {
            levels,
            highest_rate: reached.filter(|_| is_complete).map_or(highest_rate, rate),
            is_roberts: occupancy.blocking().method() == Method::Roberts,
            system: Some(System { knapsack, occupancy, memories }),
        })
    }

    /// How often in a cycle the rate enters the levels that are `inside`.
    pub fn entries(&self, inside: &[bool]) -> f64 {
        let Some(System { knapsack, occupancy, .. }) = &self.system else { return 0.0 };
        // Each crossing that an arrival makes is undone by a departure, so those count them all.
        let mut entries = 0.0;
        for (index, class) in knapsack.classes().iter().enumerate() {
            let mut lower = 0;
            for (level, &is_inside) in self.levels.iter().zip(inside) {
                while self.levels[lower].units + class.size() < level.units {
                    lower += 1;
                }
                if inside[lower] != is_inside {
                    let in_service = occupancy.mean_in_service(index, level.units).unwrap_or(0.0);
                    entries += level.share * in_service / class.holding_time();
                }
            }
        }
        entries
    }
}

/// The classes that can be in service, with the load of whole cycles, and the memory of each.
fn in_whole_cycles(circuits: &Circuits) -> (Vec<Class>, Vec<f64>) {
    let classes = circuits.knapsack.iter().flat_map(|knapsack| knapsack.classes()).enumerate();
    let live = classes.filter(|&(index, class)| circuits.fits(index) && class.erlangs() > 0.0);
    live.map(|(_, class)| {
        let given = class.holding_time() / circuits.cycle.duration().as_secs();
        let cycles = circuits.holding_law.whole_cycles(given).max(1.0);
        let erlangs = (class.erlangs() * (cycles / given)).min(1e300);
        // A customer's idle times stay as they were.
        let erlangs = class.sources().map_or(erlangs, |sources| {
            let (sources, idle) = (sources as f64, sources as f64 - class.erlangs());
            sources * (erlangs / (erlangs + idle)).min(1.0 - 1e-12)
        });
        let whole = Class::new(class.size(), erlangs).with_reserve(class.reserve());
        let whole = class.sources().map_or(whole, |sources| whole.with_sources(sources));
        (whole.with_holding_time(cycles), circuits.holding_law.memory(cycles))
    })
    .unzip()
}

/// A knapsack whose unit is `step` of the given ones. Sizes are rounded down, so that circuits that
/// fitted together still do, and each class's number makes up for its size.
fn rounded(capacity: usize, classes: &[Class], step: usize) -> Result<Knapsack> {
    let classes = classes.iter().map(|class| {
        let size = (class.size() / step).max(1);
        let more = class.size() as f64 / (size * step) as f64;
        let reserve = (class.reserve() / step).min(capacity / step - size);
        let sources = class.sources().map(|given| (given, (given as f64 * more).round().max(1.0)));
        let erlangs = sources.map_or(class.erlangs() * more, |(given, sources)| {
            class.erlangs() * (sources / given as f64)
        });
        let coarse = Class::new(size, erlangs.max(f64::MIN_POSITIVE)).with_reserve(reserve);
        let coarse = coarse.with_holding_time(class.holding_time());
        sources.map_or(coarse, |(_, sources)| coarse.with_sources(sources as usize))
    });
    Knapsack::new(capacity / step, classes).map_err(in_scenario)
}

/// Each occupancy's share of the cycles. Room that is freed is filled again before the next cycle
/// opens, so occupancies that block a class are more common than in continuous time.
fn batched(knapsack: &Knapsack, occupancy: &Occupancy) -> impl Iterator<Item = (usize, f64)> {
    let mut logs = vec![0.0; knapsack.capacity() + 1];
    for class in knapsack.classes() {
        let requests = (class.erlangs() / class.holding_time()).max(f64::MIN_POSITIVE);
        logs[knapsack.capacity() + 1 - class.span()] += (requests / -(-requests).exp_m1()).ln();
    }
    let mut tilt = 0.0;
    for (units, log) in logs.iter_mut().enumerate() {
        tilt += *log;
        *log = occupancy.ln_weight(units).map_or(f64::NEG_INFINITY, |weight| weight + tilt);
    }
    let most = logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    logs.iter_mut().for_each(|log| *log = (*log - most).exp());
    let total: f64 = logs.iter().sum();
    logs.into_iter().map(move |weight| weight / total).enumerate().filter(|&(_, q)| q > NEVER)
}
