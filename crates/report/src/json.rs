//! A verdict as JSON.

use std::fmt::Write;

use linmon_history::{Header, Operation, json_row};
use serde::{Serialize, Serializer};

use crate::{
    escape::is_unprintable,
    pause::Location,
    remark::Level,
    report::{Outcome, Report},
};

#[derive(Serialize)]
struct Details<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    caveat: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    witness: Option<Rows<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    minimal: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    linearizable_until: Option<Row<'a>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    help: Vec<&'a str>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    paused: Vec<PauseRow<'a>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    steps: Vec<StepRow<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    replay: Option<&'a str>,
}

#[derive(Serialize)]
struct PauseRow<'a> {
    thread: u32,
    #[serde(flatten)]
    at: Place<'a>,
}

#[derive(Serialize)]
struct StepRow<'a> {
    thread: u32,
    step: String,
    #[serde(flatten)]
    at: Option<Place<'a>>,
}

#[derive(Serialize)]
struct Place<'a> {
    file: &'a str,
    line: u32,
    function: Option<&'a str>,
}

impl<'a> Place<'a> {
    fn of(Location { file, line, function, .. }: &'a Location) -> Self {
        Self { file, line: *line, function: function.as_deref() }
    }
}

struct Row<'a>(&'a Header, &'a Operation);

impl Serialize for Row<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        json_row(self.0, self.1).serialize(serializer)
    }
}

struct Rows<'a>(&'a Header, &'a [Operation]);

impl Serialize for Rows<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.1.iter().map(|operation| Row(self.0, operation)))
    }
}

impl Report<'_> {
    /// The fields that explain the verdict, to be flattened into a command's own JSON object.
    ///
    /// | field | present |
    /// |---|---|
    /// | `reason` | unless the verdict is `linearizable` |
    /// | `caveat` | if `linearizable` is not proved in full |
    /// | `witness` | on a violation: all its operations, as rows of the JSON Lines format |
    /// | `minimal` | as `false`, if the budget ended before the witness was minimal |
    /// | `linearizable_until` | if a search gave up: the first operation whose return it did not get past |
    /// | `help` | on `unknown`: a list of what to try |
    /// | `paused` | if known, where threads stood: rows of `thread`, `file`, `line` and `function` |
    /// | `steps` | if known, a schedule that fails: rows of `thread`, `step` and any place of a pause |
    /// | `replay` | if that schedule was saved: the path |
    pub fn details(&self) -> impl Serialize + '_ {
        let paused = self.explanation.locations().into_iter();
        let steps = self.explanation.steps.iter().map(|step| StepRow {
            thread: step.thread().0,
            step: step.label(),
            at: step.location().map(Place::of),
        });
        let is_unknown = self.outcome == Outcome::Unknown;
        let help = self.remarks().filter(|&(level, _)| is_unknown && level == Level::Help);
        Details {
            reason: self.reason(),
            caveat: self.caveat,
            witness: self.violation.map(|violation| Rows(self.header, &violation.witness)),
            minimal: self.violation.is_some_and(|violation| !violation.minimal).then_some(false),
            linearizable_until: self.progress.as_ref().map(|it| Row(self.header, &it.obstacle)),
            help: help.map(|(_, text)| text).collect(),
            paused: paused
                .map(|(thread, at)| PauseRow { thread: thread.0, at: Place::of(at) })
                .collect(),
            steps: steps.collect(),
            replay: self.replay.as_deref(),
        }
    }
}

/// `value` as one line of JSON that is safe to print: beyond what JSON demands, every character
/// that a terminal would act on is escaped.
///
/// # Errors
///
/// Only if `value` itself refuses to be serialised.
///
/// ```
/// assert_eq!(linmon_report::json_line(&["\u{202e}é"])?, r#"["\u202eé"]"#);
/// # Ok::<(), std::io::Error>(())
/// ```
pub fn json_line(value: &impl Serialize) -> std::io::Result<String> {
    Ok(escaped(serde_json::to_string(value)?, is_unprintable))
}

/// `json` with escapes for the `unwanted` characters, which must be ones that only strings hold.
pub(crate) fn escaped(json: String, unwanted: impl Fn(char) -> bool) -> String {
    if !json.contains(&unwanted) {
        return json;
    }
    let mut safe = String::with_capacity(json.len());
    for character in json.chars() {
        if unwanted(character) {
            for unit in character.encode_utf16(&mut [0; 2]) {
                let _ = write!(safe, "\\u{unit:04x}");
            }
        } else {
            safe.push(character);
        }
    }
    safe
}
