//! Collects the failures of a run, and decides whether it goes on after each. Only a run that
//! [keeps going](crate::Stress::keep_going) has more than one.

use linmon_monitor::Verdict;

use crate::{
    exec::{Finding, Occurrences, Runner, Timekeeper},
    explain::{self, Symptom, symptom_of},
    incident::{Incident, call_name},
    source::Place,
};

/// Each distinct failure takes seconds to explain.
const MOST_DISTINCT: usize = 10;

/// A structure that has failed is leaked, and so are threads that are stuck or have misused memory.
const MOST_FAILING_ROUNDS: u64 = 10_000;
const MOST_THREADS_LOST: usize = 600;

/// A hang takes seconds and does little work. It counts as this fraction of a default run, so that
/// a run that is measured by work soon ends even if every round hangs.
const HANGS_PER_RUN: u64 = 8;

#[derive(Default)]
pub(super) struct Failures {
    /// The first round with each signature, in the order in which they were found.
    distinct: Vec<(Option<Signature>, Finding)>,
    failing_rounds: u64,
    threads_lost: usize,
}

impl Failures {
    /// Takes the `failure` of the `round` with this number, which `runner` has just run.
    pub(super) fn add(&mut self, runner: &Runner, mut failure: Finding, round: u64) {
        if runner.options.explain || failure.trace.conflict.is_some() {
            explain::locate(runner, &mut failure);
        }
        self.failing_rounds += 1;
        let signature = Signature::of(&failure);
        if let Some((_, first)) = self.distinct.iter_mut().find(|(known, _)| *known == signature) {
            first.occurrences.iter_mut().for_each(|it| it.rounds += 1);
            return;
        }
        failure.occurrences =
            runner.options.keep_going.then_some(Occurrences { first_round: round, rounds: 1 });
        // A crash comes first, since its report is the one that the process is waiting for.
        let place = if runner.facts.crash.is_some() { 0 } else { self.distinct.len() };
        self.distinct.insert(place, (signature, failure));
    }

    /// Makes `runner` ready for more rounds after a failure with this `incident`, and says whether
    /// they should follow.
    pub(super) fn recover(
        &mut self,
        runner: &mut Runner,
        incident: Option<&Incident>,
        timekeeper: &Timekeeper,
    ) -> bool {
        if !runner.options.keep_going {
            return false;
        }
        if let Some(reason) = self.reason_to_stop(runner) {
            self.distinct[0].1.remarks.push(format!("the run could not keep going: {reason}"));
            return false;
        }
        if incident.is_some_and(Incident::is_hang) {
            timekeeper.add_work(runner.data_type.limits().work / HANGS_PER_RUN);
        }
        if incident.is_some_and(Incident::is_final) {
            self.threads_lost += runner.workers.count();
            runner.workers.replace(runner.options);
        }
        true
    }

    fn reason_to_stop(&self, runner: &Runner) -> Option<String> {
        if runner.facts.crash.is_some() {
            Some("after a crash, no result can be trusted".to_owned())
        } else if self.distinct.len() >= MOST_DISTINCT {
            Some(format!("it had found {MOST_DISTINCT} distinct failures"))
        } else if self.failing_rounds >= MOST_FAILING_ROUNDS
            || self.threads_lost >= MOST_THREADS_LOST
        {
            Some("too many structures and threads had been left behind".to_owned())
        } else {
            None
        }
    }

    /// The first failure, which carries the others. With `explains`, each gets a search for steps.
    pub(super) fn conclude(self, runner: &Runner, explains: bool) -> Option<Finding> {
        let mut failures = self.distinct.into_iter().map(|(_, mut failure)| {
            if explains {
                explain::explain(runner, &mut failure);
            }
            failure
        });
        let first = failures.next()?;
        Some(Finding { others: failures.collect(), ..first })
    }
}

/// Tells failures apart, without a search for steps. Two with equal signatures are taken to be one.
#[derive(Debug, PartialEq, Eq)]
struct Signature {
    symptom: Symptom,
    /// The line at which a thread hangs, crashes or notices a memory fault.
    line: Option<Place>,
    /// If no line is known, the name of the call at fault, without its arguments and its result.
    /// For two accesses that conflict, the sentence that names them.
    call: Option<String>,
}

impl Signature {
    /// `None` if `finding` is no failure. It has a line only once it is [located](explain::locate).
    fn of(finding: &Finding) -> Option<Self> {
        let culprit = match &finding.verdict {
            Verdict::Violation(violation) => Some(&violation.culprit),
            _ => finding.failing_operations().first(),
        };
        let line = finding.explanation.place(finding.is_hang()).cloned();
        let call = culprit.filter(|_| line.is_none()).map(|culprit| {
            let call = call_name(finding.history.header(), culprit.action);
            call.chars().take_while(|&it| it.is_alphanumeric() || it == '_').collect()
        });
        let conflict = finding.trace.conflict.and(finding.incident.as_ref());
        let call = call.or_else(|| conflict.map(ToString::to_string));
        Some(Self { symptom: symptom_of(finding)?, line, call })
    }
}
