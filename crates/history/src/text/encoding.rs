//! Brings text to UTF-8, and says what a file is if it is not text.
//!
//! UTF-16 is recognised and converted as a whole. A legacy code page cannot be recognised, but it
//! need not be: every such page spells keywords and numbers as ASCII does, and all that matters
//! of other text is which values are equal. So a byte that is not UTF-8 is read as Windows-1252.

use std::{
    borrow::Cow,
    io::{self, Cursor, Read},
};

use encoding_rs::{Decoder, DecoderResult, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::{error::Fault, input::Input};

/// How files begin that people take for logs, and what to do about each.
const STRANGERS: [(&[u8], &str); 7] = [
    (b"\x1f\x8b", "the file is compressed with gzip: unpack it, or pipe it in from zcat"),
    (b"\x28\xb5\x2f\xfd", "the file is compressed with zstd: unpack it, or pipe it in"),
    (b"\xfd7zXZ", "the file is compressed with xz: unpack it, or pipe it in"),
    (b"PK\x03\x04", "the file is a zip archive or a workbook: unpack it, or save it as CSV"),
    (b"\xd0\xcf\x11\xe0", "the file is a workbook: save it as CSV"),
    (b"\xff\xfe\0\0", "the file is in UTF-32: save it as UTF-8"),
    (b"\0\0\xfe\xff", "the file is in UTF-32: save it as UTF-8"),
];

/// The text of `input`, whose first bytes are `start`.
pub(crate) fn as_utf8(mut input: Input, start: &[u8]) -> Result<Input, Fault> {
    if let Some((_, advice)) = STRANGERS.iter().find(|(magic, _)| start.starts_with(magic)) {
        return Err(Fault::of_file(*advice));
    }
    let encoding = match start {
        [0xff, 0xfe, ..] | [1..0x80, 0, 1..0x80, 0, ..] => UTF_16LE,
        [0xfe, 0xff, ..] | [0, 1..0x80, 0, 1..0x80, ..] => UTF_16BE,
        _ if start.iter().take(16).any(|&byte| byte == 0) => {
            return Err(Fault::at(0, "the file is neither text nor a binary log of linmon"));
        }
        _ => return Ok(input),
    };
    input.return_to(0)?;
    let decoder = Some(encoding.new_decoder_with_bom_removal());
    Ok(Input::of_pipe(Utf16 { input, decoder, offset: 0, decoded: Cursor::default() }))
}

/// The text of a line, with whatever is not UTF-8 read as Windows-1252.
pub(crate) fn decode(line: &[u8]) -> Cow<'_, str> {
    if let Ok(text) = str::from_utf8(line) {
        return text.into();
    }
    let mut text = String::new();
    for chunk in line.utf8_chunks() {
        text.push_str(chunk.valid());
        text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
    }
    text.into()
}

/// Reads UTF-16 as UTF-8.
struct Utf16 {
    input: Input,
    /// Gone at the end of the input.
    decoder: Option<Decoder>,
    offset: usize,
    decoded: Cursor<Vec<u8>>,
}

impl Read for Utf16 {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.decoded.read(buffer)?;
            let (0, Some(decoder)) = (count, &mut self.decoder) else { return Ok(count) };
            let mut units = [0; 1 << 14];
            let length = self.input.fill(&mut units)?;
            let is_last = length < units.len();
            // Two bytes become at most three, and part of a character may be left from before.
            let mut decoded = vec![0; 2 * length + 16];
            let (result, read, written) =
                decoder.decode_to_utf8_without_replacement(&units[..length], &mut decoded, is_last);
            self.offset += read;
            if result != DecoderResult::InputEmpty {
                let message = format!("byte {}: the UTF-16 text is cut or damaged", self.offset);
                return Err(io::Error::new(io::ErrorKind::InvalidData, message));
            }
            decoded.truncate(written);
            self.decoded = Cursor::new(decoded);
            self.decoder.take_if(|_| is_last);
        }
    }
}
