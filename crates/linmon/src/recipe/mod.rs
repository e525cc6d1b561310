//! A schedule that is written down: which thread makes which call, and where it stops.

mod file;
mod shrink;
mod turn;
mod walkthrough;

pub(crate) use file::{Replay, Subject};
pub(crate) use shrink::{Attempts, shrink};
pub(crate) use turn::{Breakpoint, End, Recipe, Turn};
pub(crate) use walkthrough::{Reproduction, Walkthrough};
