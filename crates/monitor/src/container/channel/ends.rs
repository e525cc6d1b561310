//! The rules of closing. A side of a channel closes while its last end is being dropped.
//!
//! ```text
//!      |-drop sender-|
//!             |-----drop sender-----|
//!             |=== may say closed =========>
//! <========== may say empty ========|
//! ```
//!
//! Likewise a send may say closed once every receiver's drop has been called, and may be accepted
//! or full until they have all returned.

use linmon_history::{Action, Header, Kind, Operation, Ties};

use crate::{
    Cause, Undecided,
    actions::places,
    container::proof::Proof,
    span::{Moment, Span},
};

/// When the two sides of a channel close. Those of any other container never do.
#[derive(Debug)]
pub(in crate::container) struct Ends {
    ties: Ties,
    pub(super) senders: Side,
    pub(super) receivers: Side,
}

#[derive(Debug)]
pub(super) struct Side {
    /// The indices of the operations that drop its ends.
    pub(super) drops: Vec<usize>,
    /// From the last call of a drop to the last return. It never starts if an end is left.
    pub(super) closing: Span,
    /// If every end is dropped, the index of the drop that is called last. `last_returned` is the
    /// drop that returns last.
    last_called: Option<usize>,
    pub(super) last_returned: Option<usize>,
}

impl Side {
    const OPEN: Self = Self {
        drops: Vec::new(),
        closing: Span { call: Moment::NEVER, returned: Moment::NEVER },
        last_called: None,
        last_returned: None,
    };

    fn of(
        ends: u64,
        drop: Action,
        ties: Ties,
        operations: &[Operation],
    ) -> Result<Self, Undecided> {
        let drops = places(operations, |operation| operation.action == drop);
        if drops.len() as u64 > ends {
            return Err(Undecided::Unsupported("more drops than the channel has ends"));
        } else if (drops.len() as u64) < ends {
            return Ok(Self::OPEN);
        }
        let span = |place: usize| Span::of(&operations[place], ties);
        let last_called = drops.iter().copied().max_by_key(|&drop| span(drop).call);
        let last_returned = drops.iter().copied().max_by_key(|&drop| span(drop).returned);
        let closing = Span {
            call: last_called.map_or(Moment::START, |drop| span(drop).call),
            returned: last_returned.map_or(Moment::START, |drop| span(drop).returned),
        };
        Ok(Self { drops, closing, last_called, last_returned })
    }

    /// The proof against a result that says closed during `span`, if it is wrong.
    fn against_closed(&self, culprit: usize, span: Span) -> Option<Proof> {
        let proof = || Proof::new(Cause::NotClosed, culprit, self.last_called, Vec::new());
        (span.returned < self.closing.call).then(proof)
    }

    /// The proof against a result that says open during `span`, if it is wrong.
    fn against_open(&self, culprit: usize, span: Span) -> Option<Proof> {
        let proof =
            || Proof::new(Cause::AlreadyClosed, culprit, self.last_returned, self.drops.clone());
        (self.closing.returned < span.call).then(proof)
    }
}

impl Ends {
    pub(in crate::container) fn of(
        header: &Header,
        operations: &[Operation],
    ) -> Result<Self, Undecided> {
        let ties = header.ties;
        if header.kind != Kind::Channel {
            return Ok(Self { ties, senders: Side::OPEN, receivers: Side::OPEN });
        }
        let senders = Side::of(header.senders, Action::DropSender, ties, operations)?;
        let receivers = Side::of(header.receivers, Action::DropReceiver, ties, operations)?;
        Ok(Self { ties, senders, receivers })
    }

    /// The first result that says closed too early, or open too late.
    pub(in crate::container) fn misuse(&self, operations: &[Operation]) -> Option<Proof> {
        let mut finished = operations.iter().enumerate().filter(|(_, it)| !it.is_pending());
        finished.find_map(|(place, operation)| {
            let span = Span::of(operation, self.ties);
            match operation.action {
                Action::ReceiveClosed => self.senders.against_closed(place, span),
                Action::SendClosed(_) => self.receivers.against_closed(place, span),
                Action::Pop(None) => self.senders.against_open(place, span),
                Action::Push(_) | Action::BatchPush(..) | Action::Full(_) => {
                    self.receivers.against_open(place, span)
                }
                _ => None,
            }
        })
    }

    /// Narrows an empty or closed receive to the part of its interval in which the senders' state
    /// allows that result. None if there is no such part. Equal stamps among `operations` must
    /// overlap.
    pub(in crate::container) fn narrowed(
        &self,
        mut receive: Operation,
        operations: &[Operation],
    ) -> Option<Operation> {
        let Side { last_called, last_returned, .. } = self.senders;
        match (receive.action, last_called, last_returned) {
            (Action::ReceiveClosed, Some(drop), _) => {
                receive.call = receive.call.max(operations[drop].call)
            }
            (Action::Pop(None), _, Some(drop)) => {
                receive.returned = receive.returned.min(operations[drop].returned)
            }
            _ => {}
        }
        (receive.call <= receive.returned).then_some(receive)
    }

    /// Adds the drops without which a result of the proof would be wrong for another reason, or
    /// could take effect later.
    pub(in crate::container) fn complete(
        &self,
        mut proof: Proof,
        operations: &[Operation],
    ) -> Proof {
        let (mut needs_senders, mut needs_receivers) = (false, false);
        for operation in proof.others.iter().map(|&place| &operations[place]) {
            let outlasts_senders =
                self.senders.closing.returned < Span::of(operation, self.ties).returned;
            match operation.action {
                Action::ReceiveClosed => needs_senders = true,
                Action::Pop(None) => needs_senders |= outlasts_senders && !operation.is_pending(),
                Action::SendClosed(_) => needs_receivers = true,
                _ => {}
            }
        }
        proof.others.extend(self.senders.drops.iter().filter(|_| needs_senders));
        proof.others.extend(self.receivers.drops.iter().filter(|_| needs_receivers));
        proof
    }
}
