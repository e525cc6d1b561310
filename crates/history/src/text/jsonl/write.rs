//! Writes JSON Lines.

use std::fmt::Debug;

use serde::{
    Serialize, Serializer,
    ser::{Error, SerializeMap},
};
use serde_json::value::RawValue;

use crate::{
    Header, History, Operation, Ties,
    error::Cause,
    legend::Spelling,
    text::writing::{self, Fields, LineWriter},
};

/// The row of the JSON Lines format for an operation of a history with this header.
///
/// Serialise it straight to text: a [`serde_json::Value`] would round decimals to floats.
///
/// ```
/// use linmon_history::{Action, Header, Kind, Operation, Stamp, Thread, json_row};
///
/// let pop = Operation::new(Thread(1), Action::Pop(None), Stamp(12), Stamp(14));
/// let row = serde_json::to_string(&json_row(&Header::new(Kind::Stack), &pop))?;
/// assert_eq!(row, r#"{"thread":1,"op":"pop","value":null,"call":12,"return":14}"#);
/// # Ok::<(), serde_json::Error>(())
/// ```
pub fn json_row<'a>(
    header: &'a Header,
    operation: &Operation,
) -> impl Serialize + Debug + Clone + use<'a> {
    Fields::of(header, operation)
}

#[derive(Serialize)]
struct HeaderRow<'a> {
    r#type: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    capacity: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    ties: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    implementation: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    seed: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    clock: Option<&'a str>,
}

pub(crate) fn write(history: &History, lines: &mut LineWriter) -> Result<(), Cause> {
    writing::check_spellable(history)?;
    let header = history.header();
    let header_row = HeaderRow {
        r#type: header.kind.name(),
        capacity: header.capacity,
        ties: (header.ties != Ties::default()).then_some(header.ties.name()),
        implementation: header.implementation.as_deref(),
        seed: header.seed,
        clock: header.clock.as_deref(),
    };
    lines.json(&header_row)?.end()?;
    for operation in history.operations() {
        lines.json(&json_row(header, operation))?.end()?;
    }
    Ok(())
}

impl Serialize for Fields<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut row = serializer.serialize_map(None)?;
        if let Some(thread) = &self.thread {
            row.serialize_entry("thread", thread)?;
        }
        row.serialize_entry("op", self.op)?;
        if let Some(key) = &self.key {
            row.serialize_entry("key", key)?;
        }
        // Null would say that the operation found nothing.
        if self.value.is_some() || self.returned.is_some() {
            row.serialize_entry("value", &self.value)?;
        }
        if let Some(result) = &self.result {
            row.serialize_entry("result", result)?;
        }
        row.serialize_entry("call", &self.call)?;
        row.serialize_entry("return", &self.returned)?;
        row.end()
    }
}

impl Serialize for Spelling<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let token = match *self {
            Self::Plain(number) => return serializer.serialize_u64(number),
            Self::Listed(token) => token,
        };
        match token.as_number() {
            Some(number) => {
                let exact: &RawValue = serde_json::from_str(number).map_err(S::Error::custom)?;
                exact.serialize(serializer)
            }
            None => serializer.collect_str(token),
        }
    }
}
