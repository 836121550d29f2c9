//! The stationary distribution of the circuits' total rate, as the packets see it.

use std::sync::OnceLock;

use super::admission::after_admission;
use super::joint::Joint;
use super::whole_cycles::{LiveClass, coarsened, live_classes};
use crate::Result;
use crate::circuit::{Circuits, in_scenario};
use crate::error::reserve;
use crate::knapsack::{ChainDistribution, Class, Knapsack, Marked, Method, Occupancy};

/// The most units × classes, and the most units with finite sources, which can cost their square. A
/// finer knapsack is rounded.
const MOST_KNAPSACK_WORK: usize = 1_000_000;
const MOST_UNITS_WITH_SOURCES: usize = 4_000;
/// If whole cycles change the loads by less than this share, the chain for reserves is not solved again.
const UNFELT_CYCLES: f64 = 1e-5;
/// A rarer level is left out, so that products of probabilities stay in range.
const LEAST_LEVEL_SHARE: f64 = 1e-250;

/// One value β of the circuits' total rate.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Level {
    /// In the units of [`Switched::knapsack`], without the permanent lines.
    pub(super) units: usize,
    /// p(β): its share of the cycles.
    pub probability: f64,
    /// In bit/s, permanent lines included.
    pub rate: f64,
    /// The mean and the variance of η, the number of ONUs that then have circuits.
    pub active_onus: f64,
    pub active_onus_variance: f64,
    /// The mean number that could have circuits and have none. It is 0 where units were rounded.
    pub(super) free_onus: f64,
}

pub(crate) struct CircuitDistribution {
    /// From the lowest rate up.
    pub levels: Vec<Level>,
    /// The highest rate that circuits could reach at any load.
    pub highest_rate: f64,
    /// How reserves were solved.
    pub method: Method,
    /// J_c: the ONUs that can have circuits.
    pub(super) onus: f64,
    /// There are none if no class is ever in service.
    pub(super) switched: Option<Switched>,
}

/// The circuits that come and go.
pub(super) struct Switched {
    /// The classes of [`live_classes`], in coarser units if there were too many.
    pub knapsack: Knapsack,
    pub occupancy: Occupancy,
    /// Each class's ω.
    pub memories: Vec<f64>,
    /// That of unequal reserves, if they were solved exactly.
    pub chain: Option<ChainDistribution>,
    /// The joint distributions without and with a backlog, once they have been needed. No packet load changes them.
    pub joints: [OnceLock<Joint>; 2],
}

impl CircuitDistribution {
    /// In bit/s, permanent lines included.
    pub fn mean_rate(&self) -> f64 {
        self.levels.iter().map(|level| level.probability * level.rate).sum()
    }

    pub fn new(circuits: &Circuits) -> Result<Self> {
        Self::reusing(circuits, None)
    }

    /// `given_chain` is that of the circuits' own knapsack, if it has been solved.
    pub fn reusing(circuits: &Circuits, given_chain: Option<ChainDistribution>) -> Result<Self> {
        Self::reweighted(circuits, given_chain, |_| Ok(()))
    }

    /// Where other links restrict the circuits too. In continuous time, their total then spends these
    /// `shares` of the time at each multiple of `step` bit/s. If the units must be rounded, the knapsack's own distribution stays.
    pub fn with_shares(circuits: &Circuits, step: u64, shares: &[f64]) -> Result<Self> {
        Self::reweighted(circuits, None, |by_units| {
            let Some(knapsack) = circuits.knapsack.as_ref() else { return Ok(()) };
            let alone = knapsack.occupancy().map_err(in_scenario)?;
            let wanted = shares
                .iter()
                .step_by((circuits.unit / step).max(1) as usize)
                .chain(std::iter::repeat(&0.0));
            for ((share, &alone), wanted) in
                by_units.iter_mut().zip(alone.probabilities()).zip(wanted)
            {
                // What whole cycles change stays, as a factor.
                *share = wanted * if alone > LEAST_LEVEL_SHARE { *share / alone } else { 1.0 };
            }
            let total: f64 = by_units.iter().sum();
            by_units.iter_mut().for_each(|share| *share /= total);
            Ok(())
        })
    }

    /// `reweight` may change the share of each of the knapsack's occupancies, unless units are rounded.
    fn reweighted(
        circuits: &Circuits,
        given_chain: Option<ChainDistribution>,
        reweight: impl FnOnce(&mut [f64]) -> Result<()>,
    ) -> Result<Self> {
        let (onus, fitting) = (f64::from(circuits.onus), circuits.fitting_rates().count());
        let permanent = Level {
            probability: 1.0,
            rate: circuits.permanent_rate as f64,
            active_onus: circuits.permanent_onus() as f64,
            ..Level::default()
        };
        let most_switched =
            if fitting > 0 { circuits.room() / circuits.unit * circuits.unit } else { 0 };
        let highest_rate = permanent.rate + most_switched as f64;
        let live = live_classes(circuits);
        let Some(given) = circuits.knapsack.as_ref().filter(|_| !live.is_empty()) else {
            let (levels, method) = (vec![permanent], Method::Exact);
            return Ok(Self { levels, highest_rate, method, onus, switched: None });
        };

        let (classes, memories): (Vec<Class>, Vec<f64>) =
            live.into_iter().map(|LiveClass { class, memory }| (class, memory)).unzip();
        let step = given.capacity().div_ceil(most_units(&classes));
        let mut knapsack = coarsened(given.capacity(), &classes, step)?;
        knapsack.set_method(Some(given.method()).filter(|&method| method == Method::Roberts));
        let mark = probability_of_one_hit(onus, &classes, &knapsack, step);
        let marked = if is_nearly(given, &knapsack) {
            let chain = given_chain.map_or_else(|| given.chain(), |chain| Ok(Some(chain)));
            chain.map_err(in_scenario)?.map(|chain| knapsack.marked_by_chain(chain, mark))
        } else {
            None
        };
        let Marked { occupancy, probabilities: probabilities_of_hit, chain } =
            marked.unwrap_or_else(|| knapsack.marked_occupancy(mark)).map_err(in_scenario)?;

        let rate = |units: usize| permanent.rate + (units * step) as f64 * circuits.unit as f64;
        let (open_onus, explained) =
            (onus - permanent.active_onus, explained(&knapsack, &occupancy));
        let level = |(units, share): (usize, f64)| {
            let hit = probabilities_of_hit[units];
            let free = open_onus * (1.0 - hit);
            // Equation 5. This many circuits would hit an ONU with that probability.
            let number = (-hit).ln_1p() / (-1.0 / onus).ln_1p();
            let variance = free * hit - explained * number * (free / onus).powi(2);
            Level {
                units,
                probability: share,
                rate: rate(units),
                // Equation 4.
                active_onus: permanent.active_onus + open_onus * hit,
                active_onus_variance: variance.max(0.0),
                free_onus: if step == 1 { free } else { 0.0 },
            }
        };
        let mut levels = Vec::new();
        reserve(&mut levels, knapsack.capacity() + 1)?;
        let mut shares = after_admission(&knapsack, &occupancy)?;
        if step == 1 {
            reweight(&mut shares)?;
        }
        let shares = shares.into_iter().enumerate();
        levels.extend(shares.filter(|&(_, share)| share > LEAST_LEVEL_SHARE).map(level));

        // Unless units were rounded or a class left out, the knapsack knows what can be reached.
        let is_complete = step == 1 && classes.len() == fitting;
        let reached = (0..=knapsack.capacity()).rfind(|&units| occupancy.is_reached(units));
        Ok(Self {
            levels,
            highest_rate: reached.filter(|_| is_complete).map_or(highest_rate, rate),
            method: occupancy.blocking().method(),
            onus,
            switched: Some(Switched {
                knapsack,
                occupancy,
                chain,
                memories,
                joints: Default::default(),
            }),
        })
    }

    /// The rate in equation 52: how often in a cycle the rate enters the levels that are `inside`.
    pub fn entries(&self, inside: &[bool]) -> f64 {
        let Some(Switched { knapsack, occupancy, .. }) = &self.switched else { return 0.0 };
        // Each crossing that an arrival makes is undone by a departure, so those count them all.
        let mut entries = 0.0;
        for (index, class) in knapsack.classes().iter().enumerate() {
            let (whole_cycles, mut after) = (class.holding_time() + 0.5, 0);
            for (level, &is_inside) in self.levels.iter().zip(inside) {
                while self.levels[after].units + class.size() < level.units {
                    after += 1;
                }
                if inside[after] != is_inside {
                    let in_service = occupancy.mean_in_service(index, level.units).unwrap_or(0.0);
                    entries += level.probability * in_service / whole_cycles;
                }
            }
        }
        entries
    }
}

/// Whether whole cycles change so little that the `given` knapsack's chain serves the `other`.
fn is_nearly(given: &Knapsack, other: &Knapsack) -> bool {
    let is_one = |ratio: f64| (ratio - 1.0).abs() < UNFELT_CYCLES;
    let time = |given: &Class, other: &Class| given.holding_time() / other.holding_time();
    let first_time = time(&given.classes()[0], &other.classes()[0]);
    let shape = |class: &Class| (class.size(), class.reserve(), class.sources());
    let is_alike = |(given, other): (&Class, &Class)| {
        shape(given) == shape(other)
            && is_one(given.erlangs() / other.erlangs())
            && is_one(time(given, other) / first_time)
    };
    (given.capacity(), given.classes().len()) == (other.capacity(), other.classes().len())
        && given.classes().iter().zip(other.classes()).all(is_alike)
}

/// The most units that are solved for these classes. A finer knapsack is rounded.
fn most_units(classes: &[Class]) -> usize {
    let most = MOST_KNAPSACK_WORK / classes.len();
    let has_sources = classes.iter().any(|class| class.sources().is_some());
    if has_sources { most.min(MOST_UNITS_WITH_SOURCES) } else { most }
}

/// The probability that one circuit of the `coarse` knapsack falls on a given ONU. Rounding trades many
/// small circuits for fewer, each of which must then hit as often as those it stands for.
fn probability_of_one_hit(onus: f64, classes: &[Class], coarse: &Knapsack, step: usize) -> f64 {
    if step == 1 {
        return 1.0 / onus;
    }
    // The cap keeps the sum finite at any load.
    let offered = |classes: &[Class]| classes.iter().map(|c| c.erlangs().min(1e18)).sum::<f64>();
    let stands_for = offered(classes) / offered(coarse.classes());
    -(stands_for * (-1.0 / onus).ln_1p()).exp_m1()
}

/// κ² of equation 5: the share of the variance of the number of circuits that their rate explains.
fn explained(knapsack: &Knapsack, occupancy: &Occupancy) -> f64 {
    let classes = || knapsack.classes().iter().zip(occupancy.blocking().carried_erlangs());
    let sum = |power: i32| -> f64 {
        classes().map(|(class, number)| number * (class.size() as f64).powi(power)).sum()
    };
    (sum(1) / sum(0) * (sum(1) / sum(2))).min(1.0)
}
