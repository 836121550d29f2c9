//! Equation 7: the joint distribution of what each holding group has in service.

use std::ops::Range;

use super::distribution::{Level, Switched};
use super::groups::{HoldingGroup, Member, by_holding_time};
use super::whole_cycles::coarsened;
use crate::Result;
use crate::circuit::in_scenario;
use crate::error::make_room;
use crate::knapsack::{ChainDistribution, Knapsack, Occupancy};

/// A system whose full chain has at most so many states can have so many holding groups.
pub(super) const SMALL_SYSTEM_STATES: usize = 1_000;
pub(super) const MOST_HOLDING_GROUPS: usize = 5;
/// In a larger system, more would each get too few bins.
const USUAL_HOLDING_GROUPS: usize = 3;
/// Past so many points, or points × classes, units are rounded: to this many at first.
const MOST_JOINT_POINTS: usize = 100_000;
const MOST_DEPARTURES: usize = 1_000_000;
const FIRST_COARSE_UNITS: usize = 2_000;

/// The units that each group holds, the slowest first.
type Held = [usize; MOST_HOLDING_GROUPS];

/// The units held by the slowest group, by the two slowest, and so on. The last is the total.
pub(super) type Position = [u32; MOST_HOLDING_GROUPS];

/// One combination of the groups' occupancies.
pub(super) struct Point {
    pub position: Position,
    /// The logarithm of its weight, which counts only beside points of the same total.
    ln_weight: f64,
    /// Its share of the cycles.
    pub probability: f64,
    /// With unequal reserves: its share in continuous time, to which the net flows belong.
    pub continuous_probability: f64,
    /// The mean number of circuits. It is 0 where units were rounded.
    pub circuits: f64,
    /// An index into [`Joint::totals`].
    pub total: usize,
}

/// A circuit of `size` units and of this `group` ends at `point`.
pub(super) struct Departure {
    pub point: u32,
    pub group: u32,
    pub size: u32,
    /// How often, in each cycle that is spent at the point.
    pub rate: f64,
    /// The flow that leaves this way, less the flow that comes back. Only unequal reserves have any.
    pub net_flow: f64,
}

pub(super) struct Joint {
    pub groups: Vec<HoldingGroup>,
    pub points: Vec<Point>,
    pub departures: Vec<Departure>,
    /// For each total that a point has, from the lowest up: the levels that it stands for.
    pub totals: Vec<Range<usize>>,
}

impl Joint {
    /// Without a backlog that feels how long circuits stay, one group is enough.
    pub fn of<'a>(switched: &'a Switched, levels: &[Level], has_backlog: bool) -> Result<&'a Self> {
        let kept = &switched.joints[usize::from(has_backlog)];
        if let Some(known) = kept.get() {
            return Ok(known);
        }
        let knapsack = &switched.knapsack;
        let most_groups = match has_backlog {
            true if knapsack.count_states(SMALL_SYSTEM_STATES).is_some() => MOST_HOLDING_GROUPS,
            true => USUAL_HOLDING_GROUPS,
            false => 1,
        };
        let chain = switched.chain.as_ref().filter(|_| has_backlog);
        let groups = by_holding_time(switched, most_groups, chain.is_some());
        let joint = Self::new(switched, levels, groups, chain)?;
        Ok(kept.get_or_init(|| joint))
    }

    fn new(
        switched: &Switched,
        levels: &[Level],
        groups: Vec<HoldingGroup>,
        chain: Option<&ChainDistribution>,
    ) -> Result<Self> {
        let knapsack = &switched.knapsack;
        let mut joint = Self { groups, points: vec![], departures: vec![], totals: vec![] };
        let mut step = 1;
        if let Some(chain) = chain {
            joint.add_chain(knapsack, chain)?;
        } else if joint.groups.len() == 1 {
            joint.add_levels(switched, levels)?;
        } else {
            while !joint.add_product(knapsack, step)? {
                step = (step + step.div_ceil(2)).max(knapsack.capacity() / FIRST_COARSE_UNITS);
            }
        }
        joint.share_out(levels, step);
        Ok(joint)
    }

    /// With one group, each level is a point.
    fn add_levels(&mut self, switched: &Switched, levels: &[Level]) -> Result<()> {
        for level in levels {
            let mut held = Held::default();
            held[0] = level.units;
            self.add(&switched.knapsack, held, 0.0, |_, _, member| {
                switched.occupancy.mean_in_service(member.class, level.units).unwrap_or(0.0)
            })?;
        }
        Ok(())
    }

    /// Under complete sharing the groups are independent, but for the limit on their sum. It adds
    /// nothing, and is false, if units of `step` give too many points.
    fn add_product(&mut self, given: &Knapsack, step: usize) -> Result<bool> {
        let knapsack = coarsened(given.capacity(), given.classes(), step)?;
        let capacity = knapsack.capacity();
        let alone = |group: &HoldingGroup| {
            let class = |member: &Member| knapsack.classes()[member.class].with_reserve(0);
            Knapsack::new(capacity, group.members.iter().map(class))?.occupancy()
        };
        let distributions: Vec<Occupancy> =
            self.groups.iter().map(alone).collect::<Result<_>>().map_err(in_scenario)?;
        let most = MOST_JOINT_POINTS.min(MOST_DEPARTURES / given.classes().len());
        let mut points: Vec<(Held, f64)> = vec![(Held::default(), 0.0)];
        for (group, distribution) in distributions.iter().enumerate() {
            let own: Vec<(usize, f64)> = (0..=capacity)
                .filter_map(|units| Some((units, distribution.ln_weight(units)?)))
                .collect();
            let extended = points.iter().flat_map(|&(mut held, ln_weight)| {
                let free = capacity - held.iter().sum::<usize>();
                let fitting = own.iter().take_while(move |&&(units, _)| units <= free);
                fitting.map(move |&(units, own_ln_weight)| {
                    held[group] = units;
                    (held, ln_weight + own_ln_weight)
                })
            });
            points = extended.take(most + 1).collect();
            if points.len() > most {
                return Ok(false);
            }
        }
        for (held, ln_weight) in points {
            self.add(&knapsack, held, ln_weight, |group, place, _| {
                distributions[group].mean_in_service(place, held[group]).unwrap_or(0.0)
            })?;
        }
        Ok(true)
    }

    /// With unequal reserves, each state of the knapsack's own chain is a point. That chain runs in
    /// loops: small circuits fill the link, and large ones take the rest. Net flows keep the direction.
    fn add_chain(&mut self, knapsack: &Knapsack, chain: &ChainDistribution) -> Result<()> {
        let classes = knapsack.classes();
        let (shares, ln_weights): (Vec<f64>, Vec<f64>) = chain.shares().unzip();
        let with_fewer = chain.states_with_fewer(classes.len())?;
        for (state, (&share, ln_weight)) in shares.iter().zip(ln_weights).enumerate() {
            let count = |class: usize| chain.count(state, class);
            let mut held = Held::default();
            for (held, group) in held.iter_mut().zip(&self.groups) {
                let units =
                    |&Member { class, .. }: &_| count(class) as usize * classes[class].size();
                *held = group.members.iter().map(units).sum();
            }
            let first_departure = self.departures.len();
            self.add(knapsack, held, ln_weight, |_, _, member| count(member.class).into())?;
            self.points[state].continuous_probability = share;

            let free = knapsack.capacity() - held.iter().sum::<usize>();
            let members = self.groups.iter().flat_map(|group| &group.members);
            let in_service = members.map(|member| member.class).filter(|&k| count(k) > 0);
            for (departure, k) in self.departures[first_departure..].iter_mut().zip(in_service) {
                let fewer = with_fewer[state * classes.len() + k] as usize;
                let asked = classes[k].asking((count(k) - 1).into()) * shares[fewer];
                let admitted = if free >= classes[k].reserve() { asked } else { 0.0 };
                departure.net_flow =
                    (share * f64::from(count(k)) - admitted) / classes[k].holding_time();
            }
        }
        Ok(())
    }

    /// Adds a point and its departures. `in_service` gives the mean number of circuits of a member,
    /// from its group's index and its place in that group.
    fn add(
        &mut self,
        knapsack: &Knapsack,
        held: Held,
        ln_weight: f64,
        in_service: impl Fn(usize, usize, &Member) -> f64,
    ) -> Result<()> {
        let (point, classes) = (self.points.len(), knapsack.classes());
        let most_departures = self.departures.len() + classes.len();
        make_room(&mut self.points, (point + 1).next_power_of_two())?;
        make_room(&mut self.departures, most_departures.next_power_of_two())?;
        let mut circuits = 0.0;
        for (group, HoldingGroup { members }) in self.groups.iter().enumerate() {
            for (place, member) in members.iter().enumerate() {
                let count = in_service(group, place, member);
                circuits += count;
                let departure = Departure {
                    point: point as u32,
                    group: group as u32,
                    size: classes[member.class].size() as u32,
                    rate: member.leaving_rate * count,
                    net_flow: 0.0,
                };
                self.departures.extend(Some(departure).filter(|departure| departure.rate > 0.0));
            }
        }
        let position = std::array::from_fn(|group| held[..=group].iter().sum::<usize>() as u32);
        let (share, continuous_probability, total) = (0.0, 0.0, 0);
        self.points.push(Point {
            position,
            ln_weight,
            probability: share,
            continuous_probability,
            circuits,
            total,
        });
        Ok(())
    }

    /// Gives each total the share of the levels nearest to it, so that the distribution of the total is exact
    /// whatever was rounded. The points' weights only divide that share among them.
    fn share_out(&mut self, levels: &[Level], step: usize) {
        let units_of = |point: &Point| point.position[MOST_HOLDING_GROUPS - 1] as usize;
        let most_units = self.points.iter().map(units_of).max().unwrap_or(0);
        let mut by_units = vec![SameTotal::EMPTY; most_units + 1];
        for point in &self.points {
            let same = &mut by_units[units_of(point)];
            same.top_ln_weight = same.top_ln_weight.max(point.ln_weight);
        }
        for point in &mut self.points {
            let same = &mut by_units[units_of(point)];
            point.probability = (point.ln_weight - same.top_ln_weight).exp();
            same.weight += point.probability;
        }
        let present: Vec<usize> =
            (0..=most_units).filter(|&at| by_units[at].weight > 0.0).collect();
        let mut start = 0;
        for (index, &units) in present.iter().enumerate() {
            let is_nearest = |level: &&Level| {
                present.get(index + 1).is_none_or(|next| 2 * level.units < (units + next) * step)
            };
            let nearest = start..start + levels[start..].iter().take_while(is_nearest).count();
            by_units[units].index = index;
            by_units[units].probability =
                levels[nearest.clone()].iter().map(|level| level.probability).sum();
            start = nearest.end;
            self.totals.push(nearest);
        }
        for point in &mut self.points {
            let same = &by_units[units_of(point)];
            point.total = same.index;
            point.probability *= same.probability / same.weight;
            if step > 1 {
                point.circuits = 0.0;
            }
        }
    }
}

/// The points that have one total.
#[derive(Debug, Clone, Copy)]
struct SameTotal {
    top_ln_weight: f64,
    /// The sum of their weights, where the top one counts as 1.
    weight: f64,
    /// Into [`Joint::totals`].
    index: usize,
    probability: f64,
}

impl SameTotal {
    const EMPTY: Self =
        Self { top_ln_weight: f64::NEG_INFINITY, weight: 0.0, index: 0, probability: 0.0 };
}
