//! A stack or priority queue as the course of a [beam](crate::search::beam), with one position for
//! each return.
//!
//! A push takes effect at its return, unless a pop takes its value straight from it. A pop takes
//! effect as soon as it can, unless another operation of its value leaves a doubt which belongs to
//! which: then each way is tried. Pending operations are spent only to let a pop take effect.

use super::{
    flow::Flow,
    inside::Inside,
    running::{Runner, Running},
};
use crate::search::{
    beam::Course,
    interval::{Lanes, NEVER},
    ledger::Spent,
};

#[derive(Clone)]
pub(super) struct Configuration<I> {
    inside: I,
    /// The running operations that have taken effect.
    done: Lanes,
    spent: Spent,
    /// Whether a pending pop was spent last, and has not yet done any good.
    is_digging: bool,
}

impl<I: Inside> Configuration<I> {
    pub(super) fn start(inside: I) -> Self {
        Self { inside, done: 0, spent: Spent::default(), is_digging: false }
    }

    fn has_done(&self, runner: &Runner) -> bool {
        self.done & runner.transfer.lane != 0
    }

    fn after(&self, inside: I, lanes: Lanes) -> Self {
        Self { inside, done: self.done | lanes, spent: self.spent.clone(), is_digging: false }
    }

    fn spending(mut self, stock: usize) -> Self {
        self.spent.add(stock);
        self
    }

    /// The best come first, and those that differ only inside come together.
    fn standing(&self) -> (usize, u32, Lanes, &Spent, bool) {
        (
            self.spent.stocks().len(),
            self.done.count_zeros(),
            self.done,
            &self.spent,
            self.is_digging,
        )
    }
}

fn keep_best<I: Inside>(configurations: &mut Vec<Configuration<I>>, width: usize) {
    configurations.sort_unstable_by(|one, other| {
        (one.standing(), one.inside.fingerprint())
            .cmp(&(other.standing(), other.inside.fingerprint()))
    });
    configurations.dedup_by(|later, kept| {
        let is_alike = later.standing() == kept.standing();
        is_alike && kept.inside.absorb(&later.inside)
    });
    configurations.truncate(width);
}

/// Whether a pop that can take effect now might do better later.
#[derive(PartialEq, Eq)]
enum Doubt {
    None,
    Some,
}

pub(super) struct Sweep<I> {
    flow: Flow,
    running: Running,
    /// These only keep their memory from one position to the next.
    open: Vec<Configuration<I>>,
    next: Vec<Configuration<I>>,
}

impl<I: Inside> Sweep<I> {
    pub(super) fn new(flow: Flow) -> Self {
        Self { running: Running::new(&flow.transfers), flow, open: Vec::new(), next: Vec::new() }
    }

    fn due(&self) -> &Runner {
        &self.running.now[0]
    }

    /// The running pushes or pops that are not done, the first to return first.
    fn open<'a>(
        &'a self,
        at: &'a Configuration<I>,
        is_push: bool,
    ) -> impl Iterator<Item = &'a Runner> {
        self.running.now.iter().filter(move |it| it.transfer.is_push == is_push && !at.has_done(it))
    }

    /// Of the pops that are not done, the first to return of each value.
    fn waiting<'a>(&'a self, at: &'a Configuration<I>) -> impl Iterator<Item = &'a Runner> {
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
            if self.ways(from, pop, next) == Doubt::None && next.len() == before + 1 {
                return next.drain(known..).next_back();
            }
        }
        None
    }

    /// Adds to `next` the ways of one pop, and says whether to wait may be better than all of them.
    fn ways(
        &self,
        from: &Configuration<I>,
        pop: &Runner,
        next: &mut Vec<Configuration<I>>,
    ) -> Doubt {
        let (inside, value, lane) = (&from.inside, pop.transfer.value, pop.transfer.lane);
        let rest = value.map_or_else(|| inside.emptied(), |value| inside.without(value));
        let pushes = || self.open(from, true).filter(|push| push.transfer.value == value);
        let mut doubted_until = pop.undercut_until;
        if I::KEEPS_ORDER {
            let is_plain =
                rest.is_some() && pushes().next().is_none() && inside.is_plainly_next(value);
            doubted_until = doubted_until.max(if is_plain { pop.supplied_until } else { NEVER });
        }
        if (I::KEEPS_ORDER || rest.is_none()) && self.may_pass(from, pop) {
            for push in pushes().take(if I::KEEPS_ORDER { usize::MAX } else { 1 }) {
                next.push(from.after(inside.clone(), lane | push.transfer.lane));
                doubted_until = doubted_until.max(push.undercut_until);
            }
        }
        next.extend(rest.map(|rest| from.after(rest, lane)));
        if doubted_until > self.position() { Doubt::Some } else { Doubt::None }
    }

    /// Whether `pop` is to try a push that has not returned. In a stack it can do that at any time,
    /// and so waits until it is due.
    fn may_pass(&self, from: &Configuration<I>, pop: &Runner) -> bool {
        pop.transfer.value.is_some_and(|value| from.inside.lets_pass(value))
            && (!I::KEEPS_ORDER || pop.transfer.interval.rank == self.position())
    }

    fn position(&self) -> usize {
        self.due().transfer.interval.rank
    }

    /// Adds to `next` the ways to spend a pending operation, if the due return leaves no time to wait.
    fn spend(&self, from: &Configuration<I>, next: &mut Vec<Configuration<I>>) {
        let position = self.position();
        if from.has_done(self.due()) || self.waiting(from).next().is_none() {
            return;
        }
        for pop in self.waiting(from) {
            if let Some(value) = pop.transfer.value.filter(|_| self.may_pass(from, pop))
                && let Some(push) = self.flow.pending_push(value, &from.spent, position)
            {
                next.push(from.after(from.inside.clone(), pop.transfer.lane).spending(push.stock));
            }
        }
        if let Some(pop) = self.flow.pending_pop(&from.spent, position)
            && let Some(rest) = from.inside.without_foremost()
        {
            next.push(Configuration {
                is_digging: true,
                ..from.after(rest, 0).spending(pop.stock)
            });
        }
    }

    /// What `from` is after the due return, if it gets past that.
    fn pass(&self, mut from: Configuration<I>) -> Option<Configuration<I>> {
        let due = self.due().transfer;
        if from.is_digging {
            return None;
        }
        if !from.has_done(self.due()) {
            from.inside.add(due.value.filter(|_| due.is_push)?, due.interval);
        }
        from.done &= !due.lane;
        Some(from)
    }
}

impl<I: Inside> Course for Sweep<I> {
    type Configuration = Configuration<I>;

    const WIDTH: usize = 8;

    fn len(&self) -> usize {
        self.flow.transfers.len()
    }

    fn advance(
        &mut self,
        position: usize,
        frontier: &mut Vec<Configuration<I>>,
        width: usize,
    ) -> u64 {
        let (mut open, mut next) = (std::mem::take(&mut self.open), std::mem::take(&mut self.next));
        open.append(frontier);
        // Nothing more is spent by one that is already this far behind the best that has passed.
        let margin = width.ilog(3) as usize + 1;
        let (mut steps, mut least) = (0, usize::MAX);
        while !open.is_empty() {
            for mut configuration in open.drain(..) {
                while let Some(served) = self.serve(&configuration, &mut next) {
                    configuration = served;
                }
                let spent = configuration.spent.stocks().len();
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
        self.flow.ledger.settle(position, frontier, |configuration| &mut configuration.spent);
        self.running.advance();
        steps
    }

    fn rewind(&mut self, position: usize) {
        self.running.rewind(position);
        self.flow.ledger.rewind(position);
    }

    fn reached(&self, position: usize, _configuration: &Configuration<I>) -> usize {
        self.flow.indices[position]
    }
}
