//! Survives the end of memory.
//!
//! Rust aborts when an allocation fails, and an allocator may not unwind. So this one starts the
//! program again in place of itself, and tells it which files are done. The new process has all
//! its memory: it reports the file that was too much, and goes on with the rest, one at a time.

use std::{
    alloc::{GlobalAlloc, Layout, System},
    cell::Cell,
    env, io,
    process::Command,
    sync::{
        Mutex,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    thread,
    time::Duration,
};

use crate::status::{SHOWN, Status};

/// Tells the new process whether one file was checked alone, and the count of each [`Status`].
const VARIABLE: &str = "LINMON_CHECKER_RESTART";

/// Room to start a process, beside that for its arguments. It is never touched.
const RESERVE_BYTES: usize = 2 << 20;

/// What the process before this one was doing when memory ran out.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Shortage {
    /// It checked the first file that is not shown, and no other.
    Alone,
    SideBySide,
}

/// The shortage that this process was started after, if any. [`SHOWN`] then goes on counting.
pub(crate) fn earlier_shortage() -> Option<Shortage> {
    let state = env::var(VARIABLE).ok()?;
    let numbers: Vec<u32> = state.split(',').map(str::parse).collect::<Result<_, _>>().ok()?;
    let (&was_alone, counts) = numbers.split_first()?;
    for (status, &count) in Status::ALL.into_iter().zip(counts) {
        SHOWN.add(status, count as usize);
    }
    Some(if was_alone == 1 { Shortage::Alone } else { Shortage::SideBySide })
}

/// Does `work`, which is `shortage` if memory runs out.
pub(crate) fn guarded(shortage: Shortage, work: impl FnOnce()) {
    let arguments: usize = env::args_os().map(|argument| argument.len() + 64).sum();
    let reserve = Vec::with_capacity(RESERVE_BYTES + 4 * arguments);
    // The first use of standard output allocates.
    drop(io::stdout().lock());
    let set = |guard| GUARD.lock().map(|mut slot| *slot = guard).unwrap_or_default();
    set(Some(Guard { shortage, reserve }));
    work();
    set(None);
}

struct Guard {
    shortage: Shortage,
    reserve: Vec<u8>,
}

static GUARD: Mutex<Option<Guard>> = Mutex::new(None);
static IS_RESTARTING: AtomicBool = AtomicBool::new(false);

thread_local! {
    static RESTARTS_HERE: Cell<bool> = const { Cell::new(false) };
}

/// Returns only if the program cannot be started again.
#[cold]
fn restart() {
    if RESTARTS_HERE.replace(true) {
        return;
    }
    // Whoever shows a finding holds this lock, so none is half shown.
    let _output = io::stdout().lock();
    if let Some(Guard { shortage, reserve }) = GUARD.lock().ok().and_then(|mut slot| slot.take()) {
        IS_RESTARTING.store(true, Relaxed);
        drop(reserve);
        let counts = Status::ALL.map(|status| SHOWN.count(status).to_string()).join(",");
        let state = format!("{},{counts}", u8::from(shortage == Shortage::Alone));
        if let Ok(program) = env::current_exe() {
            replace_process(
                Command::new(program).args(env::args_os().skip(1)).env(VARIABLE, state),
            );
        }
        IS_RESTARTING.store(false, Relaxed);
    }
    RESTARTS_HERE.set(false);
}

#[cfg(unix)]
fn replace_process(command: &mut Command) {
    use std::os::unix::process::CommandExt;
    let _ = command.arg0(env::args_os().next().unwrap_or_default()).exec();
}

#[cfg(not(unix))]
fn replace_process(command: &mut Command) {
    if let Some(code) = command.status().ok().and_then(|status| status.code()) {
        std::process::exit(code);
    }
}

/// Calls `allocate`, but leaves the reserve to the thread that restarts the program.
#[inline]
fn watched(allocate: impl FnOnce() -> *mut u8) -> *mut u8 {
    while IS_RESTARTING.load(Relaxed) && !RESTARTS_HERE.get() {
        thread::sleep(Duration::from_millis(10));
    }
    let block = allocate();
    if block.is_null() {
        restart();
    }
    block
}

struct Restarting;

#[global_allocator]
static ALLOCATOR: Restarting = Restarting;

// SAFETY: every call goes to `System` with its arguments unchanged, and gives its result.
#[allow(unsafe_code)]
unsafe impl GlobalAlloc for Restarting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the contract of `alloc`.
        watched(|| unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the contract of `alloc_zeroed`.
        watched(|| unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller keeps the contract of `realloc`, and `System` gave the block.
        watched(|| unsafe { System.realloc(block, layout, size) })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller keeps the contract of `dealloc`, and `System` gave the block.
        unsafe { System.dealloc(block, layout) }
    }
}
