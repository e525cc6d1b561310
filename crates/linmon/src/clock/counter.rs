//! The processor's counter, read through `quanta`, with the barriers that put a read in order.

#![allow(unsafe_code)]

/// Whether [`barrier`] does its job on this target.
const HAS_BARRIER: bool =
    cfg!(all(any(target_arch = "x86_64", target_arch = "aarch64"), not(feature = "portable")));

#[derive(Debug)]
pub(crate) struct Counter(quanta::Clock);

impl Counter {
    /// `None` where a read cannot be kept in order.
    pub(super) fn new() -> Option<Self> {
        HAS_BARRIER.then(|| Self(quanta::Clock::new()))
    }

    /// A read that is complete before any later instruction starts.
    #[inline]
    pub(super) fn read_before(&self) -> u64 {
        let ticks = self.0.raw();
        barrier();
        ticks
    }

    /// A read that starts after every earlier instruction is complete.
    #[inline]
    pub(super) fn read_after(&self) -> u64 {
        barrier();
        self.0.raw()
    }

    #[inline]
    pub(super) fn nanoseconds(&self, from: u64, to: u64) -> u64 {
        self.0.delta_as_nanos(from, to)
    }
}

/// Lets no instruction, and no memory access of the compiler's, move across it.
#[inline(always)]
fn barrier() {
    #[cfg(all(target_arch = "x86_64", not(feature = "portable")))]
    // SAFETY: `lfence` is part of every x86-64 processor, and changes no register or memory.
    unsafe {
        std::arch::asm!("lfence", options(nostack, preserves_flags));
    }
    // A `SeqCst` fence is a `dmb`, which orders only memory accesses; `dsb` waits for them.
    #[cfg(all(target_arch = "aarch64", not(feature = "portable")))]
    // SAFETY: both instructions are part of every AArch64 processor, and change no register or
    // memory.
    unsafe {
        std::arch::asm!("dsb ish", "isb", options(nostack, preserves_flags));
    }
}
