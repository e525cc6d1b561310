//! Checks a container online. It runs an acceptor and retains part of the run, so that a suspected
//! violation can be decided exactly and given a witness.

use std::time::Duration;

use linmon_history::{Header, Kind, Operation, Stamp};

use super::{
    acceptor::Acceptor,
    capacity::{Failure, Linearizer},
    doubt::{Doubt, Level},
    judge::Judge,
    kept::{Kept, is_running},
};
use crate::{
    Assurance, Undecided, Verdict,
    actions::while_running,
    budget::Budget,
    driver::{self, Alarm, Watch},
};

/// This many of the latest operations are always retained, to show as the context of a witness.
const RECENT: usize = 4096;

/// Follows a container through a run of any length.
#[derive(Debug)]
pub(crate) struct ContainerWatch {
    header: Header,
    /// Once the acceptor has a doubt, `kept` is no longer trimmed.
    acceptor: Acceptor,
    kept: Kept,
    /// The search for one order of a bounded container, or why it has stopped.
    order: Option<Result<Linearizer, Failure>>,
    /// Whether the verdict depends on that search. A container that is never near full needs none.
    needs_order: bool,
    /// Every operation called before this has been fed.
    now: Stamp,
}

impl Watch for ContainerWatch {
    fn feed(&mut self, operations: &[Operation], now: Stamp, budget: &Budget) -> Result<(), Alarm> {
        match self.feed_until_doubt(operations, now, budget) {
            Ok(()) => Ok(()),
            Err(Doubt::Repeat) => Err(Alarm::Undecided(Undecided::Unsupported("repeated values"))),
            // If a pending pop may explain the doubt, it is judged again at the end.
            Err(_) => self.look_into_doubt(budget).map(drop),
        }
    }

    fn finish(&mut self, budget: &Budget) -> Result<Verdict, Alarm> {
        match &self.order {
            _ if self.acceptor.doubt.is_some() => self.look_into_doubt(budget),
            Some(Err(Failure::Undecided(reason))) => Ok(Verdict::Unknown(reason.clone())),
            _ => Ok(Verdict::Linearizable(Assurance::Exact)),
        }
    }
}

impl ContainerWatch {
    pub(crate) fn new(header: Header) -> Self {
        // A channel cannot start again from what is kept, which lacks the receives that waited.
        let is_channel = header.kind == Kind::Channel;
        let level =
            if is_channel { Level::Counted } else { Level::for_header(&header).max(Level::Plain) };
        let acceptor = Acceptor::at_level(&header, level);
        let is_bounded = header.capacity.is_some() && !is_channel;
        let order = is_bounded.then(|| Ok(Linearizer::new(&header)));
        Self { header, acceptor, order, needs_order: false, kept: Kept::default(), now: Stamp(0) }
    }

    /// Takes the next operations in order of call, and the promise that those still to come are
    /// called at `now` or later. Fails once, at the first doubt.
    pub(super) fn feed_until_doubt(
        &mut self,
        operations: &[Operation],
        now: Stamp,
        budget: &Budget,
    ) -> Result<(), Doubt> {
        if self.acceptor.doubt.is_none() && self.kept.has_doubled_plus(8 * RECENT) {
            self.kept.trim(&self.header, self.now.min(self.acceptor.unchecked_since()), RECENT);
        }
        self.kept.operations.extend_from_slice(operations);
        self.now = now;
        if self.acceptor.doubt.is_some() {
            return Ok(());
        }
        let kept = Some(&self.kept.operations[..]);
        driver::follow(&mut self.acceptor, &self.header, operations, kept, now, budget)
            .map_err(|_| Doubt::Broken)?;
        if self.acceptor.doubt.is_none() {
            self.acceptor.doubt = self.extend_order(operations, budget).err();
        }
        self.acceptor.doubt.map_or(Ok(()), Err)
    }

    /// Feeds `operations` to the linearizer of a bounded container, and advances it as far as the
    /// acceptor has checked.
    fn extend_order(&mut self, operations: &[Operation], budget: &Budget) -> Result<(), Doubt> {
        let is_over = self.now == Stamp::NEVER;
        self.needs_order |= self.acceptor.needs_one_order();
        if is_over && !self.needs_order {
            self.order = None;
        }
        let Some(Ok(linearizer)) = &mut self.order else { return Ok(()) };
        let checked =
            if is_over { self.now } else { self.now.min(self.acceptor.unchecked_since()) };
        // A run has no end, so each hard window gets the whole time.
        linearizer.spent = Duration::ZERO;
        let Err(failure) = linearizer.feed(operations, checked, budget) else { return Ok(()) };
        let is_violation = matches!(failure, Failure::Violation(_));
        self.order = Some(Err(failure));
        if is_violation { Err(Doubt::Broken) } else { Ok(()) }
    }

    /// The verdict on what is kept, or an alarm if that is a violation.
    fn look_into_doubt(&self, budget: &Budget) -> Result<Verdict, Alarm> {
        match self.judge(&budget.renewed()) {
            Verdict::Violation(violation) => {
                let evidence = self.as_history().unwrap_or(&violation.witness).to_vec();
                Err(Alarm::Violation { violation: Box::new(violation), evidence })
            }
            verdict => Ok(verdict),
        }
    }

    /// The retained operations, if they form a history that can be checked alone. That requires
    /// that none is still running, and that no receive that explains a send has been trimmed.
    fn as_history(&self) -> Option<&[Operation]> {
        let operations = self.evidence();
        let lacks_receives =
            self.header.kind == Kind::Channel && self.kept.complete_since > Stamp(0);
        let runs = |operation| self.is_running(operation) && !operation.is_pending();
        (!lacks_receives && !operations.iter().any(runs)).then_some(operations)
    }

    /// Decides what is kept. A violation is certain, whatever operations are still to come.
    pub(super) fn judge(&self, budget: &Budget) -> Verdict {
        let mut known = self.evidence().to_vec();
        for operation in known.iter_mut().filter(|operation| self.is_running(operation)) {
            *operation = while_running(*operation);
        }
        let complete_since = self.kept.complete_since;
        let judge = Judge { header: &self.header, budget, complete_since };
        if let Some(Err(Failure::Violation(part))) = &self.order {
            return judge.explain_no_order(&known, part);
        }
        match judge.verdict(&known, &self.kept.operations) {
            // An order of the retained operations may not be compatible with any order of the
            // dropped ones.
            Verdict::Linearizable(_) if self.order.is_some() && complete_since > Stamp(0) => {
                Verdict::Unknown(Undecided::Unsupported(
                    "repeats and pending pops late in the run of a bounded container",
                ))
            }
            verdict => verdict,
        }
    }

    fn evidence(&self) -> &[Operation] {
        match &self.order {
            Some(Err(Failure::Violation(part))) => part,
            _ => &self.kept.operations,
        }
    }

    fn is_running(&self, operation: &Operation) -> bool {
        is_running(operation, self.header.ties, self.now)
    }
}
