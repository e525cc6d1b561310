//! Decides whether a history is linearizable, and finds the operations that prove it is not.

#![forbid(unsafe_code)]

mod agenda;
mod algorithm;
mod budget;
mod checker;
mod model;
mod paper;
mod saturation;
mod search;
mod sequencer;
mod span;
mod verdict;

pub use algorithm::{Algorithm, UnknownAlgorithm};
pub use checker::{Checked, Checker};
pub use model::Model;
pub use verdict::{Assurance, Cause, Undecided, Verdict, Violation};
