//! Shrinks a failing part of a history to a minimal witness, and names the rule that it breaks.

mod cause;
mod repeats;
mod trial;

use foldhash::HashMap;
use linmon_history::{Header, Operation};

use super::{counts::possibly_inside, part::Part, proof::Proof};
use crate::{
    Cause,
    actions::{
        is_full, is_peek_of_value, is_pending_pop, offered, pick, places, popped_value, subject,
    },
    budget::Budget,
    reduce::{Reduction, Removal},
    span::Span,
};

/// Builds the proof of the violation in `part`, which is a failing part of some
/// [`Movements`](super::movements::Movements).
pub(super) fn prove(
    header: &Header,
    operations: &[Operation],
    part: &Part,
    budget: &Budget,
) -> Proof {
    if let Some(culprit) = operations.iter().position(|&it| Some(it) == part.obstacle) {
        let span = |operation: &Operation| Span::of(operation, header.ties);
        let prefix = places(operations, |it| span(it).call < span(&operations[culprit]).returned);
        return Proof { minimal: false, ..Proof::new(Cause::NoOrder, culprit, None, prefix) };
    }
    let mut reduction = Reduction::new(part.select(operations), budget);
    if !part.is_minimal() {
        shrink(header, operations, &mut reduction, budget);
    }
    let Reduction { operations: whole, minimal, .. } = reduction;
    let fewer = repeats::with_fewer_copies(header, operations, &whole, budget);
    let (omits_copies, mut places) = (fewer.is_some(), fewer.unwrap_or(whole));
    drop_idle_pending_pops(operations, &mut places);
    let blame = cause::blame(header, &pick(operations, &places), minimal, budget);
    let (culprit, rival) = (places[blame.culprit], blame.rival.map(|rival| places[rival]));
    Proof { minimal, omits_copies, ..Proof::new(blame.cause, culprit, rival, places) }
}

/// Keeps only as many pending pops as there are values that no other pop took. It keeps the
/// earliest, since they can do whatever later ones could.
fn drop_idle_pending_pops(operations: &[Operation], places: &mut Vec<usize>) {
    let mut left = HashMap::<_, isize>::default();
    for operation in places.iter().map(|&place| &operations[place]) {
        offered(operation).into_iter().for_each(|value| *left.entry(value).or_default() += 1);
        popped_value(operation).into_iter().for_each(|value| *left.entry(value).or_default() -= 1);
    }
    let mut spare: isize = left.values().filter(|&&count| count > 0).sum();
    places.retain(|&place| {
        let is_pop = is_pending_pop(&operations[place]);
        spare -= isize::from(is_pop);
        !is_pop || spare >= 0
    });
}

/// Tries to remove `full` results first. Then it tries the empty results and the values that cannot
/// explain a remaining `full` result, and last the peeks.
fn shrink(
    header: &Header,
    operations: &[Operation],
    reduction: &mut Reduction<usize>,
    budget: &Budget,
) {
    let decide = |part: &[usize]| trial::decide(header, &pick(operations, part), budget);
    let alone_if = |may_go| if may_go { Removal::Alone } else { Removal::Never };
    reduction.take_out_groups(|&place| alone_if(is_full(&operations[place])), decide);

    let part = pick(operations, &reduction.operations);
    let fulls = part.iter().filter(|operation| is_full(operation));
    let reasons = possibly_inside(header, &part, fulls.map(|full| Span::of(full, header.ties)));
    let by_value = |&place: &usize| match (&operations[place], subject(&operations[place])) {
        (_, Some(value)) if reasons.contains(&value) => Removal::Never,
        (_, Some(value)) => Removal::With(value.get()),
        (other, None) => alone_if(!is_pending_pop(other) && !is_full(other)),
    };
    reduction.take_out_groups(by_value, decide);
    reduction.take_out_groups(|&place| alone_if(is_peek_of_value(&operations[place])), decide);
}
