//! A failure comes with a few steps, and their pauses are inside the race's window.

use std::{
    collections::HashSet,
    mem,
    sync::{Mutex, mpsc},
};

use linmon::{Channel, Kind, Outcome};

use crate::{explained, patient, steps, structures::*};

/// Asserts that a run of `test` has at most 12 steps, and a pause inside the window, in `function`. A busy
/// machine may leave no time to find that, so it has a few tries.
#[track_caller]
fn assert_names_window(function: &str, test: impl Fn() -> Outcome) {
    let is_right = |pair: &&[&str]| {
        pair[0].contains("paused at crates/linmon/tests/explaining/structures.rs:")
            && pair[0].ends_with(function)
            && pair[1].ends_with("// Inside.")
    };
    let mut text = String::new();
    for _ in 0..10 {
        text = test().to_string();
        assert!(!text.contains("needs no concurrency"), "{text}");
        let rows = steps(&text);
        let pauses: Vec<_> = rows.windows(2).filter(|pair| pair[0].contains("paused at")).collect();
        if !pauses.is_empty() && pauses.iter().all(is_right) && rows.len() - pauses.len() <= 12 {
            return;
        }
    }
    panic!("{text}");
}

#[test]
fn for_a_trait_and_locks() {
    assert_names_window("dequeue", || two_stacks(&patient(), false));
}

#[test]
fn for_handles_and_with_the_preemption_of_posix() {
    for stress in [patient(), patient().posix_preempt(true)] {
        assert_names_window("write", || torn(&stress, || ()));
    }
}

#[test]
fn for_a_model_and_a_spin_lock() {
    assert_names_window("add", || spinning_counter(&patient()));
}

#[test]
fn for_a_channel_that_loses_a_wake_up() {
    assert_names_window("recv", || {
        let outcome = sleepy_channel(&patient());
        assert_eq!(outcome.conclusion().name(), "hang", "{outcome}");
        outcome
    });
}

#[test]
fn a_fault_that_needs_no_concurrency_says_so() {
    for stress in [patient(), patient().preempt(false)] {
        let stack_as_queue = || {
            stress.handles(Kind::Queue, |team| {
                team.share(Mutex::new(Vec::new()), |handle| {
                    let handle = handle.push(|it, value| it.lock().unwrap().push(value));
                    handle.pop(|it| it.lock().unwrap().pop())
                });
            })
        };
        let text = explained(stack_as_queue).to_string();
        assert!(
            text.contains("needs no concurrency: one thread fails alone, in 3 calls"),
            "{text}"
        );
        assert!(steps(&text).len() == 3 && !text.contains("paused at"), "{text}");
    }
}

/// Otherwise one thread would drop its sender twice, and that would pass for the drop of another.
#[test]
fn no_step_uses_an_end_after_its_drop() {
    struct LeakedByClones(mpsc::Sender<u64>);
    impl Clone for LeakedByClones {
        fn clone(&self) -> Self {
            mem::forget(self.0.clone());
            Self(self.0.clone())
        }
    }
    let never_closed = || {
        let ends = || {
            let (sender, receiver) = mpsc::channel();
            (LeakedByClones(sender), receiver)
        };
        let channel = Channel::new(ends).many_senders().recv(|rx| rx.recv().ok());
        patient().channel(channel.send(|tx, value| tx.0.send(value).is_ok()))
    };
    let text = explained(never_closed).to_string();
    let drops: Vec<_> = steps(&text).into_iter().filter(|it| it.contains("drop_sender")).collect();
    assert!(drops.len() >= 2 && HashSet::<_>::from_iter(&drops).len() == drops.len(), "{text}");
}
