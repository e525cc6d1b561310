//! A one-shot alarm that interrupts its own thread, wherever that is.
//!
//! It sends a signal that nothing else in the process handles. The handler is installed once and
//! stays; all else belongs to one thread, so any number of tests can run at once.

#![allow(unsafe_code)]

use std::{
    ffi::{c_int, c_void},
    ptr,
    sync::atomic::{
        AtomicBool, AtomicPtr,
        Ordering::{Relaxed, SeqCst},
    },
    time::Duration,
};

use super::{
    context,
    signal::{self, Handler},
    signaller::SignalledTimer,
};
use crate::os::{
    kernel::{self, KernelTimer},
    stack::Interrupted,
};

static HANDLER: Handler = interrupt;

/// If a timer is refused with so many signals, the signal is not the reason.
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
#[derive(Debug)]
pub(crate) struct Timer(Source);

#[derive(Debug)]
enum Source {
    Kernel(KernelTimer),
    Signaller(SignalledTimer),
}

impl Timer {
    /// The best timer that the system has; `None` if no signal is free.
    pub(crate) fn for_this_thread() -> Option<Self> {
        // An emulator such as qemu-user lets the highest signals have a handler, but not a timer.
        let mut signals = signal::claim(kernel::real_time_signals(), &HANDLER).take(MOST_TRIES);
        let timer = signals.find_map(KernelTimer::for_this_thread);
        timer.map(|timer| Self::ready(Source::Kernel(timer))).or_else(Self::by_signaller)
    }

    /// A timer that needs only POSIX.
    pub(crate) fn by_signaller() -> Option<Self> {
        let signal = signal::claim(signal::SPARE, &HANDLER).next()?;
        // SAFETY: the signal was just claimed, and the one timer of a worker is a local of its
        // thread's function.
        let timer = unsafe { SignalledTimer::for_this_thread(signal) }?;
        Some(Self::ready(Source::Signaller(timer)))
    }

    fn ready(source: Source) -> Self {
        context::learn_stack();
        kernel::sleep_precisely();
        Self(source)
    }

    /// An alarm that runs `action` each time that it goes off. That is in a signal handler, so it
    /// must not allocate, lock or panic. It may return a delay after which the alarm goes off again.
    pub(crate) fn alarm(
        &mut self,
        action: impl Fn(&Interrupted) -> Option<Duration> + Sync + 'static,
    ) -> Alarm<'_> {
        let timer = &*self;
        let response = Box::new(Response { timer, action: Box::new(action) });
        RESPONSE.with(|slot| slot.store(Box::into_raw(response), SeqCst));
        Alarm(timer)
    }

    /// Makes it expire after a `delay` of less than a second, or stops it. A signal handler may call
    /// this.
    fn set(&self, delay: Option<Duration>) {
        IS_SET.with(|is_set| is_set.store(delay.is_some(), SeqCst));
        match &self.0 {
            Source::Kernel(timer) => timer.set(delay),
            Source::Signaller(timer) => timer.set(delay),
        }
    }
}

#[derive(Debug)]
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
        if let Source::Signaller(timer) = &self.0.0 {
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
        if let Some(response) = RESPONSE.with(|slot| slot.load(SeqCst)).as_ref()
            && let Some(delay) = (response.action)(&context::interrupted(context))
        {
            (*response.timer).set(Some(delay));
        }
    });
}

#[cfg(test)]
mod tests {
    use std::{
        fs::File,
        io,
        sync::{Arc, atomic::AtomicU32},
    };

    use super::{super::raw::nap, *};

    const TIMERS: [fn() -> Option<Timer>; 2] = [Timer::for_this_thread, Timer::by_signaller];

    #[test]
    fn it_goes_off_once_and_keeps_errno() {
        for make in TIMERS {
            let (rings, mut timer) = (Arc::new(AtomicU32::new(0)), make().expect("a free signal"));
            let counted = Arc::clone(&rings);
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
            assert_eq!(rings.load(SeqCst), 1);
        }
    }

    #[test]
    fn it_goes_off_again_as_long_as_it_is_asked_to() {
        for make in TIMERS {
            let (rings, mut timer) = (Arc::new(AtomicU32::new(0)), make().expect("a free signal"));
            let (counted, delay) = (Arc::clone(&rings), Duration::from_micros(10));
            let alarm = timer.alarm(move |_| (counted.fetch_add(1, SeqCst) < 2).then_some(delay));
            alarm.set(delay);
            while alarm.is_set() {}
            assert_eq!(rings.load(SeqCst), 3);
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
