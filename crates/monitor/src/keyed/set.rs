//! One value of a set: flip as late as possible, with the operation that returns first.
//!
//! The value is present or absent. A successful add or remove *flips* it. Everything else is a
//! *query* that needs one of the two states at some point: a failed add needs "present", a failed
//! remove "absent". Nothing takes effect until an operation is about to return that has not. Then
//! the state flips, at the cost of the running add or remove whose return is nearest, and again if
//! that was not enough. If none is running, the history is a violation.
//!
//! ```text
//! |------------------------- add -------------------------|
//!    |- remove -|   |- add -|   |- contains: false -|
//! ```
//!
//! The remove spends the long add, so the short add stands and nothing is left to flip the state
//! for the query. The set algorithm of Abdulla et al. (PLDI 2025) accepts this history.
//!
//! O(log w) for each operation, where w of them overlap.

use linmon_history::{Action, Key};

use super::machine::{Deadlines, Machine, Stop};
use crate::span::{Moment, Span};

#[derive(Debug)]
pub(super) struct Set {
    present: bool,
    adds: Deadlines,
    removes: Deadlines,
    /// The earliest return among the queries that wait for a flip.
    query: Moment,
}

impl Default for Set {
    fn default() -> Self {
        let (adds, removes) = Default::default();
        Self { present: false, adds, removes, query: Moment::NEVER }
    }
}

/// Whether an operation of a set or multiset needs its value present, and whether it changes it.
#[inline]
pub(super) fn needs_and_changes(action: Action) -> (bool, bool) {
    // Arithmetic, since a branch on the kind of operation cannot be predicted.
    let (Action::Add(_, result) | Action::Remove(_, result) | Action::Contains(_, result)) = action
    else {
        return (false, false);
    };
    (result != matches!(action, Action::Add(..)), result & !matches!(action, Action::Contains(..)))
}

impl Machine for Set {
    type State = bool;

    #[inline]
    fn alone(present: bool, action: Action) -> Option<bool> {
        let (needs_present, flips) = needs_and_changes(action);
        (present == needs_present).then_some(present != flips)
    }

    #[inline]
    fn between(key: Key, before: bool, after: bool) -> Action {
        if after { Action::Add(key, !before) } else { Action::Remove(key, before) }
    }

    #[inline]
    fn restart(&mut self, present: bool) {
        self.present = present;
    }

    #[inline]
    fn call(&mut self, action: Action, span: Span) {
        match needs_and_changes(action) {
            (false, true) => self.adds.push(span.returned),
            (true, true) => self.removes.push(span.returned),
            (needs_present, false) if needs_present == self.present => {}
            (_, false) => self.query = self.query.min(span.returned),
        }
    }

    #[inline]
    fn advance(&mut self, now: Moment) -> Result<(), Stop> {
        loop {
            let deadline = self.query.min(self.adds.earliest()).min(self.removes.earliest());
            if deadline >= now {
                return Ok(());
            }
            let flips = if self.present { &mut self.removes } else { &mut self.adds };
            flips.spend().ok_or(Stop::Broken(deadline))?;
            self.present = !self.present;
            self.query = Moment::NEVER;
        }
    }

    #[inline]
    fn settled(&self) -> Option<bool> {
        (self.adds.len() + self.removes.len() == 0).then_some(self.present)
    }
}
