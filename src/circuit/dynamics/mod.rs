//! How the circuits' rate moves in time, as the protocol runs them: in whole cycles.
//!
//! [`Dynamics`] has the stationary law of the rate. Its [`Chain`] follows the rate with a few states.

mod batches;
mod bins;
mod joint;
mod lumping;
mod tree;

use super::{Circuits, in_scenario};
use crate::Result;
use crate::cycle::Polling;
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
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Level {
    units: usize,
    /// Its share of the cycles.
    pub share: f64,
    /// In bit/s, permanent lines included.
    pub rate: f64,
    /// The mean and the variance of the number of ONUs that then have circuits.
    pub active_onus: f64,
    pub onus_variance: f64,
    /// The mean number that have none. It is 0 where units were rounded.
    free_onus: f64,
}

pub(crate) struct Dynamics {
    /// From the lowest rate up.
    pub levels: Vec<Level>,
    /// The highest rate that circuits could reach at any load.
    pub highest_rate: f64,
    /// Whether reserves were solved by Roberts' recursion.
    pub is_roberts: bool,
    /// The chance that a circuit falls on another ONU than a given one.
    miss: f64,
    /// There is none if no class is ever in service.
    system: Option<System>,
}

struct System {
    /// Only classes that can be in service. Holding times are in cycles, less the half cycle
    /// that [`batches`] adds.
    knapsack: Knapsack,
    occupancy: Occupancy,
    /// The cycles for which each class's number in service stays correlated.
    memories: Vec<f64>,
}

impl Dynamics {
    pub fn new(circuits: &Circuits) -> Result<Self> {
        let (base, base_onus) = (circuits.permanent_rate as f64, circuits.permanent_onus() as f64);
        let idle = Level { share: 1.0, rate: base, active_onus: base_onus, ..Level::default() };
        let fitting = circuits.fitting_rates().count();
        let highest_rate = if fitting > 0 { circuits.limit as f64 } else { base };
        let miss = 1.0 - 1.0 / f64::from(circuits.onus);
        let (classes, memories) = in_whole_cycles(circuits);
        let Some(given) = circuits.knapsack.as_ref().filter(|_| !classes.is_empty()) else {
            return Ok(Self {
                levels: vec![idle],
                highest_rate,
                is_roberts: false,
                miss,
                system: None,
            });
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
        let (others, fixed) =
            (f64::from(circuits.onus) - base_onus, fixed_share(&knapsack, &occupancy));
        let level = |(units, share): (usize, f64)| {
            let (hit, free) = (hit[units], others * (1.0 - hit[units]));
            let chance_of_new_onu = free / f64::from(circuits.onus);
            // A Poisson number of circuits would hit each ONU independently. Theirs varies less.
            let number = (-hit).ln_1p() / (-1.0 / f64::from(circuits.onus)).ln_1p();
            Level {
                units,
                share,
                rate: rate(units),
                active_onus: base_onus + others * hit,
                onus_variance: (free * hit - fixed * number * chance_of_new_onu.powi(2)).max(0.0),
                free_onus: f64::from(step == 1) * free,
            }
        };
        let mut levels = Vec::new();
        reserve(&mut levels, knapsack.capacity() + 1)?;
        let shares = batches::after_admission(&knapsack, &occupancy)?.into_iter().enumerate();
        levels.extend(shares.filter(|&(_, share)| share > NEVER).map(level));
        let reached = (0..=knapsack.capacity()).rfind(|&at| occupancy.is_reached(at));
        let is_complete = step == 1 && classes.len() == fitting;
        Ok(Self {
            levels,
            highest_rate: reached.filter(|_| is_complete).map_or(highest_rate, rate),
            is_roberts: occupancy.blocking().method() == Method::Roberts,
            miss,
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
                    entries += level.share * in_service / (class.holding_time() + 0.5);
                }
            }
        }
        entries
    }
}

/// The share of the variance of the number of circuits that goes once their rate is known.
fn fixed_share(knapsack: &Knapsack, occupancy: &Occupancy) -> f64 {
    let classes = || knapsack.classes().iter().zip(occupancy.blocking().carried_erlangs());
    let sum = |power: i32| -> f64 {
        classes().map(|(class, number)| number * (class.size() as f64).powi(power)).sum()
    };
    (sum(1) / sum(0) * (sum(1) / sum(2))).min(1.0)
}

/// The classes that can be in service, as a [`System`] has them, and the memory of each.
fn in_whole_cycles(circuits: &Circuits) -> (Vec<Class>, Vec<f64>) {
    // Half a cycle to a report, and the rest of the cycle to the decision.
    let set_up = if circuits.cycle.polling() == Polling::Single { 1.0 } else { 0.5 };
    let classes = circuits.knapsack.iter().flat_map(|knapsack| knapsack.classes()).enumerate();
    let live = classes.filter(|&(index, class)| circuits.fits(index) && class.erlangs() > 0.0);
    live.map(|(_, class)| {
        let given = class.holding_time() / circuits.cycle.duration().as_secs();
        let cycles = circuits.holding_law.whole_cycles(given).max(1.0);
        let erlangs = (class.erlangs() * ((cycles - 0.5) / given)).min(1e300);
        // A customer's idle times stay as they were, and each is followed by a set-up.
        let erlangs = class.sources().map_or(erlangs, |sources| {
            let waiting = class.erlangs() * ((set_up + 0.5) / given);
            let (sources, idle) = (sources as f64, sources as f64 - class.erlangs() + waiting);
            sources * (erlangs / (erlangs + idle)).min(1.0 - 1e-12)
        });
        let whole = Class::new(class.size(), erlangs).with_reserve(class.reserve());
        let whole = class.sources().map_or(whole, |sources| whole.with_sources(sources));
        (whole.with_holding_time(cycles - 0.5), circuits.holding_law.memory(cycles))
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
