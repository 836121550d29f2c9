//! Where a trace's packets are kept: in memory, or in a file so that memory does not grow with them.

use crate::numerics::roots::{try_bisect, whole};
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use super::Trace;
use crate::error::{filled, make_room, reserve};
use crate::{Error, ErrorKind, Result};

#[derive(Debug, Clone, Copy)]
pub(super) struct Record {
    pub onu: u32,
    /// Nanoseconds after the packet that was added first.
    pub time: i64,
    pub bytes: u32,
}

const RECORD_BYTES: usize = 16;

impl Record {
    pub fn order(&self) -> (u32, i64) {
        (self.onu, self.time)
    }

    fn packed(self) -> [u8; RECORD_BYTES] {
        let time = u128::from(self.time.cast_unsigned());
        (time << 64 | u128::from(self.onu) << 32 | u128::from(self.bytes)).to_le_bytes()
    }

    fn unpacked(packed: &[u8; RECORD_BYTES]) -> Self {
        let all = u128::from_le_bytes(*packed);
        Self { time: (all >> 64) as i64, onu: (all >> 32) as u32, bytes: all as u32 }
    }
}

/// Records by their places, from 0.
pub(super) enum Store {
    Memory(Vec<Record>),
    File(Mutex<File>),
}

impl std::fmt::Debug for Store {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Store").finish_non_exhaustive()
    }
}

fn at_place(
    file: &Mutex<File>,
    place: u64,
    act: impl FnOnce(&mut File) -> io::Result<()>,
) -> Result<()> {
    let mut file = file.lock().unwrap_or_else(PoisonError::into_inner);
    let done = file.seek(SeekFrom::Start(place * RECORD_BYTES as u64)).and_then(|_| act(&mut file));
    done.map_err(|cause| {
        let reason = format_args!("its temporary file failed: {cause}; it needs 32 B a packet");
        Error::new(ErrorKind::OutOfMemory, "trace", reason)
    })
}

impl Store {
    /// `end` is the number of records so far.
    pub fn append(&mut self, end: u64, records: &[Record]) -> Result<()> {
        match self {
            Self::Memory(all) => {
                make_room(all, all.len() + records.len())?;
                all.extend_from_slice(records);
                Ok(())
            }
            Self::File(file) => {
                let mut packed = Vec::new();
                reserve(&mut packed, records.len())?;
                packed.extend(records.iter().map(|record| record.packed()));
                at_place(file, end, |file| file.write_all(packed.as_flattened()))
            }
        }
    }

    fn read(&self, places: Range<u64>, into: &mut Vec<Record>) -> Result<()> {
        let count = (places.end - places.start) as usize;
        reserve(into, count)?;
        match self {
            Self::Memory(all) => into.extend_from_slice(&all[places.start as usize..][..count]),
            Self::File(file) => {
                let mut packed = filled(count, [0; RECORD_BYTES])?;
                at_place(file, places.start, |file| file.read_exact(packed.as_flattened_mut()))?;
                into.extend(packed.iter().map(Record::unpacked));
            }
        }
        Ok(())
    }

    /// The first of these `places` whose time `is_late`, or their end. Times must rise over them.
    pub fn first_where(&self, places: Range<u64>, is_late: impl Fn(i64) -> bool) -> Result<u64> {
        let mut one = Vec::new();
        // The bracket counts the records that are known not to be late.
        let is_early = |end: u64| self.read(end - 1..end, &mut one).map(|()| !is_late(one[0].time));
        Ok(try_bisect([places.start, places.end + 1], whole, is_early)?[0])
    }
}

/// Goes through some places of a store, a block at a time.
#[derive(Debug)]
pub(super) struct Reader {
    unread: Range<u64>,
    at_once: u64,
    block: Vec<Record>,
    used: usize,
}

impl Reader {
    pub fn new(places: Range<u64>, at_once: usize) -> Self {
        Self { unread: places, at_once: at_once as u64, block: Vec::new(), used: 0 }
    }

    #[inline]
    pub fn next(&mut self, store: &Store) -> Result<Option<Record>> {
        if self.used == self.block.len() {
            if self.unread.is_empty() {
                (self.block, self.used) = (Vec::new(), 0);
                return Ok(None);
            }
            let end = self.unread.end.min(self.unread.start + self.at_once);
            store.read(self.unread.start..end, &mut self.block)?;
            (self.unread.start, self.used) = (end, 0);
        }
        self.used += 1;
        Ok(Some(self.block[self.used - 1]))
    }
}

/// Goes through some of a trace's packets.
#[derive(Debug)]
pub(crate) struct Cursor {
    trace: Trace,
    reader: Reader,
}

impl Cursor {
    pub(super) fn new(trace: Trace, places: Range<u64>, at_once: usize) -> Self {
        Self { trace, reader: Reader::new(places, at_once) }
    }

    /// A packet's seconds from the trace's first, and its bytes.
    #[inline]
    pub fn next(&mut self) -> Result<Option<(f64, f64)>> {
        let record = self.reader.next(&self.trace.0.store)?;
        Ok(record.map(|record| (self.trace.seconds_to(record.time), record.bytes.into())))
    }
}
