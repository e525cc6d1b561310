//! Reads a value that JSON spells, exactly: no number passes through a float.

use std::{borrow::Cow, collections::BTreeMap};

use serde::Deserialize;
use serde_json::value::RawValue;

use super::{date, literal::Literal, nesting::Nesting, numeral::Numeral};
use crate::{
    Header,
    legend::{Speller, Spelling},
    limits::NESTING,
    renumbering::Sort,
};

/// A 64-bit float holds every integer of this many digits.
const FLOAT_DIGITS: usize = 15;

/// A JSON string, borrowed unless it has escapes.
#[derive(Deserialize)]
pub(super) struct Text<'a>(#[serde(borrow)] pub(super) Cow<'a, str>);

/// The content of `json` if that is a string, and otherwise `json` itself.
pub(super) fn unquoted(json: &str) -> Result<Cow<'_, str>, String> {
    if !json.starts_with('"') {
        return Ok(json.into());
    }
    let text = serde_json::from_str(json).map_err(|_| "a string has half of a surrogate pair");
    Ok(text.map(|Text(text)| text)?)
}

/// The literal of valid JSON that nests no deeper than the limit.
pub(super) fn literal(json: &str) -> Result<Literal, String> {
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
pub(super) fn of_text(text: &str) -> Option<Literal> {
    let json: &RawValue = serde_json::from_str(text).ok()?;
    (Nesting::deepest(text) <= NESTING).then(|| literal(json.get()).ok())?
}

/// The first value in `header`, as a log would have it.
pub(super) fn initial(header: &Header) -> Result<Option<Literal>, String> {
    let spelling = header.initial.map(|initial| header.legend.spell(Sort::Value, initial.get()));
    spelling.map(|spelling| of_spelling(spelling, Sort::Value)).transpose()
}

/// What reading gives where `spelling` was written.
pub(super) fn of_spelling(spelling: Spelling, sort: Sort) -> Result<Literal, String> {
    let token = match spelling {
        Spelling::Plain(number) => return Ok(Literal::Integer(number)),
        Spelling::Listed(token) => token,
    };
    if let Some(numeral) = token.as_number().and_then(Numeral::parse) {
        return numeral.literal();
    }
    if let Some(json) = token.as_json() {
        return of_text(json.get()).ok_or_else(|| "the legend has JSON beyond the limits".into());
    }
    let date = (sort == Sort::Stamp).then(|| date::literal(token.spelling())).flatten();
    Ok(date.unwrap_or_else(|| Literal::Text(token.spelling().into())))
}

/// `json` with `null` for each `NaN`, which Python writes and pandas means as null.
pub(super) fn without_nan(json: &str) -> Cow<'_, str> {
    if !json.contains("NaN") {
        return json.into();
    }
    let (mut mended, mut nesting) = (String::new(), Nesting::default());
    for (index, part) in json.split("NaN").enumerate() {
        if index > 0 {
            mended.push_str(if nesting.in_string { "NaN" } else { "null" });
            nesting.pass(b'N');
        }
        part.bytes().for_each(|byte| _ = nesting.pass(byte));
        mended.push_str(part);
    }
    mended.into()
}
