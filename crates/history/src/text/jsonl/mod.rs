//! JSON Lines: a header object, then one object for each operation.
//!
//! ```text
//! {"type":"stack"}
//! {"thread":0,"op":"push","value":7,"call":10,"return":25}
//! ```

mod object;
mod read;
mod write;

pub(super) use read::{Reader, read_header, starts_array};
pub use write::json_row;
pub(crate) use write::write;
