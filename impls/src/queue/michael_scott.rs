//! Michael and Scott's lock-free queue (PODC 1996).
//!
//! A linked list whose first node is a dummy. An enqueue links its node after the last one, then
//! swings the tail; any thread that finds the tail lagging swings it too. A dequeue moves the head
//! to the dummy's successor, which becomes the dummy. The head never passes the tail, so a node that
//! the head has left is unreachable. Epochs free it, and stand in for the paper's counted pointers.

#![allow(unsafe_code)]

use std::{
    mem,
    sync::atomic::Ordering::{Relaxed, SeqCst},
};

use crossbeam_epoch::{self as epoch, Atomic, Guard, Owned, Shared};
use crossbeam_utils::CachePadded;
use linmon::{ConcurrentQueue, Peek};

/// When the queue counts as empty.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum EmptyCheck {
    /// When the dummy has no successor.
    NoSuccessor,
    /// The fault: also when the head equals the tail, which a dequeue reads once, before its loop.
    /// Meanwhile more values can come, and the head can reach what is no longer the tail.
    EarlierTail,
}

pub(super) struct MichaelScott {
    head: CachePadded<Atomic<Node>>,
    tail: CachePadded<Atomic<Node>>,
    empty_check: EmptyCheck,
}

struct Node {
    value: u64,
    next: Atomic<Node>,
}

/// The first two nodes of a queue that is not empty.
struct Front<'g> {
    dummy: Shared<'g, Node>,
    first: Shared<'g, Node>,
    value: u64,
}

impl MichaelScott {
    pub(super) fn new(empty_check: EmptyCheck) -> Self {
        let head = Atomic::new(Node { value: 0, next: Atomic::null() });
        Self { tail: head.clone().into(), head: head.into(), empty_check }
    }

    fn front<'g>(&'g self, guard: &'g Guard) -> Option<Front<'g>> {
        let dummy = self.head.load(SeqCst, guard);
        // SAFETY: the head is never null, and it was linked after `guard` was pinned.
        let first = unsafe { dummy.deref() }.next.load(SeqCst, guard);
        // SAFETY: a node is retired later than its predecessor, so it outlives `guard` too.
        let value = unsafe { first.as_ref() }?.value;
        Some(Front { dummy, first, value })
    }

    /// If this fails, another thread has swung the tail already.
    fn swing_tail(&self, from: Shared<'_, Node>, to: Shared<'_, Node>, guard: &Guard) {
        let _ = self.tail.compare_exchange(from, to, SeqCst, Relaxed, guard);
    }
}

impl ConcurrentQueue for MichaelScott {
    fn enqueue(&self, value: u64) {
        let guard = &epoch::pin();
        let mut node = Owned::new(Node { value, next: Atomic::null() });
        loop {
            let tail = self.tail.load(SeqCst, guard);
            // SAFETY: the tail is never null, and a node is not retired while it is the tail.
            let next = &unsafe { tail.deref() }.next;
            match next.compare_exchange(Shared::null(), node, SeqCst, SeqCst, guard) {
                Ok(linked) => return self.swing_tail(tail, linked, guard),
                Err(lost) => {
                    self.swing_tail(tail, lost.current, guard);
                    node = lost.new;
                }
            }
        }
    }

    fn dequeue(&self) -> Option<u64> {
        let guard = &epoch::pin();
        let earlier_tail =
            (self.empty_check == EmptyCheck::EarlierTail).then(|| self.tail.load(SeqCst, guard));
        loop {
            let Front { dummy, first, value } = self.front(guard)?;
            if earlier_tail == Some(dummy) {
                return None;
            }
            if self.tail.load(SeqCst, guard) == dummy {
                self.swing_tail(dummy, first, guard);
            }
            if self.head.compare_exchange(dummy, first, SeqCst, Relaxed, guard).is_ok() {
                // SAFETY: the tail is past the old dummy, and this thread alone moved the head on.
                unsafe { guard.defer_destroy(dummy) };
                return Some(value);
            }
        }
    }
}

impl Peek for MichaelScott {
    /// Even if the head moves on meanwhile, the value was first at some moment of the call.
    fn peek(&self) -> Option<u64> {
        self.front(&epoch::pin()).map(|front| front.value)
    }
}

impl Drop for MichaelScott {
    fn drop(&mut self) {
        let mut link = mem::take(&mut *self.head);
        // SAFETY: no other thread has the queue, and no node from the head on is retired.
        while let Some(node) = unsafe { link.try_into_owned() } {
            link = node.into_box().next;
        }
    }
}

#[test]
fn frees_its_memory() {
    crate::leaks::assert_frees(
        MichaelScott::new(EmptyCheck::NoSuccessor),
        |queue, _, value| queue.enqueue(value),
        |queue, _| assert!(queue.dequeue().is_some()),
    );
}
