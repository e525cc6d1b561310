//! [`Stress`]: its options, and its entry points.

mod builder;
mod entry;

pub use builder::Stress;
