//! Where the time of a run goes, by the wall clock.

use std::time::{Duration, Instant};

/// What a run is busy with. For linmon's benchmark; not a stable interface.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Phase {
    /// Structures and their handles are made, or dropped.
    Building,
    /// Threads call the structure, record, and are paused.
    Racing,
    /// One thread finds out what is left.
    Draining,
    /// The journals of the threads are merged into a history.
    Merging,
    /// The history is checked and counted.
    Checking,
}

#[derive(Debug, Default)]
pub(crate) struct Phases {
    present: Option<(Phase, Instant)>,
    spent: [Duration; Phase::Checking as usize + 1],
}

impl Phases {
    /// Ends the present phase, and begins this one.
    pub(crate) fn enter(&mut self, phase: Phase) {
        let now = Instant::now();
        if let Some((ended, since)) = self.present.replace((phase, now)) {
            self.spent[ended as usize] += now - since;
        }
    }

    pub(crate) fn spent(&self, phase: Phase) -> Duration {
        self.spent[phase as usize]
    }
}
