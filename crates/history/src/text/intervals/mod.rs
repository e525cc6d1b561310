//! The interval logs of fastlin (Lee and Mathur): rows of `method value call return`.
//!
//! ```text
//! # stack
//! push 7 10 25
//! pop -1 12 14
//! ```
//!
//! The value -1 means empty, and a return precedes a call that has the same stamp.

mod read;
mod write;

pub(super) use read::{Reader, names_columns, resembles};
pub(crate) use write::IntervalWriter;
