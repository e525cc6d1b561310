//! Every word that a report says about a history.

mod cause;
mod jepsen;
mod limits;
mod names;
mod numbers;

pub(crate) use cause::{hint, sentence};
pub(crate) use jepsen::other_reading;
pub(crate) use limits::{FLAGS, OPTIONS, burden, caveat, reach, undecided};
pub(crate) use names::Names;
pub use numbers::counted;
pub(crate) use numbers::grouped;
