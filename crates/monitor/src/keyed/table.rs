//! All keys at once: one small slot each, and a [`Machine`] only while operations overlap on it.
//!
//! An operation that finds its key quiet is run against the slot's state on the spot. The slot
//! keeps enough to take that back, should the next operation on the key turn out to overlap it.

use std::{collections::hash_map::Entry, hint::black_box};

use foldhash::HashMap;
use linmon_history::{Key, Operation, Stamp, Thread, Ties};

use super::machine::{Machine, Stop};
use crate::span::{Moment, Span};

/// The fewest slots at which those of absent keys are cleared away. At 4,096, the machines that wait
/// for it left the nearest cache, and a set of short-lived keys took a fifth longer.
const TIDY_SLOTS: usize = 256;
/// About the most slots that stay in the cache.
const CACHED_SLOTS: usize = 1 << 15;

/// A monitor of all keys of one type, fed in order of call.
pub(super) trait Monitor: std::fmt::Debug + Send + Sync {
    fn feed(&mut self, operations: &[Operation]);

    /// Takes the promise that all operations still to come are called at `now` or later.
    fn advance(&mut self, now: Stamp);

    fn doubts(&self) -> &Doubts;
}

/// What a [`Monitor`] could not accept. All else is linearizable.
#[derive(Debug, Clone, Default)]
pub(super) struct Doubts {
    pub(super) keys: Vec<Key>,
    /// Whether some operation has no key, and so ties all keys together.
    pub(super) keyless: bool,
}

#[derive(Debug, Clone, Copy)]
enum Slot<State> {
    /// The last operation so far overlapped no other, and led from one state to the other.
    Quiet {
        before: State,
        after: State,
        call: Stamp,
        returned: Stamp,
    },
    /// The index of its machine.
    Busy(usize),
    Doubted,
}

impl<State: Copy> Slot<State> {
    fn holding(state: State) -> Self {
        Self::Quiet { before: state, after: state, call: Stamp(0), returned: Stamp(0) }
    }
}

#[derive(Debug)]
struct Busy<M> {
    /// None while the machine is unused.
    key: Option<Key>,
    machine: M,
    last_call: Moment,
    last_return: Stamp,
    awake: bool,
}

#[derive(Debug)]
pub(super) struct Table<M: Machine> {
    slots: HashMap<Key, Slot<M::State>>,
    tidy_at: usize,
    machines: Machines<M>,
}

#[derive(Debug)]
struct Machines<M> {
    ties: Ties,
    all: Vec<Busy<M>>,
    unused: Vec<usize>,
    /// The machines to which the mere passing of time may matter.
    awake: Vec<usize>,
    doubts: Doubts,
}

impl<M: Machine> Table<M> {
    pub(super) fn new(ties: Ties) -> Self {
        let (all, unused, awake, doubts) = Default::default();
        let machines = Machines { ties, all, unused, awake, doubts };
        Self { slots: HashMap::default(), tidy_at: TIDY_SLOTS, machines }
    }

    #[inline(always)]
    fn hear(&mut self, operation: &Operation) {
        let Some(key) = operation.action.key() else {
            self.machines.doubts.keyless = true;
            return;
        };
        match self.slots.entry(key) {
            Entry::Occupied(mut entry) => self.machines.hear(key, entry.get_mut(), operation),
            Entry::Vacant(entry) => {
                entry.insert(self.machines.begin(key, M::State::default(), operation));
                if self.slots.len() >= self.tidy_at {
                    self.tidy(operation.call);
                }
            }
        }
    }

    /// Settles the keys on which nothing runs, and forgets those that hold nothing.
    #[cold]
    fn tidy(&mut self, now: Stamp) {
        self.advance(now);
        self.slots.retain(|_, slot| match *slot {
            Slot::Quiet { after, returned, .. } => after != M::State::default() || returned >= now,
            _ => true,
        });
        self.tidy_at = TIDY_SLOTS.max(2 * self.slots.len());
        self.slots.shrink_to(2 * self.tidy_at);
    }
}

impl<M: Machine> Monitor for Table<M> {
    fn feed(&mut self, operations: &[Operation]) {
        for batch in operations.chunks(64) {
            if self.slots.len() > CACHED_SLOTS {
                // Lookups that depend on nothing wait for memory side by side.
                let keys = batch.iter().filter_map(|operation| operation.action.key());
                black_box(keys.filter(|key| self.slots.contains_key(key)).count());
            }
            batch.iter().for_each(|operation| self.hear(operation));
        }
    }

    fn advance(&mut self, now: Stamp) {
        let mut awake = std::mem::take(&mut self.machines.awake);
        awake.retain(|&index| {
            let busy = &mut self.machines.all[index];
            busy.awake = busy.key.is_some() && busy.last_return >= now;
            let Some(key) = busy.key else { return false };
            if busy.machine.conclude(Moment::before(now)).is_err() {
                self.slots.insert(key, self.machines.doubt(key, index));
            } else if let Some(state) = self.machines.settle(index, now) {
                self.slots.insert(key, Slot::holding(state));
            }
            self.machines.all[index].awake
        });
        self.machines.awake = awake;
    }

    fn doubts(&self) -> &Doubts {
        &self.machines.doubts
    }
}

impl<M: Machine> Machines<M> {
    #[inline(always)]
    fn hear(&mut self, key: Key, slot: &mut Slot<M::State>, operation: &Operation) {
        *slot = match *slot {
            Slot::Quiet { after, returned, .. } if returned < operation.call => {
                self.begin(key, after, operation)
            }
            Slot::Quiet { before, after, call, returned } => {
                let action = M::between(key, before, after);
                let last = Operation::new(Thread::UNKNOWN, action, call, returned);
                let index = self.start(key, before, &last);
                self.overlap(key, index, operation)
            }
            Slot::Busy(index) => self.overlap(key, index, operation),
            Slot::Doubted => return,
        }
    }

    /// Runs an operation on a key that is quiet.
    #[inline(always)]
    fn begin(&mut self, key: Key, before: M::State, operation: &Operation) -> Slot<M::State> {
        let Operation { call, returned, action, .. } = *operation;
        match M::alone(before, action) {
            Some(after) if !operation.is_pending() => Slot::Quiet { before, after, call, returned },
            _ => Slot::Busy(self.start(key, before, operation)),
        }
    }

    /// Gives a key a machine, and that its first operation.
    fn start(&mut self, key: Key, state: M::State, operation: &Operation) -> usize {
        let index = self.unused.pop().unwrap_or_else(|| {
            self.all.push(Busy::new());
            self.all.len() - 1
        });
        let busy = &mut self.all[index];
        busy.key = Some(key);
        busy.machine.restart(state);
        busy.last_return = operation.call;
        self.call(index, operation, Span::of(operation, self.ties));
        index
    }

    /// Runs an operation on a key that has a machine.
    fn overlap(&mut self, key: Key, index: usize, operation: &Operation) -> Slot<M::State> {
        let span = Span::of(operation, self.ties);
        if self.all[index].advance(span.call).is_err() {
            return self.doubt(key, index);
        }
        if let Some(state) = self.settle(index, operation.call) {
            return self.begin(key, state, operation);
        }
        self.call(index, operation, span);
        Slot::Busy(index)
    }

    #[inline]
    fn call(&mut self, index: usize, operation: &Operation, span: Span) {
        let busy = &mut self.all[index];
        busy.machine.call(operation.action, span);
        busy.last_call = span.call;
        if !operation.is_pending() {
            busy.last_return = busy.last_return.max(operation.returned);
        }
        if !std::mem::replace(&mut busy.awake, true) {
            self.awake.push(index);
        }
    }

    /// Takes back a machine that has advanced to `now`, if a state can stand in for it.
    fn settle(&mut self, index: usize, now: Stamp) -> Option<M::State> {
        let busy = Some(&mut self.all[index]).filter(|busy| busy.last_return < now)?;
        let state = busy.machine.settled()?;
        busy.key = None;
        self.unused.push(index);
        Some(state)
    }

    #[cold]
    fn doubt(&mut self, key: Key, index: usize) -> Slot<M::State> {
        self.all[index] = Busy { awake: self.all[index].awake, ..Busy::new() };
        self.unused.push(index);
        self.doubts.keys.push(key);
        Slot::Doubted
    }
}

impl<M: Machine> Busy<M> {
    fn new() -> Self {
        Self {
            key: None,
            machine: M::default(),
            last_call: Moment::START,
            last_return: Stamp(0),
            awake: false,
        }
    }

    /// Where ties are ordered, calls at one stamp have an order that a stream need not keep.
    #[inline]
    fn advance(&mut self, call: Moment) -> Result<(), Stop> {
        if call < self.last_call { Err(Stop::Lost) } else { self.machine.advance(call) }
    }
}
