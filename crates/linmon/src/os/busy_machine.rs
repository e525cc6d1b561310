//! Keeps a run as quick, and as strong, on a machine that other programs use too.
//!
//! Threads often give their core to another thread of the run. On an idle machine a yield does
//! that, and is cheapest. On a busy one it gives whole time slices to other programs: beside 24
//! spinning processes on two cores, threads that yielded got a fortieth of their fair share, and
//! threads that slept for a moment got all of it. So after a yield has lost the core to another
//! program, threads sleep instead for a while. And time limits go by an [`UnloadedClock`].
//!
//! A yield is also slow if many of our own threads take their turns in it. So slow yields are
//! ignored while the kernel's counters show that no other program is running.

use std::{
    cell::Cell,
    process,
    sync::atomic::{AtomicU64, Ordering::Relaxed},
    thread,
    time::{Duration, Instant},
};

use parking_lot::Mutex;

use super::{
    kernel::{self, steady_time},
    signals::nap,
};

/// A yield has lost the core if it takes this long, plus `OWN_TURN` for each yield that another of
/// our threads made meanwhile.
const SLOW_YIELD: Duration = Duration::from_millis(1);
const OWN_TURN: Duration = Duration::from_micros(200);

/// Threads then sleep instead for this many times as long as was lost, which bounds the loss.
const BACK_OFF: u32 = 16;
const LONGEST_BACK_OFF: Duration = Duration::from_secs(1);

/// Long enough that the thread does leave its core.
const NAP_MICROSECONDS: u32 = 10;

/// The kernel counts idle time in steps of 10 ms, so a shorter sample of the load says little.
const SHORTEST_SAMPLE: Duration = Duration::from_millis(100);

/// How long a sample that shows no other program is trusted, if no other sample follows.
const SAMPLE_LIFE: Duration = Duration::from_secs(1);

static YIELDS: AtomicU64 = AtomicU64::new(0);

/// Until when the machine counts as busy, and until when it counts as ours alone. Both are in
/// nanoseconds of [`steady_time`].
static BUSY_UNTIL: AtomicU64 = AtomicU64::new(0);
static ALONE_UNTIL: AtomicU64 = AtomicU64::new(0);

/// Finds out whether other programs have run since the last sample. It allocates, so call it
/// between rounds.
pub(crate) fn sample_load() {
    /// The time of the latest sample, and the kernel's `available_time` then.
    static LATEST: Mutex<Option<(Duration, Duration)>> = Mutex::new(None);
    let (mut latest, now) = (LATEST.lock(), steady_time());
    if latest.is_some_and(|(then, _)| now < then + SHORTEST_SAMPLE) {
        return;
    }
    let cores = kernel::cores();
    let Some(available) = kernel::available_time(process::id(), &cores) else { return };
    let Some((then, before)) = latest.replace((now, available)) else { return };
    if was_alone(now - then, cores.len(), available.saturating_sub(before)) {
        ALONE_UNTIL.store((now + SAMPLE_LIFE).as_nanos() as u64, Relaxed);
        BUSY_UNTIL.store(0, Relaxed);
    } else {
        ALONE_UNTIL.store(0, Relaxed);
    }
}

/// Whether other programs used less than a third of one core for `elapsed`, if `available` is the
/// time that all `cores` together spent idle or on this process.
fn was_alone(elapsed: Duration, cores: usize, available: Duration) -> bool {
    (elapsed * cores as u32).saturating_sub(available) < elapsed / 3
}

/// Whether other programs have lately competed for the cores.
pub(crate) fn is_machine_busy() -> bool {
    is_busy_at(steady_time())
}

fn is_busy_at(time: Duration) -> bool {
    time < Duration::from_nanos(BUSY_UNTIL.load(Relaxed))
}

/// Lets another thread have the core. A signal handler may call this.
pub(crate) fn yield_core() {
    // Hooks tell a yield from a sleep, and what they do must not depend on the machine.
    if linmon_hooks::has_handler() {
        return thread::yield_now();
    }
    let started = steady_time();
    if is_busy_at(started) {
        return nap(NAP_MICROSECONDS);
    }
    let yields_before = YIELDS.fetch_add(1, Relaxed) + 1;
    thread::yield_now();
    let (now, own_turns) = (steady_time(), YIELDS.load(Relaxed) - yields_before);
    let lost = (now - started).saturating_sub(OWN_TURN * own_turns as u32);
    if lost > SLOW_YIELD && now > Duration::from_nanos(ALONE_UNTIL.load(Relaxed)) {
        let until = now + LONGEST_BACK_OFF.min(BACK_OFF * lost);
        BUSY_UNTIL.fetch_max(until.as_nanos() as u64, Relaxed);
    }
}

/// However busy the machine is, an [`UnloadedClock`] runs at least at this fraction of real time.
const GREATEST_SLOWDOWN: u32 = 20;

/// Asking the kernel is slow, so a reading is reused for this long.
const RESOLUTION: Duration = Duration::from_millis(4);

/// Measures the time that a process would have taken on an idle machine: the time for which it ran,
/// plus that for which a core was free. It stands still while other programs keep the process
/// waiting. Where the kernel does not tell, it is real time.
#[derive(Debug)]
pub(crate) struct UnloadedClock {
    process: u32,
    cores: Vec<usize>,
    started: Instant,
    available_at_start: Option<Duration>,
    /// The real time of the latest reading, and its result.
    latest: Cell<(Duration, Duration)>,
}

impl UnloadedClock {
    pub(crate) fn start(process: u32) -> Self {
        let cores = kernel::cores();
        let available_at_start = kernel::available_time(process, &cores);
        Self {
            process,
            cores,
            started: Instant::now(),
            available_at_start,
            latest: Cell::default(),
        }
    }

    pub(crate) fn elapsed(&self) -> Duration {
        let (real, (read_at, _)) = (self.started.elapsed(), self.latest.get());
        if real - read_at > RESOLUTION {
            let both =
                kernel::available_time(self.process, &self.cores).zip(self.available_at_start);
            let available = both.map_or(real, |(now, at_start)| now.saturating_sub(at_start));
            self.latest.set((real, available.clamp(real / GREATEST_SLOWDOWN, real)));
        }
        self.latest.get().1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_other_program_is_noticed_on_any_number_of_cores() {
        let (elapsed, rounding) = (SHORTEST_SAMPLE, Duration::from_millis(20));
        for cores in [1, 2, 64] {
            let all = elapsed * cores as u32;
            assert!(was_alone(elapsed, cores, all - rounding), "{cores}");
            assert!(!was_alone(elapsed, cores, all - elapsed + rounding), "{cores}");
        }
    }
}
