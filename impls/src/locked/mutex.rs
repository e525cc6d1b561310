//! One lock around a sequential container: each operation takes effect while it holds the lock.

use linmon::{ConcurrentQueue, ConcurrentStack};
use parking_lot::Mutex;

use super::sequential::{Fifo, Lifo};

#[derive(Default)]
pub(super) struct MutexStack(Mutex<Lifo>);

impl ConcurrentStack for MutexStack {
    fn push(&self, value: u64) {
        self.0.lock().push(value);
    }

    fn pop(&self) -> Option<u64> {
        self.0.lock().pop()
    }
}

#[derive(Default)]
pub(super) struct MutexQueue(Mutex<Fifo>);

impl ConcurrentQueue for MutexQueue {
    fn enqueue(&self, value: u64) {
        self.0.lock().push_back(value);
    }

    fn dequeue(&self) -> Option<u64> {
        self.0.lock().pop_front()
    }
}
