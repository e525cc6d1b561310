//! The promises that are weaker than an order: of lengths, of accepting a send, and of waking.
//!
//! Each is its definition, worked out afresh for every moment. In a channel that has cancelled
//! sends, the values must be distinct.

use std::collections::BTreeSet;

use linmon_history::{Action, Header, Kind, Operation, Ties, Value};

/// A call or a return: its stamp, its place at that stamp, and its operation's index.
type Moment = (u64, u8, usize);

#[derive(Clone, Copy)]
struct Timed {
    action: Action,
    call: Moment,
    returned: Moment,
    is_pending: bool,
}

struct Counts<'a> {
    header: &'a Header,
    all: Vec<Timed>,
}

const END: Moment = (u64::MAX - 1, 0, 0);

pub(super) fn hold(header: &Header, operations: &[Operation]) -> bool {
    let timed = |(index, operation): (usize, &Operation)| {
        let is_late = header.ties == Ties::Ordered && operation.call != operation.returned;
        let (call, returned) = if is_late { (3, 0) } else { (1, 2) };
        let action = match operation.action {
            Action::BatchPush(_, value) => Action::Push(value),
            Action::BatchPop(_, value @ Some(_)) => Action::Pop(value),
            other => other,
        };
        let (call, returned) =
            ((operation.call.0, call, index), (operation.returned.0, returned, index));
        Timed { action, call, returned, is_pending: operation.is_pending() }
    };
    let counts = Counts { header, all: operations.iter().enumerate().map(timed).collect() };
    counts.all.iter().all(|operation| counts.allow(operation))
}

impl Counts<'_> {
    fn allow(&self, it: &Timed) -> bool {
        use Action::*;
        let capacity = self.header.capacity.filter(|_| self.header.kind == Kind::Channel);
        let capacity = capacity.map(|capacity| capacity as i64);
        let discards = self.count(|drop| drop.action == DropReceiver && drop.call < it.returned)
            == self.header.receivers as i64;
        let is_too_late = self.count(|drop| drop.action == DropReceiver && drop.returned < it.call)
            == self.header.receivers as i64;
        let is_length = |least: i64, most: i64| {
            least <= self.may_hold(it.call, it.returned)
                && (discards || self.inside(it.call, it.returned) <= most)
        };
        let are_gone =
            |drop, ends| self.count(|it| it.action == drop && !it.is_pending) == ends as i64;
        let blocked_sends = self.count(|it| matches!(it.action, SendBlocked(_)));
        match (it.action, capacity) {
            (ReceiveBlocked, _) => {
                let for_itself = self.count(|it| it.action == ReceiveBlocked);
                self.inside(END, END) + for_itself <= 0
                    && blocked_sends == 0
                    && !are_gone(DropSender, self.header.senders)
            }
            (SendBlocked(value), _) => {
                self.count(|it| it.action == Pop(Some(value)))
                    < self.count(|it| offered(it) == Some(value))
                    && !are_gone(DropReceiver, self.header.receivers)
                    && capacity
                        .is_some_and(|capacity| self.may_hold(END, END) - blocked_sends >= capacity)
            }
            _ if it.is_pending => true,
            // A send may find the channel open, and put its value in later.
            (Push(_), _) if is_too_late => false,
            (Len(count), _) => is_length(count.get() as i64, count.get() as i64),
            (IsEmpty(true), _) => is_length(0, 0),
            (IsEmpty(false), _) => is_length(1, i64::MAX),
            // The refused send is one of those that may hold a place.
            (Full(_), Some(capacity)) => {
                discards || self.calls_during(it).any(|call| self.may_hold(call, call) > capacity)
            }
            (Push(_), Some(capacity)) => {
                let found_room = |send: &Timed| {
                    matches!(send.action, Push(_))
                        && send.returned <= it.returned
                        && !self.may_wait(send.call, it.returned)
                };
                discards
                    || self.inside(it.returned, it.returned) <= capacity
                    || !self.all.iter().any(found_room)
            }
            _ => true,
        }
    }

    fn count(&self, wanted: impl Fn(&Timed) -> bool) -> i64 {
        self.all.iter().filter(|it| wanted(it)).count() as i64
    }

    fn calls_during(&self, operation: &Timed) -> impl Iterator<Item = Moment> {
        self.all
            .iter()
            .map(|it| it.call)
            .filter(|call| (operation.call..operation.returned).contains(call))
    }

    /// How many values the pops that never returned may have taken by `moment`.
    fn may_be_taken(&self, moment: Moment) -> i64 {
        let takes = |it: &Timed| match it.action {
            Action::BatchPop(..) => 1000,
            Action::Pop(None) | Action::ReceiveBlocked => 1,
            _ => 0,
        };
        self.all.iter().filter(|it| it.is_pending && it.call <= moment).map(takes).sum()
    }

    /// How many values are certainly inside all the way from `start` to `end`.
    fn inside(&self, start: Moment, end: Moment) -> i64 {
        let values: BTreeSet<Value> = self.all.iter().filter_map(offered).collect();
        let copies = |value| {
            let pushes = self.count(|it| it.action == Action::Push(value) && it.returned <= start);
            (pushes - self.count(|it| it.action == Action::Pop(Some(value)) && it.call <= end))
                .max(0)
        };
        values.into_iter().map(copies).sum::<i64>() - self.may_be_taken(end)
    }

    /// How many may hold a place at some moment from `start` to `end`.
    fn may_hold(&self, start: Moment, end: Moment) -> i64 {
        let offers = self.count(|it| offered(it).is_some() && it.call <= end);
        let pops =
            self.count(|it| matches!(it.action, Action::Pop(Some(_))) && it.returned < start);
        if self.header.kind != Kind::Channel {
            return offers - pops;
        }
        let is_refusal = |it: &Timed| matches!(it.action, Action::Full(_) | Action::SendClosed(_));
        let refusals = self.count(|it| is_refusal(it) && it.call <= end && start < it.returned);
        let blocked = self.count(|it| it.action == Action::ReceiveBlocked && it.call <= end);
        let never_went = self.count(|it| self.is_shown_not_to_have_gone(it, start));
        offers - pops + refusals - never_went + self.may_be_taken(end) - blocked
    }

    /// Whether `send` was cancelled, and a result before `moment` shows that its value is not inside.
    fn is_shown_not_to_have_gone(&self, send: &Timed, moment: Moment) -> bool {
        let Action::SendCancelled(value) = send.action else { return false };
        let shows = |result: &Timed| match result.action {
            Action::Pop(None) | Action::ReceiveClosed => send.returned < result.call,
            Action::Pop(later) => {
                self.all.iter().any(|it| offered(it) == later && send.returned < it.call)
            }
            _ => false,
        };
        !self.all.iter().any(|it| it.action == Action::Pop(Some(value)))
            && self.all.iter().any(|result| result.returned < moment && shows(result))
    }

    /// Whether a receive that may have found the channel empty runs between `start` and `end`.
    fn may_wait(&self, start: Moment, end: Moment) -> bool {
        use Action::*;
        let is_receive = |it: &&Timed| {
            matches!(
                it.action,
                Pop(_) | BatchPop(..) | ReceiveClosed | ReceiveCancelled | ReceiveBlocked
            )
        };
        self.all.iter().filter(is_receive).filter(|receive| start < receive.returned).any(
            |receive| {
                self.calls_during(receive)
                    .any(|moment| moment < end && self.inside(moment, moment) <= 0)
            },
        )
    }
}

fn offered(operation: &Timed) -> Option<Value> {
    match operation.action {
        Action::Push(value) | Action::SendCancelled(value) | Action::SendBlocked(value) => {
            Some(value)
        }
        _ => None,
    }
}
