//! The processor's counter, read through `quanta`, with the barriers that put a read in order.

#![allow(unsafe_code)]

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// Whether [`barrier`] does its job on this target.
const HAS_BARRIER: bool =
    cfg!(all(any(target_arch = "x86_64", target_arch = "aarch64"), not(feature = "portable")));

#[derive(Debug)]
pub(crate) struct Counter {
    source: quanta::Clock,
    /// Whether it has been seen to jump. Then no later run uses it.
    discredited: AtomicBool,
    #[cfg(test)]
    pub(super) fault: super::fault::Fault,
}

impl Counter {
    /// `None` where a read cannot be kept in order.
    pub(super) fn new() -> Option<Self> {
        HAS_BARRIER.then(|| Self {
            source: quanta::Clock::new(),
            discredited: AtomicBool::new(false),
            #[cfg(test)]
            fault: Default::default(),
        })
    }

    pub(super) fn discredit(&self) {
        self.discredited.store(true, Relaxed);
    }

    pub(super) fn is_discredited(&self) -> bool {
        self.discredited.load(Relaxed)
    }

    #[inline]
    fn read(&self) -> u64 {
        let ticks = self.source.raw();
        #[cfg(test)]
        let ticks = self.fault.distort(ticks);
        ticks
    }

    /// A read that is complete before any later instruction starts.
    #[inline]
    pub(super) fn read_before(&self) -> u64 {
        let ticks = self.read();
        barrier();
        ticks
    }

    /// A read that starts after every earlier instruction is complete, and other cores can see
    /// every earlier store.
    #[inline]
    pub(super) fn read_after(&self) -> u64 {
        empty_store_buffer();
        barrier();
        self.read()
    }

    #[inline]
    pub(super) fn nanoseconds(&self, from: u64, to: u64) -> u64 {
        self.source.delta_as_nanos(from, to)
    }
}

/// A `SeqCst` fence is not enough on x86-64, where it compiles to a locked instruction. That only
/// orders the accesses around it: on AMD's Zen 2 it can be complete 30 ns before another core stops
/// reading the old value.
#[inline(always)]
fn empty_store_buffer() {
    cfg_select! {
        all(target_arch = "x86_64", not(feature = "portable")) => {
            // SAFETY: `mfence` is part of every x86-64 processor, and changes no register or memory.
            unsafe { std::arch::asm!("mfence", options(nostack, preserves_flags)) }
        }
        _ => { std::sync::atomic::fence(std::sync::atomic::Ordering::SeqCst) }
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
