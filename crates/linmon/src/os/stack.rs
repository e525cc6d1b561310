//! Where a thread stood when a signal stopped it.
//!
//! A signal handler cannot walk the stack: that needs locks, and takes longer than a pause. So it
//! copies a few registers and the newest words of the stack, and they are unwound only if needed.

#![allow(unsafe_code)]

use std::{
    iter,
    ops::Range,
    sync::atomic::{
        AtomicU64, AtomicUsize,
        Ordering::{Acquire, Relaxed, Release},
    },
};

const WORD: usize = size_of::<u64>();

/// The registers that unwinding needs. Those that the system does not tell are 0.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Registers {
    pub(super) pc: u64,
    pub(super) sp: u64,
    pub(super) fp: u64,
    /// The return address, on processors that keep it in a register.
    pub(super) link: u64,
}

/// A stack pointer this close to the start of its stack leaves no room for a signal's frame.
const RESERVE: usize = 16 << 10;

/// A frame grows by at most a page and a red zone before it is touched.
const PROBE_DISTANCE: usize = 4096 + 128;

/// The thread on which a signal handler runs, or one that looks at its own stack.
#[derive(Debug, Default)]
pub(crate) struct Interrupted {
    pub(super) registers: Registers,
    /// The addresses of the thread's stack, which are mapped. Empty if they are not known.
    stack: Range<usize>,
}

#[cfg_attr(
    any(feature = "portable", not(any(target_os = "linux", target_os = "macos"))),
    allow(dead_code)
)]
impl Interrupted {
    /// # Safety
    ///
    /// `stack` is empty, or is mapped as long as the result exists.
    pub(super) unsafe fn new(registers: Registers, stack: Range<usize>) -> Self {
        Self { registers, stack }
    }

    /// Whether a fault at `address` means that the thread has run out of stack.
    pub(super) fn has_overflowed(&self, address: usize) -> bool {
        let sp = self.registers.sp as usize;
        sp != 0
            && (sp.abs_diff(self.stack.start) < RESERVE || sp.abs_diff(address) < PROBE_DISTANCE)
    }

    /// A copy of its registers, and of the newest `depth` words of its stack.
    pub(crate) fn stack(&self, depth: usize) -> Stack {
        Stack { registers: self.registers, words: self.words().take(depth).collect() }
    }

    /// The words from the stack pointer upwards. After an overflow the first are unmapped, and
    /// read as 0. A coroutine runs on a stack of its own, whose end is not known, and has none.
    fn words(&self) -> impl ExactSizeIterator<Item = u64> {
        let (sp, Range { start, end }) = (self.registers.sp as usize, self.stack.clone());
        let is_ours = (start.saturating_sub(RESERVE)..end).contains(&sp) && sp.is_multiple_of(WORD);
        let addresses = if is_ours { sp..end / WORD * WORD } else { 0..0 };
        // SAFETY: each address that is read is aligned, and within the stack that `new` was given.
        addresses.step_by(WORD).map(move |it| if it < start { 0 } else { unsafe { load(it) } })
    }
}

/// Reads a word that may be padding or another function's variable, which Rust code must not.
///
/// # Safety
///
/// The word at `address` is mapped.
#[allow(unused_assignments, unused_mut, unused_unsafe)]
unsafe fn load(address: usize) -> u64 {
    let mut word = address as u64;
    // SAFETY: the caller vouches for the address, and nothing but the one register is changed.
    unsafe {
        #[cfg(target_arch = "x86_64")]
        std::arch::asm!("mov {0}, [{0}]", inout(reg) word, options(nostack, readonly, preserves_flags));
        #[cfg(target_arch = "aarch64")]
        std::arch::asm!("ldr {0}, [{0}]", inout(reg) word, options(nostack, readonly, preserves_flags));
    }
    word
}

/// A copy of an [`Interrupted`] thread's registers, and of the newest words of its stack.
#[derive(Debug, Clone)]
pub(crate) struct Stack {
    pub(super) registers: Registers,
    words: Vec<u64>,
}

impl Stack {
    /// The address of the instruction that was to run next; 0 if it is not known.
    #[cfg_attr(all(target_os = "linux", not(feature = "portable")), allow(dead_code))]
    pub(crate) fn pc(&self) -> usize {
        self.registers.pc as usize
    }

    /// The word that was at `address`, if it was copied.
    #[cfg_attr(any(feature = "portable", not(target_os = "linux")), allow(dead_code))]
    pub(super) fn word_at(&self, address: u64) -> Option<u64> {
        self.words.get(address.checked_sub(self.registers.sp)? as usize / WORD).copied()
    }
}

/// Preallocated room for copies of one thread's stack. Its signal handlers write them, and any
/// thread may read them.
#[derive(Debug, Default)]
pub(crate) struct StackLog {
    /// For each stack: its tag, four registers, the number of its words, and those.
    words: Box<[AtomicU64]>,
    used: AtomicUsize,
    depth: usize,
}

const HEAD: usize = 6;

impl StackLog {
    /// Room for so many `stacks`, each cut to its newest `depth` words. Room that is never used
    /// takes no memory.
    pub(crate) fn new(stacks: usize, depth: usize) -> Self {
        // SAFETY: zeroes are valid integers.
        let words = unsafe { Box::new_zeroed_slice(stacks * (HEAD + depth)).assume_init() };
        Self { words, used: AtomicUsize::new(0), depth }
    }

    /// Adds the stack of `thread`, if there is room. A signal handler may call this.
    pub(crate) fn push(&self, tag: u64, thread: &Interrupted) {
        let (Registers { pc, sp, fp, link }, stack) =
            (thread.registers, thread.words().take(self.depth));
        let start = self.used.load(Relaxed);
        let Some(room) = self.words.get(start..start + HEAD + stack.len()) else { return };
        let head: [u64; HEAD] = [tag, pc, sp, fp, link, stack.len() as u64];
        room.iter()
            .zip(head.into_iter().chain(stack))
            .for_each(|(slot, word)| slot.store(word, Relaxed));
        self.used.store(start + room.len(), Release);
    }

    pub(crate) fn clear(&self) {
        self.used.store(0, Relaxed);
    }

    /// The stacks whose tag is `wanted`, with their tags, oldest first.
    pub(crate) fn stacks(
        &self,
        wanted: impl Fn(u64) -> bool,
    ) -> impl Iterator<Item = (u64, Stack)> {
        let mut rest = &self.words[..self.used.load(Acquire)];
        let read = |word: &AtomicU64| word.load(Relaxed);
        iter::from_fn(move || {
            loop {
                let (head, tail) = rest.split_first_chunk::<HEAD>()?;
                let [tag, pc, sp, fp, link, length] = head.each_ref().map(read);
                let words;
                (words, rest) = tail.split_at_checked(length as usize)?;
                if wanted(tag) {
                    let words = words.iter().map(read).collect();
                    return Some((tag, Stack { registers: Registers { pc, sp, fp, link }, words }));
                }
            }
        })
    }
}

#[cfg(all(test, target_arch = "x86_64"))]
mod tests {
    use super::*;

    #[test]
    fn a_log_keeps_the_newest_words_of_as_many_stacks_as_fit() {
        let memory = [11_u64, 12, 13];
        let start = memory.as_ptr().expose_provenance();
        let at = |sp: usize| {
            let registers = Registers { pc: 7, sp: sp as u64, ..Registers::default() };
            // SAFETY: `memory` outlives the result.
            unsafe { Interrupted::new(registers, start..start + size_of_val(&memory)) }
        };
        let log = StackLog::new(3, 2);
        for (tag, sp) in [start, start + 16, 8, start].into_iter().enumerate() {
            log.push(tag as u64, &at(sp));
        }
        let stacks: Vec<_> = log.stacks(|_| true).map(|(tag, stack)| (tag, stack.words)).collect();
        assert_eq!(stacks, [(0, vec![11, 12]), (1, vec![13]), (2, vec![])]);
    }
}
