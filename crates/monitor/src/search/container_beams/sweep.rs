//! A stack or priority queue as the search space of a [beam](crate::search::beam), with one
//! position for each return.
//!
//! A push takes effect at its return, unless a pop takes its value straight from it. A pop takes
//! effect as soon as it can, unless another operation of its value makes it unclear which belongs
//! to which: then each way is tried. Pending operations are spent only to let a pop take effect.

use foldhash::HashMap;
use linmon_history::Value;

use super::transfers::{Transfer, Transfers};
use crate::{
    search::{
        beam::{SearchSpace, Spent},
        interval::{Interval, Lanes, NEVER},
    },
    sort::sort_by_number,
};

#[derive(Clone)]
pub(super) struct Configuration<I> {
    inside: I,
    /// The running operations that have taken effect.
    done: Lanes,
    spent: Spent,
    /// Whether a pending pop was spent to uncover a value that no pop has taken yet.
    is_uncovering: bool,
}

impl<I: Inside> Configuration<I> {
    pub(super) fn start(inside: I) -> Self {
        Self { inside, done: 0, spent: Spent::default(), is_uncovering: false }
    }

    fn has_done(&self, one: &RunningTransfer) -> bool {
        self.done & one.transfer.lane != 0
    }

    fn after(&self, inside: I, lanes: Lanes) -> Self {
        Self { inside, done: self.done | lanes, spent: self.spent.clone(), is_uncovering: false }
    }

    fn spending(mut self, class: usize) -> Self {
        self.spent.add(class);
        self
    }

    /// A key that sorts the best first, and is equal for those that differ only in their content.
    fn sort_key(&self) -> (usize, u32, Lanes, &Spent, bool) {
        (
            self.spent.classes().len(),
            self.done.count_zeros(),
            self.done,
            &self.spent,
            self.is_uncovering,
        )
    }
}

fn keep_best<I: Inside>(configurations: &mut Vec<Configuration<I>>, width: usize) {
    configurations.sort_unstable_by(|one, other| {
        (one.sort_key(), one.inside.fingerprint())
            .cmp(&(other.sort_key(), other.inside.fingerprint()))
    });
    configurations.dedup_by(|later, kept| {
        let is_alike = later.sort_key() == kept.sort_key();
        is_alike && kept.inside.absorb(&later.inside)
    });
    configurations.truncate(width);
}

/// Whether a pop that can take effect now might do better later.
#[derive(PartialEq, Eq)]
enum Delay {
    CannotHelp,
    MayHelp,
}

pub(super) struct Sweep<I> {
    transfers: Transfers,
    running: Running,
    /// Scratch space, which is kept to save allocations.
    open: Vec<Configuration<I>>,
    next: Vec<Configuration<I>>,
}

impl<I: Inside> Sweep<I> {
    pub(super) fn new(transfers: Transfers) -> Self {
        Self {
            running: Running::new(&transfers.by_return),
            transfers,
            open: Vec::new(),
            next: Vec::new(),
        }
    }

    fn due(&self) -> &RunningTransfer {
        &self.running.now[0]
    }

    /// The running pushes or pops that are not done, the first to return first.
    fn open<'a>(
        &'a self,
        at: &'a Configuration<I>,
        is_push: bool,
    ) -> impl Iterator<Item = &'a RunningTransfer> {
        self.running.now.iter().filter(move |it| it.transfer.is_push == is_push && !at.has_done(it))
    }

    /// Of the pops that are not done, the first to return of each value.
    fn waiting<'a>(
        &'a self,
        at: &'a Configuration<I>,
    ) -> impl Iterator<Item = &'a RunningTransfer> {
        self.open(at, false).filter(|&pop| {
            let mut earlier = self.open(at, false).take_while(|&it| !std::ptr::eq(it, pop));
            earlier.all(|it| it.transfer.value != pop.transfer.value)
        })
    }

    /// Adds to `next` each way in which a waiting pop can take effect with nothing spent. If one of
    /// them is as good as any, it is given back instead.
    fn serve(
        &self,
        from: &Configuration<I>,
        next: &mut Vec<Configuration<I>>,
    ) -> Option<Configuration<I>> {
        let known = next.len();
        for pop in self.waiting(from) {
            let before = next.len();
            if self.ways(from, pop, next) == Delay::CannotHelp && next.len() == before + 1 {
                return next.drain(known..).next_back();
            }
        }
        None
    }

    /// Adds to `next` each way in which `pop` can take effect now, and returns whether delaying it
    /// may be better than all of them.
    fn ways(
        &self,
        from: &Configuration<I>,
        pop: &RunningTransfer,
        next: &mut Vec<Configuration<I>>,
    ) -> Delay {
        let (inside, value, lane) = (&from.inside, pop.transfer.value, pop.transfer.lane);
        let rest = value.map_or_else(|| inside.emptied(), |value| inside.without(value));
        let pushes = || self.open(from, true).filter(|push| push.transfer.value == value);
        let mut may_wait_until = pop.last_earlier_call;
        if I::KEEPS_ORDER {
            let is_plain =
                rest.is_some() && pushes().next().is_none() && inside.is_plainly_next(value);
            may_wait_until = may_wait_until.max(if is_plain { pop.last_push_call } else { NEVER });
        }
        if (I::KEEPS_ORDER || rest.is_none()) && self.may_pass(from, pop) {
            for push in pushes().take(if I::KEEPS_ORDER { usize::MAX } else { 1 }) {
                next.push(from.after(inside.clone(), lane | push.transfer.lane));
                may_wait_until = may_wait_until.max(push.last_earlier_call);
            }
        }
        next.extend(rest.map(|rest| from.after(rest, lane)));
        if may_wait_until > self.position() { Delay::MayHelp } else { Delay::CannotHelp }
    }

    /// Whether `pop` is to try a push that has not returned. In a stack it can do that at any time,
    /// and so waits until it is due.
    fn may_pass(&self, from: &Configuration<I>, pop: &RunningTransfer) -> bool {
        pop.transfer.value.is_some_and(|value| from.inside.lets_pass(value))
            && (!I::KEEPS_ORDER || pop.transfer.interval.rank == self.position())
    }

    fn position(&self) -> usize {
        self.due().transfer.interval.rank
    }

    /// Adds to `next` the ways to spend a pending operation, if the due return leaves no time to
    /// wait.
    fn spend(&self, from: &Configuration<I>, next: &mut Vec<Configuration<I>>) {
        let position = self.position();
        if from.has_done(self.due()) || self.waiting(from).next().is_none() {
            return;
        }
        for pop in self.waiting(from) {
            if let Some(value) = pop.transfer.value.filter(|_| self.may_pass(from, pop))
                && let Some(push) = self.transfers.pending_push(value, &from.spent, position)
            {
                next.push(from.after(from.inside.clone(), pop.transfer.lane).spending(push.class));
            }
        }
        if let Some(pop) = self.transfers.pending_pop(&from.spent, position)
            && let Some(rest) = from.inside.without_foremost()
        {
            next.push(Configuration {
                is_uncovering: true,
                ..from.after(rest, 0).spending(pop.class)
            });
        }
    }

    /// What `from` is after the due return, if it gets past that.
    fn pass(&self, mut from: Configuration<I>) -> Option<Configuration<I>> {
        let due = self.due().transfer;
        if from.is_uncovering {
            return None;
        }
        if !from.has_done(self.due()) {
            from.inside.add(due.value.filter(|_| due.is_push)?, due.interval);
        }
        from.done &= !due.lane;
        Some(from)
    }
}

impl<I: Inside> SearchSpace for Sweep<I> {
    type Configuration = Configuration<I>;

    const WIDTH: usize = 8;

    fn len(&self) -> usize {
        self.transfers.by_return.len()
    }

    fn advance(
        &mut self,
        position: usize,
        frontier: &mut Vec<Configuration<I>>,
        width: usize,
    ) -> u64 {
        let (mut open, mut next) = (std::mem::take(&mut self.open), std::mem::take(&mut self.next));
        open.append(frontier);
        // A configuration spends no more pending operations once it has spent this many more than
        // the best configuration that has passed the return.
        let margin = width.ilog(3) as usize + 1;
        let (mut steps, mut least) = (0, usize::MAX);
        while !open.is_empty() {
            for mut configuration in open.drain(..) {
                while let Some(served) = self.serve(&configuration, &mut next) {
                    configuration = served;
                }
                let spent = configuration.spent.classes().len();
                if spent < least.saturating_add(margin) {
                    self.spend(&configuration, &mut next);
                }
                if let Some(passed) = self.pass(configuration) {
                    least = least.min(spent);
                    frontier.push(passed);
                }
                steps += 1;
            }
            keep_best(&mut next, 2 * width);
            std::mem::swap(&mut open, &mut next);
        }
        (self.open, self.next) = (open, next);
        keep_best(frontier, width);
        self.transfers.ledger.settle(position, frontier, |configuration| &mut configuration.spent);
        self.running.advance();
        steps
    }

    fn rewind(&mut self, position: usize) {
        self.running.rewind(position);
        self.transfers.ledger.rewind(position);
    }

    fn reached(&self, position: usize, _configuration: &Configuration<I>) -> usize {
        self.transfers.indices[position]
    }
}

/// The values whose pushes have returned and that are still inside. It may stand for several
/// alternatives, of which a pop keeps those that it fits. A copy is cheap.
pub(super) trait Inside: Clone {
    /// Whether it matters which of several equal values leaves.
    const KEEPS_ORDER: bool;

    /// Adds `value` at the return of its push, which ran during `interval`.
    fn add(&mut self, value: Value, interval: Interval);

    /// Whether `value` could be pushed now and popped at once.
    fn lets_pass(&self, value: Value) -> bool;

    /// What is left once `value` has left, if it can now.
    fn without(&self, value: Value) -> Option<Self>;

    /// What is left after removing the value that most obstructs the others, as a pending pop
    /// might.
    fn without_foremost(&self) -> Option<Self>;

    /// The empty container, if it can be that.
    fn emptied(&self) -> Option<Self>;

    /// Whether a pop that gets `value` now rules out nothing that it would leave open by waiting.
    fn is_plainly_next(&self, value: Option<Value>) -> bool;

    /// Merges the alternatives of `other` into `self`. Returns false if they cannot be merged.
    fn absorb(&mut self, other: &Self) -> bool;

    /// A hash of the content. A collision can only cause an order to be missed.
    fn fingerprint(&self) -> u64;
}

/// A running operation, and what is still to come of its value.
#[derive(Clone, Copy)]
struct RunningTransfer {
    transfer: Transfer,
    /// The last call among the operations with the same action that return earlier.
    last_earlier_call: usize,
    /// The last call of a push of its value before it returns.
    last_push_call: usize,
}

/// The pushes and pops that are running at one position.
struct Running {
    by_rank: Vec<RunningTransfer>,
    /// Ranks in order of call, of which the first `called` are running or over.
    by_call: Vec<usize>,
    called: usize,
    position: usize,
    /// In order of return, so the first is due.
    now: Vec<RunningTransfer>,
}

impl Running {
    fn new(transfers: &[Transfer]) -> Self {
        let mut by_call = Vec::from_iter(0..transfers.len());
        sort_by_number(&mut by_call, |&rank| transfers[rank].interval.opens as u64);
        let mut calls = by_call.iter().map(|&rank| transfers[rank]).peekable();
        let (mut returned, mut pushed) = (HashMap::default(), HashMap::default());
        let one = |&transfer: &Transfer| {
            while let Some(call) = calls.next_if(|it| it.interval.opens <= transfer.interval.rank) {
                pushed.extend(call.is_push.then_some((call.value, call.interval.opens)));
            }
            let last_call: &mut usize =
                returned.entry((transfer.is_push, transfer.value)).or_default();
            let last_earlier_call = *last_call;
            *last_call = last_earlier_call.max(transfer.interval.opens);
            let last_push_call = pushed.get(&transfer.value).copied().unwrap_or(0);
            RunningTransfer { transfer, last_earlier_call, last_push_call }
        };
        let by_rank = transfers.iter().map(one).collect();
        let mut running = Self { by_rank, by_call, called: 0, position: 0, now: Vec::new() };
        running.admit();
        running
    }

    fn advance(&mut self) {
        self.now.remove(0);
        self.position += 1;
        self.admit();
    }

    fn rewind(&mut self, position: usize) {
        let is_called = |one: &RunningTransfer| one.transfer.interval.opens <= position;
        self.now.splice(..0, self.by_rank[position..self.position].iter().copied());
        self.now.retain(is_called);
        self.called = self.by_call.partition_point(|&rank| is_called(&self.by_rank[rank]));
        self.position = position;
    }

    fn admit(&mut self) {
        while let Some(&rank) = self.by_call.get(self.called)
            && self.by_rank[rank].transfer.interval.opens <= self.position
        {
            let place = self.now.partition_point(|other| other.transfer.interval.rank < rank);
            self.now.insert(place, self.by_rank[rank]);
            self.called += 1;
        }
    }
}
