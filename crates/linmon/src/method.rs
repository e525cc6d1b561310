//! The table of operations: each row is a [`Method`], and each data type states its own.

use std::any::TypeId;

use linmon_history::{Action, Kind};

use crate::encoding::encodable;

/// An operation that a [`Handle`](crate::Handle) can be given.
#[derive(Debug)]
pub(crate) struct Method {
    /// The name under which a handle is given it.
    pub(crate) name: &'static str,
    /// The types that have it.
    pub(crate) kinds: &'static [Kind],
    pub(crate) effect: Effect,
    /// Adds what a call becomes in the history if it never returns. It must not allocate
    /// otherwise, as it is called after a crash.
    pub(crate) pending: fn(Call, &mut Vec<Action>),
}

impl PartialEq for Method {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

/// What a workload draws an operation for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Effect {
    /// It may put something in.
    Put,
    /// It may take something out.
    Take,
    /// It reads one value.
    Look,
    /// None of these, such as `len` or `maintain`.
    Other,
}

impl Effect {
    pub(crate) const ALL: [Self; 4] = [Self::Put, Self::Take, Self::Look, Self::Other];
}

/// One call, as plain numbers. What its arguments mean is up to its method.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Call {
    /// Which of its handle's [ways](Role::ways) it takes.
    pub(crate) way: usize,
    pub(crate) key: u64,
    pub(crate) value: u64,
    /// A third argument, such as the length of a batch.
    pub(crate) extra: u64,
}

encodable! { struct Call { way, key, value, extra } }

/// One way to do an operation. A handle may have several for one method.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Way {
    pub(crate) method: &'static Method,
    /// That of its method, unless the user has named it.
    pub(crate) name: &'static str,
    /// The type of the user's closure, which tells an owner's `pop` from a thief's.
    pub(crate) code: TypeId,
}

/// What one handle can do.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Role {
    /// In the order in which they were given.
    pub(crate) ways: Vec<Way>,
}

impl Role {
    /// A set of ways is one word.
    pub(crate) const MOST_WAYS: usize = u64::BITS as usize;

    pub(crate) fn methods(&self) -> impl Iterator<Item = &'static Method> {
        self.ways.iter().map(|way| way.method)
    }

    pub(crate) fn has(&self, effect: Effect) -> bool {
        self.first_with(effect).is_some()
    }

    /// The first way that has `effect`.
    pub(crate) fn first_with(&self, effect: Effect) -> Option<usize> {
        self.methods().position(|method| method.effect == effect)
    }

    /// A bit for each way to do `wanted`.
    pub(crate) fn ways_of(&self, wanted: &Method) -> u64 {
        self.ways_where(|method| method == wanted)
    }

    /// A bit for each way that has `effect`.
    pub(crate) fn ways_with(&self, effect: Effect) -> u64 {
        self.ways_where(|method| method.effect == effect)
    }

    fn ways_where(&self, is_wanted: impl Fn(&Method) -> bool) -> u64 {
        self.methods().enumerate().map(|(way, method)| u64::from(is_wanted(method)) << way).sum()
    }

    /// The first way to do `wanted`.
    pub(crate) fn way_of(&self, wanted: &Method) -> Option<usize> {
        self.methods().position(|method| method == wanted)
    }
}

/// The first thread in whose role `find` finds a way, and that way.
pub(crate) fn first_thread(
    roles: &[Role],
    find: impl Fn(&Role) -> Option<usize>,
) -> Option<(usize, usize)> {
    roles.iter().enumerate().find_map(|(thread, role)| Some((thread, find(role)?)))
}
