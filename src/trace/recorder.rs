//! Takes packets in any order, and sorts them in bounded memory.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fs::File;
use std::sync::Arc;
use std::time::Duration;

use super::sizes::SizeCounts;
use super::store::{Reader, Record, Store};
use super::{MAX_PACKETS, Recorded, Stream, Trace};
use crate::cycle::MAX_ONUS;
use crate::error::make_room;
use crate::units::check::{gcd, whole_bytes, within};
use crate::units::{DataSize, Seconds};
use crate::{Diagnostic, DiagnosticKind, Error, Result};

/// This many packets are sorted in memory, as one run.
const RUN: usize = 1 << 16;
/// While runs are merged, their blocks hold about as many together, but each at least this many.
const LEAST_BLOCK: usize = 16;
/// Nanoseconds within this of the first packet have a difference that 64 bits hold.
const FARTHEST: Duration = Duration::from_secs(100 * 31_536_000);
/// Ethernet's longest frame, but for jumbo frames (IEEE 802.3as).
const LONGEST_FRAME: u32 = 2000;

/// Makes a [`Trace`], packet by packet.
#[derive(Debug)]
pub struct Recorder {
    store: Store,
    /// Those that are not yet in the store.
    waiting: Vec<Record>,
    /// The time of the packet that was added first, and whether that had an ONU.
    first: Option<(Duration, bool)>,
    senders: Vec<Sender>,
    ends: [i64; 2],
    resolution: u64,
    sizes: SizeCounts,
    /// The packets that came at the same time as the last of their ONU.
    tied: u64,
    unordered: u64,
    /// The most nanoseconds by which a packet came before an earlier one of its ONU.
    farthest_back: u64,
    oversized: u64,
    /// What the caller has said of the packets.
    remarks: Vec<Diagnostic>,
}

#[derive(Debug, Clone, Default)]
struct Sender {
    count: u64,
    bytes: u64,
    latest: Option<i64>,
}

impl Default for Recorder {
    fn default() -> Self {
        Self::new()
    }
}

impl Recorder {
    /// It keeps the packets in memory, at up to 32 bytes each.
    pub fn new() -> Self {
        Self::of(Store::Memory(Vec::new()))
    }

    /// It keeps them in this `file`, so that memory does not grow with them. The file must be open to
    /// read and write, and its contents are lost.
    pub fn in_file(file: File) -> Self {
        Self::of(Store::File(file.into()))
    }

    fn of(store: Store) -> Self {
        Self {
            store,
            waiting: Vec::new(),
            first: None,
            senders: Vec::new(),
            ends: [0; 2],
            resolution: 0,
            sizes: SizeCounts::default(),
            tied: 0,
            unordered: 0,
            farthest_back: 0,
            oversized: 0,
            remarks: Vec::new(),
        }
    }

    /// Adds a packet. Its `time` is from any origin, and its `size` is whole bytes without
    /// `packets.overhead`. Either every packet has an `onu`, counted from 0, or none has.
    ///
    /// # Errors
    ///
    /// A value is out of range, there are over [`MAX_PACKETS`], or there is no room for them. The packet is
    /// then left out.
    pub fn add(&mut self, time: Duration, size: DataSize, onu: Option<u32>) -> Result<()> {
        let record = self.checked(time, size, onu)?;
        if self.waiting.len() == RUN {
            self.store_run()?;
        }
        let (sender, waiting) = (record.onu as usize, self.waiting.len());
        make_room(&mut self.waiting, waiting + 1)?;
        if self.senders.len() <= sender {
            make_room(&mut self.senders, sender + 1)?;
            self.senders.resize(sender + 1, Sender::default());
        }
        self.first.get_or_insert((time, onu.is_some()));
        self.waiting.push(record);
        self.tally(record);
        Ok(())
    }

    /// Adds what was found as the packets were read. Each fit or run of the trace has it among its own.
    pub fn remark(&mut self, diagnostic: Diagnostic) {
        self.remarks.push(diagnostic);
    }

    fn checked(&self, time: Duration, size: DataSize, onu: Option<u32>) -> Result<Record> {
        let (origin, has_onus) = self.first.unwrap_or((time, onu.is_some()));
        if has_onus != onu.is_some() {
            return Err(Error::invalid(
                "onu",
                "some packets have one and others none; give it for all",
            ));
        }
        if self.sizes.count() == MAX_PACKETS {
            let reason = format_args!("it has more than {MAX_PACKETS} packets; take a part of it");
            return Err(Error::limit("trace", reason));
        }
        let apart = time.abs_diff(origin);
        if apart > FARTHEST {
            return Err(Error::invalid(
                "time",
                "it is over 100 years from the first; times are in seconds",
            ));
        }
        Ok(Record {
            onu: within("onu", onu.unwrap_or(0), 0..=MAX_ONUS - 1)?,
            time: apart.as_nanos() as i64 * if time < origin { -1 } else { 1 },
            bytes: whole_bytes("size", size, 1.0)?.as_bytes() as u32,
        })
    }

    fn tally(&mut self, Record { onu, time, bytes }: Record) {
        let sender = &mut self.senders[onu as usize];
        (sender.count, sender.bytes) = (sender.count + 1, sender.bytes + u64::from(bytes));
        self.tied += u64::from(sender.latest == Some(time));
        match sender.latest.filter(|&latest| time < latest) {
            Some(latest) => {
                self.unordered += 1;
                self.farthest_back = self.farthest_back.max(latest.abs_diff(time));
            }
            None => sender.latest = Some(time),
        }
        self.ends = [self.ends[0].min(time), self.ends[1].max(time)];
        self.resolution = gcd(time.unsigned_abs(), self.resolution);
        self.oversized += u64::from(bytes > LONGEST_FRAME);
        self.sizes.add(bytes);
    }

    /// Packets with one time keep their order.
    fn store_run(&mut self) -> Result<()> {
        self.waiting.sort_by_key(Record::order);
        self.store.append(self.sizes.count() - self.waiting.len() as u64, &self.waiting)?;
        self.waiting.clear();
        Ok(())
    }

    /// Writes all the runs again as one, behind themselves.
    fn merge_runs(&mut self) -> Result<()> {
        let count = self.sizes.count();
        let at_once = (RUN / count.div_ceil(RUN as u64) as usize).max(LEAST_BLOCK);
        let run = |start: u64| Reader::new(start..count.min(start + RUN as u64), at_once);
        let mut runs: Vec<Reader> = (0..count).step_by(RUN).map(run).collect();
        let mut heads = BinaryHeap::new();
        let head = |run: usize, record: Record| Reverse((record.order(), run, record.bytes));
        for (run, reader) in runs.iter_mut().enumerate() {
            heads.extend(reader.next(&self.store)?.map(|record| head(run, record)));
        }
        let mut end = count;
        while let Some(Reverse(((onu, time), run, bytes))) = heads.pop() {
            heads.extend(runs[run].next(&self.store)?.map(|record| head(run, record)));
            self.waiting.push(Record { onu, time, bytes });
            if self.waiting.len() == RUN || heads.is_empty() {
                self.store.append(end, &self.waiting)?;
                end += self.waiting.len() as u64;
                self.waiting.clear();
            }
        }
        Ok(())
    }

    /// The packets that were added, in their order of time.
    ///
    /// # Errors
    ///
    /// There are none, or there is no room for them.
    pub fn finish(mut self) -> Result<Trace> {
        let Some((_, has_onus)) = self.first else {
            return Err(Error::invalid(
                "trace",
                "it is empty: it has no packets, which is too few",
            ));
        };
        self.store_run()?;
        let needs_merging = self.sizes.count() > RUN as u64 && (self.unordered > 0 || has_onus);
        if needs_merging {
            self.merge_runs()?;
        }
        let mut end = if needs_merging { self.sizes.count() } else { 0 };
        let stream = |sender: &Sender| {
            end += sender.count;
            Stream { places: end - sender.count..end, bytes: sender.bytes }
        };
        let (streams, diagnostics) = (self.senders.iter().map(stream).collect(), self.diagnose());
        let Self { store, ends, resolution, tied, sizes, .. } = self;
        Ok(Trace(Arc::new(Recorded {
            store,
            streams,
            has_onus,
            ends,
            resolution,
            tied,
            sizes,
            diagnostics,
        })))
    }

    fn diagnose(&self) -> Vec<Diagnostic> {
        let count = self.sizes.count();
        let unordered = (self.unordered > 0).then(|| {
            format!(
                "{} of the trace's {count} packets were out of order, by up to {:.3}, and have been sorted",
                self.unordered,
                Seconds::from_secs(self.farthest_back as f64 * super::NANOSECOND)
            )
        });
        let oversized = (self.oversized > 0).then(|| {
            format!(
                "{} of the trace's {count} packets are over {LONGEST_FRAME} B. Unless they are jumbo \
                 frames, the capturing host has joined them; capture with segmentation offload off",
                self.oversized
            )
        });
        unordered
            .into_iter()
            .chain(oversized)
            .map(|text| DiagnosticKind::Approximate.says(text))
            .chain(self.remarks.iter().cloned())
            .collect()
    }
}
