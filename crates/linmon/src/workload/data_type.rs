//! All that the runner knows of a data type.
//!
//! ```text
//!   DataType ── for each structure ──> Workload ── for each round and thread ──> Script
//! ```

use std::time::Duration;

use linmon_history::{Action, Header, History, Kind, Operation};
use linmon_monitor::{Checker, Repertoire, Verdict};

use super::{
    plan::Plan,
    style::{self, Cycle},
};
use crate::{
    error::Error,
    method::{Call, Method, Role},
    options::Options,
    team::Team,
};

/// The work of a default run, in calls, for most data types. An unoptimised call takes about six
/// times as long, and so is paused that much more often: fewer calls find as many races.
pub(crate) const DEFAULT_WORK: u64 = if cfg!(unoptimised) { 250_000 } else { 750_000 };

pub(crate) trait DataType: Send + Sync {
    fn kind(&self) -> Kind;

    /// The largest rounds that suit it, where the options do not say.
    fn limits(&self) -> Limits {
        Limits::default()
    }

    /// The workload of one fresh structure, or the reason why `team` cannot test it.
    fn workload(&self, team: &Team, options: &Options) -> Result<Box<dyn Workload>, Error>;

    /// Selects from the `past` of a soak the operations that put in what the structure still has. With
    /// them, the next round is a history by itself. The past is linearizable, and ends with a drain.
    fn carried_over(&self, _past: &[Operation]) -> Vec<Operation> {
        Vec::new()
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Limits {
    pub(crate) threads: usize,
    pub(crate) ops: usize,
    pub(crate) cycle: Cycle,
    /// The work of a default run on fresh structures, in calls.
    pub(crate) work: u64,
    pub(crate) lifetime: Lifetime,
    /// The most rounds of one series, times their threads. Each thread waits for the others before
    /// a round: on 32 threads, unlimited series took 38% of a run and found almost nothing.
    pub(crate) starts: usize,
    /// How long the check of one round may take.
    pub(crate) check_time: Duration,
    /// Whether calls are likely to wait for each other by spinning.
    pub(crate) calls_spin: bool,
}

/// For how long one structure can be tested.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Lifetime {
    ManyRounds,
    /// One round of any length. A channel cannot be opened again.
    OneRound,
    /// One round of the usual length. A model cannot be drained, and a long check may not end.
    OneShortRound,
}

impl Default for Limits {
    fn default() -> Self {
        let check_time = Duration::from_secs(2);
        let (cycle, work, lifetime) = (style::STEADY, DEFAULT_WORK, Lifetime::ManyRounds);
        Self {
            threads: 8,
            ops: 10_000,
            cycle,
            work,
            lifetime,
            starts: 768,
            check_time,
            calls_spin: false,
        }
    }
}

/// The threads that take part, each with its script.
pub(crate) type Scripts = Vec<(usize, Box<dyn Script>)>;

/// What is done to one structure: one round, or all rounds of a soak.
pub(crate) trait Workload: Send {
    /// `roles` are those of the team, one for each thread.
    fn scripts(&mut self, roles: &[Role], plan: &Plan) -> Scripts;

    /// What ends the round that has `recorded` these operations: one thread, alone, finds out what
    /// the structure has. It may leave values for a `next_round`. There is none if linmon cannot read
    /// the structure: a model, named calls, or a channel whose ends are gone.
    fn drain(&mut self, _roles: &[Role], _recorded: &[Operation], _next_round: bool) -> Scripts {
        Scripts::new()
    }

    /// Sets what the header must say of this structure, beside its capacity. It must not
    /// allocate, as it is called after a crash.
    fn describe(&self, _header: &mut Header) {}

    /// What a call becomes in the history if it is still blocked when all threads sleep.
    /// `None` if it is not meant to wait.
    fn blocked(&self, _method: &Method, _call: Call) -> Option<Action> {
        None
    }

    /// Says, before the check, that the round has ended in a hang, and not in a panic or a crash.
    fn note_hang(&mut self) {}

    /// Whether an online monitor can follow a soak, so that values may stay from round to round.
    fn suits_online_monitor(&self, _roles: &[Role]) -> bool {
        true
    }

    /// The further rounds that the check of these `operations` needs, each on a fresh structure. It
    /// is asked again after they have run, until it wants no more.
    fn reruns(&mut self, _operations: &[Operation]) -> Result<Vec<Scripts>, Error> {
        Ok(Vec::new())
    }

    /// The operations that the online monitor of a soak must be prepared for.
    fn repertoire(&self, _roles: &[Role]) -> Repertoire {
        Repertoire::ALL
    }

    /// Makes a history of a round's `operations`, and checks it.
    fn check(
        &mut self,
        checker: &Checker,
        header: Header,
        operations: Vec<Operation>,
    ) -> Result<CheckedRound, Error> {
        let history = History::new(header, operations)?;
        let verdict = checker.check(&history);
        Ok(CheckedRound { history, verdict, remarks: Vec::new(), focus: None })
    }
}

pub(crate) struct CheckedRound {
    pub(crate) history: History,
    pub(crate) verdict: Verdict,
    /// What else a user should know of a violation.
    pub(crate) remarks: Vec<String>,
    /// The part of a long witness that is worth drawing.
    pub(crate) focus: Option<Vec<Operation>>,
}

/// The calls of one thread, each of which may depend on the results so far.
pub(crate) trait Script: Send {
    /// About how many operations it will record, so that room is made for them beforehand.
    fn length(&self) -> usize;

    /// `None` at the end.
    fn next(&mut self) -> Option<Step>;

    /// The call that it must still make if it is cut off, because other threads wait for it.
    fn last_call(&mut self) -> Option<Call> {
        None
    }

    /// Whether its last call has used up the thread's handle, so that no other may follow.
    fn is_spent(&self) -> bool {
        false
    }

    /// Takes note of what the last call did.
    fn observe(&mut self, _actions: &[Action]) -> Inclusion {
        Inclusion::Kept
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Step {
    Call(Call),
    /// There is little to do until other threads have got ahead.
    GiveWay,
}

/// Whether a call goes into the history. One that does not has changed nothing, so leaving it out
/// cannot cause a false alarm.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Inclusion {
    Kept,
    /// It has a result that the test allows to be spurious.
    Spurious,
    /// It would tell the monitor nothing.
    Omitted,
}
