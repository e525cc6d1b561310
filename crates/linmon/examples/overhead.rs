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
const REPEATS: usize = 9;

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

/// Nanoseconds for each operation: recorded, and unrecorded.
fn measure() -> [f64; 2] {
    let stress = Stress::new().threads(1).ops(OPERATIONS).rounds(1).preempt(false);
    let outcome = stress.stack(Locked::default);
    outcome.assert_linearizable();
    let history = outcome.history().expect("the run passed");
    assert_eq!(history.header().clock.as_deref(), Some("counter"), "stamps must be nanoseconds");
    let operations = &history.operations()[..OPERATIONS];
    let recorded = operations[OPERATIONS - 1].returned.0 - operations[0].call.0;

    let pushed = |operation: &Operation| match operation.action {
        Action::Push(value) => Some(value.get()),
        _ => None,
    };
    let (calls, stack): (Vec<_>, _) = (operations.iter().map(pushed).collect(), Locked::default());
    let started = Instant::now();
    for call in calls {
        match call {
            Some(value) => black_box(&stack).push(value),
            None => _ = black_box(black_box(&stack).pop()),
        }
    }
    [recorded as f64, started.elapsed().as_nanos() as f64].map(|time| time / OPERATIONS as f64)
}

fn main() {
    let mut runs: Vec<_> = (0..REPEATS).map(|_| measure()).collect();
    runs.sort_by(|one, other| (one[0] - one[1]).total_cmp(&(other[0] - other[1])));
    let [recorded, unrecorded] = runs[REPEATS / 2];
    println!("unrecorded {unrecorded:.1} ns per operation");
    println!("recorded {recorded:.1} ns per operation");
    println!("added {:.1} ns per operation", recorded - unrecorded);
}
