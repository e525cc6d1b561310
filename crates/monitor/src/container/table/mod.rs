//! Monitors that work on a table of each value's life: for peeks, priority queues and batches.
//!
//! The rules are those of Lee and Mathur (arXiv 2410.04581). Each monitor fails with lives that
//! are a violation by themselves, from which a witness is made.

mod batches;
mod chain;
mod conflict;
mod cover;
mod depths;
mod life;
mod lives;
mod priority;
mod queue;
mod stack_batches;
mod stack_peel;
mod stack_sweep;
mod waiting;

pub(super) use chain::shortest_chain;
pub(super) use conflict::Conflict;
pub(super) use lives::{Lives, Refusal};
