//! An outcome as a report: the verdict, and what the run adds to it.

use std::io::{self, Write};

use linmon_history::Kind;
use linmon_monitor::Verdict;
use linmon_report::{Report, counted};

use super::{Conclusion, Finding, Outcome, Schedule, place};
use crate::Error;

/// Below this share of overlapping operations, a run of several threads has tested next to nothing.
const LEAST_OVERLAP: f64 = 0.01;

impl Outcome {
    /// The verdict with its context, to be shown as text, JSON or a page; or why there is none.
    pub fn report(&self) -> Result<Report<'_>, &Error> {
        let finding = self.finding.as_ref()?;
        let mut report = self.verdict_report(finding);
        if self.is_linearizable() {
            report = report.note(self.effort(finding));
        } else if self.facts.seed.is_some() {
            report = report.round(self.rounds());
        }
        if self.facts.interrupted {
            report = report.note("the run was interrupted; this is the verdict so far");
        }
        report = self.warning().into_iter().fold(report, Report::warning);
        Ok(self.with_files(report, finding))
    }

    /// Why a pass means little, if it does: several threads ran, and hardly ever at once.
    pub fn warning(&self) -> Option<String> {
        if !self.is_linearizable() || self.threads() < 2 || self.overlap() >= LEAST_OVERLAP {
            return None;
        }
        let advice = match self.facts.schedule {
            Some(Schedule::Plain) => "turn preemption on, or run more operations",
            _ => "run more operations",
        };
        Some(format!(
            "only {:.2}% of the operations overlapped, so next to nothing was tested; {advice}",
            100.0 * self.overlap()
        ))
    }

    fn verdict_report<'a>(&'a self, finding: &'a Finding) -> Report<'a> {
        let Finding { history, verdict, incident } = finding;
        let (header, in_log) = (history.header(), history.operations().len() as u64);
        let report = match self.conclusion() {
            Conclusion::Hang(hang) => Report::hang(header, in_log, hang, hang.unfinished()).help(
                "no operation may wait for another; if one is merely slow, raise the hang timeout",
            ),
            Conclusion::Panic(panic) => Report::panic(header, in_log, panic, panic.unfinished()),
            Conclusion::Linearizable(_) => Report::new(header, self.operations(), verdict),
            _ => Report::new(header, in_log, verdict),
        };
        match (incident, verdict) {
            (Some(incident), Verdict::Violation(_)) => report.note(format!("then {incident}")),
            (Some(_), Verdict::Linearizable(_)) if in_log > 0 => {
                report.note("the operations up to then are linearizable")
            }
            _ => report,
        }
    }

    /// How hard a run that passed has tried.
    fn effort(&self, finding: &Finding) -> String {
        let threads = counted(self.threads() as u64, "thread");
        let mut effort = match self.facts.schedule {
            None => threads,
            Some(schedule) => {
                let rounds = counted(self.rounds(), "round");
                let seconds = self.elapsed().as_secs_f64();
                let schedule = match schedule {
                    Schedule::Preempted => "preempted",
                    Schedule::Plain => "not preempted",
                    Schedule::CannotPreempt => "not preempted (this system cannot)",
                };
                format!("{rounds} in {seconds:.2} s on {threads}, {schedule}")
            }
        };
        if finding.history.header().clock.as_deref() == Some("logical") {
            effort += ", logical clock";
        }
        format!("{effort}; {:.0}% of operations overlapped", 100.0 * self.overlap())
    }

    fn with_files<'a>(&self, mut report: Report<'a>, finding: &Finding) -> Report<'a> {
        let files = &self.files;
        if let Some(log) = &files.log {
            report = report.saved(log);
            // Only the program that defines a model can check it.
            if finding.history.header().kind != Kind::Model {
                report = report.check_again(place::check_command(log, !self.is_linearizable()));
            }
        }
        if let Some(path) = &files.all_rounds {
            report = report.note(format!("all rounds were saved to {}", path.display()));
        }
        report = files.unsaved.iter().fold(report, Report::warning);
        files.page.iter().fold(report, Report::page)
    }
}

/// Writes past the test harness, which would hide what a passing test prints.
pub(super) fn warn(warning: &str) {
    // A closed pipe is no reason to fail a test.
    let _ = writeln!(io::stderr(), "linmon: warning: {warning}");
}
