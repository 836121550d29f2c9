//! Whether a run has measured the traces that it was given.

use super::fingerprint::Hash;
use super::setup::Setup;
use super::{CircuitRequest, Run};
use crate::Diagnostic;
use crate::DiagnosticKind::{Imprecise, ShortRun};
use crate::units::{Fraction, Seconds};

/// Sources that open with this many equal packets are taken to be the same.
const COMPARED_PACKETS: u32 = 16;
/// A trace should last for this share of the measured time.
const LEAST_COVER: f64 = 0.9;
/// A source that starts after this many times the run's length has another clock.
const OTHER_CLOCK: f64 = 1000.0;

const ORIGIN: &str =
    "times count from the start of the warm-up, so subtract the trace's first time";

/// What one source has given so far.
#[derive(Debug, Default)]
pub(super) struct Seen {
    opening: Hash,
    compared: u32,
    first: Option<f64>,
    last: f64,
    pub has_ended: bool,
}

/// What all sources gave in one replication. Times are arrivals.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Played {
    /// A hash of each source's first packets.
    pub opening: u64,
    /// The earliest and the latest of the sources' first packets, if there were any.
    pub starts: Option<[f64; 2]>,
    /// The last packet, if every source came to its end.
    pub end: Option<f64>,
    pub packets_in_warm_up: u64,
}

impl Seen {
    pub fn add(&mut self, arrival: f64, bytes: f64) {
        if self.compared < COMPARED_PACKETS {
            self.compared += 1;
            self.first.get_or_insert(arrival);
            self.opening.number(arrival);
            self.opening.number(bytes);
        }
        self.last = arrival;
    }
}

impl Played {
    /// There is none without sources.
    pub fn new(sources: &[&Seen], packets_in_warm_up: u64) -> Option<Self> {
        let mut opening = Hash::default();
        sources.iter().for_each(|source| opening.whole(source.opening.get()));
        let firsts = || sources.iter().filter_map(|source| source.first);
        let last = sources.iter().map(|source| source.last).reduce(f64::max)?;
        Some(Self {
            // Every JSON reader keeps 53 bits.
            opening: opening.get() >> 11,
            starts: firsts().reduce(f64::min).zip(firsts().reduce(f64::max)).map(Into::into),
            end: sources.iter().all(|source| source.has_ended).then_some(last),
            packets_in_warm_up,
        })
    }
}

/// The measured time, in seconds from the start of the warm-up.
struct Measured {
    start: f64,
    end: f64,
}

impl Measured {
    fn new(warm_up: u64, cycles: u64, cycle: f64) -> Self {
        Self { start: warm_up as f64 * cycle, end: (warm_up + cycles) as f64 * cycle }
    }

    fn too_late(&self, what: &str, first: f64) -> String {
        let [first, end] = [first, self.end].map(Seconds::from_secs);
        format!(
            "{what} comes at {first:.4}, after the run's end at {end:.4}, and was not measured; {ORIGIN}"
        )
    }

    fn swallowed(&self, what: &str, in_warm_up: u64, all: u64) -> String {
        format!(
            "{in_warm_up} of the trace's {all} {what} came in the warm-up of {:.4}, and were not \
             measured; shorten warm_up, or set it to 0",
            Seconds::from_secs(self.start)
        )
    }

    /// For a trace that lasts from `first` to `last`.
    fn diluted(&self, what: &str, figure: &str, first: f64, last: f64) -> Option<String> {
        let cover = (last.min(self.end) - first.max(self.start)).max(0.0) / (self.end - self.start);
        let cure =
            if first - self.start > self.end - last { ORIGIN } else { "shorten the duration" };
        (cover < LEAST_COVER).then(|| {
            format!(
                "the trace's {what} span only {:.2} of the measured time, so {figure} and the \
                 channel's shares are means over idle time too; {cure}",
                Fraction::new(cover)
            )
        })
    }
}

/// What is known of a trace of circuits before it is played.
pub(super) fn diagnose_requests(setup: &Setup) -> Option<Diagnostic> {
    let trace = setup.settings.trace.as_deref()?;
    let measured = Measured::new(setup.warm_up, setup.cycles, setup.cycle().duration().as_secs());
    let before = |time: f64| trace.partition_point(|call| call.time.as_secs() < time) as u64;
    let (first, all) = (trace.first()?.time.as_secs(), trace.len() as u64);
    let (early, late) = (before(measured.start), all - before(measured.end));
    let ends = |call: &CircuitRequest| call.time.as_secs() + call.duration.as_secs();
    let text = if late == all {
        measured.too_late("the trace's first circuit request", first)
    } else if 2 * (early + late) <= all {
        measured.diluted(
            "circuits",
            "their rate",
            first,
            trace.iter().map(ends).fold(0.0, f64::max),
        )?
    } else if early >= late {
        measured.swallowed("circuit requests", early, all)
    } else {
        format!(
            "{late} of the trace's {all} circuit requests come after the run's end at {:.4}, and \
             were not measured; lengthen the duration",
            Seconds::from_secs(measured.end)
        )
    };
    Some(ShortRun.says(text))
}

impl Run {
    pub(super) fn has_sources(&self) -> bool {
        self.replications.iter().any(|one| one.played.is_some())
    }

    pub(super) fn diagnose_sources(&self) -> Option<Diagnostic> {
        let given = &self.conditions;
        let measured = Measured::new(given.warm_up, given.cycles, given.cycle);
        let text = self.replications.iter().find_map(|one| {
            let Played { starts, end, packets_in_warm_up: early, .. } = *one.played.as_ref()?;
            let offered: u64 = one.batches.iter().map(|batch| batch.packets.offered).sum();
            let Some([first, latest]) = starts else {
                return Some("the sources gave no packets, so there is no delay".to_owned());
            };
            if first >= measured.end {
                Some(measured.too_late("the trace's first packet", first))
            } else if latest > OTHER_CLOCK * measured.end {
                Some(measured.too_late("one ONU's first packet", latest))
            } else if early > offered && (end.is_some() || offered == 0) {
                Some(measured.swallowed("packets", early, early + offered))
            } else {
                measured.diluted("packets", "the carried load", first, end.unwrap_or(measured.end))
            }
        });
        text.map(|text| ShortRun.says(text))
    }

    /// Intervals come from the differences between replications, which a trace does not have.
    pub(super) fn diagnose_repeats(&self) -> Option<Diagnostic> {
        let played = self.replications.iter().filter_map(|one| one.played.as_ref());
        let mut openings: Vec<u64> =
            played.filter(|played| played.starts.is_some()).map(|played| played.opening).collect();
        openings.sort_unstable();
        let same_packets = openings.windows(2).any(|pair| pair[0] == pair[1]);
        let what = match (same_packets, self.conditions.has_circuit_trace && self.len() > 1) {
            (true, true) => "packets and circuit requests",
            (true, false) => "packets",
            (false, true) => "circuit requests",
            (false, false) => return None,
        };
        Some(Imprecise.says(format_args!(
            "the replications played the same {what}, so the intervals leave out the trace's own \
             chance, and can be 0; run 1 replication, whose intervals come from parts of the trace"
        )))
    }
}
