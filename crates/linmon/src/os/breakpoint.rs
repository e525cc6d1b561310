//! Stops a thread at a chosen instruction, as a debugger does. Linux on x86-64.
//!
//! The instruction's first byte becomes `int3`, which raises `SIGTRAP`. To pass it, the handler
//! puts the byte back, runs that one instruction under the trap flag, and patches it again.
//!
//! All threads share the code. So a process has one breakpoint at a time, for one turn of one
//! thread, and any thread that is not [`Stoppable`] waits in front of it until it is gone.

#![allow(unsafe_code)]

use std::{
    cell::Cell,
    ffi::{c_int, c_void},
    ops::Range,
    ptr,
    sync::{
        Mutex, MutexGuard, PoisonError,
        atomic::{AtomicU8, AtomicU32, AtomicUsize, Ordering::SeqCst},
    },
};

use super::{
    kernel::mappings,
    signals::{Handler, action_of, claim, interrupted, keeping_errno, nap},
    stack::Interrupted,
};

const INT3: u8 = 0xCC;
const RET: u8 = 0xC3;
const TRAP_FLAG: i64 = 0x100;
const PAGE: usize = 4096;

static HANDLER: Handler = trapped;

/// The address of the breakpoint, or 0. It is set before the code is patched, and cleared after.
static ADDRESS: AtomicUsize = AtomicUsize::new(0);
/// The byte that `int3` has replaced.
static ORIGINAL: AtomicU8 = AtomicU8::new(0);
/// How often the breakpoint is still to be passed before it stops a thread.
static PASSES: AtomicU32 = AtomicU32::new(0);
/// Counts the breakpoints that were set, so that a late handler can tell that it missed one.
static PATCHES: AtomicUsize = AtomicUsize::new(0);

struct Response {
    at_breakpoint: Box<dyn Fn(&Interrupted)>,
    on_step: Box<dyn Fn(usize) -> bool>,
}

thread_local! {
    /// What the thread's [`Stoppable`] owns, or null. Plain memory, which a handler may touch.
    static RESPONSE: Cell<*const Response> = const { Cell::new(ptr::null()) };
}

/// The machine code of the program that linmon is part of. An offset into it survives a restart.
#[derive(Debug, Clone)]
pub(crate) struct MachineCode(Range<usize>);

impl MachineCode {
    pub(crate) fn own() -> Option<Self> {
        let mut ranges = mappings().into_iter().map(|(range, _)| range);
        ranges.find(|it| it.contains(&(HANDLER as usize))).map(Self)
    }

    pub(crate) fn offset_of(&self, address: usize) -> Option<usize> {
        self.0.contains(&address).then(|| address - self.0.start)
    }

    /// The length of the code, and its bytes within `distance` of `offset`. They identify a build.
    pub(crate) fn surroundings(&self, offset: usize, distance: usize) -> (usize, Vec<u8>) {
        let offsets =
            offset.saturating_sub(distance)..offset.saturating_add(distance).min(self.0.len());
        // SAFETY: the range is the program's own code, which is mapped and can be read.
        (self.0.len(), offsets.map(|it| unsafe { read(self.0.start + it) }).collect())
    }
}

/// The exclusive right to set breakpoints in this process.
#[derive(Debug)]
pub(crate) struct Breakpoints {
    code: MachineCode,
    _alone: MutexGuard<'static, ()>,
}

impl Breakpoints {
    /// `None` if `SIGTRAP` is taken, or the system forbids code that can be written. Threads that
    /// are to stop must be started after this, and by this thread.
    pub(crate) fn claim() -> Option<Self> {
        static ALONE: Mutex<()> = Mutex::new(());
        let _alone = ALONE.lock().unwrap_or_else(PoisonError::into_inner);
        let code = MachineCode::own()?;
        claim([libc::SIGTRAP], &HANDLER).next()?;
        let mut action = action_of(libc::SIGTRAP);
        // SAFETY: the action is the one that was just installed, and only its mask changes, so that
        // no alarm can end the thread's turn in the middle of the handler.
        unsafe {
            libc::sigfillset(&mut action.sa_mask);
            libc::sigaction(libc::SIGTRAP, &action, ptr::null_mut());
        }
        let claimed = Self { code, _alone };
        protect(&claimed.code.0, libc::PROT_WRITE).then_some(claimed)
    }

    /// Makes the next [`Stoppable`] thread stop at `offset`, once it has got past it `passes`
    /// times.
    ///
    /// An instruction must start there. That holds for where a thread of this build was
    /// interrupted or was to return to, and no other offset is ever passed.
    pub(crate) fn set(&self, offset: usize, passes: u32) {
        self.clear();
        let Some(address) = self.code.0.clone().nth(offset) else { return };
        // SAFETY: the address is in the code, which is writable while `self` exists. A one-byte
        // `int3` may replace the start of an instruction while other threads run it.
        unsafe {
            let original = read(address);
            if original != INT3 {
                ORIGINAL.store(original, SeqCst);
                PASSES.store(passes, SeqCst);
                ADDRESS.store(address, SeqCst);
                PATCHES.fetch_add(1, SeqCst);
                write(address, INT3);
            }
        }
    }

    /// Removes the breakpoint, if it was not reached. No [`Stoppable`] thread may be running.
    pub(crate) fn clear(&self) {
        remove();
    }
}

impl Drop for Breakpoints {
    fn drop(&mut self) {
        remove();
        protect(&self.code.0, 0);
    }
}

/// While it exists, `sched_yield` returns at once, on all threads. When only one thread may run, a
/// yield just gives the core to another program, for milliseconds.
///
/// Its result is then arbitrary, which Rust's library ignores. To return 0 would take two
/// instructions, and a thread that stood between them would crash when the patch is taken out.
pub(crate) struct NoYields {
    address: usize,
    original: u8,
}

impl NoYields {
    /// `None` if the system forbids code that can be written.
    pub(crate) fn patch() -> Option<Self> {
        let address = libc::sched_yield as *const () as usize;
        // SAFETY: the page has just been made writable. `ret` at the start of a function returns
        // from it, and this one has no effect on memory and returns only an integer.
        protect(&(address / PAGE * PAGE..address + 1), libc::PROT_WRITE).then(|| unsafe {
            let original = read(address);
            write(address, RET);
            Self { address, original }
        })
    }
}

impl Drop for NoYields {
    fn drop(&mut self) {
        if protect(&(self.address / PAGE * PAGE..self.address + 1), libc::PROT_WRITE) {
            // SAFETY: the page is writable, and this is the byte that it had.
            unsafe { write(self.address, self.original) };
        }
    }
}

/// While it exists, the thread that made it stops at the breakpoint.
pub(crate) struct Stoppable(*mut Response);

impl Stoppable {
    /// Both closures run in a signal handler. After each stop, `on_step` is told the address of the
    /// next instruction, and says whether to stop after that too.
    pub(crate) fn new(
        at_breakpoint: impl Fn(&Interrupted) + 'static,
        on_step: impl Fn(usize) -> bool + 'static,
    ) -> Self {
        let (at_breakpoint, on_step) = (Box::new(at_breakpoint), Box::new(on_step));
        let response = Box::into_raw(Box::new(Response { at_breakpoint, on_step }));
        RESPONSE.set(response);
        Self(response)
    }

    /// Traps here, if this thread is stoppable, so that `on_step` can begin single-stepping.
    pub(crate) fn step() {
        if !RESPONSE.get().is_null() {
            // SAFETY: it takes no pointer.
            unsafe { libc::raise(libc::SIGTRAP) };
        }
    }
}

impl Drop for Stoppable {
    fn drop(&mut self) {
        RESPONSE.set(ptr::null());
        // SAFETY: it came from `Box::into_raw`. The raw pointer keeps `self` on its thread, so no
        // handler is using it now, and a later one finds null.
        drop(unsafe { Box::from_raw(self.0) });
    }
}

extern "C" fn trapped(_signal: c_int, details: *mut libc::siginfo_t, context: *mut c_void) {
    let [pc, flags] = [libc::REG_RIP, libc::REG_EFL].map(|register| register as usize);
    // SAFETY: the details and the context are this handler's. After an `int3`, the byte before the
    // program counter has just been run, so it is mapped, and an instruction starts there. A
    // response that is not null is owned by this thread's `Stoppable`. Code is written only at
    // `ADDRESS`, which is 0 unless the code is writable.
    keeping_errno(|| unsafe {
        let registers = &raw mut (*context.cast::<libc::ucontext_t>()).uc_mcontext.gregs;
        let at = ((*registers)[pc] as usize).wrapping_sub(1);
        let steps = match ((*details).si_code, RESPONSE.get().as_ref()) {
            (libc::TRAP_TRACE | libc::SI_TKILL, Some(response)) => {
                if let address @ 1.. = ADDRESS.load(SeqCst) {
                    write(address, INT3);
                }
                (response.on_step)((*registers)[pc] as usize)
            }
            (libc::SI_KERNEL, Some(response)) if at == ADDRESS.load(SeqCst) => {
                (*registers)[pc] -= 1;
                if let Some(passes) = PASSES.load(SeqCst).checked_sub(1) {
                    PASSES.store(passes, SeqCst);
                    write(at, ORIGINAL.load(SeqCst));
                    true
                } else {
                    remove();
                    (response.at_breakpoint)(&interrupted(context));
                    (response.on_step)(at)
                }
            }
            (libc::SI_KERNEL, _) if was_patched(at) => {
                (*registers)[pc] -= 1;
                nap(50);
                false
            }
            _ => {
                libc::signal(libc::SIGTRAP, libc::SIG_DFL);
                libc::raise(libc::SIGTRAP);
                false
            }
        };
        (*registers)[flags] &= !TRAP_FLAG;
        (*registers)[flags] |= if steps { TRAP_FLAG } else { 0 };
    });
}

/// Whether the `int3` that this thread has met at `address` was a breakpoint, which may be gone.
///
/// # Safety
///
/// The byte at `address` is mapped.
unsafe fn was_patched(address: usize) -> bool {
    let patches = PATCHES.load(SeqCst);
    // SAFETY: the caller vouches for it.
    ADDRESS.load(SeqCst) == address
        || unsafe { read(address) } != INT3
        || PATCHES.load(SeqCst) != patches
}

fn remove() {
    if let address @ 1.. = ADDRESS.load(SeqCst) {
        // SAFETY: the code is writable while there is an address, and this is the byte that it had.
        unsafe { write(address, ORIGINAL.load(SeqCst)) };
        ADDRESS.store(0, SeqCst);
    }
}

/// Lets the pages of `code` be read and run, and gives them these `rights` too.
fn protect(code: &Range<usize>, rights: c_int) -> bool {
    let start = ptr::with_exposed_provenance_mut(code.start);
    // SAFETY: they hold only code, which loses no right that it was loaded with.
    unsafe { libc::mprotect(start, code.len(), libc::PROT_READ | libc::PROT_EXEC | rights) == 0 }
}

/// # Safety
///
/// The byte at `address` is mapped.
unsafe fn read(address: usize) -> u8 {
    // SAFETY: the caller vouches for it, and code belongs to no Rust allocation.
    unsafe { ptr::with_exposed_provenance::<u8>(address).read_volatile() }
}

/// # Safety
///
/// The byte at `address` is writable code, which still works with `byte`.
unsafe fn write(address: usize, byte: u8) {
    // SAFETY: the caller vouches for the address and the byte, and code belongs to no Rust
    // allocation.
    unsafe { ptr::with_exposed_provenance_mut::<u8>(address).write_volatile(byte) }
}

#[cfg(test)]
mod tests {
    use std::{hint::black_box, rc::Rc, thread};

    use super::*;

    #[inline(never)]
    fn tripled(number: u64) -> u64 {
        black_box(number).wrapping_mul(3)
    }

    #[test]
    fn a_thread_stops_after_its_passes_and_others_are_unharmed() {
        let breakpoints = Breakpoints::claim().expect("code may be written");
        let tripled = black_box(tripled as fn(u64) -> u64);
        let offset = breakpoints.code.offset_of(tripled as usize).unwrap();
        let bystander = thread::spawn(move || (0..1_000_000).map(tripled).sum::<u64>());
        let (calls, stopped_in) = (Rc::new(Cell::new(0)), Rc::new(Cell::new(None)));
        let (seen, noted) = (Rc::clone(&calls), Rc::clone(&stopped_in));
        let _stoppable = Stoppable::new(move |_| noted.set(Some(seen.get())), |_| false);
        for passes in (0..4).cycle().take(200) {
            breakpoints.set(offset, passes);
            for call in 0..5 {
                calls.set(call);
                assert_eq!(tripled(7), 21);
            }
            assert_eq!(stopped_in.take(), Some(passes));
        }
        assert_eq!(bystander.join().unwrap(), 3 * 999_999 * 500_000);
    }

    #[test]
    fn a_thread_steps_for_as_long_as_it_is_asked_to() {
        let _breakpoints = Breakpoints::claim().expect("code may be written");
        let tripled = black_box(tripled as fn(u64) -> u64);
        let last = Rc::new(Cell::new(0));
        let noted = Rc::clone(&last);
        let until_tripled = move |next| {
            noted.set(next);
            next != tripled as usize
        };
        let _stoppable = Stoppable::new(|_| (), until_tripled);
        Stoppable::step();
        assert_eq!((black_box(tripled(7)), black_box(&last).get()), (21, tripled as usize));
    }
}
