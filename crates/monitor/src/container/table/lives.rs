//! The table of lives: when each value was pushed, peeked and popped.
//!
//! Every operation on a value shows that it was inside, so its push is *tightened* to end at the
//! earliest of their returns, and its pop to start at the latest of their calls:
//!
//! ```text
//! |-------push 1--------|        |--------pop 1-------|
//!    |-peek 1-|                       |-peek 1-|
//!             |======stay of 1========|
//! ```

use linmon_history::{Action, Operation, Value};

use crate::{
    actions::{share_a_batch, unbatched},
    container::{doubt::Doubt, value_map::ValueMap},
    sequencer::{Listener, Tick},
    sort::sort_by_number,
};

#[derive(Debug, Clone, Copy)]
struct Peek {
    span: Gaps,
    previous: Index,
}

/// Why the table cannot be made.
#[derive(Debug, Clone, Copy)]
pub(in crate::container) enum Refusal {
    /// The operations on this value are not one push, peeks and one pop, in a possible order.
    Inconsistent(Value),
    /// This value was pushed while it was inside.
    Repeat(Value),
    /// The history has this, which does not fit in the table.
    Unsupported(&'static str),
}

impl From<Refusal> for Doubt {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Repeat(_) => Self::Repeat,
            Refusal::Inconsistent(_) | Refusal::Unsupported(_) => Self::Broken,
        }
    }
}

/// The lives of all values, and the empty results.
#[derive(Debug, Default)]
pub(in crate::container) struct Lives {
    pub(super) values: Vec<Life>,
    pub(super) empties: Vec<Gaps>,
    peeks: Vec<Peek>,
    /// The values whose pop has not returned.
    live: ValueMap,
    pub(super) batches: Batches,
    /// The last member of a batch that was called, and its life.
    last_member: Option<(Operation, Index)>,
    /// The last event so far.
    last: Gap,
}

#[derive(Debug, Clone, Copy)]
pub(in crate::container) enum Ticket {
    Push { life: Index },
    Pop { life: Index },
    Peek { life: Index, peek: Index },
    Empty(Index),
    Other,
}

impl Lives {
    /// How many gaps there are, counting those before the first event and after the last.
    pub(super) fn gaps(&self) -> Gap {
        self.last + 1
    }

    /// When each peek of `life` can have taken effect.
    pub(super) fn peeks(&self, life: &Life) -> impl Iterator<Item = Gaps> {
        let whole = Gaps { start: life.push.start, end: life.pop.end };
        let peek = |index: Index| self.peeks.get(index as usize);
        let peeks = std::iter::successors(peek(life.last_peek), move |last| peek(last.previous));
        peeks.map(move |peek| peek.span.within(whole))
    }

    #[inline(always)]
    fn gap_after(&mut self, now: Tick) -> Result<Gap, Refusal> {
        let gap = Gap::try_from(now).ok().filter(|&gap| gap < NEVER - 1);
        self.last = gap.ok_or(Refusal::Unsupported("this many operations"))?;
        Ok(self.last)
    }

    #[inline(always)]
    fn call_on(&mut self, value: Value, action: Action, now: Gap) -> Result<Ticket, Refusal> {
        let index = self.live.get(value).unwrap_or_else(|| {
            let (index, uncalled) = (self.values.len() as Index, Gaps { start: NEVER, end: NEVER });
            self.values.push(Life { value, push: uncalled, pop: uncalled, last_peek: NO_INDEX });
            self.live.insert(value, index);
            index
        });
        let life = &mut self.values[index as usize];
        let pop_called = life.pop.start != NEVER;
        if pop_called {
            life.pop.start = now;
        }
        match action {
            Action::Push(_) if life.push.start == NEVER => {
                life.push.start = now;
                Ok(Ticket::Push { life: index })
            }
            Action::Pop(_) if !pop_called => {
                life.pop.start = now;
                Ok(Ticket::Pop { life: index })
            }
            Action::Peek(_) => {
                let peek = self.peeks.len() as Index;
                let span = Gaps { start: now, end: NEVER };
                self.peeks
                    .push(Peek { span, previous: std::mem::replace(&mut life.last_peek, peek) });
                Ok(Ticket::Peek { life: index, peek })
            }
            Action::Push(_) => Err(Refusal::Repeat(value)),
            _ => Err(Refusal::Inconsistent(value)),
        }
    }

    /// The members of a batch are called one after another, in order.
    fn call_in_batch(
        &mut self,
        member: &Operation,
        value: Value,
        now: Gap,
    ) -> Result<Ticket, Refusal> {
        let ticket = self.call_on(value, unbatched(member.action), now)?;
        let (batch, life) = match ticket {
            Ticket::Push { life } => (PUSH, life),
            Ticket::Pop { life } => (POP, life),
            _ => return Ok(ticket),
        };
        let last = self.last_member.replace((*member, life));
        if let Some((_, earlier)) = last.filter(|(last, _)| share_a_batch(last, member)) {
            self.batches.link(batch, earlier, life);
        }
        Ok(ticket)
    }

    #[inline(always)]
    fn return_on(&mut self, life: Index, now: Gap) -> Result<&mut Life, Refusal> {
        let life = &mut self.values[life as usize];
        if life.push.start == NEVER {
            return Err(Refusal::Inconsistent(life.value));
        }
        life.push.end = life.push.end.min(now);
        Ok(life)
    }
}

impl Listener for Lives {
    type Ticket = Ticket;
    type Stop = Refusal;

    #[inline(always)]
    fn called(&mut self, operation: &Operation, now: Tick) -> Result<Ticket, Refusal> {
        let now = self.gap_after(now)?;
        match operation.action {
            Action::Push(value) | Action::Pop(Some(value)) | Action::Peek(Some(value)) => {
                self.call_on(value, operation.action, now)
            }
            Action::Pop(None) | Action::Peek(None) if !operation.is_pending() => {
                self.empties.push(Gaps { start: now, end: NEVER });
                Ok(Ticket::Empty(self.empties.len() as Index - 1))
            }
            Action::BatchPush(_, value) | Action::BatchPop(_, Some(value)) => {
                self.call_in_batch(operation, value, now)
            }
            // These operations never returned, or do not constrain the order.
            Action::Pop(None) | Action::Peek(None) => Ok(Ticket::Other),
            Action::Full(_) | Action::ReceiveCancelled | Action::Maintain => Ok(Ticket::Other),
            Action::SendCancelled(value) => Err(Refusal::Repeat(value)),
            _ => Err(Refusal::Unsupported("some of these operations")),
        }
    }

    #[inline(always)]
    fn returned(&mut self, ticket: Ticket, now: Tick) -> Result<(), Refusal> {
        let now = self.gap_after(now)?;
        match ticket {
            Ticket::Push { life } => _ = self.return_on(life, now)?,
            Ticket::Pop { life } => {
                let life = self.return_on(life, now)?;
                life.pop.end = now;
                let value = life.value;
                self.live.remove(value);
            }
            Ticket::Peek { life, peek } => {
                self.return_on(life, now)?;
                self.peeks[peek as usize].span.end = now;
            }
            Ticket::Empty(empty) => self.empties[empty as usize].end = now,
            Ticket::Other => {}
        }
        Ok(())
    }
}

/// The time between the event of this number and the next. Operations take effect in gaps.
pub(in crate::container) type Gap = u32;

/// The number of an event that never happens.
pub(super) const NEVER: Gap = Gap::MAX;

/// The gaps from `start` up to, and not including, `end`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Gaps {
    pub(super) start: Gap,
    pub(super) end: Gap,
}

impl Gaps {
    pub(super) fn is_empty(self) -> bool {
        self.start >= self.end
    }

    pub(super) fn within(self, other: Self) -> Self {
        Self { start: self.start.max(other.start), end: self.end.min(other.end) }
    }
}

/// The tightened operations of one value.
#[derive(Debug, Clone, Copy)]
pub(in crate::container) struct Life {
    pub(in crate::container) value: Value,
    pub(super) push: Gaps,
    pub(super) pop: Gaps,
    pub(super) last_peek: Index,
}

impl Life {
    /// When the value is certainly inside. Empty if all of its operations overlap.
    pub(super) fn stay(&self) -> Gaps {
        Gaps { start: self.push.end, end: self.pop.start }
    }
}

/// A place in one of the table's lists, which are shorter than the list of gaps.
pub(super) type Index = u32;

/// Past the end of every list.
pub(super) const NO_INDEX: Index = Index::MAX;

/// The order within batches, as links between the lives of their values.
///
/// At a moment when the container is empty, every value is wholly before or wholly after. If a
/// value is before that moment, so are the earlier values of its push batch and of its pop batch.
/// That can block a gap that no stay covers:
///
/// ```text
/// |--------push_batch 1, 2--------|
/// |--------pop_batch 2, 3---------|
///   |-push 3-|   |-pop: empty-|   |-pop 1-|
/// ```
#[derive(Debug, Default)]
pub(super) struct Batches {
    links: Vec<Links>,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Links {
    /// The previous value in each of this value's batches, indexed by [`PUSH`] and [`POP`].
    /// [`NO_INDEX`] where there is none.
    pub(super) earlier: [Index; 2],
    pub(super) later: [Index; 2],
}

pub(super) const PUSH: usize = 0;
pub(super) const POP: usize = 1;

const UNLINKED: Links = Links { earlier: [NO_INDEX; 2], later: [NO_INDEX; 2] };

impl Batches {
    pub(super) fn is_empty(&self) -> bool {
        self.links.is_empty()
    }

    pub(super) fn link(&mut self, batch: usize, earlier: Index, later: Index) {
        self.links.resize(self.links.len().max(earlier.max(later) as usize + 1), UNLINKED);
        self.links[earlier as usize].later[batch] = later;
        self.links[later as usize].earlier[batch] = earlier;
    }

    #[inline]
    pub(super) fn of(&self, life: Index) -> Links {
        self.links.get(life as usize).copied().unwrap_or(UNLINKED)
    }

    /// The gaps at which each value keeps the container from being empty: its stay, started at the
    /// first return of any value that it must not come after.
    pub(super) fn longer_stays(&self, lives: &[Life]) -> Vec<Gaps> {
        let mut stays: Vec<Gaps> = lives.iter().map(Life::stay).collect();
        let mut by_start: Vec<Index> = (0..self.links.len() as Index).collect();
        sort_by_number(&mut by_start, |&life| stays[life as usize].start);
        let mut lengthened = Vec::new();
        for first in by_start {
            lengthened.push(first);
            while let Some(life) = lengthened.pop() {
                let start = stays[life as usize].start;
                for earlier in self.of(life).earlier {
                    if let Some(stay) =
                        stays.get_mut(earlier as usize).filter(|it| it.start > start)
                    {
                        stay.start = start;
                        lengthened.push(earlier);
                    }
                }
            }
        }
        stays
    }
}
