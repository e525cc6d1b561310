//! Treiber's stack (IBM research report RJ 5118, 1986): a linked list whose top moves by
//! compare-and-swap.
//!
//! A popped node is freed only once every thread that could have seen it has left its epoch. Its
//! address cannot come back sooner, which rules out ABA.

#![allow(unsafe_code)]

use std::{
    mem,
    sync::atomic::Ordering::{AcqRel, Acquire, Relaxed},
};

use crossbeam_epoch::{self as epoch, Atomic, Guard, Owned, Shared};
use linmon::{ConcurrentStack, Peek};

#[derive(Default)]
pub(super) struct Treiber {
    top: Atomic<Node>,
}

struct Node {
    value: u64,
    below: Atomic<Node>,
}

impl Treiber {
    fn top<'g>(&'g self, guard: &'g Guard) -> Option<(Shared<'g, Node>, &'g Node)> {
        let top = self.top.load(Acquire, guard);
        // SAFETY: the node was linked after `guard` was pinned, so it outlives `guard`.
        Some((top, unsafe { top.as_ref() }?))
    }
}

impl ConcurrentStack for Treiber {
    fn push(&self, value: u64) {
        let guard = &epoch::pin();
        let mut node = Owned::new(Node { value, below: Atomic::null() });
        loop {
            let top = self.top.load(Acquire, guard);
            node.below.store(top, Relaxed);
            match self.top.compare_exchange(top, node, AcqRel, Relaxed, guard) {
                Ok(_) => return,
                Err(lost) => node = lost.new,
            }
        }
    }

    fn pop(&self) -> Option<u64> {
        let guard = &epoch::pin();
        loop {
            let (top, node) = self.top(guard)?;
            let below = node.below.load(Relaxed, guard);
            if self.top.compare_exchange(top, below, AcqRel, Relaxed, guard).is_ok() {
                // SAFETY: this thread alone unlinked the node, and nothing links it again.
                unsafe { guard.defer_destroy(top) };
                return Some(node.value);
            }
        }
    }
}

impl Peek for Treiber {
    fn peek(&self) -> Option<u64> {
        self.top(&epoch::pin()).map(|(_, node)| node.value)
    }
}

impl Drop for Treiber {
    fn drop(&mut self) {
        let mut link = mem::take(&mut self.top);
        // SAFETY: no other thread has the stack, and a node that is still linked is not retired.
        while let Some(node) = unsafe { link.try_into_owned() } {
            link = node.into_box().below;
        }
    }
}

#[test]
fn frees_its_memory() {
    crate::leaks::assert_frees(
        Treiber::default(),
        |stack, _, value| stack.push(value),
        |stack, _| assert!(stack.pop().is_some()),
    );
}
