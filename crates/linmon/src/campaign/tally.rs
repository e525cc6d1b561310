//! Counts the rounds of a run, and sums up those that did not fail.

use std::{sync::Arc, time::Duration};

use linmon_history::{Action, Operation};
use linmon_monitor::{Assurance, Undecided, Verdict};

use crate::{
    exec::{Finding, Guard, Timekeeper},
    options::Options,
    progress::Progress,
};

/// A default run takes about this long on an idle machine. A run with a time limit warns if its work
/// is under `LITTLE_WORK` times what a default run does in the same time.
const USUAL_TIME: Duration = Duration::from_secs(1);
const LITTLE_WORK: f64 = 0.1;

pub(super) struct Tally<'a> {
    options: &'a Options,
    pub(super) timekeeper: &'a Timekeeper<'a>,
    guard: Arc<Guard>,
    progress: Progress,
    /// The caveat of any round is one of the run.
    assurance: Assurance,
    last_decided: Option<Finding>,
    last_undecided: Option<Finding>,
    undecided_operations: u64,
    /// How many puts all structures have accepted.
    pub(super) puts: u64,
}

impl<'a> Tally<'a> {
    pub(super) fn new(options: &'a Options, timekeeper: &'a Timekeeper, guard: Arc<Guard>) -> Self {
        Self {
            options,
            timekeeper,
            guard,
            progress: Progress::default(),
            assurance: Assurance::Exact,
            last_decided: None,
            last_undecided: None,
            undecided_operations: 0,
            puts: 0,
        }
    }

    pub(super) fn rounds(&self) -> u64 {
        self.progress.rounds
    }

    pub(super) fn progress(&self) -> Progress {
        let mut progress = self.progress;
        progress.elapsed = self.timekeeper.elapsed();
        progress
    }

    /// Counts a round, and tells the observer.
    pub(super) fn count(&mut self, operations: &[Operation], spurious: u64) {
        self.progress.count(operations);
        self.progress.spurious += spurious;
        self.puts += accepted_puts(operations).count() as u64;
        self.guard.follow(self.progress());
        if let Some(observer) = &self.options.observer {
            observer.0(&self.progress());
        }
    }

    /// Takes the finding of a round that has not failed.
    pub(super) fn keep(&mut self, finding: Finding) {
        if let Verdict::Linearizable(assurance) = finding.verdict {
            if assurance != Assurance::Exact {
                self.assurance = assurance;
            }
            self.last_decided = Some(finding);
        } else {
            self.progress.undecided += 1;
            self.undecided_operations += finding.history.operations().len() as u64;
            self.last_undecided = Some(finding);
        }
    }

    /// The finding that stands for a run in which no round failed: the last that passed, unless
    /// the run was too slow or most operations were in undecided rounds.
    pub(super) fn conclude(&mut self) -> Finding {
        let decided_enough = 2 * self.undecided_operations <= self.progress.operations;
        let passed = self.last_decided.take().filter(|_| decided_enough);
        let passed =
            passed.map(|it| Finding { verdict: Verdict::Linearizable(self.assurance), ..it });
        let mut last = passed.or(self.last_undecided.take()).expect("a run has a round");
        if self.timekeeper.was_too_slow() {
            last.verdict = Verdict::Unknown(Undecided::TooSlow(self.timekeeper.elapsed()));
        }
        last
    }

    /// Why a pass of this run would mean less than it seems to.
    pub(super) fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        if cfg!(unoptimised) {
            warnings.push(
                "the code is not optimised, so tests are slow and do not run it as it ships; put \
                 `opt-level = 2` under `[profile.test]` in Cargo.toml"
                    .to_owned(),
            );
        }
        let Progress { rounds, undecided, operations, elapsed, .. } = self.progress();
        if undecided > 0 {
            warnings.push(format!(
                "{undecided} of {rounds} rounds stayed undecided, so a violation in them was not \
                 ruled out; give `checker` larger budgets, or use fewer threads"
            ));
        }
        let usual_share = elapsed.div_duration_f64(USUAL_TIME).min(1.0);
        if self.options.rounds.is_none()
            && !self.options.is_measured_by_work()
            && self.timekeeper.share_of_default_work() < LITTLE_WORK * usual_share
        {
            warnings.push(format!(
                "only {operations} operations fitted in the time, under a tenth of the usual; \
                 if the machine is busy, set no time"
            ));
        }
        warnings
    }
}

/// The actions of `operations` that have put something in.
pub(super) fn accepted_puts(operations: &[Operation]) -> impl Iterator<Item = Action> {
    operations.iter().map(|operation| operation.action).filter(|action| match action {
        Action::Push(_) | Action::BatchPush(..) | Action::Add(_, true) | Action::Insert(..) => true,
        Action::Exchange(exchange) => exchange.written().is_some(),
        _ => false,
    })
}
