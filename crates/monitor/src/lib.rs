//! Decides whether a history is linearizable, and finds the operations that prove it is not.

#![forbid(unsafe_code)]

mod budget;
mod verdict;

pub use verdict::{Assurance, Cause, Undecided, Verdict, Violation};
