//! What a thread that has crashed does in its signal handler: it waits for the report.

use std::{
    io::Write,
    sync::atomic::{AtomicBool, AtomicU32, Ordering::SeqCst},
    time::Duration,
};

use parking_lot::{Mutex, MutexGuard};

use crate::{
    fatal::{FatalCrash, LastWords},
    os::{self, Console},
    progress::Progress,
};

/// The guard counts naps and reads no clock, so a process that is suspended loses no time.
const NAP: Duration = Duration::from_millis(10);

/// For a step that takes no time unless it is stuck, and for one that has work to do.
pub(super) const A_MOMENT: Duration = Duration::from_secs(3);
pub(super) const A_WHILE: Duration = Duration::from_secs(30);

const FAILED: u8 = 1;

pub(in crate::run) struct Guard {
    facts: Mutex<FatalCrash>,
    last_words: Option<LastWords>,
    is_standing: AtomicBool,
    is_dismissed: AtomicBool,
    naps_left: AtomicU32,
}

impl Guard {
    pub(in crate::run) fn new(seed: u64, last_words: Option<LastWords>) -> Self {
        Self {
            facts: Mutex::new(FatalCrash::with_room(seed)),
            last_words,
            is_standing: false.into(),
            is_dismissed: false.into(),
            naps_left: naps(A_MOMENT).into(),
        }
    }

    /// What it would say if it had to end the process.
    pub(super) fn facts(&self) -> MutexGuard<'_, FatalCrash> {
        self.facts.lock()
    }

    /// Takes note of how far the run has come, unless that is past the crash.
    pub(in crate::run) fn follow(&self, progress: Progress) {
        if !self.is_standing.load(SeqCst) {
            self.facts().progress = progress;
        }
    }

    /// Gives the report this much `time` from now.
    pub(super) fn allow(&self, time: Duration) {
        self.naps_left.store(naps(time), SeqCst);
    }

    pub(super) fn dismiss(&self) {
        self.is_dismissed.store(true, SeqCst);
    }

    /// Returns once the crash has been reported, or else ends the process. It neither allocates
    /// nor waits for a lock.
    pub(in crate::run) fn stand(&self, thread: usize, signal: &str) {
        if self.is_standing.swap(true, SeqCst) {
            return;
        }
        while !self.is_dismissed.load(SeqCst) {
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
            if let Some(LastWords(say)) = &self.last_words {
                say(&facts, &mut Console::Output);
            }
        }
        let _ = writeln!(Console::Error, "  the process cannot go on after this crash");
        os::exit_at_once(FAILED)
    }
}

fn naps(time: Duration) -> u32 {
    time.div_duration_f32(NAP) as u32
}
