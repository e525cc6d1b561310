//! The entry point: picks a method for a history, and runs it under a budget.

use std::time::{Duration, Instant};

use linmon_history::{Header, History, Source};

use crate::{
    Algorithm, Assurance, Undecided, Verdict,
    budget::{Budget, Decision, Finding},
    container, keyed,
};

/// Decides whole histories.
#[derive(Debug, Clone)]
pub struct Checker {
    algorithm: Algorithm,
    timeout: Duration,
    memory: usize,
}

/// What [`Checker::check_source`] learned.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Checked {
    /// The header that the verdict's operations are spelled by.
    pub header: Header,
    /// How many operations the history has.
    pub operations: u64,
    /// Whether it is linearizable.
    pub verdict: Verdict,
}

impl Default for Checker {
    fn default() -> Self {
        Self { algorithm: Algorithm::Fast, timeout: Duration::from_secs(60), memory: 1 << 30 }
    }
}

impl Checker {
    /// The fast method, with a budget of 60 seconds and 1 GiB.
    pub fn new() -> Self {
        Self::default()
    }

    /// Chooses the method.
    #[must_use]
    pub fn algorithm(self, algorithm: Algorithm) -> Self {
        Self { algorithm, ..self }
    }

    /// Limits the time of methods that can take more than O(n log n), and of shrinking a witness.
    #[must_use]
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// Limits the bytes that a search may hold, besides the history itself.
    #[must_use]
    pub fn memory(self, bytes: usize) -> Self {
        Self { memory: bytes, ..self }
    }

    pub(crate) fn budget(&self) -> Budget {
        Budget::starting_now(self.timeout, self.memory)
    }

    /// Decides a history in memory.
    pub fn check(&self, history: &History) -> Verdict {
        self.check_within(history, &self.budget())
    }

    fn check_within(&self, history: &History, budget: &Budget) -> Verdict {
        if let Some(what) = crate::untaught::in_history(history) {
            return Verdict::Unknown(Undecided::Unsupported(what));
        }
        let (decision, assurance): (Decision, _) = match self.algorithm {
            Algorithm::Fast => return check_fast(history, budget),

            Algorithm::Paper => (crate::paper::decide(history, budget), Assurance::Exact),

            Algorithm::Saturation => {
                (crate::saturation::decide(history, budget), Assurance::NoCycleFound)
            }

            Algorithm::Search => (
                crate::search::decide(history.header(), history.operations(), budget),
                Assurance::Exact,
            ),
        };
        match decision {
            Ok(Finding::Linearizable) => Verdict::Linearizable(assurance),
            Ok(Finding::Violation) => explain(history, budget),
            Err(undecided) => Verdict::Unknown(undecided),
        }
    }

    /// Decides a history that need not fit in memory, streaming it where that is possible.
    pub fn check_source<S: Source>(&self, source: &mut S) -> Result<Checked, S::Error> {
        let source = &mut crate::untaught::Screened(source);
        let mut spent = Duration::ZERO;
        let streamed = match self.algorithm {
            Algorithm::Fast if source.header().kind.is_container() => {
                // It may judge two parts of the log, each on a clock of its own, and still not
                // decide. At least half of the time is left for the whole.
                let (started, share) = (Instant::now(), self.timeout / 4);
                let streamed =
                    container::check_source(source, &self.clone().timeout(share).budget())?;
                spent = started.elapsed().min(2 * share);
                streamed
            }
            Algorithm::Fast if keyed::covers(source.header().kind) => {
                keyed::check_source(source, &self.budget())?
            }
            _ => None,
        };
        if let Some((operations, verdict)) = streamed {
            return Ok(Checked { header: source.header().clone(), operations, verdict });
        }
        let history = source.load()?;
        let verdict = self.check_within(&history, &self.budget().having_spent(spent));
        let (header, operations) = history.into_parts();
        Ok(Checked { header, operations: operations.len() as u64, verdict })
    }
}

fn check_fast(history: &History, budget: &Budget) -> Verdict {
    if history.header().kind.is_container() {
        return container::check(history, budget);
    }
    if keyed::covers(history.header().kind) {
        return keyed::check(history, budget);
    }
    Verdict::Unknown(Undecided::Unsupported("this type"))
}

/// The violation in a history that another method rejected.
fn explain(history: &History, budget: &Budget) -> Verdict {
    let witness = history.operations().to_vec();
    match (check_fast(history, budget), witness.last()) {
        (violation @ Verdict::Violation(_), _) => violation,
        (_, Some(&culprit)) => {
            let violation = crate::Violation::new(crate::Cause::NoOrder, culprit, None, witness);
            Verdict::Violation(crate::Violation { minimal: false, ..violation })
        }
        (verdict, None) => verdict,
    }
}
