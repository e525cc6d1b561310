//! Makes outside text safe to show, and short enough to fit.

use std::{
    ffi::OsStr,
    fmt::{Display, Write},
};

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

const ELLIPSIS: &str = "...";

/// The most that a report shows of one name, and of one message, that comes from outside.
const NAME_COLUMNS: usize = 80;
const MESSAGE_COLUMNS: usize = 4096;

/// Whether a character acts on a display or hides in it: controls, line separators, and the
/// format characters that reorder text or have no width.
pub(crate) fn is_unprintable(character: char) -> bool {
    character.is_control()
        || matches!(character,
            '\u{ad}' | '\u{61c}' | '\u{180e}' | '\u{200b}'..='\u{200f}' | '\u{2028}'..='\u{202e}'
            | '\u{2060}'..='\u{206f}' | '\u{feff}' | '\u{fff9}'..='\u{fffb}'
            | '\u{e0000}'..='\u{e007f}')
}

/// `text` on one line, with an escape in place of each character that a terminal would act on.
///
/// ```
/// assert_eq!(linmon_report::printable("café\n\x1b[2J"), r"café\n\u{1b}[2J");
/// ```
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for character in text.chars() {
        if is_unprintable(character) {
            shown.extend(character.escape_default());
        } else {
            shown.push(character);
        }
    }
    shown
}

/// A path or an argument as one printable word of a shell command.
///
/// ```
/// use linmon_report::shell_word;
///
/// assert_eq!(shell_word("logs/run-1.lin"), "logs/run-1.lin");
/// assert_eq!(shell_word("my run.lin"), "'my run.lin'");
/// ```
pub fn shell_word(word: impl AsRef<OsStr>) -> String {
    let word = word.as_ref();
    let is_plain = |character: char| {
        character.is_alphanumeric()
            || "_-+=:,./@".contains(character)
            || std::path::is_separator(character)
    };
    match word.to_str() {
        Some(text) if !text.is_empty() && text.chars().all(is_plain) => text.to_owned(),
        Some(text) if !text.contains(is_unprintable) => {
            format!("'{}'", text.replace('\'', r"'\''"))
        }
        _ => {
            let mut quoted = String::from("$'");
            for &byte in word.as_encoded_bytes() {
                if byte.is_ascii() && byte != b'\\' && is_plain(byte.into()) {
                    quoted.push(byte.into());
                } else {
                    let _ = write!(quoted, "\\{byte:03o}");
                }
            }
            quoted + "'"
        }
    }
}

/// A name from outside, fit to show.
pub(crate) fn name(text: &str) -> String {
    clipped(&printable(text), NAME_COLUMNS)
}

/// A sentence, a path or a command from outside, fit to show.
pub(crate) fn message(text: impl Display) -> String {
    clipped(&printable(&text.to_string()), MESSAGE_COLUMNS)
}

/// How many terminal columns printable `text` takes.
pub(crate) fn columns(text: &str) -> usize {
    text.width()
}

/// Printable `text` in at most `room` columns. Its middle goes, since names that are alike tend to
/// differ at one end.
pub(crate) fn clipped(text: &str, room: usize) -> String {
    // Counting characters too bounds the bytes of a text that is all combining marks.
    if columns(text) <= room && text.chars().count() <= 2 * room {
        return text.to_owned();
    }
    let mut kept = room.saturating_sub(ELLIPSIS.len());
    loop {
        let head = &text[..bytes_within(text.chars(), kept / 2)];
        let tail = &text[text.len() - bytes_within(text.chars().rev(), kept - kept / 2)..];
        let short = format!("{head}{ELLIPSIS}{tail}");
        // Some sequences are wider than the sum of their characters.
        if columns(&short) <= room || kept == 0 {
            return short;
        }
        kept -= 1;
    }
}

/// The length in bytes of as many of `characters` as fit in `room` columns.
fn bytes_within(characters: impl Iterator<Item = char>, room: usize) -> usize {
    let mut used = 0;
    let fitting = characters.take_while(|character| {
        used += character.width().unwrap_or(0).max(1);
        used <= room
    });
    fitting.map(char::len_utf8).sum()
}
