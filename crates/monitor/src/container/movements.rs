//! Reduces a history to the operations that add, remove or observe values, expressed as operations
//! of a plain container.
//!
//! Lengths, drops and the like have rules of their own, and are left out. A channel is a queue:
//!
//! | in the channel | in the queue |
//! |---|---|
//! | a closed receive | an empty result that starts once every sender's drop has been called |
//! | an empty receive | an empty result that ends once they have all returned |
//! | a cancelled send | a push if its value was received, else nothing |
//! | a blocked send or receive | one that never returned |

use foldhash::HashMap;
use linmon_history::{Action, Header, Kind, Operation, Stamp, Ties, Value};

use super::channel::Ends;
use crate::{
    Undecided,
    actions::{is_full, is_in_batch, offered, popped_value, share_a_batch, unbatched},
    span::Span,
};

/// A history of pushes, pops, peeks and refusals. The members of a batch stand together, in order.
/// A send stays cancelled only if its value was sent again, and one of the two was received.
#[derive(Debug)]
pub(super) struct Movements {
    pub(super) header: Header,
    pub(super) operations: Vec<Operation>,
    /// The index of each operation in the original history.
    pub(super) origins: Vec<usize>,
}

impl Movements {
    pub(super) fn of(
        header: &Header,
        operations: &[Operation],
        ends: &Ends,
    ) -> Result<Self, Undecided> {
        let mut plain = header.clone();
        let strict;
        let mut operations = operations;
        if header.kind == Kind::Channel {
            (plain.kind, plain.capacity) = (Kind::Queue, None);
            if header.ties == Ties::Ordered {
                strict = without_ties(operations);
                (plain.ties, operations) = (Ties::Concurrent, &strict);
            }
        }
        let cancelled = Uses::of_cancelled(operations);
        let length = operations.len();
        let mut moves = Self {
            header: plain,
            operations: Vec::with_capacity(length),
            origins: Vec::with_capacity(length),
        };
        let mut open_batch = None;
        for (place, &(mut operation)) in operations.iter().enumerate() {
            use Action::*;
            operation.action = match operation.action {
                Pop(None) | ReceiveClosed if !operation.is_pending() => {
                    let Some(empty) = ends.narrowed(operation, operations) else { continue };
                    operation = empty;
                    Pop(None)
                }
                Full(_) if moves.header.capacity.is_none() || operation.is_pending() => continue,
                BatchPop(_, None) => {
                    open_batch.get_or_insert(place);
                    Pop(None)
                }
                Push(_) | Pop(_) | Peek(_) | Full(_) | BatchPush(..) | BatchPop(..) => {
                    operation.action
                }
                SendBlocked(value) => Push(value),
                ReceiveBlocked => Pop(None),
                SendCancelled(value) => match cancelled[&value] {
                    Uses { pops: 0, .. } => continue,
                    Uses { offers: 1, .. } => Push(value),
                    _ => SendCancelled(value),
                },
                SendClosed(_) | ReceiveCancelled | DropSender | DropReceiver => continue,
                Len(_) | IsEmpty(_) | Maintain => continue,
                _ => return Err(Undecided::Unsupported("some of these operations")),
            };
            moves.add(operation, place);
        }
        if let Some(place) = open_batch {
            moves.let_take_any_number(operations[place], place);
        }
        moves.put_in_order();
        Ok(moves)
    }

    /// The same without the capacity, and without the refusals that it explains.
    pub(super) fn without_capacity(mut self) -> Self {
        if self.header.capacity.take().is_some() {
            let all = self.operations.into_iter().zip(self.origins);
            (self.operations, self.origins) = all.filter(|(it, _)| !is_full(it)).unzip();
        }
        self
    }

    fn add(&mut self, operation: Operation, origin: usize) {
        self.operations.push(operation);
        self.origins.push(origin);
    }

    /// The first batch pop that never returned becomes a pending pop for each value left over.
    fn let_take_any_number(&mut self, mut pop: Operation, origin: usize) {
        pop.action = Action::Pop(None);
        let count =
            |part: fn(&Operation) -> Option<Value>| self.operations.iter().filter_map(part).count();
        for _ in 1..count(offered).saturating_sub(count(popped_value)) {
            self.add(pop, origin);
        }
    }

    /// Sorts the operations. If a position occurs twice within a batch, two batches cannot be told
    /// apart, so their members become single operations.
    fn put_in_order(&mut self) {
        let has_batches = self.operations.iter().any(is_in_batch);
        let by_call = || self.operations.is_sorted_by_key(|operation| operation.call);
        if !(if has_batches { self.operations.is_sorted() } else { by_call() }) {
            let mut all: Vec<_> = self.operations.drain(..).zip(self.origins.drain(..)).collect();
            all.sort();
            (self.operations, self.origins) = all.into_iter().unzip();
        }
        let position = |member: &Operation| match member.action {
            Action::BatchPush(position, _) | Action::BatchPop(position, _) => Some(position),
            _ => None,
        };
        for batch in self.operations.chunk_by_mut(share_a_batch).filter(|_| has_batches) {
            if batch.windows(2).any(|pair| position(&pair[0]) == position(&pair[1])) {
                batch.iter_mut().for_each(|member| member.action = unbatched(member.action));
            }
        }
    }
}

#[derive(Debug, Clone, Copy, Default)]
struct Uses {
    offers: u64,
    pops: u64,
}

impl Uses {
    /// Counts the sends and receives of each value that has a cancelled send.
    fn of_cancelled(operations: &[Operation]) -> HashMap<Value, Self> {
        let cancelled = operations.iter().filter_map(|operation| match operation.action {
            Action::SendCancelled(value) => Some((value, Self::default())),
            _ => None,
        });
        let mut all: HashMap<Value, Self> = cancelled.collect();
        for operation in if all.is_empty() { &[] } else { operations } {
            if let Some(uses) = operation.action.value().and_then(|value| all.get_mut(&value)) {
                uses.offers += u64::from(offered(operation).is_some());
                uses.pops += u64::from(popped_value(operation).is_some());
            }
        }
        all
    }
}

/// The operations of a history with ordered ties, on a clock on which no call equals a return.
fn without_ties(operations: &[Operation]) -> Vec<Operation> {
    let spans = operations.iter().map(|operation| Span::of(operation, Ties::Ordered));
    let mut moments: Vec<_> = spans.clone().flat_map(|span| [span.call, span.returned]).collect();
    moments.sort_unstable();
    let rank = |moment| Stamp(moments.partition_point(|&earlier| earlier < moment) as u64);
    let restamped = operations.iter().zip(spans).map(|(operation, span)| {
        let returned = if operation.is_pending() { Stamp::NEVER } else { rank(span.returned) };
        Operation::new(operation.thread, operation.action, rank(span.call), returned)
    });
    restamped.collect()
}
