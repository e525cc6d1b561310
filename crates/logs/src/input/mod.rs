//! The bytes of a log. They can be read any number of times, even if they come from a pipe.

pub(crate) mod chunks;
pub(crate) mod decoding;
pub(crate) mod pipeline;
pub(crate) mod quoting;
pub(crate) mod window;

use std::{
    fs::File,
    io::{self, Read, Seek, SeekFrom, Write},
    sync::{Arc, Mutex, PoisonError},
};

use tempfile::SpooledTempFile;

use self::decoding::{Bytes, Decoder};

/// A spool moves from memory to a nameless temporary file at this size.
const SPOOL_IN_MEMORY: usize = 1 << 20;

pub(crate) enum Input {
    File(File),
    /// What `pipe` gives is copied to `spool` as it is read, and no sooner: an endless stream of
    /// nonsense is refused at its first fault.
    Spooled {
        pipe: Option<Bytes>,
        spool: SpooledTempFile,
    },
    /// Going back decodes `packed` again from its start, so what it holds is never stored.
    Decoded {
        packed: Shared,
        decoder: Decoder,
        stream: Bytes,
        offset: u64,
    },
}

/// An input that a decoder reads, and its owner rewinds.
#[derive(Clone)]
pub(crate) struct Shared(Arc<Mutex<Input>>);

impl Shared {
    fn with<T>(&self, action: impl FnOnce(&mut Input) -> T) -> T {
        action(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }

    fn decode_from_start(&self, decoder: Decoder) -> io::Result<Bytes> {
        self.with(|packed| packed.return_to(0))?;
        Ok(decoder(Box::new(self.clone())))
    }
}

impl Read for Shared {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.with(|packed| packed.fill(buffer))
    }
}

impl Input {
    pub(crate) fn of_file(file: File) -> io::Result<Self> {
        Ok(if file.metadata()?.is_file() { Self::File(file) } else { Self::of_pipe(file) })
    }

    pub(crate) fn of_pipe(pipe: impl Read + Send + 'static) -> Self {
        Self::Spooled { pipe: Some(Box::new(pipe)), spool: SpooledTempFile::new(SPOOL_IN_MEMORY) }
    }

    /// What this holds, once it is unpacked and any UTF-16 has become UTF-8.
    pub(crate) fn decoded(self) -> io::Result<Self> {
        self.through(decoding::unpacker)?.through(decoding::transcoder)
    }

    /// This input through the decoder that `choose` gives for its first bytes, if it gives one.
    fn through(mut self, choose: fn(&[u8]) -> Option<Decoder>) -> io::Result<Self> {
        let Some(decoder) = choose(&self.first_bytes(8)?) else { return Ok(self) };
        let packed = Shared(Arc::new(Mutex::new(self)));
        Ok(Self::Decoded { stream: packed.decode_from_start(decoder)?, packed, decoder, offset: 0 })
    }

    /// The first `count` bytes, or all if there are fewer.
    pub(crate) fn first_bytes(&mut self, count: usize) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; count];
        self.return_to(0)?;
        let length = self.fill(&mut bytes)?;
        bytes.truncate(length);
        Ok(bytes)
    }

    /// Goes to an offset that has been read before.
    pub(crate) fn return_to(&mut self, offset: u64) -> io::Result<()> {
        match self {
            Self::File(file) => file.seek(SeekFrom::Start(offset))?,
            Self::Spooled { spool, .. } => spool.seek(SeekFrom::Start(offset))?,
            Self::Decoded { packed, decoder, stream, offset: reached } => {
                if offset < *reached {
                    (*stream, *reached) = (packed.decode_from_start(*decoder)?, 0);
                }
                *reached += io::copy(&mut stream.take(offset - *reached), &mut io::sink())?;
                *reached
            }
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
            Self::Decoded { stream, offset, .. } => {
                return stream.read(buffer).inspect(|&count| *offset += count as u64);
            }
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

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.fill(buffer)
    }
}
