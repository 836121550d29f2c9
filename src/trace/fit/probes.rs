//! The trace's own delays, if each sender had a plain link to itself. `docs/traces.md` numbers the equations.

use std::ops::ControlFlow;

use crate::trace::Trace;
use crate::{Result, workers};

/// Links from just above the mean rate to a million times that.
const PROBES: usize = 48;
/// The slowest has this share of the mean rate to spare, and every second one twice as much.
const LEAST_SPARE: f64 = 0.125;
const AT_ONCE: usize = 4096;
const BETWEEN_TICKS: u64 = 1 << 18;
/// The share of the packets that lies beyond [`Delay::p99`].
pub(super) const TAIL: f64 = 0.01;
/// That percentile is taken from about this many packets, evenly spread.
const SAMPLED: u64 = 1 << 16;
/// A backlog's bin is the leading bits of its float, which makes 16 to each doubling.
const BIN_SHIFT: u32 = 48;
/// From 1 B to 2^64 B.
const BINS: usize = 64 << (52 - BIN_SHIFT);

/// Of the seconds from a packet's arrival to its last bit.
#[derive(Debug, Clone, Copy)]
pub(super) struct Delay {
    pub mean: f64,
    /// The root of the mean square, which a long tail raises.
    pub rms: f64,
    pub p99: f64,
}

/// A histogram of backlogs, in bytes.
#[derive(Clone)]
struct Backlogs(Vec<u32>);

impl Backlogs {
    fn count(&mut self, bytes: f64) {
        let bin = (bytes.to_bits().saturating_sub(1_f64.to_bits()) >> BIN_SHIFT) as usize;
        self.0[bin.min(BINS - 1)] += 1;
    }

    /// The middle of the bin that has it.
    fn p99(&self) -> f64 {
        let (all, mut beyond) = (f64::from(self.0.iter().sum::<u32>()), 0);
        let bin = self.0.iter().rposition(|count| {
            beyond += count;
            f64::from(beyond) > TAIL * all
        });
        f64::from_bits(1_f64.to_bits() + ((2 * bin.unwrap_or(0) as u64 + 1) << (BIN_SHIFT - 1)))
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Measured {
    /// In bytes a second.
    pub link: f64,
    pub delay: Delay,
}

/// Lindley's recursion (1) on every link at once. `busiest` is the highest mean rate of a sender, in bytes a
/// second, and `overhead` is added to each packet.
pub(super) fn measure(
    trace: &Trace,
    busiest: f64,
    overhead: f64,
    progress: &mut dyn FnMut(f64) -> ControlFlow<()>,
) -> Result<Vec<Measured>> {
    let links: [f64; PROBES] =
        std::array::from_fn(|at| busiest * (1.0 + LEAST_SPARE * (at as f64 / 2.0).exp2()));
    let (mut sums, mut squares) = ([0.0; PROBES], [0.0; PROBES]);
    let (mut sampled, stride) =
        (vec![Backlogs(vec![0; BINS]); PROBES], trace.count().div_ceil(SAMPLED));
    let (count, mut done) = (trace.count() as f64, 0_u64);
    for stream in 0..trace.0.streams.len() {
        let [mut packets, _] = trace.split(stream, 0.0, AT_ONCE)?;
        let (mut backlogs, mut last) = ([0.0_f64; PROBES], 0.0);
        while let Some((time, bytes)) = packets.next()? {
            let (gap, bytes) = (time - std::mem::replace(&mut last, time), bytes + overhead);
            for at in 0..PROBES {
                backlogs[at] = (backlogs[at] - links[at] * gap).max(0.0) + bytes;
                sums[at] += backlogs[at];
                squares[at] += backlogs[at] * backlogs[at];
            }
            if done % stride == 0 {
                sampled.iter_mut().zip(backlogs).for_each(|(sampled, bytes)| sampled.count(bytes));
            }
            if done % BETWEEN_TICKS == 0 {
                workers::go_on(progress(done as f64 / count))?;
            }
            done += 1;
        }
    }
    let measured = |at: usize| {
        let bytes = [sums[at] / count, (squares[at] / count).sqrt(), sampled[at].p99()];
        let [mean, rms, p99] = bytes.map(|bytes| bytes / links[at]);
        Measured { link: links[at], delay: Delay { mean, rms, p99 } }
    };
    Ok((0..PROBES).map(measured).collect())
}
