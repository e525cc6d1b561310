//! A register under a sequence lock. Its value is two words, which stand for any value too wide to
//! be written at once.
//!
//! A writer makes the sequence number odd, writes both words, and makes it even again. A reader
//! takes no lock: it reads the number before and after the words, and tries again unless the number
//! was even and stayed the same.

use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::SeqCst};

use crossbeam_utils::Backoff;
use linmon::ConcurrentRegister;
use parking_lot::Mutex;

/// What a reader asks of the sequence number.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Validation {
    EvenAndUnchanged,
    /// The fault: a read that falls wholly within one write gets half of each value.
    Unchanged,
}

pub(super) struct Seqlock {
    writer: Mutex<()>,
    sequence: AtomicU64,
    high: AtomicU32,
    low: AtomicU32,
    validation: Validation,
}

impl Seqlock {
    pub(super) fn new(validation: Validation) -> Self {
        let (high, low) = Default::default();
        Self { writer: Mutex::new(()), sequence: AtomicU64::new(0), high, low, validation }
    }
}

impl ConcurrentRegister for Seqlock {
    fn write(&self, value: u64) {
        let _alone = self.writer.lock();
        self.sequence.fetch_add(1, SeqCst);
        self.high.store((value >> u32::BITS) as u32, SeqCst);
        self.low.store(value as u32, SeqCst);
        self.sequence.fetch_add(1, SeqCst);
    }

    fn read(&self) -> Option<u64> {
        let backoff = Backoff::new();
        loop {
            let before = self.sequence.load(SeqCst);
            let (high, low) = (self.high.load(SeqCst), self.low.load(SeqCst));
            let at_rest = before.is_multiple_of(2) || self.validation == Validation::Unchanged;
            if at_rest && self.sequence.load(SeqCst) == before {
                let value = u64::from(high) << u32::BITS | u64::from(low);
                return (value != 0).then_some(value);
            }
            backoff.snooze();
        }
    }
}
