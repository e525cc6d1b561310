//! The test of the counter: do the cores agree so well that no history can show a difference?
//!
//! A difference misleads only if it exceeds the time that a write takes to reach another core. That
//! time is shortest for a read that just misses the write, so each pair of cores measures that
//! case, stamped as a run would stamp it:
//!
//! ```text
//!   reader   |-old-| |-old-| |-old-| |-------new-------|
//!   writer               |-------write-------|
//!                            <---- slack ---->
//! ```
//!
//! The last read of the old value was called before the write returned, and the *slack* is the time
//! between the two. A reader whose counter is ahead measures less slack, and measures more when the
//! two cores change roles. So the least slacks of the two directions give both the difference
//! between the counters and the write latency that hides it. A pair passes only if the difference
//! is at most a third of the latency.

use std::{
    mem,
    sync::{
        OnceLock,
        atomic::{
            AtomicBool, AtomicU64,
            Ordering::{Acquire, Relaxed, Release, SeqCst},
        },
    },
    thread,
    time::{Duration, Instant},
};

use crossbeam_utils::CachePadded;

use super::counter::Counter;
use crate::os;

/// How often each core of a pair writes. The least slack settles within about a hundred.
const WRITES: u64 = 400;

/// A reader checks the deadline, and whether the test is over, once in so many reads.
const READS_PER_CHECK: u32 = 1024;

/// What the test showed, from best to worst.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Agreement {
    /// Any difference is too small to show.
    Close,
    /// The margin is too thin, or the machine is too busy to run the test's threads simultaneously.
    Unproved,
    /// A read that was stamped after a write did not see it.
    Refuted,
}

/// Tests `counter` on every pair of cores, for at most `timeout`.
pub(super) fn test(counter: &Counter, timeout: Duration) -> Agreement {
    let cores = os::cores();
    let test = Test {
        counter,
        pair_states: (0..pairs(cores.len())).map(|_| Pair::default()).collect(),
        deadline: Instant::now() + timeout,
        given_up: AtomicBool::new(false),
    };
    thread::scope(|scope| {
        for (own, &core) in cores.iter().enumerate() {
            let (test, count) = (&test, cores.len());
            let visit = move || {
                os::run_on(&[core]);
                // In each step every core has a different partner, so nobody waits long.
                let partners = (1..count.next_power_of_two()).map(|step| own ^ step);
                partners.filter(|&other| other < count).for_each(|other| test.measure(own, other));
            };
            if thread::Builder::new().spawn_scoped(scope, visit).is_err() {
                test.given_up.store(true, Relaxed);
            }
        }
    });
    let least = if test.given_up.into_inner() { Agreement::Unproved } else { Agreement::Close };
    let slacks = |pair: Pair| pair.least_slacks.map(OnceLock::into_inner);
    test.pair_states.into_iter().map(slacks).map(judge).fold(least, Ord::max)
}

/// How many pairs so many cores make.
fn pairs(cores: usize) -> usize {
    cores * cores.saturating_sub(1) / 2
}

/// Judges a pair by the least slack that each saw as the reader.
fn judge(slacks: [Option<i64>; 2]) -> Agreement {
    match slacks {
        _ if slacks.into_iter().flatten().any(|slack| slack < 0) => Agreement::Refuted,
        [Some(one), Some(other)] if one.min(other) >= (one.max(other) / 2).max(1) => {
            Agreement::Close
        }
        _ => Agreement::Unproved,
    }
}

struct Test<'a> {
    counter: &'a Counter,
    pair_states: Vec<Pair>,
    deadline: Instant,
    given_up: AtomicBool,
}

/// What two cores share. They write by turns.
#[derive(Default)]
struct Pair {
    writes: CachePadded<AtomicU64>,
    /// For each of the two cores, the return stamp of its last write but one.
    returns: [AtomicU64; 2],
    least_slacks: [OnceLock<i64>; 2],
}

/// The test ran out of time.
struct GivenUp;

impl Test<'_> {
    fn measure(&self, own: usize, other: usize) {
        let pair = &self.pair_states[pairs(own.max(other)) + own.min(other)];
        let side = usize::from(own > other);
        let (mut least, mut missed, mut returned) = (None, None, 0);
        for turn in (side as u64..2 * WRITES).step_by(2) {
            let Ok(just_missed) = self.read_until(&pair.writes, turn) else { break };
            if let Some(call) = mem::replace(&mut missed, just_missed) {
                let slack = pair.returns[1 - side].load(Relaxed).wrapping_sub(call);
                least = Some(slack.cast_signed().min(least.unwrap_or(i64::MAX)));
            }
            pair.returns[side].store(returned, SeqCst);
            pair.writes.store(turn + 1, Release);
            returned = self.counter.read_after();
        }
        if let Some(least) = least {
            pair.least_slacks[side].get_or_init(|| least);
        }
    }

    /// Reads `writes` until it is `turn`. Returns the call of the last read that found less.
    fn read_until(&self, writes: &AtomicU64, turn: u64) -> Result<Option<u64>, GivenUp> {
        let mut missed = None;
        while !self.given_up.load(Relaxed) {
            for _ in 0..READS_PER_CHECK {
                let call = self.counter.read_before();
                if writes.load(Acquire) == turn {
                    return Ok(missed);
                }
                missed = Some(call);
            }
            if Instant::now() > self.deadline {
                self.given_up.store(true, Relaxed);
            }
        }
        Err(GivenUp)
    }
}

#[cfg(test)]
mod tests {
    use super::{Agreement::*, *};

    #[test]
    fn a_pair_passes_only_with_a_wide_margin() {
        let skewed = |skew: i64| judge([Some(90 - skew), Some(90 + skew)]);
        assert_eq!([0, 30, -30].map(skewed), [Close; 3]);
        assert_eq!([31, -31, 90].map(skewed), [Unproved; 3]);
        assert_eq!([91, -120, 1 << 40].map(skewed), [Refuted; 3]);
    }

    #[test]
    fn cores_that_never_meet_prove_nothing() {
        assert_eq!([[None, None], [Some(90), None], [Some(0); 2]].map(judge), [Unproved; 3]);
    }
}
