//! Treiber's stack as it was first written: popped nodes go to a free list and are reused at once,
//! and a count beside the top tells a reused node from its former self.
//!
//! Without the count, the stack has the ABA fault:
//!
//! ```text
//! thread 0   reads top = A, below = B                          swaps A for B
//! thread 1                             pops A, pops B, pushes A
//! ```
//!
//! B is on top again though it was popped. Nodes are indices into an arena and all their fields are
//! atomic, so even then nothing is undefined.

use std::sync::{
    OnceLock,
    atomic::{AtomicU32, AtomicU64, Ordering::SeqCst},
};

use crossbeam_utils::CachePadded;
use linmon::ConcurrentStack;

/// What stands beside the index of the top node.
#[derive(Clone, Copy)]
pub(super) enum Tag {
    /// The number of changes so far.
    Counted,
    /// The fault: nothing that changes.
    Constant,
}

pub(super) struct ArenaStack {
    arena: Arena,
    values: List,
    /// One free node, which is reused first. A free list alone would hand one thread its nodes back
    /// in their old order, and ABA would do harm only from three threads up.
    spare: AtomicU32,
    free: List,
}

impl ArenaStack {
    pub(super) fn new(tag: Tag) -> Self {
        let list = || List { top: CachePadded::default(), tag };
        Self { arena: Arena::default(), values: list(), spare: NO_NODE.into(), free: list() }
    }

    fn allocate(&self) -> Index {
        match self.spare.swap(NO_NODE, SeqCst) {
            NO_NODE => self.free.pop(&self.arena).unwrap_or_else(|| self.arena.grow()),
            spare => spare,
        }
    }

    fn release(&self, index: Index) {
        if self.spare.compare_exchange(NO_NODE, index, SeqCst, SeqCst).is_err() {
            self.free.push(&self.arena, index);
        }
    }
}

impl ConcurrentStack for ArenaStack {
    fn push(&self, value: u64) {
        let index = self.allocate();
        self.arena.node(index).value.store(value, SeqCst);
        self.values.push(&self.arena, index);
    }

    fn pop(&self) -> Option<u64> {
        let index = self.values.pop(&self.arena)?;
        let value = self.arena.node(index).value.load(SeqCst);
        self.release(index);
        Some(value)
    }
}

/// The number of a node, from 1.
type Index = u32;
const NO_NODE: Index = 0;

/// A stack of nodes.
struct List {
    /// The tag in the high half, and the index of the top node in the low half.
    top: CachePadded<AtomicU64>,
    tag: Tag,
}

impl List {
    fn push(&self, arena: &Arena, index: Index) {
        loop {
            let top = self.top.load(SeqCst);
            arena.node(index).below.store(top as Index, SeqCst);
            if self.try_move_top(top, index) {
                return;
            }
        }
    }

    fn pop(&self, arena: &Arena) -> Option<Index> {
        loop {
            let top = self.top.load(SeqCst);
            let index = top as Index;
            if index == NO_NODE {
                return None;
            }
            if self.try_move_top(top, arena.node(index).below.load(SeqCst)) {
                return Some(index);
            }
        }
    }

    fn try_move_top(&self, seen: u64, to: Index) -> bool {
        let tag = match self.tag {
            Tag::Counted => (seen >> Index::BITS) + 1,
            Tag::Constant => 0,
        };
        self.top.compare_exchange(seen, tag << Index::BITS | u64::from(to), SeqCst, SeqCst).is_ok()
    }
}

#[derive(Default)]
struct Node {
    value: AtomicU64,
    below: AtomicU32,
}

/// Nodes that never move. Segment `k` holds the indices from 2ᵏ, and is made when first used.
#[derive(Default)]
struct Arena {
    segments: [OnceLock<Box<[Node]>>; Index::BITS as usize],
    last: AtomicU32,
}

impl Arena {
    fn grow(&self) -> Index {
        self.last.fetch_add(1, SeqCst) + 1
    }

    fn node(&self, index: Index) -> &Node {
        let segment = index.ilog2() as usize;
        let first = 1 << segment;
        let nodes =
            self.segments[segment].get_or_init(|| (0..first).map(|_| Node::default()).collect());
        &nodes[index as usize - first]
    }
}

#[test]
fn frees_its_memory() {
    crate::leaks::assert_frees(
        ArenaStack::new(Tag::Counted),
        |stack, _, value| stack.push(value),
        |stack, _| assert!(stack.pop().is_some()),
    );
}
