//! Writes JSON Lines.

use std::fmt::Debug;

use serde::{
    Serialize, Serializer,
    ser::{Error, SerializeMap},
};
use serde_json::value::RawValue;

use crate::{
    Header, Kind, Operation, Ties,
    legend::{Speller, Spelling},
    renumbering::Sort,
    text::{
        field::Field,
        written::{Content, Written},
    },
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
    Written::of(header.kind, &header.legend, operation)
}

/// The first line of the JSON Lines format for a history with this header.
///
/// ```
/// use linmon_history::{Header, Kind, json_header};
///
/// assert_eq!(serde_json::to_string(&json_header(&Header::new(Kind::Map)))?, r#"{"type":"map"}"#);
/// # Ok::<(), serde_json::Error>(())
/// ```
pub fn json_header(header: &Header) -> impl Serialize + Debug + Clone {
    let is_channel = header.kind == Kind::Channel;
    HeaderRow {
        r#type: header.kind.name(),
        capacity: header.capacity,
        senders: is_channel.then_some(header.senders),
        receivers: is_channel.then_some(header.receivers),
        eviction: header.eviction.then_some(true),
        initial: header.initial.map(|initial| header.legend.spell(Sort::Value, initial.get())),
        ties: (header.ties != Ties::default()).then_some(header.ties.name()),
        implementation: header.implementation.as_deref(),
        seed: header.seed,
        clock: header.clock.as_deref(),
    }
}

#[derive(Debug, Clone, Serialize)]
struct HeaderRow<'a> {
    r#type: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    capacity: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    senders: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    receivers: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    eviction: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    initial: Option<Spelling<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    ties: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    implementation: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    seed: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    clock: Option<&'a str>,
}

impl Serialize for Written<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (mut row, written) = (serializer.serialize_map(None)?, self.with_swap_as_insert());
        for field in Field::WRITTEN {
            match written.get(field) {
                Content::Absent => {}
                Content::Null => row.serialize_entry(field.name(), &())?,
                Content::Word(word) => row.serialize_entry(field.name(), word)?,
                Content::Truth(truth) => row.serialize_entry(field.name(), &truth)?,
                Content::EmptyList => row.serialize_entry(field.name(), &[(); 0])?,
                Content::Spelled(spelling) => row.serialize_entry(field.name(), &spelling)?,
            }
        }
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
            None => match token.as_json() {
                Some(json) => json.serialize(serializer),
                None => serializer.serialize_str(token.spelling()),
            },
        }
    }
}
