//! What a run found: its conclusion, its message and its files.

mod conclusion;
mod message;
mod place;
mod result;
mod save;

pub use conclusion::Conclusion;
pub use result::Outcome;
