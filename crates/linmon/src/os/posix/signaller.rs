//! Timers for single threads, on a system that has none: one thread signals those that are due.
//!
//! It sleeps between looks, so it needs no core of its own. Its alarms come later than the kernel's,
//! by as long as it takes to wake.

#![allow(unsafe_code)]

use std::{
    ffi::c_int,
    marker::PhantomData,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    thread::{self, Thread},
    time::{Duration, Instant},
};

use parking_lot::Mutex;

use super::{raw::nap, signal::Recipient};
use crate::os::kernel;

/// The microseconds between two looks.
const NAP: u32 = 10;

/// After so many looks that found no timer set, the signaller sleeps until it is woken.
const IDLE_LOOKS: u32 = 50;

/// A signal handler cannot wake it, so it still looks this often.
const LONGEST_SLEEP: Duration = Duration::from_millis(10);

const NOT_SET: u64 = u64::MAX;

/// The signaller runs as long as there are timers.
static SIGNALLER: Mutex<Option<Signaller>> = Mutex::new(None);

struct Signaller {
    thread: Thread,
    timers: Vec<(Recipient, Arc<Schedule>)>,
}

#[derive(Debug)]
struct Schedule {
    signal: c_int,
    origin: Instant,
    /// Nanoseconds after the origin, or [`NOT_SET`].
    due: AtomicU64,
}

/// A one-shot timer that signals the thread that made it.
#[derive(Debug)]
pub(super) struct SignalledTimer {
    schedule: Arc<Schedule>,
    signaller: Thread,
    stays_on_its_thread: PhantomData<*const ()>,
}

impl SignalledTimer {
    /// `None` if the system refuses another thread.
    ///
    /// # Safety
    ///
    /// `signal` was claimed, and the timer is dropped before this thread ends.
    pub(super) unsafe fn for_this_thread(signal: c_int) -> Option<Self> {
        let mut signaller = SIGNALLER.lock();
        let signaller = match &mut *signaller {
            Some(running) => running,
            none => {
                let started = thread::Builder::new().name("linmon-signaller".to_owned()).spawn(run);
                none.insert(Signaller {
                    thread: started.ok()?.thread().clone(),
                    timers: Vec::new(),
                })
            }
        };
        let schedule = Arc::new(Schedule { signal, origin: Instant::now(), due: NOT_SET.into() });
        signaller.timers.push((Recipient::this_thread(), Arc::clone(&schedule)));
        Some(Self {
            schedule,
            signaller: signaller.thread.clone(),
            stays_on_its_thread: PhantomData,
        })
    }

    /// Makes it expire after `delay`, or stops it. A signal handler may call this.
    pub(super) fn set(&self, delay: Option<Duration>) {
        let due = delay.map(|delay| (self.schedule.origin.elapsed() + delay).as_nanos() as u64);
        self.schedule.due.store(due.unwrap_or(NOT_SET), Relaxed);
    }

    pub(super) fn wake_signaller(&self) {
        self.signaller.unpark();
    }
}

impl Drop for SignalledTimer {
    fn drop(&mut self) {
        if let Some(signaller) = &mut *SIGNALLER.lock() {
            signaller.timers.retain(|(_, schedule)| !Arc::ptr_eq(schedule, &self.schedule));
        }
    }
}

fn run() {
    kernel::sleep_precisely();
    let mut idle_looks = 0;
    while let Some(any_was_set) = look() {
        idle_looks = if any_was_set { 0 } else { IDLE_LOOKS.min(idle_looks + 1) };
        if idle_looks < IDLE_LOOKS {
            nap(NAP);
        } else {
            thread::park_timeout(LONGEST_SLEEP);
        }
    }
}

/// Signals the threads that are due, and says whether any timer was set. `None` ends the signaller.
fn look() -> Option<bool> {
    let mut signaller = SIGNALLER.lock();
    signaller.take_if(|signaller| signaller.timers.is_empty());
    let (now, mut any_was_set) = (Instant::now(), false);
    for (thread, Schedule { signal, origin, due }) in
        signaller.as_ref()?.timers.iter().map(|(thread, schedule)| (thread, &**schedule))
    {
        let time = due.load(Relaxed);
        any_was_set |= time != NOT_SET;
        let is_due = u128::from(time) <= now.duration_since(*origin).as_nanos();
        if is_due && due.compare_exchange(time, NOT_SET, Relaxed, Relaxed).is_ok() {
            // SAFETY: before a thread ends it drops its timer, which waits for the lock held here.
            unsafe { thread.send(*signal) };
        }
    }
    Some(any_was_set)
}
