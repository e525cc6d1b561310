//! An acceptor that keeps some of the run, so that it can back a doubt with evidence.

use linmon_history::{Header, Kind, Operation, Stamp};

use super::{
    acceptor::Acceptor,
    actions::while_running,
    doubt::{Doubt, Level},
    judge::Judge,
    kept::{Kept, is_running},
};
use crate::{Assurance, Verdict, budget::Budget};

/// So many of the latest operations always stay, to show around a witness.
const RECENT: usize = 4096;

/// Follows a container through a run of any length.
#[derive(Debug)]
pub(crate) struct Watch {
    header: Header,
    acceptor: Acceptor,
    /// Once there is a doubt, the acceptor rests and everything is kept.
    doubt: Option<Doubt>,
    kept: Kept,
    /// Every operation called before this has been fed.
    now: Stamp,
}

impl Watch {
    pub(crate) fn new(header: Header) -> Self {
        // A channel cannot start again from what is kept, which lacks the receives that waited.
        let is_channel = header.kind == Kind::Channel;
        let level =
            if is_channel { Level::Counted } else { Level::for_header(&header).max(Level::Plain) };
        let acceptor = Acceptor::new(&header, level);
        Self { header, acceptor, doubt: None, kept: Kept::default(), now: Stamp(0) }
    }

    /// Takes the next operations in order of call, and the promise that those still to come are
    /// called at `now` or later. Fails once, at the first doubt.
    pub(crate) fn feed(&mut self, operations: &[Operation], now: Stamp) -> Result<(), Doubt> {
        if self.doubt.is_none() && self.kept.has_doubled_plus(8 * RECENT) {
            self.kept.trim(&self.header, self.now.min(self.acceptor.unchecked_since()), RECENT);
        }
        self.kept.operations.extend_from_slice(operations);
        self.now = now;
        if self.doubt.is_some() {
            return Ok(());
        }
        let mut fed = self.acceptor.feed(operations).and_then(|()| self.acceptor.advance(now));
        while let Err(Doubt::Needs(level)) = fed {
            self.acceptor = Acceptor::new(&self.header, level);
            fed =
                self.acceptor.feed(&self.kept.operations).and_then(|()| self.acceptor.advance(now));
        }
        fed.inspect_err(|doubt| self.doubt = Some(*doubt))
    }

    /// What has been proved of a run that has ended, if there was no doubt.
    pub(crate) fn accepted(&mut self) -> Option<Assurance> {
        self.doubt.is_none().then(|| self.acceptor.finish().ok()).flatten()
    }

    /// What is kept, if that is a history in its own right: none of it is still running, and no
    /// send has lost the receive that explains it.
    pub(crate) fn as_history(&self) -> Option<&[Operation]> {
        let operations = &self.kept.operations;
        let lacks_receives =
            self.header.kind == Kind::Channel && self.kept.complete_since > Stamp(0);
        let runs = |operation| self.is_running(operation) && !operation.is_pending();
        (!lacks_receives && !operations.iter().any(runs)).then_some(operations)
    }

    /// Decides what is kept. A violation is certain, whatever operations are still to come.
    pub(crate) fn judge(&self, budget: &Budget) -> Verdict {
        let mut known = self.kept.operations.clone();
        for operation in known.iter_mut().filter(|operation| self.is_running(operation)) {
            *operation = while_running(*operation);
        }
        let judge =
            Judge { header: &self.header, budget, complete_since: self.kept.complete_since };
        judge.verdict(&known, &self.kept.operations)
    }

    fn is_running(&self, operation: &Operation) -> bool {
        is_running(operation, self.header.ties, self.now)
    }
}
