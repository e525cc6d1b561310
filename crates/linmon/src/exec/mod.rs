//! Executes rounds on worker threads, and records them.
//!
//! A [`Runner`] takes a [`Batch`] of structures through their lives: build, execute, drain, check and
//! drop. It knows no operation, since those come from the data type, and it leaves the order of
//! threads to a [`Scheduler`].

mod batch;
mod check;
mod crash;
mod finding;
mod journal;
mod runner;
mod scheduler;
mod timekeeper;
mod worker;
mod workers;

pub(crate) use batch::{Batch, Round};
pub(crate) use check::check_batch;
pub use crash::FatalCrash;
pub(crate) use crash::{FatalCrashHook, Guard};
pub(crate) use finding::{
    ControlledFacts, Coverage, Facts, Finding, Occurrences, RecordedPause, Schedule,
};
pub(crate) use runner::Runner;
pub(crate) use scheduler::{Scheduler, Stop, ThreadScheduler, TimeLimit};
pub(crate) use timekeeper::Timekeeper;
