//! The single-producer pool of the time-stamped stack: a list, youngest first, from which any
//! thread takes a node by setting its flag.
//!
//! The paper leaves taken nodes to a garbage collector, and its unlinking can link a node again.
//! Here a link never changes once it is published, and nodes leave only from the top, so the one
//! thread that moves the top past a node may retire it. A node that is taken while a younger one is
//! above it leaves with that one.
//!
//! The top moves only to a new node, or down to one seen untaken. When all are taken it stays, until
//! the next insert unlinks them all. So the top of an empty pool never comes back once it has moved,
//! which the emptiness check needs, and for which the paper has an ABA counter.

#![allow(unsafe_code)]

use std::{
    iter, mem,
    sync::atomic::{
        AtomicBool, AtomicU64,
        Ordering::{Relaxed, SeqCst},
    },
};

use crossbeam_epoch::{Atomic, Guard, Owned, Shared};

/// A moment on the stack's counter.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) struct Stamp(pub(super) u64);

impl Stamp {
    /// The stamp of a node that its push has yet to stamp: later than every other.
    pub(super) const PENDING: Self = Self(u64::MAX);
}

pub(super) struct Node {
    pub(super) value: u64,
    stamp: AtomicU64,
    taken: AtomicBool,
    older: Atomic<Node>,
}

impl Node {
    pub(super) fn stamp(&self) -> Stamp {
        Stamp(self.stamp.load(SeqCst))
    }

    pub(super) fn set_stamp(&self, stamp: Stamp) {
        self.stamp.store(stamp.0, SeqCst);
    }
}

#[derive(Default)]
pub(super) struct Pool {
    top: Atomic<Node>,
}

/// A pool's top at one moment, and with it the nodes that were then linked.
#[derive(Clone, Copy)]
pub(super) struct Top<'g> {
    first: Shared<'g, Node>,
    guard: &'g Guard,
}

impl PartialEq for Top<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.first == other.first
    }
}

impl<'g> Top<'g> {
    /// The youngest node that is not taken.
    pub(super) fn youngest(self) -> Option<&'g Node> {
        self.first_untaken().map(|(_, node)| node)
    }

    fn first_untaken(self) -> Option<(Shared<'g, Node>, &'g Node)> {
        self.nodes().find(|(_, node)| !node.taken.load(SeqCst))
    }

    fn nodes(self) -> impl Iterator<Item = (Shared<'g, Node>, &'g Node)> {
        // SAFETY: links do not change, so each of these nodes was linked when the top was read.
        // That was after the guard was pinned, so they outlive it.
        let follow = |link: Shared<'g, Node>| Some((link, unsafe { link.as_ref() }?));
        iter::successors(follow(self.first), move |(_, node)| {
            follow(node.older.load(Relaxed, self.guard))
        })
    }

    /// Frees, once no thread can see them, the nodes above `kept`.
    ///
    /// # Safety
    ///
    /// The caller has just moved the top from `self` to `kept`, or to a new node above `kept`.
    unsafe fn retire_above(self, kept: Shared<'g, Node>) {
        for (unlinked, _) in self.nodes().take_while(|&(link, _)| link != kept) {
            // SAFETY: the caller alone unlinked these nodes, and nothing links them again.
            unsafe { self.guard.defer_destroy(unlinked) };
        }
    }
}

impl Pool {
    pub(super) fn top<'g>(&'g self, guard: &'g Guard) -> Top<'g> {
        Top { first: self.top.load(SeqCst, guard), guard }
    }

    /// Puts a new node in place of the taken ones on top. Only a pop that unlinks can make it retry.
    pub(super) fn insert<'g>(&'g self, value: u64, stamp: Stamp, guard: &'g Guard) -> &'g Node {
        let (stamp, taken) = (AtomicU64::new(stamp.0), AtomicBool::new(false));
        let mut node = Owned::new(Node { value, stamp, taken, older: Atomic::null() });
        loop {
            let top = self.top(guard);
            let older = top.first_untaken().map_or(Shared::null(), |(link, _)| link);
            node.older.store(older, Relaxed);
            match self.top.compare_exchange(top.first, node, SeqCst, SeqCst, guard) {
                Ok(inserted) => {
                    // SAFETY: this thread has just put the new node above `older`.
                    unsafe { top.retire_above(older) };
                    // SAFETY: the node was linked after `guard` was pinned, so it outlives `guard`.
                    return unsafe { inserted.deref() };
                }
                Err(lost) => node = lost.new,
            }
        }
    }

    /// Takes `node`, one of this pool's, unless another thread has.
    pub(super) fn try_take(&self, node: &Node, guard: &Guard) -> bool {
        let won = !node.taken.swap(true, SeqCst);
        if won {
            self.unlink_taken(guard);
        }
        won
    }

    /// One try is enough: whoever moved the top first has unlinked nodes too.
    fn unlink_taken(&self, guard: &Guard) {
        let top = self.top(guard);
        if let Some((untaken, _)) = top.first_untaken()
            && untaken != top.first
            && self.top.compare_exchange(top.first, untaken, SeqCst, SeqCst, guard).is_ok()
        {
            // SAFETY: this thread has just moved the top to `untaken`.
            unsafe { top.retire_above(untaken) };
        }
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        let mut link = mem::take(&mut self.top);
        // SAFETY: no other thread has the pool, and a node that is still linked is not retired.
        while let Some(node) = unsafe { link.try_into_owned() } {
            link = node.into_box().older;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn linked(pool: &Pool, guard: &Guard) -> Vec<u64> {
        pool.top(guard).nodes().map(|(_, node)| node.value).collect()
    }

    #[test]
    fn a_node_taken_under_a_younger_one_leaves_with_it() {
        let (pool, guard) = (Pool::default(), &crossbeam_epoch::pin());
        let [_, middle, youngest] = [1, 2, 3].map(|value| pool.insert(value, Stamp(value), guard));
        assert!(pool.try_take(middle, guard));
        assert!(!pool.try_take(middle, guard));
        assert_eq!(linked(&pool, guard), [3, 2, 1]);
        assert!(pool.try_take(youngest, guard));
        assert_eq!(linked(&pool, guard), [1]);
    }

    #[test]
    fn a_pool_that_is_empty_again_has_another_top() {
        let (pool, guard) = (Pool::default(), &crossbeam_epoch::pin());
        let mut former_tops = vec![pool.top(guard)];
        for value in 1..=3 {
            assert!(pool.try_take(pool.insert(value, Stamp(value), guard), guard));
            let top = pool.top(guard);
            assert!(top.youngest().is_none());
            assert!(!former_tops.contains(&top));
            assert_eq!(linked(&pool, guard), [value]);
            former_tops.push(top);
        }
    }
}
