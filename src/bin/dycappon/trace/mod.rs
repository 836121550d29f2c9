//! A trace from a file: a capture, or a list of packets as CSV.

mod capture;
mod list;

use std::io::{self, Read};
use std::path::Path;

use dycappon::trace::{Recorder, Trace};

use crate::output::CannotWrite;
use crate::progress::Bar;
use crate::{Failure, input};

/// These are read at once, even from a pipe, and hold the header of any capture.
const HEAD_BYTES: u64 = 1 << 20;

/// The packets go to a temporary file without a name, so memory does not grow with them.
pub fn read(path: &Path) -> Result<Trace, Failure> {
    let source = input::open(path).map_err(|cause| input::cannot_read(path, &cause))?;
    let length = path.metadata().map_or(0, |file| file.len());
    let spool =
        tempfile::tempfile().map_err(|cause| CannotWrite { path: std::env::temp_dir(), cause })?;
    record(Watched { source, bar: Bar::new(), done: 0, length }, Recorder::in_file(spool))
        .map_err(|failure| input::in_file(path, failure))
}

fn record(mut source: impl Read, mut recorder: Recorder) -> Result<Trace, Failure> {
    let mut head = Vec::new();
    source.by_ref().take(HEAD_BYTES).read_to_end(&mut head)?;
    let whole = head.chain(source);
    match capture::Format::of(&head) {
        Some(format) => format.read(whole, &mut recorder)?,
        None => list::read(whole, &mut recorder)?,
    }
    Ok(recorder.finish()?)
}

/// Shows how much has been read, and stops when the command is interrupted.
struct Watched<R> {
    source: R,
    bar: Bar,
    done: u64,
    /// It is 0 for a pipe.
    length: u64,
}

impl<R: Read> Read for Watched<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let share = if self.length > 0 { self.done as f64 / self.length as f64 } else { 0.0 };
        if self.bar.show(share).is_break() {
            return Err(io::Error::other("interrupted while it was being read"));
        }
        let count = self.source.read(buffer)?;
        self.done += count as u64;
        Ok(count)
    }
}
