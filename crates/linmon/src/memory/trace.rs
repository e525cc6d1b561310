//! The accesses of a round, in the order in which they were made.

use linmon_hooks::{Operation, Order};

/// Who makes an access, and where in the code.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Origin {
    pub(crate) thread: usize,
    pub(crate) return_address: usize,
}

/// An atomic access that has just been made on real memory.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Performed {
    pub(crate) operation: Operation,
    /// For a compare-exchange that failed, the ordering of its failure.
    pub(crate) order: Order,
    /// The value in memory before it, and the value that it wrote, if any.
    pub(crate) before: u64,
    pub(crate) written: Option<u64>,
    /// Whether it is part of a lock of the standard library.
    pub(crate) is_of_lock: bool,
}

#[derive(Debug, Default)]
pub(crate) struct Trace {
    pub(crate) accesses: Vec<Access>,
    /// The first that was found.
    pub(crate) conflict: Option<Conflict>,
    pub(super) ignores_races: bool,
}

/// A data race, or a use after a free: the indexes of its two accesses.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Conflict {
    pub(crate) earlier: usize,
    pub(crate) later: usize,
}

#[derive(Debug)]
pub(crate) struct Access {
    pub(crate) thread: usize,
    pub(crate) kind: AccessKind,
    pub(crate) address: usize,
    return_address: usize,
    /// Its whole call stack, if that was taken.
    pub(crate) stack: Option<Box<[usize]>>,
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum AccessKind {
    /// No access, but the start of an operation.
    Call,
    Read,
    Write,
    Free,
    Fence(Order),
    Atomic(AtomicAccess),
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct AtomicAccess {
    pub(crate) operation: Operation,
    pub(crate) order: Order,
    /// The value that it read, or that a store replaced.
    pub(crate) read: u64,
    pub(crate) written: Option<u64>,
    pub(crate) is_of_lock: bool,
    /// The index of the access whose value it read.
    pub(crate) source: Option<usize>,
    /// If it is a stale load, the index of the first store that it did not see.
    pub(crate) missed: Option<usize>,
}

impl Trace {
    pub(super) fn push(&mut self, origin: Origin, address: usize, kind: AccessKind) {
        let Origin { thread, return_address } = origin;
        self.accesses.push(Access { thread, kind, address, return_address, stack: None });
    }

    /// Notes that the last access conflicts with an `earlier` one, if there is one.
    pub(super) fn conflicts_with(&mut self, earlier: Option<usize>) {
        let later = self.accesses.len() - 1;
        let earlier = earlier.filter(|&it| {
            !self.ignores_races || matches!(self.accesses[it].kind, AccessKind::Free)
        });
        self.conflict = self.conflict.or(earlier.map(|earlier| Conflict { earlier, later }));
    }

    /// Whether its conflict is a use after a free, which no ordering would cure.
    pub(crate) fn uses_freed_memory(&self) -> bool {
        self.conflict.is_some_and(|it| matches!(self.accesses[it.earlier].kind, AccessKind::Free))
    }

    /// The stale loads, each with the first store that it missed.
    pub(crate) fn stale_loads(&self) -> impl Iterator<Item = (usize, usize)> {
        let accesses = self.accesses.iter().enumerate();
        accesses.filter_map(|(index, access)| Some((index, access.atomic()?.missed?)))
    }
}

impl Access {
    pub(crate) fn atomic(&self) -> Option<&AtomicAccess> {
        if let AccessKind::Atomic(atomic) = &self.kind { Some(atomic) } else { None }
    }

    /// Whether it writes. `None` if it is no access, or one of a lock of the standard library.
    pub(crate) fn writes(&self) -> Option<bool> {
        match self.kind {
            AccessKind::Read => Some(false),
            AccessKind::Write | AccessKind::Free => Some(true),
            AccessKind::Atomic(atomic) if !atomic.is_of_lock => Some(atomic.written.is_some()),
            AccessKind::Atomic(_) | AccessKind::Call | AccessKind::Fence(_) => None,
        }
    }

    /// An address within the call of its hook, and then one within each call that is known to have
    /// led there.
    pub(crate) fn calls(&self) -> Vec<usize> {
        self.stack.as_deref().map_or_else(|| vec![self.return_address.saturating_sub(1)], Vec::from)
    }
}

pub(crate) fn acquires(order: Order) -> bool {
    matches!(order, Order::Acquire | Order::AcqRel | Order::SeqCst)
}

pub(crate) fn releases(order: Order) -> bool {
    matches!(order, Order::Release | Order::AcqRel | Order::SeqCst)
}
