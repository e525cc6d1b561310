//! The options of a stress test. Its entry points are in `entry`.

mod entry;
mod validate;

use std::{
    fmt,
    path::PathBuf,
    sync::{Arc, atomic::AtomicBool},
    time::Duration,
};

use linmon_monitor::Checker;

use crate::{Clock, Progress};

/// Runs a structure on real threads, and checks that what happened is linearizable.
///
/// A run is a series of *rounds*. In each, the threads share out [`ops`](Self::ops) operations on
/// a fresh structure, one thread drains it, and the history is checked. The run ends at the first
/// failure, or else after about a second.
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
#[derive(Debug, Clone)]
#[must_use = "options do nothing until a structure is run"]
pub struct Stress {
    pub(crate) threads: usize,
    pub(crate) ops: usize,
    pub(crate) seed: Option<u64>,
    pub(crate) rounds: Option<u64>,
    pub(crate) repeat_for: Option<Duration>,
    pub(crate) duration: Option<Duration>,
    pub(crate) max_size: usize,
    pub(crate) preempt: bool,
    pub(crate) clock: Clock,
    pub(crate) hang_timeout: Duration,
    pub(crate) spurious_empty: bool,
    pub(crate) spurious_full: bool,
    pub(crate) checker: Checker,
    pub(crate) name: Option<String>,
    pub(crate) save_failures: bool,
    pub(crate) out: Option<PathBuf>,
    pub(crate) html: Option<PathBuf>,
    pub(crate) log_all: Option<PathBuf>,
    pub(crate) stop: Option<Arc<AtomicBool>>,
    pub(crate) observer: Option<Observer>,
}

#[derive(Clone)]
pub(crate) struct Observer(pub(crate) Arc<dyn Fn(&Progress) + Send + Sync>);

impl fmt::Debug for Observer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Observer")
    }
}

impl Default for Stress {
    fn default() -> Self {
        Self {
            threads: 8,
            ops: 10_000,
            seed: None,
            rounds: None,
            repeat_for: None,
            duration: None,
            max_size: 4096,
            preempt: true,
            clock: Clock::default(),
            hang_timeout: Duration::from_secs(3),
            spurious_empty: false,
            spurious_full: false,
            checker: Checker::new(),
            name: None,
            save_failures: true,
            out: None,
            html: None,
            log_all: None,
            stop: None,
            observer: None,
        }
    }
}

/// # The workload
impl Stress {
    /// Rounds of 10,000 operations on 8 threads, for about a second.
    pub fn new() -> Self {
        Self::default()
    }

    /// How many threads call the structure. They may be many more than the cores.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// The operations of one round, over all threads. The drain comes on top.
    pub fn ops(self, ops: usize) -> Self {
        Self { ops, ..self }
    }

    /// Fixes the workload, though not the schedule. Without this the seed is the environment
    /// variable `LINMON_SEED`, or else new for each run.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed: Some(seed), ..self }
    }

    /// About the most values or keys that the structure has to hold; 4,096 by default. Each thread
    /// may always add one, and a thread that can only push is limited only by its share of a round.
    pub fn max_size(self, max_size: usize) -> Self {
        Self { max_size, ..self }
    }

    /// Lets a pop or peek say "empty" while values are inside, as some queues document. Such
    /// results are left out of the history. The drain's stays, so a lost value still shows.
    pub fn allow_spurious_empty(self, allow: bool) -> Self {
        Self { spurious_empty: allow, ..self }
    }

    /// Lets a push be refused while there is room. Refused pushes are left out of the history.
    pub fn allow_spurious_full(self, allow: bool) -> Self {
        Self { spurious_full: allow, ..self }
    }
}

/// # How long it runs
impl Stress {
    /// Runs this many rounds, however long they take, unless a time is given too.
    pub fn rounds(self, rounds: u64) -> Self {
        Self { rounds: Some(rounds), ..self }
    }

    /// Starts rounds, each on a fresh structure, for this long instead of a second.
    pub fn repeat_for(self, time: Duration) -> Self {
        Self { repeat_for: Some(time), ..self }
    }

    /// Makes the run a *soak* of this length: all rounds use one structure, and each is checked
    /// while the next runs, in memory that does not grow. A [model](Self::model) cannot be
    /// drained, so it still gets a fresh structure for each round.
    pub fn duration(self, duration: Duration) -> Self {
        Self { duration: Some(duration), ..self }
    }

    /// Ends the run early, with the verdict so far, once `stop` is true. Set it from a Ctrl-C
    /// handler, say: linmon installs none.
    pub fn stop_when(self, stop: Arc<AtomicBool>) -> Self {
        Self { stop: Some(stop), ..self }
    }

    /// Calls `observer` after each round.
    pub fn on_progress(self, observer: impl Fn(&Progress) + Send + Sync + 'static) -> Self {
        Self { observer: Some(Observer(Arc::new(observer))), ..self }
    }
}

/// # Recording and checking
impl Stress {
    /// Whether threads are interrupted inside operations, which finds races far sooner. It is on
    /// by default, and has an effect only on Linux.
    pub fn preempt(self, preempt: bool) -> Self {
        Self { preempt, ..self }
    }

    /// Chooses where stamps come from.
    pub fn clock(self, clock: Clock) -> Self {
        Self { clock, ..self }
    }

    /// How long no thread may finish anything before that is a hang; 3 seconds by default.
    pub fn hang_timeout(self, hang_timeout: Duration) -> Self {
        Self { hang_timeout, ..self }
    }

    /// Sets the method and the budgets with which each round is checked.
    pub fn checker(self, checker: Checker) -> Self {
        Self { checker, ..self }
    }
}

/// # Files
impl Stress {
    /// Names the structure in messages and logs. By default a failure's log is named after the
    /// test.
    pub fn name(self, name: impl Into<String>) -> Self {
        Self { name: Some(name.into()), ..self }
    }

    /// Whether a failing round is saved, which it is by default: under `target/linmon/` when cargo
    /// runs the program, else under `linmon-logs/`. No earlier log is overwritten.
    pub fn save_failures(self, save_failures: bool) -> Self {
        Self { save_failures, ..self }
    }

    /// Saves the failing round, or else the last, to this file instead. Its extension chooses the
    /// format: `.lin`, `.jsonl`, `.csv` or `.txt`.
    pub fn out(self, path: impl Into<PathBuf>) -> Self {
        Self { out: Some(path.into()), ..self }
    }

    /// Writes the report on the failing round, or else the last, as a page.
    pub fn html(self, path: impl Into<PathBuf>) -> Self {
        Self { html: Some(path.into()), ..self }
    }

    /// Streams the operations of all rounds to this `.lin` file. They must then be one history, so
    /// this makes the run a [soak](Self::duration).
    pub fn log_all(self, path: impl Into<PathBuf>) -> Self {
        Self { log_all: Some(path.into()), ..self }
    }
}
