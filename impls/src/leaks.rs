//! For tests: an allocator that counts, and a check that a structure gives its memory back.

#![allow(unsafe_code)]

use std::{
    alloc::{GlobalAlloc, Layout, System},
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
    thread,
    time::{Duration, Instant},
};

use parking_lot::Mutex;

pub(crate) const THREADS: usize = 4;
const VALUES: u64 = 10_000;
/// Room for the test runner and the epochs' own records. To leak one node in five takes more.
const SLACK: usize = 64 << 10;

static LIVE_BYTES: AtomicUsize = AtomicUsize::new(0);
/// The live bytes before the first check. Its lock lets one check run at a time.
static BASELINE: Mutex<Option<usize>> = Mutex::new(None);

#[global_allocator]
static ALLOCATOR: Counting = Counting;

struct Counting;

// SAFETY: every call goes unchanged to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        LIVE_BYTES.fetch_add(layout.size(), Relaxed);
        // SAFETY: the caller's promises are the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        LIVE_BYTES.fetch_sub(layout.size(), Relaxed);
        // SAFETY: the caller's promises are the same.
        unsafe { System.dealloc(pointer, layout) }
    }
}

/// Checks that a structure frees what is taken out while it lives, and the rest when it is dropped.
///
/// `put` gets a thread's number and a value. `take` gets a value that is inside, and takes out that
/// one or any other.
pub(crate) fn assert_frees<S: Sync>(
    structure: S,
    put: impl Fn(&S, usize, u64) + Sync,
    take: impl Fn(&S, u64) + Sync,
) {
    let mut baseline = BASELINE.lock();
    let limit = *baseline.get_or_insert_with(|| LIVE_BYTES.load(Relaxed)) + SLACK;

    thread::scope(|scope| {
        for thread in 0..THREADS {
            let (structure, put, take) = (&structure, &put, &take);
            scope.spawn(move || {
                for value in (1..=VALUES).map(|count| count * THREADS as u64 + thread as u64) {
                    put(structure, thread, value);
                    take(structure, value);
                }
            });
        }
    });
    assert!(shrinks_to(limit), "what was taken out is not freed");

    // In falling order, which a sorted list takes in linear time.
    (1..=VALUES).rev().for_each(|value| put(&structure, 0, value));
    assert!(LIVE_BYTES.load(Relaxed) > limit, "a leak of everything would go unseen");
    drop(structure);
    assert!(shrinks_to(limit), "what was left inside is not freed");
}

/// Advances the epoch until the garbage has gone. Another test may hold it back for a while.
fn shrinks_to(limit: usize) -> bool {
    let deadline = Instant::now() + Duration::from_secs(60);
    while LIVE_BYTES.load(Relaxed) > limit && Instant::now() < deadline {
        crossbeam_epoch::pin().flush();
    }
    LIVE_BYTES.load(Relaxed) <= limit
}
