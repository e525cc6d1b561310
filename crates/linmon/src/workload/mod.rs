//! What the threads do: a [`Plan`] for each round, drawn from the seed, a [`Script`] for each
//! thread, and the [`Drain`] that ends the round.

mod drain;
mod mix;
mod plan;
mod script;
mod values;

pub(crate) use drain::Drain;
pub(crate) use plan::{Plan, Shape, stream_seed};
pub(crate) use script::{Script, Tally};

use crate::request::{Reply, Request};

/// A sequence of calls, each of which may depend on the replies so far.
pub(crate) trait Workload {
    /// The next call, or `None` at the end.
    fn next(&mut self) -> Option<Request>;

    /// Takes note of a reply, and says whether the operation belongs in the history. One that is
    /// left out changed nothing, so leaving it out cannot cause a false alarm.
    fn keeps(&mut self, request: Request, reply: Reply) -> bool;
}
