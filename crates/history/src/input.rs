//! Bytes that can be read again, even if they come from a pipe.

use std::{
    fs::File,
    io::{self, Read, Seek, SeekFrom, Write},
};

use tempfile::SpooledTempFile;

/// A spool moves from memory to a nameless temporary file at this size.
const SPOOL_IN_MEMORY: usize = 1 << 20;

pub(crate) enum Input {
    File(File),
    /// What `pipe` gives is copied to `spool` as it is read, and no sooner: an endless stream of
    /// nonsense is refused at its first fault.
    Spooled {
        pipe: Option<Box<dyn Read + Send>>,
        spool: SpooledTempFile,
    },
}

impl Input {
    pub(crate) fn of_file(file: File) -> io::Result<Self> {
        Ok(if file.metadata()?.is_file() { Self::File(file) } else { Self::of_pipe(file) })
    }

    pub(crate) fn of_pipe(pipe: impl Read + Send + 'static) -> Self {
        Self::Spooled { pipe: Some(Box::new(pipe)), spool: SpooledTempFile::new(SPOOL_IN_MEMORY) }
    }

    /// Goes to an offset that has been read before.
    pub(crate) fn return_to(&mut self, offset: u64) -> io::Result<()> {
        match self {
            Self::File(file) => file.seek(SeekFrom::Start(offset))?,
            Self::Spooled { spool, .. } => spool.seek(SeekFrom::Start(offset))?,
        };
        Ok(())
    }

    /// Fills `buffer`, or as much of it as there are bytes left, and says how much that was.
    pub(crate) fn fill(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut filled = 0;
        while filled < buffer.len() {
            match self.read_some(&mut buffer[filled..]) {
                Ok(0) => break,
                Ok(count) => filled += count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(filled)
    }

    fn read_some(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (pipe, spool) = match self {
            Self::File(file) => return file.read(buffer),
            Self::Spooled { pipe, spool } => (pipe, spool),
        };
        let replayed = spool.read(buffer)?;
        let (0, Some(open_pipe)) = (replayed, &mut *pipe) else { return Ok(replayed) };
        let count = open_pipe.read(buffer)?;
        if count == 0 {
            // A terminal would wait for more if it were asked again.
            *pipe = None;
        }
        spool.write_all(&buffer[..count]).map_err(|error| {
            io::Error::new(error.kind(), format!("cannot keep a temporary copy: {error}"))
        })?;
        Ok(count)
    }
}
