//! From a failure to the line of code, and to a few steps that repeat it.
//!
//! | step | module |
//! |---|---|
//! | where threads crashed, or are stuck | `whereabouts` |
//! | whether it fails with no overlap at all | `search`, without pauses |
//! | at which lines pauses go with failures | `again` |
//! | the smallest schedule, with pauses at those and other lines | `search` |
//! | which line to name for each of its pauses | `window` |
//!
//! All but the first run in copies of the process. Nothing here changes a verdict.

mod again;
mod conductor;
mod improvise;
mod inquiry;
mod likeness;
mod plans;
mod player;
mod replay;
mod search;
mod seat;
mod trace;
mod trial;
mod trials;
mod whereabouts;
mod window;

pub(super) use inquiry::explain;
pub(super) use replay::replay;
