//! The controlled scheduler: one thread runs at a time, so a round can be recorded and repeated.
//!
//! ```text
//!   thread 0   |-push 1-|  |-pop ...              ... 1-|
//!   thread 1                         |-pop: empty-|
//!                 turn        turn        turn      turn
//! ```
//!
//! A thread's *turn* ends when its call returns, when it reaches a pause point, or when it is found
//! to be waiting. The list of turns is an [`Interleaving`].
//!
//! | module | job |
//! |---|---|
//! | `executor` | runs a round, by a given interleaving or a random one |
//! | `controller` | hands out the turns of that round, and records them |
//! | `thread` | what the controller shares with each worker |
//! | `worker` | the scheduler and the scripts that the runner is given |
//! | `pause` | how a thread is stopped inside a call |
//! | `random` | the strategy for breakpoints, which chooses turns at random |
//! | `hooks` | pauses at atomic accesses, in a program that `cargo linmon` has built |
//! | `explorer` | chooses the rounds of such a program, most of which hold threads at a few sites |
//! | `novelty` | the strategy of its other rounds, which looks for new states |

mod controller;
mod executor;
mod explorer;
pub(crate) mod hooks;
mod interleaving;
mod novelty;
mod pause;
mod random;
mod thread;
mod worker;

pub(crate) use executor::{ExecutedTurn, Execution, Executor, OTHER_HANDLES};
pub(crate) use explorer::Explorer;
pub(crate) use interleaving::{End, Interleaving, OrderingChecks, PausePoint, Turn};
pub(crate) use pause::PauseSource;
pub(crate) use random::{RandomStrategy, SitePools};
pub(crate) use thread::CallStack;
