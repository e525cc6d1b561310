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

use super::{
    batches::{Batches, POP, PUSH},
    life::{Gap, Index, Life, NEVER, NOBODY, Span},
};
use crate::{
    container::{
        actions::{share_a_batch, unbatched},
        doubt::Doubt,
        value_map::ValueMap,
    },
    sequencer::{Listener, Tick},
};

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
    pub(super) empties: Vec<Span>,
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
    pub(super) fn peeks(&self, life: &Life) -> impl Iterator<Item = Span> {
        let whole = Span { start: life.push.start, end: life.pop.end };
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
            let (index, uncalled) = (self.values.len() as Index, Span { start: NEVER, end: NEVER });
            self.values.push(Life { value, push: uncalled, pop: uncalled, last_peek: NOBODY });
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
                self.empties.push(Span { start: now, end: NEVER });
                Ok(Ticket::Empty(self.empties.len() as Index - 1))
            }
            Action::BatchPush(_, value) | Action::BatchPop(_, Some(value)) => {
                self.call_in_batch(operation, value, now)
            }
            // They never returned, or say nothing of the order.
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
