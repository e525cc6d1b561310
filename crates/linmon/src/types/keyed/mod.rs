//! Sets, maps and registers: each key is present or absent, whatever the others are.

mod data_type;
mod methods;
mod script;
mod sweep;

pub(super) use data_type::Keyed;
