//! [`Stress`] and its options. The methods that start a run are in `entry`.

mod entry;

use std::{
    io::Write,
    path::PathBuf,
    sync::{Arc, atomic::AtomicBool},
    time::Duration,
};

use linmon_monitor::Checker;

use crate::{
    clock::Clock,
    exec::{FatalCrash, FatalCrashHook},
    options::{Observer, Options, Spurious},
    progress::Progress,
};

/// Runs a structure on real threads, and checks that what happened is linearizable.
///
/// A run is made of *rounds*. In each, the threads share out some operations on a fresh structure,
/// one thread drains it, and the history is checked. The run ends at the first failure, or else
/// after a fixed amount of work: a few seconds', in optimised code on an idle machine. What the
/// options leave open varies: rounds have from 6 to over 100,000 operations, on 2 to 8 threads, and
/// one structure is aged through 80,000 puts.
///
/// ```
/// use std::sync::Mutex;
///
/// use linmon::{ConcurrentStack, Stress};
///
/// #[derive(Default)]
/// struct Locked(Mutex<Vec<u64>>);
///
/// impl ConcurrentStack for Locked {
///     fn push(&self, value: u64) {
///         self.0.lock().unwrap().push(value)
///     }
///     fn pop(&self) -> Option<u64> {
///         self.0.lock().unwrap().pop()
///     }
/// }
///
/// Stress::new().threads(4).ops(1000).rounds(5).stack(Locked::default).assert_linearizable();
/// ```
#[derive(Debug, Clone, Default)]
#[must_use = "options do nothing until a structure is run"]
pub struct Stress(Options);

/// # The workload
impl Stress {
    /// Rounds of every size, on 2 to 8 threads.
    pub fn new() -> Self {
        Self::default()
    }

    /// How many threads call the structure, in every round. They may be many more than the cores.
    pub fn threads(self, threads: usize) -> Self {
        Self(Options { threads: Some(threads), ..self.0 })
    }

    /// The operations of every round, over all threads. The drain comes on top. A thread that
    /// can only put, or only take, stops early once all its calls would be refused.
    pub fn ops(self, ops: usize) -> Self {
        Self(Options { ops: Some(ops), ..self.0 })
    }

    /// Fixes the workload, though not the schedule. Without this the seed is the environment
    /// variable `LINMON_SEED`, or else new for each run.
    pub fn seed(self, seed: u64) -> Self {
        Self(Options { seed: Some(seed), ..self.0 })
    }

    /// About the most values or keys that the structure has to hold. Each thread may always add
    /// one.
    ///
    /// Without it, some rounds grow to about 32,000, and a soak to 4,096.
    pub fn max_size(self, max_size: usize) -> Self {
        Self(Options { max_size: Some(max_size), ..self.0 })
    }

    /// The most keys of a set, multiset or map. They are the numbers from 1 to `keys`, and some
    /// rounds add them all and remove them again. Without it, that is about 32,000.
    pub fn keys(self, keys: usize) -> Self {
        Self(Options { keys: Some(keys), ..self.0 })
    }

    /// The most structures that may exist at once; 1 if they share a `static`, say. Without it,
    /// short rounds build hundreds at a time, which is much faster.
    pub fn max_instances(self, max_instances: usize) -> Self {
        Self(Options { max_instances: Some(max_instances), ..self.0 })
    }

    /// Lets a pop or peek say "empty" while values are inside, as some queues document. Such
    /// results are left out of the history. The drain's stays, so a lost value still shows.
    pub fn allow_spurious_empty(self, allow: bool) -> Self {
        Self(Options { spurious: Spurious { empty: allow, ..self.0.spurious }, ..self.0 })
    }

    /// Lets a push be refused while there is room. Refused pushes are left out of the history.
    pub fn allow_spurious_full(self, allow: bool) -> Self {
        Self(Options { spurious: Spurious { full: allow, ..self.0.spurious }, ..self.0 })
    }

    /// Lets any key of a set or map vanish at any time, as in a cache. No call may then find a
    /// value that was replaced, removed or seen to be gone.
    pub fn allow_eviction(self, allow: bool) -> Self {
        Self(Options { eviction: allow, ..self.0 })
    }
}

/// # How long it runs
///
/// With none of `rounds`, `repeat_for` and `duration`, a run does a fixed amount of work, however
/// busy the machine is. If that would take minutes, its verdict is `unknown`. The environment
/// variable `LINMON_TIME`, such as `30s`, makes any run last at least so long.
impl Stress {
    /// Runs this many rounds, however long they take, unless a time is given too. A run of fewer
    /// than 1,000 rounds has only long ones, unless [`ops`](Self::ops) sets their length.
    pub fn rounds(self, rounds: u64) -> Self {
        Self(Options { rounds: Some(rounds), ..self.0 })
    }

    /// Starts rounds, each on a fresh structure, for this long. A busy machine gets through fewer.
    pub fn repeat_for(self, time: Duration) -> Self {
        Self(Options { repeat_for: Some(time), ..self.0 })
    }

    /// Makes the run a *soak* of this length: all rounds use one structure, and each is checked
    /// while the next runs, in memory that does not grow. A [model](Self::model) cannot be
    /// drained, nor a [channel](Self::channel) opened again, so those are still fresh in each round.
    pub fn duration(self, duration: Duration) -> Self {
        Self(Options { duration: Some(duration), ..self.0 })
    }

    /// Goes on after a failure until the run is over, and reports each distinct
    /// [failure](crate::Outcome::failures) once. Only a crash still ends the run.
    ///
    /// Failures are distinct if their causes differ, or the lines at which threads are stuck, or
    /// else the operations at fault.
    pub fn keep_going(self, keep_going: bool) -> Self {
        Self(Options { keep_going, ..self.0 })
    }

    /// Ends the run early, with the verdict so far, once `stop` is true. Set it from a Ctrl-C
    /// handler, say: linmon installs none.
    pub fn stop_when(self, stop: Arc<AtomicBool>) -> Self {
        Self(Options { stop: Some(stop), ..self.0 })
    }

    /// Calls `observer` after each round.
    pub fn on_progress(self, observer: impl Fn(&Progress) + Send + Sync + 'static) -> Self {
        Self(Options { observer: Some(Observer(Arc::new(observer))), ..self.0 })
    }
}

/// # Recording and checking
impl Stress {
    /// Whether threads are interrupted inside operations, which finds races far sooner. It is on
    /// by default, and has an effect on Linux and macOS.
    pub fn preempt(self, preempt: bool) -> Self {
        Self(Options { preempt, ..self.0 })
    }

    /// Preempts as on macOS, by a thread that signals the workers, in place of Linux's timers.
    pub fn posix_preempt(self, posix_preempt: bool) -> Self {
        Self(Options { posix_preempt, ..self.0 })
    }

    /// Whether a [`Tracked`](crate::Tracked) value that outlives its structure is a
    /// [memory](crate::Conclusion::Memory) fault. It is off by default, since a structure that
    /// defers reclamation may drop its values at any later time.
    pub fn check_leaks(self, check_leaks: bool) -> Self {
        Self(Options { check_leaks, ..self.0 })
    }

    /// Whether, under `cargo linmon`, loads may be stale and data races count. It is on by default.
    /// Turn it off if threads synchronise through atomics in C, which linmon cannot see.
    pub fn check_orderings(self, check_orderings: bool) -> Self {
        Self(Options { check_orderings, ..self.0 })
    }

    /// Whether a failure is traced to lines of source and to a few steps that repeat it, which
    /// takes a few seconds. It is on by default, and never changes a verdict.
    ///
    /// The search starts the test or program again in new processes, which end within this run. Turn
    /// it off if the code before the run must not be executed twice.
    pub fn explain(self, explain: bool) -> Self {
        Self(Options { explain, ..self.0 })
    }

    /// Runs the steps that an earlier failure saved to this file, and nothing else. The environment
    /// variable `LINMON_REPLAY` does the same for the test that saved it.
    pub fn replay(self, path: impl Into<PathBuf>) -> Self {
        Self(Options { replay: Some(path.into()), ..self.0 })
    }

    /// For linmon's harness; not a stable interface. If a crash must end the process, `say` gets
    /// standard output first. That is in a signal handler, so it must not allocate or lock.
    #[doc(hidden)]
    pub fn on_fatal_crash(
        self,
        say: impl Fn(&FatalCrash, &mut dyn Write) + Send + Sync + 'static,
    ) -> Self {
        Self(Options { on_fatal_crash: Some(FatalCrashHook(Arc::new(say))), ..self.0 })
    }

    /// Chooses where stamps come from.
    pub fn clock(self, clock: Clock) -> Self {
        Self(Options { clock, ..self.0 })
    }

    /// How long no thread may finish anything before that is a hang; 3 seconds by default.
    pub fn hang_timeout(self, hang_timeout: Duration) -> Self {
        Self(Options { hang_timeout, ..self.0 })
    }

    /// Sets the method and the budgets with which each round is checked. A round that stays
    /// undecided is counted, and the run goes on.
    pub fn checker(self, checker: Checker) -> Self {
        Self(Options { checker: Some(checker), ..self.0 })
    }
}

/// # Files
impl Stress {
    /// Names the structure in messages and logs. By default a failure's log is named after the
    /// test.
    pub fn name(self, name: impl Into<String>) -> Self {
        Self(Options { name: Some(name.into()), ..self.0 })
    }

    /// Whether a failing round is saved, which it is by default: under `target/linmon/` when cargo
    /// runs the program, else under `linmon-logs/`. No earlier log is overwritten.
    pub fn save_failures(self, save_failures: bool) -> Self {
        Self(Options { save_failures, ..self.0 })
    }

    /// Saves the failing round, or else the last, to this file instead. Its extension chooses the
    /// format: `.lin`, `.jsonl`, `.csv` or `.txt`.
    pub fn out(self, path: impl Into<PathBuf>) -> Self {
        Self(Options { out: Some(path.into()), ..self.0 })
    }

    /// Writes the report on the failing round, or else the last, as a page.
    pub fn html(self, path: impl Into<PathBuf>) -> Self {
        Self(Options { html: Some(path.into()), ..self.0 })
    }

    /// Streams the operations of all rounds to this `.lin` file. They must then be one history, so
    /// this makes the run a [soak](Self::duration).
    pub fn log_all(self, path: impl Into<PathBuf>) -> Self {
        Self(Options { log_all: Some(path.into()), ..self.0 })
    }
}
