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
    container::value_map::ValueMap,
    sequencer::{Listener, Tick},
};

/// The time between the event of this number and the next. Operations take effect in gaps.
pub(in crate::container) type Gap = u32;

/// The number of an event that never happens.
pub(super) const NEVER: Gap = Gap::MAX;

/// The gaps from `start` up to, and not including, `end`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Span {
    pub(super) start: Gap,
    pub(super) end: Gap,
}

impl Span {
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
    pub(super) push: Span,
    pub(super) pop: Span,
    last_peek: Index,
}

impl Life {
    /// When the value is certainly inside. Empty if all of its operations overlap.
    pub(super) fn stay(&self) -> Span {
        Span { start: self.push.end, end: self.pop.start }
    }
}

/// A place in one of the table's lists, which are shorter than the list of gaps.
type Index = u32;

/// Past the end of every list.
const NO_PEEK: Index = Index::MAX;

#[derive(Debug, Clone, Copy)]
struct Peek {
    span: Span,
    previous: Index,
}

/// Why the table cannot be made.
#[derive(Debug, Clone, Copy)]
pub(in crate::container) enum Refusal {
    /// The operations on this value are not one push, peeks and one pop, in a possible order.
    Inconsistent(Value),
    /// There are more events than a [`Gap`] can number.
    TooLong,
}

/// The lives of all values, and the empty results.
#[derive(Debug, Default)]
pub(in crate::container) struct Lives {
    pub(super) values: Vec<Life>,
    pub(super) empties: Vec<Span>,
    peeks: Vec<Peek>,
    /// The values whose pop has not returned.
    live: ValueMap,
    popped: usize,
    running: usize,
    /// The tick before the first event of the table, and the last event so far.
    origin: Tick,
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
    pub(super) fn peeks(&self, life: &Life) -> impl Iterator<Item = Span> {
        let whole = Span { start: life.push.start, end: life.pop.end };
        let peek = |index: Index| self.peeks.get(index as usize);
        let peeks = std::iter::successors(peek(life.last_peek), move |last| peek(last.previous));
        peeks.map(move |peek| peek.span.within(whole))
    }

    /// Whether nothing is inside and nothing runs, so that past and future are independent.
    pub(super) fn is_at_rest(&self) -> bool {
        self.running == 0 && self.popped == self.values.len()
    }

    /// Starts a new table after a moment of rest.
    pub(super) fn clear(&mut self) {
        self.values.clear();
        self.popped = 0;
        self.empties.clear();
        self.peeks.clear();
        self.origin += Tick::from(std::mem::take(&mut self.last));
    }

    #[inline(always)]
    fn gap_after(&mut self, now: Tick) -> Result<Gap, Refusal> {
        let gap = Gap::try_from(now - self.origin).ok().filter(|&gap| gap < NEVER - 1);
        self.last = gap.ok_or(Refusal::TooLong)?;
        Ok(self.last)
    }

    #[inline(always)]
    fn call_on(&mut self, value: Value, action: Action, now: Gap) -> Result<Ticket, Refusal> {
        let index = self.live.get(value).unwrap_or_else(|| {
            let (index, uncalled) = (self.values.len() as Index, Span { start: NEVER, end: NEVER });
            self.values.push(Life { value, push: uncalled, pop: uncalled, last_peek: NO_PEEK });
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
                let span = Span { start: now, end: NEVER };
                self.peeks
                    .push(Peek { span, previous: std::mem::replace(&mut life.last_peek, peek) });
                Ok(Ticket::Peek { life: index, peek })
            }
            _ => Err(Refusal::Inconsistent(value)),
        }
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
        self.running += 1;
        match operation.action {
            Action::Push(value) | Action::Pop(Some(value)) | Action::Peek(Some(value)) => {
                self.call_on(value, operation.action, now)
            }
            Action::Pop(None) | Action::Peek(None) if !operation.is_pending() => {
                self.empties.push(Span { start: now, end: NEVER });
                Ok(Ticket::Empty(self.empties.len() as Index - 1))
            }
            _ => Ok(Ticket::Other),
        }
    }

    #[inline(always)]
    fn returned(&mut self, ticket: Ticket, now: Tick) -> Result<(), Refusal> {
        let now = self.gap_after(now)?;
        self.running -= 1;
        match ticket {
            Ticket::Push { life } => _ = self.return_on(life, now)?,
            Ticket::Pop { life } => {
                let life = self.return_on(life, now)?;
                life.pop.end = now;
                let value = life.value;
                self.live.remove(value);
                self.popped += 1;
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
