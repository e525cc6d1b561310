//! Sleeping on a word. Unlike `thread::park`, it shares nothing with the structure under test, and a
//! signal handler may do it.

#![allow(unsafe_code)]

use std::{mem, ptr, sync::atomic::AtomicU32, time::Duration};

/// Sleeps if `word` has this `value`: until it is woken, for at most a `time` of less than a
/// second, or for no reason.
pub(crate) fn sleep_on(word: &AtomicU32, value: u32, time: Option<Duration>) {
    let request = libc::FUTEX_WAIT | libc::FUTEX_PRIVATE_FLAG;
    // SAFETY: a `timespec` is only integers, the word is live, and the time may be null.
    unsafe {
        let mut limit: libc::timespec = mem::zeroed();
        limit.tv_nsec = time.unwrap_or_default().subsec_nanos() as _;
        let limit = if time.is_some() { &raw const limit } else { ptr::null() };
        libc::syscall(libc::SYS_futex, word.as_ptr(), request, value, limit);
    }
}

/// Wakes all that sleep on `word`.
pub(crate) fn wake(word: &AtomicU32) {
    let request = libc::FUTEX_WAKE | libc::FUTEX_PRIVATE_FLAG;
    // SAFETY: the word is live.
    unsafe { libc::syscall(libc::SYS_futex, word.as_ptr(), request, i32::MAX) };
}
