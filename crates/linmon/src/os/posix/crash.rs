//! The handler of the signals that a crash raises.
//!
//! A thread that has asked for it never comes back from the handler, so the process lives on. The
//! crash of any other thread goes to whatever handled it before.

#![allow(unsafe_code)]

use std::{
    cell::Cell,
    ffi::{c_int, c_void},
    mem, ptr,
    sync::{
        OnceLock,
        atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst},
    },
};

use super::{context, raw::nap, signal::Handler};
use crate::os::stack::Interrupted;

const SIGNALS: [(c_int, &str); 5] = [
    (libc::SIGSEGV, "SIGSEGV"),
    (libc::SIGBUS, "SIGBUS"),
    (libc::SIGILL, "SIGILL"),
    (libc::SIGABRT, "SIGABRT"),
    (libc::SIGFPE, "SIGFPE"),
];

/// The stack on which the handler runs. The standard library's is too small to write a log on.
const HANDLER_STACK: usize = 256 << 10;

/// A fault this close to the stack pointer is an overflow of the stack.
const NEAR: usize = 64 << 10;

/// What handled each of the [`SIGNALS`] before.
static FORMER: [OnceLock<libc::sigaction>; SIGNALS.len()] = [const { OnceLock::new() }; _];

/// How many threads are in their [`Response`].
static RESPONDING: AtomicUsize = AtomicUsize::new(0);

/// Whether another thread has crashed while they were.
static HAS_SPREAD: AtomicBool = AtomicBool::new(false);

/// Whether any thread has been left in the handler.
static HAS_CRASHED: AtomicBool = AtomicBool::new(false);

/// It is told the signal's name, and runs in the handler.
type Response<'a> = dyn Fn(&'static str, &Interrupted) + 'a;

thread_local! {
    /// Null, or points to a `&Response`. Plain memory, which a handler may touch.
    static RESPONSE: Cell<*const ()> = const { Cell::new(ptr::null()) };
}

/// Runs `work`. If it crashes, this thread runs `response` and then sleeps for ever.
pub(super) fn catching(work: impl FnOnce(), response: &Response) {
    install();
    let mut memory = Vec::<u8>::with_capacity(HANDLER_STACK);
    // SAFETY: a `stack_t` is integers and a pointer. `Catching` is dropped before `memory` and
    // `response`, and takes back both pointers.
    let _catching = unsafe {
        let [mut own, mut former]: [libc::stack_t; 2] = mem::zeroed();
        (own.ss_sp, own.ss_size) = (memory.as_mut_ptr().cast(), HANDLER_STACK);
        Catching { former_stack: (libc::sigaltstack(&own, &mut former) == 0).then_some(former) }
    };
    RESPONSE.set((&raw const response).cast());
    work();
}

/// Whether a thread that has no response has crashed too. It ends the process as soon as the
/// responses are over.
pub(crate) fn crash_has_spread() -> bool {
    HAS_SPREAD.load(SeqCst)
}

/// Whether the process lives on after a crash, in any of its tests.
pub(super) fn has_crashed() -> bool {
    HAS_CRASHED.load(SeqCst)
}

struct Catching {
    former_stack: Option<libc::stack_t>,
}

impl Drop for Catching {
    fn drop(&mut self) {
        RESPONSE.set(ptr::null());
        if let Some(mut former) = self.former_stack {
            // macOS wants a size even of a stack that is turned off.
            if former.ss_flags & libc::SS_DISABLE != 0 {
                former.ss_size = HANDLER_STACK;
            }
            // SAFETY: this is what the thread had before, and its owner has not let go of it.
            unsafe { libc::sigaltstack(&former, ptr::null_mut()) };
        }
    }
}

fn install() {
    static INSTALLED: OnceLock<()> = OnceLock::new();
    INSTALLED.get_or_init(|| {
        for ((signal, _), former) in SIGNALS.into_iter().zip(&FORMER) {
            // SAFETY: zeroes are a valid `sigaction`, and a `Handler` is what `SA_SIGINFO` asks for.
            unsafe {
                let mut action: libc::sigaction = mem::zeroed();
                libc::sigaction(signal, ptr::null(), &mut action);
                former.get_or_init(|| action);
                action.sa_sigaction = crashed as Handler as libc::sighandler_t;
                action.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK;
                libc::sigaction(signal, &action, ptr::null_mut());
            }
        }
    });
}

extern "C" fn crashed(signal: c_int, details: *mut libc::siginfo_t, context: *mut c_void) {
    let Some(index) = SIGNALS.iter().position(|&(known, _)| known == signal) else { return };
    // Taken, so that the abort after Rust's message for a stack overflow ends the process. That
    // message holds a lock without which no thread can start or end.
    let response = RESPONSE.replace(ptr::null()).cast::<&Response>();
    // SAFETY: the details and the context are this handler's. A response that is not null lives
    // in `catching`, further up this thread's stack.
    unsafe {
        let thread = context::interrupted(context);
        let is_overflow = matches!(signal, libc::SIGSEGV | libc::SIGBUS)
            && thread.registers.sp != 0
            && (*details).si_addr().addr().abs_diff(thread.registers.sp as usize) < NEAR;
        // `kill` addresses the whole process, and any thread may get the signal.
        let was_sent = cfg!(target_os = "linux") && (*details).si_code == 0;
        if let Some(response) = response.as_ref().filter(|_| !is_overflow && !was_sent) {
            let mut all = mem::zeroed();
            libc::sigfillset(&mut all);
            libc::pthread_sigmask(libc::SIG_BLOCK, &all, ptr::null_mut());
            HAS_CRASHED.store(true, SeqCst);
            RESPONDING.fetch_add(1, SeqCst);
            response(SIGNALS[index].1, &thread);
            RESPONDING.fetch_sub(1, SeqCst);
            loop {
                libc::pause();
            }
        }
    }
    // This may be a result of the first crash, whose report must not be lost.
    while RESPONDING.load(SeqCst) > 0 {
        HAS_SPREAD.store(true, SeqCst);
        nap(10_000);
    }
    if let Some(former) = FORMER[index].get() {
        // SAFETY: it handled this signal before, and gets this handler's arguments.
        unsafe { forward(former, signal, details, context) };
    }
}

/// # Safety
///
/// `former` came from `sigaction` for `signal`, and the rest are the arguments of its handler.
unsafe fn forward(
    former: &libc::sigaction,
    signal: c_int,
    details: *mut libc::siginfo_t,
    context: *mut c_void,
) {
    // SAFETY: the flags say which type the handler has.
    unsafe {
        match former.sa_sigaction {
            libc::SIG_DFL | libc::SIG_IGN => {
                libc::sigaction(signal, former, ptr::null_mut());
                libc::raise(signal);
            }
            handler if former.sa_flags & libc::SA_SIGINFO != 0 => {
                mem::transmute::<libc::sighandler_t, Handler>(handler)(signal, details, context);
            }
            handler => mem::transmute::<libc::sighandler_t, extern "C" fn(c_int)>(handler)(signal),
        }
    }
}
