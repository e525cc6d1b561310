//! Lets a thread that can only put, or only take, wait for the threads that do the opposite.
//! Otherwise it would spend most of its calls on a container that is full or empty.

use std::sync::{
    Arc,
    atomic::{AtomicI64, AtomicUsize, Ordering::Relaxed},
};

use crossbeam_utils::CachePadded;

use crate::{
    method::{Effect, Role},
    workload::Plan,
};

/// What the threads of one round share. All of it is relaxed, so it hides no race.
#[derive(Debug, Default)]
pub(super) struct Partners {
    /// The values inside, going by the calls that have returned.
    size: CachePadded<AtomicI64>,
    /// The size at which a put is expected to be refused, if it ever is.
    capacity: Option<i64>,
    /// The size beyond which a thread that can only put must not go.
    limit: i64,
    /// How many threads that have calls left can put, and how many can take.
    putters: AtomicUsize,
    takers: AtomicUsize,
}

impl Partners {
    pub(super) fn new(capacity: Option<u64>, plan: &Plan) -> Arc<Self> {
        let limits_itself = capacity.is_some_and(|capacity| capacity <= plan.max_size);
        let limit = if limits_itself { i64::MAX } else { plan.most_added() as i64 };
        let capacity = capacity.and_then(|capacity| capacity.try_into().ok());
        Arc::new(Self { capacity, limit, ..Self::default() })
    }

    pub(super) fn join(self: &Arc<Self>, role: &Role) -> Partner {
        let [puts, takes] = [Effect::Put, Effect::Take].map(|effect| role.has(effect));
        self.putters.fetch_add(puts.into(), Relaxed);
        self.takers.fetch_add(takes.into(), Relaxed);
        Partner { all: Arc::clone(self), puts, takes }
    }
}

/// One thread's membership. It drops this after its last call.
#[derive(Debug)]
pub(super) struct Partner {
    all: Arc<Partners>,
    puts: bool,
    takes: bool,
}

impl Partner {
    pub(super) fn report(&self, size_change: i64) {
        self.all.size.fetch_add(size_change, Relaxed);
    }

    /// Whether the thread can only put and the container is full, or only take and it is empty. If
    /// the test gives no capacity, the container counts as full when it is not empty and
    /// `was_refused` says that it refused the thread's put.
    pub(super) fn is_blocked(&self, was_refused: bool) -> bool {
        let size = || self.all.size.load(Relaxed);
        match (self.puts, self.takes, self.all.capacity) {
            (true, false, Some(capacity)) => size() >= capacity,
            (true, false, None) => was_refused && size() > 0,
            (false, true, _) => size() <= 0,
            _ => false,
        }
    }

    /// How many more values the thread may put. This does not limit a thread that can also take,
    /// since its own quota of puts does that.
    pub(super) fn room(&self) -> u64 {
        let room = || self.all.limit.saturating_sub(self.all.size.load(Relaxed)).max(0) as u64;
        if self.takes { u64::MAX } else { room() }
    }

    /// Whether a thread that can do the opposite still has calls left.
    pub(super) fn has_opposite(&self) -> bool {
        let opposite = if self.puts { &self.all.takers } else { &self.all.putters };
        opposite.load(Relaxed) > 0
    }
}

impl Drop for Partner {
    fn drop(&mut self) {
        self.all.putters.fetch_sub(self.puts.into(), Relaxed);
        self.all.takers.fetch_sub(self.takes.into(), Relaxed);
    }
}
