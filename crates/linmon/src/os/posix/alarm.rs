//! A one-shot alarm that interrupts its own thread, wherever that is.
//!
//! It sends a signal that nothing else in the process handles. The handler is installed once and
//! stays; all else belongs to one thread, so any number of tests can run at once.

#![allow(unsafe_code)]

use std::{
    ffi::{c_int, c_void},
    marker::PhantomData,
    ptr,
    sync::{
        Arc,
        atomic::{
            AtomicBool, AtomicPtr, AtomicU64,
            Ordering::{Relaxed, SeqCst},
        },
    },
    thread::{self, Thread},
    time::{Duration, Instant},
};

use parking_lot::Mutex;

use super::{
    raw::nap,
    signal::{self, Handler, Recipient},
};
use crate::os::{
    kernel::{self, KernelTimer},
    stack::Interrupted,
};

static HANDLER: Handler = interrupt;

/// How many signals are tried before we conclude that the kernel gives no timer for any.
const MOST_TRIES: usize = 8;

// Constant initialisers and no destructors make these plain memory, which a handler may touch.
thread_local! {
    static IS_SET: AtomicBool = const { AtomicBool::new(false) };
    /// What the thread's [`Alarm`] owns, or null if it has none.
    static RESPONSE: AtomicPtr<Response> = const { AtomicPtr::new(ptr::null_mut()) };
}

/// What the handler needs of an [`Alarm`].
struct Response {
    timer: *const Timer,
    action: Box<Action>,
}

type Action = dyn Fn(&Interrupted) -> Option<Duration> + Sync;

/// The one timer of the thread that made it. It cannot leave that thread, and must be dropped
/// before the thread ends.
pub(crate) struct Timer {
    source: Source,
    observer: Box<dyn Fn(&Interrupted)>,
}

#[derive(Debug)]
enum Source {
    Kernel(KernelTimer),
    Signaller(SignalledTimer),
}

/// Where the threads of one run get their timers.
#[derive(Debug, Clone)]
pub(crate) struct Timers {
    only_posix: bool,
    signaller: Signaller,
}

impl Timers {
    pub(crate) fn new(only_posix: bool) -> Self {
        Self { only_posix, signaller: Signaller::default() }
    }

    /// The best timer that the system has; `None` if no signal is free. Each time that one of its
    /// alarms goes off, the signal handler first calls `observer`.
    pub(crate) fn for_this_thread(
        &self,
        observer: impl Fn(&Interrupted) + 'static,
    ) -> Option<Timer> {
        let source = self.kernel_timer().or_else(|| self.signalled_timer())?;
        signal::learn_stack();
        kernel::sleep_precisely();
        Some(Timer { source, observer: Box::new(observer) })
    }

    fn kernel_timer(&self) -> Option<Source> {
        // An emulator such as qemu-user lets the highest signals have a handler, but not a timer.
        let candidates = kernel::real_time_signals().filter(|_| !self.only_posix);
        let mut signals = signal::claim(candidates, &HANDLER).take(MOST_TRIES);
        signals.find_map(KernelTimer::for_this_thread).map(Source::Kernel)
    }

    fn signalled_timer(&self) -> Option<Source> {
        let signal = signal::claim(signal::SPARE, &HANDLER).next()?;
        // SAFETY: the signal was just claimed, and the one timer of a worker is a local of its
        // thread's function.
        unsafe { self.signaller.timer_for_this_thread(signal) }.map(Source::Signaller)
    }
}

impl Timer {
    /// An alarm that runs `action` each time that it goes off. That is in a signal handler, so it
    /// must not allocate, lock or panic. It may return a delay after which the alarm goes off
    /// again.
    pub(crate) fn alarm(
        &mut self,
        action: impl Fn(&Interrupted) -> Option<Duration> + Sync + 'static,
    ) -> Alarm<'_> {
        let timer = &*self;
        let response = Box::new(Response { timer, action: Box::new(action) });
        RESPONSE.with(|slot| slot.store(Box::into_raw(response), SeqCst));
        Alarm(timer)
    }

    /// Makes it expire after a `delay` of less than a second, or stops it. A signal handler may
    /// call this.
    fn set(&self, delay: Option<Duration>) {
        IS_SET.with(|is_set| is_set.store(delay.is_some(), SeqCst));
        match &self.source {
            Source::Kernel(timer) => timer.set(delay),
            Source::Signaller(timer) => timer.set(delay),
        }
    }
}

pub(crate) struct Alarm<'a>(&'a Timer);

impl Alarm<'_> {
    /// Whether it has yet to go off.
    #[inline]
    pub(crate) fn is_set(&self) -> bool {
        IS_SET.with(|is_set| is_set.load(Relaxed))
    }

    /// Makes it go off once, after a `delay` of less than a second.
    pub(crate) fn set(&self, delay: Duration) {
        self.0.set(Some(delay));
        if let Source::Signaller(timer) = &self.0.source {
            timer.wake_signaller();
        }
    }
}

impl Drop for Alarm<'_> {
    fn drop(&mut self) {
        let response = RESPONSE.with(|slot| slot.swap(ptr::null_mut(), SeqCst));
        if self.is_set() {
            self.0.set(None);
        }
        if !response.is_null() {
            // SAFETY: it came from `Box::into_raw`, and the swap took its only copy. A handler runs
            // on this very thread, so none is using it now, and a later one finds null.
            drop(unsafe { Box::from_raw(response) });
        }
    }
}

extern "C" fn interrupt(_signal: c_int, _: *mut libc::siginfo_t, context: *mut c_void) {
    // A signal can come after its alarm was stopped, or from somebody else.
    if !IS_SET.with(|is_set| is_set.swap(false, Relaxed)) {
        return;
    }
    // SAFETY: the slot is null or points to a live box and timer, as `Alarm::drop` clears it before
    // it lets go of either. The context is this handler's.
    signal::keeping_errno(|| unsafe {
        if let Some(response) = RESPONSE.with(|slot| slot.load(SeqCst)).as_ref() {
            let (timer, thread) = (&*response.timer, signal::interrupted(context));
            (timer.observer)(&thread);
            if let Some(delay) = (response.action)(&thread) {
                timer.set(Some(delay));
            }
        }
    });
}

/// The microseconds between two polls.
const NAP: u32 = 10;

/// After so many polls that found no timer set, the signaller sleeps until it is woken.
const IDLE_POLLS: u32 = 50;

/// A signal handler cannot wake the signaller, so even an idle signaller polls this often.
const LONGEST_SLEEP: Duration = Duration::from_millis(10);

const NOT_SET: u64 = u64::MAX;

/// Timers for single threads, on a system that has none: one thread signals those that are due.
///
/// It polls, and sleeps in between, so it needs no core of its own. Its alarms come later than the
/// kernel's, by as long as it takes to wake. Its clones are the same signaller, and its thread runs
/// as long as there are timers.
#[derive(Debug, Clone, Default)]
struct Signaller(Arc<Mutex<Option<Service>>>);

/// The signalling thread, and the timers that it serves.
#[derive(Debug)]
struct Service {
    thread: Thread,
    timers: Vec<(Recipient, Arc<Expiry>)>,
}

#[derive(Debug)]
struct Expiry {
    signal: c_int,
    origin: Instant,
    /// Nanoseconds after the origin, or [`NOT_SET`].
    due: AtomicU64,
}

/// A one-shot timer that signals the thread that made it.
#[derive(Debug)]
struct SignalledTimer {
    expiry: Arc<Expiry>,
    signaller: Signaller,
    signalling_thread: Thread,
    stays_on_its_thread: PhantomData<*const ()>,
}

impl SignalledTimer {
    /// Makes it expire after `delay`, or stops it. A signal handler may call this.
    fn set(&self, delay: Option<Duration>) {
        let due = delay.map(|delay| (self.expiry.origin.elapsed() + delay).as_nanos() as u64);
        self.expiry.due.store(due.unwrap_or(NOT_SET), Relaxed);
    }

    fn wake_signaller(&self) {
        self.signalling_thread.unpark();
    }
}

impl Drop for SignalledTimer {
    fn drop(&mut self) {
        if let Some(service) = &mut *self.signaller.0.lock() {
            service.timers.retain(|(_, expiry)| !Arc::ptr_eq(expiry, &self.expiry));
        }
    }
}

impl Signaller {
    /// `None` if the system refuses another thread.
    ///
    /// # Safety
    ///
    /// `signal` was claimed, and the timer is dropped before this thread ends.
    unsafe fn timer_for_this_thread(&self, signal: c_int) -> Option<SignalledTimer> {
        let mut service = self.0.lock();
        let service = match &mut *service {
            Some(service) => service,
            none => {
                let (own, thread) = (self.clone(), thread::Builder::new());
                let started = thread.name("linmon-signaller".to_owned()).spawn(move || own.run());
                none.insert(Service { thread: started.ok()?.thread().clone(), timers: Vec::new() })
            }
        };
        let expiry = Arc::new(Expiry { signal, origin: Instant::now(), due: NOT_SET.into() });
        service.timers.push((Recipient::this_thread(), Arc::clone(&expiry)));
        Some(SignalledTimer {
            expiry,
            signaller: self.clone(),
            signalling_thread: service.thread.clone(),
            stays_on_its_thread: PhantomData,
        })
    }

    fn run(&self) {
        kernel::sleep_precisely();
        let mut idle_polls = 0;
        while let Some(any_was_set) = self.poll() {
            idle_polls = if any_was_set { 0 } else { IDLE_POLLS.min(idle_polls + 1) };
            if idle_polls < IDLE_POLLS {
                nap(NAP);
            } else {
                thread::park_timeout(LONGEST_SLEEP);
            }
        }
    }

    /// Signals the threads that are due, and says whether any timer was set. `None` if there are
    /// no more timers.
    fn poll(&self) -> Option<bool> {
        let mut service = self.0.lock();
        service.take_if(|service| service.timers.is_empty());
        let (now, mut any_was_set) = (Instant::now(), false);
        for (thread, expiry) in &service.as_ref()?.timers {
            let Expiry { signal, origin, due } = &**expiry;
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

#[cfg(test)]
mod tests {
    use std::{
        fs::File,
        io,
        sync::{Arc, atomic::AtomicU32},
    };

    use super::{super::raw::nap, *};

    #[test]
    fn it_goes_off_once_and_keeps_errno() {
        for timers in [false, true].map(Timers::new) {
            let (count, mut timer) = (
                Arc::new(AtomicU32::new(0)),
                timers.for_this_thread(|_| ()).expect("a free signal"),
            );
            let counted = Arc::clone(&count);
            let alarm = timer.alarm(move |_| {
                counted.fetch_add(1, SeqCst);
                // SAFETY: no file has this number, so the call only sets `errno`.
                unsafe { libc::close(-1) };
                None
            });
            let errno = File::open("").expect_err("no such file").raw_os_error();
            alarm.0.set(Some(Duration::from_micros(10)));
            while alarm.is_set() {}
            assert_eq!(io::Error::last_os_error().raw_os_error(), errno);
            nap(1000);
            assert_eq!(count.load(SeqCst), 1);
        }
    }

    #[test]
    fn it_goes_off_again_as_long_as_it_is_asked_to() {
        for timers in [false, true].map(Timers::new) {
            let (count, mut timer) = (
                Arc::new(AtomicU32::new(0)),
                timers.for_this_thread(|_| ()).expect("a free signal"),
            );
            let (counted, delay) = (Arc::clone(&count), Duration::from_micros(10));
            let alarm = timer.alarm(move |_| (counted.fetch_add(1, SeqCst) < 2).then_some(delay));
            alarm.set(delay);
            while alarm.is_set() {}
            assert_eq!(count.load(SeqCst), 3);
        }
    }

    #[test]
    fn threads_share_one_signal() {
        let claim = || signal::claim(signal::SPARE, &HANDLER).next();
        let elsewhere = std::thread::spawn(claim).join().unwrap();
        assert!(elsewhere.is_some());
        assert_eq!(claim(), elsewhere);
    }
}
