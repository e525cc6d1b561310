//! Lock-free stacks.

mod arena;
mod pool;
mod time_stamped;
mod treiber;

use std::sync::Arc;

use linmon::{Handle, Kind, Outcome, Stress};

use self::{
    arena::{ArenaStack, Tag},
    time_stamped::{Stamping, TimeStampedStack},
    treiber::Treiber,
};
use crate::{Entry, Expected};

pub(crate) const ENTRIES: &[Entry] = &[
    Entry {
        name: "treiber",
        kind: Kind::Stack,
        expected: Expected::Linearizable,
        description: "Treiber's lock-free stack, on epochs",
        run: |stress| stress.stack(Treiber::default),
    },
    Entry {
        name: "treiber-peek",
        kind: Kind::Stack,
        expected: Expected::Linearizable,
        description: "the same stack, tested with peeks",
        run: |stress| stress.stack_with_peeks(Treiber::default),
    },
    Entry {
        name: "arena-treiber",
        kind: Kind::Stack,
        expected: Expected::Linearizable,
        description: "Treiber's stack on an arena of reused nodes, with a counted top",
        run: |stress| stress.stack(|| ArenaStack::new(Tag::Counted)),
    },
    Entry {
        name: "aba-treiber",
        kind: Kind::Stack,
        expected: Expected::Violation,
        description: "arena-treiber with no count, so a reused node passes for the old top",
        run: |stress| stress.stack(|| ArenaStack::new(Tag::Constant)),
    },
    Entry {
        name: "ts-stack",
        kind: Kind::Stack,
        expected: Expected::Linearizable,
        description: "the time-stamped stack of Dodds, Haas and Kirsch",
        run: |stress| run_time_stamped(stress, Stamping::Atomic),
    },
    Entry {
        name: "buggy-ts-stack",
        kind: Kind::Stack,
        expected: Expected::Violation,
        description: "ts-stack whose counter advances by a load and a store, so it can go back",
        run: |stress| run_time_stamped(stress, Stamping::LoadThenStore),
    },
    Entry {
        name: "stamp-first-ts-stack",
        kind: Kind::Stack,
        expected: Expected::Violation,
        description: "ts-stack that stamps a value before it inserts it",
        run: |stress| run_time_stamped(stress, Stamping::BeforeInsert),
    },
];

/// Gives each thread a pool of its own.
fn run_time_stamped(stress: &Stress, stamping: Stamping) -> Outcome {
    stress.handles(Kind::Stack, move |team| {
        let stack = Arc::new(TimeStampedStack::new(team.threads(), stamping));
        for thread in 0..team.threads() {
            let handle = Handle::new(Arc::clone(&stack));
            team.add(
                handle.push(move |stack, value| stack.push(thread, value)).pop(|stack| stack.pop()),
            );
        }
    })
}
