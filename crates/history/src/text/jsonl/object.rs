//! Picks named fields out of a JSON object, unparsed, so that no number passes through a float.

use std::{borrow::Cow, fmt};

use serde::{
    Deserialize, Deserializer,
    de::{Error, MapAccess, Visitor},
};
use serde_json::value::RawValue;

use crate::limits::NESTING;

/// A JSON string, borrowed unless it has escapes.
#[derive(Deserialize)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

/// The content of `json`, if that is a string.
pub(super) fn string(json: &str) -> Result<Option<Cow<'_, str>>, String> {
    if !json.starts_with('"') {
        return Ok(None);
    }
    let text = serde_json::from_str(json).map_err(|_| "a string has half of a surrogate pair");
    Ok(text.map(|Text(text)| Some(text))?)
}

/// The JSON of each field that has one of `names`, in any letter case. Other fields are skipped.
pub(super) fn pick<'a, const N: usize>(
    line: &'a str,
    names: [&'static str; N],
) -> Result<[Option<&'a str>; N], String> {
    let mut parser = serde_json::Deserializer::from_str(line);
    let fields =
        parser.deserialize_map(Picker(names)).and_then(|fields| parser.end().and(Ok(fields)));
    fields.map_err(|error| {
        let message = error.to_string();
        let cause = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
        match error.classify() {
            serde_json::error::Category::Eof => {
                "the row is cut off: its JSON object does not end on this line".to_owned()
            }
            serde_json::error::Category::Data => cause.to_owned(),
            _ => format!("invalid JSON at column {}: {cause}", error.column()),
        }
    })
}

struct Picker<const N: usize>([&'static str; N]);

impl<'a, const N: usize> Visitor<'a> for Picker<N> {
    type Value = [Option<&'a str>; N];

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a JSON object")
    }

    fn visit_map<A: MapAccess<'a>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        let mut fields = [None; N];
        while let Some((Text(name), json)) = map.next_entry::<Text, &RawValue>()? {
            let json = json.get();
            if json.starts_with(['[', '{']) && nesting(json) > NESTING {
                let message = format!("a field nests deeper than the limit of {NESTING} levels");
                return Err(A::Error::custom(message));
            }
            let index = self.0.iter().position(|known| known.eq_ignore_ascii_case(name.trim()));
            if let Some(index) = index
                && fields[index].replace(json).is_some()
            {
                return Err(A::Error::custom(format!("the field {:?} comes twice", self.0[index])));
            }
        }
        Ok(fields)
    }
}

/// The depth of valid JSON.
fn nesting(json: &str) -> usize {
    let (mut depth, mut deepest, mut in_string) = (0, 0, false);
    let mut bytes = json.bytes();
    while let Some(byte) = bytes.next() {
        match byte {
            b'"' => in_string = !in_string,
            b'\\' => _ = bytes.next(),
            b'[' | b'{' if !in_string => depth += 1,
            b']' | b'}' if !in_string => depth -= 1,
            _ => {}
        }
        deepest = deepest.max(depth);
    }
    deepest
}
