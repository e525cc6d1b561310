//! Stacks, queues, priority queues, bags and channels.
//!
//! Nearly every history is linearizable, so the [`acceptor`] comes first: one fast pass that is
//! never wrong when it accepts. Only what it doubts goes to the [`judge`], which is exact and
//! makes the witness. Both apply the same rules:
//!
//! | rules of | where |
//! |---|---|
//! | the order of values | [`streaming`]; [`table`] for peeks, priorities and batches |
//! | capacity and length | [`counts`], and [`capacity`] for what counting cannot tell |
//! | closing and waiting | [`channel`] |

mod acceptor;
mod ambiguous;
mod arena;
mod capacity;
mod channel;
mod counts;
mod doubt;
mod generations;
mod judge;
mod kept;
mod movements;
mod order;
mod part;
mod passes;
mod proof;
mod streaming;
mod table;
mod value_map;
mod watch;
mod windows;
mod witness;

pub(crate) use acceptor::Acceptor;
pub(crate) use judge::decide_by_search;
pub(crate) use passes::check;
pub(crate) use watch::ContainerWatch;
