//! Decides whether a history is linearizable, and finds the operations that prove it is not.

#![forbid(unsafe_code)]

mod access;
mod actions;
mod budget;
mod checker;
mod container;
mod driver;
mod keyed;
mod model;
mod online;
mod progress;
mod reduce;
mod search;
mod sequencer;
mod sort;
mod span;
mod verdict;

pub use budget::{Budget, Finding};
pub use checker::{Algorithm, Checked, Checker};
pub use keyed::Repertoire;
pub use model::{Explanation, Model};
pub use online::{Online, OnlineError};
pub use progress::Progress;
pub use verdict::{Assurance, Cause, Undecided, Verdict, Violation};
