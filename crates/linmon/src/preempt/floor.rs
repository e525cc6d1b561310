//! Taking turns: one thread has the floor, and lends it for a few operations when it is paused.
//!
//! ```text
//!   host     |-op-| |-op-| |-op ........................ -|
//!   guests                      |-op-| |-op-| |-op-|           |-op-| |-op-| (the next host)
//! ```
//!
//! Left to themselves, other threads get through hundreds of operations during the shortest pause.
//! Many races, such as ABA, need just two or three.
//!
//! All this is only advice to the schedule. Every wait has a limit, because a guest may need a lock
//! that the paused host holds, and a host may lose its core or hang.

use std::{
    hint,
    sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed},
    thread,
    time::{Duration, Instant},
};

/// How long a paused host keeps its core, in the hope of a guest on another; and how long it waits.
const HOST_SPINS: Duration = Duration::from_micros(5);
const HOST_WAITS: Duration = Duration::from_micros(40);

/// If the floor does not change hands for this long, the rest of the round goes without it.
const GUEST_WAITS: Duration = Duration::from_millis(3);

#[derive(Debug, Default)]
pub(crate) struct Floor {
    /// Odd while a host has the floor. It grows each time that the floor is taken or left.
    changes: AtomicU32,
    /// The operations that guests may still begin, and those that they have yet to end.
    turns: AtomicU32,
    unfinished: AtomicU32,
    abandoned: AtomicBool,
}

/// The right by which a thread runs its next operation.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Seat {
    Host,
    Guest,
}

impl Floor {
    /// Waits for the floor, or for a turn. `None` if the floor has been abandoned.
    pub(super) fn wait(&self) -> Option<Seat> {
        let (mut seen, mut since) = (self.changes.load(Relaxed), Instant::now());
        while !self.abandoned.load(Relaxed) {
            if count_down(&self.turns) {
                return Some(Seat::Guest);
            }
            // Before taking the floor, so that whoever has just left it is not the first back.
            thread::yield_now();
            let now = self.changes.load(Relaxed);
            let take = || self.changes.compare_exchange(now, now + 1, Relaxed, Relaxed).is_ok();
            if now.is_multiple_of(2) && take() {
                return Some(Seat::Host);
            } else if now != seen {
                (seen, since) = (now, Instant::now());
            } else if since.elapsed() > GUEST_WAITS {
                self.abandoned.store(true, Relaxed);
            }
        }
        None
    }

    pub(super) fn leave(&self, seat: Seat) {
        match seat {
            Seat::Host => _ = self.changes.fetch_add(1, Relaxed),
            Seat::Guest => _ = count_down(&self.unfinished),
        }
    }

    /// Stands still while guests run `turns` operations. A signal handler may call this: it uses
    /// only atomics, the clock and `sched_yield`.
    pub(super) fn lend(&self, turns: u32) {
        self.unfinished.store(turns, Relaxed);
        self.turns.store(turns, Relaxed);
        let started = Instant::now();
        while self.unfinished.load(Relaxed) > 0 {
            match started.elapsed() {
                waited if waited < HOST_SPINS => hint::spin_loop(),
                waited if waited < HOST_WAITS => thread::yield_now(),
                _ => break,
            }
        }
        self.turns.store(0, Relaxed);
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
    fn the_floor_has_one_host_and_as_many_guests_as_turns() {
        let floor = Floor::default();
        assert_eq!(floor.wait(), Some(Seat::Host));
        floor.leave(Seat::Host);
        assert_eq!(floor.wait(), Some(Seat::Host));
        floor.turns.store(2, Relaxed);
        assert_eq!([(); 3].map(|()| floor.wait()), [Some(Seat::Guest), Some(Seat::Guest), None]);
    }

    #[test]
    fn turns_that_no_guest_takes_lapse() {
        let floor = Floor::default();
        floor.lend(5);
        assert_eq!(floor.wait(), Some(Seat::Host));
    }
}
