//! What has been learned of a failure, and how its report says so.

use std::collections::BTreeSet;

use linmon_history::{Operation, Thread};
use linmon_hooks::IS_LINKED;
use linmon_report::{Report, Step, StepParts, counted};

use crate::{
    encoding::encodable,
    program::Program,
    schedule::controlled::Interleaving,
    source::{MOST_PLACES, Place},
};

/// How a round has failed. Texts have no digits, so that they do not depend on the values.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Symptom {
    /// Holds the name of the rule that is broken.
    Violation(String),
    Memory(String),
    Panic(String),
    Race,
    Hang,
    Crash,
}

encodable! { enum Symptom { Violation(rule), Memory(text), Panic(text), Race, Hang, Crash } }

impl Symptom {
    /// Whether this may well come of the same fault as the `original`. One race can break many
    /// rules, and one that corrupts memory need not crash every time.
    pub(super) fn resembles(&self, original: &Self) -> bool {
        use Symptom::*;
        self == original
            || matches!(
                (self, original),
                (Violation(_), Violation(_) | Crash) | (Memory(_), Memory(_) | Crash)
            )
    }
}

/// An interleaving that fails, with its steps in words.
#[derive(Debug, Clone)]
pub(crate) struct Reproduction {
    pub(super) interleaving: Interleaving,
    /// The steps, each with the line at which its call is paused, if it is paused.
    pub(super) steps: Vec<(StepParts, Option<Place>)>,
    pub(super) symptom: Symptom,
    /// The accesses to memory that the failure comes from, and what would order them.
    pub(super) accesses: Vec<ShownAccess>,
    pub(super) advice: Vec<String>,
    /// What is wrong with its history if that is a violation, or else which accesses conflict.
    pub(super) reason: Option<String>,
    /// How often it failed, and how often it was tried.
    pub(super) failures: u32,
    pub(super) tries: u32,
    /// Whether it is a hang in which threads other than the workers may have a part.
    pub(super) may_involve_other_threads: bool,
}

encodable! {
    struct Reproduction {
        interleaving, steps, symptom, accesses, advice, reason, failures, tries, may_involve_other_threads
    }
}

/// An access to memory in words: its thread, its operation, what it does, and where.
pub(super) type ShownAccess = (u32, String, String, Place);

impl Reproduction {
    pub(super) fn is_reliable(&self) -> bool {
        2 * self.failures > self.tries
    }

    /// The place of each pause, in order.
    pub(super) fn places(&self) -> impl Iterator<Item = &Place> {
        self.steps.iter().filter_map(|(_, place)| place.as_ref())
    }

    pub(super) fn distinct_places(&self) -> usize {
        BTreeSet::from_iter(self.places()).len()
    }

    /// `None` for a doctest with breakpoints. The address of one is valid for only one build, and
    /// each run of a doctest lays its code out anew.
    fn if_replayable(self) -> Option<Self> {
        (IS_LINKED || Program::current() != Program::Doctest || self.places().next().is_none())
            .then_some(self)
    }

    fn add_to<'a>(&self, mut report: Report<'a>) -> Report<'a> {
        let located = |(step, place): &(StepParts, Option<Place>)| {
            place.iter().map(Place::location).fold(Step::from_parts(step.clone()), Step::paused_at)
        };
        report = report.steps(Vec::from_iter(self.steps.iter().map(located)));
        for (thread, operation, what, place) in &self.accesses {
            report = report.access(Thread(*thread), operation, what, place.location());
        }
        self.advice.iter().fold(report, Report::help)
    }

    fn notes(&self) -> Vec<String> {
        let mut notes =
            Vec::from_iter(self.reason.iter().map(|it| format!("in these steps, {it}")));
        let (calls, Self { failures, tries, .. }) =
            (counted(self.steps.len() as u64, "call"), self);
        // The steps have those of the drain too, which may overlap.
        let threads = BTreeSet::from_iter(self.steps.iter().map(|((thread, ..), _)| thread));
        let mut earlier = self.steps.iter().rev().skip(1);
        let overlaps = self.interleaving.overlaps() || earlier.any(|((.., waits), _)| *waits);
        if failures < tries {
            notes.push(format!(
                "the steps leave room for chance: {failures} of {tries} tries failed"
            ));
        } else if !overlaps && self.symptom != Symptom::Race && !self.may_involve_other_threads {
            notes.push(match threads.len() {
                0 | 1 => format!("it needs no concurrency: one thread fails alone, in {calls}"),
                _ => format!("it needs no concurrency: it fails in {calls} that do not overlap"),
            });
        }
        notes
    }
}

/// Where a thread stood.
#[derive(Debug, Clone)]
pub(super) struct Position {
    pub(super) thread: Thread,
    /// `None` unless it is an operation of the round that is reported.
    pub(super) operation: Option<Operation>,
    pub(super) place: Place,
    /// Whether it is stuck there.
    pub(super) waits: bool,
}

/// The last call that could have woken a thread that hangs.
#[derive(Debug)]
pub(super) struct WakingCall {
    pub(super) operation: Operation,
    /// Where it woke some task, or else where the test defines it.
    pub(super) place: Place,
}

#[derive(Debug, Default)]
pub(crate) struct Explanation {
    /// What a replay runs.
    pub(crate) reproduction: Option<Reproduction>,
    /// The steps that the report shows, which have exactly the symptom of the failure.
    steps: Option<Reproduction>,
    positions: Vec<Position>,
    /// For a hang, if the line of that call is known.
    waker: Option<WakingCall>,
    notes: Vec<String>,
    /// Whether the program has no debug information.
    lacks_lines: bool,
}

/// An explanation begins with what is seen when the run fails. The search then adds one result.
impl Explanation {
    pub(super) fn new(positions: Vec<Position>, waker: Option<WakingCall>) -> Self {
        Self { positions, waker, ..Self::default() }
    }

    /// Adds steps that reproduce the failure's exact symptom.
    pub(super) fn add_steps(&mut self, found: Reproduction) {
        // The line at which a hang waits is named in any case.
        let least = usize::from(self.positions.first().is_some_and(|it| it.waits));
        self.positions.truncate(MOST_PLACES.saturating_sub(found.distinct_places()).max(least));
        self.notes = found.notes();
        self.reproduction = found.clone().if_replayable();
        self.steps = Some(found);
    }

    /// Adds steps that break a different rule. The steps would not match the
    /// report's headline, so only the lines of their pauses are shown.
    pub(super) fn add_other_failure(&mut self, found: Reproduction) {
        let seen = &mut self.positions;
        let turns = found.interleaving.turns.iter().filter(|turn| turn.pause().is_some());
        for (turn, place) in turns.zip(found.places()) {
            if seen.len() < MOST_PLACES && seen.iter().all(|it| it.place != *place) {
                let thread = Thread(turn.thread as u32);
                seen.push(Position { thread, operation: None, place: place.clone(), waits: false });
            }
        }
        let note = match found.distinct_places() {
            0 => "no steps repeat this very failure; the replay shows another, which has no pause",
            _ => {
                "no steps repeat this very failure; pauses there cause another, which the replay shows"
            }
        };
        self.notes.push(note.to_owned());
        self.reproduction = found.if_replayable();
    }

    /// Adds `suspects`, each with the number of `failing_rounds` in which a
    /// thread stood there. The `reason` says why there are no steps.
    pub(super) fn add_suspects(
        &mut self,
        mut suspects: Vec<(Position, usize)>,
        failing_rounds: usize,
        reason: &str,
    ) {
        let Self { positions: seen, notes, .. } = self;
        suspects.retain(|(suspect, _)| seen.iter().all(|it| it.place != suspect.place));
        seen.truncate(MOST_PLACES - usize::from(!suspects.is_empty()));
        suspects.truncate(MOST_PLACES - seen.len());
        let support = |(Position { place, operation, .. }, rounds): &(Position, usize)| {
            let (line, aside) =
                (place.line, operation.map_or(", though not in the one above", |_| ""));
            format!(
                "a thread stood at line {line} in {rounds} of {failing_rounds} failing rounds{aside}"
            )
        };
        notes.extend(suspects.iter().map(support));
        seen.extend(suspects.into_iter().map(|(position, _)| position));
        notes.push(match failing_rounds {
            _ if !seen.is_empty() => format!("no steps repeat it: {reason}"),
            0 | 1 => format!("no line is named: {reason}"),
            _ => format!("no line is named: no pause stood out in {failing_rounds} failing rounds"),
        });
    }

    pub(super) fn note_no_search(&mut self, reason: &str) {
        self.notes.push(format!("there was no search for steps: {reason}"));
    }

    pub(super) fn note_no_lines(&mut self) {
        self.positions.clear();
        self.lacks_lines = true;
    }

    /// The one place that says most: where a thread stood, or else the first pause of the steps.
    /// Unless the failure `is_hang`, threads that were stuck as well are beside the point.
    pub(crate) fn place(&self, is_hang: bool) -> Option<&Place> {
        let stood = self.positions.iter().find(|it| is_hang || !it.waits);
        match &self.reproduction {
            // These steps are of another failure, and so are the positions without an operation.
            Some(_) if self.steps.as_ref().is_none_or(|it| it.steps.is_empty()) => {
                Some(&stood.filter(|it| it.operation.is_some())?.place)
            }
            steps => stood.map(|it| &it.place).or_else(|| steps.as_ref()?.places().next()),
        }
    }

    pub(crate) fn add_to<'a>(&self, mut report: Report<'a>) -> Report<'a> {
        if let Some(steps) = &self.steps {
            report = steps.add_to(report);
        }
        for Position { thread, operation, place, waits } in &self.positions {
            let location = if *waits { place.location().waits() } else { place.location() };
            report = match operation {
                Some(operation) => report.paused_in(operation, location),
                None => report.paused(*thread, location),
            };
        }
        if self.lacks_lines {
            report = report.help(
                "to see at which lines threads stood, put `debug = \"line-tables-only\"` into this \
                 build's profile in Cargo.toml, and do not strip the program",
            );
        }
        if let Some(WakingCall { operation, place }) = &self.waker {
            report = report.waker(operation, place.location());
        }
        self.notes.iter().fold(report, Report::note)
    }
}
