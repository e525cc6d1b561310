//! Operations, histories, and every file format that holds them.
//!
//! A [`History`] is a [`Header`] and its [`Operation`]s in order of call. A [`Source`] is a
//! history that may be too long to hold in memory.
//!
//! [`read`] and [`write()`] move a whole history from and to a file of any [`Format`]. [`LogFile`]
//! and [`LogWriter`] do so as a stream.

#![forbid(unsafe_code)]

mod action;
mod binary;
mod error;
mod exchange;
mod format;
mod header;
mod history;
mod input;
mod invalid;
mod jepsen;
mod kind;
mod legend;
mod limits;
mod loading;
mod log_file;
mod operation;
mod options;
mod output;
mod pairs;
mod pipeline;
mod renumbering;
mod scan;
mod source;
mod text;
mod update;
mod value;
mod verb;
mod whole_file;

pub use action::{Action, Position};
pub use binary::LogWriter;
pub use error::{Place, ReadError, WriteError};
pub use exchange::{Condition, Exchange, Found};
pub use format::Format;
pub use header::{Header, Ties, UnknownTies};
pub use history::History;
#[doc(hidden)]
pub use input::{Bytes, Decoder};
pub use invalid::InvalidOperation;
#[doc(hidden)]
pub use jepsen::JEPSEN_CLOCK;
pub use kind::{Kind, UnknownKind};
pub use legend::{Legend, Token};
#[doc(hidden)]
pub use log_file::{Coded, Interruption};
pub use log_file::{LogFile, read};
pub use operation::{Operation, Stamp, Thread};
pub use options::ReadOptions;
pub use output::write;
pub use pairs::{Pairs, UnknownPairs};
pub use scan::Scan;
pub use source::{Source, Streamed};
pub use text::{json_header, json_row};
pub use value::{Count, Key, Value};
#[doc(hidden)]
pub use whole_file::write_whole;
