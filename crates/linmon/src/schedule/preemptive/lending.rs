//! Lending: one thread runs, and when it is paused it lends the others a few operations.
//!
//! ```text
//!   lender      |-op-| |-op-| |-op ........................ -|
//!   borrowers                      |-op-| |-op-| |-op-|           |-op-| |-op-| (the next lender)
//! ```
//!
//! Left to themselves, other threads get through hundreds of operations during the shortest pause.
//! Many races, such as ABA, need just two or three.
//!
//! None of this is enforced. Every wait has a limit, because a borrower may need a lock
//! that the paused lender holds, and a lender may lose its core or hang.

use std::{
    hint,
    sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed},
    time::{Duration, Instant},
};

use crate::os::yield_core;

/// How long a paused lender keeps its core, in the hope of a borrower on another; and how long it waits.
const LENDER_SPINS: Duration = Duration::from_micros(5);
const LENDER_WAITS: Duration = Duration::from_micros(40);

/// If the lender does not change for this long, the threads go on without turns. One yield counts
/// for at most `LONGEST_YIELD`, since on a busy machine the lender has then had no core either.
const BORROWER_WAITS: Duration = Duration::from_millis(3);
const LONGEST_YIELD: Duration = Duration::from_micros(200);

#[derive(Debug, Default)]
pub(super) struct Lending {
    /// Odd while there is a lender. It grows each time that one comes or goes.
    changes: AtomicU32,
    /// The operations that borrowers may still begin, and those that they have yet to end.
    offered: AtomicU32,
    unfinished: AtomicU32,
    abandoned: AtomicBool,
}

/// The right by which a thread runs its next operation.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum LendingRole {
    Lender,
    Borrower,
}

impl Lending {
    /// Waits to become the lender, or for a turn. `None` if turns have been abandoned.
    pub(super) fn wait(&self) -> Option<LendingRole> {
        let (mut seen, mut waited) = (self.changes.load(Relaxed), Duration::ZERO);
        while !self.abandoned.load(Relaxed) {
            if count_down(&self.offered) {
                return Some(LendingRole::Borrower);
            }
            // Before becoming the lender, so that the last one is not the first back.
            let started = Instant::now();
            yield_core();
            waited += started.elapsed().min(LONGEST_YIELD);
            let now = self.changes.load(Relaxed);
            let take = || self.changes.compare_exchange(now, now + 1, Relaxed, Relaxed).is_ok();
            if now.is_multiple_of(2) && take() {
                return Some(LendingRole::Lender);
            } else if now != seen {
                (seen, waited) = (now, Duration::ZERO);
            } else if waited > BORROWER_WAITS {
                self.abandoned.store(true, Relaxed);
            }
        }
        None
    }

    pub(super) fn leave(&self, role: LendingRole) {
        match role {
            LendingRole::Lender => _ = self.changes.fetch_add(1, Relaxed),
            LendingRole::Borrower => _ = count_down(&self.unfinished),
        }
    }

    /// Stands still while borrowers run `turns` operations. A signal handler may call this: it uses
    /// only atomics, the clock and [`yield_core`].
    pub(super) fn lend(&self, turns: u32) {
        self.unfinished.store(turns, Relaxed);
        self.offered.store(turns, Relaxed);
        let started = Instant::now();
        while self.unfinished.load(Relaxed) > 0 {
            match started.elapsed() {
                waited if waited < LENDER_SPINS => hint::spin_loop(),
                waited if waited < LENDER_WAITS => yield_core(),
                _ => break,
            }
        }
        self.offered.store(0, Relaxed);
    }
}

/// Takes one from `count`, unless it is zero.
fn count_down(count: &AtomicU32) -> bool {
    count.try_update(Relaxed, Relaxed, |count| count.checked_sub(1)).is_ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn there_is_one_lender_and_as_many_borrowers_as_turns() {
        let turns = Lending::default();
        assert_eq!(turns.wait(), Some(LendingRole::Lender));
        turns.leave(LendingRole::Lender);
        assert_eq!(turns.wait(), Some(LendingRole::Lender));
        turns.offered.store(2, Relaxed);
        assert_eq!(
            [(); 3].map(|()| turns.wait()),
            [Some(LendingRole::Borrower), Some(LendingRole::Borrower), None]
        );
    }

    #[test]
    fn turns_that_no_borrower_takes_lapse() {
        let turns = Lending::default();
        turns.lend(5);
        assert_eq!(turns.wait(), Some(LendingRole::Lender));
    }
}
