//! Stacks, queues, priority queues and bags.

mod company;
mod data_type;
mod methods;
mod script;
mod tide;

pub(super) use data_type::Container;
