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

/// Its clones are the same signaller. Its thread runs as long as there are timers.
#[derive(Debug, Clone, Default)]
pub(super) struct Signaller(Arc<Mutex<Option<Running>>>);

#[derive(Debug)]
struct Running {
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
    signaller: Signaller,
    signalling_thread: Thread,
    stays_on_its_thread: PhantomData<*const ()>,
}

impl SignalledTimer {
    /// Makes it expire after `delay`, or stops it. A signal handler may call this.
    pub(super) fn set(&self, delay: Option<Duration>) {
        let due = delay.map(|delay| (self.schedule.origin.elapsed() + delay).as_nanos() as u64);
        self.schedule.due.store(due.unwrap_or(NOT_SET), Relaxed);
    }

    pub(super) fn wake_signaller(&self) {
        self.signalling_thread.unpark();
    }
}

impl Drop for SignalledTimer {
    fn drop(&mut self) {
        if let Some(running) = &mut *self.signaller.0.lock() {
            running.timers.retain(|(_, schedule)| !Arc::ptr_eq(schedule, &self.schedule));
        }
    }
}

impl Signaller {
    /// `None` if the system refuses another thread.
    ///
    /// # Safety
    ///
    /// `signal` was claimed, and the timer is dropped before this thread ends.
    pub(super) unsafe fn timer_for_this_thread(&self, signal: c_int) -> Option<SignalledTimer> {
        let mut running = self.0.lock();
        let running = match &mut *running {
            Some(running) => running,
            none => {
                let (own, thread) = (self.clone(), thread::Builder::new());
                let started = thread.name("linmon-signaller".to_owned()).spawn(move || own.run());
                none.insert(Running { thread: started.ok()?.thread().clone(), timers: Vec::new() })
            }
        };
        let schedule = Arc::new(Schedule { signal, origin: Instant::now(), due: NOT_SET.into() });
        running.timers.push((Recipient::this_thread(), Arc::clone(&schedule)));
        Some(SignalledTimer {
            schedule,
            signaller: self.clone(),
            signalling_thread: running.thread.clone(),
            stays_on_its_thread: PhantomData,
        })
    }

    fn run(&self) {
        kernel::sleep_precisely();
        let mut idle_looks = 0;
        while let Some(any_was_set) = self.look() {
            idle_looks = if any_was_set { 0 } else { IDLE_LOOKS.min(idle_looks + 1) };
            if idle_looks < IDLE_LOOKS {
                nap(NAP);
            } else {
                thread::park_timeout(LONGEST_SLEEP);
            }
        }
    }

    /// Signals the threads that are due, and says whether any timer was set. `None` if there are
    /// no more timers.
    fn look(&self) -> Option<bool> {
        let mut running = self.0.lock();
        running.take_if(|running| running.timers.is_empty());
        let (now, mut any_was_set) = (Instant::now(), false);
        for (thread, schedule) in &running.as_ref()?.timers {
            let Schedule { signal, origin, due } = &**schedule;
            let time = due.load(Relaxed);
            any_was_set |= time != NOT_SET;
            let is_due = u128::from(time) <= now.duration_since(*origin).as_nanos();
            if is_due && due.compare_exchange(time, NOT_SET, Relaxed, Relaxed).is_ok() {
                // SAFETY: before a thread ends it drops its timer, which waits for the lock held
                // here.
                unsafe { thread.send(*signal) };
            }
        }
        Some(any_was_set)
    }
}
