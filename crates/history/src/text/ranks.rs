//! Replaces strings, decimals and negative numbers by their ranks, and builds the legend.
//!
//! Values, stamps and threads are ranked apart, and only if one of their sort is not a plain
//! integer. Ranking sorts, so no choice of values can make it slow.

use std::sync::Arc;

use super::{
    batch::{Batch, Unranked},
    literal::Literal,
};
use crate::{
    Action, Header, History, Kind, Operation, Stamp, Thread, Token, Value, error::Fault, loading,
};

/// The history of all the rows of a log.
pub(super) fn into_history(mut header: Header, batch: Batch) -> Result<History, Fault> {
    let Batch { mut operations, values, stamps, threads, first_text_priority, .. } = batch;
    let kind = header.kind;
    header.legend.values = rank(&mut operations, values, |operation, renumber| {
        renumber_values(&mut operation.action, kind, renumber);
    });
    header.legend.stamps = rank(&mut operations, stamps, |operation, renumber| {
        operation.call = Stamp(renumber(0, operation.call.0));
        if !operation.is_pending() {
            operation.returned = Stamp(renumber(1, operation.returned.0));
        }
    });
    header.legend.threads = rank(&mut operations, threads, |operation, renumber| {
        if operation.thread != Thread::UNKNOWN {
            operation.thread = Thread(renumber(0, operation.thread.0.into()) as u32);
        }
    });
    if let Some(offset) = first_text_priority {
        check_comparable(&header.legend.values).map_err(|why| Fault::at(offset, why))?;
    }
    loading::into_history(header, operations)
}

/// Refuses priorities, given in rising order, of which some are numbers and some are text.
pub(super) fn check_comparable(priorities: &[Token]) -> Result<(), String> {
    match priorities {
        [Token::Number(number), .., Token::Text(text)] => Err(format!(
            "priorities must be all numbers or all text, but there are {number} and {}",
            crate::error::quoted(text)
        )),
        _ => Ok(()),
    }
}

/// Gives the new number for an operation's first (0) or second (1) slot, from its present one.
type Renumber<'a> = &'a mut dyn FnMut(usize, u64) -> u64;

/// Ranks the slots that `renumber_slots` visits, and gives their spellings by rank.
fn rank(
    operations: &mut [Operation],
    unranked: Unranked,
    renumber_slots: impl Fn(&mut Operation, Renumber),
) -> Arc<[Token]> {
    if unranked.is_empty() {
        return Arc::default();
    }
    let mut literals = Vec::with_capacity(unranked.len());
    let mut unranked = unranked.into_iter().peekable();
    for (index, operation) in operations.iter_mut().enumerate() {
        renumber_slots(operation, &mut |which, number| {
            let slot = 2 * index + which;
            let set_aside = unranked.next_if(|&(next, _)| next == slot);
            literals.push(set_aside.unwrap_or((slot, Literal::Integer(number))));
            number
        });
    }
    // Stable, because stamps come in long runs, which that sort merges.
    literals.sort_by(|(_, left), (_, right)| left.cmp(right));

    let mut rank_of_slot = vec![0; 2 * operations.len()];
    for (rank, equals) in (0..).zip(literals.chunk_by(|(_, left), (_, right)| left == right)) {
        equals.iter().for_each(|&(slot, _)| rank_of_slot[slot] = rank);
    }
    for (operation, ranks) in operations.iter_mut().zip(rank_of_slot.chunks(2)) {
        renumber_slots(operation, &mut |which, _| ranks[which]);
    }
    literals.dedup_by(|(_, left), (_, right)| left == right);
    literals.into_iter().map(|(_, literal)| literal.into_token()).collect()
}

fn renumber_values(action: &mut Action, kind: Kind, renumber: Renumber) {
    use Action::*;
    let (key, value) = match action {
        Push(value) | Full(value) | Custom(value) => (None, Some(value)),
        Add(value, _) | Remove(value, _) | Contains(value, _) => (None, Some(value)),
        Pop(value) | Peek(value) => (None, value.as_mut()),
        Insert(key, value) => (Some(key), Some(value)),
        Get(key, value) | Delete(key, value) => (Some(key), value.as_mut()),
        _ => (None, None),
    };
    // A register's key is not in the log, and stays 0.
    for (which, slot) in [key.filter(|_| kind == Kind::Map), value].into_iter().enumerate() {
        if let Some(slot) = slot {
            *slot = Value::new(renumber(which, slot.get()));
        }
    }
}
