//! One key of a map, or a register: puts the values in the order in which the key held them.
//!
//! An exchange names the value that it replaced, so values form *chains*. A chain's order is
//! forced: a write, its reads, an exchange, its reads, and so on, perhaps up to a remove. These
//! operations are a *group*, and take effect with none of another group between them. So a group
//! comes before every group that has a call after its own earliest return, and it is *dead* once
//! such a group has a return too. A value that is found after that is stale, and so is one that is
//! found after a later value of its own chain was returned:
//!
//! ```text
//! |- insert 1 -|   |- insert 2 -|   |- get: 1 -|
//! ```
//!
//! This module forms the groups and decides when each is dead; for a register it is the zone test
//! of Gibbons and Korach (1997), made online. Whether the key can be absent and present when it
//! must is checked by the monitor that receives the dead groups.
//!
//! A value that is written again starts a new chain, which later reads join. That is a guess, so a
//! failure proves a violation only where the values that are found were written once.
//!
//! O(log w) for each operation, where w of them overlap.

use std::{
    cmp::Reverse,
    collections::{BinaryHeap, VecDeque},
};

use foldhash::HashMap;
use linmon_history::Value;
use slab::Slab;

use super::Stop;
use crate::{
    access::{Access, Effect, Need},
    span::{Moment, Span},
};

/// What the first operation of a group must find.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Guard {
    /// Anything. Such a group is called *blind*.
    Any,
    Absent,
    Present,
}

/// The state in which a group leaves the key.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum End {
    /// The last value of its chain.
    Holds(Value),
    /// Its last value was removed, by an operation that returned then.
    Removed(Moment),
    /// The group is a single read that found the key absent.
    AbsentRead,
    /// It is a clear.
    Clear,
}

/// A chain of values with all their operations, or one operation that names no value.
///
/// It begins between its first call and its first return, and lasts at least until its last call.
#[derive(Debug, Clone, Copy)]
pub(super) struct Group {
    pub(super) guard: Guard,
    pub(super) end: End,
    pub(super) first_call: Moment,
    pub(super) first_return: Moment,
    pub(super) last_call: Moment,
}

/// Takes each dead group, with the latest moment at which it can have begun. Those moments ascend.
pub(super) trait OnDead: FnMut(&Group, Moment) {}

impl<F: FnMut(&Group, Moment)> OnDead for F {}

#[derive(Debug)]
struct Live {
    group: Group,
    /// The first link of its chain that may still be found.
    oldest: Option<usize>,
    /// Whether its first return is past.
    begun: bool,
}

/// What has certainly taken effect once an operation returns.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Confirmed {
    Link(usize),
    Group(usize),
}

#[derive(Debug, Default)]
pub(super) struct Groups {
    chains: Chains,
    live: Slab<Live>,
    /// An entry is void if its link is gone, or has an earlier return by now.
    returns: BinaryHeap<Reverse<(Moment, Confirmed)>>,
    /// The groups that have begun and may still be the last, by first return.
    begun: VecDeque<usize>,
}

impl Groups {
    /// Starts over, once [all have begun](Self::have_all_begun).
    pub(super) fn start(&mut self, held: Option<Value>) {
        while let Some(index) = self.begun.pop_front() {
            self.forget(index);
        }
        self.returns.clear();
        if let Some(value) = held {
            let link = self.chains.link_to_write(value);
            self.chains.links[link].first_return = Moment::START;
            let index = self.open(Guard::Any, End::Holds(value), Moment::START, Some(link));
            self.join(link, index);
            self.begin(index, &mut |_: &Group, _| {});
        }
    }

    /// Takes a result that found the key absent, or a clear, which is a group by itself.
    pub(super) fn call_alone(&mut self, guard: Guard, end: End, span: Span) {
        let index = self.open(guard, end, span.call, None);
        self.live[index].group.first_return = span.returned;
        self.returns.push(Reverse((span.returned, Confirmed::Group(index))));
    }

    /// Takes an operation that names a value, and gives its group if that is known yet.
    #[inline]
    pub(super) fn call(
        &mut self,
        access: Access,
        span: Span,
        on_dead: &mut impl OnDead,
    ) -> Result<Option<&Group>, Stop> {
        let guard = match access.needs {
            Need::Nothing => Guard::Any,
            Need::Absent => Guard::Absent,
            Need::Present => Guard::Present,
            Need::Value(found) => return Ok(self.find(found, access.effect, span, on_dead)),
            Need::AnyBut(value) if self.chains.may_hold(value) => return Err(Stop::GaveUp),
            Need::AnyBut(_) => return Ok(None),
            Need::Impossible => return Err(Stop::Broken(span.returned)),
        };
        let value = access.written().ok_or(Stop::GaveUp)?;
        let link = self.chains.link_to_write(value);
        self.confirm_by(span.returned, link);
        let index = self.open(guard, End::Holds(value), span.call, Some(link));
        self.join(link, index);
        Ok(Some(&self.live[index].group))
    }

    #[inline]
    fn find(
        &mut self,
        value: Value,
        effect: Effect,
        span: Span,
        on_dead: &mut impl OnDead,
    ) -> Option<&Group> {
        let link = if span.returned == Moment::NEVER {
            let Effect::Writes(written) = effect else { return None };
            self.chains.add_pending_cas(value, written)?
        } else {
            let link = self.chains.link_to_find(value, effect != Effect::Keeps, span.call);
            let mut confirmed = link;
            if let Effect::Writes(written) = effect {
                confirmed = self.chains.link_to_write(written);
                self.chains.links[link].fate = Fate::Replaced(confirmed);
            } else if effect == Effect::Removes {
                self.chains.links[link].fate = Fate::Removed(span.returned);
            }
            self.confirm_by(span.returned, confirmed);
            link
        };
        let oldest = self.chains.explain_by_pending(link, span.call);
        let index = self.chains.links[oldest].group?;
        if effect != Effect::Keeps && span.returned != Moment::NEVER || oldest != link {
            self.join(oldest, index);
        }
        if self.live[index].begun && self.begun.len() > 1 {
            self.make_last(index, on_dead);
        }
        let group = &mut self.live[index].group;
        group.last_call = span.call;
        group.first_return = group.first_return.min(span.returned);
        Some(group)
    }

    /// Lets all that returned before `now` take effect.
    #[inline]
    pub(super) fn advance(&mut self, now: Moment, on_dead: &mut impl OnDead) -> Result<(), Stop> {
        while let Some(&Reverse((returned, confirmed))) = self.returns.peek()
            && returned < now
        {
            self.returns.pop();
            match confirmed {
                Confirmed::Group(index) => self.begin(index, on_dead),
                Confirmed::Link(link) => self.confirm(link, returned, on_dead)?,
            }
        }
        let is_over = |group: &Group| match group.end {
            End::Holds(_) => false,
            End::Removed(returned) => returned < now,
            End::AbsentRead | End::Clear => true,
        };
        self.retire_while(is_over, on_dead);
        Ok(())
    }

    /// The groups that have begun and are not dead, by first return.
    pub(super) fn begun(&self) -> impl ExactSizeIterator<Item = &Group> {
        self.begun.iter().map(|&index| &self.live[index].group)
    }

    /// The groups that are not dead.
    pub(super) fn live(&self) -> impl ExactSizeIterator<Item = &Group> {
        self.live.iter().map(|(_, live)| &live.group)
    }

    /// Whether no write that never returned may yet take effect.
    pub(super) fn have_all_begun(&self) -> bool {
        self.live.len() == self.begun.len() && !self.chains.has_pending_cas()
    }

    #[inline]
    fn open(&mut self, guard: Guard, end: End, call: Moment, oldest: Option<usize>) -> usize {
        let first_return = Moment::NEVER;
        let group = Group { guard, end, first_call: call, first_return, last_call: call };
        self.live.insert(Live { group, oldest, begun: false })
    }

    #[inline]
    fn join(&mut self, link: usize, index: usize) {
        let (first_return, end) = self.chains.join(link, index);
        let group = &mut self.live[index].group;
        (group.first_return, group.end) = (group.first_return.min(first_return), end);
    }

    #[inline]
    fn confirm_by(&mut self, returned: Moment, link: usize) {
        let first_return = &mut self.chains.links[link].first_return;
        if returned < *first_return {
            *first_return = returned;
            self.returns.push(Reverse((returned, Confirmed::Link(link))));
        }
    }

    /// Handles the return of an operation on the value of `link`. That value has now been written,
    /// and the earlier values of its chain are gone.
    #[inline]
    fn confirm(&mut self, link: usize, now: Moment, on_dead: &mut impl OnDead) -> Result<(), Stop> {
        let Some(confirmed) = self.chains.links.get(link).filter(|it| it.first_return == now)
        else {
            return Ok(());
        };
        let index = confirmed.group.ok_or(Stop::Broken(now))?;
        let live = &mut self.live[index];
        while let Some(older) = live.oldest.filter(|&oldest| oldest != link) {
            live.oldest = self.chains.forget(older);
        }
        if !live.begun {
            self.begin(index, on_dead);
        }
        Ok(())
    }

    #[inline]
    fn begin(&mut self, index: usize, on_dead: &mut impl OnDead) {
        let last_call = self.live[index].group.last_call;
        self.retire_while(|group| group.first_return < last_call, on_dead);
        self.live[index].begun = true;
        self.begun.push_back(index);
    }

    /// A group's value was found again, so all other groups that have begun came before it.
    fn make_last(&mut self, index: usize, on_dead: &mut impl OnDead) {
        let began = self.live[index].group.first_return;
        while let Some(other) = self.begun.pop_front() {
            if other != index {
                let dead = self.forget(other);
                on_dead(&dead, began.min(dead.first_return));
            }
        }
        self.begun.push_back(index);
    }

    #[inline]
    fn retire_while(&mut self, is_dead: impl Fn(&Group) -> bool, on_dead: &mut impl OnDead) {
        while let Some(&first) = self.begun.front()
            && is_dead(&self.live[first].group)
        {
            self.begun.pop_front();
            let dead = self.forget(first);
            on_dead(&dead, dead.first_return);
        }
    }

    #[inline]
    fn forget(&mut self, index: usize) -> Group {
        let Live { group, mut oldest, .. } = self.live.remove(index);
        while let Some(link) = oldest {
            oldest = self.chains.forget(link);
        }
        group
    }
}

/// One value of a chain.
#[derive(Debug)]
struct Link {
    value: Value,
    is_written: bool,
    /// The index of its group.
    group: Option<usize>,
    /// The earliest return among the operations that name it.
    first_return: Moment,
    fate: Fate,
}

/// What ended a value, as far as the calls so far say.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Fate {
    Stays,
    /// The value was replaced by the value of the link with this index.
    Replaced(usize),
    /// The value was removed by an operation that returned at this moment.
    Removed(Moment),
}

/// The values that an operation may still find, each linked to the value that replaced it.
///
/// The order of calls need not be the linearization order, so a value may be found or replaced by
/// an operation that is called before the value's write. The value joins a group once its links
/// lead back to a write that does not report which value it replaced.
#[derive(Debug, Default)]
struct Chains {
    links: Slab<Link>,
    /// The link that an operation on each value joins.
    newest: HashMap<Value, usize>,
    /// Whether some value has had two links at once.
    has_repeats: bool,
    /// What each compare-and-swap that never returned expects, by the value that it writes. It
    /// counts as not having happened until that value is found.
    pending_cas: HashMap<Value, Value>,
}

impl Chains {
    /// The link for an operation that is called at `now`, finds `value`, and perhaps `ends` it.
    #[inline]
    fn link_to_find(&mut self, value: Value, ends: bool, now: Moment) -> usize {
        self.link_of(value, |link| match link.fate {
            Fate::Stays => true,
            Fate::Replaced(_) => !ends,
            Fate::Removed(returned) => !ends && now < returned,
        })
    }

    /// The link for a write of `value`.
    #[inline]
    fn link_to_write(&mut self, value: Value) -> usize {
        let link = self.link_of(value, |link| !link.is_written);
        self.links[link].is_written = true;
        link
    }

    #[inline]
    fn link_of(&mut self, value: Value, fits: impl Fn(&Link) -> bool) -> usize {
        let newest = self.newest.entry(value).or_insert(usize::MAX);
        let known = self.links.get(*newest);
        if !known.is_some_and(fits) {
            self.has_repeats |= known.is_some();
            let (group, first_return, fate) = (None, Moment::NEVER, Fate::Stays);
            *newest =
                self.links.insert(Link { value, is_written: false, group, first_return, fate });
        }
        *newest
    }

    /// Puts a link and all after it in a group. Gives their earliest return, and how they end.
    #[inline]
    fn join(&mut self, mut link: usize, group: usize) -> (Moment, End) {
        let mut first_return = Moment::NEVER;
        loop {
            let joined = &mut self.links[link];
            joined.group = Some(group);
            first_return = first_return.min(joined.first_return);
            match joined.fate {
                Fate::Replaced(next) => link = next,
                Fate::Stays => return (first_return, End::Holds(joined.value)),
                Fate::Removed(returned) => return (first_return, End::Removed(returned)),
            }
        }
    }

    /// Forgets a link, and gives the next one.
    #[inline]
    fn forget(&mut self, link: usize) -> Option<usize> {
        let Link { value, fate, .. } = self.links.remove(link);
        if let Some(newer) = self.newest.remove(&value).filter(|&newest| newest != link) {
            self.newest.insert(value, newer);
        }
        if let Fate::Replaced(next) = fate { Some(next) } else { None }
    }

    /// Notes a compare-and-swap that never returned. Gives the link of its value, if that has been
    /// found and has no other write.
    fn add_pending_cas(&mut self, expected: Value, written: Value) -> Option<usize> {
        self.pending_cas.insert(written, expected);
        self.newest.get(&written).copied().filter(|&link| !self.links[link].is_written)
    }

    /// If the value of `link` has no write, assumes that a pending compare-and-swap wrote it, if
    /// there is one, and repeats that for the value which it expected. Returns the oldest link
    /// reached.
    #[inline]
    fn explain_by_pending(&mut self, mut link: usize, now: Moment) -> usize {
        while !self.pending_cas.is_empty()
            && !self.links[link].is_written
            && let Some(expected) = self.pending_cas.remove(&self.links[link].value)
        {
            self.links[link].is_written = true;
            let older = self.link_to_find(expected, true, now);
            self.links[older].fate = Fate::Replaced(link);
            link = older;
        }
        link
    }

    fn has_pending_cas(&self) -> bool {
        !self.pending_cas.is_empty()
    }

    /// False only if the key certainly does not hold `value` now.
    fn may_hold(&self, value: Value) -> bool {
        self.has_repeats && !self.links.is_empty() || self.newest.contains_key(&value)
    }
}
