//! Finding a signal that nothing else in the process uses.

#![allow(unsafe_code)]

use std::{
    ffi::{c_int, c_void},
    mem, ptr,
};

use parking_lot::Mutex;

pub(in crate::os) type Handler = extern "C" fn(c_int, *mut libc::siginfo_t, *mut c_void);

/// Signals of every POSIX system that programs seldom use.
pub(super) const SPARE: [c_int; 3] = [libc::SIGURG, libc::SIGVTALRM, libc::SIGUSR2];

/// The `candidates` that have `handler`, or had none and are given it when they are reached. It
/// stays for good, since a signal may still be on its way. This thread unblocks each.
pub(in crate::os) fn claim(
    candidates: impl IntoIterator<Item = c_int>,
    handler: &'static Handler,
) -> impl Iterator<Item = c_int> {
    let claimed = candidates.into_iter().filter(|&signal| install(signal, *handler));
    claimed.inspect(|&signal| {
        // SAFETY: every pointer is to a live local or may be null. The signal has our handler, so
        // unblocking it cannot end the process.
        unsafe {
            let mut signals = mem::zeroed();
            libc::sigemptyset(&mut signals);
            libc::sigaddset(&mut signals, signal);
            libc::pthread_sigmask(libc::SIG_UNBLOCK, &signals, ptr::null_mut());
        }
    })
}

fn install(signal: c_int, handler: Handler) -> bool {
    static CLAIMING: Mutex<()> = Mutex::new(());
    let _alone = CLAIMING.lock();
    let handler = handler as libc::sighandler_t;
    // SAFETY: zeroes are a valid `sigaction`, and a `Handler` is what `SA_SIGINFO` asks for. Only a
    // signal that has no handler is given one.
    unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        if libc::sigaction(signal, ptr::null(), &mut action) != 0 {
            return false;
        }
        if action.sa_sigaction != libc::SIG_DFL {
            return action.sa_sigaction == handler;
        }
        action.sa_sigaction = handler;
        action.sa_flags = libc::SA_RESTART | libc::SA_SIGINFO;
        libc::sigaction(signal, &action, ptr::null_mut()) == 0
    }
}

/// Runs `handler`, and puts `errno` back for the code that was interrupted.
pub(in crate::os) fn keeping_errno(handler: impl FnOnce()) {
    #[cfg(target_os = "linux")]
    use libc::__errno_location as errno;
    #[cfg(target_os = "macos")]
    use libc::__error as errno;

    // SAFETY: `errno` is this thread's own.
    let before = unsafe { *errno() };
    handler();
    // SAFETY: the same.
    unsafe { *errno() = before };
}

/// A thread that other threads may signal. Whoever holds it must know that it has not ended.
#[derive(Debug, Clone, Copy)]
pub(super) struct Recipient(libc::pthread_t);

// SAFETY: on some systems the id is a pointer, but it is only ever handed to `pthread_kill`.
unsafe impl Send for Recipient {}

impl Recipient {
    pub(super) fn this_thread() -> Self {
        // SAFETY: it takes nothing, and cannot fail.
        Self(unsafe { libc::pthread_self() })
    }

    /// # Safety
    ///
    /// The thread has not ended, and `signal` was [claimed](claim).
    pub(super) unsafe fn send(self, signal: c_int) {
        // SAFETY: the caller vouches for both.
        unsafe { libc::pthread_kill(self.0, signal) };
    }
}
