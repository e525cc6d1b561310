//! Operations, histories, and every file format that holds them.
//!
//! A [`History`] is a [`Header`] and its [`Operation`]s in order of call. A [`Source`] is a
//! history that may be too long to hold in memory.

#![forbid(unsafe_code)]

mod header;
mod history;
mod kind;
mod legend;
mod operation;
mod source;

pub use header::{Header, Ties};
pub use history::{History, InvalidOperation};
pub use kind::{Kind, UnknownKind};
pub use legend::{Legend, Token};
pub use operation::{Action, Key, Operation, Stamp, Thread, Value};
pub use source::{Source, Streamed};
