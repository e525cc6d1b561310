//! One thread's share of a round on a container.

use std::{
    ops::Range,
    sync::{
        Arc,
        atomic::{AtomicI64, AtomicU64, AtomicUsize, Ordering::Relaxed},
    },
};

use crossbeam_utils::CachePadded;
use linmon_history::Action;
use rand::RngExt;

use crate::{
    method::{Call, Effect, Role},
    options::Spurious,
    types::quota::Quota,
    workload::{Inclusion, Mix, Plan, Random, Script, Step, Values, below, stream_seed},
};

/// A thread that can only put into a full container, or only take from an empty one, gives way at
/// most this often for one call. So it never waits for ever.
const MOST_WAITS: u32 = 256;

#[derive(Debug)]
pub(super) struct ContainerScript {
    pub(super) random: Random,
    pub(super) mix: Mix,
    pub(super) quota: Quota,
    pub(super) oscillation: Option<Oscillation>,
    /// Whether a thread that can only put, or only take, yields while the size moves the other way.
    pub(super) waits_for_turn: bool,
    pub(super) values: Values,
    /// The indexes, within the round, of the calls that it has yet to make.
    pub(super) indexes: Range<u64>,
    /// A bit for each way that pushes a batch, and the most values of one.
    pub(super) batch_ways: u64,
    pub(super) longest_batch: u64,
    pub(super) spurious: Spurious,
    /// After this many "full" or "empty" results in a row, the thread does the opposite, or else
    /// waits for a thread that can. With 0 it waits even before a call that would be refused.
    pub(super) most_refusals: u32,
    pub(super) refusals: u32,
    /// How often it has given way since its last call.
    pub(super) waits: u32,
    /// `None` if every thread of the round can both put and take, and after its last call.
    pub(super) partner: Option<Partner>,
}

impl ContainerScript {
    fn refused(&mut self, opposite: Effect) {
        self.refusals += 1;
        if self.refusals >= self.most_refusals {
            self.mix.switch_to(opposite);
        }
    }

    /// The length of a batch whose first value is that of `index`.
    fn draw_batch(&mut self, index: u64) -> u64 {
        let room = self.partner.as_ref().map_or(u64::MAX, Partner::room).min(self.quota.room());
        let room = room.min(self.values.run(index)).min(self.indexes.end - index);
        1 + below(self.random.random(), room.min(self.longest_batch))
    }
}

impl Script for ContainerScript {
    fn length(&self) -> usize {
        (self.indexes.end - self.indexes.start) as usize
    }

    fn next(&mut self) -> Option<Step> {
        let has_opposite = || self.partner.as_ref().is_some_and(Partner::has_opposite);
        if let Some(partner) = &self.partner {
            let (was_refused, is_at_limit) = (self.refusals > 0, partner.room() == 0);
            let is_blocked = self.refusals >= self.most_refusals && partner.is_blocked(was_refused);
            if !partner.has_opposite() {
                if is_at_limit || (is_blocked && was_refused) {
                    self.indexes.start = self.indexes.end;
                }
            } else if (is_blocked || is_at_limit) && self.waits < MOST_WAITS {
                self.waits += 1;
                return Some(Step::GiveWay);
            } else if is_at_limit && self.indexes.next().is_some() {
                // It must not put, so it gives up one call of its share.
                return Some(Step::GiveWay);
            }
        }
        if self.indexes.is_empty() {
            self.partner = None;
            return None;
        }
        let bits: u64 = self.random.random();
        let (low, high) = (bits as u32, (bits >> 32) as u32);
        let direction = self.oscillation.as_mut().and_then(|oscillation| oscillation.next(high));
        if self.waits_for_turn && direction.is_some_and(|it| !self.mix.has(it)) && has_opposite() {
            return Some(Step::GiveWay);
        }
        self.waits = 0;
        let index = self.indexes.next()?;
        let drawn =
            direction.filter(|&it| self.mix.has(it)).unwrap_or_else(|| self.mix.effect(low));
        let way = self.mix.way(self.quota.steer(drawn), high);
        let extra = if self.batch_ways >> way & 1 == 1 { self.draw_batch(index) } else { 0 };
        Some(Step::Call(Call { way, key: 0, value: self.values.nth(index), extra }))
    }

    fn observe(&mut self, actions: &[Action]) -> Inclusion {
        // Each value of a batch counts as an operation.
        self.indexes.start = self.indexes.end.min(self.indexes.start + actions.len() as u64 - 1);
        match actions {
            [Action::Len(_) | Action::IsEmpty(_) | Action::Maintain] => {}
            [Action::Full(_)] => self.refused(Effect::Take),
            [Action::Pop(None) | Action::Peek(None)] => {
                self.quota.found_empty();
                self.refused(Effect::Put);
            }
            _ => {
                let change = actions.iter().copied().map(Action::size_change).sum();
                self.quota.change(change);
                self.oscillation.iter_mut().for_each(|oscillation| oscillation.change(change));
                self.partner.iter().for_each(|partner| partner.report(change));
                self.refusals = 0;
            }
        }
        if self.spurious.allows(actions) { Inclusion::Spurious } else { Inclusion::Kept }
    }
}

/// Lets a thread that can only put, or only take, wait for the threads that do the opposite.
/// Otherwise it would spend most of its calls on a container that is full or empty. The threads of
/// a round share one. All of it is relaxed, so it hides no race.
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
    fn report(&self, size_change: i64) {
        self.all.size.fetch_add(size_change, Relaxed);
    }

    /// Whether the thread can only put and the container is full, or only take and it is empty. If
    /// the test gives no capacity, the container counts as full when it is not empty and
    /// `was_refused` says that it refused the thread's put.
    fn is_blocked(&self, was_refused: bool) -> bool {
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
    fn room(&self) -> u64 {
        let room = || self.all.limit.saturating_sub(self.all.size.load(Relaxed)).max(0) as u64;
        if self.takes { u64::MAX } else { room() }
    }

    /// Whether a thread that can do the opposite still has calls left.
    fn has_opposite(&self) -> bool {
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

/// A thread updates the shared size once in this many steps, since that contends for a cache line.
const REPORT_INTERVAL: u64 = 8;

/// Of every 8 calls, this many go in the current direction. The others are drawn as usual.
const DIRECTED: u32 = 7;

/// A trough is never above this size, so even a large container shrinks to nearly nothing.
const HIGHEST_TROUGH: u64 = 32;

/// A quota or a capacity can put the peak out of reach. The direction turns anyway once a thread has
/// made this many steps for each value of the peak.
const STEPS_PER_VALUE: u64 = 3;

#[derive(Debug, Default)]
struct Shared {
    /// How many values have been reported inside.
    size: AtomicI64,
    /// How often the direction has turned. The size rises while this is even.
    turns: AtomicU64,
}

/// Makes all threads fill a container together, and then drain it, however their speeds differ.
///
/// ```text
///   peak         /\      /\    /\
///               /  \    /  \  /  \
///   trough     /    \  /    \/    \
///             /      \/            \__
/// ```
///
/// A trough is often a few values above empty. Many structures reset themselves when they are empty,
/// which would undo what a paused thread is about to get wrong.
///
/// Each thread of a round has a clone, with its own view of the size.
#[derive(Debug, Clone)]
pub(super) struct Oscillation {
    shared: Arc<Shared>,
    peak: u64,
    seed: u64,
    /// The turns that this thread has seen, its steps since the last, and the size at which it
    /// turns next.
    turns: u64,
    steps: u64,
    target: i64,
    /// The size as this thread knows it, and the part of it that is not yet in the shared size.
    size: i64,
    unreported: i64,
}

impl Oscillation {
    pub(super) fn new(peak: u64, seed: u64) -> Self {
        let (shared, target) = (Arc::default(), peak as i64);
        Self { shared, peak, seed, turns: 0, steps: 0, target, size: 0, unreported: 0 }
    }

    /// Counts a step, and gives the effect that it should have, unless it is to be drawn as usual.
    #[inline]
    fn next(&mut self, random_bits: u32) -> Option<Effect> {
        self.steps += 1;
        if self.should_turn() || self.steps.is_multiple_of(REPORT_INTERVAL) {
            self.report();
        }
        let effect = if self.rises() { Effect::Put } else { Effect::Take };
        (random_bits % 8 < DIRECTED).then_some(effect)
    }

    #[inline]
    pub(super) fn change(&mut self, by: i64) {
        self.size += by;
        self.unreported += by;
    }

    fn rises(&self) -> bool {
        self.turns.is_multiple_of(2)
    }

    fn should_turn(&self) -> bool {
        let has_arrived =
            if self.rises() { self.size >= self.target } else { self.size <= self.target };
        has_arrived || self.steps > STEPS_PER_VALUE * self.peak
    }

    fn report(&mut self) {
        let change = std::mem::take(&mut self.unreported);
        self.size = self.shared.size.fetch_add(change, Relaxed) + change;
        let own = self.turns + u64::from(self.should_turn());
        let turns = self.shared.turns.fetch_max(own, Relaxed).max(own);
        if turns != self.turns {
            (self.turns, self.steps) = (turns, 0);
            let highest_trough = (self.peak / 2).min(HIGHEST_TROUGH);
            let low = below(stream_seed(self.seed, turns) as u32, highest_trough);
            self.target = if self.rises() { self.peak } else { low } as i64;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The sizes at which the direction turns, for one thread and a peak of 80.
    fn turning_points(capacity: i64) -> Vec<i64> {
        let (mut oscillation, mut size, mut points) = (Oscillation::new(80, 1), 0, Vec::new());
        for _ in 0..10_000 {
            let (rose, effect) = (oscillation.rises(), oscillation.next(0));
            points.extend((oscillation.rises() != rose).then_some(size));
            let next = (size + if effect == Some(Effect::Put) { 1 } else { -1 }).min(capacity);
            oscillation.change(next - size);
            size = next;
        }
        points
    }

    #[test]
    fn it_turns_at_its_height_and_at_varied_lows() {
        let points = turning_points(i64::MAX);
        assert!(points.iter().step_by(2).all(|&high| high == 80));
        let lows = || points.iter().skip(1).step_by(2);
        assert!(lows().all(|low| (0..32).contains(low)));
        assert!(lows().any(|&low| low < 8) && lows().any(|&low| low > 24));
    }

    #[test]
    fn it_turns_though_its_height_is_out_of_reach() {
        assert!(turning_points(50).len() > 20);
    }
}
