//! One pass over a history, in order of call, that accepts or doubts each key.

mod census;
mod features;
mod pass;
mod pool;
mod runs;
mod shares;
mod table;
mod whole;

pub(super) use self::{
    features::Features,
    pass::{Doubts, FirstPass},
    runs::Runs,
    shares::doubts_of,
    table::Unknown,
};
