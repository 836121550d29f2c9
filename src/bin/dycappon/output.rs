//! Output files, which appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use crate::Failure;

#[derive(Debug, thiserror::Error)]
#[error("cannot write {}: {cause}", path.display())]
pub struct CannotWrite {
    pub path: PathBuf,
    pub cause: io::Error,
}

/// A file that is written beside its place, and moved there when it is whole. It is opened before
/// the work starts, so that a bad path costs nothing.
#[derive(Debug)]
pub struct Output {
    path: PathBuf,
    /// There is none for a device or a pipe, which is written directly.
    draft: Option<PathBuf>,
    file: BufWriter<File>,
}

impl Output {
    pub fn create(path: &Path) -> Result<Self, Failure> {
        if path.as_os_str() == "-" {
            return Err("this output cannot be printed; name a file in place of -".into());
        }
        let failed = |cause| CannotWrite { path: path.into(), cause };
        let existing = fs::metadata(path).ok();
        if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
            let file = File::options().write(true).open(path).map_err(failed)?;
            return Ok(Self { path: path.into(), draft: None, file: BufWriter::new(file) });
        }
        if existing.is_some() {
            // A file that may not be written must not be replaced either.
            File::options().append(true).open(path).map_err(failed)?;
        }
        // A link keeps pointing at the file.
        let path = fs::canonicalize(path).unwrap_or_else(|_| path.into());
        let draft = path.with_file_name(format!(
            ".{}.{}.part",
            path.file_name().unwrap_or_default().display(),
            std::process::id()
        ));
        let file = File::create_new(&draft).map_err(failed)?;
        if let Some(existing) = existing {
            let _ = file.set_permissions(existing.permissions());
        }
        Ok(Self { path, draft: Some(draft), file: BufWriter::new(file) })
    }

    /// Two outputs of one command, which must not be the same file.
    pub fn create_both(paths: [&Option<PathBuf>; 2]) -> Result<[Option<Self>; 2], Failure> {
        if let Some(path) = paths[0].as_ref().filter(|_| paths[0] == paths[1]) {
            return Err(
                format!("{} is given for two outputs; name two files", path.display()).into()
            );
        }
        let [first, second] = paths.map(|path| path.as_deref().map(Self::create).transpose());
        Ok([first?, second?])
    }

    pub fn finish_with(mut self, bytes: &[u8]) -> Result<(), CannotWrite> {
        self.write(bytes)?;
        self.finish()
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<(), CannotWrite> {
        self.file.write_all(bytes).map_err(|cause| CannotWrite { path: self.path.clone(), cause })
    }

    pub fn finish(mut self) -> Result<(), CannotWrite> {
        let moved = self.file.flush().and_then(|()| {
            self.draft.as_ref().map_or(Ok(()), |draft| fs::rename(draft, &self.path))
        });
        moved.map_err(|cause| CannotWrite { path: self.path.clone(), cause })
    }
}

impl Drop for Output {
    fn drop(&mut self) {
        // After a move there is nothing left to remove.
        let _ = self.draft.as_ref().map(fs::remove_file);
    }
}
