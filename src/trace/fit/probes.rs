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

/// Of the seconds from a packet's arrival to its last bit.
#[derive(Debug, Clone, Copy)]
pub(super) struct Delay {
    pub mean: f64,
    /// The root of the mean square, which a long tail raises.
    pub rms: f64,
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
            if done % BETWEEN_TICKS == 0 {
                workers::go_on(progress(done as f64 / count))?;
            }
            done += 1;
        }
    }
    let measured = |at: usize| {
        let [mean, rms] =
            [sums[at] / count, (squares[at] / count).sqrt()].map(|bytes| bytes / links[at]);
        Measured { link: links[at], delay: Delay { mean, rms } }
    };
    Ok((0..PROBES).map(measured).collect())
}
