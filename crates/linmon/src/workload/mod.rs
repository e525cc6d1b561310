//! What the threads do. The [`Planner`] decides the size of each round, and a [`DataType`] turns
//! that [`Plan`] into a [`Script`] for each thread. The rest is what data types share for that.

mod data_type;
mod draw;
mod mix;
mod plan;
mod planner;
pub(crate) mod style;
mod values;

pub(crate) use data_type::{
    CheckedRound, DEFAULT_WORK, DataType, Inclusion, Lifetime, Limits, Script, Scripts, Step,
    Workload,
};
pub(crate) use draw::{ALWAYS, Draw, Random, below, happens, pick, stream_seed};
pub(crate) use mix::{LeftOut, Mix, RoundMix, one_of};
pub(crate) use plan::{AGEING_PUTS, ORDINARY_SIZE, Plan, Share, shares};
pub(crate) use planner::{Ageing, Planner, Series};
pub(crate) use style::{PauseKind, Preemption, Rhythm};
pub(crate) use values::Values;
