//! Measures what recording adds to each operation: `cargo run --release -p linmon --example overhead`.
//!
//! One thread works on a locked stack under `Stress`, without preemption. Then a bare loop makes
//! the same calls. The difference is the two stamps, the buffer, and drawing the workload.

use std::{hint::black_box, sync::Mutex, time::Instant};

use linmon::{
    ConcurrentStack, Stress,
    history::{Action, Operation},
};

const OPERATIONS: usize = 1_000_000;
/// Operations are timed in batches, and the median batch counts, so a busy machine matters little.
const BATCH: usize = 2_000;

#[derive(Default)]
struct Locked(Mutex<Vec<u64>>);

impl ConcurrentStack for Locked {
    fn push(&self, value: u64) {
        self.0.lock().unwrap().push(value);
    }

    fn pop(&self) -> Option<u64> {
        self.0.lock().unwrap().pop()
    }
}

/// The nanoseconds of one operation, from those of each batch.
fn median(batches: impl Iterator<Item = u64>) -> f64 {
    let mut batches: Vec<_> = batches.collect();
    batches.sort_unstable();
    batches[batches.len() / 2] as f64 / BATCH as f64
}

/// The nanoseconds that the calls of `batch` take unrecorded.
fn repeat(stack: &Locked, batch: &[Operation]) -> u64 {
    let actions: Vec<_> = batch.iter().map(|operation| operation.action).collect();
    let started = Instant::now();
    for action in actions {
        match action {
            Action::Push(value) => black_box(stack).push(value.get()),
            _ => _ = black_box(black_box(stack).pop()),
        }
    }
    started.elapsed().as_nanos() as u64
}

fn main() {
    let stress = Stress::new().threads(1).ops(OPERATIONS).rounds(1).preempt(false);
    let outcome = stress.stack(Locked::default);
    outcome.assert_linearizable();
    let history = outcome.history().expect("the run passed");
    let clock = history.header().clock.as_deref();
    assert_eq!(clock, Some("counter"), "the clock test failed, or the machine is too busy for it");

    let batches = || history.operations()[..OPERATIONS].chunks(BATCH);
    let recorded = median(batches().map(|batch| batch[BATCH - 1].returned.0 - batch[0].call.0));
    let stack = Locked::default();
    let unrecorded = median(batches().map(|batch| repeat(&stack, batch)));
    println!("unrecorded {unrecorded:.1} ns per operation");
    println!("recorded {recorded:.1} ns per operation");
    println!("added {:.1} ns per operation", recorded - unrecorded);
}
