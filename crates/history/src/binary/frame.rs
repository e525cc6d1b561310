//! The envelope of every part of a binary log: a tag, a length, the payload and a checksum.
//!
//! Each CRC-32 continues from the one before it. So a frame that is whole in itself still fails
//! if an earlier one was dropped, repeated or moved.
//!
//! A log has the lowest version that can hold it, which a writer knows only at the end. So the
//! checksums take the version for 1, and the end mark of any later version repeats it.

use std::io::{Seek, SeekFrom, Write};

use crate::{
    error::{Cause, Fault},
    input::Input,
    limits::FRAME_BYTES,
};

/// As in PNG, these bytes do not survive a transfer as text.
const MAGIC: [u8; 8] = *b"\x89LIN\r\n\x1a\n";
const FIRST_VERSION: u32 = 1;
const LATEST_VERSION: u32 = 2;

pub(super) const HEADER: u8 = b'H';
pub(super) const SETTINGS: u8 = b'S';
pub(super) const LEGEND: u8 = b'L';
pub(super) const BLOCK: u8 = b'B';
pub(super) const WIDE_BLOCK: u8 = b'W';
pub(super) const END: u8 = b'E';

/// Whether a file that starts so is a binary log, though perhaps a cut or damaged one.
pub(crate) fn resembles(start: &[u8]) -> bool {
    let agreeing = start.iter().zip(MAGIC).filter(|&(&byte, magic)| byte == magic).count();
    let is_prefix = agreeing > 0 && agreeing == start.len();
    is_prefix || agreeing >= MAGIC.len() - 1 || start.starts_with(&MAGIC[..4])
}

/// The place between two frames, and the checksum of all before it.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Position {
    pub(super) offset: u64,
    checksum: u32,
    version: u32,
}

impl Position {
    /// The payload of the end mark.
    fn end_mark(self) -> Vec<u8> {
        if self.version == FIRST_VERSION { Vec::new() } else { self.version.to_le_bytes().into() }
    }

    fn absorb(&mut self, bytes: &[u8]) {
        let mut hasher = crc32fast::Hasher::new_with_initial(self.checksum);
        hasher.update(bytes);
        self.checksum = hasher.finalize();
    }
}

pub(super) struct FrameReader<'a> {
    input: &'a mut Input,
    pub(super) position: Position,
}

impl<'a> FrameReader<'a> {
    /// Checks the magic number and the version, and stands before the first frame.
    pub(super) fn open(input: &'a mut Input) -> Result<Self, Fault> {
        let mut reader = Self::resume(input, Position::default())?;
        let (mut magic, mut version) = (MAGIC, [0; 4]);
        reader.read_covered(&mut magic)?;
        if let Some((offset, _)) = (0..).zip(MAGIC).find(|&(at, byte)| magic[at as usize] != byte) {
            return Err(Fault::at(offset, "the magic number of this binary log is damaged"));
        }
        let offset = reader.position.offset;
        reader.read(&mut version)?;
        reader.position.absorb(&FIRST_VERSION.to_le_bytes());
        reader.position.version = u32::from_le_bytes(version);
        match reader.position.version {
            FIRST_VERSION..=LATEST_VERSION => Ok(reader),
            other => Err(Fault::at(
                offset,
                format!(
                    "the log has format version {other}, and this linmon reads up to \
                     {LATEST_VERSION}: it is damaged, or from a newer linmon"
                ),
            )),
        }
    }

    pub(super) fn resume(input: &'a mut Input, position: Position) -> Result<Self, Fault> {
        input.return_to(position.offset)?;
        Ok(Self { input, position })
    }

    /// Replaces `payload` with that of the next frame, and gives its tag. From version 2 on, a
    /// tag in lower case marks a frame with no bearing on the verdict, which is passed over.
    pub(super) fn next(&mut self, payload: &mut Vec<u8>) -> Result<u8, Fault> {
        loop {
            let tag = self.next_of_any_tag(payload)?;
            if !tag.is_ascii_lowercase() || self.position.version == FIRST_VERSION {
                return Ok(tag);
            }
        }
    }

    fn next_of_any_tag(&mut self, payload: &mut Vec<u8>) -> Result<u8, Fault> {
        let start = self.position.offset;
        let mut head = [0; 5];
        self.read_covered(&mut head)?;
        let [tag, length @ ..] = head;
        let length = u32::from_le_bytes(length) as usize;
        if length > FRAME_BYTES {
            let message = format!(
                "the log is damaged: a frame claims {length} bytes, and the limit is {FRAME_BYTES}"
            );
            return Err(Fault::at(start, message));
        }
        payload.resize(length, 0);
        let mut checksum = [0; 4];
        let whole = self.read_covered(payload).and_then(|()| self.read(&mut checksum));
        whole.map_err(|fault| match fault.offset {
            Some(end) => Fault::at(
                start,
                format!("the log is cut off or damaged: it ends at byte {end}, inside this frame"),
            ),
            None => fault,
        })?;
        if u32::from_le_bytes(checksum) != self.position.checksum {
            let last = self.position.offset - 1;
            let message = format!(
                "the log is damaged: the frame from here to byte {last} fails its checksum"
            );
            return Err(Fault::at(start, message));
        }
        Ok(tag)
    }

    /// Checks the payload of the end mark, and that nothing follows.
    pub(super) fn expect_end(&mut self, end_mark: &[u8]) -> Result<(), Fault> {
        if end_mark != self.position.end_mark() {
            let message = "the log is damaged: its version is not that of its end mark";
            return Err(Fault::at(MAGIC.len() as u64, message));
        }
        match self.input.fill(&mut [0])? {
            0 => Ok(()),
            _ => Err(Fault::at(self.position.offset, "more bytes follow the log's end mark")),
        }
    }

    fn read_covered(&mut self, bytes: &mut [u8]) -> Result<(), Fault> {
        self.read(bytes)?;
        self.position.absorb(bytes);
        Ok(())
    }

    fn read(&mut self, bytes: &mut [u8]) -> Result<(), Fault> {
        let filled = self.input.fill(bytes)?;
        self.position.offset += filled as u64;
        if filled < bytes.len() {
            return Err(Fault::at(self.position.offset, "the log is cut off: it has no end mark"));
        }
        Ok(())
    }
}

#[derive(Debug)]
pub(super) struct FrameWriter<W> {
    output: W,
    position: Position,
}

impl<W: Write + Seek> FrameWriter<W> {
    /// Writes the magic number and the version.
    pub(super) fn start(output: W) -> Result<Self, Cause> {
        let mut writer =
            Self { output, position: Position { version: FIRST_VERSION, ..Position::default() } };
        writer.write_covered(&MAGIC)?;
        writer.write_covered(&FIRST_VERSION.to_le_bytes())?;
        Ok(writer)
    }

    /// Says that version 1 cannot hold this log.
    pub(super) fn needs_version_2(&mut self) {
        self.position.version = 2;
    }

    pub(super) fn write(&mut self, tag: u8, payload: &[u8]) -> Result<(), Cause> {
        if payload.len() > FRAME_BYTES {
            return Err(format!("a name or value is longer than {FRAME_BYTES} bytes").into());
        }
        self.write_covered(&[tag])?;
        self.write_covered(&(payload.len() as u32).to_le_bytes())?;
        self.write_covered(payload)?;
        Ok(self.output.write_all(&self.position.checksum.to_le_bytes())?)
    }

    /// Writes the end mark, and the version that the log has turned out to need.
    pub(super) fn finish(mut self) -> Result<W, Cause> {
        self.write(END, &self.position.end_mark())?;
        self.output.seek(SeekFrom::Start(MAGIC.len() as u64))?;
        self.output.write_all(&self.position.version.to_le_bytes())?;
        Ok(self.output)
    }

    fn write_covered(&mut self, bytes: &[u8]) -> Result<(), Cause> {
        self.position.absorb(bytes);
        Ok(self.output.write_all(bytes)?)
    }
}
