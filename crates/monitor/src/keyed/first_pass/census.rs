//! Holds `len` and `is_empty` to their weak promise: at least the keys that were certainly present
//! throughout the call, and at most those that may have been present at some moment of it.
//!
//! ```text
//! |- insert 1 -|   |- insert 2 -|   |- len: 1 -|
//! ```
//!
//! A key becomes certainly present when an operation returns that left it so and overlapped no
//! removal, and stays so until a removal is called. The same holds for absence and writes. Where
//! writes and removals did overlap, the key's own monitor is asked once all of them have returned.
//!
//! O(log w + c) for each operation, where w of them overlap, and c counts.

use std::{cmp::Reverse, collections::BinaryHeap};

use foldhash::HashMap;
use linmon_history::{Action, Header, Key, Operation, Stamp, Ties};

use super::table::Keys;
use crate::{
    Cause, Violation,
    access::Access,
    span::{Moment, Span},
};

/// The fewest keys at which the absent ones are forgotten.
const TIDY_KEYS: usize = 256;

#[derive(Debug, Clone, Copy)]
struct KeyState {
    /// Whether the key is present, and since when that is certain.
    certain: Option<(bool, Moment)>,
    /// The last returns of its removals and of its writes.
    removed_until: Moment,
    written_until: Moment,
    last_return: Stamp,
    /// What showed that it is present, or else its last write.
    proof: Option<Operation>,
}

impl KeyState {
    const ABSENT: Self = Self {
        certain: Some((false, Moment::START)),
        removed_until: Moment::START,
        written_until: Moment::START,
        last_return: Stamp(0),
        proof: None,
    };

    fn is_since(&self, present: bool, moment: Moment) -> bool {
        self.certain.is_some_and(|(is, since)| is == present && since < moment)
    }
}

/// A count that is running.
#[derive(Debug, Clone, Copy)]
struct Count {
    operation: Operation,
    call: Moment,
    least: u64,
    most: u64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Event {
    Returns(Key, Operation),
    /// The key's monitor may know its state by now.
    Rests(Key, Stamp),
    CountReturns(Operation),
}

/// Whether the key is present just after `operation`, if that is certain.
fn leaves_present(operation: &Operation) -> Option<bool> {
    match operation.action {
        Action::Append(..) => Some(true),
        _ => Access::of(operation)?.leaves_present(),
    }
}

#[derive(Debug, Default)]
pub(super) struct Census {
    ties: Ties,
    eviction: bool,
    /// A key that is not here has long been certainly absent.
    keys: HashMap<Key, KeyState>,
    tidy_at: usize,
    /// How many keys are certainly present, and how many may be.
    least: u64,
    most: u64,
    counts: Vec<Count>,
    events: BinaryHeap<Reverse<(Moment, Event)>>,
    violation: Option<Violation>,
}

impl Census {
    pub(super) fn new(header: &Header) -> Self {
        Self { ties: header.ties, eviction: header.eviction, ..Self::default() }
    }

    pub(super) fn violation(&self) -> Option<&Violation> {
        self.violation.as_ref()
    }

    /// Hears the call of a `len` or an `is_empty`.
    pub(super) fn count(&mut self, operation: &Operation) {
        if !operation.is_pending() {
            let Span { call, returned } = Span::of(operation, self.ties);
            let (operation, least, most) = (*operation, self.least, self.most);
            self.counts.push(Count { operation, call, least, most });
            self.events.push(Reverse((returned, Event::CountReturns(operation))));
        }
    }

    /// Hears the call of an operation on `key`.
    pub(super) fn hear(&mut self, key: Key, operation: &Operation) {
        let span = Span::of(operation, self.ties);
        let Some(leaves) = leaves_present(operation) else { return };
        let state = self.keys.entry(key).or_insert(KeyState::ABSENT);
        if !operation.is_pending() {
            state.last_return = state.last_return.max(operation.returned);
            if state.certain.is_none_or(|(present, _)| present != leaves) {
                self.events.push(Reverse((span.returned, Event::Returns(key, *operation))));
            }
        }
        if Access::of(operation).is_some_and(|access| !access.is_update()) {
            return;
        }
        let until = if leaves { &mut state.written_until } else { &mut state.removed_until };
        *until = span.returned.max(*until);
        if leaves && state.certain.is_none_or(|(present, _)| !present) {
            state.proof = Some(*operation);
        }
        if let Some((present, since)) = state.certain.take_if(|(present, _)| *present != leaves) {
            let widen = |least: &mut u64, most: &mut u64| match present {
                true => *least -= 1,
                false => *most += 1,
            };
            widen(&mut self.least, &mut self.most);
            for count in self.counts.iter_mut().filter(|count| since < count.call) {
                widen(&mut count.least, &mut count.most);
            }
        }
    }

    pub(super) fn advance_to_call(&mut self, keys: &mut dyn Keys, operation: &Operation) {
        self.advance(keys, Span::of(operation, self.ties).call, operation.call);
    }

    pub(super) fn advance_to_stamp(&mut self, keys: &mut dyn Keys, now: Stamp) {
        self.advance(keys, Moment::before(now), now);
    }

    /// Lets all happen that does before a `moment` of the stamp `now`.
    fn advance(&mut self, keys: &mut dyn Keys, moment: Moment, now: Stamp) {
        while let Some(&Reverse((at, event))) = self.events.peek()
            && at < moment
        {
            self.events.pop();
            match event {
                Event::Returns(key, operation) => self.returns(key, &operation, at),
                Event::Rests(key, last_return) => self.rests(keys, key, last_return, now, at),
                Event::CountReturns(operation) => self.judge(&operation),
            }
        }
        if self.keys.len() >= self.tidy_at {
            let oldest = self.counts.first().map_or(moment, |count| count.call);
            self.keys.retain(|_, it| !it.is_since(false, oldest) || it.removed_until >= moment);
            self.tidy_at = TIDY_KEYS.max(2 * self.keys.len());
        }
    }

    fn returns(&mut self, key: Key, operation: &Operation, at: Moment) {
        let Some(state) = self.keys.get_mut(&key).filter(|it| it.certain.is_none()) else {
            return;
        };
        let Some(present) = leaves_present(operation) else { return };
        let opposed_until = if present { state.removed_until } else { state.written_until };
        if opposed_until < Span::of(operation, self.ties).call {
            state.proof = if present { Some(*operation) } else { state.proof };
            self.settle(key, present, at);
        } else {
            let last_return = state.last_return;
            let rest = Moment::before(Stamp(last_return.0 + 1));
            self.events.push(Reverse((rest, Event::Rests(key, last_return))));
        }
    }

    fn rests(&mut self, keys: &mut dyn Keys, key: Key, last_return: Stamp, now: Stamp, at: Moment) {
        let is_open = |it: &KeyState| it.certain.is_none() && it.last_return == last_return;
        if self.keys.get(&key).is_some_and(is_open)
            && let Some(present) = keys.is_present(key, now)
        {
            self.settle(key, present, at);
        }
    }

    fn settle(&mut self, key: Key, present: bool, since: Moment) {
        self.keys.entry(key).or_insert(KeyState::ABSENT).certain = Some((present, since));
        if present { self.least += 1 } else { self.most -= 1 }
    }

    fn judge(&mut self, operation: &Operation) {
        let Some(place) = self.counts.iter().position(|it| it.operation == *operation) else {
            return;
        };
        let Count { call, least, most, .. } = self.counts.remove(place);
        let claimed = match operation.action {
            Action::Len(len) => len.get()..=len.get(),
            Action::IsEmpty(true) => 0..=0,
            _ => 1..=u64::MAX,
        };
        if self.violation.is_some() {
            return;
        }
        if *claimed.end() < least && !self.eviction {
            let enough = *claimed.end() as usize + 1;
            self.accuse(Cause::TooFew, operation, enough, |it| it.is_since(true, call));
        } else if *claimed.start() > most {
            self.accuse(Cause::TooMany, operation, usize::MAX, |it| !it.is_since(false, call));
        }
    }

    /// The witness has one operation for each of the least `keys` that are `counted`.
    fn accuse(
        &mut self,
        cause: Cause,
        count: &Operation,
        keys: usize,
        counted: impl Fn(&KeyState) -> bool,
    ) {
        let mut counted: Vec<_> = self.keys.iter().filter(|(_, it)| counted(it)).collect();
        counted.sort_unstable_by_key(|&(key, _)| key);
        let proofs = counted.iter().take(keys).filter_map(|(_, state)| state.proof);
        let mut witness: Vec<_> = proofs.chain([*count]).collect();
        witness.sort_unstable();
        self.violation = Some(Violation::new(cause, *count, None, witness));
    }
}
