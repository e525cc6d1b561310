//! What a test and its search process tell each other, through two files.
//!
//! The test writes one [`Request`]. The search process appends [`Message`]s. If it
//! ends before the search is done, a new one goes on from its last [`Checkpoint`].

use std::{path::PathBuf, time::Duration};

use linmon_monitor::Verdict;

use super::{
    explanation::{Reproduction, Symptom},
    suspects::Suspect,
};
use crate::{
    encoding::encodable,
    exec::Finding,
    incident::Cause,
    schedule::controlled::{Interleaving, OrderingChecks, SitePools},
    workload::{Plan, Series},
};

pub(super) const REQUEST_FILE: &str = "request";
pub(super) const MESSAGE_FILE: &str = "messages";

/// Which of a program's runs has failed.
#[derive(Debug, Clone)]
pub(super) struct RunId {
    pub(super) program: PathBuf,
    /// The name of the thread that made it. `cargo test` names that after the test.
    pub(super) thread: String,
    /// The runs that this thread had made before.
    pub(super) earlier: Vec<EarlierRun>,
    /// The data type, and the name of the structure.
    pub(super) subject: (String, Option<String>),
}

encodable! { struct RunId { program, thread, earlier, subject } }

#[derive(Debug, Clone, Copy)]
pub(super) enum EarlierRun {
    Passed { rounds: u64, operations: u64, overlapping: u64 },
    Failed { time: Duration },
}

encodable! { enum EarlierRun { Passed { rounds, operations, overlapping }, Failed { time } } }

#[derive(Debug)]
pub(crate) struct Request {
    pub(super) run: RunId,
    pub(super) failure: Failure,
    pub(super) checkpoint: Checkpoint,
}

encodable! { struct Request { run, failure, checkpoint } }

/// What the search needs to know of the failure.
#[derive(Debug)]
pub(super) struct Failure {
    pub(super) symptom: Symptom,
    pub(super) seed: u64,
    /// How its round was planned, unless that was one of a soak.
    pub(super) origin: Option<(Series, Plan)>,
    /// About the most values that were inside at once.
    pub(super) peak_size: i64,
    pub(super) was_preempted: bool,
    pub(super) orderings: OrderingChecks,
    /// The thread and the [portable](portable_addresses) call stack of each pause during its witness.
    pub(super) pauses: Vec<(u32, Vec<usize>)>,
}

encodable! { struct Failure { symptom, seed, origin, peak_size, was_preempted, orderings, pauses } }

impl Failure {
    /// The thread and the call stack of each pause, with the addresses of this process.
    pub(super) fn call_stacks(&self) -> impl Iterator<Item = (u32, Vec<usize>)> {
        self.pauses.iter().map(|(thread, calls)| (*thread, portable_addresses(calls)))
    }
}

/// The state of the search.
#[derive(Debug, Clone, Default)]
pub(super) struct Checkpoint {
    /// The index of the present phase, and how much time had been spent when it began.
    pub(super) phase: usize,
    pub(super) phase_began: Duration,
    /// The time that all search processes have spent on the search.
    pub(super) spent: Duration,
    /// An interleaving that passes, as long as no earlier trial has damaged the process.
    pub(super) control: Option<Interleaving>,
    /// Whether the control has ever failed, as it does after a deadlock on `static` locks.
    pub(super) failures_damage_process: bool,
    pub(super) sites: SitePools,
    pub(super) suspects: Vec<Suspect>,
    /// How many failing rounds the suspects were drawn from.
    pub(super) failing_rounds: usize,
    /// The turns of the original failure, if its round was controlled, until they have been tried.
    pub(super) original_turns: Option<Interleaving>,
    /// An interleaving that fails, and has yet to be shrunk.
    pub(super) candidate: Option<Candidate>,
    pub(super) best: Option<Reproduction>,
    /// How much time had been spent when the original symptom was first reproduced.
    pub(super) reproduced_at: Option<Duration>,
    /// Whether `best` has failed again in a process that had run nothing else.
    pub(super) is_verified: bool,
    /// Whether the program has no debug information.
    pub(super) lacks_lines: bool,
}

encodable! {
    struct Checkpoint {
        phase, phase_began, spent, control, failures_damage_process, sites, suspects,
        failing_rounds, original_turns, candidate, best, reproduced_at, is_verified, lacks_lines
    }
}

#[derive(Debug, Clone)]
pub(super) struct Candidate {
    pub(super) interleaving: Interleaving,
    /// Whether it has exactly the original symptom, which shrinking must then keep.
    pub(super) is_exact: bool,
    /// How many of the shrinker's first attempts are known to be in vain.
    pub(super) attempts_made: usize,
}

encodable! { struct Candidate { interleaving, is_exact, attempts_made } }

#[derive(Debug)]
pub(super) enum Message {
    /// The process is making progress. If no message follows within `timeout`, it hangs.
    Heartbeat {
        spent: Duration,
        timeout: Duration,
    },
    Checkpoint(Box<Checkpoint>),
    /// The search is over.
    Done,
}

encodable! { enum Message { Heartbeat { spent, timeout }, Checkpoint(state), Done } }

/// Converts between addresses in the program's code and numbers that mean the same in every
/// process, wherever the program is loaded. The conversion is its own inverse.
pub(super) fn portable_addresses(addresses: &[usize]) -> Vec<usize> {
    static ANCHOR: u8 = 0;
    addresses.iter().map(|&it| (&raw const ANCHOR).addr().wrapping_sub(it)).collect()
}

/// `None` if `finding` is no failure.
pub(crate) fn symptom_of(finding: &Finding) -> Option<Symptom> {
    let without_numbers = |text: &str| text.replace(|it: char| it.is_ascii_digit(), "");
    Some(match (finding.incident.as_ref().map(|it| it.cause()), &finding.verdict) {
        (Some(Cause::Crash(_)), _) => Symptom::Crash,
        (Some(Cause::Memory(misuse)), _) => Symptom::Memory(without_numbers(&misuse.to_string())),
        (Some(Cause::UseAfterFree(_)), _) => Symptom::Memory("use after free".to_owned()),
        (Some(Cause::Race(_)), _) => Symptom::Race,
        (_, Verdict::Violation(violation)) => Symptom::Violation(format!("{:?}", violation.cause)),
        (Some(Cause::Panic(message)), _) => Symptom::Panic(without_numbers(message)),
        (Some(Cause::Hang(..)), _) => Symptom::Hang,
        (None, _) => return None,
    })
}
