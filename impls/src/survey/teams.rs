//! The teams that most adapters need: every thread shares one structure, and does everything.

use std::sync::Arc;

use linmon::{Handle, Kind, Outcome, Stress};

/// What every bounded structure is asked to hold. A power of two, so that none rounds it up.
pub(super) const CAPACITY: usize = 16;

/// Gives a handle on a shared structure its operations.
type Operations<S> = fn(Handle<Arc<S>>) -> Handle<Arc<S>>;

pub(super) fn shared<S: Send + Sync + 'static>(
    stress: &Stress,
    kind: Kind,
    make: fn() -> S,
    operations: Operations<S>,
) -> Outcome {
    stress.handles(kind, move |team| team.share(make(), operations))
}

/// Tests a queue that holds [`CAPACITY`] values.
pub(super) fn shared_bounded<S: Send + Sync + 'static>(
    stress: &Stress,
    make: fn() -> S,
    operations: Operations<S>,
) -> Outcome {
    stress.handles(Kind::Queue, move |team| {
        team.capacity(CAPACITY);
        team.share(make(), operations);
    })
}
