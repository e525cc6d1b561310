//! For tests: a counter that is wrong in a chosen way.

use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

/// The ticks that are added to each reading: on all cores, and on those with odd numbers.
#[derive(Debug, Default)]
pub(super) struct Fault {
    pub(super) everywhere: AtomicI64,
    pub(super) on_odd_cores: AtomicI64,
}

impl Fault {
    #[inline]
    pub(super) fn distort(&self, ticks: u64) -> u64 {
        let skew = self.on_odd_cores.load(Relaxed) * i64::from(is_on_odd_core());
        ticks.saturating_add_signed(self.everywhere.load(Relaxed) + skew)
    }
}

#[allow(unsafe_code)]
fn is_on_odd_core() -> bool {
    cfg_select! {
        // SAFETY: the call takes nothing and changes nothing.
        target_os = "linux" => { unsafe { libc::sched_getcpu() % 2 == 1 } }
        _ => { false }
    }
}
