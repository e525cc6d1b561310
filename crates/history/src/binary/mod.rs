//! The binary log. `docs/formats.md` specifies its bytes.
//!
//! ```text
//! magic, version | header | legend ... | block ... | end
//! ```
//!
//! Each part after the version is a [`frame`]. The header and the legend are in [`description`],
//! and the operations in [`block`].

mod block;
mod description;
mod frame;
mod reader;
mod writer;

pub(crate) use frame::resembles;
pub(crate) use reader::BinaryLog;
pub use writer::LogWriter;
