//! Linux: timers for single threads, the scheduler's controls, `/proc`, and unwinding.

#![allow(unsafe_code)]

mod procfs;
mod unwind;

use std::{
    ffi::c_int, mem, os::unix::thread::JoinHandleExt, ptr, sync::atomic::AtomicU32,
    thread::JoinHandle, time::Duration,
};

use super::Usage;
use procfs::idle_time;

pub(crate) use procfs::{ThreadProbe, available_memory, mappings, thread_count};
pub(crate) use unwind::Unwinder;
pub(super) use unwind::own_stack;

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

/// A one-shot timer that signals the thread that made it. The raw pointer keeps it on that thread.
#[derive(Debug)]
pub(crate) struct KernelTimer(libc::timer_t);

impl KernelTimer {
    /// `None` if the system refuses another timer. `signal` must have a handler.
    pub(crate) fn for_this_thread(signal: c_int) -> Option<Self> {
        let mut timer = ptr::null_mut();
        // SAFETY: zeroes are a valid `sigevent`, and every pointer is to a live local.
        let created = unsafe {
            let mut event: libc::sigevent = mem::zeroed();
            event.sigev_notify = libc::SIGEV_THREAD_ID;
            event.sigev_signo = signal;
            // The function `gettid` needs glibc 2.30.
            event.sigev_notify_thread_id = libc::syscall(libc::SYS_gettid) as c_int;
            libc::timer_create(libc::CLOCK_MONOTONIC, &mut event, &mut timer)
        };
        (created == 0).then(|| Self(timer))
    }

    /// Makes it expire after a `delay` of less than a second, or stops it. A signal handler may
    /// call this.
    pub(crate) fn set(&self, delay: Option<Duration>) {
        // SAFETY: an `itimerspec` is only integers, the timer exists, and the old setting may be
        // null.
        unsafe {
            let mut once: libc::itimerspec = mem::zeroed();
            once.it_value.tv_nsec = delay.map_or(0, |delay| delay.subsec_nanos().max(1)) as _;
            libc::timer_settime(self.0, 0, &once, ptr::null_mut());
        }
    }
}

impl Drop for KernelTimer {
    fn drop(&mut self) {
        // SAFETY: `timer_create` made this timer, and nothing uses it afterwards.
        unsafe { libc::timer_delete(self.0) };
    }
}

/// The real-time signals, highest first, since programs usually take theirs from the low end.
pub(crate) fn real_time_signals() -> impl Iterator<Item = c_int> {
    (libc::SIGRTMIN()..=libc::SIGRTMAX()).rev()
}

/// Minimises this thread's timer slack. By default a sleep may end 50 µs late, which is longer than
/// most pauses.
pub(crate) fn sleep_precisely() {
    // SAFETY: this request takes one integer.
    unsafe { libc::prctl(libc::PR_SET_TIMERSLACK, 1 as libc::c_ulong) };
}

/// The time since some moment, by a clock whose rate is never adjusted.
pub(crate) fn steady_time() -> Duration {
    read(libc::CLOCK_MONOTONIC_RAW).unwrap_or_default()
}

/// The processor time that `process` has used, plus the time for which `cores` have been idle.
pub(crate) fn available_time(process: u32, cores: &[usize]) -> Option<Duration> {
    let mut clock = 0;
    // SAFETY: the pointer is to a live local.
    let exists = unsafe { libc::clock_getcpuclockid(process as libc::pid_t, &mut clock) } == 0;
    Some(exists.then(|| read(clock))?? + idle_time(cores)?)
}

impl Usage {
    /// A signal handler may call this.
    pub(crate) fn of_this_thread() -> Self {
        // SAFETY: an `rusage` is only integers, and the pointer is to a live local.
        let sleeps = unsafe {
            let mut usage: libc::rusage = mem::zeroed();
            libc::getrusage(libc::RUSAGE_THREAD, &mut usage);
            usage.ru_nvcsw as u64
        };
        Self { time: read(libc::CLOCK_THREAD_CPUTIME_ID).unwrap_or_default(), sleeps }
    }
}

fn read(clock: libc::clockid_t) -> Option<Duration> {
    // SAFETY: a `timespec` is only integers, and a clock that does not exist gives an error.
    unsafe {
        let mut time: libc::timespec = mem::zeroed();
        let is_known = libc::clock_gettime(clock, &mut time) == 0;
        is_known.then(|| Duration::new(time.tv_sec as u64, time.tv_nsec as u32))
    }
}
