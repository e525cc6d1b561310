//! What stacks, queues, priority queues, bags and channels do.

use linmon_history::{Action, Header, History, Kind, Operation, Stamp, Thread, Value};

use super::{
    counts,
    orders::{precedes, some_order_fits},
};

#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
struct State {
    /// What is inside, oldest first. Where order of arrival is nothing, it is sorted.
    contents: Vec<Value>,
    /// The members of batches that took effect, and each drop once when it starts and once more
    /// when it is done. Sorted.
    done: Vec<Operation>,
    /// Whether a batch pop that never returned has started.
    leaks: bool,
    /// In a rendezvous, the last send.
    giver: Option<Operation>,
}

struct Rules<'a> {
    header: &'a Header,
    operations: &'a [Operation],
    /// Whether lengths, and what lets a channel accept a send, are part of the order, or left to
    /// [`counts`].
    is_atomic: bool,
}

pub(super) fn is_linearizable(history: &History) -> bool {
    counts::hold(history.header(), history.operations()) && has_order(history, false)
}

/// Whether a container that does everything at single moments, and wakes whom it should, can have
/// this history. That is more than linmon asks of a length, or of a channel's capacity.
pub fn is_atomic(history: &History) -> bool {
    has_order(history, true)
}

/// It follows every operation that returned, and finds the container at rest.
const END: Thread = Thread::UNKNOWN;

fn has_order(history: &History, is_atomic: bool) -> bool {
    let (header, operations) = (history.header(), history.operations());
    let is_drop = |it: &&Operation| matches!(it.action, Action::DropSender | Action::DropReceiver);
    let mut steps = operations.to_vec();
    steps.extend(operations.iter().filter(is_drop).filter(|drop| !drop.is_pending()));
    let last = Stamp(Stamp::NEVER.0 - 1);
    steps.extend(is_atomic.then_some(Operation::new(END, Action::Maintain, last, last)));
    let rules = Rules { header, operations, is_atomic };
    some_order_fits(header.ties, &steps, State::default(), |state, operation| {
        let mut before = vec![state.clone()];
        let mut next = 0;
        while let Some(leaking) = before.get(next).filter(|state| state.leaks) {
            before.extend(rules.popped(leaking, None));
            next += 1;
        }
        before.iter().flat_map(|state| rules.outcomes(state, operation)).collect()
    })
}

impl Rules<'_> {
    fn outcomes(&self, state: &State, operation: &Operation) -> Vec<State> {
        use Action::*;
        let Header { kind, capacity, senders, receivers, ties, .. } = *self.header;
        let size = state.contents.len() as u64;
        let is_counted = kind == Kind::Channel && !self.is_atomic;
        let is_full = capacity.is_some_and(|capacity| size >= capacity);
        // In a rendezvous a value is inside only from its send to the very next step.
        let has_room = is_counted || !is_full || (kind == Kind::Channel && size == 0);
        let is_overfull = !is_counted && capacity.is_some_and(|capacity| size > capacity);
        let (no_senders, senders_gone) = self.closing(state, DropSender, senders);
        let (no_receivers, receivers_gone) = self.closing(state, DropReceiver, receivers);
        let unchanged_if = |fits: bool| Vec::from_iter(fits.then(|| state.clone()));
        let giver = (capacity == Some(0) && self.is_atomic).then_some(*operation);
        let pushed =
            |value| Vec::from_iter(has_room.then(|| State { giver, ..self.pushed(state, value) }));
        let noted = |mut state: State| {
            state.done.push(*operation);
            state.done.sort();
            state
        };
        let is_pending = operation.is_pending();
        match operation.action {
            _ if is_overfull && state.giver.is_some_and(|it| precedes(&it, operation, ties)) => {
                Vec::new()
            }
            BatchPop(_, None) if !is_overfull => vec![State { leaks: true, ..state.clone() }],
            Pop(Some(value)) => self.popped(state, Some(value)),
            Pop(None) if is_pending => self.popped(state, None),
            BatchPush(..) | BatchPop(..) if !self.is_next_in_batch(state, operation) => Vec::new(),
            BatchPop(_, Some(value)) => {
                self.popped(state, Some(value)).into_iter().map(noted).collect()
            }
            _ if is_overfull => Vec::new(),
            Push(_) | BatchPush(..) if self.is_atomic && receivers_gone && !is_pending => {
                Vec::new()
            }
            Push(value) => pushed(value),
            BatchPush(_, value) => pushed(value).into_iter().map(noted).collect(),
            Full(_) => unchanged_if((is_full || is_counted) && !receivers_gone),
            Pop(None) | Peek(None) => unchanged_if(size == 0 && !senders_gone),
            Peek(Some(value)) => unchanged_if(!self.popped(state, Some(value)).is_empty()),
            SendClosed(_) => unchanged_if(no_receivers),
            ReceiveClosed => unchanged_if(size == 0 && no_senders),
            SendCancelled(value) => [pushed(value), unchanged_if(true)].concat(),
            DropSender | DropReceiver => vec![noted(state.clone())],
            SendBlocked(_) | ReceiveBlocked if self.is_atomic => Vec::new(),
            SendBlocked(value) => pushed(value),
            ReceiveBlocked => self.popped(state, None),
            Len(count) => unchanged_if(!self.is_atomic || count.get() == size),
            IsEmpty(says) => unchanged_if(!self.is_atomic || says == (size == 0)),
            Maintain if operation.thread == END => {
                let waits =
                    |wanted: fn(Action) -> bool| self.operations.iter().any(|it| wanted(it.action));
                let send = waits(|action| matches!(action, SendBlocked(_)));
                let receive = waits(|action| action == ReceiveBlocked);
                let wakes_send = send && (!is_full || receivers_gone);
                let wakes_receive = receive && (size > 0 || send || senders_gone);
                unchanged_if(!wakes_send && !wakes_receive)
            }
            Maintain | ReceiveCancelled => unchanged_if(true),
            action => panic!("no rule for {action:?}"),
        }
    }

    /// Whether the drops of all `ends` of a side have started, and whether they are done.
    fn closing(&self, state: &State, drop: Action, ends: u64) -> (bool, bool) {
        let mut drops: Vec<_> = state.done.iter().filter(|it| it.action == drop).collect();
        let steps = drops.len() as u64;
        drops.dedup();
        (drops.len() as u64 == ends, steps == 2 * ends)
    }

    fn is_next_in_batch(&self, state: &State, member: &Operation) -> bool {
        let call =
            |it: &Operation| (it.thread, it.call, it.returned, std::mem::discriminant(&it.action));
        let mut earlier =
            self.operations.iter().filter(|it| call(it) == call(member) && *it < member);
        earlier.all(|it| state.done.contains(it))
    }

    fn pushed(&self, state: &State, value: Value) -> State {
        let mut after = state.clone();
        after.contents.push(value);
        if !matches!(self.header.kind, Kind::Stack | Kind::Queue | Kind::Channel) {
            after.contents.sort();
        }
        after
    }

    /// The states after a pop of `value`, or of any value.
    fn popped(&self, state: &State, value: Option<Value>) -> Vec<State> {
        let places = 0..state.contents.len();
        let mut may_leave: Vec<usize> = match self.header.kind {
            Kind::Stack | Kind::PriorityQueue => places.rev().take(1).collect(),
            Kind::Bag => places.collect(),
            _ => places.take(1).collect(),
        };
        may_leave.retain(|&place| value.is_none_or(|value| state.contents[place] == value));
        let without = |place| {
            let mut after = state.clone();
            after.contents.remove(place);
            after
        };
        may_leave.into_iter().map(without).collect()
    }
}
