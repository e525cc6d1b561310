//! The operations of a long run that a later result can depend on, and no others.
//!
//! They are those of live values, the recent ones, and a channel's drops. A stack also needs the
//! values that overlapped the push or a peek of one of these, since their stays may yet help to
//! bury it. A cancelled send that may yet turn out to have delivered its value needs every later
//! operation to be kept. A value is dropped with all its operations, so what is kept of a
//! linearizable run is still in a valid order.

use foldhash::HashMap;
use linmon_history::{Action, Header, Kind, Operation, Stamp, Ties};

use super::generations::{Generation, Generations};
use crate::{
    actions::{
        is_cancelled_send, is_empty_result, is_in_batch, is_length, is_peek_of_value, places,
        popped_value, while_running,
    },
    span::{Moment, Span},
};

#[derive(Debug)]
pub(super) struct Kept {
    /// In order of call.
    pub(super) operations: Vec<Operation>,
    /// Nothing was dropped that overlaps an operation called at this stamp or later.
    pub(super) complete_since: Stamp,
    after_last_trim: usize,
}

impl Default for Kept {
    fn default() -> Self {
        Self { operations: Vec::new(), complete_since: Stamp(0), after_last_trim: 0 }
    }
}

/// Whether `operation` may overlap one that is called at `now` or later.
pub(super) fn is_running(operation: &Operation, ties: Ties, now: Stamp) -> bool {
    operation.returned >= now && Span::of(operation, ties).returned > Moment::before(now)
}

impl Kept {
    /// Whether it has grown enough since the last trim to pay for another pass over it.
    pub(super) fn has_doubled_plus(&self, more: usize) -> bool {
        self.operations.len() >= 2 * self.after_last_trim + more
    }

    /// Calls `look` with the operations as they are known at `now`: those that are still running
    /// are made pending.
    pub(super) fn as_known_at<T>(
        &mut self,
        ties: Ties,
        now: Stamp,
        look: impl FnOnce(&[Operation]) -> T,
    ) -> T {
        let mut running = Vec::new();
        for (place, operation) in self.operations.iter_mut().enumerate() {
            if is_running(operation, ties, now) {
                running.push((place, std::mem::replace(operation, while_running(*operation))));
            }
        }
        let seen = look(&self.operations);
        running.into_iter().for_each(|(place, whole)| self.operations[place] = whole);
        seen
    }

    /// Drops what has been checked up to `now` and is not needed again, but keeps the last `latest`
    /// operations.
    pub(super) fn trim(&mut self, header: &Header, now: Stamp, latest: usize) {
        let Header { kind, ties, .. } = *header;
        let horizon = self.horizon(kind, now, latest);
        let generations = &Generations::new(&self.operations, |_| true);
        let passed = self.latest_passed(ties, generations, horizon);
        let never_happened = |generation: &Generation| {
            generation.is_cancelled
                && self.span(generation.first_offer, ties).is_some_and(|it| it.returned < passed)
        };
        // Once its receive has returned, a cancelled send bears on the lengths called in between.
        let is_unsettled = |generation: &&Generation| {
            let offer = self.operations.get(generation.first_offer as usize);
            offer.is_some_and(is_cancelled_send)
                && if generation.is_cancelled {
                    !never_happened(generation)
                } else {
                    generation.last_return >= horizon
                }
        };
        let unsettled = generations.all.iter().find(is_unsettled);
        let horizon = unsettled.map_or(horizon, |generation| {
            horizon
                .min(self.first_overlapping(self.operations[generation.first_offer as usize].call))
        });
        let is_needed = |generation: &Generation| {
            generation.last_return >= horizon
                || generation.inside != 0 && !never_happened(generation)
        };
        let mut needed: Vec<bool> = generations.all.iter().map(is_needed).collect();
        let is_spare = spare_peeks(&self.operations, generations, horizon);
        let generation_of = |place: usize| generations.of[place] as usize;
        if kind == Kind::Stack {
            let may_be_buried = |&place: &usize| {
                needed.get(generation_of(place)) == Some(&true)
                    && popped_value(&self.operations[place]).is_none()
                    && !is_spare[place]
            };
            let anchors: Vec<_> = (0..self.operations.len()).filter(may_be_buried).collect();
            for place in overlapping(&self.operations, &anchors) {
                needed.get_mut(generation_of(place)).into_iter().for_each(|it| *it = true);
            }
        }
        let mut places = 0..;
        self.operations.retain(|operation| {
            let place = places.next().unwrap_or_default();
            match (needed.get(generation_of(place)), operation.action) {
                (Some(&needed), _) => needed && !is_spare[place],
                (None, Action::DropSender | Action::DropReceiver) => true,
                // These would look wrong without the operations that they overlap. In a channel,
                // one refusal can explain another.
                (None, Action::Full(_)) if kind != Kind::Channel => operation.call >= horizon,
                (None, _) if is_length(operation) => operation.call >= horizon,
                (None, _) => operation.returned >= horizon,
            }
        });
        self.complete_since = self.complete_since.max(horizon);
        self.after_last_trim = self.operations.len();
    }

    /// The stamp from which on everything stays: the first call that overlaps an operation whose
    /// moment is still open. That is a running operation, or one that overlaps a running peek,
    /// because the peek may yet show that a pop took effect after the peek's call.
    fn horizon(&self, kind: Kind, now: Stamp, latest: usize) -> Stamp {
        let operations = &self.operations;
        let peek = operations.iter().find(|it| it.returned >= now && is_peek_of_value(it));
        let open = self.first_overlapping(peek.map_or(now, |peek| peek.call.min(now)));
        let recent = operations.get(operations.len().saturating_sub(latest));
        let running = open.min(recent.map_or(now, |first| first.call));
        let has_priorities = matches!(kind, Kind::PriorityQueue | Kind::MinPriorityQueue);
        if !(has_priorities && operations.iter().any(is_in_batch)) {
            return self.first_overlapping(running);
        }
        // With priorities and batches, one choice of order can force the next for as long as
        // operations overlap. So everything stays since the last moment at which none ran.
        let (mut after_rest, mut busy_until) = (Stamp(0), None);
        for operation in operations.iter().take_while(|operation| operation.call <= running) {
            if busy_until < Some(operation.call) {
                after_rest = operation.call;
            }
            busy_until = busy_until.max(Some(operation.returned));
        }
        if busy_until < Some(running) { running } else { after_rest }
    }

    /// The first call among the operations that have not returned before `stamp`, or else `stamp`.
    fn first_overlapping(&self, stamp: Stamp) -> Stamp {
        let first = self.operations.iter().find(|operation| operation.returned >= stamp);
        first.map_or(stamp, |first| first.call.min(stamp))
    }

    /// The latest moment such that the results before `horizon` prove that every value sent before
    /// that moment has left the channel.
    fn latest_passed(&self, ties: Ties, generations: &Generations, horizon: Stamp) -> Moment {
        if !generations.all.iter().any(|generation| generation.is_cancelled) {
            return Moment::START;
        }
        let old =
            self.operations.iter().zip(&generations.of).filter(|(it, _)| it.returned < horizon);
        let passed = old.filter_map(|(operation, &generation)| match popped_value(operation) {
            Some(_) => self.span(generations.all[generation as usize].first_offer, ties),
            None => is_empty_result(operation).then(|| Span::of(operation, ties)),
        });
        passed.map(|span| span.call).max().unwrap_or(Moment::START)
    }

    fn span(&self, place: u32, ties: Ties) -> Option<Span> {
        self.operations.get(place as usize).map(|operation| Span::of(operation, ties))
    }
}

/// Marks the peeks that add nothing once they are checked. Of a generation's peeks that returned
/// before `horizon`, only the first to return and the last to be called still matter.
fn spare_peeks(operations: &[Operation], generations: &Generations, horizon: Stamp) -> Vec<bool> {
    let mut is_spare = vec![false; operations.len()];
    let mut outer = HashMap::default();
    for place in places(operations, |it| is_peek_of_value(it) && it.returned < horizon) {
        let [first, last] = outer.entry(generations.of[place]).or_insert([place; 2]);
        *first = std::cmp::min_by_key(*first, place, |&it| operations[it].returned);
        (*last, is_spare[place]) = (place, true);
    }
    outer.into_values().flatten().for_each(|place| is_spare[place] = false);
    is_spare
}

/// The places of the operations that overlap one of those at the places `anchors`, which are in
/// ascending order.
fn overlapping(operations: &[Operation], anchors: &[usize]) -> Vec<usize> {
    let mut anchors = anchors.iter().map(|&place| &operations[place]).peekable();
    // The first anchor that has not returned by a call is the earliest that can overlap it.
    let overlaps = |&place: &usize| {
        while anchors.next_if(|anchor| anchor.returned < operations[place].call).is_some() {}
        anchors.peek().is_some_and(|anchor| anchor.call <= operations[place].returned)
    };
    (0..operations.len()).filter(overlaps).collect()
}
