//! Surviving a crash, or at least reporting it.
//!
//! The heap may be corrupt, and the thread that crashed may hold a lock for ever. So:
//!
//! 1. That thread stays in its signal handler, where it runs the [`Guard`]. That ends the
//!    process if no report comes.
//! 2. The thread that leads the run prints a short [`Notice`] and saves the log, without allocating.
//! 3. It tries the locks of the allocator and of the standard streams. If they are free, the crash
//!    is reported like any other failure.
//! 4. If it gets stuck or crashes on the way, the guard ends the process with the exit code 1.

mod notice;

use std::{
    fmt::{self, Write as _},
    io::Write,
    path::PathBuf,
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU32, Ordering::SeqCst},
    },
    time::Duration,
};

use parking_lot::{Mutex, MutexGuard};

use crate::{
    os::{self, Console},
    progress::Progress,
};

pub(crate) use notice::{CrashScene, Notice};

/// The guard counts naps and reads no clock, so a process that is suspended loses no time.
const NAP: Duration = Duration::from_millis(10);

/// The time for a step that is instant unless it is stuck, and for one that has work to do.
const SHORT_TIMEOUT: Duration = Duration::from_secs(5);
const LONG_TIMEOUT: Duration = Duration::from_secs(30);

const FAILED: u8 = 1;

/// The watchdog that a crashed thread runs in its signal handler, until the crash is reported.
pub(crate) struct Guard {
    facts: Mutex<FatalCrash>,
    hook: Option<FatalCrashHook>,
    has_crashed: AtomicBool,
    is_reported: AtomicBool,
    naps_left: AtomicU32,
}

impl Guard {
    pub(crate) fn new(seed: u64, hook: Option<FatalCrashHook>) -> Self {
        Self {
            facts: Mutex::new(FatalCrash::with_room(seed)),
            hook,
            has_crashed: false.into(),
            is_reported: false.into(),
            naps_left: naps(SHORT_TIMEOUT).into(),
        }
    }

    /// What is printed if the process has to be ended.
    fn facts(&self) -> MutexGuard<'_, FatalCrash> {
        self.facts.lock()
    }

    /// Records how far the run has come. Progress after the crash is ignored.
    pub(crate) fn follow(&self, progress: Progress) {
        if !self.has_crashed.load(SeqCst) {
            self.facts().progress = progress;
        }
    }

    /// Gives the report this much `time` from now.
    fn allow(&self, time: Duration) {
        self.naps_left.store(naps(time), SeqCst);
    }

    /// Returns once the crash has been reported, or else ends the process. It neither allocates
    /// nor waits for a lock.
    pub(crate) fn await_report(&self, thread: usize, signal: &str) {
        if self.has_crashed.swap(true, SeqCst) {
            return;
        }
        while !self.is_reported.load(SeqCst) {
            if self.naps_left.fetch_sub(1, SeqCst) == 0 || os::crash_has_spread() {
                self.give_up(thread, signal);
            }
            os::nap(NAP.as_micros() as u32);
        }
    }

    fn give_up(&self, thread: usize, signal: &str) -> ! {
        // Nothing can be done about a stream that is closed.
        if let Some(mut facts) = self.facts.try_lock() {
            if facts.reason.is_empty() {
                facts.set_reason(format_args!("thread {thread} crashed with {signal}"));
                let FatalCrash { reason, seed, .. } = &*facts;
                let _ = writeln!(Console::Error, "crash: {reason}; seed {seed}");
            }
            if let Some(FatalCrashHook(hook)) = &self.hook {
                hook(&facts, &mut Console::Output);
            }
        }
        let _ = writeln!(Console::Error, "  the process cannot go on after this crash");
        os::exit_at_once(FAILED)
    }
}

/// A crash whose notice has been printed, and whose full report is still being made. The guard
/// keeps watching until this is dropped.
pub(crate) struct PendingReport {
    guard: Arc<Guard>,
    /// The log that was saved with the notice.
    pub(crate) log: Option<PathBuf>,
}

impl PendingReport {
    /// Tells the guard that the report is making progress.
    pub(crate) fn keep_alive(&self) {
        self.guard.allow(LONG_TIMEOUT);
    }
}

impl Drop for PendingReport {
    fn drop(&mut self) {
        self.guard.is_reported.store(true, SeqCst);
    }
}

impl fmt::Debug for PendingReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PendingReport").field("log", &self.log).finish_non_exhaustive()
    }
}

fn naps(time: Duration) -> u32 {
    time.div_duration_f32(NAP) as u32
}

/// Enough for any reason, and for any path that a system accepts.
const TEXT_BYTES: usize = 4200;

/// The summary of a crash that ends the process. For linmon's harness; not a stable interface.
#[derive(Debug)]
#[non_exhaustive]
pub struct FatalCrash {
    /// One sentence.
    pub reason: String,
    /// Empty if no log was saved.
    pub log: String,
    /// The seed of the run.
    pub seed: u64,
    /// The progress of the run. It counts the round that crashed, but not that round's operations.
    pub progress: Progress,
    /// The most threads that ran in a round.
    pub threads: usize,
    /// Whether they were interrupted inside operations.
    pub preempted: bool,
}

impl FatalCrash {
    /// Reserves capacity for `reason` and `log`, so that a signal handler can set them without
    /// allocating.
    pub(crate) fn with_room(seed: u64) -> Self {
        let [reason, log] = [(); 2].map(|()| String::with_capacity(TEXT_BYTES));
        Self { reason, log, seed, progress: Progress::default(), threads: 0, preempted: false }
    }

    pub(crate) fn set_reason(&mut self, reason: fmt::Arguments) {
        self.reason.clear();
        // Writing to a `String` cannot fail.
        let _ = self.reason.write_fmt(reason);
    }
}

type Hook = dyn Fn(&FatalCrash, &mut dyn Write) + Send + Sync;

/// Prints a fatal crash to standard output, from a signal handler.
#[derive(Clone)]
pub(crate) struct FatalCrashHook(pub(crate) Arc<Hook>);

impl fmt::Debug for FatalCrashHook {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("FatalCrashHook")
    }
}
