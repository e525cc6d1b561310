//! Test a concurrent data structure for linearizability.
//!
//! You name its operations. [`Stress`] runs your code on real threads, stamps
//! each call and return, and decides whether the results fit some order of the operations. If they
//! do not, it shows the few operations that prove it, and the line at which the race is.
//!
//! # A first test
//!
//! ```
//! # use std::{collections::VecDeque, sync::Mutex};
//! # struct MyQueue(Mutex<VecDeque<u64>>);
//! # impl MyQueue {
//! #     fn new() -> Self { Self(Mutex::default()) }
//! #     fn push(&self, value: u64) { self.0.lock().unwrap().push_back(value) }
//! #     fn pop(&self) -> Option<u64> { self.0.lock().unwrap().pop_front() }
//! # }
//! use linmon::{ConcurrentQueue, Stress};
//!
//! impl ConcurrentQueue for MyQueue {
//!     fn enqueue(&self, value: u64) { self.push(value) }
//!     fn dequeue(&self) -> Option<u64> { self.pop() }
//! }
//!
//! Stress::new().queue(MyQueue::new).assert_linearizable();
//! ```
//!
//! Values and keys are never 0 or `u64::MAX`, which many structures reserve. Wrap them in
//! [`Tracked`] to notice a double drop. Put `opt-level = 2` under `[profile.test]`, since
//! unoptimised code is slower and gets fewer rounds. Rust allows that `impl` only in the crate that
//! defines `MyQueue`, in a `#[cfg(test)]` module; in `tests/`, use [`Stress::handles`].
//!
//! # A channel
//!
//! The operations of a [`Channel`] may wait. They can be blocking, timed or async, in any mix.
//! linmon also drops the ends, cancels futures, and names a lost wake-up.
//!
//! ```
//! use std::sync::mpsc;
//! use linmon::{Channel, Stress};
//!
//! let channel = Channel::new(|| mpsc::sync_channel(2))
//!     .capacity(2)
//!     .many_senders()
//!     .send(|tx, value| tx.send(value).is_ok())
//!     .recv(|rx| rx.recv().ok());
//! Stress::new().channel(channel).assert_linearizable();
//! ```
//!
//! # A map
//!
//! The traits have only the basic operations. A [`Handle`] takes a closure for each of the rest.
//!
//! ```
//! use std::{collections::BTreeMap, sync::Mutex};
//! use linmon::{Kind, Stress};
//!
//! Stress::new().handles(Kind::Map, |team| {
//!     team.share(Mutex::new(BTreeMap::new()), |handle| {
//!         handle
//!             .swap(|map, key, value| map.lock().unwrap().insert(key, value))
//!             .get(|map, key| map.lock().unwrap().get(&key).copied())
//!             .delete(|map, key| map.lock().unwrap().remove(&key))
//!             .scan(|map| map.lock().unwrap().iter().map(|(&k, &v)| (k, v)).collect())
//!     });
//! }).assert_linearizable();
//! ```
//!
//! # A replay
//!
//! After a failure, linmon spends a few seconds on a short schedule that fails again:
//!
//! ```text
//! to make it happen, on 2 threads:
//!   thread 0   enqueue 1
//!   thread 0   enqueue 2
//!   thread 0   dequeue ...   paused at src/lib.rs:20 in MyQueue::pop
//!                            20 |         let mut outbox = self.outbox.lock().unwrap();
//!   thread 1   dequeue: empty
//!   thread 0   ... dequeue 1
//! ...
//! again: LINMON_REPLAY=target/linmon/my_queue-103163.replay cargo test -p mine my_queue -- --exact
//! ```
//!
//! The last line runs that schedule and nothing else. Once the bug is fixed, it says that the
//! schedule passes, or that the code has changed. Pauses need Linux on x86-64.
//!
//! # Orderings and data races
//!
//! A plain `cargo test` seldom notices a wrong `Ordering`. Once `cargo-linmon` is installed,
//! `cargo linmon test` runs the same tests with stale loads and a check for data races.
//!
//! # Other structures
//!
//! | your structure | plugs in through |
//! |---|---|
//! | is shared through `&self` | [`ConcurrentStack`], [`ConcurrentQueue`], [`ConcurrentBoundedQueue`], [`ConcurrentPriorityQueue`], [`ConcurrentBag`], [`ConcurrentSet`], [`ConcurrentMultiset`], [`ConcurrentMap`], [`ConcurrentRegister`]; and [`Peek`] |
//! | has more operations, a handle for each thread, roles, or a capacity | [`Stress::handles`] |
//! | is a mutex, a read-write lock or a semaphore | [`Lock`] |
//! | has any other calls, and is to be its own model | [`Stress::calls`] |
//! | is of a data type of your own | [`ConcurrentModel`], [`Stress::model_handles`] |
//! | runs on threads of your own | [`Recorder`] |
//!
//! A violation is proof of a bug, but a pass covers only the schedules that happened. The manual's
//! page `docs/limits.md` says what else linmon cannot find, and what runs on which system.
//!
//! # Features
//!
//! `portable` turns off all that is particular to a system or a processor. Threads are then not
//! preempted, crashes are not caught, and stamps come from the logical [`Clock`].

mod call_notes;
mod caller;
mod campaign;
mod clock;
mod colliding;
mod encoding;
mod error;
mod exec;
mod explain;
mod handle;
mod incident;
mod memory;
mod method;
mod options;
mod os;
mod outcome;
mod program;
mod progress;
mod recorder;
mod schedule;
mod source;
mod stopwatch;
mod stress;
mod task;
mod team;
mod tracked;
mod traits;
mod types;
mod workload;

pub use clock::Clock;
pub use colliding::CollidingHasher;
pub use error::Error;
#[doc(hidden)]
pub use exec::FatalCrash;
#[doc(hidden)]
pub use explain::name_in_replay;
pub use handle::Handle;
pub use incident::Incident;
pub use linmon_history::Kind;
pub use linmon_monitor::{Checker, Model};
pub use outcome::{Conclusion, Outcome};
#[doc(hidden)]
pub use progress::Phase;
pub use progress::Progress;
pub use recorder::{Recorder, ThreadLog};
pub use stress::Stress;
pub use team::Team;
pub use tracked::Tracked;
pub use traits::{
    ConcurrentBag, ConcurrentBoundedQueue, ConcurrentMap, ConcurrentModel, ConcurrentMultiset,
    ConcurrentPriorityQueue, ConcurrentQueue, ConcurrentRegister, ConcurrentSet, ConcurrentStack,
    Peek,
};
pub use types::{Channel, Dice, Inside, Lock, Received, Scanned, Sent};

/// What a recorded [`History`](history::History) is made of.
pub mod history {
    pub use linmon_history::{
        Action, Condition, Count, Exchange, Found, Header, History, InvalidOperation, Key, Kind,
        Operation, Position, Scan, Stamp, Thread, Value, WriteError,
    };
}

/// Verdicts, and the monitors that give them: [`Checker`] for a whole history, and
/// [`Online`](monitor::Online) for one that is still being recorded.
pub mod monitor {
    pub use linmon_monitor::{
        Algorithm, Assurance, Cause, Checker, Model, Online, OnlineError, Undecided, Verdict,
        Violation,
    };
}

/// A verdict as text or as a page. See [`Outcome::report`].
pub mod report {
    pub use linmon_report::{Report, Style};
}
