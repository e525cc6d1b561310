//! Measures what recording adds to each operation: `cargo run --release -p linmon --example overhead`.
//!
//! One thread works on a locked stack under `Stress`, without preemption. Then a bare loop makes
//! the same calls. The difference is the two stamps, the buffer, and drawing the workload.

use std::{
    hint::black_box,
    mem,
    sync::{Mutex, MutexGuard},
    time::Instant,
};

use linmon::{ConcurrentStack, Stress, history::Action};

const OPERATIONS: usize = 1_000_000;
/// Operations are timed in batches, and the median batch counts, so a busy machine matters little.
const BATCH: usize = 2_000;

/// When each batch began. Stamps would not do: those of the logical clock are not times.
static STARTS: Mutex<Vec<Instant>> = Mutex::new(Vec::new());

#[derive(Default)]
struct Locked(Mutex<Inner>);

#[derive(Default)]
struct Inner {
    values: Vec<u64>,
    left_in_batch: usize,
}

impl Locked {
    fn enter(&self) -> MutexGuard<'_, Inner> {
        let mut inner = self.0.lock().unwrap();
        if inner.left_in_batch == 0 {
            STARTS.lock().unwrap().push(Instant::now());
            inner.left_in_batch = BATCH;
        }
        inner.left_in_batch -= 1;
        inner
    }
}

impl ConcurrentStack for Locked {
    fn push(&self, value: u64) {
        self.enter().values.push(value);
    }

    fn pop(&self) -> Option<u64> {
        self.enter().values.pop()
    }
}

/// The nanoseconds of one operation in the median batch since the last call.
fn median() -> f64 {
    let starts = mem::take(&mut *STARTS.lock().unwrap());
    let mut batches: Vec<_> = starts.windows(2).map(|pair| pair[1] - pair[0]).collect();
    batches.sort_unstable();
    batches[batches.len() / 2].as_nanos() as f64 / BATCH as f64
}

fn main() {
    let stress = Stress::new().threads(1).ops(OPERATIONS).rounds(1).preempt(false);
    let outcome = stress.stack(Locked::default);
    outcome.assert_linearizable();
    let recorded = median();

    let history = outcome.history().expect("the run passed");
    let stack = Locked::default();
    for operation in history.operations() {
        match operation.action {
            Action::Push(value) => black_box(&stack).push(value.get()),
            _ => _ = black_box(black_box(&stack).pop()),
        }
    }
    let unrecorded = median();

    println!("unrecorded {unrecorded:.1} ns per operation");
    println!("recorded {recorded:.1} ns per operation");
    println!("added {:.1} ns per operation", recorded - unrecorded);
    if history.header().clock.as_deref() == Some("logical") {
        eprintln!("note: this is the cost of the logical clock, as the counter was not trusted");
    }
}
