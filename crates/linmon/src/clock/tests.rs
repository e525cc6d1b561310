//! The clock against counters that are skewed, reset or jump.

use std::sync::atomic::Ordering::Relaxed;

use super::*;
use crate::os;

/// Has the runs that this thread starts use a counter of their own.
fn inject() -> &'static Counter {
    let counter = Box::leak(Box::new(Counter::new().unwrap()));
    INJECTED.set(Some(counter));
    counter
}

fn ticks(counter: &Counter, nanoseconds: i64) -> i64 {
    (nanoseconds as f64 * 1e6 / counter.nanoseconds(0, 1_000_000) as f64) as i64
}

/// Tests `counter` until the machine lets its cores meet, or for a minute.
fn tested(counter: &Counter) -> Agreement {
    agreement::test(counter, Duration::from_secs(60))
}

fn has_two_kinds_of_core() -> bool {
    let cores = os::cores();
    [0, 1].iter().all(|kind| cores.iter().any(|core| core % 2 == *kind))
}

#[test]
fn a_good_counter_is_accepted() {
    // The kernel keeps the counter as its own clock only if its cores agree.
    let source = "/sys/devices/system/clocksource/clocksource0/current_clocksource";
    if std::fs::read_to_string(source).is_ok_and(|name| name.trim() == "tsc") {
        let counter = inject();
        assert!((0..10).any(|_| tested(counter) == Agreement::Close));
        let mut watch = JumpWatch::new(&Stamper::start(Clock::Auto));
        for _ in 0..20 {
            std::thread::sleep(Duration::from_millis(1));
            assert!(watch.vouches() && watch.vouches_for_cores());
        }
    }
}

#[test]
fn a_jump_is_noticed_and_later_runs_do_without_the_counter() {
    for nanoseconds in [-1_000_000_000_000_000, -1_000_000_000] {
        let counter = inject();
        let mut watch = JumpWatch::new(&Stamper::start(Clock::Auto));
        counter.fault.everywhere.store(ticks(counter, nanoseconds), Relaxed);
        assert!(!watch.vouches() && !watch.vouches());
        assert_eq!(Stamper::start(Clock::Auto).name(), "logical");
    }
}

#[test]
fn a_core_that_jumps_alone_is_noticed() {
    if has_two_kinds_of_core() {
        let counter = inject();
        let watch = JumpWatch::new(&Stamper::start(Clock::Auto));
        counter.fault.on_odd_cores.store(ticks(counter, 1_000_000_000), Relaxed);
        assert!((0..1000).any(|_| !watch.vouches_for_cores()));
    }
}
