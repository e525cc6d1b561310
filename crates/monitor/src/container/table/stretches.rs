//! Checks a long history one stretch at a time, so that the table of lives stays short.
//!
//! A stretch ends at a moment of rest, when the container is empty and no operation runs.

use linmon_history::{Kind, Operation};

use super::lives::{Lives, Ticket};
use crate::sequencer::{Listener, Tick};

/// Shorter stretches are checked together with the next, to spread the cost of starting a check.
const LEAST_EVENTS: u32 = 1 << 14;

/// Tables each stretch and checks it. Stops at the first that it cannot accept.
#[derive(Debug)]
pub(in crate::container) struct Stretches {
    kind: Kind,
    lives: Lives,
    /// How many operations the accepted stretches have, and how many this one has.
    accepted: usize,
    called: usize,
}

impl Stretches {
    pub(in crate::container) fn new(kind: Kind) -> Self {
        Self { kind, lives: Lives::default(), accepted: 0, called: 0 }
    }

    /// Checks the stretch that ends here.
    #[cold]
    pub(in crate::container) fn settle(&mut self) -> Result<(), ()> {
        self.lives.check(self.kind).map_err(drop)?;
        self.lives.clear();
        self.accepted = self.accepted.wrapping_add(std::mem::take(&mut self.called));
        Ok(())
    }

    /// How many operations have been accepted since this was last asked.
    pub(in crate::container) fn take_accepted(&mut self) -> usize {
        std::mem::take(&mut self.accepted)
    }
}

impl Listener for Stretches {
    type Ticket = Ticket;
    type Stop = ();

    #[inline(always)]
    fn called(&mut self, operation: &Operation, now: Tick) -> Result<Ticket, ()> {
        if self.lives.is_at_rest() && self.lives.gaps() > LEAST_EVENTS {
            self.settle()?;
        }
        self.called += 1;
        self.lives.called(operation, now).map_err(drop)
    }

    #[inline(always)]
    fn returned(&mut self, ticket: Ticket, now: Tick) -> Result<(), ()> {
        self.lives.returned(ticket, now).map_err(drop)
    }
}
