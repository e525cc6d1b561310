//! The monitors of one key.

mod bare;
mod groups;
mod machine;
mod map;
mod multiset;
mod set;
mod sight;

pub(super) use self::{
    bare::BareMap,
    machine::{Machine, State, Step, Stop, run},
    map::Map,
    multiset::Multiset,
    set::{Set, SetStep},
};
