//! What a test asks for, and whether that can work.

mod files;
mod seed;
mod sizes;
mod values;

pub(crate) use values::{Observer, Options};
