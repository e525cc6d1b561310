//! Which pauses have to do with a failure.
//!
//! The operation at fault is often not in the witness: it is one that stood paused across it. But
//! so did several others, by chance. What sets it apart is that its place recurs from one failing
//! round to the next, more often than it does across operations that are picked at random.

mod evidence;
mod tally;
mod whereabouts;

pub(crate) use evidence::{Evidence, Pause, Sample, Sites};
pub(crate) use tally::MOST_PLACES;
pub(crate) use whereabouts::{Standing, Whereabouts};
