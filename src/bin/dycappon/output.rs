//! Output files, which appear whole or not at all.

use std::fmt::{self, Display, Formatter};
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use crate::Failure;

#[derive(Debug)]
pub struct CannotWrite {
    pub path: PathBuf,
    pub cause: io::Error,
}

impl Display for CannotWrite {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "cannot write {}: {}", self.path.display(), self.cause)
    }
}

impl std::error::Error for CannotWrite {}

/// A file that is written beside its place, and moved there when it is whole. It is opened before
/// the work starts, so that a bad path costs nothing.
#[derive(Debug)]
pub struct Output {
    path: PathBuf,
    /// There is none for a device or a pipe, which is written directly. It is removed if dropped.
    draft: Option<TempPath>,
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
        let folder = path.parent().unwrap_or(Path::new(""));
        // Made as any new file is, since a temporary one would be for its owner alone.
        let create = |draft: &Path| File::create_new(draft);
        let draft =
            tempfile::Builder::new().prefix(".dycappon").suffix(".part").make_in(folder, create);
        let (file, draft) = draft.map_err(failed)?.into_parts();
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
        let moved = self
            .file
            .flush()
            .and_then(|()| self.draft.map_or(Ok(()), |draft| Ok(draft.persist(&self.path)?)));
        moved.map_err(|cause| CannotWrite { path: self.path.clone(), cause })
    }
}
