//! A queue that documents spurious "empty" results: it never waits for its lock.

use std::{collections::VecDeque, sync::Mutex};

use linmon::{ConcurrentQueue, Stress};

#[derive(Default)]
struct Impatient(Mutex<VecDeque<u64>>);

impl ConcurrentQueue for Impatient {
    fn enqueue(&self, value: u64) {
        self.0.lock().unwrap().push_back(value);
    }

    fn dequeue(&self) -> Option<u64> {
        self.0.try_lock().ok()?.pop_front()
    }
}

fn main() {
    // Order is still checked, and so is that no value is lost or doubled.
    let outcome = Stress::new().rounds(10).allow_spurious_empty(true).queue(Impatient::default);
    outcome.assert_linearizable();
    println!("{outcome}");
}
