//! An outcome as a report: the verdict, and what the run adds to it.

use linmon_history::Kind;
use linmon_hooks::IS_LINKED;
use linmon_monitor::Verdict;
use linmon_report::{Report, counted};

use super::{conclusion::Conclusion, files::Files};
use crate::{
    exec::{ControlledFacts, Coverage, Facts, Finding, Schedule},
    incident::list,
    program,
    progress::Progress,
    schedule::controlled::OrderingChecks,
};

/// Below this share of overlapping operations, a run of several threads has tested next to nothing.
const LEAST_OVERLAP: f64 = 0.01;

/// How many of the lines that no controlled round has reached are named.
const MOST_LINES_NAMED: usize = 8;

/// All that a report is made of.
#[derive(Clone, Copy)]
pub(super) struct Message<'a> {
    pub(super) finding: &'a Finding,
    pub(super) facts: &'a Facts,
    pub(super) files: &'a Files,
}

impl<'a> Message<'a> {
    pub(super) fn report(self) -> Report<'a> {
        let Progress { rounds, spurious, undecided, .. } = self.facts.progress;
        let mut report = self.verdict();
        report = self.finding.focus.as_deref().into_iter().fold(report, Report::focus);
        report = self.finding.remarks.iter().fold(report, Report::note);
        report = self.finding.explanation.add_to(report);
        if self.is_pass() {
            report = self.controlled().into_iter().fold(report.note(self.effort()), Report::note);
        } else if self.facts.seed.is_some() {
            report = report.round(self.finding.occurrences.map_or(rounds, |it| it.first_round));
        }
        if spurious > 0 && self.is_pass() {
            let calls = counted(spurious, "more call");
            report = report.note(format!("{calls} had results that may be spurious: dropped"));
        }
        if undecided > 0 && !self.is_pass() && self.finding.incident.is_none() {
            let all = counted(rounds, "round");
            report = report.note(format!("{undecided} of {all} stayed undecided"));
        }
        if self.was_interrupted_by_alarm() {
            report = report.help_naming(
                "preemption can interrupt a system call; retry the call, or set `preempt(false)`",
                "preemption can interrupt a system call; retry the call, or pass --no-preempt",
            );
        }
        if self.facts.interrupted {
            report = report.note("the run was interrupted; this is the verdict so far");
        }
        self.with_files(self.warnings().into_iter().fold(report, Report::warning))
    }

    /// Its entry in the list of a run's failures. `None` unless the run kept going.
    pub(super) fn summary(self) -> Option<String> {
        let (rounds, report) = (counted(self.finding.occurrences?.rounds, "round"), self.verdict());
        let line = self
            .finding
            .explanation
            .place(self.finding.is_hang())
            .map(|line| format!(" at {line}"));
        let reason = report.reason().unwrap_or_default();
        Some(format!("{}{}, in {rounds}: {reason}", report.verdict(), line.unwrap_or_default()))
    }

    /// The reasons why a pass proves less than it seems to.
    pub(super) fn warnings(self) -> Vec<String> {
        if !self.is_pass() {
            return Vec::new();
        }
        let Facts { progress, threads, schedule, warnings, .. } = self.facts;
        let mut warnings = warnings.clone();
        if *schedule == Some(Schedule::Replayed) {
            return warnings;
        }
        if threads.is_some_and(|(_, most)| most > 1) && progress.overlap() < LEAST_OVERLAP {
            let advice = match schedule {
                Some(Schedule::Plain) => "turn preemption on, or run more operations",
                _ => "run more operations",
            };
            warnings.push(format!(
                "only {:.2}% of the operations overlapped, so next to nothing was tested; {advice}",
                100.0 * progress.overlap()
            ));
        }
        if progress.spurious > progress.operations {
            let calls = progress.spurious + progress.operations;
            warnings.push(format!(
                "{:.0}% of the calls said \"empty\" or \"full\" and were dropped as spurious, so \
                 little was tested; if the structure never says so wrongly, do not allow it",
                100.0 * progress.spurious as f64 / calls as f64
            ));
        }
        warnings
    }

    /// Whether the structure panicked with `EINTR`, as a socket with a timeout gives it.
    fn was_interrupted_by_alarm(self) -> bool {
        let panic = self.finding.incident.as_ref().and_then(|it| it.panic_message());
        let says_so =
            |text: &str| text.to_lowercase().contains("interrupted") || text.contains("EINTR");
        self.facts.schedule == Some(Schedule::Preempted) && panic.is_some_and(says_so)
    }

    fn is_pass(self) -> bool {
        matches!(Conclusion::of(self.finding), Conclusion::Linearizable(_))
    }

    fn verdict(self) -> Report<'a> {
        let Finding { history, verdict, incident, .. } = self.finding;
        let (header, in_log) = (history.header(), history.operations().len() as u64);
        let report = match Conclusion::of(self.finding) {
            // The history proves that a wake-up was lost.
            Conclusion::Hang(hang) if matches!(verdict, Verdict::Violation(_)) => {
                return Report::new(header, in_log, verdict).note(hang);
            }
            Conclusion::Hang(hang) => Report::hang(header, in_log, hang, hang.unfinished())
                .help(help_for_hang(header.kind)),
            Conclusion::Panic(panic) => Report::panic(header, in_log, panic, panic.unfinished()),
            Conclusion::Memory(fault) => Report::memory(header, in_log, fault, fault.drawn()),
            Conclusion::Race(race) => Report::race(header, in_log, race),
            Conclusion::Crash(crash) => Report::crash(header, in_log, crash, crash.drawn()),
            Conclusion::Linearizable(_) => {
                Report::new(header, self.facts.progress.operations, verdict)
            }
            _ => Report::new(header, in_log, verdict),
        };
        match (incident, verdict) {
            (Some(incident), Verdict::Violation(_)) if incident.concerns_memory() => {
                let violation = Report::new(header, in_log, verdict);
                report.note(format!("before that, {}", violation.reason().unwrap_or_default()))
            }
            (Some(incident), Verdict::Violation(_)) => report.note(format!("then {incident}")),
            (Some(_), Verdict::Linearizable(_)) if in_log > 0 => {
                report.note("the operations up to then are linearizable")
            }
            _ => report,
        }
    }

    /// How much a run that passed has tested.
    fn effort(self) -> String {
        let Facts { progress, threads, schedule, .. } = self.facts;
        let (fewest, most) = threads.unwrap_or_default();
        let mut effort = counted(most as u64, "thread");
        if fewest < most {
            effort = format!("{fewest} to {effort}");
        }
        if let Some(schedule) = schedule {
            let before = self.facts.controlled.as_ref().map(|it| it.progress.elapsed);
            let seconds = progress.elapsed.saturating_sub(before.unwrap_or_default()).as_secs_f64();
            let rounds = counted(progress.rounds, "round");
            let schedule = match schedule {
                Schedule::Preempted => "preempted",
                Schedule::Replayed => "replayed",
                Schedule::Plain => "not preempted",
                Schedule::CannotPreempt => "not preempted (this system cannot)",
            };
            effort = format!("{rounds} in {seconds:.2} s on {effort}, {schedule}");
        }
        if self.finding.history.header().clock.as_deref() == Some("logical") {
            effort += ", logical clock";
        }
        format!("{effort}; {:.0}% of operations overlapped", 100.0 * progress.overlap())
    }

    /// What the controlled rounds of a run that passed have covered, or that there were none.
    fn controlled(self) -> Vec<String> {
        let Some(ControlledFacts { progress, orderings, sites }) = &self.facts.controlled else {
            let could_have = !IS_LINKED && self.facts.seed.is_some();
            let note = "memory orderings were not checked; `cargo linmon test` checks them";
            return Vec::from_iter(could_have.then(|| note.to_owned()));
        };
        let mut notes = vec![format!(
            "before that, {} with {} in {:.2} s, {}",
            counted(progress.rounds, "controlled round"),
            counted(progress.operations, "operation"),
            progress.elapsed.as_secs_f64(),
            match orderings {
                OrderingChecks::RacesAndStaleLoads => "with stale loads and a check for data races",
                OrderingChecks::Races => "with a check for data races",
                OrderingChecks::Off => "which only switched threads",
            },
        )];
        let Coverage { paused, reached, never_reached } = sites;
        if *reached > 0 {
            let all = counted((reached + never_reached.len()) as u64, "line");
            notes.push(format!(
                "a thread was paused at {paused} of {all} of yours with an atomic access"
            ));
        }
        if !never_reached.is_empty() {
            let named: Vec<_> = never_reached.iter().take(MOST_LINES_NAMED).cloned().collect();
            let more = never_reached.len() - named.len();
            notes.push(format!("never reached: {}", list(named, more)));
        }
        notes
    }

    fn with_files(self, mut report: Report<'a>) -> Report<'a> {
        let Files { log, replay, page, all_rounds, unsaved, .. } = self.files;
        if let Some(log) = log {
            report = report.saved(log);
            // Only the program that defines a model can check it.
            if self.finding.history.header().kind != Kind::Model {
                let command = program::check_command(log, !self.is_pass());
                report = command.into_iter().fold(report, Report::check_again);
            }
        }
        if let Some((path, command)) = replay {
            report = report.replay(path, command);
        }
        if let Some(path) = all_rounds {
            report = report.note(format!("all rounds were saved to {}", path.display()));
        }
        report = unsaved.iter().fold(report, Report::warning);
        page.iter().fold(report, Report::page)
    }
}

fn help_for_hang(kind: Kind) -> &'static str {
    match kind {
        Kind::Channel => "if a call is merely slow, raise the hang timeout",
        Kind::Model => {
            "if a call is merely slow, raise the hang timeout; a named call that waits for another \
             must be a future, given to `call_async`"
        }
        _ => {
            "no operation may wait for another, except in `Stress::channel`; if one is merely \
             slow, raise the hang timeout"
        }
    }
}
