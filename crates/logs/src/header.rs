//! The header of a text log. It is an object in JSON, and comments in the other formats:
//!
//! ```text
//! {"type": "queue", "capacity": 64}
//!
//! # queue
//! # capacity: 64
//! ```

use std::collections::BTreeMap;

use linmon_history::{Domain, Header, Kind, Legend, Speller, Spelling, Ties, Value};

use crate::{
    ReadOptions,
    error::{Fault, quoted},
    literal::{Literal, cell, json},
};

/// What to say where a header among the rows is not that at the top.
pub(crate) const OTHER_HEADER: &str =
    "a header among the rows that differs from the first: a log holds one history";

/// The name of a setting, and whether a type has it.
type SpecialSetting = (&'static str, fn(Kind) -> bool);

/// The settings that only some types have.
const SPECIAL_SETTINGS: [SpecialSetting; 4] = [
    ("senders", |kind| kind == Kind::Channel),
    ("receivers", |kind| kind == Kind::Channel),
    ("eviction", |kind| matches!(kind, Kind::Set | Kind::Map)),
    ("initial", |_| true),
];

/// The names under which a header may stand inside another object.
const WRAPPERS: [&str; 5] = ["header", "meta", "metadata", "config", "settings"];

/// A header names at most so many fields in its warnings.
const SHOWN_FIELDS: usize = 8;

/// What a log has said of itself so far.
#[derive(Debug, Default)]
pub(crate) struct Settings {
    pub(crate) kind: Option<Kind>,
    capacity: Option<u64>,
    ties: Option<Ties>,
    implementation: Option<String>,
    seed: Option<u64>,
    clock: Option<String>,
    /// The JSON or the bare text of all others, whose meaning depends on the type.
    others: BTreeMap<String, String>,
    /// The type was named by `@object`, as event logs do.
    pub(crate) names_object: bool,
}

impl Settings {
    /// Whether a setting has this name, in any letter case.
    pub(crate) fn knows(name: &str) -> bool {
        let common = ["type", "capacity", "ties", "implementation", "seed", "clock"];
        cell::is_one_of(name, &common)
            || cell::is_one_of(name, &SPECIAL_SETTINGS.map(|(name, _)| name))
    }

    pub(crate) fn has(&self, name: &str) -> bool {
        self.others.contains_key(name)
    }

    /// Takes note of a setting, given as JSON or as bare text.
    pub(crate) fn set(&mut self, name: &str, spelling: &str) -> Result<(), String> {
        let text = &*json::unquoted(spelling).unwrap_or(spelling.into());
        match name.trim().to_ascii_lowercase().as_str() {
            "type" => {
                let known = Kind::list_of_names();
                let unknown = || format!("unknown type {}; the types are {known}", quoted(text));
                set_once(&mut self.kind, Kind::of_log(text).ok_or_else(unknown)?, "type")?;
            }
            "capacity" => set_once(&mut self.capacity, whole("capacity", text)?, "capacity")?,
            "ties" => {
                let ties = text
                    .parse::<Ties>()
                    .map_err(|unknown| format!("{unknown}, not {}", quoted(text)))?;
                set_once(&mut self.ties, ties, "rule for ties")?;
            }
            // These have no bearing on the verdict, so none is refused.
            "implementation" => self.implementation = Some(text.to_owned()),
            "seed" => self.seed = text.parse().ok(),
            "clock" => self.clock = Some(text.to_owned()),
            name => {
                let earlier = self.others.insert(name.to_owned(), spelling.to_owned());
                if Self::knows(name) && earlier.is_some_and(|earlier| earlier != spelling) {
                    return Err(format!("the log has already given another {name:?}"));
                }
            }
        }
        Ok(())
    }

    /// Takes note of whatever settings a comment has, given its text after the `#`.
    pub(crate) fn read_comment(&mut self, comment: &str) -> Result<(), String> {
        // A spreadsheet pads every line with separators.
        let comment = comment.trim_end_matches([',', ';', '\t', ' ']).trim();
        let (first_word, rest) = comment.split_once(char::is_whitespace).unwrap_or((comment, ""));
        if first_word.eq_ignore_ascii_case("@object") {
            self.names_object = true;
            let name = rest.split('#').next().unwrap_or(rest).trim().to_ascii_lowercase();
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
        let is_word =
            |text: &str| text.chars().all(|it| it.is_alphanumeric() || "_-.".contains(it));
        let is_prose = match name.eq_ignore_ascii_case("type") {
            // As in `# Type: nightly run`.
            true => Kind::of_log(text).is_none(),
            false if Self::knows(name) => false,
            // As in `# max size: 8`.
            false if text.parse::<u64>().is_ok() => !name.splitn(2, ' ').all(is_word),
            false => !is_word(name) || !is_word(text) || text.is_empty(),
        };
        if is_prose { Ok(()) } else { self.set(name, text) }
    }

    /// Takes note of a JSON object if it is a header, and says whether it is.
    pub(crate) fn read_object(&mut self, object: &str) -> Result<bool, String> {
        let (object, mut fields) = (json::without_nan(object), Vec::new());
        json::for_each_field(&object, |name, json| {
            fields.push((name.trim().to_owned(), json));
            Ok(())
        })?;
        let is_setting = |name: &str| Self::knows(name) || cell::is_one_of(name, &WRAPPERS);
        let has = |test: &dyn Fn(&str) -> bool| fields.iter().any(|(name, _)| test(name));
        if has(&is_of_row) || !has(&is_setting) {
            return Ok(false);
        }
        let mut seen = Vec::new();
        for (name, json) in &fields {
            if Self::knows(name) {
                if cell::is_one_of(name, &seen) {
                    return Err(json::comes_twice(name));
                }
                seen.push(name);
            }
            self.read_field(name, json)?;
        }
        Ok(true)
    }

    /// Takes note of one field of such an object.
    pub(crate) fn read_field(&mut self, name: &str, json: &str) -> Result<(), String> {
        if json.starts_with(['[', '{']) && !Self::knows(name) && shows_rows(json.as_bytes()) {
            return Err(misplaced_rows(name, "holds"));
        }
        let is_wrapper = json.starts_with('{') && cell::is_one_of(name, &WRAPPERS);
        if json == "null" || (is_wrapper && self.read_object(json)?) {
            return Ok(());
        }
        self.set(name, json)
    }

    /// Refuses a header among the rows that would have changed the verdict above them.
    pub(crate) fn check_repeats(&self, late: &Self) -> Result<(), String> {
        fn agree<T: PartialEq>(first: Option<T>, late: Option<T>) -> bool {
            late.is_none() || first == late
        }
        let repeats = |&(name, _): &(&str, _)| agree(self.others.get(name), late.others.get(name));
        let is_same = agree(self.kind, late.kind)
            && agree(self.capacity, late.capacity)
            && agree(self.ties, late.ties)
            && SPECIAL_SETTINGS.iter().all(repeats);
        if is_same { Ok(()) } else { Err(OTHER_HEADER.into()) }
    }

    /// As [`Self::check_repeats`], for a comment.
    pub(crate) fn check_repeats_comment(&self, comment: &str) -> Result<(), String> {
        let mut late = Self::default();
        let is_prose = late.read_comment(comment).is_err();
        if is_prose { Ok(()) } else { self.check_repeats(&late) }
    }

    /// The header of a log in a format whose rule for ties is `usual_ties`.
    pub(crate) fn settle(
        &mut self,
        usual_ties: Ties,
        options: &ReadOptions,
    ) -> Result<Header, Fault> {
        let kind = *self.kind.insert(options.settle_kind(self.kind)?);
        let mut header = Header {
            capacity: self.capacity,
            ties: options.ties.unwrap_or(*self.ties.get_or_insert(usual_ties)),
            implementation: self.implementation.clone(),
            seed: self.seed,
            clock: self.clock.clone(),
            ..Header::new(kind)
        };
        self.settle_others(&mut header)
            .and_then(|()| header.check_settings())
            .map_err(Fault::of_file)?;
        if let Some(initial) = asked_initial(&header, options)? {
            set_initial(&mut header, initial);
        }
        Ok(header)
    }

    fn settle_others(&self, header: &mut Header) -> Result<(), String> {
        for (name, is_of) in SPECIAL_SETTINGS {
            let Some(spelling) = self.others.get(name).filter(|_| is_of(header.kind)) else {
                continue;
            };
            let text = &*json::unquoted(spelling)?;
            match name {
                "senders" => header.senders = whole(name, text)?,
                "receivers" => header.receivers = whole(name, text)?,
                "eviction" if cell::is_one_of(text, &["true", "yes", "1"]) => {
                    header.eviction = true
                }
                "eviction" if cell::is_one_of(text, &["false", "no", "0"]) => {}
                "eviction" => {
                    return Err(format!("eviction is true or false, not {}", quoted(text)));
                }
                _ => declare_initial(header, spelling)?,
            }
        }
        Ok(())
    }

    /// A warning for each field that means nothing in a log of type `kind`.
    pub(crate) fn warnings(&self, kind: Kind) -> impl Iterator<Item = String> {
        let is_used = move |name: &str| {
            SPECIAL_SETTINGS.iter().any(|&(known, is_of)| known == name && is_of(kind))
        };
        self.others.keys().filter(move |name| !is_used(name)).take(SHOWN_FIELDS).map(move |name| {
            let is_bound =
                ["max", "size", "bound", "cap", "limit"].iter().any(|it| name.contains(it));
            let hint = if is_bound && kind.is_container() {
                "; a bound is called \"capacity\""
            } else {
                ""
            };
            format!("the header has a field {} that means nothing for a {kind}{hint}", quoted(name))
        })
    }
}

fn whole(name: &str, text: &str) -> Result<u64, String> {
    let number = text.strip_suffix(".0").unwrap_or(text).parse();
    number.map_err(|_| format!("the {name} {} is not a whole number", quoted(text)))
}

fn set_once<T: PartialEq>(slot: &mut Option<T>, new: T, what: &str) -> Result<(), String> {
    if slot.as_ref().is_some_and(|old| *old != new) {
        return Err(format!("the log has already given another {what}"));
    }
    *slot = Some(new);
    Ok(())
}

/// The text after the mark, if `line` is a comment.
pub(crate) fn comment(line: &str) -> Option<&str> {
    let line = line.trim_start();
    line.strip_prefix('#').or_else(|| line.strip_prefix("//"))
}

/// Whether a field of this name shows that its object is a row.
pub(crate) fn is_of_row(name: &str) -> bool {
    cell::is_one_of(name.trim(), &["op", "call", "return"])
}

/// Whether some object in `json`, which may be cut off, has a field that only a row has.
pub(crate) fn shows_rows(json: &[u8]) -> bool {
    let pieces = || json.split(|&byte| byte == b'"');
    pieces().zip(pieces().skip(1)).any(|(name, after)| {
        after.trim_ascii_start().starts_with(b":") && str::from_utf8(name).is_ok_and(is_of_row)
    })
}

/// For a document in which no operations were found: returns an error if this unknown field has an
/// array or nested data that may hold them, so that the log does not pass as empty.
pub(crate) fn check_hides_no_rows(name: &str, json: &str) -> Result<(), String> {
    let inside = json.strip_prefix(['[', '{']).unwrap_or_default();
    let has_items = json.starts_with('[') && !inside.trim_start().starts_with(']');
    let is_known = Settings::knows(name) || cell::is_one_of(name, &WRAPPERS);
    match (has_items || inside.contains(['[', '{'])) && !is_known {
        true => Err(misplaced_rows(name, "may hold")),
        false => Ok(()),
    }
}

fn misplaced_rows(name: &str, holds: &str) -> String {
    format!(
        "the field {} {holds} operations, and they are read only as objects in one array at the \
         top of the document, as in {{\"type\": \"queue\", \"operations\": [{{\"op\": ...}}]}}",
        quoted(name)
    )
}

/// The initial value of `header`, as a literal.
pub(crate) fn initial(header: &Header) -> Result<Option<Literal>, Fault> {
    let spelling = header.initial.map(|initial| header.legend.spell(Domain::Value, initial.get()));
    let literal = spelling.map(|spelling| json::of_spelling(spelling, Domain::Value));
    literal.transpose().map_err(Fault::of_file)
}

/// The literal of JSON or of bare text, unless that says that there is none.
fn initial_literal(spelling: &str) -> Option<Literal> {
    let text = || Literal::Text(spelling.into());
    (!cell::is_nothing(spelling)).then(|| json::of_text(spelling).unwrap_or_else(text))
}

/// Gives a header that has no legend this first value.
pub(crate) fn set_initial(header: &mut Header, initial: Literal) {
    header.initial = Some(Value::new(match initial {
        Literal::Integer(number) => number,
        other => {
            header.legend = Legend::of_values([other.into_token()]);
            0
        }
    }));
}

/// Takes the first value that a text log's header spells.
fn declare_initial(header: &mut Header, spelling: &str) -> Result<(), String> {
    match (initial_literal(spelling), header.kind) {
        (Some(empty), kind) if !kind.holds_entries() && empty.to_json() == "[]" => {}
        (Some(Literal::Json(json)), Kind::Map) if &*json == "{}" => {}
        (Some(Literal::Json(json)), Kind::Map) if json.starts_with('{') => {
            return Err("\"initial\" is what every key holds at first; log a map's first entries \
                as inserts"
                .into());
        }
        (Some(initial), _) => set_initial(header, initial),
        (None, _) => {}
    }
    Ok(())
}

/// The first value that `options` ask for, if `header` has none and can have one.
fn asked_initial(header: &Header, options: &ReadOptions) -> Result<Option<Literal>, Fault> {
    let Some(asked) = options.initial.as_deref().and_then(initial_literal) else { return Ok(None) };
    let refusal = match initial(header)? {
        None if header.kind.holds_entries() => return Ok(Some(asked)),
        None => format!("--initial is for a register or a map, and this is a {}", header.kind),
        Some(declared) if declared == asked => return Ok(None),
        Some(declared) => format!("the log starts with {declared}, but --initial says {asked}"),
    };
    Err(Fault::of_file(refusal))
}

/// Gives the header of a binary log, whose legend is whole, the first value that `options` ask for.
pub(crate) fn adopt_initial_in_binary(
    header: &mut Header,
    options: &ReadOptions,
) -> Result<(), Fault> {
    let Some(initial) = asked_initial(header, options)? else { return Ok(()) };
    let values = &header.legend.values;
    let is_it =
        |token| json::of_spelling(Spelling::Listed(token), Domain::Value).as_ref() == Ok(&initial);
    let number = match (values.iter().position(is_it), &initial) {
        (Some(listed), _) => listed as u64,
        (None, &Literal::Integer(number)) if values.is_empty() => number,
        (None, _) if values.is_empty() => {
            return Err(Fault::of_file(format!(
                "the log has only integers, and --initial is {initial}"
            )));
        }
        (None, _) => {
            header.legend.values = values.iter().cloned().chain([initial.into_token()]).collect();
            header.legend.values.len() as u64 - 1
        }
    };
    header.initial = Some(Value::new(number));
    Ok(())
}
