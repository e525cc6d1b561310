//! The header of a text log, and its form as comments:
//!
//! ```text
//! # queue
//! # capacity: 64
//! ```

use std::borrow::Cow;

use super::LineWriter;
use crate::{
    Header, Kind, ReadOptions, Ties,
    error::{Cause, Fault, quoted},
};

/// What to say where a header stands among the rows.
pub(super) const LATE_HEADER: &str =
    "a header among the rows: a log holds one history, and has one header, at its top";

/// What a log has said of itself so far.
#[derive(Debug, Default)]
pub(super) struct Settings {
    pub(super) kind: Option<Kind>,
    capacity: Option<u64>,
    ties: Option<Ties>,
    implementation: Option<String>,
    seed: Option<u64>,
    clock: Option<String>,
    /// The type was named by `@object`, as event logs do.
    pub(super) names_object: bool,
}

impl Settings {
    pub(super) const NAMES: [&str; 6] =
        ["type", "capacity", "ties", "implementation", "seed", "clock"];

    /// Takes note of a setting. A name that is not one of [`Self::NAMES`] means nothing.
    pub(super) fn set(&mut self, name: &str, text: &str) -> Result<(), String> {
        match name.to_ascii_lowercase().as_str() {
            "type" => {
                let known = crate::kind::known_names();
                let unknown = || format!("unknown type {}; the types are {known}", quoted(text));
                set_once(&mut self.kind, Kind::of_log(text).ok_or_else(unknown)?, "type")?;
            }
            "capacity" => {
                let refused = |_| format!("the capacity {} is not a whole number", quoted(text));
                let whole = text.strip_suffix(".0").unwrap_or(text);
                set_once(&mut self.capacity, whole.parse().map_err(refused)?, "capacity")?;
            }
            "ties" => {
                let ties = text.parse::<Ties>().map_err(|unknown| unknown.to_string())?;
                set_once(&mut self.ties, ties, "rule for ties")?;
            }
            // These have no bearing on the verdict, so none is refused.
            "implementation" => self.implementation = Some(text.to_owned()),
            "seed" => self.seed = text.parse().ok(),
            "clock" => self.clock = Some(text.to_owned()),
            _ => {}
        }
        Ok(())
    }

    /// Takes note of whatever settings a comment has, given its text after the `#`.
    pub(super) fn read_comment(&mut self, comment: &str) -> Result<(), String> {
        // A spreadsheet pads every line with separators.
        let comment = comment.trim_end_matches([',', ';', '\t', ' ']).trim();
        let (first_word, rest) = comment.split_once(char::is_whitespace).unwrap_or((comment, ""));
        if first_word.eq_ignore_ascii_case("@object") {
            self.names_object = true;
            let name = rest.trim().to_ascii_lowercase();
            return self.set("type", name.strip_prefix("atomic-").unwrap_or(&name));
        }
        if Kind::of_log(comment).is_some() {
            return self.set("type", comment);
        }
        // As in `# queue, capacity=8 ties=ordered`.
        let kind = first_word.trim_end_matches([',', ';']);
        let pairs = rest.split([' ', ',', ';']).filter(|pair| !pair.is_empty());
        if Kind::of_log(kind).is_some()
            && let Some(pairs) = pairs.map(|pair| pair.split_once('=')).collect::<Option<Vec<_>>>()
        {
            self.set("type", kind)?;
            return pairs.into_iter().try_for_each(|(name, text)| self.set(name, text));
        }
        let Some((name, text)) = comment.split_once([':', '=']) else { return Ok(()) };
        let (name, text) = (name.trim(), text.trim());
        if name.eq_ignore_ascii_case("type") && Kind::of_log(text).is_none() {
            return Ok(()); // Prose, as in `# Type: nightly run`.
        }
        self.set(name, &serde_json::from_str(text).map_or(Cow::Borrowed(text), Cow::Owned))
    }

    /// Refuses a comment among the rows that would have changed the verdict above them.
    pub(super) fn check_late_comment(comment: &str) -> Result<(), String> {
        let mut late = Self::default();
        let is_prose = late.read_comment(comment).is_err();
        if is_prose || (late.kind, late.capacity, late.ties) == (None, None, None) {
            return Ok(());
        }
        Err(LATE_HEADER.into())
    }

    /// The header of a log in a format whose rule for ties is `usual_ties`.
    pub(super) fn into_header(
        self,
        usual_ties: Ties,
        options: &ReadOptions,
    ) -> Result<Header, Fault> {
        let Self { capacity, implementation, seed, clock, .. } = self;
        let kind = options.settle_kind(self.kind)?;
        let ties = options.settle_ties(self.ties.unwrap_or(usual_ties));
        let header = Header { capacity, ties, implementation, seed, clock, ..Header::new(kind) };
        check_capacity(&header).map_err(Fault::of_file)?;
        Ok(header)
    }
}

/// Refuses a capacity that no monitor would heed.
pub(super) fn check_capacity(header: &Header) -> Result<(), String> {
    if header.capacity.is_some() && !header.kind.is_container() {
        return Err(format!("the header has a capacity, which a {} cannot have", header.kind));
    }
    Ok(())
}

fn set_once<T: PartialEq>(slot: &mut Option<T>, new: T, what: &str) -> Result<(), String> {
    if slot.as_ref().is_some_and(|old| *old != new) {
        return Err(format!("the log has already given another {what}"));
    }
    *slot = Some(new);
    Ok(())
}

/// The text after the mark, if `line` is a comment.
pub(super) fn comment(line: &str) -> Option<&str> {
    let line = line.trim_start();
    line.strip_prefix('#').or_else(|| line.strip_prefix("//"))
}

/// Writes as comments where the history came from.
pub(super) fn write_origin(header: &Header, lines: &mut LineWriter) -> Result<(), Cause> {
    let seed = header.seed.map(|seed| seed.to_string());
    for (name, text) in
        [("implementation", &header.implementation), ("seed", &seed), ("clock", &header.clock)]
    {
        let Some(text) = text else { continue };
        if text.chars().all(|letter| letter.is_ascii_alphanumeric() || "-_.".contains(letter)) {
            lines.text("# ").text(name).text(": ").text(text).end()?;
        } else {
            // A JSON string, with nothing in it at which a spreadsheet would start a cell.
            let string = serde_json::Value::from(text.as_str()).to_string();
            let string = string.replace(',', "\\u002c").replace(';', "\\u003b");
            lines.text("# ").text(name).text(": ").text(&string).end()?;
        }
    }
    Ok(())
}
