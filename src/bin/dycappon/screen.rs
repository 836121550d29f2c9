//! Standard output, whose reader may leave at any time.

use std::io::{self, BufWriter, StdoutLock, Write};

use crate::output::CannotWrite;

#[derive(Debug)]
pub struct Screen {
    out: BufWriter<StdoutLock<'static>>,
    /// A reader such as `head` has seen all that it wants. That is no error.
    pub is_closed: bool,
}

impl Screen {
    pub fn new() -> Self {
        Self { out: BufWriter::with_capacity(1 << 16, io::stdout().lock()), is_closed: false }
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<(), CannotWrite> {
        self.attempt(|out| out.write_all(bytes))
    }

    pub fn flush(&mut self) -> Result<(), CannotWrite> {
        self.attempt(|out| out.flush())
    }

    fn attempt(
        &mut self,
        act: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), CannotWrite> {
        match if self.is_closed { Ok(()) } else { act(&mut self.out) } {
            Err(cause) if cause.kind() == io::ErrorKind::BrokenPipe => self.is_closed = true,
            Err(cause) => return Err(CannotWrite { path: "the output".into(), cause }),
            Ok(()) => {}
        }
        Ok(())
    }
}
