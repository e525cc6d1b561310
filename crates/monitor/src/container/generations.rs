//! Splits a repeated value into *generations*, where the stamps alone separate its uses.
//!
//! If every push of a value has been popped, and all of those operations have returned, then its
//! next push might as well be of a new value. Logs that reuse a pool of values become distinct.

use linmon_history::{Operation, Stamp, Value};

use super::value_map::ValueMap;
use crate::{
    actions::{is_cancelled_send, offered, popped_value, rename, subject},
    progress::Hook,
};

/// No generation, or no operation.
pub(super) const NONE: u32 = u32::MAX;

/// One use of a value, from its push to its pop.
#[derive(Debug)]
pub(super) struct Generation {
    value: Value,
    /// The number of pushes and sends, less the number of pops.
    pub(super) inside: i32,
    /// Whether its only operation is a cancelled send.
    pub(super) is_cancelled: bool,
    /// The index of its first push or send, or [`NONE`].
    pub(super) first_offer: u32,
    pub(super) last_return: Stamp,
}

#[derive(Debug)]
pub(super) struct Generations {
    /// In order of their first calls.
    pub(super) all: Vec<Generation>,
    /// For each operation, the index of its generation, or [`NONE`] if it has no value.
    pub(super) of: Vec<u32>,
}

impl Generations {
    /// Once a generation is over, the next operation on its value that `may_start` one does.
    pub(super) fn new(operations: &[Operation], may_start: fn(&Operation) -> bool) -> Self {
        let (mut all, mut latest) = (Vec::<Generation>::new(), ValueMap::<u32>::default());
        let mut of = Vec::with_capacity(operations.len());
        for (index, operation) in (0..).zip(operations) {
            let Some(value) = subject(operation) else {
                of.push(NONE);
                continue;
            };
            let is_over = |it: &Generation| it.inside == 0 && it.last_return < operation.call;
            let known = latest.get(value);
            let going_on =
                known.filter(|&it| !(is_over(&all[it as usize]) && may_start(operation)));
            let number = going_on.unwrap_or(all.len() as u32);
            if going_on.is_none() {
                known.and_then(|_| latest.remove(value));
                latest.insert(value, number);
                let (first_offer, last_return) = (NONE, Stamp(0));
                all.push(Generation {
                    value,
                    inside: 0,
                    is_cancelled: false,
                    first_offer,
                    last_return,
                });
            }
            let generation = &mut all[number as usize];
            generation.is_cancelled = going_on.is_none() && is_cancelled_send(operation);
            generation.last_return = generation.last_return.max(operation.returned);
            generation.inside -= i32::from(popped_value(operation).is_some());
            if offered(operation).is_some() {
                generation.inside += 1;
                generation.first_offer = generation.first_offer.min(index);
            }
            of.push(number);
        }
        Self { all, of }
    }
}

/// Renames the generations to 0, 1, 2 and so on, in order of value. Only a push starts one, so that
/// a value that is popped twice is not reported as never pushed.
pub(super) fn rename_generations(operations: &[Operation]) -> Vec<Operation> {
    let Generations { all, of } = Generations::new(operations, |it| offered(it).is_some());
    let mut by_value: Vec<(u64, usize)> = all.iter().map(|it| it.value.get()).zip(0..).collect();
    by_value.sort_unstable();
    let mut names = vec![0; all.len()];
    (0..).zip(by_value).for_each(|(name, (_, generation))| names[generation] = name);

    let mut named = operations.to_vec();
    for (operation, generation) in named.iter_mut().zip(of).filter(|&(_, it)| it != NONE) {
        rename(operation, names[generation as usize]);
    }
    named
}

/// A hook for a search of the `named` operations, which reports them to `hook` under the values
/// that they have in `shown`.
pub(super) fn with_original_values(hook: &Hook, named: &[Operation], shown: &[Operation]) -> Hook {
    let mut values = Vec::new();
    for (name, value) in named.iter().map(subject).zip(shown.iter().map(subject)) {
        if let Some((name, value)) = name.zip(value) {
            values.resize(values.len().max(name.get() as usize + 1), 0);
            values[name.get() as usize] = value.get();
        }
    }
    let hook = hook.clone();
    Hook::new(move |mut progress| {
        if let Some(&value) =
            subject(&progress.obstacle).and_then(|it| values.get(it.get() as usize))
        {
            rename(&mut progress.obstacle, value);
        }
        hook.tell(progress);
    })
}
