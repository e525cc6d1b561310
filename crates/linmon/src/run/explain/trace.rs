//! The instructions that one thread runs in one turn. Each costs a trap, of some 10 µs.

use std::sync::{
    OnceLock,
    atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst},
};

const MOST_INSTRUCTIONS: usize = 6000;

#[derive(Default)]
pub(super) struct Trace {
    addresses: OnceLock<Box<[AtomicUsize]>>,
    length: AtomicUsize,
    is_on: AtomicBool,
}

impl Trace {
    pub(super) fn start(&self) {
        self.addresses.get_or_init(|| (0..MOST_INSTRUCTIONS).map(|_| 0.into()).collect());
        self.is_on.store(true, SeqCst);
    }

    pub(super) fn stop(&self) {
        self.is_on.store(false, SeqCst);
    }

    pub(super) fn is_on(&self) -> bool {
        self.is_on.load(SeqCst)
    }

    fn len(&self) -> usize {
        self.length.load(SeqCst)
    }

    /// Notes an instruction, and says whether more are wanted. A signal handler may call this.
    pub(super) fn push(&self, address: usize) -> bool {
        let slot = self.addresses.get().and_then(|all| all.get(self.len()));
        let Some(slot) = slot.filter(|_| self.is_on()) else { return false };
        slot.store(address, SeqCst);
        self.length.fetch_add(1, SeqCst);
        true
    }

    pub(super) fn addresses(&self) -> Vec<usize> {
        let all = self.addresses.get().into_iter().flatten();
        all.take(self.len()).map(|it| it.load(SeqCst)).collect()
    }
}
