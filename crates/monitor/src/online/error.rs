//! Why an online monitor refused what it was given.

use linmon_history::{InvalidOperation, Operation, Thread};

/// Why an [`Online`](crate::Online) monitor refused what it was given.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum OnlineError {
    /// No online monitor covers this. Check the whole history with a [`Checker`](crate::Checker).
    #[error("no online monitor covers {0}")]
    Unsupported(&'static str),
    /// The operation does not fit the header.
    #[error(transparent)]
    Invalid(#[from] InvalidOperation),
    /// The thread's number is not less than the number of threads.
    #[error("thread {} is not one of the monitor's threads", .0.0)]
    UnknownThread(Thread),
    /// The operation was called before a moment that its thread had already passed.
    #[error("the operation called at {} comes too late: its thread had moved past that", .0.call.0)]
    OutOfOrder(Operation),
}
