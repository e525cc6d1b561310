//! From addresses in this process to places in the source of the structure under test.

mod locator;
mod place;

pub(crate) use locator::{Locator, hold_lookups, own_calls};
pub(crate) use place::Place;
