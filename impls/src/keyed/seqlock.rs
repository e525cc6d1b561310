//! A register under a sequence lock. Its value is split over two words, and stands for any value
//! too wide to be written at once.
//!
//! A writer makes the sequence number odd, writes both words, and makes it even again. A reader
//! takes no lock: it reads the number before and after the words, and tries again unless the number
//! was even and stayed the same.

use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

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

/// Each word has every other bit, so that even a small value needs both.
const EVEN_BITS: u64 = 0x5555_5555_5555_5555;

pub(super) struct Seqlock {
    writer: Mutex<()>,
    sequence: AtomicU64,
    words: [AtomicU64; 2],
    validation: Validation,
}

impl Seqlock {
    pub(super) fn new(validation: Validation) -> Self {
        let words = Default::default();
        Self { writer: Mutex::new(()), sequence: AtomicU64::new(0), words, validation }
    }
}

impl ConcurrentRegister for Seqlock {
    fn write(&self, value: u64) {
        let _alone = self.writer.lock();
        self.sequence.fetch_add(1, SeqCst);
        self.words[0].store(value & EVEN_BITS, SeqCst);
        self.words[1].store(value & !EVEN_BITS, SeqCst);
        self.sequence.fetch_add(1, SeqCst);
    }

    fn read(&self) -> Option<u64> {
        let backoff = Backoff::new();
        loop {
            let before = self.sequence.load(SeqCst);
            let value = self.words[0].load(SeqCst) | self.words[1].load(SeqCst);
            let at_rest = before.is_multiple_of(2) || self.validation == Validation::Unchanged;
            if at_rest && self.sequence.load(SeqCst) == before {
                return (value != 0).then_some(value);
            }
            backoff.snooze();
        }
    }
}
