//! A capacity: a push may be refused, but only while the container is full.

use std::sync::Mutex;

use linmon::{Kind, Stress};

const CAPACITY: usize = 4;

#[derive(Default)]
struct BoundedStack(Mutex<Vec<u64>>);

impl BoundedStack {
    fn try_push(&self, value: u64) -> bool {
        let mut values = self.0.lock().unwrap();
        let has_room = values.len() < CAPACITY;
        if has_room {
            values.push(value);
        }
        has_room
    }

    fn pop(&self) -> Option<u64> {
        self.0.lock().unwrap().pop()
    }
}

fn main() {
    // For a queue that all threads share there is also the trait `ConcurrentBoundedQueue`.
    let outcome = Stress::new().rounds(10).handles(Kind::Stack, |team| {
        team.capacity(CAPACITY);
        team.share(BoundedStack::default(), |handle| {
            handle.try_push(|stack, value| stack.try_push(value)).pop(|stack| stack.pop())
        });
    });
    outcome.assert_linearizable();
    println!("{outcome}");
}
