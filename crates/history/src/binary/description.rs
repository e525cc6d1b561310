//! The payloads of the header, settings and legend frames, in bincode's fixed-width little-endian encoding.

use std::io::{Seek, Write};

use bincode::{BorrowDecode, Encode, config};

use super::frame::{self, FrameWriter};
use crate::{
    Header, Kind, Legend, Ties, Token, Value,
    error::{Cause, quoted},
    legend::is_json_number,
    limits::FRAME_BYTES,
};

/// Type, capacity, whether ties are ordered, implementation, seed, clock.
type HeaderFields<'a> = (&'a str, Option<u64>, bool, Option<&'a str>, Option<u64>, Option<&'a str>);

/// A field of the header that version 1 lacks: its name and its number.
type Setting<'a> = (&'a str, u64);

/// Table, sort of token, and spelling.
type LegendEntry<'a> = (u8, u8, &'a str);

const NUMBER: u8 = 0;
const TEXT: u8 = 1;
const JSON: u8 = 2;

/// A legend frame is closed once it has this many bytes.
const LEGEND_FRAME_BYTES: usize = 1 << 16;

pub(super) fn write(
    header: &Header,
    frames: &mut FrameWriter<impl Write + Seek>,
) -> Result<(), Cause> {
    let fields: HeaderFields = (
        header.kind.name(),
        header.capacity,
        header.ties == Ties::Ordered,
        header.implementation.as_deref(),
        header.seed,
        header.clock.as_deref(),
    );
    let mut payload = Vec::new();
    encode(fields, &mut payload)?;
    frames.write(frame::HEADER, &payload)?;

    payload.clear();
    for setting in settings(header) {
        encode(setting, &mut payload)?;
    }
    if !payload.is_empty() {
        frames.write(frame::SETTINGS, &payload)?;
    }
    if !payload.is_empty() || matches!(header.kind, Kind::Channel | Kind::Mutex) {
        frames.needs_version_2();
    }

    payload.clear();
    let Legend { values, stamps, threads } = &header.legend;
    for (table, tokens) in (0..).zip([values, stamps, threads]) {
        for token in tokens.iter() {
            let sort = if token.as_json().is_some() {
                frames.needs_version_2();
                JSON
            } else if token.as_number().is_some() {
                NUMBER
            } else {
                TEXT
            };
            let entry: LegendEntry = (table, sort, token.spelling());
            encode(entry, &mut payload)?;
            if payload.len() >= LEGEND_FRAME_BYTES {
                frames.write(frame::LEGEND, &payload)?;
                payload.clear();
            }
        }
    }
    if payload.is_empty() { Ok(()) } else { frames.write(frame::LEGEND, &payload) }
}

/// Those settings of `header` that are not as in a new one.
fn settings(header: &Header) -> impl Iterator<Item = Setting<'static>> {
    let all = [
        ("senders", Some(header.senders).filter(|&count| count != 1)),
        ("receivers", Some(header.receivers).filter(|&count| count != 1)),
        ("eviction", header.eviction.then_some(1)),
        ("initial", header.initial.map(Value::get)),
    ];
    all.into_iter().filter_map(|(name, number)| Some((name, number?)))
}

pub(super) fn read_settings(mut payload: &[u8], header: &mut Header) -> Result<(), String> {
    while !payload.is_empty() {
        match decode::<Setting>(&mut payload)? {
            ("senders", count) => header.senders = count,
            ("receivers", count) => header.receivers = count,
            ("eviction", flag) => header.eviction = flag != 0,
            ("initial", number) => header.initial = Some(Value::new(number)),
            (name, _) => return Err(format!("the setting {} needs a newer linmon", quoted(name))),
        }
    }
    Ok(())
}

pub(super) fn read_header(mut payload: &[u8]) -> Result<Header, String> {
    let (name, capacity, ordered, implementation, seed, clock): HeaderFields =
        decode(&mut payload)?;
    if !payload.is_empty() {
        return Err("the header is longer than its fields".into());
    }
    let kind = Kind::of_log(name).ok_or_else(|| format!("unknown type {}", quoted(name)))?;
    Ok(Header {
        capacity,
        ties: if ordered { Ties::Ordered } else { Ties::Concurrent },
        implementation: implementation.map(str::to_owned),
        seed,
        clock: clock.map(str::to_owned),
        ..Header::new(kind)
    })
}

/// A legend that is being read: its values, stamps and threads so far.
#[derive(Default)]
pub(super) struct LegendReader([Vec<Token>; 3]);

impl LegendReader {
    pub(super) fn read(&mut self, mut payload: &[u8]) -> Result<(), String> {
        while !payload.is_empty() {
            let (table, sort, spelling): LegendEntry = decode(&mut payload)?;
            let tokens = self.0.get_mut(usize::from(table));
            let tokens = tokens.ok_or_else(|| format!("a legend has no table {table}"))?;
            tokens.push(match sort {
                TEXT => Token::Text(spelling.into()),
                JSON => Token::Json(spelling.into()),
                NUMBER if is_json_number(spelling) => Token::Number(spelling.into()),
                NUMBER => return Err(format!("the legend calls {} a number", quoted(spelling))),
                _ => return Err(format!("a legend has no entries of sort {sort}")),
            });
        }
        Ok(())
    }

    pub(super) fn finish(self) -> Legend {
        let [values, stamps, threads] = self.0.map(Into::into);
        Legend { values, stamps, threads }
    }
}

fn encode(fields: impl Encode, payload: &mut Vec<u8>) -> Result<usize, String> {
    bincode::encode_into_std_write(fields, payload, config::legacy())
        .map_err(|error| error.to_string())
}

/// Strings are borrowed from the payload, so no length that it claims is ever allocated.
fn decode<'a, T: BorrowDecode<'a, ()>>(payload: &mut &'a [u8]) -> Result<T, String> {
    let config = config::legacy().with_limit::<FRAME_BYTES>();
    let (fields, length) = bincode::borrow_decode_from_slice(payload, config)
        .map_err(|_| "the fields of this frame are malformed")?;
    *payload = &payload[length..];
    Ok(fields)
}
