//! Decides whether one single order respects the capacity.
//!
//! Counting judges each moment alone. With a capacity of 1, it misses that 1 would have to be
//! inside twice:
//!
//! ```text
//! |-----------------------push 1-----------------------|
//! |-----------------------pop 1------------------------|
//!    |-push: full-|   |-pop: empty-|   |-push: full-|
//! ```
//!
//! So the history is searched, one *stretch* at a time. A stretch ends when the container is empty
//! and nothing runs, which makes it independent of the others. If one is too long or too hard, it
//! is searched in short windows. Those can prove a violation, but not that there is none.

use linmon_history::{Header, Operation};

use super::{
    actions::{offered, taken},
    channel::Ends,
    counts::{Accused, take_census},
    kept::Kept,
    movements::Movements,
    part::Part,
};
use crate::{
    Assurance, Undecided,
    budget::Budget,
    search,
    span::{Moment, Span},
};

/// Shorter stretches are searched together, and a window gains so many operations at a time.
const STRETCH: usize = if cfg!(test) { 1 } else { 256 };
const STRIDE: usize = if cfg!(test) { 2 } else { 32 };

/// A search gets these steps for each operation, so that hard histories cost linear time.
const STEPS: u64 = 4;

/// It also gets so many for each millisecond of the time budget, and half as many after each search
/// that did not end. The caveat of a hard history then costs about a thirtieth of that time.
const SPARE_STEPS: u128 = 25;

/// What a stretch may take of the memory budget for each operation, with its search.
const BYTES: usize = 1024;

/// How far the capacity of a whole history is proved, or a part that is a violation.
pub(super) fn check(
    header: &Header,
    operations: &[Operation],
    budget: &Budget,
) -> Result<Assurance, Part> {
    let mut stretches = Stretches::new(header, budget);
    stretches.feed(operations)?;
    stretches.finish()
}

/// The same with so many spare `steps`, however long the budget is.
pub(super) fn check_briefly(
    header: &Header,
    operations: &[Operation],
    budget: &Budget,
    steps: u64,
) -> Result<Assurance, Part> {
    let mut stretches = Stretches { spare_steps: steps, ..Stretches::new(header, budget) };
    stretches.feed(operations)?;
    stretches.finish()
}

/// Follows a bounded container whose values are known to leave in a right order.
pub(super) struct Stretches<'a> {
    header: &'a Header,
    budget: &'a Budget,
    stretch: Vec<Operation>,
    /// Pushes less pops, and the last return.
    inside: i64,
    busy_until: Moment,
    /// The window, once the start of the stretch has gone through it.
    window: Option<Kept>,
    spare_steps: u64,
    assurance: Assurance,
}

impl<'a> Stretches<'a> {
    pub(super) fn new(header: &'a Header, budget: &'a Budget) -> Self {
        Self {
            header,
            budget,
            stretch: Vec::new(),
            inside: 0,
            busy_until: Moment::START,
            window: None,
            spare_steps: (SPARE_STEPS * budget.time().as_millis()).try_into().unwrap_or(u64::MAX),
            assurance: Assurance::Exact,
        }
    }

    /// Takes the next operations, in order of call.
    pub(super) fn feed(&mut self, operations: &[Operation]) -> Result<(), Part> {
        for operation in operations {
            let rests = self.inside == 0 && self.busy_until <= Moment::before(operation.call);
            if rests && self.stretch.len() >= STRETCH {
                self.end_stretch()?;
            } else if self.budget.check_memory(BYTES * self.stretch.len()).is_err() {
                self.search_in_windows()?;
            }
            self.inside +=
                i64::from(offered(operation).is_some()) - i64::from(taken(operation).is_some());
            self.busy_until = self.busy_until.max(Span::of(operation, self.header.ties).returned);
            self.stretch.push(*operation);
        }
        Ok(())
    }

    pub(super) fn finish(mut self) -> Result<Assurance, Part> {
        self.end_stretch().map(|()| self.assurance)
    }

    fn end_stretch(&mut self) -> Result<(), Part> {
        let stretch = std::mem::take(&mut self.stretch);
        if self.window.is_none() && self.is_proved(&stretch)? {
            return Ok(());
        }
        self.stretch = stretch;
        self.search_in_windows()?;
        self.window.take().map_or(Ok(()), |last| self.is_proved(&last.operations).map(drop))
    }

    fn search_in_windows(&mut self) -> Result<(), Part> {
        self.assurance = Assurance::CapacityCounted;
        let mut window = self.window.take().unwrap_or_default();
        for next in std::mem::take(&mut self.stretch).chunks(STRIDE) {
            let now = next[0].call;
            if window.has_doubled_plus(STRIDE) {
                window.as_known_at(self.header.ties, now, |known| self.is_proved(known))?;
                window.trim(self.header, now, STRIDE);
            }
            window.operations.extend_from_slice(next);
        }
        self.window = Some(window);
        Ok(())
    }

    /// Whether an order was found. Fails if there is none.
    fn is_proved(&mut self, operations: &[Operation]) -> Result<bool, Part> {
        let conflict = self.search(operations);
        if conflict.is_err() {
            self.spare_steps /= 2;
        }
        conflict.map_or(Ok(false), |conflict| conflict.map_or(Ok(true), Err))
    }

    fn search(&self, operations: &[Operation]) -> Result<Option<Part>, Undecided> {
        let Self { header, budget, spare_steps, .. } = *self;
        budget.check_time()?;
        let census = take_census(header, operations, Accused::ALL);
        if census.is_ok_and(|census| census.assurance() == Assurance::Exact) {
            return Ok(None);
        }
        let moves = Movements::of(header, operations, &Ends::of(header, operations)?)?.operations;
        let steps = spare_steps.saturating_add(STEPS * moves.len() as u64);
        let order = search::linearize(header, &moves, budget, Some(steps))?;
        Ok(order.is_none().then(|| Part::everything(&moves)))
    }
}

#[cfg(test)]
mod tests {
    use linmon_history::Kind;
    use linmon_testkit::{Recipe, Traffic, cases, is_linearizable, show};

    use super::*;
    use crate::Checker;

    /// In unit tests a window is a few operations long.
    #[test]
    fn a_window_fails_only_if_the_whole_does() {
        let (mut proved, mut refuted) = (0, 0);
        for kind in [Kind::Stack, Kind::Queue, Kind::PriorityQueue, Kind::Bag] {
            for seed in 0..cases(500) {
                let [peeks, pending, repeats, batches] =
                    [1, 6, 24, 96].map(|bits| seed & bits == 0);
                let recipe = Recipe { kind, length: 16, peeks, pending, repeats, bounded: true };
                let history = Traffic { batches, ..Traffic::new(recipe) }.history(seed);
                let (header, operations) = (history.header(), history.operations());
                let budget = Checker::new().budget();
                let mut stretches = Stretches::new(header, &budget);
                stretches.window = Some(Kept::default());
                let fed = stretches.feed(operations).and_then(|()| stretches.finish());
                assert!(fed.is_ok() || !is_linearizable(&history), "{}", show(header, operations));
                *(if fed.is_ok() { &mut proved } else { &mut refuted }) += 1;
            }
        }
        assert!(proved > 200 && refuted > 200, "{proved} and {refuted}");
    }
}
