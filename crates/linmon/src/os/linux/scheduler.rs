//! Which core a thread runs on, and when.

#![allow(unsafe_code)]

use std::{mem, os::unix::thread::JoinHandleExt, thread::JoinHandle};

const SET_BYTES: usize = size_of::<libc::cpu_set_t>();

/// The cores that this thread may run on. At least two if that is not known, so that the counter
/// is tested.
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

/// Keeps this thread on one of the [`cores`], if the system allows.
pub(crate) fn pin_to(core: usize) {
    run_on(&[core]);
}

/// Moves this thread to the `place`th of its [`cores`], counted round and round. It stays free to
/// be moved again, so the structure under test sees no change.
pub(crate) fn move_to(place: usize) {
    let cores = cores();
    if let Some(index) = place.checked_rem(cores.len()) {
        pin_to(cores[index]);
        run_on(&cores);
    }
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
