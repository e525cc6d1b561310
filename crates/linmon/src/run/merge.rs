//! From the threads' journals to one history: a k-way merge.

use std::{
    cmp::Reverse,
    collections::{BinaryHeap, binary_heap::PeekMut},
};

use linmon_history::Operation;

/// Appends `runs`, each in order of call, to `merged` in order of call.
///
/// Only as many threads as there are cores take turns at any time, so the heap changes near its top.
pub(super) fn merge(mut runs: Vec<impl Iterator<Item = Operation>>, merged: &mut Vec<Operation>) {
    let mut heads: Vec<_> = runs.iter_mut().map(Iterator::next).collect();
    let place = |run: usize, head: &Operation| Reverse((head.call, head.returned, run));
    let mut order: BinaryHeap<_> = heads
        .iter()
        .enumerate()
        .filter_map(|(run, head)| Some(place(run, head.as_ref()?)))
        .collect();
    while let Some(mut first) = order.peek_mut() {
        let Reverse((.., run)) = *first;
        merged.extend(std::mem::replace(&mut heads[run], runs[run].next()));
        match &heads[run] {
            Some(head) => *first = place(run, head),
            None => drop(PeekMut::pop(first)),
        }
    }
}

#[cfg(test)]
mod tests {
    use linmon_history::{Action, Stamp, Thread};

    use super::*;

    fn run(thread: u32, stamps: &[(u64, u64)]) -> Vec<Operation> {
        let pop = |&(call, returned)| {
            Operation::new(Thread(thread), Action::Pop(None), Stamp(call), Stamp(returned))
        };
        stamps.iter().map(pop).collect()
    }

    #[test]
    fn merging_sorts() {
        let runs = [run(0, &[(1, 9), (10, 11)]), run(1, &[]), run(2, &[(1, 2), (3, 4), (12, 13)])];
        let mut sorted = runs.concat();
        sorted.sort();
        let mut merged = Vec::new();
        merge(runs.into_iter().map(Vec::into_iter).collect(), &mut merged);
        assert_eq!(merged, sorted);
    }
}
