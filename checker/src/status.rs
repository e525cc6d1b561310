//! How the check of a file ended, and how many came to each end.

use std::{
    process::ExitCode,
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
};

/// From best to worst.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Status {
    Linearizable,
    Unknown,
    Violation,
    Error,
}

impl Status {
    pub(crate) const ALL: [Self; 4] =
        [Self::Linearizable, Self::Unknown, Self::Violation, Self::Error];
}

impl From<Status> for ExitCode {
    fn from(status: Status) -> Self {
        Self::from(match status {
            Status::Linearizable => 0,
            Status::Violation => 1,
            Status::Error => 2,
            Status::Unknown => 3,
        })
    }
}

/// The findings that have been shown. Any thread can ask for them, without a lock.
pub(crate) static SHOWN: Tally = Tally([const { AtomicUsize::new(0) }; Status::ALL.len()]);

pub(crate) struct Tally([AtomicUsize; Status::ALL.len()]);

impl Tally {
    pub(crate) fn add(&self, status: Status, count: usize) {
        self.0[status as usize].fetch_add(count, Relaxed);
    }

    pub(crate) fn count(&self, status: Status) -> usize {
        self.0[status as usize].load(Relaxed)
    }

    pub(crate) fn total(&self) -> usize {
        Status::ALL.map(|status| self.count(status)).iter().sum()
    }

    pub(crate) fn worst(&self) -> Status {
        let seen = Status::ALL.into_iter().rfind(|&status| self.count(status) > 0);
        seen.unwrap_or(Status::Linearizable)
    }
}
