//! Writes a binary log as its operations come.

use std::path::{Path, PathBuf};

use super::{
    block::{self, NARROW, WIDE},
    codes, description,
    frame::{self, FrameWriter},
};
use crate::{Header, Operation, Stamp, WriteError, error::Cause, whole_file::Output};

/// Operations in each block but the last. Decoded, a block fits a second-level cache.
const BLOCK_LENGTH: usize = 4096;

/// Writes a binary log of any length in constant memory.
///
/// The file gets its name in [`finish`](Self::finish). A writer that is dropped before that, or
/// that has failed, leaves nothing behind.
///
/// ```
/// use linmon_history::{Action, Header, Kind, LogWriter, Operation, Stamp, Thread};
///
/// let folder = tempfile::tempdir()?;
/// let path = folder.path().join("run.lin");
/// let mut writer = LogWriter::create(&path, &Header::new(Kind::Queue))?;
/// for call in [10, 20] {
///     writer.append(&[Operation::new(Thread(0), Action::Pop(None), Stamp(call), Stamp(25))])?;
/// }
/// writer.finish()?;
/// assert_eq!(linmon_history::read(&path)?.operations().len(), 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct LogWriter {
    path: PathBuf,
    /// Gone after a failure, so that a log with a gap can never be finished.
    blocks: Option<BlockWriter>,
}

impl LogWriter {
    /// Starts a binary log, whatever the extension of `path`.
    pub fn create(path: impl AsRef<Path>, header: &Header) -> Result<Self, WriteError> {
        let path = path.as_ref();
        let blocks = BlockWriter::create(path, header).map_err(|why| WriteError::new(path, why))?;
        Ok(Self { path: path.to_owned(), blocks: Some(blocks) })
    }

    /// Adds operations, which must fit the header and continue the order of call.
    pub fn append(&mut self, operations: &[Operation]) -> Result<(), WriteError> {
        let mut blocks = self.take_blocks()?;
        blocks.append(operations).map_err(|cause| WriteError::new(&self.path, cause))?;
        self.blocks = Some(blocks);
        Ok(())
    }

    /// Writes the end mark, and gives the file its name.
    pub fn finish(mut self) -> Result<(), WriteError> {
        self.take_blocks()?.finish().map_err(|cause| WriteError::new(&self.path, cause))
    }

    fn take_blocks(&mut self) -> Result<BlockWriter, WriteError> {
        let failed = || WriteError::new(&self.path, "an earlier write failed".to_owned());
        self.blocks.take().ok_or_else(failed)
    }
}

#[derive(Debug)]
struct BlockWriter {
    header: Header,
    frames: FrameWriter<Output>,
    waiting: Vec<Operation>,
    latest_call: Stamp,
    payload: Vec<u8>,
}

impl BlockWriter {
    fn create(path: &Path, header: &Header) -> Result<Self, Cause> {
        let mut frames = FrameWriter::start(Output::create(path)?)?;
        description::write(header, &mut frames)?;
        let header = header.clone();
        Ok(Self { header, frames, waiting: Vec::new(), latest_call: Stamp(0), payload: Vec::new() })
    }

    fn append(&mut self, operations: &[Operation]) -> Result<(), Cause> {
        for operation in operations {
            self.header.validate(operation).map_err(|invalid| invalid.to_string())?;
            if operation.call < self.latest_call {
                let (Stamp(call), Stamp(latest)) = (operation.call, self.latest_call);
                return Err(format!("a call at {call} comes after one at {latest}").into());
            }
            self.latest_call = operation.call;
            self.waiting.push(*operation);
            if self.waiting.len() == BLOCK_LENGTH {
                self.write_block()?;
            }
        }
        Ok(())
    }

    fn write_block(&mut self) -> Result<(), Cause> {
        let kind = self.header.kind;
        let tag = if self.waiting.iter().all(|it| codes::is_of_version_1(it.action, kind)) {
            block::encode::<NARROW>(&self.waiting, &mut self.payload);
            frame::BLOCK
        } else {
            self.frames.needs_version_2();
            block::encode::<WIDE>(&self.waiting, &mut self.payload);
            frame::WIDE_BLOCK
        };
        self.waiting.clear();
        self.frames.write(tag, &self.payload)
    }

    fn finish(mut self) -> Result<(), Cause> {
        if !self.waiting.is_empty() {
            self.write_block()?;
        }
        Ok(self.frames.finish()?.commit()?)
    }
}
