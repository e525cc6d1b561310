//! What a thread has had of the machine. Each kernel reads it in its own way.

use std::time::Duration;

/// How long a thread has run, and how often it has gone to sleep.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Usage {
    pub(crate) time: Duration,
    pub(crate) sleeps: u64,
}
