//! From the threads' buffers to one history: a k-way merge, and how much of it overlaps.

use std::{
    cmp::Reverse,
    collections::{BinaryHeap, binary_heap::PeekMut},
};

use linmon_history::{Operation, Stamp};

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

/// How many of `operations`, in order of call, overlap another by more than an equal stamp.
pub(super) fn overlapping(operations: &[Operation]) -> u64 {
    let mut latest_return = Stamp(0);
    let mut count = 0;
    for (index, operation) in operations.iter().enumerate() {
        let next_call = operations.get(index + 1).map_or(Stamp::NEVER, |next| next.call);
        count += u64::from(operation.call < latest_return || next_call < operation.returned);
        latest_return = latest_return.max(operation.returned);
    }
    count
}

#[cfg(test)]
mod tests {
    use linmon_history::{Action, Thread};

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

    #[test]
    fn overlap_counts_both_sides_and_no_ties() {
        assert_eq!(overlapping(&run(0, &[(0, 1), (1, 2), (3, 4)])), 0);
        assert_eq!(overlapping(&run(0, &[(0, 9), (1, 2), (3, 4), (10, 11)])), 3);
    }
}
