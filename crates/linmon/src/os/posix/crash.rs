//! The handler of the signals that a crash raises.
//!
//! A fault first goes to the handler that the program had before, which may repair it, for example
//! by committing a page. If it does not, a thread inside [`catching`] stays in the handler for
//! ever, so the process lives on. The crash of any other thread ends the process as usual.

#![allow(unsafe_code)]

use std::{
    cell::Cell,
    ffi::{c_int, c_void},
    io::Write,
    mem, panic, ptr,
    sync::{
        Once, OnceLock,
        atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst},
    },
    thread,
    time::{Duration, Instant},
};

use parking_lot::Mutex;

use super::{
    raw::{Console, nap},
    signal::{self, Handler, Recipient},
};
use crate::os::stack::{Interrupted, Stack, StackLog};

const SIGNALS: [(c_int, &str); 5] = [
    (libc::SIGSEGV, "SIGSEGV"),
    (libc::SIGBUS, "SIGBUS"),
    (libc::SIGILL, "SIGILL"),
    (libc::SIGABRT, "SIGABRT"),
    (libc::SIGFPE, "SIGFPE"),
];

/// The size of the stack on which the handler runs. The standard library's is too small.
const HANDLER_STACK: usize = 256 << 10;

/// What handled each of the [`SIGNALS`] before.
static PREVIOUS: [OnceLock<libc::sigaction>; SIGNALS.len()] = [const { OnceLock::new() }; _];

/// How many threads are running their [`Response`].
static RESPONDING: AtomicUsize = AtomicUsize::new(0);

/// Whether a thread outside `catching` has crashed while another thread was running its response.
static HAS_SPREAD: AtomicBool = AtomicBool::new(false);

/// Runs in the handler. It is given the signal's name, which may be followed by a space and a
/// remark.
type Response<'a> = dyn Fn(&'static str, &Interrupted) + 'a;

thread_local! {
    /// Null, or points to a `&Response`. Plain memory, which a handler may touch.
    static RESPONSE: Cell<*const ()> = const { Cell::new(ptr::null()) };
}

/// Runs `work`. If it crashes, this thread runs `response` and then sleeps for ever.
fn catching(work: impl FnOnce(), response: &Response) {
    static INSTALLED: Once = Once::new();
    INSTALLED.call_once(|| {
        install_handlers();
        install_panic_hook();
    });
    let mut memory = Vec::<u8>::with_capacity(HANDLER_STACK);
    // SAFETY: a `stack_t` is integers and a pointer. `Catching` is dropped before `memory` and
    // `response`, and takes back both pointers.
    let _catching = unsafe {
        let [mut own, mut previous]: [libc::stack_t; 2] = mem::zeroed();
        (own.ss_sp, own.ss_size) = (memory.as_mut_ptr().cast(), HANDLER_STACK);
        let is_set = libc::sigaltstack(&own, &mut previous) == 0;
        Catching { previous_stack: is_set.then_some(previous) }
    };
    RESPONSE.set((&raw const response).cast());
    work();
}

/// Whether a thread outside [`catching`] has crashed too. It ends the process as soon as the
/// responses are over.
pub(crate) fn crash_has_spread() -> bool {
    HAS_SPREAD.load(SeqCst)
}

struct Catching {
    previous_stack: Option<libc::stack_t>,
}

impl Drop for Catching {
    fn drop(&mut self) {
        RESPONSE.set(ptr::null());
        if let Some(mut previous) = self.previous_stack {
            // macOS wants a size even of a stack that is turned off.
            if previous.ss_flags & libc::SS_DISABLE != 0 {
                previous.ss_size = HANDLER_STACK;
            }
            // SAFETY: this is what the thread had before, and its owner has not let go of it.
            unsafe { libc::sigaltstack(&previous, ptr::null_mut()) };
        }
    }
}

/// A panic that cannot unwind, such as rustc's check for a null pointer, ends in an abort. The
/// hook of `cargo test` expects the process to end then, and locks standard output and error for
/// good. So inside [`catching`] such a panic bypasses that hook. All other panics go on to it.
fn install_panic_hook() {
    let previous = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        // The method `can_unwind` is not stable. Should this text change, the locks are found to
        // be stuck after the crash, and the process ends with a short report.
        if !RESPONSE.get().is_null() && format!("{panic:?}").contains("can_unwind: false") {
            let thread = thread::current();
            let message = format!("\nthread '{}' {panic}\n", thread.name().unwrap_or(""));
            let _ = Console::Error.write_all(message.as_bytes());
        } else {
            previous(panic);
        }
    }));
}

fn install_handlers() {
    for ((signal, _), previous) in SIGNALS.into_iter().zip(&PREVIOUS) {
        let mut action = *previous.get_or_init(|| signal::action_of(signal));
        action.sa_sigaction = on_signal as Handler as libc::sighandler_t;
        action.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK;
        // SAFETY: a `Handler` is what `SA_SIGINFO` asks for, and the pointers are to a live local.
        unsafe {
            // No alarm may pause a thread inside the handler, but faults must still arrive.
            libc::sigfillset(&mut action.sa_mask);
            for fault in SIGNALS.map(|(fault, _)| fault).into_iter().chain([libc::SIGTRAP]) {
                libc::sigdelset(&mut action.sa_mask, fault);
            }
            libc::sigaction(signal, &action, ptr::null_mut());
        }
    }
}

extern "C" fn on_signal(signal: c_int, details: *mut libc::siginfo_t, context: *mut c_void) {
    let Some(index) = SIGNALS.iter().position(|&(known, _)| known == signal) else { return };
    let Some(previous) = PREVIOUS[index].get() else { return };
    let delivery = Delivery { signal, details, context };
    // SAFETY: the details and the context are this handler's. A response that is not null lives
    // in `catching`, further up this thread's stack.
    signal::keeping_errno(|| unsafe {
        let thread = signal::interrupted(context);
        let is_overflow = matches!(signal, libc::SIGSEGV | libc::SIGBUS)
            && thread.has_overflowed((*details).si_addr().addr());
        // `kill` addresses the whole process, and any thread may get the signal.
        let was_sent = cfg!(target_os = "linux") && (*details).si_code == 0;
        // Rust's handler reports an overflow under a lock that every new thread needs, and aborts.
        let may_be_repaired = !is_overflow && !was_sent && signal != libc::SIGABRT;
        if may_be_repaired && delivery.is_repaired_by(previous) {
            return;
        }
        if let Some(response) = RESPONSE.get().cast::<&Response>().as_ref().filter(|_| !was_sent) {
            let name = match signal {
                libc::SIGSEGV if is_overflow => "SIGSEGV (a stack overflow)",
                libc::SIGBUS if is_overflow => "SIGBUS (a stack overflow)",
                _ => SIGNALS[index].1,
            };
            respond_and_sleep(|| response(name, &thread));
        }
        // This may be a result of another crash, whose report must not be lost.
        while RESPONDING.load(SeqCst) > 0 {
            HAS_SPREAD.store(true, SeqCst);
            nap(10_000);
        }
        let is_ignored = was_sent && previous.sa_sigaction == libc::SIG_IGN;
        if may_be_repaired || !(is_ignored || delivery.forward_to(previous)) {
            libc::signal(signal, libc::SIG_DFL);
            libc::raise(signal);
        }
    });
}

fn respond_and_sleep(response: impl FnOnce()) -> ! {
    // SAFETY: the pointers are to a live local, or may be null.
    unsafe {
        let mut all = mem::zeroed();
        libc::sigfillset(&mut all);
        libc::pthread_sigmask(libc::SIG_BLOCK, &all, ptr::null_mut());
    }
    RESPONDING.fetch_add(1, SeqCst);
    response();
    RESPONDING.fetch_sub(1, SeqCst);
    loop {
        // SAFETY: it takes nothing.
        unsafe { libc::pause() };
    }
}

/// The arguments of the running signal handler.
struct Delivery {
    signal: c_int,
    details: *mut libc::siginfo_t,
    context: *mut c_void,
}

impl Delivery {
    /// Offers the fault to the `previous` handler, and says whether the thread may go on.
    ///
    /// By convention, a handler that cannot repair a fault changes the signal's action and returns,
    /// so that the fault recurs and ends the process. Rust's own does that. The change is undone.
    ///
    /// # Safety
    ///
    /// As for [`forward_to`](Self::forward_to).
    unsafe fn is_repaired_by(&self, previous: &libc::sigaction) -> bool {
        static HAS_REPAIRED: AtomicBool = AtomicBool::new(false);
        static REFUSALS: AtomicUsize = AtomicUsize::new(0);

        let (before, refusals) = (signal::action_of(self.signal), REFUSALS.load(SeqCst));
        // A fault in the moment before the change is undone ends the process. Threads often meet
        // a corrupt structure together, so let them all enter the handler first.
        if !HAS_REPAIRED.load(SeqCst) {
            nap(1000);
        }
        // SAFETY: the caller vouches for it.
        if !unsafe { self.forward_to(previous) } || previous.sa_flags & libc::SA_RESETHAND != 0 {
            return false;
        }
        let after = signal::action_of(self.signal).sa_sigaction;
        if after == libc::SIG_DFL || ![before.sa_sigaction, previous.sa_sigaction].contains(&after)
        {
            REFUSALS.fetch_add(1, SeqCst);
            if before.sa_sigaction != libc::SIG_DFL {
                // SAFETY: this action was in force a moment ago.
                unsafe { libc::sigaction(self.signal, &before, ptr::null_mut()) };
            }
            return false;
        }
        // If another thread has restored the action meanwhile, it may have undone the change made
        // by this call of the handler. An unchanged action then does not prove a repair.
        HAS_REPAIRED.fetch_or(REFUSALS.load(SeqCst) == refusals, SeqCst);
        HAS_REPAIRED.load(SeqCst)
    }

    /// Calls the handler of `previous`, and says whether it has one.
    ///
    /// # Safety
    ///
    /// `previous` came from `sigaction` for this signal.
    unsafe fn forward_to(&self, previous: &libc::sigaction) -> bool {
        use libc::sighandler_t as Address;
        let Self { signal, details, context } = *self;
        // SAFETY: the flags say which type the handler has.
        unsafe {
            match previous.sa_sigaction {
                libc::SIG_DFL | libc::SIG_IGN => return false,
                handler if previous.sa_flags & libc::SA_SIGINFO != 0 => {
                    mem::transmute::<Address, Handler>(handler)(signal, details, context);
                }
                handler => mem::transmute::<Address, extern "C" fn(c_int)>(handler)(signal),
            }
        }
        true
    }
}

/// How many words of the stack are copied. That is enough to unwind from an abort inside the
/// allocator to the code that called it.
const DEPTH: usize = 2048;

/// How long a thread may take to say where it is.
const ANSWER_TIMEOUT: Duration = Duration::from_millis(200);

static HANDLER: Handler = record_stack;

thread_local! {
    /// The `Watched` of this thread, or null outside [`Watched::run`]. It needs no lazy
    /// initialisation and has no destructor, so a signal handler may read it.
    static OWN: Cell<*const Watched> = const { Cell::new(ptr::null()) };
}

/// Lets other threads learn whether a thread has crashed, and get a copy of its stack.
pub(crate) struct Watched {
    /// `None` outside [`run`](Self::run).
    thread: Mutex<Option<Recipient>>,
    /// Whether another thread is waiting for a copy of the stack.
    is_asked: AtomicBool,
    answer: StackLog,
    crash: OnceLock<&'static str>,
    on_crash: Box<dyn Fn(&'static str) + Send + Sync>,
}

impl Watched {
    /// If the thread crashes, it calls `on_crash` with the signal's name and then sleeps for ever.
    /// That is in a signal handler, so it must not allocate, wait for a lock or panic.
    pub(crate) fn new(on_crash: impl Fn(&'static str) + Send + Sync + 'static) -> Self {
        Self {
            thread: Mutex::new(None),
            is_asked: AtomicBool::new(false),
            answer: StackLog::new(1, DEPTH),
            crash: OnceLock::new(),
            on_crash: Box::new(on_crash),
        }
    }

    /// Runs `work` on this thread, as the one that is watched.
    pub(crate) fn run(&self, work: impl FnOnce()) {
        struct Registration<'a>(&'a Watched);
        impl Drop for Registration<'_> {
            fn drop(&mut self) {
                *self.0.thread.lock() = None;
                OWN.set(ptr::null());
            }
        }

        signal::learn_stack();
        let _registration = Registration(self);
        OWN.set(self);
        *self.thread.lock() = Some(Recipient::this_thread());
        catching(work, &|signal, thread| {
            self.answer.clear();
            self.answer.push(0, thread);
            // Only this thread sets it, so this never waits.
            self.crash.get_or_init(|| signal);
            (self.on_crash)(signal);
        });
    }

    /// The name of the signal with which it crashed.
    pub(crate) fn crash(&self) -> Option<&'static str> {
        self.crash.get().copied()
    }

    /// Where it crashed, or else where it is now. Asking can interrupt a system call.
    pub(crate) fn stack(&self) -> Option<Stack> {
        if self.crash().is_none() {
            let signal = signal::claim(signal::SPARE, &HANDLER).next()?;
            let thread = self.thread.lock();
            self.is_asked.store(true, SeqCst);
            // SAFETY: the signal's handler was just installed. The thread is alive, since it cannot
            // leave `run` without the lock that is held here.
            unsafe { (*thread)?.send(signal) };
            let asked = Instant::now();
            while self.is_asked.load(SeqCst) && self.crash().is_none() {
                if asked.elapsed() > ANSWER_TIMEOUT {
                    return None;
                }
                thread::sleep(Duration::from_micros(100));
            }
        }
        self.answer.stacks(|_| true).next().map(|(_, stack)| stack)
    }
}

extern "C" fn record_stack(_signal: c_int, _: *mut libc::siginfo_t, context: *mut c_void) {
    // SAFETY: if `OWN` is not null, it points to the `Watched` that `run` borrows, further up this
    // thread's stack. `context` is the one that the system passed to this handler.
    unsafe {
        if let Some(own) = OWN.get().as_ref().filter(|own| own.is_asked.load(SeqCst)) {
            own.answer.clear();
            own.answer.push(0, &signal::interrupted(context));
            own.is_asked.store(false, SeqCst);
        }
    }
}
