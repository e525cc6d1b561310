//! The lower bound on a length: it counts every value that is certainly inside throughout its call.
//!
//! A distinct value is certainly inside from the first return to the last call among the operations
//! that name it. The length here must be at least 1:
//!
//! ```text
//! |------------------push 3------------------|
//!    |-peek 3-|   |-len-|   |-peek 3-|
//! ```
//!
//! Two kinds of stay give that rule, and extend it to repeated values and pending pops:
//!
//! - A *counted* stay runs from the return of a push to the call of a pop of its value, or to the
//!   end. Of several copies the oldest leaves first. Each pending pop may end one of these.
//! - A *shown* stay runs up to the call of a peek or pop, from the last return among the pushes
//!   and cancelled sends that can have supplied it. No pending pop can have taken that copy.
//!
//! In both, the return of a peek counts as that of the push, if there is only one push so far.

use std::collections::VecDeque;

use foldhash::HashMap;
use linmon_history::{Action, Header, Kind, Operation, Value};

use crate::{
    actions::{is_push, offered, pending_pop_may_take, popped_value, subject},
    sequencer::{Listener, Sequencer, Tick},
    sort::sort_by_number,
};

/// A length that is too low.
#[derive(Debug)]
pub(in crate::container) struct Undercount {
    pub(super) culprit: Operation,
    /// Values that were certainly inside during the call. If each has one copy and no pop is
    /// pending, there are just enough of them to contradict the length.
    pub(super) values: Vec<Value>,
}

/// The first length to be called that is too low, if there is one.
pub(in crate::container) fn undercount(
    header: &Header,
    operations: &[Operation],
) -> Option<Undercount> {
    let Stays { lengths, counted, shown, both, .. } = &Stays::of(header, operations);
    let [in_counted, in_shown, in_both] = [counted, shown, both].map(|it| covering(it, lengths));
    let is_too_low = |&nth: &usize| {
        let certain = in_counted[nth] + in_shown[nth] - in_both[nth];
        in_shown[nth].max(certain.saturating_sub(lengths[nth].maybe_popped)) > lengths[nth].most
    };
    let nth = (0..lengths.len()).find(is_too_low)?;
    let length = &lengths[nth];
    let covers = |stay: &&Stay| stay.from < length.call && length.returned < stay.until;
    let is_shown_enough = in_shown[nth] > length.most;
    let values = shown.iter().chain(counted).filter(covers).map(|stay| stay.value);
    let most = if is_shown_enough || length.maybe_popped == 0 && in_shown[nth] == 0 {
        length.most + 1
    } else {
        in_shown[nth] + length.most + 1 + length.maybe_popped
    };
    Some(Undercount { culprit: length.operation, values: values.take(most as usize).collect() })
}

/// The values that are certainly inside in the end, unless pending pops took them. A value is
/// listed once for each copy.
pub(in crate::container) fn left_inside(header: &Header, operations: &[Operation]) -> Vec<Value> {
    let counted = Stays::of(header, operations).counted.into_iter();
    counted.filter(|stay| stay.until == Tick::MAX).map(|stay| stay.value).collect()
}

#[derive(Debug, Clone, Copy)]
struct Stay {
    value: Value,
    from: Tick,
    until: Tick,
}

/// A call of `len`, or one of `is_empty` that said yes.
#[derive(Debug)]
struct Length {
    operation: Operation,
    /// The most values that its result allows.
    most: u64,
    call: Tick,
    returned: Tick,
    /// How many values pending pops may have taken by its return.
    maybe_popped: u64,
}

/// What is known of one value. It is forgotten when every copy has left and nothing runs on it.
#[derive(Debug, Default)]
struct Copies {
    running: u64,
    /// `offers` counts the pushes and sends that were called. `open_offers` counts the ones not yet
    /// known to have taken effect or been cancelled. `last_offer_end` is when an offer last stopped
    /// being open.
    offers: u64,
    open_offers: u64,
    last_offer_end: Tick,
    /// Whether a peek has shown that the first offer has taken effect.
    is_first_seen: bool,
    pops: u64,
    /// How many of the pops were called with no counted copy inside, and wait for a push to return.
    early_pops: u64,
    /// The indices of its counted stays that have not ended. `last_left` is when a counted stay
    /// last ended.
    inside: VecDeque<usize>,
    last_left: Tick,
    /// The index of its latest shown stay.
    shown: Option<usize>,
}

#[derive(Debug, Default)]
struct Stays {
    counted: Vec<Stay>,
    shown: Vec<Stay>,
    /// For each shown stay, the part of it in which a counted one stands for the same copy.
    both: Vec<Stay>,
    /// In order of call.
    lengths: Vec<Length>,
    values: HashMap<Value, Copies>,
    maybe_popped: u64,
    /// How many receivers of a channel have not begun to drop. The last one discards the values.
    receivers: Option<u64>,
}

#[derive(Debug, Clone, Copy)]
enum Ticket {
    Offer { value: Value, is_first: bool, is_accepted: bool },
    Result { value: Value, call: Tick, is_peek: bool },
    Length(usize),
    Other,
}

impl Stays {
    fn of(header: &Header, operations: &[Operation]) -> Self {
        let receivers = (header.kind == Kind::Channel).then_some(header.receivers);
        let Ok(stays) =
            Sequencer::run(header.ties, Self { receivers, ..Self::default() }, operations);
        stays
    }

    fn called_on(&mut self, value: Value, operation: &Operation, now: Tick) -> Ticket {
        let copies = self.values.entry(value).or_default();
        copies.running += 1;
        if offered(operation).is_some() {
            (copies.offers, copies.open_offers) = (copies.offers + 1, copies.open_offers + 1);
            let is_accepted = is_push(operation);
            return Ticket::Offer { value, is_first: copies.offers == 1, is_accepted };
        }
        let is_peek = popped_value(operation).is_none();
        if !is_peek {
            copies.pops += 1;
            match copies.inside.pop_front() {
                Some(oldest) => (self.counted[oldest].until, copies.last_left) = (now, now),
                None => copies.early_pops += 1,
            }
        }
        Ticket::Result { value, call: now, is_peek }
    }

    /// Records that an offer has taken effect or, if `is_accepted` is false, that it was cancelled.
    fn end_offer(&mut self, value: Value, is_accepted: bool, now: Tick) {
        let copies = self.values.entry(value).or_default();
        (copies.open_offers, copies.last_offer_end) = (copies.open_offers - 1, now);
        if is_accepted && copies.early_pops > 0 {
            copies.early_pops -= 1;
        } else if is_accepted {
            copies.inside.push_back(self.counted.len());
            self.counted.push(Stay { value, from: now, until: Tick::MAX });
        }
    }

    /// Records the return of a peek or pop that was called at `call`.
    fn show(&mut self, value: Value, call: Tick, is_peek: bool, now: Tick) {
        let copies = self.values.entry(value).or_default();
        if is_peek && (copies.offers, copies.open_offers) == (1, 1) {
            copies.is_first_seen = true;
            return self.end_offer(value, true, now);
        }
        let from = copies.last_offer_end;
        if copies.offers == 0 || copies.open_offers > 0 || call < from {
            return;
        }
        let place = copies.shown.filter(|&it| self.shown[it].from == from).unwrap_or_else(|| {
            self.shown.push(Stay { value, from, until: call });
            self.both.push(Stay { value, from, until: call });
            self.shown.len() - 1
        });
        copies.shown = Some(place);
        let until = self.shown[place].until.max(call);
        self.shown[place].until = until;
        self.both[place].until =
            if copies.inside.is_empty() { until.min(copies.last_left) } else { until };
    }

    fn end_operation(&mut self, value: Value) {
        let copies = self.values.entry(value).or_default();
        copies.running -= 1;
        if copies.running == 0 {
            // Any pops that still wait had their copies from cancelled sends.
            copies.early_pops = 0;
            if copies.offers == copies.pops {
                self.values.remove(&value);
            }
        }
    }
}

impl Listener for Stays {
    type Ticket = Ticket;
    type Stop = std::convert::Infallible;

    fn called(&mut self, operation: &Operation, now: Tick) -> Result<Ticket, Self::Stop> {
        if let Some(value) = subject(operation) {
            return Ok(self.called_on(value, operation, now));
        }
        self.maybe_popped += pending_pop_may_take(operation);
        let most = match operation.action {
            Action::Len(count) if !operation.is_pending() => count.get(),
            Action::IsEmpty(true) if !operation.is_pending() => 0,
            Action::DropReceiver => {
                self.receivers = self.receivers.map(|count| count.saturating_sub(1));
                return Ok(Ticket::Other);
            }
            _ => return Ok(Ticket::Other),
        };
        let operation = *operation;
        self.lengths.push(Length { operation, most, call: now, returned: now, maybe_popped: 0 });
        Ok(Ticket::Length(self.lengths.len() - 1))
    }

    fn returned(&mut self, ticket: Ticket, now: Tick) -> Result<(), Self::Stop> {
        match ticket {
            Ticket::Offer { value, is_first, is_accepted } => {
                if !(is_first && self.values[&value].is_first_seen) {
                    self.end_offer(value, is_accepted, now);
                }
                self.end_operation(value);
            }
            Ticket::Result { value, call, is_peek } => {
                self.show(value, call, is_peek, now);
                self.end_operation(value);
            }
            Ticket::Length(nth) => {
                let length = &mut self.lengths[nth];
                (length.returned, length.maybe_popped) = (now, self.maybe_popped);
                if self.receivers == Some(0) {
                    length.most = u64::MAX;
                }
            }
            Ticket::Other => {}
        }
        Ok(())
    }
}

/// For each of `lengths`, how many of `stays` last throughout it.
fn covering(stays: &[Stay], lengths: &[Length]) -> Vec<u64> {
    let first_after = |stay: &Stay| lengths.partition_point(|length| length.call < stay.from);
    let mut by_end: Vec<_> = stays.iter().map(|stay| (stay.until, first_after(stay))).collect();
    by_end.sort_unstable();
    let mut by_return = Vec::from_iter(0..lengths.len());
    sort_by_number(&mut by_return, |&nth| lengths[nth].returned);
    // A Fenwick tree of the stays that outlast a length, by the first length called within them.
    let (mut tree, mut counts) = (vec![0; lengths.len()], vec![0; lengths.len()]);
    for nth in by_return.into_iter().rev() {
        while let Some((_, mut node)) = by_end.pop_if(|(until, _)| lengths[nth].returned < *until) {
            while node < tree.len() {
                tree[node] += 1;
                node |= node + 1;
            }
        }
        let nodes = std::iter::successors(Some(nth), |node| (node & (node + 1)).checked_sub(1));
        counts[nth] = nodes.map(|node| tree[node]).sum();
    }
    counts
}
