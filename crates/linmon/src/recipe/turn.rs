//! The turns of a schedule in which one thread runs at a time.

use serde::{Deserialize, Serialize};

use crate::{method::Call, workload::Plan};

/// An instruction at which a thread is paused.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Breakpoint {
    /// Into the program's [code](crate::os::Code).
    pub(crate) offset: usize,
    /// How often the thread first gets past it in that turn.
    pub(crate) passes: u32,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum End {
    Returns,
    Pauses(Breakpoint),
    /// The call sleeps or spins.
    Waits,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Turn {
    pub(crate) thread: usize,
    /// `None` if the thread goes on with the call that it is in.
    pub(crate) call: Option<Call>,
    pub(crate) end: End,
}

impl Turn {
    /// Whether it is all of one call.
    pub(crate) fn is_whole(&self) -> bool {
        self.call.is_some() && self.end == End::Returns
    }

    pub(crate) fn breakpoint(&self) -> Option<Breakpoint> {
        if let End::Pauses(breakpoint) = self.end { Some(breakpoint) } else { None }
    }
}

/// One round on a fresh structure.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Recipe {
    /// That of the round from which the calls were drawn.
    pub(crate) plan: Plan,
    /// For each handle, the name of each of its ways.
    pub(crate) methods: Vec<Vec<String>>,
    pub(crate) turns: Vec<Turn>,
    /// Whether the usual drain follows.
    pub(crate) drains: bool,
}

/// What a reader has to follow. The less of an earlier field wins.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Size {
    overlaps: bool,
    drains: bool,
    turns: usize,
    threads: usize,
    thread_numbers: usize,
}

impl Recipe {
    /// Whether any call is made while another has yet to return.
    pub(crate) fn overlaps(&self) -> bool {
        self.turns.windows(2).any(|pair| pair[0].end != End::Returns)
    }

    /// Those that have a turn, in order.
    pub(crate) fn threads(&self) -> Vec<usize> {
        let mut threads: Vec<_> = self.turns.iter().map(|turn| turn.thread).collect();
        threads.sort_unstable();
        threads.dedup();
        threads
    }

    pub(crate) fn breakpoints(&self) -> impl Iterator<Item = Breakpoint> {
        self.turns.iter().filter_map(Turn::breakpoint)
    }

    /// The same, but the `turn` with this index ends at `breakpoint`.
    pub(crate) fn pausing(&self, turn: usize, breakpoint: Breakpoint) -> Self {
        let mut changed = self.clone();
        changed.turns[turn].end = End::Pauses(breakpoint);
        changed
    }

    pub(crate) fn size(&self) -> Size {
        Size {
            overlaps: self.overlaps(),
            drains: self.drains,
            turns: self.turns.len(),
            threads: self.threads().len(),
            thread_numbers: self.turns.iter().map(|turn| turn.thread).sum(),
        }
    }

    /// Whether every turn names a handle, and a way that it has.
    pub(crate) fn is_coherent(&self) -> bool {
        self.turns.iter().all(|Turn { thread, call, .. }| {
            self.methods.get(*thread).is_some_and(|ways| call.is_none_or(|it| it.way < ways.len()))
        })
    }
}
