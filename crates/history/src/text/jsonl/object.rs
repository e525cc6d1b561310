//! Gives the fields of a JSON object unparsed, so that no number passes through a float.

use std::fmt;

use serde::{
    Deserializer,
    de::{Error, MapAccess, Visitor},
};
use serde_json::{error::Category, value::RawValue};

use crate::{
    limits::NESTING,
    text::{json_value::Text, nesting::Nesting},
};

/// Shows `visit` the name and the JSON of each field of `object`.
pub(super) fn for_each_field<'a>(
    object: &'a str,
    visit: impl FnMut(&str, &'a str) -> Result<(), String>,
) -> Result<(), String> {
    let mut parser = serde_json::Deserializer::from_str(object);
    parser.deserialize_map(Walker(visit)).and_then(|()| parser.end()).map_err(|error| {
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

pub(super) fn comes_twice(name: &str) -> String {
    format!("the field {:?} comes twice", name.trim().to_ascii_lowercase())
}

struct Walker<Visit>(Visit);

impl<'a, Visit: FnMut(&str, &'a str) -> Result<(), String>> Visitor<'a> for Walker<Visit> {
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
