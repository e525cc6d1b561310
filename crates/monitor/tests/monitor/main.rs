//! Every method against the exhaustive search, and against each other.

mod oracle;
mod paper;
mod saturation;
mod search;
