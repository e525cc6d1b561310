//! The binary log. `docs/formats.md` specifies its bytes.
//!
//! ```text
//! magic, version | header | settings | legend ... | block ... | end
//! ```
//!
//! Each part after the version is a [`frame`]. The header, settings and legend are in
//! [`description`], and the operations in [`block`], with their actions as [`codes`].

mod block;
mod codes;
mod description;
mod frame;
mod reader;
mod writer;

pub(crate) use frame::resembles;
pub(crate) use reader::BinaryLog;
pub use writer::LogWriter;
