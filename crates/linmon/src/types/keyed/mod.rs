//! Sets, maps and registers: each key is present or absent, whatever the others are.

mod abilities;
mod carry;
mod data_type;
mod exchanges;
mod keys;
mod methods;
mod probes;
mod scans;
mod script;
mod sweep;
mod wide;

pub(super) use data_type::Keyed;
pub use scans::Scanned;
