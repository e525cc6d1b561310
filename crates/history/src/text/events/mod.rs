//! The event logs of Violin (Emmi, Enea and Hamza) and LiMo: a line for each call and return.
//!
//! ```text
//! # @object atomic-stack
//! [1] call push(a)
//! [2] call pop
//! [1] return
//! [2] return a
//! ```
//!
//! The order of lines is time, so an event's stamp is the number of its line. Its id is its thread.

mod read;
mod write;

pub(super) use read::{read, resembles};
pub(crate) use write::EventWriter;
