//! The time-stamped stack of Dodds, Haas and Kirsch (POPL 2015), with stamps from one counter.
//!
//! A push inserts into its own thread's [`Pool`], and only then stamps the node. A pop scans the
//! youngest node of every pool and takes the one with the latest stamp. It starts again if another
//! pop took that node first.
//!
//! - Elimination: a node stamped after the pop began, or not stamped yet, belongs to a push that
//!   overlaps the pop. The two can be put side by side, so the pop takes it and scans no further.
//! - Emptiness: the scan sees each pool at a different moment. A pop that saw no node reads every
//!   top again, and answers "empty" only if none moved: all were then empty between the two passes.

use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

use crossbeam_epoch::{self as epoch, Guard};
use crossbeam_utils::CachePadded;

use super::pool::{Node, Pool, Stamp};

/// How a push gets its stamp.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Stamping {
    /// By one atomic increment, after the insert.
    Atomic,
    /// A fault: a thread that stalls between its load and its store turns the counter back, and
    /// later values get earlier stamps.
    LoadThenStore,
    /// A fault: a value can appear in a pool that a pop has already scanned, with a stamp older
    /// than that of a value whose push finished before the pop began.
    BeforeInsert,
}

pub(super) struct TimeStampedStack {
    pools: Box<[CachePadded<Pool>]>,
    counter: CachePadded<AtomicU64>,
    stamping: Stamping,
}

/// What one scan of the pools found.
enum Scan<'g> {
    Candidate(&'g Pool, &'g Node),
    Empty,
    /// No node, but a pool changed meanwhile.
    Unsettled,
}

impl TimeStampedStack {
    pub(super) fn new(threads: usize, stamping: Stamping) -> Self {
        let pools = (0..threads).map(|_| CachePadded::default()).collect();
        Self { pools, counter: CachePadded::default(), stamping }
    }

    /// Pushes as `thread`, a number that no other thread uses meanwhile.
    pub(super) fn push(&self, thread: usize, value: u64) {
        let early_stamp = (self.stamping == Stamping::BeforeInsert).then(|| self.new_stamp());
        let guard = &epoch::pin();
        let node = self.pools[thread].insert(value, early_stamp.unwrap_or(Stamp::PENDING), guard);
        if early_stamp.is_none() {
            node.set_stamp(self.new_stamp());
        }
    }

    pub(super) fn pop(&self) -> Option<u64> {
        let began = self.new_stamp();
        loop {
            let guard = &epoch::pin();
            match self.scan(began, guard) {
                Scan::Candidate(pool, node) if pool.try_take(node, guard) => {
                    return Some(node.value);
                }
                Scan::Empty => return None,
                Scan::Candidate(..) | Scan::Unsettled => {}
            }
        }
    }

    fn scan<'g>(&'g self, began: Stamp, guard: &'g Guard) -> Scan<'g> {
        let mut youngest: Option<(Stamp, &Pool, &Node)> = None;
        let mut empty_tops = Vec::with_capacity(self.pools.len());
        for pool in &self.pools {
            let top = pool.top(guard);
            let Some(node) = top.youngest() else {
                empty_tops.push(top);
                continue;
            };
            let stamp = node.stamp();
            if stamp > began {
                return Scan::Candidate(pool, node);
            }
            if youngest.is_none_or(|(latest, ..)| stamp > latest) {
                youngest = Some((stamp, pool, node));
            }
        }
        if let Some((_, pool, node)) = youngest {
            Scan::Candidate(pool, node)
        } else if self.pools.iter().map(|pool| pool.top(guard)).eq(empty_tops) {
            Scan::Empty
        } else {
            Scan::Unsettled
        }
    }

    fn new_stamp(&self) -> Stamp {
        if self.stamping == Stamping::LoadThenStore {
            let now = self.counter.load(SeqCst);
            self.counter.store(now + 1, SeqCst);
            Stamp(now)
        } else {
            Stamp(self.counter.fetch_add(1, SeqCst))
        }
    }
}

#[test]
fn frees_its_memory() {
    crate::leaks::assert_frees(
        TimeStampedStack::new(crate::leaks::THREADS, Stamping::Atomic),
        TimeStampedStack::push,
        |stack, _| assert!(stack.pop().is_some()),
    );
}
