//! Every method against the exhaustive search, and against each other.

mod containers;
mod oracle;
mod paper;
mod saturation;
mod search;
