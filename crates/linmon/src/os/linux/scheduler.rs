//! Which core a thread runs on, and when.

#![allow(unsafe_code)]

use std::{
    mem, os::unix::thread::JoinHandleExt, ptr, sync::atomic::AtomicU32, thread::JoinHandle,
    time::Duration,
};

const SET_BYTES: usize = size_of::<libc::cpu_set_t>();

/// The cores that this thread may run on. If they are unknown, it assumes two, so that the clock's
/// counter is still tested across cores.
pub(crate) fn cores() -> Vec<usize> {
    // SAFETY: zeroes are an empty set, the size is the set's own, and every index is within it.
    unsafe {
        let mut allowed = mem::zeroed();
        if libc::sched_getaffinity(0, SET_BYTES, &mut allowed) != 0 {
            return vec![0, 1];
        }
        (0..8 * SET_BYTES).filter(|&core| libc::CPU_ISSET(core, &allowed)).collect()
    }
}

/// Moves this thread to the one of its [`cores`] at index `place`, modulo their number. Its
/// affinity is then restored, so the structure under test sees no change.
pub(crate) fn move_to(place: usize) {
    let cores = cores();
    if let Some(index) = place.checked_rem(cores.len()) {
        run_on(&[cores[index]]);
        run_on(&cores);
    }
}

/// Sleeps if `word` has this `value`: until it is woken, for at most a `time` of less than a
/// second, or for no reason. Unlike `thread::park`, this shares nothing with the structure under
/// test, and a signal handler may call it.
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

/// The core that this thread is on, for now.
pub(crate) fn current_core() -> usize {
    // SAFETY: it takes nothing.
    usize::try_from(unsafe { libc::sched_getcpu() }).unwrap_or(0)
}

/// Keeps this thread, and those that it starts, on these `cores`, if the system allows.
pub(crate) fn run_on(cores: &[usize]) {
    // SAFETY: zeroes are an empty set, the size is the set's own, and `CPU_SET` checks its index.
    unsafe {
        let mut allowed = mem::zeroed();
        cores.iter().for_each(|&core| libc::CPU_SET(core, &mut allowed));
        libc::sched_setaffinity(0, SET_BYTES, &allowed);
    }
}

/// Whether this thread, and those that it starts, let the thread that wakes them run on until it
/// sleeps. Threads that hand a turn to each other then switch half as often.
pub(crate) fn wake_politely(is_polite: bool) {
    let (from, to) = (libc::SCHED_OTHER, libc::SCHED_BATCH);
    let (from, to) = if is_polite { (from, to) } else { (to, from) };
    // SAFETY: thread 0 is this one, and zeroes are the one parameter that these policies take.
    unsafe {
        if libc::sched_getscheduler(0) == from {
            libc::sched_setscheduler(0, to, &mem::zeroed());
        }
    }
}

/// Asks for the shortest time slices for this thread, which Linux grants since 6.12. Its share of
/// the core stays the same, but a `yield_now` in the structure under test forfeits only such a
/// slice. On a busy machine that makes a yield over ten times cheaper.
pub(crate) fn shorten_time_slices() {
    const SLICE_NANOSECONDS: u64 = 100_000;
    // SAFETY: a `sched_attr` is only integers, the size is its own, and thread 0 is this one.
    unsafe {
        let mut settings: libc::sched_attr = mem::zeroed();
        let size = size_of_val(&settings);
        if libc::syscall(libc::SYS_sched_getattr, 0, &raw mut settings, size, 0) == 0 {
            settings.sched_runtime = SLICE_NANOSECONDS;
            libc::syscall(libc::SYS_sched_setattr, 0, &raw const settings, 0);
        }
    }
}

/// Lets `thread` run only on a core that nothing else wants. Stopping it outright could leave a
/// lock held, such as the allocator's.
pub(crate) fn demote(thread: &JoinHandle<()>) {
    // SAFETY: a thread whose handle exists is neither joined nor detached, so its id is valid.
    // Zeroes are the one parameter that `SCHED_IDLE` takes.
    unsafe {
        let id = thread.as_pthread_t() as libc::pthread_t;
        libc::pthread_setschedparam(id, libc::SCHED_IDLE, &mem::zeroed());
    }
}
