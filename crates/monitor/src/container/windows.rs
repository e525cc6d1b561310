//! Follows a long history with the methods that need all their operations at once.
//!
//! Operations gather in a *window*. The window is checked as a history of its own, in which
//! operations that are still running count as pending. Then every operation that no later result
//! can depend on is dropped.

use std::{
    collections::VecDeque,
    sync::Arc,
    thread::{self, JoinHandle},
    time::Duration,
};

use linmon_history::{Action, Header, Kind, Operation, Stamp};

use super::{
    channel::Ends,
    counts::undercount,
    doubt::Doubt,
    kept::Kept,
    movements::Movements,
    order::needs_search,
    streaming::{QueueOrder, Tracker},
    table::Lives,
};
use crate::{
    actions::{is_blocked, is_in_batch, is_length},
    budget::Budget,
    search,
    sequencer::Sequencer,
};

/// The fewest new operations in the window of a log. Its tables then still fit a cache.
const STRIDE: usize = if cfg!(test) { 4 } else { 1 << 15 };

/// The longest window of a log that is copied, to be checked in the background. On two cores that
/// takes a third off the time, but a window of many live values should not be in memory thrice.
const LONGEST_COPIED: usize = 8 * STRIDE;

/// In an online run, a window of up to this length is checked at every advance of time.
const SHORT: usize = 64;

/// The bytes that the search of a window may use for each operation.
const SEARCH_BYTES: usize = 512;

#[derive(Debug)]
pub(super) struct Windows {
    header: Header,
    window: Kept,
    checked_until: Stamp,
    background: Background,
}

impl Windows {
    pub(super) fn new(header: &Header) -> Self {
        let (window, background) = Default::default();
        Self { header: header.clone(), window, checked_until: Stamp(0), background }
    }

    /// Takes the next operations, in order of call. A doubt about them may be reported only by a
    /// later call of `feed` or `advance`.
    pub(super) fn feed(&mut self, operations: &[Operation]) -> Result<(), Doubt> {
        for next in operations.chunks(STRIDE) {
            if self.window.has_doubled_plus(STRIDE) {
                self.start_check(next[0].call)?;
            }
            self.window.operations.extend_from_slice(next);
        }
        Ok(())
    }

    /// Takes the promise that every operation still to come is called at `now` or later.
    pub(super) fn advance(&mut self, now: Stamp) -> Result<(), Doubt> {
        self.background.finish()?;
        let is_cheap = self.window.operations.len() <= SHORT || self.window.has_doubled_plus(0);
        if now == Stamp::NEVER {
            accept(&self.header, &std::mem::take(&mut self.window).operations)
        } else if is_cheap {
            self.check(now)
        } else {
            Ok(())
        }
    }

    /// Every operation that returned before this has been checked, as of the last advance.
    pub(super) fn checked_until(&self) -> Stamp {
        self.checked_until
    }

    fn check(&mut self, now: Stamp) -> Result<(), Doubt> {
        let header = &self.header;
        self.window.as_known_at(header.ties, now, |known| accept(header, known))?;
        self.move_on(now);
        Ok(())
    }

    fn start_check(&mut self, now: Stamp) -> Result<(), Doubt> {
        if self.window.operations.len() > LONGEST_COPIED {
            return self.background.finish().and_then(|()| self.check(now));
        }
        let header = self.header.clone();
        let known = self.window.as_known_at(header.ties, now, <[_]>::to_vec);
        self.background.start(move || accept(&header, &known))?;
        self.move_on(now);
        Ok(())
    }

    fn move_on(&mut self, now: Stamp) {
        self.window.trim(&self.header, now, 0);
        self.checked_until = now;
    }
}

/// Applies the rules of order, of a channel's ends and of the least length to a whole history. It
/// does only linear work, and doubts what would take more.
fn accept(header: &Header, operations: &[Operation]) -> Result<(), Doubt> {
    let is_plain = |operation: &Operation| {
        use Action::*;
        matches!(
            operation.action,
            Push(_) | Pop(_) | Peek(_) | Full(_) | Maintain | ReceiveCancelled
        )
    };
    if header.kind != Kind::Channel && operations.iter().all(is_plain) {
        return accept_by_table(header, operations);
    }
    let ends = Ends::of(header, operations).map_err(|_| Doubt::Broken)?;
    if ends.misuse(operations).is_some() || operations.iter().any(is_blocked) {
        return Err(Doubt::Broken);
    }
    if operations.iter().any(is_length) && undercount(header, operations).is_some() {
        return Err(Doubt::Broken);
    }
    let Movements { header, operations, .. } =
        &Movements::of(header, operations, &ends).map_err(|_| Doubt::Broken)?.without_capacity();
    let is_single = |one: &Operation| !is_in_batch(one) && !matches!(one.action, Action::Peek(_));
    if header.kind == Kind::Queue && operations.iter().all(is_single) {
        let tracked = Sequencer::run(header.ties, Tracker::<QueueOrder>::default(), operations);
        // The only operation left that the tracker cannot handle is a cancelled send of a repeated
        // value.
        return tracked.map(drop).map_err(|alarm| match alarm.into() {
            Doubt::Needs(_) => Doubt::Repeat,
            doubt => doubt,
        });
    }
    accept_by_table(header, operations)?;
    if needs_search(header, operations) {
        let budget =
            Budget::starting_now(Duration::MAX, (1 << 20) + SEARCH_BYTES * operations.len());
        let steps = Some(search::short_turn(operations.len()));
        let order = search::linearize(header, operations, &budget, steps);
        order.ok().flatten().ok_or(Doubt::Broken)?;
    }
    Ok(())
}

fn accept_by_table(header: &Header, operations: &[Operation]) -> Result<(), Doubt> {
    let mut lives = Sequencer::run(header.ties, Lives::default(), operations)?;
    match lives.conflict(header.kind, &Budget::starting_now(Duration::ZERO, 0)) {
        Ok(None) => Ok(()),
        Ok(Some(_)) | Err(_) => Err(Doubt::Broken),
    }
}

/// A window takes about twice as long to check as to gather and trim, so more than two background
/// checks would sit idle.
const MOST_RUNNING: usize = 2;

/// Checks of windows that run on other threads, while the log is read on. Doubts come out in the
/// order in which the checks were started, and no thread outlives this.
#[derive(Debug, Default)]
struct Background {
    running: VecDeque<JoinHandle<Result<(), Doubt>>>,
}

impl Background {
    /// Starts `check`, or fails with the doubt of an earlier one.
    fn start(
        &mut self,
        check: impl Fn() -> Result<(), Doubt> + Send + Sync + 'static,
    ) -> Result<(), Doubt> {
        self.wait_until(MOST_RUNNING - 1)?;
        let check = Arc::new(check);
        let shared = Arc::clone(&check);
        match thread::Builder::new().spawn(move || shared()) {
            Ok(thread) => self.running.push_back(thread),
            // Where the system refuses a thread, the check is made here.
            Err(_) => self.finish().and_then(|()| check())?,
        }
        Ok(())
    }

    /// Waits for all checks, and gives the first doubt.
    fn finish(&mut self) -> Result<(), Doubt> {
        self.wait_until(0)
    }

    fn wait_until(&mut self, left: usize) -> Result<(), Doubt> {
        while self.running.len() > left
            && let Some(oldest) = self.running.pop_front()
        {
            // A check that died has accepted nothing.
            oldest.join().unwrap_or(Err(Doubt::Broken))?;
        }
        Ok(())
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        self.running.drain(..).for_each(|thread| _ = thread.join());
    }
}

#[cfg(test)]
mod tests {
    use linmon_history::History;
    use linmon_testkit::{Recipe, Simulation, Traffic, cases, corrupt, show};

    use super::*;

    /// In unit tests a window is a few operations long, so nearly everything is dropped early.
    #[test]
    fn windows_give_the_verdict_of_the_whole() {
        use Kind::*;
        for kind in [Stack, Queue, PriorityQueue, Bag, Channel] {
            let (mut accepted, mut all) = (0, 0);
            let mut compare = |history: History| {
                let (header, operations) = (history.header(), history.operations());
                let mut windows = Windows::new(header);
                let fed = windows.feed(operations).and_then(|()| windows.advance(Stamp::NEVER));
                let whole = accept(header, operations);
                assert_eq!(fed.is_ok(), whole.is_ok(), "{kind}: {}", show(header, operations));
                (accepted, all) = (accepted + u32::from(whole.is_ok()), all + 1);
            };
            for seed in 0..cases(2_000) {
                let [peeks, batches, pending, cancels] = [1, 2, 12, 1].map(|bits| seed & bits == 0);
                let recipe = Recipe { length: 40, peeks, pending, ..Recipe::new(kind) };
                compare(Traffic { batches, cancels, ..Traffic::new(recipe) }.history(seed));
                if kind != Channel {
                    let (threads, peeks) = (2 + seed as u32 % 5, if peeks { 0.3 } else { 0.0 });
                    let run = Simulation { threads, peeks, depth: 6, ..Simulation::new(kind, 80) };
                    compare(corrupt(&run.history(seed), seed));
                }
            }
            assert!((all / 20..all * 19 / 20).contains(&accepted), "{kind}: {accepted} of {all}");
        }
    }
}
