//! The order in which styles of round follow each other. It is fixed, so that even a brief run has
//! each. The first is full, and typical.

use super::style::Style::{self, *};

pub(crate) type Cycle = &'static [Style];

/// For a structure that cannot be made to grow.
pub(crate) const STEADY: Cycle = &[Full, Short, Full, Medium, Full, Full, Short, Full];

#[rustfmt::skip]
pub(crate) const KEYED: Cycle = &[
    Full, Short, Full, Medium, Filling, Full, Growing, Short, Full, Filling,
    Full, Full, Short, Filling, Full, Medium, Growing, Full, Filling, Full,
];

/// Two thirds of the time go to full rounds, in which nearly all of our containers' narrow races
/// are found. A series of short rounds costs as much as a full round, and a growing one as five.
#[rustfmt::skip]
pub(crate) const CONTAINER: Cycle = &[
    Full, Short, Full, Swinging, Full, Full, Medium, Swinging,
    Full, Growing, Full, Full, Swinging, Full, Short, Full,
    Full, Swinging, Full, Full, Full, Swinging, Full, Full,
    Full, Short, Full, Swinging, Full, Full, Medium, Swinging,
    Full, Full, Full, Full, Swinging, Full, Full, Full,
    Full, Swinging, Full, Full, Full, Swinging, Full, Full,
];

/// A channel closes once in a round, so two thirds of the time go to short rounds and openings.
#[rustfmt::skip]
pub(crate) const CHANNEL: Cycle = &[
    Full, Short, Full, Medium, Opening, Full, Short, Full,
    Full, Opening, Short, Full, Medium, Full, Opening, Full,
];
