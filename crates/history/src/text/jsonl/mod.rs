//! JSON Lines: a header object, then one object for each operation.
//!
//! ```text
//! {"type":"stack"}
//! {"thread":0,"op":"push","value":7,"call":10,"return":25}
//! ```

mod document;
mod header;
mod object;
mod read;
mod write;

pub(super) use document::{Document, locate};
pub(super) use header::read_header;
pub(super) use read::Reader;
pub use write::{json_header, json_row};
