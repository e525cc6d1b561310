//! Values that notice when a structure mishandles their memory.
//!
//! Each carries a ticket, and the [`ledger`] says which tickets are live. A fault goes to the
//! [`Account`] of the run that made the value.

mod account;
mod ledger;
mod value;

pub(crate) use account::{Account, Misuse};
pub use value::Tracked;
