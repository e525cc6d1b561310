//! Replaces listed literals by their ranks, and builds the legend.
//!
//! Values, stamps and threads are ranked separately. A domain is ranked only if one of its literals
//! is not a plain integer. Ranking sorts, so no choice of values can make it slow.

use std::{mem, sync::Arc};

use linmon_history::{Action, Domain, Header, Kind, Operation, Token, Value};

use super::{Numberer, priorities};
use crate::{
    error::Fault,
    header,
    literal::{Literal, check_keys, check_one_clock, check_priorities},
    notes::{Note, Notes},
};

/// Gives `operations`, which `numberer` has numbered, their final numbers. Gives `header` with the
/// legend that spells those.
pub(crate) fn finish(
    header: &Header,
    mut numberer: Numberer,
    operations: &mut [Operation],
    notes: &mut Notes,
) -> Result<Header, Fault> {
    let (mut header, kind) = (header.clone(), header.kind);
    let initial = header::initial(&header)?.map(|initial| numberer.number(Domain::Value, initial));
    let stamps = &numberer.lists[Domain::Stamp as usize];
    let on_one_clock = stamps.iter().try_for_each(|stamp| check_one_clock(&stamps[0], stamp));
    on_one_clock.map_err(Fault::of_file)?;
    header.legend.stamps = rank(&mut numberer, Domain::Stamp, operations, kind).0;
    header.legend.threads = rank(&mut numberer, Domain::Thread, operations, kind).0;

    let values = &numberer.lists[Domain::Value as usize];
    check_keys(ordered_keys(operations).filter_map(|key| values.get(key.get() as usize)))
        .map_err(Fault::of_file)?;
    if kind.orders_values() {
        let checked = match &numberer.priorities[..] {
            [] => check_priorities(values.iter()),
            beside => check_priorities(beside.iter().map(|(_, priority)| priority)),
        };
        let offset = notes.first(Note::OtherPriority);
        checked.map_err(|why| Fault { offset, ..Fault::of_file(why) })?;
        if !numberer.priorities.is_empty()
            && priorities::attach(&mut numberer, operations, &header).map_err(Fault::of_file)?
        {
            notes.add(Note::SharedPriority);
        }
    }
    let (values, ranks) = rank(&mut numberer, Domain::Value, operations, kind);
    header.legend.values = values;
    let ranked = |number: u64| ranks.get(number as usize).copied().unwrap_or(number);
    header.initial = initial.map(ranked).map(Value::new);
    Ok(header)
}

/// The keys of `operations` and the bounds of their ranges, if a scan depends on their order.
fn ordered_keys(operations: &[Operation]) -> impl Iterator<Item = Value> {
    let is_ordered =
        |it: &Operation| matches!(it.action, Action::Scan(_)) && it.action.needs_spelling();
    let operations = if operations.iter().any(is_ordered) { operations } else { &[] };
    let keys = |operation: &Operation| match operation.action {
        Action::Scan(scan) => {
            scan.range().map_or([None; 2], |it| [*it.start(), *it.end()].map(Some))
        }
        other => [other.key(), None],
    };
    operations.iter().flat_map(keys).flatten()
}

/// Ranks the literals of one domain, if it is listed. Gives their spellings by rank, and the new
/// number for each index of the list.
fn rank(
    numberer: &mut Numberer,
    domain: Domain,
    operations: &mut [Operation],
    kind: Kind,
) -> (Arc<[Token]>, Vec<u64>) {
    let literals = mem::take(&mut numberer.lists[domain as usize]);
    if literals.is_empty() {
        return Default::default();
    }
    let mut plain = Numberer::default();
    let (tokens, numbers) = match literals.iter().map(|it| plain.code(domain, it)).collect() {
        Some(numbers) => (Arc::default(), numbers),
        None => ranks(literals),
    };
    for operation in operations {
        operation.renumber(kind, |of, old| if of == domain { numbers[old as usize] } else { old });
    }
    (tokens, numbers)
}

fn ranks(literals: Vec<Literal>) -> (Arc<[Token]>, Vec<u64>) {
    let mut ranks = vec![0; literals.len()];
    let mut literals: Vec<_> = literals.into_iter().enumerate().collect();
    // The stable sort is faster here: stamps come in long sorted runs, which it merges.
    literals.sort_by(|(_, left), (_, right)| left.cmp(right));
    for (rank, equals) in (0..).zip(literals.chunk_by(|(_, left), (_, right)| left == right)) {
        equals.iter().for_each(|&(place, _)| ranks[place] = rank);
    }
    literals.dedup_by(|(_, left), (_, right)| left == right);
    (literals.into_iter().map(|(_, literal)| literal.into_token()).collect(), ranks)
}
