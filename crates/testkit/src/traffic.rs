//! Small random histories with batches and lengths, and those of channels.
//!
//! Each is a [`Recipe`]'s history, rewritten. There an operation's thread is its place in the run.

use linmon_history::{Action, Count, Header, History, Kind, Operation, Stamp, Thread, Value};
use rand::{RngExt, SeedableRng, rngs::SmallRng};

use crate::Recipe;

/// What a container does beyond a [`Recipe`]. A channel's ends are always dropped now and then.
#[derive(Debug, Clone, Copy)]
pub struct Traffic {
    /// What it starts from. A channel has no peeks.
    pub recipe: Recipe,
    /// Pushes and pops in batches.
    pub batches: bool,
    /// `len`, `is_empty` and `maintain`.
    pub lengths: bool,
    /// In a channel, sends and receives that were cancelled.
    pub cancels: bool,
    /// In a channel, calls that are blocked in the end.
    pub blocks: bool,
}

impl Traffic {
    /// None of the extras.
    pub fn new(recipe: Recipe) -> Self {
        Self { recipe, batches: false, lengths: false, cancels: false, blocks: false }
    }

    /// The history of this seed.
    pub fn history(&self, seed: u64) -> History {
        let is_channel = self.recipe.kind == Kind::Channel;
        let queue = Recipe { kind: Kind::Queue, peeks: false, ..self.recipe };
        let (header, mut operations) =
            if is_channel { queue } else { self.recipe }.history(seed).into_parts();
        operations.sort_by_key(|operation| operation.thread);
        let mut run =
            Run { header, operations, rng: SmallRng::seed_from_u64(!seed), extras: Vec::new() };
        if self.lengths {
            run.add_lengths();
        }
        if is_channel {
            run.drop_ends();
        }
        if is_channel && self.cancels {
            run.cancel();
        }
        if is_channel && self.blocks {
            run.block();
        }
        if self.batches {
            run.join(|action| matches!(action, Action::Push(_)));
            run.join(|action| matches!(action, Action::Pop(Some(_))));
        }
        History::new(run.header, [run.operations, run.extras].concat())
            .expect("the operations fit the type")
    }
}

struct Run {
    header: Header,
    /// In the order in which they took effect.
    operations: Vec<Operation>,
    extras: Vec<Operation>,
    rng: SmallRng,
}

impl Run {
    fn any_place(&mut self) -> usize {
        self.rng.random_range(0..self.operations.len())
    }

    fn fresh_value(&self) -> Value {
        Value::new(1000 + self.extras.len() as u64)
    }

    /// Adds an operation at about the time of the one at `place`.
    fn add(&mut self, action: Action, place: usize) -> &mut Operation {
        let near = self.operations[place.min(self.operations.len() - 1)];
        let call = Stamp(near.call.0 + self.rng.random_range(0..8));
        let returned = Stamp(call.0 + self.rng.random_range(0..6));
        let thread = Thread(self.operations.len() as u32 + self.extras.len() as u32);
        self.extras.push_mut(Operation::new(thread, action, call, returned))
    }

    fn add_lengths(&mut self) {
        for _ in 0..self.rng.random_range(1..=2) {
            let place = self.any_place();
            let change = |operation: &Operation| match operation.action {
                Action::Push(_) => 1,
                Action::Pop(Some(_)) => -1,
                _ => 0,
            };
            let size: i64 = self.operations[..=place].iter().map(change).sum();
            let size = (size + self.rng.random_range(-2..=2)).max(0) as u64;
            let action = match self.rng.random_range(0..6) {
                0 => Action::Maintain,
                1 | 2 => Action::IsEmpty(size == 0),
                _ => Action::Len(Count::new(size)),
            };
            self.add(action, place);
        }
    }

    fn drop_ends(&mut self) {
        self.header.kind = Kind::Channel;
        self.header.senders = self.rng.random_range(1..=2);
        self.header.receivers = self.rng.random_range(1..=2);
        if self.rng.random_bool(0.2) {
            self.header.capacity = self.header.capacity.map(|capacity| capacity - 1);
        }
        let Header { senders, receivers, .. } = self.header;
        for (drop, ends, chance) in
            [(Action::DropSender, senders, 0.7), (Action::DropReceiver, receivers, 0.3)]
        {
            let last = self.any_place().max(self.any_place());
            let dropped = if self.rng.random_bool(chance) { ends } else { ends - 1 };
            for end in 0..dropped as usize {
                let never_returns = self.rng.random_bool(0.1);
                let drop = self.add(drop, last.saturating_sub(2 * end));
                drop.returned = if never_returns { Stamp::NEVER } else { drop.returned };
            }
            let later = self.operations[last..].iter_mut().filter(|_| dropped == ends);
            for operation in later.filter(|operation| !operation.is_pending()) {
                operation.action = match (drop, operation.action) {
                    (_, action) if self.rng.random_bool(0.15) => action,
                    (Action::DropSender, Action::Pop(None)) => Action::ReceiveClosed,
                    (Action::DropReceiver, Action::Push(value) | Action::Full(value)) => {
                        Action::SendClosed(value)
                    }
                    (Action::DropReceiver, Action::Pop(_)) => Action::ReceiveCancelled,
                    (_, action) => action,
                };
            }
        }
    }

    fn cancel(&mut self) {
        for operation in self.operations.iter_mut().filter(|operation| !operation.is_pending()) {
            match operation.action {
                Action::Push(value) | Action::Full(value) if self.rng.random_bool(0.3) => {
                    operation.action = Action::SendCancelled(value);
                }
                _ => {}
            }
        }
        for action in [Action::SendCancelled(self.fresh_value()), Action::ReceiveCancelled] {
            let place = self.any_place();
            self.add(action, place);
        }
    }

    fn block(&mut self) {
        let sends = self.header.capacity.is_some() && self.rng.random();
        for _ in 0..self.rng.random_range(1..=2) {
            let sends = sends != self.rng.random_bool(0.05);
            let action = if sends {
                Action::SendBlocked(self.fresh_value())
            } else {
                Action::ReceiveBlocked
            };
            let place = self.any_place();
            self.add(action, place).returned = Stamp::NEVER;
        }
        let place = self.any_place();
        if let Action::Push(value) = self.operations[place].action
            && self.rng.random_bool(0.2)
        {
            let Operation { thread, call, .. } = self.operations[place];
            self.operations[place] = Operation::pending(thread, Action::SendBlocked(value), call);
        }
    }

    /// Makes batches of operations that are `alike` and follow one another among those.
    fn join(&mut self, alike: fn(Action) -> bool) {
        let (mut members, others) =
            self.operations.iter().partition::<Vec<Operation>, _>(|it| alike(it.action));
        self.operations = others;
        while !members.is_empty() {
            let size = self.rng.random_range(1..=3).min(members.len());
            let mut batch: Vec<_> = members.drain(..size).collect();
            if size == 1 && self.rng.random_bool(0.8) {
                self.operations.extend(batch);
                continue;
            }
            let call = batch.iter().fold(Stamp::NEVER, |call, it| call.min(it.call));
            let returned = batch.iter().fold(call, |returned, it| returned.max(it.returned));
            let thread = batch[0].thread;
            if self.rng.random_bool(0.15) {
                batch.reverse();
            }
            let may_hang = self.operations.iter().any(Operation::is_pending);
            if matches!(batch[0].action, Action::Pop(_)) && may_hang && self.rng.random_bool(0.2) {
                self.operations.push(Operation::pending(thread, Action::BatchPop(0, None), call));
                continue;
            }
            for (position, member) in (0..).zip(batch) {
                let action = match member.action {
                    Action::Push(value) => Action::BatchPush(position, value),
                    pop => Action::BatchPop(position, pop.value()),
                };
                self.operations.push(Operation::new(thread, action, call, returned));
            }
        }
    }
}
