//! The operations that a report draws, and which of them matter most.

use std::collections::HashMap;

use linmon_history::{Action, Operation, Value};

/// A witness, or the operations that a hang or a panic left unfinished.
#[derive(Debug, Clone)]
pub(crate) struct Evidence<'a> {
    pub(crate) operations: &'a [Operation],
    /// The operation that the report points at.
    pub(crate) culprit: Operation,
    pub(crate) rival: Option<Operation>,
    /// A few words to put beside the culprit.
    pub(crate) hint: String,
}

/// Whether `action` put a value into a container, or may have.
pub(crate) fn is_offer(action: Action) -> bool {
    use Action::*;
    matches!(action, Push(_) | BatchPush(..) | SendCancelled(_) | SendBlocked(_))
}

impl Evidence<'_> {
    /// At most `limit` of the operations, in order of call: the culprit, the rival, the rest of
    /// their values' operations, and then whole values by their distance from the culprit.
    pub(crate) fn excerpt(&self, limit: usize) -> Vec<Operation> {
        let mut chosen = self.operations.to_vec();
        if chosen.len() > limit {
            let place = |wanted| self.operations.iter().position(|&operation| operation == wanted);
            let centre = place(self.culprit).unwrap_or(0);
            let rival = self.rival.and_then(place);
            let distance = |index: usize| match Some(index) == rival {
                true => 1,
                false => 2 * index.abs_diff(centre),
            };
            let mut nearest: HashMap<Value, usize> = HashMap::new();
            for (index, operation) in self.operations.iter().enumerate() {
                if let Some(value) = operation.action.value() {
                    let least = nearest.entry(value).or_insert(usize::MAX);
                    *least = distance(index).min(*least);
                }
            }
            let mut indices: Vec<usize> = (0..chosen.len()).collect();
            indices.sort_by_cached_key(|&index| {
                let value = self.operations[index].action.value();
                let own = distance(index);
                (own > 1, value.map_or(own, |value| nearest[&value]), own)
            });
            chosen = indices[..limit].iter().map(|&index| self.operations[index]).collect();
        }
        chosen.sort_unstable();
        chosen
    }

    /// How many values went in or came out. One that was refused did neither, and one that went in
    /// twice counts twice.
    pub(crate) fn values(&self) -> usize {
        let actions = self.operations.iter().map(|operation| operation.action);
        let moves =
            actions.filter(|action| !matches!(action, Action::Full(_) | Action::SendClosed(_)));
        let mut offers = HashMap::<Value, usize>::new();
        for (value, action) in moves.filter_map(|action| Some((action.value()?, action))) {
            *offers.entry(value).or_default() += usize::from(is_offer(action));
        }
        offers.into_values().map(|count| count.max(1)).sum()
    }

    /// Whether it has two members of one batch.
    pub(crate) fn orders_a_batch(&self) -> bool {
        let is_member =
            |it: &Operation| matches!(it.action, Action::BatchPush(..) | Action::BatchPop(..));
        let call = |it: &Operation| is_member(it).then_some((it.thread, it.call, it.returned));
        self.operations
            .windows(2)
            .any(|pair| call(&pair[0]).is_some_and(|it| Some(it) == call(&pair[1])))
    }

    /// Whether one of the operations returns at the very stamp at which a later one is called.
    pub(crate) fn has_tie(&self) -> bool {
        let mut first_call = HashMap::new();
        for operation in self.operations {
            let call = first_call.entry(operation.returned).or_insert(operation.call);
            *call = operation.call.min(*call);
        }
        self.operations.iter().any(|later| {
            let call = first_call.get(&later.call);
            call.is_some_and(|&call| call < later.returned)
        })
    }
}
