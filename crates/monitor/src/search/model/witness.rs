//! The witness of a model, and the few operations of it that are worth drawing.
//!
//! Nothing is known of what a model's operations mean. So an update leaves a long witness only if
//! the rest still has an order up to the culprit, and the model would answer the culprit just as
//! in the whole history.

use std::cmp::Reverse;

use foldhash::HashSet;
use linmon_history::{Operation, Ties};

use super::{
    answers::{Answers, Question},
    states::{Call, Demand, Modelled, call_of},
};
use crate::{
    Violation,
    budget::{Budget, Finding},
    model::{Explanation, Model},
    reduce::Reduction,
    search::{limits::Limits, prefix, specification::Specification, walk::walk},
};

/// So many operations can be taken in at a glance.
const FEW: usize = 12;

/// How many of the operations that returned just before the culprit are always drawn.
const LEAD_IN: usize = 4;

/// The violation of one key.
pub(super) fn violation<M: Model>(question: &Question<M>, operations: &[Operation]) -> Violation {
    let Question { initial, calls, ties, culprit, budget } = *question;
    let model = Modelled::new(initial, calls);
    let search = |operations: &[Operation], limits: &mut Limits| {
        walk(Modelled::new(initial, calls), ties, operations, limits)
    };
    let only_looks = |operation: &Operation| model.only_looks(operation);
    let violation = prefix::violation(ties, operations, culprit, only_looks, search, budget);
    if violation.witness.len() <= FEW { violation } else { with_fewer_updates(question, violation) }
}

fn with_fewer_updates<M: Model>(question: &Question<M>, violation: Violation) -> Violation {
    let Answers { outputs, complete, order } = question.answers(&violation.witness);
    if !complete {
        return Violation { minimal: false, ..violation };
    }
    let answers_the_same = |rest: &[Operation]| {
        let now = question.answers(rest);
        let same = now.outputs.len() == outputs.len()
            && now.outputs.iter().all(|output| outputs.contains(output));
        Ok(Finding::violation_if(now.complete && same))
    };
    let needed = [Some(question.culprit), source(question, &order)];
    let mut reduction = Reduction::new(violation.witness, question.budget);
    reduction.take_out(
        |&operation| !needed.contains(&Some(operation)),
        |operations, kept| drop_misfits(question, &order, operations, kept),
        answers_the_same,
    );
    Violation { witness: reduction.operations, minimal: reduction.minimal, ..violation }
}

/// The last operation of `order` after which, alone, the culprit would be right: the write of a
/// value that was read too late, for example.
fn source<M: Model>(question: &Question<M>, order: &[Operation]) -> Option<Operation> {
    let fits_after = |before: &[Operation]| {
        let mut state = question.initial.clone();
        before.iter().chain([&question.culprit]).all(|it| perform(question.calls, &mut state, it))
    };
    order.iter().copied().rfind(|&it| fits_after(&[it])).filter(|_| !fits_after(&[]))
}

/// Follows `order`, and drops each operation whose result needed one that is not `kept`.
fn drop_misfits<M: Model>(
    question: &Question<M>,
    order: &[Operation],
    operations: &[Operation],
    kept: &mut [bool],
) {
    let mut state = question.initial.clone();
    for operation in order.iter().take_while(|&&operation| operation != question.culprit) {
        if let Ok(place) = operations.binary_search(operation)
            && kept[place]
        {
            kept[place] = perform(question.calls, &mut state, operation);
        }
    }
}

/// Lets `operation` take effect if that gives its result, and says whether it did.
fn perform<M: Model>(calls: &[Call<M>], state: &mut M, operation: &Operation) -> bool {
    let Some((op, recorded)) = call_of::<M>(calls, operation) else { return false };
    let mut after = state.clone();
    let output = after.apply(op);
    let fits = operation.is_pending() || recorded.as_ref().is_none_or(|it| *it == output);
    if fits {
        *state = after;
    }
    fits
}

/// What the model would have answered, and where to look in the witness.
pub(crate) fn explain<M: Model>(
    initial: &M,
    ties: Ties,
    calls: &[Call<M>],
    violation: &Violation,
    budget: &Budget,
) -> Explanation<M::Output> {
    let question = Question { initial, calls, ties, culprit: violation.culprit, budget };
    let Answers { outputs, complete, .. } = question.answers(&violation.witness);
    Explanation { outputs, complete, focus: focus(&question, &violation.witness) }
}

/// The operations whose results contradict each other whatever all the others returned, and the
/// last few before the culprit.
fn focus<M: Model>(question: &Question<M>, witness: &[Operation]) -> Vec<Operation> {
    if witness.len() <= FEW {
        return witness.to_vec();
    }
    let culprit = question.culprit;
    let contradict = |results: &[Operation]| {
        let results: HashSet<_> = results.iter().collect();
        let demand =
            |index| if results.contains(&witness[index]) { Demand::Recorded } else { Demand::Any };
        Ok(Finding::violation_if(question.order(witness, demand, &[])?.is_none()))
    };
    let mut results = Reduction::new(witness.to_vec(), question.budget);
    results.take_out(|&operation| operation != culprit, |_, _| {}, contradict);
    let latest = |mut operations: Vec<Operation>, most| {
        operations.sort_by_key(|it| Reverse(it.returned.min(culprit.returned)));
        operations.into_iter().take(most)
    };
    let earlier = witness.iter().copied().filter(|it| it.returned < culprit.returned).collect();
    let shown: HashSet<_> =
        latest(results.operations, FEW).chain(latest(earlier, LEAD_IN)).chain([culprit]).collect();
    witness.iter().copied().filter(|operation| shown.contains(operation)).collect()
}
