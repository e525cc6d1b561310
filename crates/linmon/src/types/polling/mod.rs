//! What named calls and models have in common: the script that takes a
//! [`Caller`](crate::caller::Caller) through the steps of its futures, and the record of those steps.

mod record;
mod script;

pub(super) use record::{Logs, RecordedStep, focus, lost_wake_up};
pub(super) use script::{Instruction, ThreadPlan, scripts};
