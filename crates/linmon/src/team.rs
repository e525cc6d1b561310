//! The threads of one test, each with its handle on one structure.

use std::{fmt, sync::Arc};

use crate::{Handle, handle::Member};

/// The handles on one fresh structure, one for each thread. See
/// [`Stress::handles`](crate::Stress::handles).
///
/// Threads are numbered in the order in which their handles are added. The first that can pop
/// drains the container at the end of a round, and no handle is dropped before that.
pub struct Team {
    threads: usize,
    pub(crate) capacity: Option<u64>,
    pub(crate) members: Vec<Member>,
}

impl Team {
    pub(crate) fn new(threads: usize) -> Self {
        Self { threads, capacity: None, members: Vec::new() }
    }

    /// How many threads the test asks for. A team may have another number, as a structure for
    /// one producer and one consumer must.
    pub fn threads(&self) -> usize {
        self.threads
    }

    /// Says that the container is full when it holds this many values.
    pub fn capacity(&mut self, capacity: usize) {
        self.capacity = Some(capacity as u64);
    }

    /// Adds one thread.
    pub fn add<S: 'static>(&mut self, handle: Handle<S>) {
        self.members.push(handle.into_member());
    }

    /// Adds threads until there are as many as the test asks for, and at least one.
    pub fn fill<S: 'static>(&mut self, mut handle: impl FnMut() -> Handle<S>) {
        for _ in 0..self.threads.saturating_sub(self.members.len()).max(1) {
            self.add(handle());
        }
    }

    /// [Fills](Self::fill) the team with threads that share `structure`. `operations` gives each
    /// handle its operations.
    pub fn share<S: Send + Sync + 'static>(
        &mut self,
        structure: S,
        mut operations: impl FnMut(Handle<Arc<S>>) -> Handle<Arc<S>>,
    ) {
        let structure = Arc::new(structure);
        self.fill(|| operations(Handle::new(Arc::clone(&structure))));
    }
}

impl fmt::Debug for Team {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Team")
            .field("handles", &self.members.len())
            .field("capacity", &self.capacity)
            .finish_non_exhaustive()
    }
}
