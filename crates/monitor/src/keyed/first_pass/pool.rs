//! The machines of a table. A key borrows one while operations overlap on it.

use linmon_history::{Action, Header, Key, Operation, Stamp, Thread, Ties};

use crate::{
    keyed::machines::{Machine, State, Step},
    span::{Moment, Span},
};

/// What a table knows of one key.
#[derive(Debug, Clone, Copy)]
pub(super) enum Slot<S: State> {
    /// The last update so far overlapped nothing, and led from one state to the other.
    Quiet {
        before: S,
        after: S,
        trace: S::Trace,
        call: Stamp,
        returned: Stamp,
    },
    /// The index of its machine.
    Busy(usize),
    Doubted,
}

impl<S: State> Slot<S> {
    pub(super) fn holding(state: S) -> Self {
        let (call, returned) = (Stamp(0), Stamp(0));
        Self::Quiet { before: state, after: state, trace: S::Trace::default(), call, returned }
    }

    /// The state, if it is certain and no update runs at `now`.
    #[inline(always)]
    pub(super) fn state_at(&self, now: Stamp) -> Option<S> {
        match *self {
            Self::Quiet { after, returned, .. } if returned < now => Some(after),
            _ => None,
        }
    }
}

#[derive(Debug)]
struct Lent<M> {
    /// None while the machine is unused.
    key: Option<Key>,
    machine: M,
    last_return: Stamp,
    is_awake: bool,
}

#[derive(Debug)]
pub(super) struct Pool<M> {
    ties: Ties,
    eviction: bool,
    all: Vec<Lent<M>>,
    unused: Vec<usize>,
    /// The machines to which the mere passing of time may matter.
    awake: Vec<usize>,
    doubted: Vec<Key>,
}

impl<M: Machine> Pool<M> {
    pub(super) fn new(header: &Header) -> Self {
        let (all, unused, awake, doubted) = Default::default();
        Self { ties: header.ties, eviction: header.eviction, all, unused, awake, doubted }
    }

    pub(super) fn doubted(&self) -> &[Key] {
        &self.doubted
    }

    #[inline(always)]
    pub(super) fn hear(
        &mut self,
        key: Key,
        slot: &mut Slot<M::State>,
        step: Step<M>,
        operation: &Operation,
    ) {
        match slot.state_at(operation.call) {
            Some(state) => *slot = self.begin(key, state, step, operation),
            None => self.overlap(key, slot, step, operation),
        }
    }

    /// Runs an operation on a key that is quiet.
    #[inline(always)]
    pub(super) fn begin(
        &mut self,
        key: Key,
        before: M::State,
        step: Step<M>,
        operation: &Operation,
    ) -> Slot<M::State> {
        // A read that fits takes effect at its call, before all that is still to come.
        let returned = if M::State::is_read(step) { Stamp(0) } else { operation.returned };
        match before.after(step) {
            Some((after, trace)) if returned != Stamp::NEVER => {
                Slot::Quiet { before, after, trace, call: operation.call, returned }
            }
            _ => self.lend(key, before, step, operation),
        }
    }

    /// Runs an operation on a key that may not be quiet.
    fn overlap(
        &mut self,
        key: Key,
        slot: &mut Slot<M::State>,
        step: Step<M>,
        operation: &Operation,
    ) {
        if let Slot::Quiet { before, after, trace, call, returned } = *slot {
            let last = Operation::new(Thread::UNKNOWN, Action::Maintain, call, returned);
            *slot = self.lend(key, before, before.step_to(after, trace), &last);
        }
        let span = Span::of(operation, self.ties);
        self.catch_up(key, slot, span.call, operation.call);
        match *slot {
            Slot::Quiet { after, .. } => *slot = self.begin(key, after, step, operation),
            Slot::Busy(index) => self.call(key, index, slot, step, operation),
            Slot::Doubted => {}
        }
    }

    /// Gives a key a machine, and that its first operation.
    fn lend(
        &mut self,
        key: Key,
        state: M::State,
        step: Step<M>,
        operation: &Operation,
    ) -> Slot<M::State> {
        let index = self.unused.pop().unwrap_or_else(|| {
            let machine = M::new(self.eviction);
            self.all.push(Lent { key: None, machine, last_return: Stamp(0), is_awake: false });
            self.all.len() - 1
        });
        let lent = &mut self.all[index];
        (lent.key, lent.last_return) = (Some(key), operation.call);
        lent.machine.start(state);
        let mut slot = Slot::Busy(index);
        self.call(key, index, &mut slot, step, operation);
        slot
    }

    #[inline(always)]
    fn call(
        &mut self,
        key: Key,
        index: usize,
        slot: &mut Slot<M::State>,
        step: Step<M>,
        operation: &Operation,
    ) {
        let lent = &mut self.all[index];
        if !operation.is_pending() {
            lent.last_return = lent.last_return.max(operation.returned);
        }
        if !std::mem::replace(&mut lent.is_awake, true) {
            self.awake.push(index);
        }
        if lent.machine.call(step, Span::of(operation, self.ties)).is_err() {
            self.doubt(key, slot);
        }
    }

    /// Advances a key's machine to a `moment` of the stamp `now`, and takes it back if a state can
    /// stand in for it.
    #[inline(always)]
    pub(super) fn catch_up(
        &mut self,
        key: Key,
        slot: &mut Slot<M::State>,
        moment: Moment,
        now: Stamp,
    ) {
        let Slot::Busy(index) = *slot else { return };
        let lent = &mut self.all[index];
        if lent.machine.advance(moment).is_err() {
            self.doubt(key, slot);
        } else if lent.last_return < now
            && let Some(state) = lent.machine.settled()
        {
            lent.key = None;
            self.unused.push(index);
            *slot = Slot::holding(state);
        }
    }

    /// The keys whose machines must [conclude](Self::conclude) at `now`. At the end, all must.
    pub(super) fn take_awake(&mut self, now: Stamp) -> Vec<Key> {
        if now == Stamp::NEVER {
            return self.all.iter().filter_map(|lent| lent.key).collect();
        }
        let mut keys = Vec::with_capacity(self.awake.len());
        self.awake.retain(|&index| {
            let lent = &mut self.all[index];
            keys.extend(lent.key);
            lent.is_awake = lent.key.is_some() && lent.last_return >= now;
            lent.is_awake
        });
        keys
    }

    /// Catches up, and also makes the decisions that a key's machine had put off.
    pub(super) fn conclude(&mut self, key: Key, slot: &mut Slot<M::State>, now: Stamp) {
        let Slot::Busy(index) = *slot else { return };
        match self.all[index].machine.conclude(Moment::before(now)) {
            Ok(()) => self.catch_up(key, slot, Moment::before(now), now),
            Err(_) => self.doubt(key, slot),
        }
    }

    #[cold]
    pub(super) fn doubt(&mut self, key: Key, slot: &mut Slot<M::State>) {
        match std::mem::replace(slot, Slot::Doubted) {
            Slot::Doubted => return,
            Slot::Busy(index) => {
                (self.all[index].key, self.all[index].machine) = (None, M::new(self.eviction));
                self.unused.push(index);
            }
            Slot::Quiet { .. } => {}
        }
        self.doubted.push(key);
    }
}
