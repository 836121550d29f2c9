//! Text in which every line ends in one line feed, and no row is endless.
//!
//! The `csv` crate takes any line end, but its line numbers are right only for line feeds.

use std::io::{self, Read};

const LONGEST_ROW: usize = 1 << 20;

#[derive(Debug)]
pub struct Lines<R> {
    source: R,
    follows_return: bool,
    has_ended: bool,
    /// More than the last line feed has been asked for. Within a row, only an open quote does that.
    pub is_spent: bool,
    /// About the bytes of the present row.
    in_row: usize,
}

impl<R> Lines<R> {
    pub fn new(source: R) -> Self {
        Self { source, follows_return: false, has_ended: false, is_spent: false, in_row: 0 }
    }

    pub fn start_row(&mut self) {
        self.in_row = 0;
    }
}

impl<R: Read> Read for Lines<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.has_ended || buffer.is_empty() {
            self.is_spent = self.has_ended;
            return Ok(0);
        }
        let mut kept = 0;
        while kept == 0 {
            let count = self.source.read(buffer)?;
            if count == 0 {
                (buffer[0], self.has_ended) = (b'\n', true);
                return Ok(1);
            }
            for at in 0..count {
                let byte = buffer[at];
                buffer[kept] = if byte == b'\r' { b'\n' } else { byte };
                kept += usize::from(byte != b'\n' || !self.follows_return);
                self.follows_return = byte == b'\r';
            }
        }
        self.in_row += kept;
        if self.in_row > LONGEST_ROW {
            let reason = format!("the row has over {LONGEST_ROW} bytes; a quote may not be closed");
            return Err(io::Error::new(io::ErrorKind::InvalidData, reason));
        }
        Ok(kept)
    }
}
