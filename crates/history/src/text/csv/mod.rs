//! CSV: the fields of JSON Lines as columns, under a row that names them.
//!
//! ```text
//! # stack
//! thread,op,value,call,return
//! 0,push,7,10,25
//! ```
//!
//! As in a spreadsheet, an apostrophe at the start of a cell says that the rest is text, exactly.
//! That keeps `=1+1` from becoming a formula, and the text `7` from becoming a number.

mod columns;
mod read;
mod write;

pub(super) use columns::Columns;
pub(super) use read::Reader;
pub(crate) use write::Layout;
