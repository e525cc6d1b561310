//! Reads the header of a JSON log.

use super::object;
use crate::{
    error::quoted,
    text::{cell, json_value, settings::Settings},
};

/// The names under which a header may stand inside another object.
const WRAPPERS: [&str; 5] = ["header", "meta", "metadata", "config", "settings"];

/// Whether a field of this name shows that its object is a row.
pub(super) fn is_of_row(name: &str) -> bool {
    cell::is_one_of(name.trim(), &["op", "call", "return"])
}

/// Reads an object into `settings` if it is a header, and says whether it is.
pub(in crate::text) fn read_header(object: &str, settings: &mut Settings) -> Result<bool, String> {
    let (object, mut fields) = (json_value::without_nan(object), Vec::new());
    object::for_each_field(&object, |name, json| Ok(fields.push((name.trim().to_owned(), json))))?;
    let is_setting = |name: &str| Settings::knows(name) || cell::is_one_of(name, &WRAPPERS);
    let has = |test: &dyn Fn(&str) -> bool| fields.iter().any(|(name, _)| test(name));
    if has(&is_of_row) || !has(&is_setting) {
        return Ok(false);
    }
    let mut seen = Vec::new();
    for (name, json) in &fields {
        if Settings::knows(name) {
            if cell::is_one_of(name, &seen) {
                return Err(object::comes_twice(name));
            }
            seen.push(name);
        }
        read_field(name, json, settings)?;
    }
    Ok(true)
}

/// Reads one field of a header.
pub(super) fn read_field(name: &str, json: &str, settings: &mut Settings) -> Result<(), String> {
    let is_nested = json.starts_with(['[', '{']);
    if is_nested && !Settings::knows(name) && json.contains("\"op\"") {
        let name = quoted(name);
        return Err(format!(
            "the field {name} holds operations, and they are read only from one array at the top \
             of the document, as in {{\"type\": \"queue\", \"operations\": [...]}}"
        ));
    }
    let is_wrapper = json.starts_with('{') && cell::is_one_of(name, &WRAPPERS);
    if json == "null" || (is_wrapper && read_header(json, settings)?) {
        return Ok(());
    }
    settings.set(name, json)
}
