//! A bounded container of distinct values, which says what an operation needs before it can take
//! effect.
//!
//! Most needs are the data type's own: a pop needs its value to be next out, and a push needs
//! room. A push also looks ahead. Its value stays until its last pop or peek is called, so
//! whatever cannot happen with that value inside, and returns before then, has to go first.

use std::collections::BTreeSet;

use linmon_history::{Action, Header, Kind, Operation, Stamp};

use crate::{
    actions::{share_a_batch, subject, unbatched},
    container::value_map::ValueMap,
    search::Intervals,
    sort::sort_by_number,
};

/// The number of an operation. They are numbered in order of call.
pub(super) type Id = u32;

/// A number of returns. An operation can take effect at time `t` if its call precedes return
/// number `t`, and its own return is that or a later one.
pub(super) type Time = u32;

/// No operation, or a time that never comes.
pub(super) const NONE: u32 = u32::MAX;

/// What must happen before an operation can take effect.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Need {
    Nothing,
    /// The given operation must take effect. It is [`NONE`] if no operation that has been called
    /// will do.
    Operation(Id),
    /// Some value must leave a bag.
    AnyPop,
    /// This number of further values must be pushed.
    Pushes(u64),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Role {
    Push,
    Pop,
    Peek,
    Full,
    Empty,
    /// It has no bearing on the order, as a length or a pop that never returned.
    Other,
}

/// What is known of one operation.
#[derive(Debug, Clone, Copy)]
struct Entry {
    /// Its index among the operations that were given.
    index: u32,
    role: Role,
    /// The number of its value, or [`NONE`].
    value: u32,
    call: Time,
    returned: Time,
    /// The member of its batch that goes just before it.
    after: Id,
    /// The next peek or pop of its value, in order of return.
    next_result: Id,
    /// Its place in the order, once it has taken effect.
    place: u32,
    /// Among it and all later operations, the first call of a `full` result.
    next_full: Time,
    /// Among it and all later operations, the least [`Rules::deadline_for_earlier`].
    next_deadline: Time,
}

/// What is known of one value, from its push to its pop.
#[derive(Debug, Clone, Copy)]
struct Item {
    push: Id,
    pop: Id,
    /// The first of its peeks and pop to return that has not taken effect.
    first_result: Id,
    /// The last call among its peeks and its pop. The value is inside at least until then.
    stays_until: Time,
    /// In a stack, the first return among the peeks and pops of the values under it.
    deadline_below: Time,
    /// The value inside with the least key is next out. Only priorities are known in advance.
    key: u64,
}

pub(super) struct Rules {
    kind: Kind,
    capacity: u64,
    entries: Vec<Entry>,
    items: Vec<Item>,
    by_return: Vec<Id>,
    settled: usize,
    /// The key and the number of each value that is inside.
    inside: BTreeSet<(u64, u32)>,
    /// The number of the first value in `inside`, which is the next to leave.
    next_out: u32,
}

impl Rules {
    /// The container once the first `settled` operations, which are pushes, have taken effect.
    /// Returns from `end` on are not due. None if a value is pushed while it may be inside.
    pub(super) fn new(
        header: &Header,
        operations: &[Operation],
        settled: usize,
        end: Stamp,
    ) -> Option<Self> {
        u32::try_from(2 * operations.len()).ok()?;
        let mut rules = Self {
            kind: header.kind,
            capacity: header.capacity.unwrap_or(u64::MAX),
            entries: Vec::with_capacity(operations.len()),
            items: Vec::new(),
            by_return: Vec::new(),
            settled,
            inside: BTreeSet::new(),
            next_out: NONE,
        };
        rules.add_entries(header, operations, end);
        if !rules.add_items(operations) {
            return None;
        }
        rules.look_ahead();
        (0..settled).for_each(|id| rules.enter(rules.entries[id].value, id as u64));
        Some(rules)
    }

    fn add_entries(&mut self, header: &Header, operations: &[Operation], end: Stamp) {
        let (settled, open) = operations.split_at(self.settled);
        let intervals = Intervals::of_operations(header.ties, open);
        let due = intervals.by_return.partition_point(|&index| open[index].returned < end);
        self.by_return = vec![NONE; due];
        let entry = |index: usize, call: usize, returned: usize| Entry {
            index: index as u32,
            role: Role::of(&operations[index]),
            value: NONE,
            call: call as Time,
            returned: returned.min(NONE as usize) as Time,
            after: NONE,
            next_result: NONE,
            place: NONE,
            next_full: NONE,
            next_deadline: NONE,
        };
        self.entries
            .extend((0..settled.len()).map(|index| Entry { place: 0, ..entry(index, 0, 0) }));
        let open = (settled.len()..).zip(&intervals.of);
        self.entries.extend(open.map(|(index, it)| entry(index, it.opens, it.rank)));
        if !self.entries.is_sorted_by_key(|entry| entry.call) {
            sort_by_number(&mut self.entries, |entry| entry.call);
        }
        for id in self.settled..self.entries.len() {
            if let Some(returning) = self.by_return.get_mut(self.entries[id].returned as usize) {
                *returning = id as Id;
            }
            let operation = |id: usize| &operations[self.entries[id].index as usize];
            if id > self.settled && share_a_batch(operation(id - 1), operation(id)) {
                self.entries[id].after = id as Id - 1;
            }
        }
    }

    /// Numbers the values. One that comes back after its pop has returned gets a new number.
    /// False if one comes back sooner.
    fn add_items(&mut self, operations: &[Operation]) -> bool {
        let mut numbers = ValueMap::<u32>::default();
        for id in 0..self.entries.len() {
            let Entry { index, role, call, .. } = self.entries[id];
            let Some(value) = subject(&operations[index as usize]) else { continue };
            let is_over = |number: u32| {
                let Item { push, pop, .. } = self.items[number as usize];
                push != NONE && self.entries.get(pop as usize).is_some_and(|it| it.returned < call)
            };
            let number = numbers.get(value).filter(|&it| !is_over(it)).unwrap_or_else(|| {
                let key = if self.kind == Kind::PriorityQueue { !value.get() } else { value.get() };
                let (push, pop, first_result, deadline_below) = (NONE, NONE, NONE, NONE);
                self.items.push(Item {
                    push,
                    pop,
                    first_result,
                    stays_until: 0,
                    deadline_below,
                    key,
                });
                numbers.remove(value);
                numbers.insert(value, self.items.len() as u32 - 1);
                self.items.len() as u32 - 1
            });
            self.entries[id].value = number;
            let item = &mut self.items[number as usize];
            match role {
                Role::Push if item.push == NONE => item.push = id as Id,
                Role::Pop if item.pop == NONE => item.pop = id as Id,
                Role::Peek => {}
                _ => return false,
            }
            item.stays_until = call;
        }
        true
    }

    fn look_ahead(&mut self) {
        let end = self.end();
        self.items.iter_mut().filter(|it| it.pop == NONE).for_each(|it| it.stays_until = end);
        for &id in self.by_return.iter().rev() {
            let entry = &mut self.entries[id as usize];
            if matches!(entry.role, Role::Pop | Role::Peek) {
                let item = &mut self.items[entry.value as usize];
                entry.next_result = std::mem::replace(&mut item.first_result, id);
            }
        }
        let (mut next_full, mut next_deadline) = (NONE, NONE);
        for id in (0..self.entries.len()).rev() {
            next_deadline = next_deadline.min(self.deadline_for_earlier(&self.entries[id]));
            let entry = &mut self.entries[id];
            next_full = if entry.role == Role::Full { entry.call } else { next_full };
            (entry.next_full, entry.next_deadline) = (next_full, next_deadline);
        }
    }

    /// If `entry` takes effect after some value's push, the time by which that value must have
    /// left: for an empty result, and for a push into a queue.
    fn deadline_for_earlier(&self, entry: &Entry) -> Time {
        match entry.role {
            Role::Empty => entry.returned,
            Role::Push if self.kind == Kind::Queue => self.next_result(entry.value).1,
            _ => NONE,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.entries.len()
    }

    pub(super) fn settled(&self) -> usize {
        self.settled
    }

    /// How many returns are due.
    pub(super) fn end(&self) -> Time {
        self.by_return.len() as Time
    }

    pub(super) fn returning_at(&self, time: Time) -> Id {
        self.by_return[time as usize]
    }

    /// The index of `id` among the operations that were given.
    pub(super) fn index(&self, id: Id) -> usize {
        self.entries[id as usize].index as usize
    }

    /// The first and the last time at which `id` can take effect.
    pub(super) fn interval(&self, id: Id) -> (Time, Time) {
        (self.entries[id as usize].call, self.entries[id as usize].returned)
    }

    pub(super) fn is_called(&self, id: Id, now: Time) -> bool {
        self.entries.get(id as usize).is_some_and(|entry| entry.call <= now)
    }

    pub(super) fn is_done(&self, id: Id) -> bool {
        self.entries.get(id as usize).is_some_and(|entry| entry.place != NONE)
    }

    pub(super) fn place_in_order(&self, id: Id) -> Option<usize> {
        self.is_done(id).then(|| self.entries[id as usize].place as usize)
    }

    pub(super) fn is_push(&self, id: Id) -> bool {
        self.entries[id as usize].role == Role::Push
    }

    /// Whether `id` is the pop of a value that is inside.
    pub(super) fn frees_a_place(&self, id: Id) -> bool {
        let entry = &self.entries[id as usize];
        entry.role == Role::Pop && self.is_done(self.item(entry).push)
    }

    /// The sort key for pushes that take effect together. The push with the least key goes first,
    /// so that all the values can leave in time.
    pub(super) fn turn_to_enter(&self, push: Id) -> Time {
        let (_, leaves_by) = self.next_result(self.entries[push as usize].value);
        if self.kind == Kind::Stack { NONE - leaves_by } else { leaves_by }
    }

    /// Whether `id` fits now, and no order needs it to be later. That is so of a result that
    /// changes nothing, and of a pop that returns before the call of every `full` result that has
    /// not taken effect.
    pub(super) fn is_harmless(&self, id: Id, waiting: &[Id], called: usize) -> bool {
        let (entry, size) = (&self.entries[id as usize], self.inside.len() as u64);
        match entry.role {
            Role::Push => false,
            Role::Full => size >= self.capacity,
            Role::Empty => size == 0,
            Role::Other => true,
            Role::Peek => self.is_next_out(entry),
            Role::Pop => {
                self.is_next_out(entry)
                    && self.entries.get(called).is_none_or(|next| next.next_full > entry.returned)
                    && waiting.iter().all(|&id| self.entries[id as usize].role != Role::Full)
            }
        }
    }

    /// Proposes reorderings, given that the `needed` operations cannot take effect. In each pair,
    /// the second operation has already taken effect, and should perhaps have come after the first.
    pub(super) fn misorderings(&self, needed: &[Id], suspects: &[Id]) -> Vec<(Id, Id)> {
        let entry = |id: Id| &self.entries[id as usize];
        let is_of_value_inside = |id: &Id| {
            matches!(entry(*id).role, Role::Pop | Role::Peek)
                && !self.is_done(*id)
                && self.is_inside(entry(*id).value)
        };
        let push = |id: Id| self.item(entry(id)).push;
        let is_full = self.inside.len() as u64 >= self.capacity;
        let mut pairs = Vec::new();
        for &id in needed {
            // A `full` result comes too late after a pop, and a push after another push.
            let spoiler = match entry(id).role {
                Role::Full => Role::Pop,
                Role::Push if is_full => Role::Push,
                Role::Empty => Role::Push,
                _ => continue,
            };
            let spoils = |&other: &Id| {
                entry(other).role == spoiler
                    && self.is_done(other)
                    && (spoiler == Role::Pop || self.is_inside(entry(other).value))
            };
            pairs.extend(suspects.iter().copied().filter(spoils).map(|other| (id, other)));
        }
        let Some(next_out) = self.items.get(self.next_out as usize) else { return pairs };
        let is_in_the_way = |&id: &Id| entry(id).value == self.next_out;
        if !needed.iter().any(is_in_the_way) {
            return pairs;
        }
        let victims = needed.iter().copied().filter(|id| !is_in_the_way(id));
        pairs.extend(victims.map(|id| (id, next_out.push)));
        for other in suspects.iter().copied().filter(is_of_value_inside) {
            match self.kind {
                _ if is_in_the_way(&other) => {}
                Kind::Queue => pairs.push((push(other), next_out.push)),
                Kind::Stack => {
                    let ahead = self.inside.range(..(self.item(entry(other)).key, 0)).next_back();
                    pairs.extend(ahead.map(|&(_, value)| (other, self.items[value as usize].push)));
                    pairs.extend([(next_out.push, push(other)), (other, next_out.push)]);
                }
                _ => pairs.push((other, next_out.push)),
            }
        }
        pairs
    }

    /// What `id` needs, when the first `called` operations have taken effect or are `waiting`.
    pub(super) fn need(&self, id: Id, waiting: &[Id], called: usize) -> Need {
        let entry = &self.entries[id as usize];
        let size = self.inside.len() as u64;
        let waits_in_batch = |id: Id| {
            Some(self.entries[id as usize].after).filter(|&it| it != NONE && !self.is_done(it))
        };
        if let Some(first) =
            std::iter::successors(waits_in_batch(id), |&it| waits_in_batch(it)).last()
        {
            return Need::Operation(first);
        }
        match entry.role {
            Role::Push => match self.must_precede(entry, waiting, called) {
                Some(first) => Need::Operation(first),
                None if size >= self.capacity => self.need_of_room(),
                None => Need::Nothing,
            },
            Role::Pop | Role::Peek if !self.is_done(self.item(entry).push) => {
                Need::Operation(self.item(entry).push)
            }
            Role::Pop | Role::Peek if self.is_done(self.item(entry).pop) => Need::Operation(NONE),
            Role::Pop if let Some(peek) = self.results(entry.value).find(|&it| it != id) => {
                Need::Operation(peek)
            }
            Role::Pop | Role::Peek if !self.is_next_out(entry) => self.need_of_room(),
            Role::Empty if size > 0 => self.need_of_room(),
            Role::Full if size < self.capacity => Need::Pushes(self.capacity - size),
            _ => Need::Nothing,
        }
    }

    fn need_of_room(&self) -> Need {
        match self.items.get(self.next_out as usize) {
            Some(item) if self.kind != Kind::Bag => Need::Operation(item.pop),
            _ => Need::AnyPop,
        }
    }

    /// An operation that would be too late if `push` took effect before it.
    fn must_precede(&self, push: &Entry, waiting: &[Id], called: usize) -> Option<Id> {
        let Item { stays_until, key, .. } = *self.item(push);
        if self.entries.get(called).is_some_and(|next| next.next_deadline < stays_until) {
            return Some(NONE);
        }
        if self.kind == Kind::Stack && self.deadline_of_stack() < stays_until {
            let top = &self.items[self.next_out as usize];
            let (result, deadline) = self.next_result(self.next_out);
            return Some(if deadline < stays_until { result } else { top.pop });
        }
        waiting.iter().copied().find(|&id| {
            let other = &self.entries[id as usize];
            match (other.role, self.kind) {
                (Role::Full | Role::Other, _) => false,
                (Role::Empty, _) => other.returned < stays_until,
                _ if other.value == push.value => false,
                (Role::Push, Kind::Queue) => self.deadline_for_earlier(other) < stays_until,
                (Role::Push, Kind::Stack) => self.would_bury(other, push.value),
                (Role::Pop | Role::Peek, Kind::PriorityQueue | Kind::MinPriorityQueue) => {
                    other.returned < stays_until && self.item(other).key > key
                }
                _ => false,
            }
        })
    }

    /// Whether the value of `push` is certainly inside throughout a peek or pop of `value`.
    fn would_bury(&self, push: &Entry, value: u32) -> bool {
        let from = push.returned.min(self.next_result(push.value).1);
        let until = self.item(push).stays_until;
        let results = self.results(value).map(|id| self.interval(id));
        results.take_while(|&(_, returned)| returned < until).any(|(call, _)| from < call)
    }

    /// The first return among the peeks and pops of the values in a stack.
    fn deadline_of_stack(&self) -> Time {
        let top = self.items.get(self.next_out as usize);
        top.map_or(NONE, |top| top.deadline_below.min(self.next_result(self.next_out).1))
    }

    /// The peeks and the pop of `value` that are due and have not taken effect, in order of return.
    fn results(&self, value: u32) -> impl Iterator<Item = Id> {
        let next = |id: Id| (id != NONE).then_some(id);
        let first = next(self.items[value as usize].first_result);
        std::iter::successors(first, move |&id| next(self.entries[id as usize].next_result))
            .filter(|&id| !self.is_done(id))
    }

    /// The first operation of `results(value)`, and the time of its return.
    fn next_result(&self, value: u32) -> (Id, Time) {
        let id = self.items[value as usize].first_result;
        (id, self.entries.get(id as usize).map_or(NONE, |entry| entry.returned))
    }

    fn is_next_out(&self, entry: &Entry) -> bool {
        if self.kind == Kind::Bag {
            self.is_inside(entry.value)
        } else {
            entry.value == self.next_out
        }
    }

    fn is_inside(&self, value: u32) -> bool {
        let Item { push, pop, .. } = self.items[value as usize];
        self.is_done(push) && !self.is_done(pop)
    }

    fn item(&self, entry: &Entry) -> &Item {
        &self.items[entry.value as usize]
    }

    /// Lets `id`, which needs nothing, take effect at this `place` in the order.
    pub(super) fn apply(&mut self, id: Id, place: usize) {
        self.entries[id as usize].place = place as u32;
        let Entry { role, value, .. } = self.entries[id as usize];
        match role {
            Role::Push => return self.enter(value, (self.settled + place) as u64),
            Role::Pop => self.set_inside(value, false),
            Role::Peek => {}
            _ => return,
        }
        let first_result = self.results(value).next().unwrap_or(NONE);
        self.items[value as usize].first_result = first_result;
    }

    /// Takes back the last operation that took effect.
    pub(super) fn undo(&mut self, id: Id) {
        self.entries[id as usize].place = NONE;
        let Entry { role, value, returned, .. } = self.entries[id as usize];
        match role {
            Role::Push => return self.set_inside(value, false),
            Role::Pop => self.set_inside(value, true),
            Role::Peek => {}
            _ => return,
        }
        if returned < self.next_result(value).1.min(self.end()) {
            self.items[value as usize].first_result = id;
        }
    }

    fn enter(&mut self, value: u32, place: u64) {
        let deadline_below = self.deadline_of_stack();
        let item = &mut self.items[value as usize];
        match self.kind {
            Kind::Queue => item.key = place,
            Kind::Stack => (item.key, item.deadline_below) = (!place, deadline_below),
            _ => {}
        }
        self.set_inside(value, true);
    }

    fn set_inside(&mut self, value: u32, is_inside: bool) {
        let member = (self.items[value as usize].key, value);
        if is_inside {
            self.inside.insert(member);
        } else {
            self.inside.remove(&member);
        }
        self.next_out = self.inside.first().map_or(NONE, |&(_, value)| value);
    }
}

impl Role {
    fn of(operation: &Operation) -> Self {
        match unbatched(operation.action) {
            Action::Push(_) => Self::Push,
            Action::Pop(Some(_)) => Self::Pop,
            Action::Peek(Some(_)) => Self::Peek,
            _ if operation.is_pending() => Self::Other,
            Action::Full(_) => Self::Full,
            Action::Pop(None) | Action::Peek(None) => Self::Empty,
            _ => Self::Other,
        }
    }
}
