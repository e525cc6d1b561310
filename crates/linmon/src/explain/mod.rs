//! From a failure to the line of code, and to a few steps that repeat it.
//!
//! The search for steps patches code, leaves threads stuck and may crash. So it happens in a
//! *search process*: a fresh process of the same test, which takes over when it reaches the run
//! that failed. Nothing here changes a verdict.
//!
//! | process | module | job |
//! |---|---|---|
//! | the test's | `supervisor` | starts search processes until the search is done |
//! | | `positions` | asks stuck threads where they are, and finds who could have woken them |
//! | | `signature` | tells the failures of one run apart |
//! | | `explanation` | puts the result into the report |
//! | | `replay`, `replay_file` | save the steps, and run them again |
//! | both | `rerun` | starts the test again, and recognises the run |
//! | | `protocol` | what the two tell each other |
//! | | `steps` | puts an execution into words |
//! | | `accesses` | picks the accesses to memory that a failure comes from, and says what to change |
//! | the search's | `search` | the phases, and the random search for an interleaving that fails |
//! | | `trials` | runs interleavings, and compares their failure with the original |
//! | | `sampling`, `suspects` | find the lines at which pauses go with failures |
//! | | `shrink`, `window` | make an interleaving small, and choose the line for each pause |

mod accesses;
mod explanation;
mod positions;
mod protocol;
mod replay;
mod replay_file;
mod rerun;
mod sampling;
mod search;
mod shrink;
mod signature;
mod steps;
mod supervisor;
mod suspects;
mod trials;
mod window;

pub(crate) use explanation::{Explanation, Reproduction, Symptom};
pub(crate) use positions::locate;
pub(crate) use protocol::symptom_of;
pub(crate) use replay::replay;
pub(crate) use replay_file::ReplayFile;
pub use replay_file::name_in_replay;
pub(crate) use rerun::{RunMode, record_run};
pub(crate) use search::search;
pub(crate) use signature::Signature;
pub(crate) use supervisor::explain;
