//! Harris's lock-free sorted list (DISC 2001), with the one-node-at-a-time unlinking of Michael
//! (SPAA 2002).
//!
//! A remove takes effect when it marks its node's link, which also stops any insert after that node.
//! Whoever passes a marked node unlinks it.

#![allow(unsafe_code)]

use std::{
    mem,
    sync::atomic::Ordering::{Relaxed, SeqCst},
};

use crossbeam_epoch::{self as epoch, Atomic, Guard, Owned, Shared};
use linmon::ConcurrentSet;

/// Which remove reports success.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Remover {
    /// The one that marked the node.
    Marker,
    /// The fault: any that found the node unmarked, so two can remove one value.
    Finder,
}

/// The tag on the link of a node that has been removed.
const MARKED: usize = 1;

pub(super) struct HarrisSet {
    head: Atomic<Node>,
    remover: Remover,
}

struct Node {
    value: u64,
    next: Atomic<Node>,
}

/// Where a value is or belongs.
struct Place<'g> {
    link: &'g Atomic<Node>,
    /// What `link` pointed to: the first unmarked node that is not less than the value, or null.
    successor: Shared<'g, Node>,
    /// That node, if it holds the value.
    found: Option<&'g Node>,
}

impl HarrisSet {
    pub(super) fn new(remover: Remover) -> Self {
        Self { head: Atomic::null(), remover }
    }

    fn find<'g>(&'g self, value: u64, guard: &'g Guard) -> Place<'g> {
        'from_head: loop {
            let mut link = &self.head;
            let mut successor = link.load(SeqCst, guard);
            // SAFETY: the node was read from an unmarked link, or written to one. It was thus in
            // the list after `guard` was pinned, and outlives `guard`.
            while let Some(node) = unsafe { successor.as_ref() } {
                let next = node.next.load(SeqCst, guard);
                if next.tag() == MARKED {
                    let unmarked = next.with_tag(0);
                    if link.compare_exchange(successor, unmarked, SeqCst, SeqCst, guard).is_err() {
                        continue 'from_head;
                    }
                    // SAFETY: this thread alone unlinked the node, and nothing links it again.
                    unsafe { guard.defer_destroy(successor) };
                } else if node.value < value {
                    link = &node.next;
                } else {
                    return Place { link, successor, found: (node.value == value).then_some(node) };
                }
                successor = next.with_tag(0);
            }
            return Place { link, successor, found: None };
        }
    }
}

impl ConcurrentSet for HarrisSet {
    fn add(&self, value: u64) -> bool {
        let guard = &epoch::pin();
        while let Place { link, successor, found: None } = self.find(value, guard) {
            let node = Owned::new(Node { value, next: Atomic::from(successor) });
            if link.compare_exchange(successor, node, SeqCst, Relaxed, guard).is_ok() {
                return true;
            }
        }
        false
    }

    fn remove(&self, value: u64) -> bool {
        let guard = &epoch::pin();
        let Some(node) = self.find(value, guard).found else { return false };
        // If another remove marked it first, the value was absent just then.
        let marked_it = node.next.fetch_or(MARKED, SeqCst, guard).tag() != MARKED;
        // Passing the node unlinks it.
        self.find(value, guard);
        marked_it || self.remover == Remover::Finder
    }

    fn contains(&self, value: u64) -> bool {
        self.find(value, &epoch::pin()).found.is_some()
    }
}

impl Drop for HarrisSet {
    fn drop(&mut self) {
        let mut link = mem::take(&mut self.head);
        // SAFETY: no other thread has the set, and a node that is still linked is not retired.
        // Every remove unlinks its node before it returns, so no link is marked.
        while let Some(node) = unsafe { link.try_into_owned() } {
            link = node.into_box().next;
        }
    }
}

#[test]
fn frees_its_memory() {
    crate::leaks::assert_frees(
        HarrisSet::new(Remover::Marker),
        |set, _, value| assert!(set.add(value)),
        |set, value| assert!(set.remove(value)),
    );
}
