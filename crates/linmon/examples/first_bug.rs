//! A real bug, and the few lines of test that find it. This example fails, on purpose.
//!
//! The queue loses no value and has no data race, so a test that counts values passes.

use std::{mem, sync::Mutex};

use linmon::{ConcurrentQueue, Stress};

/// A queue of two stacks, so that producers and consumers seldom want the same lock.
#[derive(Default)]
struct MyQueue {
    inbox: Mutex<Vec<u64>>,
    outbox: Mutex<Vec<u64>>,
}

impl MyQueue {
    fn push(&self, value: u64) {
        self.inbox.lock().unwrap().push(value);
    }

    fn pop(&self) -> Option<u64> {
        if let Some(value) = self.outbox.lock().unwrap().pop() {
            return Some(value);
        }
        // The bug: for a moment the batch is in neither stack. Hold the outbox's lock throughout.
        let batch = mem::take(&mut *self.inbox.lock().unwrap());
        let mut outbox = self.outbox.lock().unwrap();
        outbox.extend(batch.into_iter().rev());
        outbox.pop()
    }
}

impl ConcurrentQueue for MyQueue {
    fn enqueue(&self, value: u64) {
        self.push(value)
    }

    fn dequeue(&self) -> Option<u64> {
        self.pop()
    }
}

fn main() {
    Stress::new().queue(MyQueue::default).assert_linearizable();
}
