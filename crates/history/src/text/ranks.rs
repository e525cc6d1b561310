//! Replaces listed literals by their ranks, and builds the legend.
//!
//! Values, stamps and threads are ranked apart, and only if one of their sort is not a plain
//! integer. Ranking sorts, so no choice of values can make it slow.

use std::{mem, sync::Arc};

use super::{
    batch::Batch,
    comparing::{check_one_clock, check_priorities},
    json_value,
    literal::Literal,
    numbering::Numbering,
    priorities,
    signs::{Sign, Signs},
};
use crate::{
    Header, Operation, Token, Value,
    error::Fault,
    renumbering::{self, Sort},
};

/// The operations of `batch`, with their header. `signs` are those of its rows.
pub(super) fn finish(
    header: &Header,
    mut batch: Batch,
    signs: &mut Signs,
) -> Result<(Header, Vec<Operation>), Fault> {
    let mut header = header.clone();
    let initial = json_value::initial(&header).map_err(Fault::of_file)?;
    let initial = initial.map(|initial| batch.number(Sort::Value, initial));
    let stamps = &batch.literals[Sort::Stamp as usize];
    let on_one_clock = stamps.iter().try_for_each(|stamp| check_one_clock(&stamps[0], stamp));
    on_one_clock.map_err(Fault::of_file)?;
    header.legend.stamps = rank(&mut batch, Sort::Stamp, &header).0;
    header.legend.threads = rank(&mut batch, Sort::Thread, &header).0;

    if header.kind.orders_values() {
        let checked = match &batch.priorities[..] {
            [] => check_priorities(batch.literals[Sort::Value as usize].iter()),
            beside => check_priorities(beside.iter().map(|(_, priority)| priority)),
        };
        let offset = signs.first(Sign::OtherPriority);
        checked.map_err(|why| Fault { offset, ..Fault::of_file(why) })?;
        if !batch.priorities.is_empty()
            && priorities::attach(&mut batch, &header).map_err(Fault::of_file)?
        {
            signs.note(Sign::SharedPriority, 0);
        }
    }
    let (values, ranks) = rank(&mut batch, Sort::Value, &header);
    header.legend.values = values;
    let ranked = |number: u64| ranks.get(number as usize).copied().unwrap_or(number);
    header.initial = initial.map(ranked).map(Value::new);
    Ok((header, batch.operations))
}

/// Ranks the literals of one sort, if it is listed. Gives their spellings by rank, and the new
/// number for each place in the list.
fn rank(batch: &mut Batch, sort: Sort, header: &Header) -> (Arc<[Token]>, Vec<u64>) {
    let literals = mem::take(&mut batch.literals[sort as usize]);
    if literals.is_empty() {
        return Default::default();
    }
    let plain = literals.iter().map(|literal| Numbering::PLAIN.number(sort, literal)).collect();
    let (tokens, numbers) = match plain {
        Some(numbers) => (Arc::default(), numbers),
        None => ranks(literals),
    };
    for operation in &mut batch.operations {
        let new = |of, number| if of == sort { numbers[number as usize] } else { number };
        renumbering::renumber(operation, header.kind, new);
    }
    (tokens, numbers)
}

fn ranks(literals: Vec<Literal>) -> (Arc<[Token]>, Vec<u64>) {
    let mut ranks = vec![0; literals.len()];
    let mut literals: Vec<_> = literals.into_iter().enumerate().collect();
    // Stable, because stamps come in long runs, which that sort merges.
    literals.sort_by(|(_, left), (_, right)| left.cmp(right));
    for (rank, equals) in (0..).zip(literals.chunk_by(|(_, left), (_, right)| left == right)) {
        equals.iter().for_each(|&(place, _)| ranks[place] = rank);
    }
    literals.dedup_by(|(_, left), (_, right)| left == right);
    (literals.into_iter().map(|(_, literal)| literal.into_token()).collect(), ranks)
}
