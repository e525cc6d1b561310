//! Relaxations: histories of distinct values that are linearizable if the real one is. So a part of
//! one that fails is a violation, whichever push each pop belongs to.

use foldhash::{HashMap, HashSet};
use linmon_history::{Action, Header, Kind, Operation, Ties, Value};

use super::matching::{self, leftovers, name_of_copy, original};
use crate::{
    Undecided,
    actions::{is_peek_of_value, is_pending_pop, rename, subject, without_batches},
    budget::Budget,
    container::part::Part,
};

/// Leaves out the repeated values, and lets pending pops do more than they can.
pub(super) fn without_repeats(
    header: &Header,
    operations: &[Operation],
    repeated: &HashSet<Value>,
    budget: &Budget,
) -> Result<Option<Part>, Undecided> {
    let mut distinct = operations.to_vec();
    distinct.retain(|operation| !subject(operation).is_some_and(|value| repeated.contains(&value)));
    let Some(first) = distinct.iter().position(is_pending_pop) else {
        return Part::among(header, &distinct, budget);
    };

    // Suppose that the earliest pending pop took every value that is left over.
    let leftovers: Vec<Value> = leftovers(&distinct).into_iter().map(|(value, _)| value).collect();
    let mut relaxed = distinct.clone();
    let taking = |&value| {
        let mut pop = distinct[first];
        pop.action = Action::Pop(Some(value));
        pop
    };
    relaxed.splice(first..first, leftovers.iter().map(taking));
    if let Some(part) = Part::among(header, &relaxed, budget)? {
        return Ok(Some(part.not_minimal()));
    }

    // Without peeks and batches, the first matching of a queue or a bag is the best there is. And
    // every container is a bag.
    let mut plain = header.clone();
    if plain.kind != Kind::Queue {
        plain.kind = Kind::Bag;
    }
    distinct.retain(|operation| !is_peek_of_value(operation));
    let mut part = matching::conflict(&plain, &without_batches(&distinct), &[], budget)?;
    if let Some(part) = &mut part {
        // The leftover values used up the pending pops, so the conflict must include them.
        part.absorb(Part::new(leftovers, []));
    }
    Ok(part)
}

/// Proves violations among repeated values without trying any matching of pops to pushes.
///
/// Whichever push of a value took effect first did so between the earliest of their calls and the
/// earliest of their returns; the second between the second earliest of each; and so on. The same
/// goes for its pops. So give the *n*th copy the *n*th call and the *n*th return:
///
/// ```text
/// |---------push 7---------|              |---push 7a---|
///       |-push 7-|              become          |------push 7b------|
/// ```
///
/// Equal values leave a queue in the order in which they came, and might as well in a priority
/// queue or a bag. So every order of the history is also one of these distinct copies. A stack is
/// judged as a bag. So is a history with pending pops, which would shift the ranks. Its empty
/// results are dropped, and a bag without empty results never needs a pending pop, so those are
/// dropped too.
pub(super) fn with_ranked_copies(
    header: &Header,
    operations: &[Operation],
    repeated: &HashSet<Value>,
    budget: &Budget,
) -> Result<Option<Part>, Undecided> {
    if repeated.is_empty() {
        return Ok(None);
    }
    let mut lenient = header.clone();
    // A copy can take zero time where no operation did, which changes what ordered ties mean.
    lenient.ties = Ties::Concurrent;
    let has_pending_pop = operations.iter().any(is_pending_pop);
    if lenient.kind == Kind::Stack || has_pending_pop {
        lenient.kind = Kind::Bag;
    }

    let mut ranked = Vec::with_capacity(operations.len());
    let mut alike = HashMap::<Action, Vec<Operation>>::default();
    for mut operation in without_batches(operations) {
        match subject(&operation) {
            None if has_pending_pop => continue,
            None => {}
            // A peek may have seen any copy.
            Some(value) if repeated.contains(&value) && is_peek_of_value(&operation) => continue,
            Some(value) if repeated.contains(&value) => {
                alike.entry(operation.action).or_default().push(operation);
                continue;
            }
            Some(value) => rename(&mut operation, name_of_copy(lenient.kind, value.get(), 0)),
        }
        ranked.push(operation);
    }
    for (action, in_order_of_call) in alike {
        let Some(value) = action.value() else { continue };
        let mut returns: Vec<_> = in_order_of_call.iter().map(|one| one.returned).collect();
        returns.sort_unstable();
        for ((mut copy, returned), rank) in in_order_of_call.into_iter().zip(returns).zip(0..) {
            copy.returned = returned;
            rename(&mut copy, name_of_copy(lenient.kind, value.get(), rank));
            ranked.push(copy);
        }
    }
    ranked.sort();
    Ok(Part::among(&lenient, &ranked, budget)?.map(|copies| copies.renamed(original)))
}
