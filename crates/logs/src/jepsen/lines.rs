//! Histories as text: `history.txt`, and `jepsen.log`, where entries stand among other lines.
//!
//! ```text
//! 3   :invoke   :cas   [1 2]
//! INFO [2017-03-30 22:14:25,439] jepsen worker 3 - jepsen.util 3   :info   :cas   [1 2]   :timeout
//! ```

use memchr::{memchr_iter, memmem};

use super::{
    calls::{Calls, Entry, Function, Item, Stage},
    edn::{Depth, Dialect, Lexer, natural},
    terms::{Id, Terms},
};
use crate::{error::Fault, input::window::Window, limits::PREAMBLE_BYTES};

/// What Jepsen logs after the last entry of a run. Its checkers may then quote entries.
const END_OF_RUN: &[u8] = b"Run complete";

/// Whether an entry is among the first lines.
pub(super) fn recognise(mut window: Window) -> bool {
    while let Ok(Some((..=PREAMBLE_BYTES, line))) = window.line() {
        if Columns::find(line).is_some() {
            return true;
        }
    }
    false
}

/// Adds each entry to `calls`. Gives a warning if entries follow the end of the run.
pub(super) fn read(
    mut window: Window,
    terms: &mut Terms,
    calls: &mut Calls,
) -> Result<Option<Fault>, Fault> {
    let (mut has_begun, mut has_ended, mut first_late) = (false, false, None);
    while let Some((offset, line)) = window.line()? {
        match Columns::find(line) {
            Some(_) if has_ended => first_late = first_late.or(Some(offset)),
            Some(columns) => {
                has_begun = true;
                let added = columns.into_item(terms).and_then(|item| calls.add(item, offset));
                added.map_err(|why| Fault::at(offset, why))?;
            }
            None if memmem::find(line, END_OF_RUN).is_none() => {}
            None if first_late.is_some() => {
                return Err(Fault::at(offset, "a second run ends here; a log holds one"));
            }
            None => has_ended = has_begun,
        }
    }
    let why = "the entries from here on are left out, because the run is complete";
    Ok(first_late.map(|offset| Fault::at(offset, why)))
}

struct Columns<'a> {
    /// `None` for the nemesis.
    client: Option<u64>,
    stage: Stage,
    function: &'a [u8],
    /// The value, and perhaps an error.
    rest: &'a [u8],
}

impl<'a> Columns<'a> {
    /// Looks for a `:type` between a process and an `:f`.
    fn find(line: &'a [u8]) -> Option<Self> {
        let line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line);
        memchr_iter(b':', line).find_map(|colon| {
            let (before, after) = line.split_at(colon);
            before.last().filter(|byte| byte.is_ascii_whitespace())?;
            let (stage, after) = first_word(&after[1..]);
            let stage = Stage::named(stage)?;
            let process = before.trim_ascii_end().rsplit(u8::is_ascii_whitespace).next()?;
            let client = if process == b":nemesis" { None } else { Some(natural(process)?) };
            let (function, rest) = first_word(after.trim_ascii_start());
            Some(Self { client, stage, function: function.strip_prefix(b":")?, rest })
        })
    }

    fn into_item(self, terms: &mut Terms) -> Result<Item, String> {
        let Self { client: Some(client), stage, function, rest } = self else {
            return Ok(Item::Other);
        };
        let function = match Function::named(function) {
            Err(_) if stage == Stage::Info => return Ok(Item::Other),
            function => function?,
        };
        let value = match stage {
            Stage::Fail | Stage::Info => Id::NIL,
            _ if rest.trim_ascii().is_empty() => return Err("the line has no value".to_owned()),
            _ => Lexer::new(rest, Dialect::Edn).read_next(terms, Depth::default())?,
        };
        let process = terms.natural(client)?;
        Ok(Item::Client(Entry { process, stage, function, key: None, value, index: None }))
    }
}

fn first_word(text: &[u8]) -> (&[u8], &[u8]) {
    text.split_at(text.iter().position(u8::is_ascii_whitespace).unwrap_or(text.len()))
}
