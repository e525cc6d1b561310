//! Writes a file whole or not at all.

use std::{
    fs::{self, File},
    io::{self, BufWriter, Seek, SeekFrom, Write},
    path::{Path, PathBuf},
};

use tempfile::NamedTempFile;

/// Writes `bytes` to `path` whole or not at all. For linmon's other crates; not a stable interface.
#[doc(hidden)]
pub fn write_whole(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let mut output = Output::create(path)?;
    output.write_all(bytes)?;
    output.commit()
}

/// A file under a temporary name beside its final one. Dropping it removes it.
#[derive(Debug)]
pub(crate) struct Output {
    file: BufWriter<File>,
    temporary: tempfile::TempPath,
    destination: PathBuf,
}

impl Output {
    pub(crate) fn create(path: &Path) -> io::Result<Self> {
        // Renaming onto a link would replace the link, and not the file that it leads to.
        let destination = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        let replaced = fs::metadata(&destination).ok();
        if replaced.as_ref().is_some_and(|replaced| !replaced.is_file()) {
            return Err(io::Error::other("something that is not a file has this name"));
        }
        let folder = destination.parent().unwrap_or(&destination);
        let mut builder = tempfile::Builder::new();
        // `File::create_new` gives the permissions of any new file, and not those of a secret.
        let created: NamedTempFile =
            builder.prefix(".linmon-").suffix(".tmp").make_in(folder, |at| File::create_new(at))?;
        let (file, temporary) = created.into_parts();
        if let Some(replaced) = replaced {
            if replaced.permissions().readonly() {
                return Err(io::Error::new(io::ErrorKind::PermissionDenied, "it is read-only"));
            }
            file.set_permissions(replaced.permissions())?;
        }
        Ok(Self { file: BufWriter::with_capacity(1 << 16, file), temporary, destination })
    }

    /// Gives the file its final name, once its bytes are on the disk.
    pub(crate) fn commit(self) -> io::Result<()> {
        self.file.into_inner()?.sync_data()?;
        Ok(self.temporary.persist(self.destination)?)
    }
}

impl Seek for Output {
    fn seek(&mut self, place: SeekFrom) -> io::Result<u64> {
        self.file.seek(place)
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}
