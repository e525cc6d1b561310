//! What a model would have answered in place of a result that it cannot give.

use linmon_history::{Operation, Ties};

use super::states::{Call, Demand, Modelled, call_of};
use crate::{
    Undecided,
    budget::Budget,
    model::Model,
    search::{
        limits::{Limits, short_turn},
        walk::walk,
    },
};

/// How many answers are looked for.
const MOST_ANSWERS: usize = 8;

/// An operation whose return no order gets past.
pub(super) struct Question<'a, M: Model> {
    pub(super) initial: &'a M,
    pub(super) calls: &'a [Call<M>],
    pub(super) ties: Ties,
    pub(super) culprit: Operation,
    pub(super) budget: &'a Budget,
}

/// Outputs of the culprit with which some order gets past its return.
pub(super) struct Answers<Output> {
    pub(super) outputs: Vec<Output>,
    /// Whether there is no other.
    pub(super) complete: bool,
    /// The order of the first.
    pub(super) order: Vec<Operation>,
}

impl<M: Model> Question<'_, M> {
    /// Asks for an order in which the culprit answers something new, until there is none.
    pub(super) fn answers(&self, operations: &[Operation]) -> Answers<M::Output> {
        let mut answers = Answers { outputs: Vec::new(), complete: false, order: Vec::new() };
        let place = self.place(operations);
        let demand = |index| if Some(index) == place { Demand::Unheard } else { Demand::Recorded };
        while answers.outputs.len() < MOST_ANSWERS {
            let Ok(found) = self.order(operations, demand, &answers.outputs) else { break };
            let Some(order) = found else { return Answers { complete: true, ..answers } };
            let mut state = self.initial.clone();
            let output = order.iter().find_map(|&index| {
                let output = state.apply(&call_of::<M>(self.calls, &operations[index])?.0);
                (Some(index) == place).then_some(output)
            });
            let Some(output) = output else { break };
            if answers.outputs.is_empty() {
                answers.order = order.iter().map(|&index| operations[index]).collect();
            }
            answers.outputs.push(output);
        }
        answers
    }

    /// An order up to the culprit's return, in which each operation meets the demand on its index.
    pub(super) fn order(
        &self,
        operations: &[Operation],
        demand: impl Fn(usize) -> Demand,
        heard: &[M::Output],
    ) -> Result<Option<Vec<usize>>, Undecided> {
        let marked = operations.iter().enumerate();
        let marked: Vec<_> = marked.map(|(index, it)| demand(index).on(*it)).collect();
        // The verdict is known, and what is learned here is not worth a long search.
        let limits = Limits::new(self.budget, Some(4 * short_turn(operations.len())));
        let limits = &mut Limits { until: self.place(operations), ..limits };
        let model = Modelled::new(self.initial, self.calls).having_heard(heard);
        Ok(walk(model, self.ties, &marked, limits)?.order())
    }

    fn place(&self, operations: &[Operation]) -> Option<usize> {
        operations.iter().rposition(|operation| *operation == self.culprit)
    }
}
