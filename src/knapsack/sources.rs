//! Finite and peaky sources beside Poisson ones.
//!
//! With h_k the weights that class k's requests find, Delbrouck's recursion is
//!
//! β g(β) = Σ b_k base_k h_k(β − b_k), and h_k(β) = g(β) + slope_k h_k(β − b_k).
//!
//! A finite population's slope is negative, and once half of it is in service the subtraction loses
//! every digit. A class that comes near that is convolved in afterwards, with no subtraction.

use num_traits::Float;

use super::convolution::convolve;
use super::stream::{Slope, Stream};
use super::table::{self, Table};
use super::wide::{Wide, float};
use super::{Knapsack, MAX_WORK};
use crate::error::{copied, filled};
use crate::{Error, Result};

/// While at most one source in this many can be in service, the subtraction takes off at most that
/// share, and errors shrink from step to step.
const SOURCES_FOR_EACH_IN_SERVICE: usize = 4;
/// They still shrink while this share is in service on average, at every occupancy.
const MOST_BUSY_SHARE: f64 = 0.42;
/// In multiplications.
const COSTLY_CONVOLUTION: u64 = 1_000_000;

impl<F: Float> Knapsack<F> {
    pub(super) fn streams(&self) -> Vec<Stream<F>> {
        self.classes.iter().map(Stream::new).collect()
    }

    pub(super) fn solve_sources(&self) -> Result<Table<F>> {
        self.solve_streams(&self.streams())
    }

    /// Exact with equal reserves. Otherwise it is Roberts' recursion, in which each class asks at
    /// the mean rate that it has at the same occupancy under complete sharing.
    pub(super) fn solve_streams(&self, streams: &[Stream<F>]) -> Result<Table<F>> {
        let capacity = self.capacity();
        let mut admissible = streams.to_vec();
        for (stream, class) in admissible.iter_mut().zip(&self.classes) {
            if class.span() > capacity {
                (stream.base, stream.slope) = (Wide::zero(), Slope::Flat);
            }
        }
        let mut table = share_completely(&admissible, capacity)?;
        let first_cut = self.layout.cuts().fold(capacity, usize::min);
        let Table { weights, found, .. } = &mut table;
        for occupied in first_cut + 1..=capacity {
            let admitted = self
                .layout
                .terms
                .iter()
                .filter(|term| (term.size..=capacity - term.reserve).contains(&occupied));
            let flows = admitted.map(|term| {
                let own = &found[term.class];
                let before = if own.is_empty() { &*weights } else { own }[occupied - term.size];
                streams[term.class].base * Wide::count(term.size) * before
            });
            let weight = flows.sum::<Wide<F>>() / Wide::count(occupied);
            let shared = std::mem::replace(&mut weights[occupied], weight);
            for found in found.iter_mut().filter(|found| !found.is_empty() && !shared.is_zero()) {
                found[occupied] = found[occupied] * weight / shared;
            }
        }
        Ok(table)
    }
}

/// The lists that a solution holds.
pub(super) fn rows<F>(streams: &[Stream<F>]) -> usize {
    1 + streams.iter().filter(|stream| !matches!(stream.slope, Slope::Flat)).count()
}

/// The product-form solution, in which g(0) is 1.
pub(super) fn share_completely<F: Float>(
    streams: &[Stream<F>],
    capacity: usize,
) -> Result<Table<F>> {
    table::check_size(capacity, rows(streams))?;
    let all: Vec<usize> = (0..streams.len()).collect();
    let (few, many): (Vec<usize>, Vec<usize>) =
        all.iter().partition(|&&class| few_sources(&streams[class], capacity).is_some());
    // Sources that could all be busy seldom are, so it is worth a try to save a long convolution.
    if !few.is_empty() && work(streams, capacity) > COSTLY_CONVOLUTION {
        let (table, is_sound) = recurse(streams, &all, capacity)?;
        if is_sound {
            return Ok(table);
        }
    }
    check_work(streams, capacity)?;
    let (mut table, _) = recurse(streams, &many, capacity)?;
    if few.is_empty() {
        return Ok(table);
    }

    // A source's request finds the system without that source, so one of each class comes in last.
    for &class in &few {
        table.weights = convolve(&table.weights, &streams[class].as_seen_by_a_request())?;
    }
    leave_each_out(copied(&table.weights)?, streams, &few, &mut table.found)?;
    few.iter().for_each(|&class| add_source(&mut table.weights, &streams[class]));
    (0..=capacity).for_each(|occupied| find(&mut table, streams, &many, occupied));
    Ok(table)
}

/// Delbrouck's recursion for these `classes`. It stops, and is not sound, once too many of a class's
/// sources are busy.
fn recurse<F: Float>(
    streams: &[Stream<F>],
    classes: &[usize],
    capacity: usize,
) -> Result<(Table<F>, bool)> {
    let mut table = Table { found: vec![Vec::new(); streams.len()], ..Table::empty() };
    table.weights = filled(capacity + 1, Wide::zero())?;
    for &class in classes.iter().filter(|&&class| !matches!(streams[class].slope, Slope::Flat)) {
        table.found[class] = filled(capacity + 1, Wide::zero())?;
    }
    let least_idle = Wide::new(float(1.0 - MOST_BUSY_SHARE));
    for occupied in 0..=capacity {
        let flows = classes.iter().filter_map(|&class| {
            let Stream { size, base, .. } = streams[class];
            Some(base * Wide::count(size) * table.found_by(class)[occupied.checked_sub(size)?])
        });
        table.weights[occupied] = if occupied == 0 {
            Wide::one()
        } else {
            flows.sum::<Wide<F>>() / Wide::count(occupied)
        };
        find(&mut table, streams, classes, occupied);
        // h_k(β) / g(β) is the share of the class's sources that is idle at β.
        let least = least_idle * table.weights[occupied];
        if classes.iter().any(|&class| table.found_by(class)[occupied] < least) {
            return Ok((table, false));
        }
    }
    Ok((table, true))
}

/// The number of sources, if they may be too few for the recursion.
fn few_sources<F>(stream: &Stream<F>, capacity: usize) -> Option<usize> {
    let Slope::Falling { sources, .. } = stream.slope else { return None };
    let enough = (capacity / stream.size).saturating_mul(SOURCES_FOR_EACH_IN_SERVICE);
    (1..enough).contains(&sources).then_some(sources)
}

/// Sets h_k(β) from g(β).
#[inline(always)]
fn find<F: Float>(table: &mut Table<F>, streams: &[Stream<F>], classes: &[usize], occupied: usize) {
    let weight = table.weights[occupied];
    for &class in classes {
        let (found, stream) = (&mut table.found[class], &streams[class]);
        let earlier = occupied.checked_sub(stream.size).and_then(|at| found.get(at).copied());
        let earlier = earlier.unwrap_or_else(Wide::zero);
        let value = match stream.slope {
            Slope::Flat => continue,
            Slope::Falling { sources: 0, .. } => weight,
            Slope::Falling { each, .. } => weight.minus(each * earlier),
            Slope::Rising(slope) => weight + slope * earlier,
        };
        found[occupied] = value;
    }
}

fn add_source<F: Float>(weights: &mut [Wide<F>], stream: &Stream<F>) {
    let Slope::Falling { each, .. } = stream.slope else { return };
    for occupied in (stream.size..weights.len()).rev() {
        let added = each * weights[occupied - stream.size];
        weights[occupied] += added;
    }
}

/// Gives each of `classes` the weights with a source of every other one added, by halves.
fn leave_each_out<F: Float>(
    mut weights: Vec<Wide<F>>,
    streams: &[Stream<F>],
    classes: &[usize],
    found: &mut [Vec<Wide<F>>],
) -> Result<()> {
    if let &[class] = classes {
        found[class] = weights;
        return Ok(());
    }
    let (first, second) = classes.split_at(classes.len() / 2);
    let mut with_second = copied(&weights)?;
    second.iter().for_each(|&class| add_source(&mut with_second, &streams[class]));
    leave_each_out(with_second, streams, first, found)?;
    first.iter().for_each(|&class| add_source(&mut weights, &streams[class]));
    leave_each_out(weights, streams, second, found)
}

/// A bound on the multiplications of a solution.
pub(super) fn work<F>(streams: &[Stream<F>], capacity: usize) -> u64 {
    let len = capacity as u64 + 1;
    let counts = |stream: &Stream<F>| (capacity / stream.size) as u64 + 1;
    let many = streams.iter().filter(|stream| few_sources(stream, capacity).is_none());
    let mut occupancies = many.fold(1, |so_far, stream| (so_far * counts(stream)).min(len));
    let mut work = len * streams.len() as u64;
    for stream in streams {
        let Some(sources) = few_sources(stream, capacity) else { continue };
        let counts = counts(stream).min(sources as u64);
        work += occupancies * counts;
        occupancies = (occupancies * counts).min(len);
    }
    work
}

fn check_work<F>(streams: &[Stream<F>], capacity: usize) -> Result<()> {
    let work = work(streams, capacity);
    if work <= MAX_WORK {
        return Ok(());
    }
    let reason = format_args!(
        "{capacity} units with these sources would take {work} steps, and the most is {MAX_WORK}; \
         count in a coarser unit, or leave out the largest number of sources"
    );
    Err(Error::limit("capacity", reason))
}
