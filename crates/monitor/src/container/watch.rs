//! An acceptor that keeps a trail, so that it can back a doubt with evidence.

use linmon_history::{Header, Operation, Stamp};

use super::{Acceptor, Doubt, judge, kept::Kept, while_running};
use crate::{
    Assurance, Verdict,
    budget::Budget,
    span::{Moment, Span},
};

/// Follows a container through a run of any length.
#[derive(Debug)]
pub(crate) struct Watch {
    header: Header,
    acceptor: Acceptor,
    /// Once there is a doubt, the acceptor rests and the trail keeps everything.
    doubt: Option<Doubt>,
    trail: Kept,
    /// Every operation called before this has been fed.
    now: Stamp,
}

impl Watch {
    pub(crate) fn new(header: Header, peeks: bool) -> Self {
        let acceptor = Acceptor::new(&header, peeks);
        Self { header, acceptor, doubt: None, trail: Kept::default(), now: Stamp(0) }
    }

    /// Takes the next operations in order of call, and the promise that those still to come are
    /// called at `now` or later. Fails once, at the first doubt.
    pub(crate) fn feed(&mut self, operations: &[Operation], now: Stamp) -> Result<(), Doubt> {
        if self.doubt.is_none() && self.trail.is_overgrown() {
            self.trail.trim(self.header.kind, self.acceptor.needed(), self.now);
        }
        self.trail.operations.extend_from_slice(operations);
        self.now = now;
        if self.doubt.is_some() {
            return Ok(());
        }
        let fed = self.acceptor.feed(operations).and_then(|()| self.acceptor.advance(now));
        fed.inspect_err(|doubt| self.doubt = Some(*doubt))
    }

    /// What has been proved of a run that has ended, if there was no doubt.
    pub(crate) fn accepted(&mut self) -> Option<Assurance> {
        self.doubt.is_none().then(|| self.acceptor.finish().ok()).flatten()
    }

    /// The trail, if no operation in it is still running. It is then a history in its own right.
    pub(crate) fn settled_trail(&self) -> Option<&[Operation]> {
        let trail = &self.trail.operations;
        (!trail.iter().any(|operation| self.is_running(operation))).then_some(trail)
    }

    /// Decides the trail. A violation is certain, whatever operations are still to come.
    pub(crate) fn judge(&self, budget: &Budget) -> Verdict {
        let mut known = self.trail.operations.clone();
        for operation in known.iter_mut().filter(|operation| self.is_running(operation)) {
            *operation = while_running(*operation);
        }
        judge(&self.header, &known, &self.trail.operations, budget)
    }

    /// Whether it will return, and may overlap an operation that is still to come.
    fn is_running(&self, operation: &Operation) -> bool {
        let returned = Span::of(operation, self.header.ties).returned;
        returned > Moment::before(self.now) && !operation.is_pending()
    }
}
