//! A one-shot timer that interrupts its own thread, wherever that is.
//!
//! The timer sends a real-time signal that nothing else in the process handles. The handler is
//! installed once and stays; all else belongs to one thread, so any number of tests can run at once.

#![allow(unsafe_code)]

use std::{
    ffi::c_int,
    mem, ptr,
    sync::atomic::{
        AtomicBool, AtomicPtr,
        Ordering::{Relaxed, SeqCst},
    },
    time::Duration,
};

use parking_lot::Mutex;

use crate::os::Interruption;

// Constant initialisers and no destructors make these plain memory, which a handler may touch.
thread_local! {
    static IS_SET: AtomicBool = const { AtomicBool::new(false) };
    /// What the thread's [`Alarm`] owns, or null if it has none.
    static BELL: AtomicPtr<Bell> = const { AtomicPtr::new(ptr::null_mut()) };
}

/// What the handler needs of an [`Alarm`].
struct Bell {
    timer: libc::timer_t,
    interruption: Interruption,
}

/// The one timer of the thread that made it. The raw pointer keeps it on that thread.
#[derive(Debug)]
pub(crate) struct Timer(libc::timer_t);

impl Timer {
    /// `None` if no signal is free, or the system refuses another timer.
    pub(crate) fn for_this_thread() -> Option<Self> {
        let signal = claim_signal()?;
        let mut timer = ptr::null_mut();
        // SAFETY: zeroes are valid for both C structures, and every pointer is to a live local.
        // The signal has our handler, so neither unblocking it nor sending it can end the process.
        let created = unsafe {
            let mut signals = mem::zeroed();
            libc::sigemptyset(&mut signals);
            libc::sigaddset(&mut signals, signal);
            libc::pthread_sigmask(libc::SIG_UNBLOCK, &signals, ptr::null_mut());
            // By default a sleep may be 50 µs late, which is longer than most pauses.
            libc::prctl(libc::PR_SET_TIMERSLACK, 1 as libc::c_ulong);

            let mut event: libc::sigevent = mem::zeroed();
            event.sigev_notify = libc::SIGEV_THREAD_ID;
            event.sigev_signo = signal;
            event.sigev_notify_thread_id = libc::gettid();
            libc::timer_create(libc::CLOCK_MONOTONIC, &mut event, &mut timer)
        };
        (created == 0).then(|| Self(timer))
    }

    /// An alarm that runs `interruption` each time that it goes off.
    pub(crate) fn alarm(&mut self, interruption: Interruption) -> Alarm<'_> {
        let bell = Box::new(Bell { timer: self.0, interruption });
        BELL.with(|slot| slot.store(Box::into_raw(bell), SeqCst));
        Alarm(self)
    }
}

impl Drop for Timer {
    fn drop(&mut self) {
        // SAFETY: `timer_create` made this timer, and nothing uses it afterwards.
        unsafe { libc::timer_delete(self.0) };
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
        // SAFETY: the alarm borrows its timer.
        unsafe { set(self.0.0, Some(delay)) };
    }
}

impl Drop for Alarm<'_> {
    fn drop(&mut self) {
        let bell = BELL.with(|slot| slot.swap(ptr::null_mut(), SeqCst));
        if self.is_set() {
            // SAFETY: the alarm borrows its timer.
            unsafe { set(self.0.0, None) };
        }
        if !bell.is_null() {
            // SAFETY: it came from `Box::into_raw`, and the swap took its only copy. A handler runs
            // on this very thread, so none is using it now, and a later one finds null.
            drop(unsafe { Box::from_raw(bell) });
        }
    }
}

/// Makes `timer` expire after a `delay` of less than a second, or stops it. A signal handler may
/// call this.
///
/// # Safety
///
/// The [`Timer`] that owns `timer` has not been dropped.
unsafe fn set(timer: libc::timer_t, delay: Option<Duration>) {
    IS_SET.with(|is_set| is_set.store(delay.is_some(), Relaxed));
    let nanoseconds = delay.map_or(0, |delay| delay.subsec_nanos().max(1));
    let once = libc::itimerspec { it_interval: timespec(0), it_value: timespec(nanoseconds) };
    // SAFETY: the caller vouches for the timer, and the old setting may be null.
    unsafe { libc::timer_settime(timer, 0, &once, ptr::null_mut()) };
}

/// Sleeps for less than a second. A signal handler may call this.
pub(crate) fn nap(microseconds: u32) {
    // SAFETY: the time is a live local, and the remainder may be null.
    unsafe { libc::nanosleep(&timespec(1000 * microseconds), ptr::null_mut()) };
}

fn timespec(nanoseconds: u32) -> libc::timespec {
    // SAFETY: a `timespec` is only integers. Some targets pad it, so it has no literal.
    let mut time: libc::timespec = unsafe { mem::zeroed() };
    time.tv_nsec = nanoseconds as _;
    time
}

extern "C" fn interrupt(_signal: c_int) {
    IS_SET.with(|is_set| is_set.store(false, Relaxed));
    // SAFETY: the slot is null or points to a live box and timer, as `Alarm::drop` clears it before
    // it lets go of either. `errno` is this thread's own, and is put back for the code that was
    // interrupted.
    unsafe {
        let errno = *libc::__errno_location();
        if let Some(bell) = BELL.with(|slot| slot.load(SeqCst)).as_ref()
            && let Some(delay) = (bell.interruption)()
        {
            set(bell.timer, Some(delay));
        }
        *libc::__errno_location() = errno;
    }
}

/// A real-time signal whose handler is [`interrupt`]. Programs take theirs from the low end.
fn claim_signal() -> Option<c_int> {
    static CLAIMING: Mutex<()> = Mutex::new(());
    static HANDLER: extern "C" fn(c_int) = interrupt;
    let _alone = CLAIMING.lock();
    let handler = HANDLER as libc::sighandler_t;
    (libc::SIGRTMIN()..=libc::SIGRTMAX()).rev().find(|&signal| {
        // SAFETY: zeroes are a valid `sigaction` with an empty mask, and `interrupt` has the type
        // of a handler without `SA_SIGINFO`. Only a signal that has no handler is given one.
        unsafe {
            let mut action: libc::sigaction = mem::zeroed();
            if libc::sigaction(signal, ptr::null(), &mut action) != 0 {
                return false;
            }
            if action.sa_sigaction != libc::SIG_DFL {
                return action.sa_sigaction == handler;
            }
            action.sa_sigaction = handler;
            action.sa_flags = libc::SA_RESTART;
            libc::sigaction(signal, &action, ptr::null_mut()) == 0
        }
    })
}

#[cfg(test)]
mod tests {
    use std::{fs::File, io, sync::atomic::AtomicU32};

    use super::*;

    #[test]
    fn it_goes_off_once_and_keeps_errno() {
        static RINGS: AtomicU32 = AtomicU32::new(0);
        let mut timer = Timer::for_this_thread().expect("a free signal");
        let alarm = timer.alarm(Box::new(|| {
            RINGS.fetch_add(1, SeqCst);
            // SAFETY: no file has this number, so the call only sets `errno`.
            unsafe { libc::close(-1) };
            None
        }));
        let errno = File::open("").expect_err("no such file").raw_os_error();
        alarm.set(Duration::from_micros(10));
        while alarm.is_set() {}
        assert_eq!(io::Error::last_os_error().raw_os_error(), errno);
        nap(1000);
        assert_eq!(RINGS.load(SeqCst), 1);
    }

    #[test]
    fn it_goes_off_again_as_long_as_it_is_asked_to() {
        static RINGS: AtomicU32 = AtomicU32::new(0);
        let delay = Duration::from_micros(10);
        let mut timer = Timer::for_this_thread().expect("a free signal");
        let alarm =
            timer.alarm(Box::new(move || (RINGS.fetch_add(1, SeqCst) < 2).then_some(delay)));
        alarm.set(delay);
        while alarm.is_set() {}
        assert_eq!(RINGS.load(SeqCst), 3);
    }

    #[test]
    fn threads_share_one_signal() {
        let elsewhere = std::thread::spawn(claim_signal).join().unwrap();
        assert!(elsewhere.is_some());
        assert_eq!(claim_signal(), elsewhere);
    }
}
