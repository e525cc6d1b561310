//! The witness of a wrong count.
//!
//! A length that is too low, or a container that is overfull, needs just enough values that are
//! certainly inside. A length that is too high, or a wrong `full`, needs all that may be inside, as
//! any of them could explain it.

use foldhash::HashSet;
use linmon_history::{Action, Header, Kind, Operation, Value};

use super::{
    occupancy::{Miscount, Scope, count_occupancy},
    stays::{Undercount, undercount},
};
use crate::{
    Cause,
    actions::{
        is_peek_of_value, is_pending_pop, is_push, is_receive, offered, pick, places, popped_value,
        subject, unbatched,
    },
    budget::{Budget, Finding},
    container::proof::Proof,
    reduce::{Reduction, Removal},
    sort::sort_by_number,
    span::{Moment, Span},
};

pub(in crate::container) fn prove(
    header: &Header,
    operations: &[Operation],
    miscount: Miscount,
    budget: &Budget,
) -> Proof {
    let Miscount { cause, culprit, possible } = miscount;
    let span = |operation: &Operation| Span::of(operation, header.ties);
    let during = span(&culprit);
    let overlaps =
        |it: &Operation| span(it).call < during.returned && during.call < span(it).returned;
    let is_too_high = matches!(cause, Cause::NotFull | Cause::TooMany);
    let is_channel = header.kind == Kind::Channel;
    let may_explain = |it: &Operation| match is_pending_pop(it) {
        // It may have taken a value, and in a channel it may still hold that value's place.
        true => span(it).call < during.returned && (is_channel || !is_too_high),
        // It may have been waiting, which would explain an overfull channel.
        false => is_channel && cause == Cause::OverCapacity && is_receive(it) && overlaps(it),
    };
    let mut staying: HashSet<Value> = match is_too_high {
        true => possibly_inside(header, operations, [during]),
        false => operations.iter().filter(|it| may_explain(it)).filter_map(subject).collect(),
    };
    staying.extend(subject(&culprit));
    let group_of = |operation: &Operation| match subject(operation) {
        Some(value) if staying.contains(&value) => Removal::Never,
        Some(value) => Removal::With(value.get()),
        None if *operation == culprit || may_explain(operation) => Removal::Never,
        None => Removal::Alone,
    };
    let fails = |part: &[usize]| {
        let counted = count_occupancy(header, &pick(operations, part), Scope::Only(culprit));
        counted.is_err_and(|again| {
            again.cause == cause && (!is_too_high || again.possible == possible)
        })
    };

    let enough = if is_too_high {
        Some(HashSet::default())
    } else {
        just_enough(header, operations, &culprit)
    };
    let direct = enough.map(|enough| {
        let is_chosen = |it: &Operation| subject(it).is_some_and(|value| enough.contains(&value));
        places(operations, |it| {
            !is_peek_of_value(it) && (matches!(group_of(it), Removal::Never) || is_chosen(it))
        })
    });
    let (others, minimal) = match direct.filter(|part| fails(part)) {
        Some(part) if is_too_high || staying.len() <= 1 => (part, true),
        part => {
            let start = part.unwrap_or_else(|| places(operations, |it| !is_peek_of_value(it)));
            let mut reduction = Reduction::new(start, budget);
            reduction.take_out_groups(
                |&place| group_of(&operations[place]),
                |part| Ok(Finding::violation_if(fails(part))),
            );
            (reduction.operations, reduction.minimal)
        }
    };
    let culprit = operations.iter().position(|operation| *operation == culprit).unwrap_or_default();
    Proof { minimal, ..Proof::new(cause, culprit, None, others) }
}

/// The witness of a length that is too low.
pub(in crate::container) fn prove_undercount(
    header: &Header,
    operations: &[Operation],
    Undercount { culprit, values }: Undercount,
    budget: &Budget,
) -> Proof {
    let values: HashSet<Value> = values.into_iter().collect();
    let is_needed = |it: &Operation| match subject(it) {
        Some(value) => values.contains(&value),
        None => *it == culprit || is_pending_pop(it) && it.call <= culprit.returned,
    };
    let mut reduction = Reduction::new(places(operations, is_needed), budget);
    let decide = |part: &[usize]| {
        Ok(Finding::violation_if(undercount(header, &pick(operations, part)).is_some()))
    };
    let most = if let Action::Len(count) = culprit.action { count.get() } else { 0 };
    let offers = reduction.operations.iter().filter_map(|&place| offered(&operations[place]));
    if offers.count() as u64 > most + 1 {
        let by_value = |&place: &usize| {
            subject(&operations[place]).map_or(Removal::Never, |value| Removal::With(value.get()))
        };
        reduction.take_out_groups(by_value, decide);
    }
    reduction.take_out(|&place| is_peek_of_value(&operations[place]), |_, _| {}, decide);
    let culprit = operations.iter().position(|operation| *operation == culprit).unwrap_or_default();
    Proof {
        minimal: reduction.minimal,
        ..Proof::new(Cause::TooFew, culprit, None, reduction.operations)
    }
}

/// A smallest set of values that overfills the container at the push `culprit`. None if any of
/// these values is repeated.
fn just_enough(
    header: &Header,
    operations: &[Operation],
    culprit: &Operation,
) -> Option<HashSet<Value>> {
    let span = |operation: &Operation| Span::of(operation, header.ties);
    let during = span(culprit);
    let (allowed, from) = (header.capacity?, during.returned);
    let early = || operations.iter().filter(|operation| span(operation).call < during.returned);
    let popped: HashSet<Value> = early().filter_map(popped_value).collect();
    let pushes = early().filter(|it| is_push(it));
    let inside = pushes.filter(|push| span(push).returned <= from).filter_map(subject);
    let others =
        inside.rev().filter(|value| !popped.contains(value) && Some(*value) != subject(culprit));
    let needed = allowed
        .checked_add(1)?
        .checked_add(early().filter(|it| is_pending_pop(it)).count() as u64)?;
    let enough: HashSet<Value> =
        subject(culprit).into_iter().chain(others).take(needed.try_into().ok()?).collect();
    let is_theirs = |it: &&Operation| subject(it).is_some_and(|value| enough.contains(&value));
    let offers = operations
        .iter()
        .filter(is_theirs)
        .filter(|it| popped_value(it).is_none() && !is_peek_of_value(it));
    (offers.count() == enough.len()).then_some(enough)
}

/// The values that may hold a place at some moment of one of `spans`. Cancelled sends do not count.
pub(in crate::container) fn possibly_inside(
    header: &Header,
    operations: &[Operation],
    spans: impl IntoIterator<Item = Span>,
) -> HashSet<Value> {
    // Each span's end becomes the latest among those that start no later.
    let mut spans: Vec<Span> = spans.into_iter().collect();
    sort_by_number(&mut spans, |span| span.call);
    (1..spans.len())
        .for_each(|nth| spans[nth].returned = spans[nth].returned.max(spans[nth - 1].returned));

    let mut changes = Vec::new();
    for operation in operations {
        let span = Span::of(operation, header.ties);
        match unbatched(operation.action) {
            Action::Push(value) => changes.push((value, span.call, 1)),
            Action::Pop(Some(value)) => changes.push((value, span.returned, -1)),
            _ => {}
        }
    }
    sort_by_number(&mut changes, |&(_, moment, _)| moment);
    sort_by_number(&mut changes, |&(value, ..)| value.get());
    let mut values = HashSet::default();
    for changes in changes.chunk_by(|one, other| one.0 == other.0) {
        let mut copies = 0_i64;
        for (nth, &(value, from, change)) in changes.iter().enumerate() {
            copies += change;
            let until = changes.get(nth + 1).map_or(Moment::NEVER, |next| next.1);
            let begun = &spans[..spans.partition_point(|span| span.call < until)];
            if copies > 0 && begun.last().is_some_and(|span| from < span.returned) {
                values.insert(value);
            }
        }
    }
    values
}

/// How many places of a channel may be held in the end, and the operations that may hold them.
pub(in crate::container) fn held_at_end(
    header: &Header,
    operations: &[Operation],
) -> (u64, Vec<usize>) {
    let Ok(occupancy) = count_occupancy(header, operations, Scope::NONE) else {
        return (u64::MAX, Vec::new());
    };
    let holds = |it: &Operation| {
        is_pending_pop(it) || subject(it).is_some_and(|value| occupancy.may_be_in_channel(value))
    };
    (occupancy.held().max(0) as u64, places(operations, holds))
}
