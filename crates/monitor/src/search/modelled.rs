//! A user's [`Model`] as a specification. Each distinct state is kept once, and named by a number.

use std::hash::{BuildHasher, Hasher};

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use linmon_history::{Action, History, Operation};

use super::{
    Ending, Limits, Specification, by_key,
    table::{table_bytes, vec_bytes},
    walk, witness,
};
use crate::{Assurance, Model, Undecided, Verdict, budget::Budget};

/// An operation of a model, and its output if it has one.
type Call<M> = (<M as Model>::Op, Option<<M as Model>::Output>);

/// Checks a history whose [`Action::Custom`] values index `calls`.
pub(crate) fn check_model<M: Model>(
    initial: &M,
    history: &History,
    calls: &[Call<M>],
    budget: &Budget,
) -> Verdict {
    let (ties, operations) = (history.header().ties, history.operations());
    if operations.iter().any(|operation| call_of::<M>(calls, operation).is_none()) {
        return Verdict::Unknown(Undecided::Unsupported("operations that the model was not given"));
    }
    let key = |operation: &Operation| M::key(&call_of::<M>(calls, operation)?.0);
    let search = |operations: &[Operation], limits: &mut Limits| {
        walk(Modelled::new(initial, calls), ties, operations, limits)
    };
    match by_key(ties, operations, key, Limits::new(budget, None), search) {
        Ok(Ending::Order(_)) => Verdict::Linearizable(Assurance::Exact),
        Ok(Ending::Stuck(culprit)) => {
            let culprit = operations[culprit];
            let mut of_key = operations.to_vec();
            if operations.iter().all(|operation| key(operation).is_some()) {
                of_key.retain(|operation| key(operation) == key(&culprit));
            }
            let model = Modelled::new(initial, calls);
            let looks = |operation: &Operation| model.only_looks(operation);
            Verdict::Violation(witness::of_prefix(ties, &of_key, culprit, looks, search, budget))
        }
        Err(reason) => Verdict::Unknown(reason),
    }
}

fn call_of<'a, M: Model>(calls: &'a [Call<M>], operation: &Operation) -> Option<&'a Call<M>> {
    let Action::Custom(number) = operation.action else { return None };
    calls.get(usize::try_from(number.get()).ok()?)
}

struct Modelled<'a, M: Model> {
    calls: &'a [Call<M>],
    /// Every state reached, with its hash.
    states: Vec<(M, u64)>,
    numbers: HashTable<usize>,
    hasher: RandomState,
    current: usize,
    /// What the states hold on the heap, as estimated by [`Weighing`].
    heap_bytes: usize,
}

impl<'a, M: Model> Modelled<'a, M> {
    fn new(initial: &M, calls: &'a [Call<M>]) -> Self {
        let mut modelled = Self {
            calls,
            states: Vec::new(),
            numbers: HashTable::new(),
            hasher: RandomState::default(),
            current: 0,
            heap_bytes: 0,
        };
        modelled.intern(initial.clone());
        modelled
    }

    fn intern(&mut self, state: M) -> usize {
        let Self { states, numbers, hasher, heap_bytes, .. } = self;
        let mut weighing = Weighing { hasher: hasher.build_hasher(), bytes: 0 };
        state.hash(&mut weighing);
        let hash = weighing.finish();
        let entry =
            numbers.entry(hash, |&known| states[known].0 == state, |&known| states[known].1);
        let number = entry.or_insert_with(|| {
            // Collections keep spare room, and the allocator rounds up.
            *heap_bytes += if std::mem::needs_drop::<M>() { 2 * weighing.bytes + 32 } else { 0 };
            states.push((state, hash));
            states.len() - 1
        });
        *number.get()
    }
}

impl<M: Model> Specification for Modelled<'_, M> {
    /// The number of the earlier state.
    type Undo = usize;

    fn only_looks(&self, operation: &Operation) -> bool {
        call_of::<M>(self.calls, operation).is_some_and(|(op, _)| M::is_read_only(op))
    }

    fn apply(&mut self, operation: &Operation, _way: usize) -> Option<usize> {
        let (op, recorded) = call_of::<M>(self.calls, operation)?;
        let before = self.current;
        let mut state = self.states[before].0.clone();
        let output = state.apply(op);
        if !operation.is_pending() && recorded.as_ref().is_some_and(|it| *it != output) {
            return None;
        }
        self.current = self.intern(state);
        (!operation.is_pending() || self.current != before).then_some(before)
    }

    fn undo(&mut self, _operation: &Operation, before: usize) {
        self.current = before;
    }

    fn describe(&self, words: &mut Vec<u64>) {
        words.push(self.current as u64);
    }

    fn bytes(&self) -> usize {
        vec_bytes(&self.states) + table_bytes(&self.numbers) + self.heap_bytes
    }
}

/// A hasher that counts what it is fed, which is the only view there is of a state's size.
struct Weighing<H> {
    hasher: H,
    bytes: usize,
}

impl<H: Hasher> Hasher for Weighing<H> {
    fn write(&mut self, bytes: &[u8]) {
        self.bytes += bytes.len();
        self.hasher.write(bytes);
    }

    fn finish(&self) -> u64 {
        self.hasher.finish()
    }
}
