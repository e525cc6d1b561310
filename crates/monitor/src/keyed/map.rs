//! One key of a map, or a register: values reign one after another.
//!
//! A value's insert, gets and remove form a *group*, and so does each "none" result by itself. The
//! operations of a group take effect together, with none of another group between them. So a group
//! comes before every group that has a call after its own earliest return, and it is *dead* once
//! such a group has a return too. A value that is read after that is stale:
//!
//! ```text
//! |- insert 1 -|   |- insert 2 -|   |- get: 1 -|
//! ```
//!
//! This file forms the groups and decides when each is dead; for a register it is the zone test of
//! Gibbons and Korach (1997), made online. [`Presence`] then checks the "none" results.
//!
//! A value that is written again starts a new group, which later reads join. That is a guess, so a
//! failure proves a violation only where the written values are distinct.
//!
//! O(log w) for each operation, where w of them overlap.

use std::{
    cmp::Reverse,
    collections::{BinaryHeap, VecDeque},
};

use foldhash::HashMap;
use linmon_history::{Action, Key, Value};

use super::{
    machine::{Machine, Stop},
    presence::Presence,
};
use crate::span::{Moment, Span};

#[derive(Debug, Clone, Copy)]
pub(super) struct Group {
    /// None for a "none" result.
    pub(super) value: Option<Value>,
    pub(super) first_return: Moment,
    pub(super) last_call: Moment,
    /// The return of its remove.
    pub(super) removed: Option<Moment>,
    inserted: bool,
    /// Whether its first return is past.
    begun: bool,
}

#[derive(Debug, Default)]
pub(super) struct Map {
    groups: Vec<Group>,
    unused: Vec<usize>,
    /// The group that a read of each value joins.
    group_of: HashMap<Value, usize>,
    /// The groups that have not begun, by first return. An entry is void if that has changed.
    coming: BinaryHeap<Reverse<(Moment, usize)>>,
    /// The groups that have begun and may still be the last, by first return.
    alive: VecDeque<usize>,
    presence: Presence,
}

impl Machine for Map {
    type State = Option<Value>;

    #[inline]
    fn alone(held: Option<Value>, action: Action) -> Option<Option<Value>> {
        match action {
            Action::Insert(_, value) => Some(Some(value)),
            Action::Get(_, seen) => (seen == held).then_some(held),
            Action::Delete(_, seen) => (seen == held).then_some(None),
            _ => None,
        }
    }

    fn between(key: Key, before: Option<Value>, after: Option<Value>) -> Action {
        match after {
            _ if before == after => Action::Get(key, before),
            Some(value) => Action::Insert(key, value),
            None => Action::Delete(key, before),
        }
    }

    fn restart(&mut self, held: Option<Value>) {
        while let Some(group) = self.alive.pop_front() {
            self.forget(group);
        }
        self.coming.clear();
        self.presence.restart();
        if held.is_some() {
            let index = self.start_group(held);
            let group = &mut self.groups[index];
            (group.inserted, group.begun, group.first_return) = (true, true, Moment::START);
            self.alive.push_back(index);
        }
    }

    fn call(&mut self, action: Action, span: Span) {
        let (value, inserts, removes) = match action {
            Action::Insert(_, value) => (Some(value), true, false),
            Action::Delete(..) if span.returned == Moment::NEVER => {
                return self.presence.expect_pending_remove(span.call);
            }
            Action::Delete(_, value) => (value, false, value.is_some()),
            Action::Get(_, value) if span.returned != Moment::NEVER => (value, false, false),
            _ => return,
        };
        let joined = value.and_then(|value| self.group_of.get(&value).copied()).filter(|&index| {
            let Group { inserted, removed, .. } = self.groups[index];
            !(inserts && inserted || removed.is_some_and(|gone| removes || gone < span.call))
        });
        let index = joined.unwrap_or_else(|| self.start_group(value));
        if self.groups[index].begun && self.alive.len() > 1 {
            self.make_last(index);
        }
        let group = &mut self.groups[index];
        group.last_call = span.call;
        group.inserted |= inserts;
        if span.returned < group.first_return {
            group.first_return = span.returned;
            self.coming.push(Reverse((span.returned, index)));
        }
        if removes {
            group.removed = Some(span.returned);
            self.presence.expect_remove(group.first_return);
        }
    }

    fn advance(&mut self, now: Moment) -> Result<(), Stop> {
        while let Some(&Reverse((returned, index))) = self.coming.peek()
            && returned < now
        {
            self.coming.pop();
            let Group { value, first_return, last_call, inserted, begun, .. } = self.groups[index];
            if begun || first_return != returned {
                continue;
            }
            if value.is_some() && !inserted {
                return Err(Stop::Broken(returned));
            }
            self.bury_while(|group| group.first_return < last_call);
            self.groups[index].begun = true;
            self.alive.push_back(index);
        }
        self.bury_while(|group| group.value.is_none() || group.removed.is_some_and(|it| it < now));
        let buried = self.alive.front().map_or(now, |&first| self.groups[first].first_return);
        self.presence.collect_debts(buried)
    }

    /// Reading a value again can only make things harder for what has already returned.
    fn conclude(&mut self, now: Moment) -> Result<(), Stop> {
        self.advance(now)?;
        let mut presence = self.presence.clone();
        for group in self.alive.iter().map(|&index| &self.groups[index]) {
            presence.place(group, group.first_return);
        }
        presence.collect_debts(now)
    }

    fn settled(&self) -> Option<Option<Value>> {
        let all_begun = self.groups.len() == self.unused.len() + self.alive.len();
        if !all_begun || self.alive.len() > 1 || !self.presence.is_settled() {
            return None;
        }
        match self.alive.front().map(|&last| &self.groups[last]) {
            None => Some(None),
            Some(last) => (!self.presence.can_hide(last)).then_some(last.value),
        }
    }
}

impl Map {
    fn start_group(&mut self, value: Option<Value>) -> usize {
        let group = Group {
            value,
            first_return: Moment::NEVER,
            last_call: Moment::START,
            removed: None,
            inserted: false,
            begun: false,
        };
        let index = self.unused.pop().unwrap_or_else(|| {
            self.groups.push(group);
            self.groups.len() - 1
        });
        self.groups[index] = group;
        if let Some(value) = value {
            self.group_of.insert(value, index);
        }
        index
    }

    /// A value is read again, so all other groups that have begun came before it began.
    fn make_last(&mut self, index: usize) {
        let began = self.groups[index].first_return;
        while let Some(other) = self.alive.pop_front() {
            if other != index {
                self.bury(other, began);
            }
        }
        self.alive.push_back(index);
    }

    fn bury_while(&mut self, is_dead: impl Fn(&Group) -> bool) {
        while let Some(&first) = self.alive.front()
            && is_dead(&self.groups[first])
        {
            self.alive.pop_front();
            self.bury(first, Moment::NEVER);
        }
    }

    fn bury(&mut self, index: usize, deadline: Moment) {
        let group = &self.groups[index];
        self.presence.place(group, deadline.min(group.first_return));
        self.forget(index);
    }

    fn forget(&mut self, index: usize) {
        if let Some(value) = self.groups[index].value
            && let Some(newer) = self.group_of.remove(&value).filter(|&group| group != index)
        {
            self.group_of.insert(value, newer);
        }
        self.unused.push(index);
    }
}
