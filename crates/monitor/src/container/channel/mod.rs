//! What a channel has beyond a queue: ends that can be dropped, and calls that wait.

mod ends;
mod waits;

pub(super) use ends::Ends;
pub(super) use waits::lost_wake_up;
