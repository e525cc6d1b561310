//! The options of a run. [`Stress`](crate::Stress) documents each.

mod environment;
mod validate;

use std::{
    fmt,
    path::PathBuf,
    sync::{Arc, atomic::AtomicBool},
    time::Duration,
};

use linmon_history::{Action, Kind};
use linmon_monitor::Checker;

use crate::{clock::Clock, fatal::FatalCrashHook, progress::Progress};

pub(crate) use environment::{least_time, skipped};

/// `None` leaves a choice to linmon.
#[derive(Debug, Clone)]
pub(crate) struct Options {
    pub(crate) threads: Option<usize>,
    pub(crate) ops: Option<usize>,
    pub(crate) seed: Option<u64>,
    pub(crate) rounds: Option<u64>,
    pub(crate) repeat_for: Option<Duration>,
    pub(crate) duration: Option<Duration>,
    pub(crate) keep_going: bool,
    pub(crate) max_size: Option<usize>,
    pub(crate) keys: Option<usize>,
    pub(crate) max_instances: Option<usize>,
    pub(crate) preempt: bool,
    pub(crate) posix_preempt: bool,
    pub(crate) check_leaks: bool,
    pub(crate) check_orderings: bool,
    pub(crate) explain: bool,
    pub(crate) replay: Option<PathBuf>,
    pub(crate) clock: Clock,
    pub(crate) hang_timeout: Duration,
    /// A structure may have a thread of its own that drops values, so a leak must last this long.
    pub(crate) leak_timeout: Duration,
    /// A run that is measured by work never gives up sooner.
    pub(crate) grace_time: Duration,
    pub(crate) spurious: Spurious,
    pub(crate) eviction: bool,
    pub(crate) checker: Option<Checker>,
    pub(crate) name: Option<String>,
    pub(crate) save_failures: bool,
    pub(crate) out: Option<PathBuf>,
    pub(crate) html: Option<PathBuf>,
    pub(crate) log_all: Option<PathBuf>,
    pub(crate) stop: Option<Arc<AtomicBool>>,
    pub(crate) observer: Option<Observer>,
    pub(crate) on_fatal_crash: Option<FatalCrashHook>,
}

/// The results that a test allows to be wrong. They are left out of the history.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Spurious {
    pub(crate) empty: bool,
    pub(crate) full: bool,
}

impl Spurious {
    /// Whether a call that did these `actions` is left out.
    #[inline]
    pub(crate) fn allows(self, actions: &[Action]) -> bool {
        match actions {
            [Action::Full(_)] => self.full,
            [Action::Pop(None) | Action::Peek(None) | Action::IsEmpty(true)] => self.empty,
            _ => false,
        }
    }
}

#[derive(Clone)]
pub(crate) struct Observer(pub(crate) Arc<dyn Fn(&Progress) + Send + Sync>);

impl fmt::Debug for Observer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Observer")
    }
}

impl Default for Options {
    fn default() -> Self {
        Self {
            threads: None,
            ops: None,
            seed: None,
            rounds: None,
            repeat_for: None,
            duration: None,
            keep_going: false,
            max_size: None,
            keys: None,
            max_instances: None,
            preempt: true,
            posix_preempt: false,
            check_leaks: false,
            check_orderings: true,
            explain: true,
            replay: None,
            clock: Clock::default(),
            hang_timeout: Duration::from_secs(3),
            leak_timeout: Duration::from_millis(500),
            grace_time: Duration::from_secs(60),
            spurious: Spurious::default(),
            eviction: false,
            checker: None,
            name: None,
            save_failures: true,
            out: None,
            html: None,
            log_all: None,
            stop: None,
            observer: None,
            on_fatal_crash: None,
        }
    }
}

impl Options {
    /// How many handles a team is asked for.
    pub(crate) fn team_size(&self) -> usize {
        self.threads.unwrap_or(8)
    }

    /// Whether nothing says how long the run lasts, so that it does a fixed amount of work.
    pub(crate) fn is_measured_by_work(&self) -> bool {
        self.rounds.is_none() && self.repeat_for.is_none() && self.duration.is_none()
    }

    /// Whether all rounds run on one structure. A model cannot be drained, nor a channel opened
    /// again, so those get a fresh one for each round.
    pub(crate) fn is_soak(&self, kind: Kind) -> bool {
        (self.duration.is_some() || self.log_all.is_some())
            && !matches!(kind, Kind::Model | Kind::Channel)
    }
}
