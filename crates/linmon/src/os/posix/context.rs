//! What a signal handler is told of the thread that it interrupted.

#![allow(unsafe_code)]

use std::{cell::Cell, ffi::c_void};

use crate::os::{
    kernel,
    stack::{Interrupted, Registers},
};

thread_local! {
    /// Where this thread's stack starts and ends. Plain memory, which a handler may touch.
    static STACK: Cell<(usize, usize)> = const { Cell::new((0, 0)) };
}

/// Lets handlers on this thread copy its stack. Call it before the thread can get a signal.
pub(super) fn learn_stack() {
    if STACK.get().1 == 0 {
        let stack = kernel::own_stack();
        STACK.set((stack.start, stack.end));
    }
}

/// # Safety
///
/// `context` is the third argument of the signal handler that calls this, and the result does not
/// outlive the handler.
pub(in crate::os) unsafe fn interrupted(context: *mut c_void) -> Interrupted {
    let (start, end) = STACK.get();
    // SAFETY: the caller vouches for the context, and a thread's stack is mapped while it runs.
    unsafe { Interrupted::new(registers(context), start..end) }
}

/// # Safety
///
/// `context` is the third argument of a signal handler.
#[allow(clippy::unnecessary_cast, unused_unsafe, unused_variables)]
unsafe fn registers(context: *mut c_void) -> Registers {
    // SAFETY: the kernel has filled in the general registers, and only those are read.
    unsafe {
        cfg_select! {
            all(target_os = "linux", target_arch = "x86_64") => {
                let saved = &(*context.cast::<libc::ucontext_t>()).uc_mcontext.gregs;
                let [pc, sp, fp] =
                    [libc::REG_RIP, libc::REG_RSP, libc::REG_RBP].map(|it| saved[it as usize] as u64);
                Registers { pc, sp, fp, link: 0 }
            }
            all(target_os = "linux", target_arch = "aarch64") => {
                let saved = &(*context.cast::<libc::ucontext_t>()).uc_mcontext;
                let [pc, sp, fp, link] =
                    [saved.pc, saved.sp, saved.regs[29], saved.regs[30]].map(|it| it as u64);
                Registers { pc, sp, fp, link }
            }
            all(target_os = "macos", target_arch = "x86_64") => {
                let saved = &(*(*context.cast::<libc::ucontext_t>()).uc_mcontext).__ss;
                Registers { pc: saved.__rip, sp: saved.__rsp, fp: saved.__rbp, link: 0 }
            }
            all(target_os = "macos", target_arch = "aarch64") => {
                let saved = &(*(*context.cast::<libc::ucontext_t>()).uc_mcontext).__ss;
                Registers { pc: saved.__pc, sp: saved.__sp, fp: saved.__fp, link: saved.__lr }
            }
            _ => { Registers::default() }
        }
    }
}
