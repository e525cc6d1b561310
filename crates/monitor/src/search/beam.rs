//! A beam search: it goes through a history once, and keeps only the best few configurations.
//!
//! Reaching the end proves that there is an order. A *dead end*, where no configuration can go on,
//! proves nothing, since the right one may have been dropped. The next run then backtracks and uses
//! a wider beam. Each further dead end at that position triples both the distance and the width.
//! Past that position the beam is narrow again, so a few hard spots do not slow down a long
//! history. In the end the beam runs from the start, and is so wide that it drops nothing.

use super::limits::Limits;
use crate::Undecided;

/// How many positions lie between two readings of the clock, while the beam is narrow.
const POSITIONS_PER_READING: usize = 32;

/// The problem that a beam solves: a sequence of positions, each of which turns a frontier of
/// configurations into the next.
pub(super) trait SearchSpace {
    type Configuration: Clone;

    /// How many configurations are kept where nothing has gone wrong.
    const WIDTH: usize;

    /// About how many positions before a dead end the wrong choice is made.
    const STRIDE: usize = 32;

    /// How many positions there are.
    fn len(&self) -> usize;

    /// Whether some successor is on the way to an order whenever there is one.
    fn is_complete(&self) -> bool {
        false
    }

    /// Replaces `frontier` by its best `width` successors, and returns the number of steps taken.
    fn advance(
        &mut self,
        position: usize,
        frontier: &mut Vec<Self::Configuration>,
        width: usize,
    ) -> u64;

    /// Goes back to an earlier position.
    fn rewind(&mut self, position: usize);

    /// The index of an operation such that `configuration` linearizes the history up to that
    /// operation's return.
    fn reached(&self, position: usize, configuration: &Self::Configuration) -> usize;
}

/// How a run of the beam ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Run {
    Finished,
    /// The beam has met `dead_ends` dead ends without getting a stride past `position`.
    DeadEnd {
        position: usize,
        dead_ends: u32,
        /// Whether this run has tried everything, so that there is no order.
        is_final: bool,
    },
}

pub(super) struct Beam<C: SearchSpace> {
    pub(super) space: C,
    /// The frontier at every [stride](SearchSpace::STRIDE).
    saved: Vec<Vec<C::Configuration>>,
    /// The furthest position at which it has met a dead end.
    furthest: usize,
    dead_ends: u32,
}

impl<C: SearchSpace> Beam<C> {
    pub(super) fn new(space: C, start: C::Configuration) -> Self {
        Self { space, saved: vec![vec![start]], furthest: 0, dead_ends: 0 }
    }
}

/// A [`Beam`] with the type of its search space erased.
pub(super) trait Runs {
    /// Goes on until the end, or until the next dead end.
    fn run(&mut self, limits: &mut Limits) -> Result<Run, Undecided>;
}

impl<C: SearchSpace> Runs for Beam<C> {
    fn run(&mut self, limits: &mut Limits) -> Result<Run, Undecided> {
        let back = C::STRIDE.saturating_mul(3_usize.saturating_pow(self.dead_ends));
        self.saved.truncate(self.furthest.saturating_sub(back) / C::STRIDE + 1);
        let mut position = (self.saved.len() - 1) * C::STRIDE;
        let mut frontier = self.saved[position / C::STRIDE].clone();
        self.space.rewind(position);
        let mut is_final = position == 0 && self.space.is_complete();
        while position < self.space.len() {
            if position > self.furthest + C::STRIDE {
                self.dead_ends = 0;
            }
            let width = C::WIDTH.saturating_mul(3_usize.saturating_pow(self.dead_ends));
            // A position makes several candidates for each configuration, and sorts them.
            limits.budget.check_memory(frontier.len() * 64 * size_of::<C::Configuration>())?;
            if position.is_multiple_of(POSITIONS_PER_READING) || self.dead_ends > 0 {
                (limits.reached)(self.space.reached(position, &frontier[0]));
                limits.budget.check_time()?;
            }
            limits.spend(self.space.advance(position, &mut frontier, width))?;
            is_final &= frontier.len() < width;
            if frontier.is_empty() {
                (self.furthest, self.dead_ends) = (self.furthest.max(position), self.dead_ends + 1);
                let Self { furthest: position, dead_ends, .. } = *self;
                return Ok(Run::DeadEnd { position, dead_ends, is_final });
            }
            position += 1;
            if position.is_multiple_of(C::STRIDE) {
                self.saved.push(frontier.iter().take(4 * C::WIDTH).cloned().collect());
            }
        }
        Ok(Run::Finished)
    }
}

/// The class of each pending operation that one configuration has spent besides those in the
/// [`Ledger`], sorted.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Spent(Vec<usize>);

impl Spent {
    pub(super) fn add(&mut self, class: usize) {
        self.0.insert(self.0.partition_point(|&other| other < class), class);
    }

    pub(super) fn classes(&self) -> &[usize] {
        &self.0
    }

    /// Whether `other` has spent at least as much of every class.
    pub(super) fn is_within(&self, other: &Self) -> bool {
        let mut rest = other.0.iter();
        self.0.iter().all(|class| rest.find(|&it| it >= class) == Some(class))
    }
}

/// Which pending operations the configurations of a beam have spent.
///
/// To *spend* a pending operation is to let it take effect. Pending operations with the same effect
/// form a *class*, and are spent in order of call. Those that every configuration has spent are
/// recorded once here, so each configuration stores only the few others.
#[derive(Default)]
pub(super) struct Ledger {
    /// For each class, when its members were called, in order.
    calls: Vec<Vec<usize>>,
    /// For each class, how many of its members every configuration has spent.
    settled: Vec<usize>,
    /// For each settled operation, the position at which it was settled and its class.
    journal: Vec<(usize, usize)>,
}

impl Ledger {
    pub(super) fn new(mut calls: Vec<Vec<usize>>) -> Self {
        calls.iter_mut().for_each(|calls| calls.sort_unstable());
        Self { settled: vec![0; calls.len()], calls, journal: Vec::new() }
    }

    /// How many members of `class` are gone.
    pub(super) fn used(&self, class: usize, spent: &Spent) -> usize {
        self.settled[class] + spent.0.iter().filter(|&&other| other == class).count()
    }

    /// When the next member of `class` was called, if one is left.
    pub(super) fn next_call(&self, class: usize, spent: &Spent) -> Option<usize> {
        self.calls[class].get(self.used(class, spent)).copied()
    }

    /// Moves what every configuration of `frontier` has spent out of them, and into the ledger.
    pub(super) fn settle<C>(
        &mut self,
        position: usize,
        frontier: &mut [C],
        spent: impl Fn(&mut C) -> &mut Spent,
    ) {
        let mut place = 0;
        while let Some(&class) = frontier.first_mut().and_then(|first| spent(first).0.get(place)) {
            if !frontier.iter_mut().all(|it| spent(it).0.contains(&class)) {
                place += 1;
                continue;
            }
            for Spent(classes) in frontier.iter_mut().map(&spent) {
                classes.remove(classes.partition_point(|&other| other < class));
            }
            self.settled[class] += 1;
            self.journal.push((position, class));
        }
    }

    /// Forgets what was settled at `position` or later.
    pub(super) fn rewind(&mut self, position: usize) {
        while let Some((_, class)) = self.journal.pop_if(|(at, _)| *at >= position) {
            self.settled[class] -= 1;
        }
    }
}
