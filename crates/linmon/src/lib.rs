//! Test a concurrent data structure for linearizability.
//!
//! Implement a small trait. [`Stress`] runs your code on real threads, stamps each call and return,
//! and decides whether the results fit some order of the operations. If they do not, it shows the
//! few operations that prove it.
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
//! Stress::new().threads(8).ops(50_000).queue(MyQueue::new).assert_linearizable();
//! ```
//!
//! | your structure | plugs in through |
//! |---|---|
//! | is shared through `&self` | [`ConcurrentStack`], [`ConcurrentQueue`], [`ConcurrentBoundedQueue`], [`ConcurrentPriorityQueue`], [`ConcurrentBag`], [`ConcurrentSet`], [`ConcurrentMultiset`], [`ConcurrentMap`], [`ConcurrentRegister`]; and [`Peek`] |
//! | has a handle for each thread, roles, or a capacity | [`Stress::handles`] |
//! | is of a data type of your own | [`ConcurrentModel`] |
//! | runs on threads of your own | [`Recorder`] |
//!
//! No operation may wait for another: a pop of an empty container returns `None`. Values and keys
//! are never 0 or `u64::MAX`, which many structures reserve.
//!
//! # What it cannot find
//!
//! A violation is proof of a bug, but a pass covers only the schedules that happened. And the fences
//! around each stamp can hide a bug that needs weak memory ordering to show; loom explores those.
//!
//! # Features
//!
//! `portable` turns off all that is particular to Linux or to a processor. Threads are then not
//! preempted, and stamps come from the logical [`Clock`].

#![allow(dead_code, unused_imports, unreachable_pub, reason = "until the runner uses all")]

mod clock;
mod colliding;
mod error;
mod fatal;
mod handle;
mod incident;
mod log_name;
mod method;
mod options;
mod os;
mod outcome;
mod phases;
mod preempt;
mod progress;
mod recipe;
mod recorder;
mod run;
mod source;
mod stopwatch;
mod stress;
mod suspects;
mod team;
mod tracked;
mod traits;
mod types;
mod workload;

pub use clock::Clock;
pub use colliding::CollidingHasher;
pub use error::Error;
#[doc(hidden)]
pub use fatal::FatalCrash;
pub use handle::Handle;
pub use incident::Incident;
pub use linmon_history::{self as history, Kind};
pub use linmon_monitor::{self as monitor, Checker, Model};
pub use linmon_report as report;
pub use outcome::{Conclusion, Outcome};
#[doc(hidden)]
pub use phases::Phase;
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
pub use types::{Channel, Dice, Received, Scanned, Sent};
