//! The end of a round: one thread, alone, finds out what the structure has.
//!
//! A value that was lost shows here as a wrong "empty", and one that was doubled as one pop too
//! many. A drain makes a bounded number of calls, whatever the structure answers.

use linmon_history::Action;

use crate::{
    method::Call,
    workload::{Inclusion, Script, Scripts, Step},
};

/// How many spurious "empty" results a drain overlooks while values must be inside: some in any
/// case, and more for each value.
const SPURIOUS_RETRIES: u64 = 100;
const SPURIOUS_RETRIES_PER_VALUE: u64 = 4;

/// A call, and why it is made.
#[derive(Debug, Clone, Copy)]
pub(super) struct Probe {
    pub(super) call: Call,
    pub(super) expectation: Expectation,
}

impl Probe {
    pub(super) fn once(call: Call) -> Self {
        Self { call, expectation: Expectation::Anything }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Expectation {
    /// It is repeated until so many values have come out. If none does, the history is already a
    /// violation.
    Values(u64),
    /// It is made once, and the monitor checks its result.
    Anything,
    /// A multiset has no copy left, so the call is recorded only if it removes one.
    Nothing,
}

#[derive(Debug)]
pub(super) struct Drain {
    /// In reverse order.
    probes: Vec<Probe>,
    length: u64,
    retries: u64,
}

impl Drain {
    pub(super) fn new(probes: impl IntoIterator<Item = Probe>) -> Self {
        let calls = |probe: &Probe| match probe.expectation {
            Expectation::Values(count) => count,
            Expectation::Anything | Expectation::Nothing => 1,
        };
        let mut probes: Vec<_> = probes.into_iter().filter(|probe| calls(probe) > 0).collect();
        probes.reverse();
        Self { length: probes.iter().map(calls).sum(), probes, retries: 0 }
    }

    pub(super) fn allowing_spurious_empty(self, allow: bool) -> Self {
        let retries = SPURIOUS_RETRIES + SPURIOUS_RETRIES_PER_VALUE * self.length;
        Self { retries: if allow { retries } else { 0 }, ..self }
    }

    pub(super) fn on(self, thread: usize) -> Scripts {
        vec![(thread, Box::new(self))]
    }
}

impl Script for Drain {
    fn length(&self) -> usize {
        self.length as usize
    }

    fn next(&mut self) -> Option<Step> {
        self.probes.last().map(|probe| Step::Call(probe.call))
    }

    fn observe(&mut self, actions: &[Action]) -> Inclusion {
        let taken: u64 = actions.iter().map(|&action| (-action.size_change()).max(0) as u64).sum();
        let Some(probe) = self.probes.pop() else { return Inclusion::Kept };
        match probe.expectation {
            Expectation::Values(_) if taken == 0 && self.retries == 0 => self.probes.clear(),
            Expectation::Values(_) if taken == 0 => {
                self.retries -= 1;
                self.probes.push(probe);
                return Inclusion::Spurious;
            }
            Expectation::Values(count) if taken < count => {
                let expectation = Expectation::Values(count - taken);
                self.probes.push(Probe { expectation, ..probe });
            }
            Expectation::Nothing if taken == 0 => return Inclusion::Omitted,
            Expectation::Values(_) | Expectation::Anything | Expectation::Nothing => {}
        }
        Inclusion::Kept
    }
}
