//! The joint law of what slow and fast classes hold.
//!
//! The total alone forgets that slow circuits stay. So classes form groups by holding time, and each
//! group's occupancy is a coordinate.

use std::collections::BTreeMap;

use super::{Level, System, bins, rounded};
use crate::Result;
use crate::circuit::in_scenario;
use crate::error::make_room;
use crate::knapsack::{Class, Knapsack, Occupancy};

pub(super) const MOST_GROUPS: usize = 5;
/// With more states than this, so many groups would each get too few bins, and there are three.
pub(super) const FEW_STATES: usize = 1_000;
/// Holding times within this ratio share a group.
const ALIKE: f64 = 1.5;
/// The most points × classes, and the most points. Past either, the units are rounded.
const MOST_DEPARTURES: usize = 1_000_000;
const MOST_POINTS: usize = 100_000;

/// The units held by the slowest group, by the two slowest, and so on. The last is the total.
pub(super) type Position = [u32; MOST_GROUPS];

pub(super) struct Point {
    pub position: Position,
    pub share: f64,
    /// With unequal reserves: the share in continuous time, to which the surpluses belong.
    pub steady_share: f64,
    /// The mean number of circuits. It is 0 where units were rounded.
    pub circuits: f64,
    /// The index of its total in [`Joint::totals`].
    pub total: usize,
}

/// A circuit of `size` units leaves `point`, this often in each cycle spent there.
pub(super) struct Departure {
    pub point: u32,
    pub group: u32,
    pub size: u32,
    pub rate: f64,
    /// With unequal reserves: the flow that leaves this way, less the flow that comes back.
    pub surplus: f64,
}

#[derive(Default)]
pub(super) struct Joint {
    /// The cycles for which each group's occupancy stays correlated.
    pub memories: Vec<f64>,
    pub points: Vec<Point>,
    pub departures: Vec<Departure>,
    /// For each total, the levels that it stands for.
    pub totals: Vec<std::ops::Range<usize>>,
}

/// Classes with like holding times, and each one's rate of leaving.
type Group = Vec<(usize, f64)>;

impl Joint {
    /// Without a backlog to feel how long circuits stay, one group is enough.
    pub fn new(system: &System, levels: &[Level], has_backlog: bool) -> Result<Self> {
        let most_groups = match has_backlog {
            true if system.knapsack.count_states(FEW_STATES).is_some() => MOST_GROUPS,
            true => 3,
            false => 1,
        };
        let states = has_backlog.then(|| system.knapsack.chain_states());
        let states = states.transpose().map_err(in_scenario)?.flatten();
        let groups = groups(system, most_groups, states.is_some());
        let slowest =
            |group: &Group| group.iter().map(|&(_, speed)| 1.0 / speed).fold(0.0, f64::max);
        let mut joint = Self { memories: groups.iter().map(slowest).collect(), ..Self::default() };
        let mut step = 1;
        if let Some(states) = states {
            joint.add_chain(&system.knapsack, &groups, &states)?;
        } else if let [group] = &groups[..] {
            for level in levels {
                let in_service = |class| system.occupancy.mean_in_service(class, level.units);
                let units = std::array::from_fn(|at| if at == 0 { level.units } else { 0 });
                joint.add(&system.knapsack, &groups, units, 0.0, |_, at| {
                    in_service(group[at].0).unwrap_or(0.0)
                })?;
            }
        } else {
            while !joint.add_product(&system.knapsack, &groups, step)? {
                step = (step + step.div_ceil(2)).max(system.knapsack.capacity() / 2000);
            }
        }
        joint.match_totals(levels, step);
        Ok(joint)
    }

    /// Adds a point, with the logarithm of its weight in place of its share.
    fn add(
        &mut self,
        knapsack: &Knapsack,
        groups: &[Group],
        units: [usize; MOST_GROUPS],
        ln_weight: f64,
        in_service: impl Fn(usize, usize) -> f64,
    ) -> Result<()> {
        let (point, departures) = (self.points.len(), self.departures.len());
        make_room(&mut self.points, (point + 1).next_power_of_two())?;
        make_room(
            &mut self.departures,
            (departures + knapsack.classes().len()).next_power_of_two(),
        )?;
        let mut circuits = 0.0;
        for (group, classes) in groups.iter().enumerate() {
            for (at, &(class, speed)) in classes.iter().enumerate() {
                let count = in_service(group, at);
                let (size, rate) = (knapsack.classes()[class].size(), speed * count);
                circuits += count;
                let [point, group, size] = [point, group, size].map(|count| count as u32);
                self.departures.extend((rate > 0.0).then_some(Departure {
                    point,
                    group,
                    size,
                    rate,
                    surplus: 0.0,
                }));
            }
        }
        let position = std::array::from_fn(|at| units[..=at].iter().sum::<usize>() as u32);
        self.points.push(Point {
            position,
            share: ln_weight,
            steady_share: 0.0,
            circuits,
            total: 0,
        });
        Ok(())
    }

    /// Unequal reserves make the circuits run in a loop: small ones fill the link, and large ones
    /// take the rest. The surpluses keep that direction.
    fn add_chain(
        &mut self,
        knapsack: &Knapsack,
        groups: &[Group],
        states: &[(Vec<u32>, f64)],
    ) -> Result<()> {
        let (classes, top) =
            (knapsack.classes(), states.iter().map(|state| state.1).fold(f64::MIN, f64::max));
        let total: f64 = states.iter().map(|(_, ln_weight)| (ln_weight - top).exp()).sum();
        let shares: BTreeMap<&[u32], f64> = states
            .iter()
            .map(|(counts, ln_weight)| (&counts[..], (ln_weight - top).exp() / total))
            .collect();
        for (counts, ln_weight) in states {
            let held = |&(class, _): &(usize, f64)| counts[class] as usize * classes[class].size();
            let units =
                std::array::from_fn(|at| groups.get(at).into_iter().flatten().map(held).sum());
            let (first, share) = (self.departures.len(), shares[&counts[..]]);
            self.add(knapsack, groups, units, *ln_weight, |group, at| {
                counts[groups[group][at].0].into()
            })?;
            self.points.last_mut().into_iter().for_each(|point| point.steady_share = share);

            let (free, mut fewer) =
                (knapsack.capacity() - units.iter().sum::<usize>(), counts.clone());
            let present =
                groups.iter().flatten().map(|&(index, _)| index).filter(|&index| counts[index] > 0);
            for (departure, index) in self.departures[first..].iter_mut().zip(present) {
                let class = &classes[index];
                fewer[index] -= 1;
                let asked = class.asking(fewer[index].into()) * shares[&fewer[..]];
                let admitted = if free >= class.reserve() { asked } else { 0.0 };
                departure.surplus =
                    (share * f64::from(counts[index]) - admitted) / class.holding_time();
                fewer[index] += 1;
            }
        }
        Ok(())
    }

    /// Under complete sharing the groups are independent but for the limit on their sum. It adds
    /// nothing, and is false, if units of `step` give too many points.
    fn add_product(&mut self, given: &Knapsack, groups: &[Group], step: usize) -> Result<bool> {
        let knapsack = rounded(given.capacity(), given.classes(), step)?;
        let capacity = knapsack.capacity();
        let alone = |group: &Group| {
            let classes = group.iter().map(|&(class, _)| knapsack.classes()[class].with_reserve(0));
            Knapsack::new(capacity, classes)?.occupancy()
        };
        let laws: Vec<Occupancy> =
            groups.iter().map(alone).collect::<Result<_>>().map_err(in_scenario)?;
        let most = MOST_POINTS.min(MOST_DEPARTURES / given.classes().len());
        let mut points = vec![([0; MOST_GROUPS], 0.0)];
        for (group, law) in laws.iter().enumerate() {
            let own: Vec<(usize, f64)> =
                (0..=capacity).filter_map(|units| Some((units, law.ln_weight(units)?))).collect();
            let extended = points.iter().flat_map(|&(mut units, ln_weight)| {
                let free = capacity - units.iter().sum::<usize>();
                own.iter().take_while(move |more| more.0 <= free).map(move |&(more, ln_more)| {
                    units[group] = more;
                    (units, ln_weight + ln_more)
                })
            });
            points = extended.take(most + 1).collect();
            if points.len() > most {
                return Ok(false);
            }
        }
        for (units, ln_weight) in points {
            self.add(&knapsack, groups, units, ln_weight, |group, at| {
                laws[group].mean_in_service(at, units[group]).unwrap_or(0.0)
            })?;
        }
        Ok(true)
    }

    /// Gives each total the share of the levels nearest to it, so that the law of the total is exact
    /// whatever was rounded. The points' weights only divide that share among them.
    fn match_totals(&mut self, levels: &[Level], step: usize) {
        let total = |point: &Point| point.position[MOST_GROUPS - 1] as usize;
        let mut tops =
            vec![f64::NEG_INFINITY; self.points.iter().map(total).max().unwrap_or(0) + 1];
        for point in &self.points {
            tops[total(point)] = tops[total(point)].max(point.share);
        }
        let mut sums = vec![0.0; tops.len()];
        for point in &mut self.points {
            point.share = (point.share - tops[total(point)]).exp();
            sums[total(point)] += point.share;
        }
        let present: Vec<usize> = (0..sums.len()).filter(|&units| sums[units] > 0.0).collect();
        let (mut start, mut found) = (0, vec![(0, 0.0); sums.len()]);
        for (index, &units) in present.iter().enumerate() {
            let is_nearest = |level: &&Level| {
                present.get(index + 1).is_none_or(|next| 2 * level.units < (units + next) * step)
            };
            let end = start + levels[start..].iter().take_while(is_nearest).count();
            let share: f64 = levels[start..end].iter().map(|level| level.share).sum();
            found[units] = (index, share / sums[units]);
            self.totals.push(start..end);
            start = end;
        }
        for point in &mut self.points {
            let (index, scale) = found[total(point)];
            (point.total, point.share) = (index, point.share * scale);
            point.circuits *= f64::from(step == 1);
        }
    }
}

/// The slowest first.
fn groups(system: &System, most: usize, has_reserves: bool) -> Vec<Group> {
    let System { knapsack, occupancy, memories } = system;
    let carried = occupancy.blocking().carried_erlangs();
    let variance = |class: usize| {
        (carried[class] * (knapsack.classes()[class].size() as f64).powi(2)).max(1e-100)
    };
    let sum = |classes: &[usize], power: i32| -> f64 {
        classes.iter().map(|&class| variance(class) * memories[class].powi(power)).sum()
    };
    let mut order: Vec<usize> = (0..memories.len()).collect();
    order.sort_by(|&a, &b| memories[b].total_cmp(&memories[a]));
    // A class matters by its share of the variance now, and of the variance over a long time.
    let (now, long) = (sum(&order, 0), sum(&order, 1));
    let weight = |class: usize| variance(class) * (1.0 / now + memories[class] / long);
    let points: Vec<_> =
        order.iter().map(|&class| (-memories[class].ln(), weight(class))).collect();
    let group = |classes: &[usize]| {
        // One coordinate relaxes at the mean speed, and a backlog feels the mean time.
        let slower = sum(classes, 0) / sum(classes, 1) * (sum(classes, 0) / sum(classes, -1));
        classes.iter().map(|&class| (class, slower / memories[class])).collect()
    };
    // Each coordinate takes bins from the others, so a fourth or fifth needs a wider gap to pay.
    let many = Some(bins::split(&points, most, 2.0 * ALIKE.ln())).filter(|runs| runs.len() > 3);
    let runs = many.unwrap_or_else(|| bins::split(&points, most.min(3), ALIKE.ln()));
    if has_reserves && runs.len() == 1 {
        // The total does not tell whether the favoured classes hold the link, so they get a coordinate.
        let least = knapsack.classes().iter().map(Class::reserve).min();
        let (favoured, rest): (Vec<_>, Vec<_>) =
            order.iter().partition(|&&class| Some(knapsack.classes()[class].reserve()) == least);
        return vec![group(&favoured), group(&rest)];
    }
    runs.into_iter().map(|run| group(&order[run])).collect()
}
