//! Reads JSON exactly: no number passes through a float. `serde_json` checks the grammar, and gives
//! each value as raw text.

use std::{borrow::Cow, collections::BTreeMap, fmt};

use linmon_history::{Domain, Spelling, Token};
use serde::{
    Deserialize, Deserializer,
    de::{Error, MapAccess, Visitor},
};
use serde_json::{error::Category, value::RawValue};

use super::{Literal, date, numeral::Numeral};
use crate::limits::NESTING;

/// A 64-bit float holds every integer of this many digits.
const FLOAT_DIGITS: usize = 15;

/// A JSON string, borrowed unless it has escapes.
#[derive(Deserialize)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

/// The content of `json` if that is a string, and otherwise `json` itself.
pub(crate) fn unquoted(json: &str) -> Result<Cow<'_, str>, String> {
    if !json.starts_with('"') {
        return Ok(json.into());
    }
    let text = serde_json::from_str(json).map_err(|_| "a string has half of a surrogate pair");
    Ok(text.map(|Text(text)| text)?)
}

/// The literal of valid JSON that nests no deeper than the limit.
pub(crate) fn literal(json: &str) -> Result<Literal, String> {
    let malformed = |error: serde_json::Error| error.to_string();
    if let Some(numeral) = Numeral::parse(json) {
        numeral.check_not_rounded(FLOAT_DIGITS)?;
        numeral.literal()
    } else if json.starts_with('"') {
        Ok(Literal::Text(unquoted(json)?.into()))
    } else if json.starts_with('[') {
        let items: Vec<&RawValue> = serde_json::from_str(json).map_err(malformed)?;
        items.iter().map(|item| literal(item.get())).collect::<Result<_, _>>().map(Literal::List)
    } else if json.starts_with('{') {
        let fields: BTreeMap<Box<str>, &RawValue> =
            serde_json::from_str(json).map_err(malformed)?;
        let spell = |(name, value): (_, &RawValue)| {
            Ok(format!("{}:{}", Literal::Text(name).to_json(), literal(value.get())?.to_json()))
        };
        let fields: Vec<_> = fields.into_iter().map(spell).collect::<Result<_, String>>()?;
        Ok(Literal::Json(format!("{{{}}}", fields.join(",")).into()))
    } else {
        Ok(Literal::Json(json.into()))
    }
}

/// The literal of `text`, if that is JSON.
pub(crate) fn of_text(text: &str) -> Option<Literal> {
    let json: &RawValue = serde_json::from_str(text).ok()?;
    (Nesting::deepest(text) <= NESTING).then(|| literal(json.get()).ok())?
}

/// The literal that an entry of a legend stands for.
pub(crate) fn of_spelling(spelling: Spelling, domain: Domain) -> Result<Literal, String> {
    let token = match spelling {
        Spelling::Plain(number) => return Ok(Literal::Integer(number)),
        Spelling::Decimal(decimal) => &decimal.with_text(|text| Token::Number(text.into())),
        Spelling::Listed(token) => token,
    };
    if let Some(numeral) = token.as_number().and_then(Numeral::parse) {
        return numeral.literal();
    }
    if let Some(json) = token.as_json() {
        return of_text(json.get()).ok_or_else(|| "the legend has JSON beyond the limits".into());
    }
    let date = (domain == Domain::Stamp).then(|| date::literal(token.spelling())).flatten();
    Ok(date.unwrap_or_else(|| Literal::Text(token.spelling().into())))
}

/// `json` with `null` for each `NaN`, which Python writes and pandas means as null.
pub(crate) fn without_nan(json: &str) -> Cow<'_, str> {
    if !json.contains("NaN") {
        return json.into();
    }
    let (mut replaced, mut nesting) = (String::new(), Nesting::default());
    for (index, part) in json.split("NaN").enumerate() {
        if index > 0 {
            replaced.push_str(if nesting.in_string { "NaN" } else { "null" });
            nesting.pass(b'N');
        }
        part.bytes().for_each(|byte| _ = nesting.pass(byte));
        replaced.push_str(part);
    }
    replaced.into()
}

/// Shows `visit` the name and the unparsed JSON of each field of `object`.
pub(crate) fn for_each_field<'a>(
    object: &'a str,
    visit: impl FnMut(&str, &'a str) -> Result<(), String>,
) -> Result<(), String> {
    let mut parser = serde_json::Deserializer::from_str(object);
    parser.deserialize_map(FieldVisitor(visit)).and_then(|()| parser.end()).map_err(|error| {
        let message = error.to_string();
        let cause = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
        match (error.classify(), error.line()) {
            (Category::Eof, _) => {
                "the row is cut off: its JSON object does not end on this line".to_owned()
            }
            (Category::Data, _) => cause.to_owned(),
            (_, 1) => format!("invalid JSON at column {}: {cause}", error.column()),
            (_, line) => format!("invalid JSON in line {line} of this object: {cause}"),
        }
    })
}

pub(crate) fn comes_twice(name: &str) -> String {
    format!("the field {:?} comes twice", name.trim().to_ascii_lowercase())
}

struct FieldVisitor<Visit>(Visit);

impl<'a, Visit: FnMut(&str, &'a str) -> Result<(), String>> Visitor<'a> for FieldVisitor<Visit> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a JSON object")
    }

    fn visit_map<A: MapAccess<'a>>(mut self, mut map: A) -> Result<(), A::Error> {
        while let Some((Text(name), json)) = map.next_entry::<Text, &RawValue>()? {
            let json = json.get();
            if json.starts_with(['[', '{']) && Nesting::deepest(json) > NESTING {
                let message = format!("a field nests deeper than the limit of {NESTING} levels");
                return Err(A::Error::custom(message));
            }
            self.0(&name, json).map_err(A::Error::custom)?;
        }
        Ok(())
    }
}

/// Follows the strings and brackets of JSON a byte at a time, to find where a value ends before it
/// is parsed.
#[derive(Debug, Default)]
pub(crate) struct Nesting {
    /// How many brackets are open.
    depth: usize,
    pub(crate) in_string: bool,
    is_escaped: bool,
}

impl Nesting {
    /// Passes a byte, and says whether it closed a bracket.
    #[inline]
    pub(crate) fn pass(&mut self, byte: u8) -> bool {
        match byte {
            _ if self.is_escaped => self.is_escaped = false,
            b'"' => self.in_string = !self.in_string,
            _ if self.in_string => self.is_escaped = byte == b'\\',
            b'[' | b'{' => self.depth += 1,
            b']' | b'}' => {
                self.depth = self.depth.saturating_sub(1);
                return true;
            }
            _ => {}
        }
        false
    }

    /// The length of `json` up to and with the first bracket that leaves none open.
    pub(crate) fn first_end(json: &[u8]) -> Option<usize> {
        let mut nesting = Self::default();
        json.iter().position(|&byte| nesting.pass(byte) && nesting.depth == 0).map(|at| at + 1)
    }

    /// The most brackets that are open at once.
    pub(crate) fn deepest(json: &str) -> usize {
        let mut nesting = Self::default();
        let depth_after = |byte| {
            nesting.pass(byte);
            nesting.depth
        };
        json.bytes().map(depth_after).max().unwrap_or(0)
    }
}
