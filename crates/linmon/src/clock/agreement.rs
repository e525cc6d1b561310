//! The start-up test of the counter: do all cores agree on it?
//!
//! One thread on each core reads the latest stamp that any has published, then the counter, and
//! publishes that. The stamp was made before it was seen, so a counter that reads less is behind.

use std::{
    hint,
    sync::atomic::{AtomicU64, AtomicUsize, Ordering::SeqCst},
    thread,
    time::{Duration, Instant},
};

use crate::os;

/// How many fresh stamps each core must get from the others. Only a stamp that is passed between
/// cores that run at the same moment shows a small difference.
const HANDOVERS: u32 = 200;

/// A machine so busy that the cores do not meet in this time gets the logical clock.
const PATIENCE: Duration = Duration::from_millis(200);

/// Whether `read`, which is told the number of its core, was shown to agree among the cores.
pub(super) fn cores_agree(read: impl Fn(usize) -> u64 + Sync) -> bool {
    let cores = os::cores();
    cores.len() == 1 || Relay::new(cores.len()).run(&cores, &read)
}

struct Relay {
    latest: AtomicU64,
    /// The cores that have not had their handovers yet. The others go on, to serve them.
    unsatisfied: AtomicUsize,
    started: Instant,
}

impl Relay {
    fn new(cores: usize) -> Self {
        let (latest, unsatisfied) = (AtomicU64::new(0), AtomicUsize::new(cores));
        Self { latest, unsatisfied, started: Instant::now() }
    }

    fn run(&self, cores: &[usize], read: &(impl Fn(usize) -> u64 + Sync)) -> bool {
        thread::scope(|scope| {
            let spawn = |&core: &usize| {
                thread::Builder::new().spawn_scoped(scope, move || {
                    os::pin_to(core);
                    self.take_part(|| read(core))
                })
            };
            let runners: Vec<_> = cores.iter().map(spawn).collect();
            runners.into_iter().all(|runner| runner.is_ok_and(|it| it.join().unwrap_or(false)))
        })
    }

    fn take_part(&self, read: impl Fn() -> u64) -> bool {
        let (mut own, mut handovers) = (0, 0);
        while self.unsatisfied.load(SeqCst) > 0 {
            let seen = self.latest.load(SeqCst);
            let now = read();
            if now < seen || self.started.elapsed() > PATIENCE {
                return false;
            }
            if seen != own {
                handovers += 1;
                if handovers == HANDOVERS {
                    self.unsatisfied.fetch_sub(1, SeqCst);
                }
            }
            own = now;
            self.latest.fetch_max(now, SeqCst);
            hint::spin_loop();
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether a core passes that reads `now` after another has published `published`.
    fn passes(published: u64, now: u64) -> bool {
        let relay = Relay::new(1);
        relay.latest.store(published, SeqCst);
        relay.take_part(|| {
            relay.unsatisfied.store(0, SeqCst);
            now
        })
    }

    #[test]
    fn a_core_that_is_behind_fails() {
        assert!(!passes(1000, 999));
    }

    #[test]
    fn cores_that_never_meet_prove_nothing() {
        assert!(!Relay::new(2).take_part(|| 7));
    }

    #[test]
    fn skewed_counters_are_not_trusted() {
        let time = AtomicU64::new(0);
        let skewed = |core: usize| time.fetch_add(1, SeqCst) + 1_000_000_000 * core as u64;
        assert!(!Relay::new(2).run(&[0, 1], &skewed));
    }
}
