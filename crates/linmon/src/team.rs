//! The threads of one test, each with its handle on one structure.

use std::{fmt, sync::Arc};

use linmon_history::Kind;

use crate::{
    Error, Handle,
    handle::{Member, TRY_PUSH},
    model::Interpreter,
    request::Role,
};

/// The handles on one fresh structure, one for each thread. See
/// [`Stress::handles`](crate::Stress::handles).
///
/// Threads are numbered in the order in which their handles are added. The first that can pop
/// drains the container at the end of a round, and no handle is dropped before that.
pub struct Team {
    threads: usize,
    pub(crate) capacity: Option<u64>,
    pub(crate) members: Vec<Member>,
    /// What the operations of a user's model were.
    pub(crate) interpreter: Option<Box<dyn Interpreter>>,
}

impl Team {
    pub(crate) fn new(threads: usize) -> Self {
        Self { threads, capacity: None, members: Vec::new(), interpreter: None }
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

    /// Checks that these handles can test a structure of type `kind`.
    pub(crate) fn validate(&self, kind: Kind, spurious_full: bool) -> Result<(), Error> {
        let mut refuses = false;
        for (thread, member) in self.members.iter().enumerate() {
            if let Some(method) = member.methods.iter().find(|it| !it.kinds.contains(&kind)) {
                return Err(Error::WrongOperation { thread, operation: method.name, kind });
            }
            refuses |= member.methods.iter().any(|method| method.name == TRY_PUSH);
        }
        let any = |has: fn(Role) -> bool| self.members.iter().any(|member| has(member.role));
        let faults = [
            (self.members.is_empty(), "it has no handles"),
            (any(|role| !(role.puts || role.takes || role.looks)), "a handle has no operations"),
            (!any(|role| role.puts), "no handle can put a value in"),
            (kind.is_container() && !any(|role| role.takes), "no handle has `pop`"),
            (kind != Kind::Model && !any(|role| role.takes || role.looks), "no handle can read"),
            (self.capacity.is_some() && !kind.is_container(), "only a container has a capacity"),
            (self.capacity == Some(0), "its capacity is 0"),
            (refuses && self.capacity.is_none() && !spurious_full, "`try_push` needs a capacity"),
        ];
        faults
            .into_iter()
            .find(|&(found, _)| found)
            .map_or(Ok(()), |(_, why)| Err(Error::Team(why)))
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
