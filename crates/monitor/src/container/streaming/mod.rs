//! One-pass monitors for stacks, queues and bags without peeks.
//!
//! The [`Tracker`] follows each value from its push to its pop, and applies the rules that all
//! containers share. An [`Order`] adds the rule of one type. Both keep only what is live.
//! The [`Sieve`] and the [`Columns`] are there for speed alone.

mod columns;
mod order;
mod queue;
mod sieve;
mod stack;
mod tracker;

pub(super) use columns::Columns;
pub(super) use order::{BagOrder, Order};
pub(super) use queue::QueueOrder;
pub(super) use sieve::Sieve;
pub(super) use stack::StackOrder;
pub(super) use tracker::{Alarm, Tracker};
