//! The options of a run. [`Stress`](crate::Stress) documents each. Some come from environment
//! variables. Sizes that cannot work, and files that cannot be written, are refused before any
//! thread starts.

use std::{
    env, fmt,
    fs::{self, File},
    hash::{BuildHasher, RandomState},
    io,
    path::{self, Path, PathBuf},
    sync::{Arc, atomic::AtomicBool},
    time::Duration,
};

use linmon_history::{Action, Format, Kind};
use linmon_monitor::Checker;

use crate::{clock::Clock, error::Error, exec::FatalCrashHook, os, progress::Progress};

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

/// Seeds that linmon chooses are short enough to retype.
const CHOSEN_SEEDS: u64 = 1_000_000;

impl Options {
    pub(crate) fn choose_seed(&self) -> Result<u64, Error> {
        match (self.seed, variable("LINMON_SEED")) {
            (Some(seed), _) => Ok(seed),
            (None, Some(text)) => text.trim().parse().map_err(|_| Error::Seed(text)),
            (None, None) => Ok(RandomState::new().hash_one(()) % CHOSEN_SEEDS),
        }
    }
}

/// How long every run must last, by `LINMON_TIME`.
pub(crate) fn least_time() -> Result<Duration, Error> {
    let Some(text) = variable("LINMON_TIME") else { return Ok(Duration::ZERO) };
    humantime::parse_duration(text.trim()).map_err(|_| Error::Time(text))
}

/// The style of round or the kind of pause that `scripts/styles.py` wants left out.
pub(crate) fn skipped() -> Option<String> {
    variable("LINMON_SKIP")
}

/// An empty variable counts as unset.
fn variable(name: &str) -> Option<String> {
    let text = env::var_os(name).filter(|text| !text.is_empty())?;
    Some(text.to_string_lossy().into_owned())
}

/// Not far above this, Linux's default limit on memory maps makes a new thread abort the process.
const MOST_THREADS: usize = 10_000;

/// An operation in its thread's journal and in the history, with a margin for the monitor.
const BYTES_PER_OPERATION: u64 = 120;

impl Options {
    pub(crate) fn validate_sizes(&self, kind: Kind) -> Result<(), Error> {
        let zeroes = [
            (self.threads == Some(0), "the number of threads"),
            (self.ops == Some(0), "the number of operations"),
            (self.rounds == Some(0), "the number of rounds"),
            (self.max_size == Some(0), "the greatest size"),
            (self.keys == Some(0), "the number of keys"),
            (self.max_instances == Some(0), "the number of structures at once"),
        ];
        if let Some((_, option)) = zeroes.into_iter().find(|&(is_zero, _)| is_zero) {
            return Err(Error::Zero(option));
        }
        if let Some(threads) = self.threads.filter(|&threads| threads > MOST_THREADS) {
            return Err(Error::TooManyThreads { threads, most: MOST_THREADS });
        }
        let Some(ops) = self.ops else { return Ok(()) };
        // A soak has several rounds on their way, and a model keeps each operation's text.
        let copies = if self.is_soak(kind) || kind == Kind::Model { 3 } else { 1 };
        let room = os::available_memory().unwrap_or(1 << 40) / (copies * BYTES_PER_OPERATION);
        if ops as u64 > room { Err(Error::TooManyOperations { ops, room }) } else { Ok(()) }
    }

    pub(crate) fn validate_files(&self, kind: Kind) -> Result<(), Error> {
        if let Some(path) = &self.out {
            Format::of_path(path)?;
        }
        if let Some(path) = &self.log_all {
            if !self.is_soak(kind) {
                return Err(refusal(path, &format!("the rounds of a {kind} are not one history")));
            }
            if self.keep_going {
                return Err(refusal(
                    path,
                    "the rounds of a run that keeps going are not one history",
                ));
            }
            if !matches!(Format::of_path(path), Ok(Format::Binary)) {
                return Err(refusal(path, "a log of all rounds is binary, and must end in .lin"));
            }
        }
        if let Some(path) = self.html.as_ref().filter(|path| Format::of_path(path).is_ok()) {
            return Err(refusal(path, "that is the name of a log; a page should end in .html"));
        }
        if let (Some(out), Some(all)) = (&self.out, &self.log_all)
            && path::absolute(out).ok() == path::absolute(all).ok()
        {
            return Err(refusal(out, "one round and all rounds cannot go to the same file"));
        }
        [&self.out, &self.html, &self.log_all].into_iter().flatten().try_for_each(|it| writable(it))
    }
}

fn writable(path: &Path) -> Result<(), Error> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    let folder = folder.unwrap_or(Path::new("."));
    if path.is_dir() || path.file_name().is_none() {
        Err(refusal(path, "it is a folder"))
    } else if !folder.is_dir() {
        Err(refusal(path, &format!("there is no folder {}", folder.display())))
    } else {
        let probe = folder.join(format!(".linmon-{:x}", RandomState::new().hash_one(())));
        let probed = File::create_new(&probe).map(drop).and_then(|()| fs::remove_file(&probe));
        probed.map_err(|cause| Error::Destination { path: path.to_owned(), cause })
    }
}

fn refusal(path: &Path, why: &str) -> Error {
    let cause = io::Error::new(io::ErrorKind::InvalidInput, why);
    Error::Destination { path: path.to_owned(), cause }
}
