//! Opens a log, which may be compressed.

use std::{
    fmt::Display,
    io::{self, BufRead, BufReader, ErrorKind, Read},
    path::{Path, PathBuf},
};

use flate2::read::MultiGzDecoder;
use linmon_history::{Bytes, Decoder, LogFile, ReadError, ReadOptions};
use ruzstd::decoding::{
    BlockDecodingStrategy, FrameDecoder,
    errors::{FrameDecoderError, ReadFrameHeaderError},
};

/// Opens `files` as one log. A file that is called `-` is standard input.
pub(crate) fn open(files: &[PathBuf], options: &ReadOptions) -> Result<LogFile, ReadError> {
    let open = |file: &PathBuf| LogFile::open_compressed(file, options, decoder_for);
    open(&files[0])?.merge(files[1..].iter().map(open).collect::<Result<Vec<_>, _>>()?)
}

/// Whether `file` stands for standard input.
pub(crate) fn is_standard_input(file: &Path) -> bool {
    file == Path::new("-")
}

/// Whether what was read of some file is gone, as it is from a pipe.
pub(crate) fn is_read_once(files: &[PathBuf]) -> bool {
    let is_pipe = |file: &Path| file.metadata().is_ok_and(|it| !it.is_file() && !it.is_dir());
    files.iter().any(|file| is_standard_input(file) || is_pipe(file))
}

fn decoder_for(start: &[u8]) -> Option<Decoder> {
    match start {
        [0x1f, 0x8b, ..] => Some(|packed| Box::new(Gzip(MultiGzDecoder::new(packed)))),
        // The second is a frame that holds no data, with which pzstd begins.
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
            Some(|packed| Box::new(Zstd { packed: BufReader::new(packed), frame: None }))
        }
        _ => None,
    }
}

fn damaged(format: &str, detail: impl Display) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, format!("cannot unpack the {format} data: {detail}"))
}

struct Gzip(MultiGzDecoder<Bytes>);

impl Read for Gzip {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|error| match error.kind() {
            ErrorKind::UnexpectedEof => damaged("gzip", "it is cut off"),
            _ => damaged("gzip", error),
        })
    }
}

/// Any number of frames, one after another.
struct Zstd {
    packed: BufReader<Bytes>,
    frame: Option<FrameDecoder>,
}

impl Read for Zstd {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let step = match &mut self.frame {
                Some(frame) if frame.can_collect() > 0 => return frame.read(buffer),
                Some(frame) if frame.is_finished() => {
                    let stated = self.frame.take().and_then(|frame| {
                        frame.get_checksum_from_data().zip(frame.get_calculated_checksum())
                    });
                    match stated {
                        Some((stated, found)) if stated != found => {
                            return Err(damaged("zstd", "its checksum does not match"));
                        }
                        _ => Ok(()),
                    }
                }
                Some(frame) => frame
                    .decode_blocks(&mut self.packed, BlockDecodingStrategy::UptoBlocks(1))
                    .map(drop),
                None if self.packed.fill_buf()?.is_empty() => return Ok(0),
                None => self.begin_frame(),
            };
            step.map_err(|error| {
                damaged("zstd", format_args!("it is cut off or damaged ({error})"))
            })?;
        }
    }
}

impl Zstd {
    fn begin_frame(&mut self) -> Result<(), FrameDecoderError> {
        let mut frame = FrameDecoder::new();
        match frame.init(&mut self.packed) {
            Ok(()) => self.frame = Some(frame),
            Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                length,
                ..
            })) => {
                let skipped =
                    io::copy(&mut (&mut self.packed).take(length.into()), &mut io::sink());
                if skipped.ok() != Some(length.into()) {
                    return Err(FrameDecoderError::FailedToSkipFrame);
                }
            }
            Err(error) => return Err(error),
        }
        Ok(())
    }
}
