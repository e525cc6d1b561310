//! A controlled round, written down: which thread makes which call, and where it is paused.

use crate::{encoding::encodable, method::Call, workload::Plan};

/// A place at which a thread is paused.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct PausePoint {
    /// For a breakpoint, the offset of an instruction into the program's [code](crate::os::MachineCode).
    /// For a hook, the identifier of its site.
    pub(crate) site: usize,
    /// How often the thread passes it before it is paused. A breakpoint counts from the start of
    /// the turn, and a hook from the start of the call.
    pub(crate) passes: u32,
    /// By how many stores the load at the site is stale when the thread goes on.
    pub(crate) age: u8,
}

encodable! { struct PausePoint { site, passes, age } }

impl PausePoint {
    pub(crate) fn new(site: usize, passes: u32) -> Self {
        Self { site, passes, age: 0 }
    }
}

/// Why a turn ends.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum End {
    Returns,
    Pauses(PausePoint),
    /// The call sleeps or spins.
    Waits,
}

encodable! { enum End { Returns, Pauses(point), Waits } }

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Turn {
    pub(crate) thread: usize,
    /// `None` if the thread goes on with the call that it is in.
    pub(crate) call: Option<Call>,
    pub(crate) end: End,
}

encodable! { struct Turn { thread, call, end } }

impl Turn {
    pub(crate) fn is_whole_call(&self) -> bool {
        self.call.is_some() && self.end == End::Returns
    }

    pub(crate) fn pause(&self) -> Option<PausePoint> {
        if let End::Pauses(point) = self.end { Some(point) } else { None }
    }
}

/// One round on a fresh structure.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Interleaving {
    /// The plan of the round from which the calls were drawn.
    pub(crate) plan: Plan,
    /// For each handle, the names of its methods. A call has an index into these.
    pub(crate) methods: Vec<Vec<String>>,
    pub(crate) turns: Vec<Turn>,
    /// Whether the usual drain follows.
    pub(crate) drains: bool,
    /// Whether loads may be stale and data races count, in a program that has hooks.
    pub(crate) checks_orderings: bool,
}

encodable! { struct Interleaving { plan, methods, turns, drains, checks_orderings } }

/// How much of the memory model random rounds use, in a program that has hooks.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum OrderingChecks {
    /// They only switch threads.
    #[default]
    Off,
    Races,
    RacesAndStaleLoads,
}

encodable! { enum OrderingChecks { Off, Races, RacesAndStaleLoads } }

/// How hard an interleaving is to read. Fields are compared in order, and less is better.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Size {
    overlaps: bool,
    drains: bool,
    turns: usize,
    threads: usize,
    thread_numbers: usize,
}

impl Interleaving {
    /// Whether any call is made while another has yet to return.
    pub(crate) fn overlaps(&self) -> bool {
        self.turns.windows(2).any(|pair| pair[0].end != End::Returns)
    }

    /// The threads that have a turn, in order.
    pub(crate) fn threads(&self) -> Vec<usize> {
        let mut threads: Vec<_> = self.turns.iter().map(|turn| turn.thread).collect();
        threads.sort_unstable();
        threads.dedup();
        threads
    }

    pub(crate) fn pauses(&self) -> impl Iterator<Item = PausePoint> {
        self.turns.iter().filter_map(Turn::pause)
    }

    /// A copy in which the `turn` with this index ends at `point`.
    pub(crate) fn with_pause(&self, turn: usize, point: PausePoint) -> Self {
        let mut changed = self.clone();
        changed.turns[turn].end = End::Pauses(point);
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

    /// Whether every turn names a handle, and one of its methods.
    pub(crate) fn is_well_formed(&self) -> bool {
        self.turns.iter().all(|Turn { thread, call, .. }| {
            self.methods
                .get(*thread)
                .is_some_and(|names| call.is_none_or(|it| it.way < names.len()))
        })
    }
}
